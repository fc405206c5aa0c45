"""Many frames into one picture."""

from collections.abc import Iterable, Sequence
from typing import Literal

import numpy as np

from arenatrack.model.arrays import Image

_STRIP_ROWS = 32
# A strip of all the frames with this size stays in a core's cache.
_CACHED_BYTES = 1_000_000
# Up to so many places from either end of the order, a rank is quicker to find by keeping the extremes.
_NEAR_END = 4


def project_extreme(images: Iterable[Image], kind: Literal["min", "max"]) -> Image:
    """Each pixel's least or greatest value, holding one frame at a time."""
    keep = np.minimum if kind == "min" else np.maximum
    stream = iter(images)
    projection = next(stream).copy()
    for image in stream:
        keep(projection, image, out=projection)
    return projection


def project_median(images: Sequence[Image]) -> Image:
    """Each pixel's median, in the frames' own type; the upper of the middle two for an even count."""
    if images[0].dtype == np.uint8:
        return project_rank(images, len(images) // 2)
    median = np.empty_like(images[0])
    middle = len(images) // 2
    for top in range(0, len(median), _STRIP_ROWS):  # in strips, so that the frames are not held twice
        strip = np.stack([image[top : top + _STRIP_ROWS] for image in images], axis=-1)
        median[top : top + _STRIP_ROWS] = np.partition(strip, middle, axis=-1)[..., middle]
    return median


def project_rank(images: Sequence[Image], rank: int) -> Image:
    """Each pixel's value at that place in rising order, from 0, for 8-bit frames."""
    rows = max(_CACHED_BYTES // (len(images) * images[0][0].size), 1)
    strips = (np.array([image[top : top + rows] for image in images]) for top in range(0, len(images[0]), rows))
    return np.concatenate([_rank_in(strip, rank) for strip in strips])


def _rank_in(stack: Image, rank: int) -> Image:
    if rank <= _NEAR_END:
        return _from_end(stack, rank, np.minimum, np.maximum)
    if (from_top := len(stack) - 1 - rank) <= _NEAR_END:
        return _from_end(stack, from_top, np.maximum, np.minimum)
    return _by_counting(stack, rank)


def _from_end(stack: Image, place: int, outer: np.ufunc, inner: np.ufunc) -> Image:
    """An insertion sort of all pixels at once, which keeps only the most extreme values."""
    extremes: list[Image] = []
    for image in stack:
        for number, extreme in enumerate(extremes):
            extremes[number], image = outer(extreme, image), inner(extreme, image)
        if len(extremes) <= place:
            extremes.append(image)
    return extremes[place]


def _by_counting(stack: Image, rank: int) -> Image:
    """It is settled one bit at a time, which is several times quicker than sorting."""
    value = np.zeros_like(stack[0])
    is_below = np.empty(stack.shape, bool)
    counter = np.min_scalar_type(len(stack))
    for bit in range(7, -1, -1):
        np.less(stack, value | np.uint8(1 << bit), out=is_below)
        below = is_below.view(np.uint8).sum(axis=0, dtype=counter)
        value |= (below <= rank).view(np.uint8) * np.uint8(1 << bit)
    return np.asarray(value)
