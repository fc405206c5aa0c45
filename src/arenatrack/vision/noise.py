"""How much a picture changes though nothing in it moves."""

import cv2
import numpy as np

from arenatrack.model.arrays import Image

# Change begins at this many times its median, which is the noise.
_NOISE_FACTOR = 5
# Compression alone changes flat areas by this many grey levels, and single pixels by one more.
COMPRESSION_GREY = 3
# A shaking camera leaves this share of every edge's height, however well its frames are brought together.
SHAKE_SHARE = 0.5


def least_change_grey(median_change_grey: float) -> int:
    return int(min(max(_NOISE_FACTOR * median_change_grey, COMPRESSION_GREY + 1), 255))


def edge_slack(picture: Image, share: float) -> Image:
    """That share of the height of the edge at each pixel."""
    return cv2.convertScaleAbs(cv2.morphologyEx(picture, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8)), alpha=share)
