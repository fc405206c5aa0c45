"""Reasons not to trust a result, and the verdict that they add up to."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from arenatrack.model.arrays import Values
from arenatrack.model.track import runs_of

Verdict = Literal["failed", "doubtful", "sound"]
WORST_FIRST: tuple[Verdict, ...] = get_args(Verdict)
# The first and last frame of each.
Spells = tuple[tuple[int, int], ...]

# A fault in under this share of the frames changes no measure by more than its own error.
NOTICEABLE_SHARE = 0.005
# From this share it changes the measures by as much as a small effect would.
TELLING_SHARE = 0.05

REVIEW = "Review Track in Fiji, or the review command"


@dataclass(frozen=True)
class Doubt:
    """`cause` says what was noticed and what is likely behind it, and `remedy` is the one action that would mend it.

    Without an `animal` it concerns them all, and without `frames` the whole recording.
    `is_fatal` says that the measures are wrong for the most part, and not only that they may be.
    """

    kind: str
    cause: str
    remedy: str
    animal: str | None = None
    frames: Spells = ()
    is_fatal: bool = False

    @classmethod
    def from_warning(cls, kind: str, warning: str) -> "Doubt":
        """For a warning whose last sentence is the remedy."""
        cause, stop, remedy = warning.rpartition(". ")
        return cls(kind, cause + ".", remedy) if stop else cls(kind, warning, "")

    @property
    def text(self) -> str:
        return f"{self.cause} {self.remedy}".strip()

    def concerns(self, animal: str) -> bool:
        return self.animal in (None, animal)

    def covers(self, frame_count: int) -> Values:
        """Whether each frame is among those that it names."""
        is_named = np.zeros(frame_count, bool)
        for first, last in self.frames:
            is_named[first : last + 1] = True
        return is_named


def spells_of(flags: Values, first_frame: int = 0) -> Spells:
    return tuple((first_frame + start, first_frame + stop - 1) for start, stop in runs_of(flags))


def verdict_on(doubts: Iterable[Doubt]) -> Verdict:
    fatal = [doubt.is_fatal for doubt in doubts]
    return "failed" if any(fatal) else "doubtful" if fatal else "sound"
