"""What every reader of another tool's tracks is told, and what it gives back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from arenatrack.model.arrays import Points, Values
from arenatrack.model.errors import UsageError


@dataclass(frozen=True)
class ForeignTracks:
    """One recording's paths by animal, in the file's own coordinates and times; in centimetres if it has real units."""

    name: str
    time_s: Values
    paths: dict[str, Points]
    unit: Literal["cm", "px"]
    y_is_up: bool = False
    warnings: list[str] = field(default_factory=list)
    # By animal, its other body points by name.
    points: dict[str, dict[str, Points]] = field(default_factory=dict)
    # Sets of tracks that a tracker has numbered. Each may be one animal that was lost and found again.
    fragments: Sequence[Sequence[str]] = ()
    # Of a pose file: the points whose mean stands for the animal.
    body_parts: Sequence[str] = ()


@dataclass(frozen=True)
class Wishes:
    """What the user has said of the file. `columns` gives the header of x, y, time, frame, animal or track."""

    interval_s: float | None = None
    body_part: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    animal: str | None = None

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


def on_one_clock(name: str, animals: Mapping[str, Samples]) -> ForeignTracks:
    """In pixels, with a row for each time that any animal has."""
    times = np.unique(np.concatenate([own.time_s for own in animals.values()]))
    paths, points = {}, {}
    for animal, own in animals.items():
        if len(wrong := np.flatnonzero(~(np.diff(own.time_s, prepend=-np.inf) > 0))):
            raise UsageError(
                f"{name}, line {own.lines[wrong[0]]}: the time is missing or does not rise. Sort the rows. "
                "If they are of several animals or recordings, name that column, as in --columns animal=Fish."
            )
        rows = np.searchsorted(times, own.time_s)
        paths[animal] = _placed(own.xy, rows, len(times))
        points[animal] = {part: _placed(without_origin(xy), rows, len(times)) for part, xy in own.points.items()}
    return ForeignTracks(name, times, paths, "px", points=points)


def without_origin(xy: Points) -> Points:
    """For a body point, 0,0 is a tool's "not seen"."""
    return np.where((xy == 0).all(axis=1)[:, None], np.nan, xy)


def _placed(xy: Points, rows: Values, count: int) -> Points:
    placed = np.full((count, 2), np.nan)
    placed[rows] = xy
    placed[np.isnan(placed).any(axis=1)] = np.nan
    return placed
