"""One animal's position in every frame."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Literal

import numpy as np

from arenatrack.model.arrays import Points, Values

# A mixed animal is darker than the floor in some parts and lighter in others.
Polarity = Literal["dark", "light", "mixed"]
# The names of two body points. The tail is its base.
NOSE, TAIL = "nose", "tail"


class State(IntEnum):
    """What is known of an animal in a frame. Result folders store these numbers: never change one."""

    SEEN = 0
    INTERPOLATED = 1
    CORRECTED = 2
    HIDDEN = 3
    LOST = 4
    ABSENT = 5


@dataclass(frozen=True)
class Appearance:
    """What the animal looks like. Grey levels are on a scale of 0 to 255."""

    polarity: Polarity
    level_grey: float
    contrast_grey: float
    threshold_grey: float
    body_length_px: float
    body_width_px: float
    body_area_px2: float

    @classmethod
    def of_label(cls, length_px: float, width_px: float, area_px2: float, grey: float = 0) -> "Appearance":
        """Of an animal that is known by its mark or tag. Stored results tell it by its lack of a threshold."""
        return cls("light", grey, grey, 0, length_px, width_px, area_px2)

    @property
    def is_by_label(self) -> bool:
        return not self.threshold_grey

    @property
    def sign(self) -> int:
        return sign_of(self.polarity)


def sign_of(polarity: Polarity) -> int:
    """The sign of animal minus background, or 0 if it has both."""
    return {"light": 1, "dark": -1, "mixed": 0}[polarity]


@dataclass(frozen=True)
class Track:
    """Arrays with one entry a frame. `xy_px` is NaN where there is no position."""

    animal: str
    time_s: Values
    xy_px: Points
    state: Values
    doubtful: Values
    appearance: Appearance | None = None
    # Whether the animal was seen to be put in, as opposed to being there when the clip begins.
    release_seen: bool = False
    # Body points by name, relative to `xy_px`, so that they move with it. NaN where one is not known.
    offsets_px: Mapping[str, Points] = field(default_factory=dict, repr=False)
    # 1 - width / length of the body: 0 for a ball, and near 1 for a line.
    elongation: Values | None = field(default=None, repr=False)

    def point_px(self, name: str) -> Points:
        """All NaN if the track has no such body point."""
        return np.asarray(self.xy_px + self.offsets_px.get(name, np.nan))

    @property
    def size_px(self) -> float:
        """The body's length, or in another tool's track the usual distance from nose to tail. 0 without either."""
        lengths_px = np.hypot(*(self.point_px(NOSE) - self.point_px(TAIL)).T) if not self.appearance else np.empty(0)
        return float(np.nanmedian(lengths_px)) if np.isfinite(lengths_px).any() else self.body_length_px

    @property
    def located(self) -> Values:
        return np.asarray(~np.isnan(self.xy_px[:, 0]))

    @property
    def span(self) -> tuple[int, int]:
        """The first and last frame in which the animal is in the arena; (0, -1) if it never is."""
        present = np.flatnonzero(self.state != State.ABSENT)
        return (int(present[0]), int(present[-1])) if len(present) else (0, -1)

    @property
    def body_length_px(self) -> float:
        return self.appearance.body_length_px if self.appearance else 0.0


def runs_of(flags: Values) -> list[tuple[int, int]]:
    """Start and stop (one past the end) of each run of true values."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], np.asarray(flags, np.int8), [0]])))
    return list(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True))


def usual_interval_s(time_s: Values) -> float:
    return float(np.median(np.diff(time_s))) if len(time_s) > 1 else 1.0


def track_through(animal: str, time_s: Values, xy_px: Points, appearance: Appearance | None = None) -> Track:
    """A track that is seen wherever it has a position, and lost elsewhere."""
    lost = np.isnan(xy_px[:, 0])
    return Track(animal, time_s, xy_px, np.where(lost, State.LOST, State.SEEN).astype(np.uint8), lost, appearance)


def absent_track(animal: str, time_s: Values) -> Track:
    count = len(time_s)
    state = np.full(count, State.ABSENT, np.uint8)
    return Track(animal, time_s, np.full((count, 2), np.nan), state, np.zeros(count, bool))


def find_pauses(time_s: Values) -> Values:
    """The frames with which a recording goes on after a pause: over 5 s, and over ten of its usual intervals."""
    return np.flatnonzero(np.diff(time_s) > max(5, 10 * usual_interval_s(time_s))) + 1
