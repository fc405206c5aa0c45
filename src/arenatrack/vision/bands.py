"""Bands of light that roll through the picture, as a lamp on the mains makes with a rolling shutter."""

from collections.abc import Sequence

import cv2
import numpy as np

from arenatrack.model.arrays import Image, Values
from arenatrack.vision.illumination import NEGLIGIBLE

# A row's gain is the median of about so many of its pixels.
_COLUMNS = 32
# Bands are looked for in about so many rows.
_ROWS = 60
# Added to both sides of a ratio, so that the noise of a black pixel does not count.
_DARK_GREY = 4
# What is lighter or darker by more than this factor is an animal, which may fill most of a row.
_STRONGEST_BAND = 1.4


def has_bands(pairs: Sequence[tuple[Image, Image]]) -> bool:
    """Whether the rows' gains usually change from one picture to the next, as far as a row's two halves agree.

    A lamp at one side also gives each row its own gain, but that changes only when the lamp is switched.
    """
    shared = []
    for earlier, later in pairs:
        rows, middle = slice(None, None, len(earlier) // _ROWS + 1), earlier.shape[1] // 2
        left, right = (_row_gains(later[half], earlier[half]) for half in (np.s_[rows, :middle], np.s_[rows, middle:]))
        shared.append(np.mean((left - left.mean()) * (right - right.mean())))
    # Each of the two pictures adds its own variance.
    return bool(shared and np.median(shared) > 2 * NEGLIGIBLE**2)


def without_bands(image: Image, background: Image) -> Image:
    """Each row as bright as the others, compared with the background. The brightness of the whole stays."""
    gains = _row_gains(image, background)
    correction = np.repeat((gains.mean() / gains)[:, None], image.shape[1], axis=1)
    return cv2.multiply(image, correction, dtype=cv2.CV_8U)


def _row_gains(image: Image, background: Image) -> Values:
    columns = slice(None, None, image.shape[1] // _COLUMNS + 1)
    ratios = (image[:, columns] + np.float32(_DARK_GREY)) / (background[:, columns] + np.float32(_DARK_GREY))
    overall = np.median(ratios)
    is_animal = np.abs(np.log(ratios / overall)) > np.log(_STRONGEST_BAND)
    return np.asarray(np.median(np.where(is_animal, overall, ratios), axis=1))
