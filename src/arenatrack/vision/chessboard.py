"""A lens's distortion from pictures of a chessboard (Zhang 2000; Kannala and Brandt 2006 for fisheyes)."""

from collections.abc import Sequence
from typing import Any

import cv2
import numpy as np

from arenatrack.model.arrays import Image, Points
from arenatrack.model.calibration import Lens, as_matrix


def find_corners(image: Image, columns: int, rows: int) -> Points | None:
    """The inner corners row by row, or None unless all are in view."""
    found, corners = cv2.findChessboardCornersSB(
        image, (columns, rows), flags=cv2.CALIB_CB_ACCURACY | cv2.CALIB_CB_EXHAUSTIVE
    )
    return np.asarray(corners, float).reshape(-1, 2) if found else None


def board_points(columns: int, rows: int, square: float) -> Points:
    return np.array([(column * square, row * square) for row in range(rows) for column in range(columns)], float)


def fit_lens(views: Sequence[Points], board: Points, size: tuple[int, int], is_fisheye: bool) -> tuple[Lens, float]:
    """The lens, and the root mean square error of the corners in pixels."""
    flat = np.column_stack([board, np.zeros(len(board))])
    fit: Any
    if is_fisheye:
        # OpenCV 5 moved these flags.
        names = ("CALIB_RECOMPUTE_EXTRINSIC", "CALIB_FIX_SKEW", "CALIB_FIX_K3", "CALIB_FIX_K4")
        flags = sum(getattr(cv2.fisheye, name, None) or getattr(cv2, name) for name in names)
        fit = cv2.fisheye.calibrate(
            [flat[None]] * len(views), [v[None] for v in views], size, np.eye(3), np.zeros(4), flags=flags
        )
    else:
        objects = [flat.astype(np.float32)] * len(views)
        corners = [view.astype(np.float32) for view in views]
        fit = cv2.calibrateCamera(objects, corners, size, np.eye(3), np.zeros(5), flags=cv2.CALIB_FIX_K3)
    return Lens(as_matrix(fit[1]), tuple(fit[2].ravel().tolist()), is_fisheye), float(fit[0])
