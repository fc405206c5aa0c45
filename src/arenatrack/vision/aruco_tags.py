"""ArUco tags (Garrido-Jurado et al. 2014), through OpenCV."""

from collections import Counter
from typing import Any

import cv2
import numpy as np

from arenatrack.model.arrays import Image
from arenatrack.vision.shape_tags import Reading

# A small dictionary is the beginning of the large one, but can mend more of a soiled code.
DICTIONARIES = ("4x4_50", "4x4_1000", "5x5_50", "5x5_1000", "6x6_1000", "7x7_1000", "aruco_original", "apriltag_36h11")


def dictionary_of(name: str) -> Any:
    return cv2.aruco.getPredefinedDictionary(getattr(cv2.aruco, f"DICT_{name.upper()}"))


class ArucoReader:
    """With `side_px`, only tags of about that size are looked for, which is quicker and safer."""

    has_memory = False

    def __init__(self, dictionary: str, within: Image, side_px: float | None = None) -> None:
        options = cv2.aruco.DetectorParameters()
        options.errorCorrectionRate = 1
        options.perspectiveRemovePixelPerCell, options.perspectiveRemoveIgnoredMarginPerCell = 8, 0.25
        options.polygonalApproxAccuracyRate = 0.06
        options.minMarkerPerimeterRate = 4 * 14 / max(within.shape)
        if side_px:
            options.minMarkerPerimeterRate, options.maxMarkerPerimeterRate = (
                4 * s * side_px / max(within.shape) for s in (0.6, 1.6)
            )
            options.adaptiveThreshWinSizeMin = options.adaptiveThreshWinSizeMax = max(int(side_px / 3) | 1, 7)
        self._detector, self._within = cv2.aruco.ArucoDetector(dictionary_of(dictionary), options), within
        self.sides_px: list[float] = []

    def read(self, image: Image) -> list[Reading]:
        corners, numbers, _ = self._detector.detectMarkers(image)
        if numbers is None:
            return []
        names, squares = np.ravel(numbers).tolist(), [np.reshape(square, (4, 2)) for square in corners]
        self.sides_px = [cv2.arcLength(square, True) / 4 for square in squares]
        counts, readings = Counter(names), []
        for name, square in zip(names, squares, strict=True):
            x, y = square.mean(axis=0).tolist()
            if counts[name] == 1 and self._within[int(y), int(x)]:
                readings.append(Reading(str(name), x, y, 0.0))
        return readings
