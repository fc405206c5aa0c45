"""How an apparatus has shifted and turned between two pictures."""

import cv2
import numpy as np

from arenatrack.model.arrays import Image, Points
from arenatrack.vision.blobs import window_around

# Pictures are compared at about this size.
_SIDE_PX = 400
# What is coarser than this, such as the lighting, is taken out first.
_COARSE_PX = 8
# The apparatus's own edges lie within this share of its size around its floor.
_MARGIN_SHARE = 0.08


def find_shift(drawn_on: Image, picture: Image, bounds: tuple[float, float, float, float]) -> tuple[Points, float]:
    """The 2x3 map from the first picture to the second, and the correlation of the two after it, up to 1.

    Only the apparatus within `bounds` is compared, since the room around it has not moved.
    """
    scale = min(_SIDE_PX / max(picture.shape), 1)
    before = _fine_detail(drawn_on, scale)
    after = _fine_detail(picture, scale)
    left, top, right, bottom = np.multiply(bounds, scale)
    margin_px = _MARGIN_SHARE * max(right - left, bottom - top)
    rows, columns = window_around((left, top, right - left, bottom - top), margin_px, before.shape)
    template = before[rows, columns]
    pad = max(after.shape) // 4
    matches = cv2.matchTemplate(np.pad(after, pad), template, cv2.TM_CCOEFF_NORMED)
    _, correlation, _, corner = cv2.minMaxLoc(matches)
    warp = np.array([[1, 0, corner[0] - pad], [0, 1, corner[1] - pad]], np.float32)
    criteria = cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 100, 1e-6
    try:
        correlation, refined = cv2.findTransformECC(template, after, warp.copy(), cv2.MOTION_EUCLIDEAN, criteria)
    except cv2.error:  # the pictures are too unlike for it to converge
        refined = warp
    turn = np.asarray(refined[:, :2], float)
    return np.column_stack([turn, (refined[:, 2] - turn @ (columns.start, rows.start)) / scale]), float(correlation)


def _fine_detail(image: Image, scale: float) -> Image:
    small = cv2.resize(image, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA).astype(np.float32)
    return np.asarray(cv2.GaussianBlur(small, (0, 0), 1) - cv2.GaussianBlur(small, (0, 0), _COARSE_PX))
