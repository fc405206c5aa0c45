"""The parts into which a recording is divided: a box of the picture for each apparatus, and frames for each trial."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import PurePath, PureWindowsPath
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from arenatrack.model.arrays import Points
from arenatrack.model.regions import Polygon
from arenatrack.model.track import Appearance


class Box(NamedTuple):
    """Whole pixels. `right` and `bottom` are the first beyond it."""

    left: int
    top: int
    right: int
    bottom: int

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.top, self.bottom), slice(self.left, self.right)

    @property
    def to_picture(self) -> Points:
        """The 2x3 map from its own pixels to those of the whole picture."""
        return np.array([(1.0, 0, self.left), (0, 1, self.top)])

    @property
    def from_picture(self) -> Points:
        return np.array([(1.0, 0, -self.left), (0, 1, -self.top)])

    def holds(self, x_px: float, y_px: float) -> bool:
        return self.left <= x_px + 0.5 < self.right and self.top <= y_px + 0.5 < self.bottom

    def as_arena(self, name: str = "arena") -> Polygon:
        """What stands for an arena that was not found, as the whole frame does in a picture of one apparatus."""
        corners = Polygon.rectangle(name, *(edge - 0.5 for edge in self)).outlines()[0]
        return Polygon.through(name, corners, shape="frame")


@dataclass(frozen=True)
class Trial:
    """The frames of one animal's visit, with a little before and after it.

    `cut_by` says what shows that it begins here: a hand, a gap in the track, or the user.
    The rest is what a recording of this trial alone would have in its track and its details.
    """

    first: int
    last: int
    cut_by: Literal["hand", "gap", "user"]
    appearance: Appearance | None = None
    release_seen: bool = False
    cover_px: tuple[float, float] | None = None
    # False if the animal vanishes before the recording's end with no hand near it.
    removal_seen: bool = True
    # The first and last frame to which a correction may extend it. Only a trial that has been cut out has them.
    room: tuple[int, int] | None = None

    @property
    def frames(self) -> slice:
        return slice(self.first, self.last + 1)

    @classmethod
    def from_description(cls, description: Mapping[str, Any]) -> Self:
        appearance = description["appearance"] and Appearance(**description["appearance"])
        return cls(**{**description, "appearance": appearance})


class TrialTime(NamedTuple):
    """A line of the user's table. Without a name it is for any recording, or for any arena."""

    start_s: float
    end_s: float
    recording: str = ""
    arena: str = ""

    def is_of(self, file: PurePath) -> bool:
        """The table may name the file with or without its extension and its folders."""
        folders = file.parent.parts
        ways = [(*folders[start:], name) for start in range(len(folders) + 1) for name in (file.name, file.stem)]
        named = "_".join(PureWindowsPath(self.recording).parts).casefold()
        return named in ("", *("_".join(way).casefold() for way in ways))


def borders_between(trials: Sequence[Trial]) -> list[int]:
    """The frames midway between each trial and the next."""
    return [(earlier.last + later.first + 1) // 2 for earlier, later in pairwise(trials)]


def nearest_trial(frame: float, trials: Sequence[Trial]) -> int:
    """Its number, from 0."""
    return bisect_right(borders_between(trials), frame)
