"""The tag reader exactly as Garcia et al. (2019) describe it, for `--method published`."""

import cv2
import numpy as np

from arenatrack.model.arrays import Image
from arenatrack.model.detection import Detection
from arenatrack.vision.shape_tags import NAMES

# The paper's limits are in pixels, for a disc of about this size. They are scaled to the one in hand.
_PAPER_DISC_PX = 32
Box = tuple[int, ...]


class PublishedReader:
    """Moving regions by MOG2, then in each: Otsu's threshold, contours, and a polygon's number of corners."""

    has_memory = True

    def __init__(self, disc_px: float, within: Image) -> None:
        self._scale, self._within = disc_px / _PAPER_DISC_PX, within
        self._subtractor = cv2.createBackgroundSubtractorMOG2(history=100, detectShadows=False)
        self._earlier: list[Box] = []

    def read(self, image: Image) -> list[Detection]:
        moving = cv2.dilate(cv2.bitwise_and(self._subtractor.apply(image), self._within), np.ones((5, 5), np.uint8))
        boxes = []
        for contour in cv2.findContours(moving, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]:
            hull, aspect = self._hull_and_aspect(contour)
            if (
                500 <= hull <= 100_000
                and cv2.minEnclosingCircle(contour)[1] >= 40 * self._scale
                and 0.15 <= aspect <= 4
            ):
                boxes.append(tuple(cv2.boundingRect(contour)))
        readings = {reading.label: reading for box in self._earlier + boxes for reading in self._read_box(image, box)}
        self._earlier = boxes
        return list(readings.values())

    def _hull_and_aspect(self, contour: Image) -> tuple[float, float]:
        _, _, width, height = cv2.boundingRect(contour)
        return cv2.contourArea(cv2.convexHull(contour)) / self._scale**2, width / height

    def _read_box(self, image: Image, box: Box) -> list[Detection]:
        left, top, width, height = box
        white = cv2.threshold(image[top : top + height, left : left + width], 0, 255, cv2.THRESH_OTSU)[1]
        readings = []
        for contour in cv2.findContours(white, cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)[0]:
            (hull, aspect), moments = self._hull_and_aspect(contour), cv2.moments(contour)
            is_white = cv2.contourArea(contour, True) < 0  # the outline of a hole runs the other way
            if is_white and 150 <= hull <= 500 and 0.5 <= aspect <= 1.5 and cv2.HuMoments(moments).ravel()[0] <= 0.3:
                x, y = moments["m10"] / moments["m00"], moments["m01"] / moments["m00"]
                is_triangle = len(cv2.approxPolyDP(contour, 0.06 * cv2.arcLength(contour, True), True)) == 3
                name = ("triangle" if is_triangle else "circle") + ("" if white[round(y), round(x)] else "-hole")
                readings.append(Detection(left + x, top + y, 1.0, NAMES.index(name)))
        return readings
