"""Finding narrow bodies in a decoder's own levels. They cover few pixels, and only those need be stretched."""

import cv2
import numpy as np

from arenatrack.model.arrays import Image, Values
from arenatrack.model.detection import Detection
from arenatrack.recordings.base import VideoLevels
from arenatrack.tracking.detect.contrast import ContrastDetector, is_narrow
from arenatrack.vision.blobs import Window, contrast_to

_LEVELS = np.arange(256, dtype=np.uint8)


class UnstretchedSearch:
    """Finds in a window exactly what the finder would in the stretched picture."""

    @staticmethod
    def suits(finder: ContrastDetector) -> bool:
        """A reduced picture is cheap to stretch, and a mixed body has no one level to pass."""
        return finder.step == 1 and finder.look.sign != 0 and is_narrow(finder.look, finder.step)

    def __init__(self, finder: ContrastDetector, window: Window) -> None:
        self._finder = finder
        self._window = window
        background = finder.background[window]
        threshold = finder.faint_threshold[window]
        stretched = VideoLevels.stretch(_LEVELS).ravel()
        # For each pixel, the last of the decoder's levels that still counts as floor.
        if finder.look.sign > 0:
            lightest_within = stretched.searchsorted(_LEVELS, "right") - 1
            self._limit = cv2.LUT(cv2.add(background, threshold), lightest_within.astype(np.uint8))
        else:
            darkest_within = stretched.searchsorted(_LEVELS, "left")
            self._limit = cv2.LUT(cv2.subtract(background, threshold), darkest_within.astype(np.uint8))

    def find(self, picture: VideoLevels, trail: Image) -> list[Detection]:
        """`trail` is raised to the contrast of each patch that is measured."""
        finder, window = self._finder, self._window
        sign = finder.look.sign

        def read_contrast(rows: Values, columns: Values) -> Values:
            places = (rows + window[0].start) * trail.shape[1] + columns + window[1].start
            places = places.reshape(1, -1)  # as a picture, since OpenCV takes up to four numbers for one colour
            levels = VideoLevels.stretch(picture.plane.take(places))
            contrast = contrast_to(levels, finder.background.take(places), sign)
            trail.put(places, np.maximum(trail.take(places), contrast))
            return contrast.ravel()

        faint = cv2.compare(picture.plane[window], self._limit, cv2.CMP_GT if sign > 0 else cv2.CMP_LT)
        return finder.find_narrow(read_contrast, faint, window)
