"""The picture of a set-up: its floor, and every zone with its name."""

from collections.abc import Sequence

import cv2
import numpy as np

from arenatrack.measures.arena_zones import centre_and_wall
from arenatrack.model.arrays import Image, Points
from arenatrack.model.calibration import Calibration
from arenatrack.model.regions import Region
from arenatrack.model.setup import Setup
from arenatrack.report import colours
from arenatrack.report.check import Canvas, add_regions, add_scale_bar

# The centre and the wall zone are traced on a grid of so many cells each way.
_CELLS = 300
# Among more compartments than this there is no room for the names of those two zones.
_MOST_NAMED = 4


def draw_setup(
    setup: Setup,
    zones: Sequence[Region],
    ignored: Sequence[Region],
    calibration: Calibration,
    wall_width: float | None,
    *,
    has_open_floor: bool,
) -> Image:
    canvas = Canvas(setup.picture)
    arenas = setup.floor.arenas
    for arena in arenas if has_open_floor and not setup.floor.is_guess else ():
        for name, (outlines, label_px) in _centre_and_wall(arena, calibration, wall_width).items():
            canvas.lines(outlines, colours.ZONE, closed=True)
            if len(arenas) <= _MOST_NAMED:
                canvas.label(name, label_px, colours.ZONE)
    for area in ignored:
        canvas.lines(area.outlines(), colours.DOUBT, 2, closed=True)
        canvas.label("ignored", np.array(area.centre), colours.DOUBT)
    add_regions(canvas, arenas, zones, most_named=len(zones))
    if len(arenas) == 1:
        name = "arena (a guess)" if setup.floor.is_guess else "arena"
        canvas.label(name, np.array([arenas[0].centre[0], arenas[0].bounds[1]]), colours.ARENA, "md")
    add_scale_bar(canvas, calibration.px_per_unit(arenas[0].centre), calibration.unit)
    return canvas.finish()


def _centre_and_wall(
    arena: Region, calibration: Calibration, wall_width: float | None
) -> dict[str, tuple[list[Points], Points]]:
    """For each: its inner outlines, traced by the very rule that measures it, and a place for its name."""
    left, top, right, bottom = arena.bounds
    cell_px = np.array([right - left, bottom - top]) / (_CELLS - 1)
    grid_px = np.mgrid[:_CELLS, :_CELLS][::-1].reshape(2, -1).T * cell_px + (left, top)
    traced = {}
    for name, (depth, _) in centre_and_wall(arena, calibration, calibration.to_floor(grid_px), wall_width).items():
        inside = ((depth >= 0) & arena.contains(grid_px)).reshape(_CELLS, _CELLS)
        enclosed = inside if name == "centre" else (depth < 0).reshape(_CELLS, _CELLS)
        rings, _ = cv2.findContours(enclosed.astype(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)
        # Its lowest place in the middle column, where other zones seldom have their names.
        rows = np.flatnonzero(inside[:, _CELLS // 2])
        if len(rows):
            label_px = np.array([_CELLS // 2, rows[-1] - _CELLS / 25]) * cell_px + (left, top)
            traced[name] = [ring[:, 0] * cell_px + (left, top) for ring in rings], label_px
    return traced
