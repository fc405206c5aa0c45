"""Finding narrow bodies in a decoder's own levels. They cover few pixels, and only those need be stretched."""

from collections.abc import Sequence

import cv2
import numpy as np

from arenatrack.model.arrays import Image, Values
from arenatrack.model.detection import Detection
from arenatrack.recordings.base import Frame, VideoLevels
from arenatrack.tracking.detect.contrast import ContrastDetector
from arenatrack.tracking.detector import View
from arenatrack.tracking.watch import Watcher
from arenatrack.vision.blobs import Window, contrast_to

_LEVELS = np.arange(256, dtype=np.uint8)
# Frames are kept waiting up to so many pixels in all, and so many frames. More would hardly be quicker.
_AT_ONCE_PIXELS, _MOST_AT_ONCE = 10_000_000, 16


class UnstretchedSearch:
    """Finds in a window exactly what the finder would in the stretched pictures.

    It measures several frames together, since most of the time for one goes on calling NumPy.
    """

    @staticmethod
    def suits(finder: ContrastDetector) -> bool:
        """A reduced picture is cheap to stretch, and a mixed body has no one level to pass."""
        return finder.step == 1 and finder.look.sign != 0 and finder.narrow is not None

    def __init__(self, finder: ContrastDetector, watcher: Watcher, window: Window) -> None:
        self.frames_at_once = min(max(_AT_ONCE_PIXELS // finder.background.size, 1), _MOST_AT_ONCE)
        self._finder = finder
        self._watcher = watcher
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

    def accepts(self, view: View) -> bool:
        picture = view.frame.picture
        if not (isinstance(picture, VideoLevels) and view.conditions.has_usual_light):
            return False
        return not self._watcher.has_light_changed(VideoLevels(picture.plane[self._window]), self._window)

    def find(self, frames: Sequence[Frame], trail: Image) -> dict[int, list[Detection]]:
        """`trail` is raised to the contrast of each patch that is measured."""
        finder, window = self._finder, self._window
        assert finder.narrow
        sign = finder.look.sign
        planes = []
        by_frame = {}
        for frame in frames:
            assert isinstance(frame.picture, VideoLevels)
            faint = cv2.compare(frame.picture.plane[window], self._limit, cv2.CMP_GT if sign > 0 else cv2.CMP_LT)
            if patches := finder.narrow.find_patches(finder.without_grain(faint)):
                planes.append(frame.picture.plane)
                by_frame[frame.index] = patches
        if not by_frame:
            return {}
        stops = np.cumsum([patches.pixel_count for patches in by_frame.values()])

        def read_contrast(rows: Values, columns: Values) -> Values:
            places = (rows + window[0].start) * trail.shape[1] + columns + window[1].start
            each = np.split(places, stops[:-1])
            levels = np.concatenate([plane.take(own) for plane, own in zip(planes, each, strict=True)])
            # As pictures of one row, since OpenCV takes up to four numbers for one colour.
            image = VideoLevels.stretch(levels[None])
            contrast = contrast_to(image, finder.background.take(places)[None], sign).ravel()
            np.maximum.at(trail.ravel(), places, contrast)
            return contrast

        found = finder.narrow.find_among(list(by_frame.values()), read_contrast, window)
        return dict(zip(by_frame, found, strict=True))
