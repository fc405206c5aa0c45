"""What tracking hands to an assay."""

from dataclasses import dataclass, field
from typing import Any

from arenatrack.model.arrays import Image, Points
from arenatrack.model.regions import Region
from arenatrack.model.track import Track

NO_ANIMAL = (
    "No animal was found: nothing in the arena looks and moves as one. If there is one, check the arena with "
    "find-arena, or give --arena, --polarity or --body-length-px."
)


@dataclass(frozen=True)
class Followed:
    """Tracks and arenas are in the pixels of the background. `camera_shift_px` leads from there to each frame's own.

    `unmoving` names the animals that may have been recognised by their look alone.
    `scene` describes the chosen reading of the scene and the runner-up.
    In water, `handled` has the first and last frame of each time that a hand moves the animal, and `cover_px` is
    the centre of a visible thing at which the swim ends.
    """

    tracks: list[Track]
    arenas: list[Region]
    pictures: dict[str, Image]
    warnings: list[str] = field(default_factory=list)
    unmoving: list[str] = field(default_factory=list)
    scene: dict[str, Any] | None = None
    camera_shift_px: Points | None = None
    handled: list[tuple[int, int]] = field(default_factory=list)
    cover_px: tuple[float, float] | None = None
