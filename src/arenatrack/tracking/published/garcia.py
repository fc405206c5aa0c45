"""The tag reader exactly as Garcia et al. (2019) describe it, for `--method published`."""

import cv2
import numpy as np

from arenatrack.model.arrays import Image
from arenatrack.model.detection import Detection
from arenatrack.vision.shape_tags import NAMES

# The paper's limits are in pixels, for a disc of about this size. They are scaled to the one in hand.
_PAPER_DISC_PX = 32
# Its limits for a moving region that may be an animal: the hull's area, width over height, and radius.
_ANIMAL_PX2, _ANIMAL_ASPECT, _LEAST_ANIMAL_RADIUS_PX = (500, 100_000), (0.15, 4), 40
# Its limits for a tag's white shape.
_SHAPE_PX2, _SHAPE_ASPECT, _MOST_FIRST_HU_MOMENT = (150, 500), (0.5, 1.5), 0.3
# The background's memory, the kernel that joins a moving region, and the share of an outline that makes a corner.
_HISTORY_FRAMES, _DILATION, _CORNER_TOLERANCE = 100, np.ones((5, 5), np.uint8), 0.06
Box = tuple[int, ...]


def _within(value: float, limits: tuple[float, float]) -> bool:
    return limits[0] <= value <= limits[1]


class PublishedReader:
    """Moving regions by MOG2, then in each: Otsu's threshold, contours, and a polygon's number of corners."""

    has_memory = True

    def __init__(self, disc_px: float, within: Image) -> None:
        self._scale = disc_px / _PAPER_DISC_PX
        self._within = within
        self._subtractor = cv2.createBackgroundSubtractorMOG2(history=_HISTORY_FRAMES, detectShadows=False)
        self._earlier: list[Box] = []

    def read(self, image: Image) -> list[Detection]:
        moving = cv2.dilate(cv2.bitwise_and(self._subtractor.apply(image), self._within), _DILATION)
        boxes = []
        for contour in cv2.findContours(moving, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]:
            hull, aspect = self._hull_and_aspect(contour)
            is_large = cv2.minEnclosingCircle(contour)[1] >= _LEAST_ANIMAL_RADIUS_PX * self._scale
            if is_large and _within(hull, _ANIMAL_PX2) and _within(aspect, _ANIMAL_ASPECT):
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
            (hull, aspect) = self._hull_and_aspect(contour)
            moments = cv2.moments(contour)
            is_white = cv2.contourArea(contour, True) < 0  # the outline of a hole runs the other way
            is_shape = _within(hull, _SHAPE_PX2) and _within(aspect, _SHAPE_ASPECT)
            if is_white and is_shape and cv2.HuMoments(moments).ravel()[0] <= _MOST_FIRST_HU_MOMENT:
                x = moments["m10"] / moments["m00"]
                y = moments["m01"] / moments["m00"]
                is_triangle = (
                    len(cv2.approxPolyDP(contour, _CORNER_TOLERANCE * cv2.arcLength(contour, True), True)) == 3
                )
                name = ("triangle" if is_triangle else "circle") + ("" if white[round(y), round(x)] else "-hole")
                readings.append(Detection(left + x, top + y, 1.0, NAMES.index(name)))
        return readings
