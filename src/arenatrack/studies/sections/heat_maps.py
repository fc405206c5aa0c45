"""Where each group spent its time, day by day, with the arena's outline and the platform."""

from collections import defaultdict
from typing import Any

import cv2
import numpy as np
import pandas as pd

from arenatrack.measures.occupancy import occupancy
from arenatrack.model.arrays import Image, Points
from arenatrack.model.plurals import counted
from arenatrack.model.progress import report_progress
from arenatrack.model.regions import Region
from arenatrack.pipeline.copying import ORIENTATIONS
from arenatrack.report.plots import literal, new_figure
from arenatrack.studies.design import DAY, GROUP
from arenatrack.studies.phase import Phase, Plot, Section
from arenatrack.studies.recorded import Recorded
from arenatrack.studies.statistics import in_order

_CELLS = 80
_MOST_DAYS = 10
Cell = tuple[str, str]


def describe_places(phase: Phase) -> list[Section]:
    """Each arena is stretched to one square, so that cameras and compartments can be laid over each other."""
    trials = phase.trials[phase.trials["recording"].map(lambda name: bool(phase.recorded[name].record))]
    unplaced = [line for line, name in trials["recording"].items() if _has_no_arena(phase.recorded[name])]
    trials = trials.drop(unplaced)
    if trials.empty:
        return []
    keys = phase.design.keys
    has_days = DAY in phase.design.names and keys[DAY].nunique() <= _MOST_DAYS
    days = keys[DAY] if has_days else pd.Series("", keys.index)
    densities: dict[Cell, dict[str, list[Image]]] = defaultdict(lambda: defaultdict(list))
    platforms: dict[Cell, list[Points]] = defaultdict(list)
    inside = np.zeros((_CELLS, _CELLS), np.uint8)
    for count, (recording, own) in enumerate(trials.groupby("recording")):
        report_progress("Heat maps", count / len(phase.recorded))
        recorded = phase.recorded[recording]
        measured = recorded.measured_track()
        turn = np.array(ORIENTATIONS[recorded.record.get("orientation", "same")])
        for line, animal in own["track"].items():
            arena = recorded.arena_of(animal)
            cell = (keys[GROUP][line], days[line])
            rings = [
                np.rint(_on_square(ring, arena, turn) * _CELLS - 0.5).astype(np.int32) for ring in arena.outlines()
            ]
            cv2.fillPoly(inside, rings, (1,))
            if len(track := measured[measured["animal"] == animal]):
                xy = _on_square(track[["x_px", "y_px"]].to_numpy(), arena, turn)
                density = occupancy(xy, track["time_s"].to_numpy(), (0, 0, 1, 1), _CELLS)
                densities[cell][keys["animal"][line]].append(density)
            if recorded.platform:
                platforms[cell].append(_on_square(recorded.platform.outlines()[0], arena, turn))
    if not densities:
        return []
    maps = {
        cell: inside.sum() * np.mean([np.mean(own, axis=0) for own in animals.values()], axis=0)
        for cell, animals in densities.items()
    }
    outlines = [_on_square(ring, arena, turn) for ring in arena.outlines()]
    left, top, right, bottom = arena.bounds
    width_px, height_px = np.abs((right - left, bottom - top) @ turn)
    aspect = height_px / width_px
    figure = _plot(maps, inside, outlines, platforms, in_order(keys[GROUP]), in_order(days), aspect)
    caption = "Each animal counts equally. The arenas are laid over each other, with the outline in grey."
    if unplaced:
        caption += f" Left out for lack of an arena: {counted(len(unplaced), 'imported track')}."
    if any(platforms.values()):
        caption += " The blue ring is the platform, or its former site."
    return [Section(plots=[Plot("heat_maps", phase.titled("Where the time was spent"), caption, figure)])]


def _has_no_arena(recorded: Recorded) -> bool:
    """An imported track then has only the box around its own path."""
    return recorded.is_imported and bool(recorded.record.get("arena_is_guess"))


def _on_square(xy_px: Points, arena: Region, turn: Points) -> Points:
    """With the apparatus's `turn` undone."""
    left, top, right, bottom = arena.bounds
    return np.asarray(((xy_px - (left, top)) / (right - left, bottom - top) - 0.5) @ turn + 0.5)


def _plot(
    maps: dict[Cell, Image],
    inside: Image,
    outlines: list[Points],
    platforms: dict[Cell, list[Points]],
    groups: list[str],
    days: list[str],
    aspect: float,
) -> Any:
    """All on one scale. A row is a group and a column a day; without days the groups stand side by side."""
    cells = [(group, day) for group in groups for day in days]
    columns = len(days) if len(days) > 1 else min(len(groups), 4)
    rows = -(-len(cells) // columns)
    side_in = min(9.5 / columns, 3)
    figure, axes = new_figure(1.2 + side_in * columns, (side_in * min(aspect, 1.5) + 0.3) * rows, rows, columns)
    most = np.quantile([density[inside > 0] for density in maps.values()], 0.998)
    for plot in axes.flat:
        plot.set_axis_off()
    for plot, (group, day) in zip(axes.flat, cells, strict=False):
        if (group, day) not in maps:
            continue
        density = np.where(inside, maps[group, day], np.nan)
        picture = plot.imshow(density, cmap="inferno", vmin=0, vmax=most, extent=(0, 1, 1, 0), aspect=aspect)
        for ring in outlines:
            (edge,) = plot.fill(*ring.T, fill=False, edgecolor="grey", linewidth=2.5, clip_on=False)
        if len(outlines) == 1:
            picture.set_clip_path(edge)
        for ring in _distinct(platforms[group, day]):
            plot.fill(*ring.T, fill=False, edgecolor="#56B4E9", linewidth=1.5)
        plot.set_title(literal(f"{group}, day {day}" if day else group), fontsize=10)
    figure.colorbar(picture, ax=axes, shrink=0.8, extend="max", label="Time, relative to an even spread")
    return figure


def _distinct(rings: list[Points]) -> list[Points]:
    """One for each place. A platform that is found in each trial anew is never at quite the same one."""
    kept: list[Points] = []
    for ring in rings:
        if all(np.hypot(*(ring - other).mean(axis=0)) > np.ptp(other[:, 0]) for other in kept):
            kept.append(ring)
    return kept
