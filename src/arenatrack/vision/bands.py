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


def has_bands(images: Sequence[Image], background: Image) -> bool:
    """Whether the rows' gains usually rise and fall, as far as a row's two halves agree."""
    rows, middle = slice(None, None, len(background) // _ROWS + 1), background.shape[1] // 2
    halves = np.s_[rows, :middle], np.s_[rows, middle:]
    shared = []
    for image in images:
        left, right = (_row_gains(image[half], background[half]) for half in halves)
        shared.append(np.mean((left - _trend_of(left)) * (right - _trend_of(right))))
    return bool(np.median(shared) > NEGLIGIBLE**2)


def without_bands(image: Image, background: Image) -> Image:
    """Each row as bright as the others, compared with the background. The brightness of the whole stays."""
    gains = _row_gains(image, background)
    correction = np.repeat((gains.mean() / gains)[:, None], image.shape[1], axis=1)
    return cv2.multiply(image, correction, dtype=cv2.CV_8U)


def _row_gains(image: Image, background: Image) -> Values:
    columns = slice(None, None, image.shape[1] // _COLUMNS + 1)
    ratios = (image[:, columns] + np.float32(_DARK_GREY)) / (background[:, columns] + np.float32(_DARK_GREY))
    trend = _trend_of(np.median(ratios, axis=1))[:, None]
    is_animal = np.abs(np.log(ratios / trend)) > np.log(_STRONGEST_BAND)
    return np.asarray(np.median(np.where(is_animal, trend, ratios), axis=1))


def _trend_of(gains: Values) -> Values:
    """A slope and one arch, which is what a lamp in another place makes."""
    powers = np.vander(np.linspace(-1, 1, len(gains)), 3)
    return np.asarray(np.exp(powers @ np.linalg.lstsq(powers, np.log(gains))[0]), np.float32)
