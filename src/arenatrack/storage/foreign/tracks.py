"""What every reader of another tool's tracks is told, and what it gives back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from arenatrack.model.arrays import Points, Values
from arenatrack.model.errors import UsageError


@dataclass(frozen=True)
class ForeignTracks:
    """One recording's paths by animal, in the file's own coordinates; in centimetres if it has real units."""

    name: str
    time_s: Values
    paths: dict[str, Points]
    unit: Literal["cm", "px"]
    y_is_up: bool = False
    warnings: list[str] = field(default_factory=list)
    # By animal, its other body points by name.
    points: dict[str, dict[str, Points]] = field(default_factory=dict)


@dataclass(frozen=True)
class Wishes:
    """What the user has said of the file. `columns` gives the header of x, y, time, frame, animal or track."""

    interval_s: float | None = None
    body_part: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)

    def times_of(self, frames: Values, name: str) -> Values:
        if not self.interval_s:
            raise UsageError(f"{name} has no column of times. Give the time between frames with --frame-interval-s.")
        return frames * self.interval_s


class Samples(NamedTuple):
    """One animal's rows, and the line of the file that each is on."""

    time_s: Values
    xy: Points
    lines: Values
    points: Mapping[str, Points] = {}


def on_one_clock(name: str, animals: Mapping[str, Samples]) -> tuple[Values, dict[str, Points]]:
    """All the times, from 0, and each animal's position at each of them or NaN."""
    times = np.unique(np.concatenate([own.time_s for own in animals.values()]))
    paths = {}
    for animal, own in animals.items():
        if len(wrong := np.flatnonzero(~(np.diff(own.time_s, prepend=-np.inf) > 0))):
            raise UsageError(
                f"{name}, line {own.lines[wrong[0]]}: the time is missing or does not rise. "
                "Sort the rows, or tell several tracks apart by a column called track or animal."
            )
        paths[animal] = np.full((len(times), 2), np.nan)
        paths[animal][np.searchsorted(times, own.time_s)] = own.xy
        paths[animal][np.isnan(paths[animal]).any(axis=1)] = np.nan
    return times - times[0], paths


def points_on_one_clock(animals: Mapping[str, Samples]) -> dict[str, dict[str, Points]]:
    """The body points, with the rows that `on_one_clock` gives the paths."""
    times = np.unique(np.concatenate([own.time_s for own in animals.values()]))
    points: dict[str, dict[str, Points]] = {animal: {} for animal in animals}
    for animal, own in animals.items():
        for name, xy in own.points.items():
            points[animal][name] = placed = np.full((len(times), 2), np.nan)
            placed[np.searchsorted(times, own.time_s)] = xy
            placed[np.isnan(placed).any(axis=1) | (placed == 0).all(axis=1)] = np.nan  # 0,0 is a tool's "not seen"
    return points
