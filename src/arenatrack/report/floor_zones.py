"""The outlines of the centre and the wall zone, traced by the very rule that measures them."""

from typing import NamedTuple

import cv2
import numpy as np

from arenatrack.measures.arena_zones import centre_and_wall
from arenatrack.model.arrays import Points
from arenatrack.model.calibration import Calibration
from arenatrack.model.regions import Region

# They are traced on a grid of so many cells each way.
_CELLS = 300


class Traced(NamedTuple):
    """A zone's inner outlines, and a place for its name."""

    outlines: list[Points]
    label_px: Points


def trace_centre_and_wall(arena: Region, calibration: Calibration, wall_width: float | None) -> dict[str, Traced]:
    left, top, right, bottom = arena.bounds
    cell_px = np.array([right - left, bottom - top]) / (_CELLS - 1)
    grid_px = np.mgrid[:_CELLS, :_CELLS][::-1].reshape(2, -1).T * cell_px + (left, top)
    traced = {}
    for name, (depth, _) in centre_and_wall(arena, calibration, calibration.to_floor(grid_px), wall_width).items():
        depth = depth.reshape(_CELLS, _CELLS)
        enclosed = depth >= 0 if name == "centre" else depth < 0
        rings, _ = cv2.findContours(enclosed.astype(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)
        # Its lowest place in the middle column, where other zones seldom have their names.
        column_px = grid_px[_CELLS // 2 :: _CELLS]
        rows = np.flatnonzero((depth[:, _CELLS // 2] >= 0) & arena.contains(column_px))
        if len(rows):
            label_px = np.array([_CELLS // 2, rows[-1] - _CELLS / 25]) * cell_px + (left, top)
            traced[name] = Traced([ring[:, 0] * cell_px + (left, top) for ring in rings], label_px)
    return traced
