"""The picture of a set-up: its floor, and every zone with its name."""

from collections.abc import Sequence

import numpy as np

from arenatrack.model.arrays import Image
from arenatrack.model.calibration import Calibration
from arenatrack.model.regions import Region
from arenatrack.model.result import FloorZones
from arenatrack.model.setup import Setup
from arenatrack.report import colours
from arenatrack.report.check import Canvas, add_floor_zones, add_regions, add_scale_bar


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
    if has_open_floor and not setup.floor.is_guess:
        add_floor_zones(canvas, arenas, calibration, FloorZones(("centre", "wall"), wall_width))
    for area in ignored:
        canvas.lines(area.outlines(), colours.DOUBT, 2, closed=True)
        canvas.label("ignored", np.array(area.centre), colours.DOUBT)
    add_regions(canvas, arenas, zones, most_named=len(zones))
    if len(arenas) == 1:
        name = "arena (a guess)" if setup.floor.is_guess else "arena"
        canvas.label(name, np.array([arenas[0].centre[0], arenas[0].bounds[1]]), colours.ARENA, "md")
    add_scale_bar(canvas, calibration.px_per_unit(arenas[0].centre), calibration.unit)
    return canvas.finish()
