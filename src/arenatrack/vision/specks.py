"""Measuring many small patches at once, as a call for each would cost more than decoding the frame."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import cv2
import numpy as np

from arenatrack.model.arrays import Image, Points, Values
from arenatrack.vision.blobs import PIXEL_VARIANCE

# Labelling all pixels is quicker than outlining all pieces once this share of a mask is set, unless it is tiny.
_CROWDED_SHARE, _FEWEST_CROWDED_PIXELS = 0.03, 2000

# Gives the contrast of the pixels in these rows and columns.
ReadContrast = Callable[[Values, Values], Values]


class Specks(NamedTuple):
    """An entry for each patch, in the picture's pixels. `contrast` is the mean over its area."""

    x: Values
    y: Values
    area: Values
    length: Values
    width: Values
    contrast: Values


def without_clutter(mask: Image, count: int, longest_px: float) -> Image:
    """A crowded mask with only so many pieces: those with the largest boxes, among those up to that length.

    Outlining every speck of a noisy picture would take ten times as long. A sparse mask is left as it is.
    """
    if cv2.countNonZero(mask) < _CROWDED_SHARE * mask.size or mask.size < _FEWEST_CROWDED_PIXELS:
        return mask
    _, labels, stats, _ = cv2.connectedComponentsWithStats(mask)
    sides = stats[:, [cv2.CC_STAT_WIDTH, cv2.CC_STAT_HEIGHT]]
    areas = sides.prod(axis=1) * (sides.max(axis=1) <= longest_px)
    areas[0] = 0  # the ground
    least = max(np.sort(areas)[-count:][0], 1)
    return np.asarray((areas >= least).view(np.uint8).take(labels))


def boxes_of(outlines: Sequence[Image], shape: tuple[int, ...], scale: int = 1) -> tuple[Points, Points]:
    """Each outline's first and last column and row, with a margin of one pixel, in a picture `scale` times as large."""
    counts = np.array(list(map(len, outlines)))
    points = np.concatenate(outlines).reshape(-1, 2)
    starts = counts.cumsum() - counts
    firsts = np.minimum.reduceat(points, starts) * scale - 1
    lasts = (np.maximum.reduceat(points, starts) + 1) * scale
    return np.maximum(firsts, 0), np.minimum(lasts, (shape[1] - 1, shape[0] - 1))


def measure_specks(read_contrast: ReadContrast, threshold: Image, firsts: Points, lasts: Points) -> Specks:
    """The patch in each box. Its edge lies at the threshold, or at half its own peak if that is less."""
    widths, heights = (lasts - firsts + 1).T
    sizes = widths * heights
    starts = sizes.cumsum() - sizes
    rows, columns = _pixels_in_boxes(firsts, widths, heights)
    values = read_contrast(rows, columns)
    middles = (firsts + lasts) // 2
    edges = np.minimum(np.maximum.reduceat(values, starts) // 2, threshold[middles[:, 1], middles[:, 0]])
    (inside,) = (values > edges.repeat(sizes)).nonzero()
    own_starts = inside.searchsorted(starts)
    area = inside.searchsorted(starts + sizes) - own_starts

    # Sums of whole numbers are exact, however far from the origin a patch lies.
    x = columns[inside]
    y = rows[inside]
    weights = values[inside].astype(np.int64)
    weighted_x = weights * x
    weighted_y = weights * y
    terms = np.array([weights, weighted_x, weighted_y, weighted_x * x, weighted_y * y, weighted_x * y])
    sums = np.add.reduceat(terms, own_starts, axis=1)
    mass = sums[0]
    mean_x, mean_y, xx, yy, xy = sums[1:] / mass
    xx = xx - mean_x**2
    yy = yy - mean_y**2
    xy = xy - mean_x * mean_y
    middle = (xx + yy) / 2 + PIXEL_VARIANCE
    split = np.hypot((xx - yy) / 2, xy)
    length = 4 * np.sqrt(middle + split)
    width = 4 * np.sqrt(middle - split)
    return Specks(mean_x, mean_y, area, length, width, mass / area)


def _pixels_in_boxes(firsts: Points, widths: Values, heights: Values) -> tuple[Values, Values]:
    """The rows and columns of all the boxes' pixels, box by box and row by row."""
    row_widths = widths.repeat(heights)
    rows = _ranges(firsts[:, 1], heights).repeat(row_widths)
    columns = _ranges(firsts[:, 0].repeat(heights), row_widths)
    return rows, columns


def _ranges(firsts: Values, counts: Values) -> Values:
    """Each first number and the following ones, `counts` in all, one range after the other."""
    stops = counts.cumsum()
    return np.asarray((firsts - (stops - counts)).repeat(counts) + np.arange(stops[-1]))
