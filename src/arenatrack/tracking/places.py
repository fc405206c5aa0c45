"""Each arena's own part of the picture."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from arenatrack.model.arrays import Image
from arenatrack.model.errors import NothingFoundError
from arenatrack.model.regions import Region
from arenatrack.vision.blobs import Window, window_around


@dataclass(frozen=True)
class Place:
    """An arena's part of the picture, and its mask there."""

    window: Window
    mask: Image
    arena: Region

    @classmethod
    def of(cls, arena: Region, shape: tuple[int, ...]) -> "Place":
        left, top, right, bottom = arena.bounds
        rows, columns = window = window_around((left, top, right - left, bottom - top), 2, shape)
        size = max(rows.stop - rows.start, 0), max(columns.stop - columns.start, 0)
        return cls(
            window, arena.mask(size, (columns.start, rows.start)) if min(size) else np.zeros(size, np.uint8), arena
        )


def places_of(arenas: Sequence[Region], shape: tuple[int, ...]) -> list[Place]:
    places = [Place.of(arena, shape) for arena in arenas]
    for arena, place in zip(arenas, places, strict=True):
        if not place.mask.any():
            raise NothingFoundError(f"The region {arena.name} lies outside the picture. Draw it on this recording.")
    return places
