"""ArUco tags (Garrido-Jurado et al. 2014), through OpenCV."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

import cv2
import numpy as np

from arenatrack.model.arrays import Image
from arenatrack.model.detection import Detection

# A small dictionary is the beginning of the large one, but can mend more of a soiled code.
DICTIONARIES = ("4x4_50", "4x4_1000", "5x5_50", "5x5_1000", "6x6_1000", "7x7_1000", "aruco_original", "apriltag_36h11")
# A code of six cells with its border needs over two pixels for each.
SMALLEST_TAG_PX = 14
# Each cell is read at this size, without this share at its edges, which blur mixes with its neighbours.
_CELL_PX, _CELL_MARGIN = 8, 0.25
# A tag that is glued to a body is bent: its outline may stray from a square by this share of its length.
_OUTLINE_TOLERANCE = 0.06
# A tag that tilts or is lifted looks this many times its usual size.
_SMALLER, _LARGER = 0.6, 1.6
# The local threshold is taken over this share of a tag's side, which is two cells.
_WINDOW_SIDES = 1 / 3


def dictionary_of(name: str) -> Any:
    return cv2.aruco.getPredefinedDictionary(getattr(cv2.aruco, f"DICT_{name.upper()}"))


def cells_across(name: str) -> int:
    return int(dictionary_of(name).markerSize)


class ArucoReader:
    """With `side_px`, only tags of about that size are looked for, which is quicker and safer."""

    has_memory = False

    def __init__(self, dictionary: str, within: Image, side_px: float | None = None, *, mends: bool = True) -> None:
        options = cv2.aruco.DetectorParameters()
        options.errorCorrectionRate = float(mends)
        options.perspectiveRemovePixelPerCell = _CELL_PX
        options.perspectiveRemoveIgnoredMarginPerCell = _CELL_MARGIN
        options.polygonalApproxAccuracyRate = _OUTLINE_TOLERANCE
        perimeter_per_px = 4 / max(within.shape)
        options.minMarkerPerimeterRate = SMALLEST_TAG_PX * perimeter_per_px
        if side_px:
            options.minMarkerPerimeterRate = _SMALLER * side_px * perimeter_per_px
            options.maxMarkerPerimeterRate = _LARGER * side_px * perimeter_per_px
            window_px = max(int(_WINDOW_SIDES * side_px) | 1, SMALLEST_TAG_PX // 2)
            options.adaptiveThreshWinSizeMin = options.adaptiveThreshWinSizeMax = window_px
        self._detector = cv2.aruco.ArucoDetector(dictionary_of(dictionary), options)
        self._within = within
        self._made_by = partial(ArucoReader, dictionary, within, side_px, mends=mends)

    def __reduce__(self) -> tuple[Callable[[], "ArucoReader"], tuple[()]]:
        """OpenCV's detector cannot be pickled, so another process makes its own."""
        return self._made_by, ()

    def read(self, image: Image) -> list[Detection]:
        corners, numbers, _ = self._detector.detectMarkers(image)
        if numbers is None:
            return []
        names = np.ravel(numbers).tolist()
        squares = [np.reshape(square, (4, 2)) for square in corners]
        counts, readings = Counter(names), []
        for name, square in zip(names, squares, strict=True):
            x, y = square.mean(axis=0).tolist()
            if counts[name] == 1 and self._within[int(y), int(x)]:
                readings.append(Detection(x, y, 1.0, int(name), length_px=cv2.arcLength(square, True) / 4))
        return readings
