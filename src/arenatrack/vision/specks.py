"""Measuring many small patches at once, as a call for each would cost more than decoding the frame."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from arenatrack.model.arrays import Image, Points, Values
from arenatrack.vision.blobs import PIXEL_VARIANCE


class Specks(NamedTuple):
    """An entry for each patch, in the picture's pixels. `contrast` is the mean over its area."""

    x: Values
    y: Values
    area: Values
    length: Values
    width: Values
    contrast: Values


def boxes_of(outlines: Sequence[Image], shape: tuple[int, ...], scale: int = 1) -> tuple[Points, Points]:
    """Each outline's first and last column and row, with a margin of one pixel, in a picture `scale` times as large."""
    counts = np.array([len(outline) for outline in outlines])
    points = np.concatenate(outlines).reshape(-1, 2)
    starts = np.cumsum(counts) - counts
    firsts = np.minimum.reduceat(points, starts) * scale - 1
    lasts = (np.maximum.reduceat(points, starts) + 1) * scale
    return np.maximum(firsts, 0), np.minimum(lasts, (shape[1] - 1, shape[0] - 1))


def measure_specks(contrast: Image, threshold: Image, firsts: Points, lasts: Points) -> Specks:
    """The patch in each box. Its edge lies at the threshold, or at half its own peak if that is less."""
    widths, heights = (lasts - firsts + 1).T
    sizes = widths * heights
    starts = np.cumsum(sizes) - sizes
    box = np.repeat(np.arange(len(sizes)), sizes)
    down, across = np.divmod(np.arange(len(box)) - starts[box], widths[box])
    values = contrast[down + firsts[box, 1], across + firsts[box, 0]]
    middles = (firsts + lasts) // 2
    edges = np.minimum(np.maximum.reduceat(values, starts) // 2, threshold[middles[:, 1], middles[:, 0]])
    inside = np.flatnonzero(values > edges[box])
    box = box[inside]
    x = across[inside]
    y = down[inside]
    weights = values[inside].astype(float)

    area = np.bincount(box)
    mass = np.bincount(box, weights)
    mean_x, mean_y, xx, yy, xy = (np.bincount(box, weights * term) / mass for term in (x, y, x * x, y * y, x * y))
    xx = xx - mean_x**2
    yy = yy - mean_y**2
    xy = xy - mean_x * mean_y
    middle = (xx + yy) / 2 + PIXEL_VARIANCE
    split = np.hypot((xx - yy) / 2, xy)
    length = 4 * np.sqrt(middle + split)
    width = 4 * np.sqrt(middle - split)
    return Specks(mean_x + firsts[:, 0], mean_y + firsts[:, 1], area, length, width, mass / area)
