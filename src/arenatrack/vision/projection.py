"""Many frames into one picture."""

from collections.abc import Iterable, Sequence
from typing import Literal

import numpy as np

from arenatrack.model.arrays import Image

# A strip of all the frames with this size stays in a core's cache.
_CACHED_BYTES = 1_000_000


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
    return project_rank(images, len(images) // 2)


def project_rank(images: Sequence[Image], rank: int) -> Image:
    """Each pixel's value at that place in rising order, from 0. In strips, so that the frames are not held twice."""
    rows = max(_CACHED_BYTES // (len(images) * images[0][0].nbytes), 1)
    strips = (np.array([image[top : top + rows] for image in images]) for top in range(0, len(images[0]), rows))
    if images[0].dtype == np.uint8:
        return np.concatenate([_by_counting(strip, rank) for strip in strips])
    return np.concatenate([np.partition(strip, rank, axis=0)[rank].copy() for strip in strips])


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
