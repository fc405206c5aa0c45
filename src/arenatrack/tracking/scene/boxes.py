"""Dividing a picture of several apparatus into a box for each."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from arenatrack.model.arrays import Image
from arenatrack.model.parts import Box
from arenatrack.model.regions import Region
from arenatrack.tracking.sample import Sample
from arenatrack.tracking.scene.arena import in_whole_picture
from arenatrack.vision.compartments import find_compartments
from arenatrack.vision.floor import find_content


def find_boxes(sample: Sample, count: int) -> list[Box]:
    """In reading order: around so many like compartments, or else the even grid whose cells are the most square."""
    grids = _even_grids(sample.median, count)
    families = [family for family in find_compartments(sample.median[sample.content]) if len(family) == count]
    if not families:
        return grids[0]
    largest = max(families, key=lambda family: family[0].area_px2)  # the others may be their walls, or objects in them
    boxes = boxes_around([in_whole_picture(region, sample) for region in largest], sample.median)
    return next((grid for grid in grids if set(grid) == set(boxes)), boxes)


def boxes_around(arenas: Sequence[Region], picture: Image) -> list[Box]:
    """The cells of an even grid if each holds one whole, and else boxes that meet halfway between neighbours."""
    for grid in _even_grids(picture, len(arenas)):
        boxes = [box for arena in arenas for box in grid if _holds_whole(box, arena)]
        if len(set(boxes)) == len(arenas):
            return boxes
    return [_up_to_neighbours(arena, arenas, picture.shape) for arena in arenas]


def _even_grids(picture: Image, count: int) -> list[list[Box]]:
    """Those with the most square cells first."""
    down, across = find_content(picture)
    height, width = picture.shape
    grids = {}
    for rows in (rows for rows in range(1, count + 1) if count % rows == 0):
        columns = count // rows
        aspect = (across.stop - across.start) / columns / ((down.stop - down.start) / rows)
        grids[abs(math.log(aspect)), rows] = [
            Box(left, top, right, bottom)
            for top, bottom in pairwise(_edges(down, rows, height))
            for left, right in pairwise(_edges(across, columns, width))
        ]
    return [grids[key] for key in sorted(grids)]


def _edges(content: slice, cells: int, size: int) -> list[int]:
    inner = np.linspace(content.start, content.stop, cells + 1)[1:-1]
    return [0, *np.rint(inner).astype(int).tolist(), size]


def _holds_whole(box: Box, arena: Region) -> bool:
    left, top, right, bottom = arena.bounds
    return box.holds(left + 1, top + 1) and box.holds(right - 1, bottom - 1)


def _up_to_neighbours(arena: Region, arenas: Sequence[Region], shape: tuple[int, ...]) -> Box:
    starts = [0, 0]
    stops = [shape[1], shape[0]]
    own_starts, own_stops = np.reshape(arena.bounds, (2, 2))
    for other in (other for other in arenas if other is not arena):
        other_starts, other_stops = np.reshape(other.bounds, (2, 2))
        axis = int(np.argmax(np.maximum(other_starts - own_stops, own_starts - other_stops)))
        if other.centre[axis] > arena.centre[axis]:
            stops[axis] = min(stops[axis], math.ceil((own_stops[axis] + other_starts[axis]) / 2))
        else:
            starts[axis] = max(starts[axis], math.ceil((other_stops[axis] + own_starts[axis]) / 2))
    return Box(*starts, *stops)
