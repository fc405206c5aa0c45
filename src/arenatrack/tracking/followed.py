"""What tracking hands to an assay."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from arenatrack.model.arrays import Image, Points
from arenatrack.model.doubt import Doubt
from arenatrack.model.errors import NothingFoundError, Rejected
from arenatrack.model.evidence import Candidates, Evidence
from arenatrack.model.parts import Trial
from arenatrack.model.regions import Region
from arenatrack.model.setup import Floor
from arenatrack.model.teaching import Teaching
from arenatrack.model.track import Track


def no_animal(rejected: Sequence[Rejected] = (), arenas: Sequence[Region] = ()) -> NothingFoundError:
    """`rejected` are the things that were tried as the animal, likeliest first."""
    why = "Nothing in the arena stands out or moves."
    if rejected:
        likeliest = rejected[0]
        why = f"The likeliest thing is {likeliest.polarity} and {likeliest.length_px:.0f} px long. {likeliest.reason}"
    remedy = "If there is an animal, point at it with --animal-at, or give --arena, --polarity or --body-length-px."
    return NothingFoundError(f"No animal was found. {why} {remedy}", rejected, arenas)


@dataclass(frozen=True)
class Followed:
    """Tracks and arenas are in the pixels of the background. `camera_shift_px` leads from there to each frame's own.

    `unmoving` names the animals that may have been recognised by their look alone.
    `scene` describes the chosen hypothesis and the runner-up.
    `close_calls` are the frames in which two unmarked animals could as well have been exchanged.
    `teaching` has the looks of the animals that the user pointed at.
    In water, `handled` has the first and last frame of each time that a hand moves the animal, and `cover_px` is
    the centre of a visible thing at which the swim ends. The rest is as in `Observation`.
    """

    tracks: list[Track]
    floor: Floor
    pictures: dict[str, Image]
    stills: dict[int, Image]
    evidence: Evidence | None = None
    doubts: list[Doubt] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    camera_shift_px: Points | None = None
    close_calls: list[int] = field(default_factory=list)
    candidates: list[Candidates] = field(default_factory=list)
    # Of unmarked animals. `background` is the scene without them.
    scene: dict[str, Any] | None = None
    teaching: Teaching | None = None
    background: Image | None = None
    unmoving: list[str] = field(default_factory=list)
    # Of a swimmer.
    handled: list[tuple[int, int]] = field(default_factory=list)
    cover_px: tuple[float, float] | None = None
    # Of one unmarked animal: each time that one is put in.
    trials: list[Trial] = field(default_factory=list)
    # Of marks and tags.
    colours: dict[str, str] = field(default_factory=dict)
    tag_px: float | None = None
    tag_kind: str | None = None

    @property
    def arenas(self) -> list[Region]:
        return list(self.floor.arenas)
