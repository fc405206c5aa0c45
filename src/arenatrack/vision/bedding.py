"""The floor of a cage. Its clear walls have edges everywhere, and only the bedding shows where the floor ends."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from arenatrack.model.arrays import Image, Points
from arenatrack.vision.blobs import disc

# Bedding changes in every direction, and a rim in one. This is the least of its two changes, in grey levels a pixel.
_GRAIN_GREY, _GRAIN_PX = 2.0, 5
# It lies where this share of a square is grain, whose side is that share of the picture.
_LEAST_GRAIN, _SQUARE_SHARE = 0.35, 0.04
# A patch with under this share of all bedding is something else.
_LEAST_PATCH = 0.05
# This share of the bedding may lie beyond each side, on the wall.
_SPILT_SHARE = 0.02
# A floor covers between these shares of the picture. What fills it has no edge in view.
_SHARES = 0.1, 0.85
# Its hull fills this share of a rectangle, whose corners may be round.
_RECTANGULAR = 0.92


class Bedding(NamedTuple):
    """`cover` is the share of the rectangle that is bedding."""

    corners: Points
    cover: float


def find_bedding(small: Image) -> Bedding | None:
    """In a picture that `reduce_for_search` gave."""
    # OpenCV scales the gradients of 8-bit pictures to a range of 1, for a step across two pixels.
    grain = 255 / 2 * np.sqrt(np.maximum(cv2.cornerMinEigenVal(small, _GRAIN_PX), 0)) > _GRAIN_GREY
    side = round(_SQUARE_SHARE * max(small.shape)) | 1
    is_dense: Image = (cv2.blur(grain.astype(np.float32), (side, side)) > _LEAST_GRAIN).view(np.uint8)
    _, labels, stats, _ = cv2.connectedComponentsWithStats(cv2.morphologyEx(is_dense, cv2.MORPH_OPEN, disc(side)))
    areas = stats[1:, cv2.CC_STAT_AREA]
    if not len(areas):
        return None
    points = np.argwhere(np.r_[False, areas > _LEAST_PATCH * areas.sum()][labels])[:, ::-1].astype(np.float32)
    if not len(points):
        return None
    turn = math.radians(cv2.minAreaRect(points)[2])
    axes = np.array([(math.cos(turn), math.sin(turn)), (-math.sin(turn), math.cos(turn))])
    (left, top), (right, bottom) = np.quantile(points @ axes.T, [_SPILT_SHARE, 1 - _SPILT_SHARE], axis=0)
    area = (right - left) * (bottom - top)
    if not _SHARES[0] < area / small.size < _SHARES[1] or cv2.contourArea(cv2.convexHull(points)) < _RECTANGULAR * area:
        return None
    return Bedding(np.array([(left, top), (right, top), (right, bottom), (left, bottom)]) @ axes, len(points) / area)
