"""What is known before the scene is learnt: where to look, for how many animals, and what the user says of them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import cv2
import numpy as np

from arenatrack.model.arrays import Image
from arenatrack.model.errors import NothingFoundError
from arenatrack.model.regions import Region
from arenatrack.model.setup import ExpectedAnimal, Floor
from arenatrack.model.teaching import Pointer, Teaching
from arenatrack.model.track import Polarity
from arenatrack.vision.blobs import window_around

# An animal that rears or climbs has its centre up to this many body lengths beyond the floor.
LEAN_BODIES = 0.5
# A hand holds an animal over the arena for at most this long. Longer, it is a shadow or a splash that seems to.
LONGEST_HELD_S = 4.0
# Of a well, the floor is found. Its water stands up the wall, which shows for this share of the floor's size.
_WALL_SHARE = 0.2


@dataclass(frozen=True)
class Hints:
    """What the user says about the animals. Whatever is None is learnt.

    `level_grey` is a shade that only they pass, in the recording's own units. `pointers` has one for each animal.
    """

    polarity: Polarity | None = None
    threshold_grey: float | None = None
    body_length_px: float | None = None
    level_grey: float | None = None
    pointers: Sequence[Pointer] = ()
    teaching: Teaching | None = None
    ignored: Sequence[Region] = ()
    wants_body_points: bool = False
    # One is put in after another, and the arena is empty in between.
    has_trials: bool = False


@dataclass(frozen=True)
class Constraints:
    """Each of `arenas` holds up to `animals_each`, and nothing outside them counts.

    `guessed_arenas`, smallest first, are outlines that the animals may or may not keep within.
    With `leans_out`, a body also counts where it reaches up the wall. `in_water` none lies dead still.
    `is_arena_open` says that the user has named neither the arena nor its shape.
    `floor` is the arena of the result, if that is settled already. `expected` is the animal of a set-up.
    """

    arenas: Sequence[Region]
    animals_each: int = 1
    hints: Hints = field(default_factory=Hints)
    guessed_arenas: Sequence[Region] = ()
    leans_out: bool = False
    in_water: bool = False
    is_arena_open: bool = False
    floor: Floor | None = None
    expected: ExpectedAnimal | None = None

    def wall_px(self, body_length_px: float) -> float:
        """How far beyond its arena an animal counts."""
        if not self.leans_out:
            return 0.0
        wall_px = _WALL_SHARE * math.sqrt(self.arenas[0].area_px2) if len(self.arenas) > 1 else 0
        return max(LEAN_BODIES * body_length_px, wall_px)

    @property
    def animals(self) -> int:
        return len(self.arenas) * self.animals_each


def number_pixels(arenas: Sequence[Region], shape: tuple[int, ...], step: int) -> Image:
    """For a picture of this shape reduced by `step`: each pixel's arena, from 0, or -1 outside them all."""
    numbers = np.full(shape[:2], -1, np.int16)
    for number, arena in enumerate(arenas):
        left, top, right, bottom = arena.bounds
        rows, columns = window_around((left, top, right - left, bottom - top), 2, shape)
        window = numbers[rows, columns] if min(rows.stop, columns.stop) > 0 else numbers[:0]
        if not window.size or not (mask := arena.mask(window.shape, (columns.start, rows.start))).any():
            name = "The arena" if arena.name == "arena" else f"The region {arena.name}"
            raise NothingFoundError(f"{name} lies outside the picture. Draw it on this recording.")
        window[mask > 0] = number
    return numbers[step // 2 :: step, step // 2 :: step][: shape[0] // step, : shape[1] // step].copy()


def is_ignored(regions: Sequence[Region], shape: tuple[int, ...], step: int) -> Image:
    """For a picture of this shape reduced by `step`."""
    inside = np.zeros((shape[0] // step, shape[1] // step), bool)
    for region in regions:
        inside |= region.mask(shape)[step // 2 :: step, step // 2 :: step][: len(inside), : inside.shape[1]] > 0
    return inside


def widen(numbers: Image, reach_px: float) -> Image:
    """Give each pixel within reach of an arena to the nearest one."""
    is_outside = (numbers < 0).view(np.uint8)
    if not is_outside.any():
        return numbers
    distance, nearest = cv2.distanceTransformWithLabels(
        is_outside, cv2.DIST_L2, cv2.DIST_MASK_3, labelType=cv2.DIST_LABEL_PIXEL
    )
    return np.where(distance <= reach_px, np.r_[np.int16(-1), numbers[numbers >= 0]][nearest], np.int16(-1))
