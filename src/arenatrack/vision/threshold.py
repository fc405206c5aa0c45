"""Automatic thresholds. A pixel above the threshold is light; one at or below it is dark."""

import cv2
import numpy as np

from arenatrack.model.arrays import Image, Values

# A rise of under this share of the highest peak is a few stray pixels.
_LEAST_PEAK = 0.001


def threshold_first_minimum(values: Image) -> float | None:
    """The histogram's first local minimum (Forero and Langevin, as used by Forero et al. 2023).

    Compressed video has a comb-like histogram, so it is smoothed over a few levels, and a dip counts
    only if it is under half as high as a peak on either side. None if there is no such dip.
    """
    counts, levels = _histogram(values)
    smooth = cv2.GaussianBlur(counts[None], (0, 0), 2, borderType=cv2.BORDER_CONSTANT)[0]
    peak, dip = 0, 0
    for level, count in enumerate(smooth):
        has_dipped = smooth[dip] < smooth[peak] / 2
        if has_dipped and count > 2 * smooth[dip] + _LEAST_PEAK * smooth.max():
            flat = np.flatnonzero(smooth[peak:level] <= smooth[dip]) + peak
            return float(levels[flat[len(flat) // 2]])
        if count > smooth[peak]:
            peak = dip = level
        elif count < smooth[dip]:
            dip = level
    return None


def threshold_otsu(values: Image) -> float:
    """The level that best separates two classes (Otsu 1979)."""
    from skimage.filters import threshold_otsu as otsu

    return float(otsu(np.ravel(values)))  # type: ignore[no-untyped-call]


def _histogram(values: Image) -> tuple[Values, Values]:
    if values.dtype == np.uint8:
        return np.bincount(values.ravel(), minlength=256).astype(float), np.arange(256)
    counts, edges = np.histogram(values, 256)
    return counts.astype(float), edges[1:]
