"""The sample at the size that suits one body size, and under one light."""

import math
from functools import cached_property

from arenatrack.model.arrays import Image
from arenatrack.model.look import Look
from arenatrack.tracking.constraints import Constraints, is_ignored, number_pixels, widen
from arenatrack.tracking.sample import Sample
from arenatrack.vision.edges import halve_to, step_for
from arenatrack.vision.illumination import Illumination
from arenatrack.vision.projection import project_median, project_rank

# Pictures are reduced until a body is at most this wide, which still places it to a hundredth of its length.
_BODY_WIDTH_PX = 18
# A swim is timed from the first gap between hand and animal, which needs finer pixels.
_SWIMMER_WIDTH_PX = 28
# Large pictures are reduced further, down to this size or to a body of this width.
_LARGE_PX, _LEAST_BODY_WIDTH_PX = 1500, 4
# The floor must show at a pixel in this share of the frames, and in two, as one alone may be a glint or a glove.
_BARE_SHARE = 0.05
# In a sample of no more than so many frames, one must do.
_FEWEST_FOR_TWO = 4
# What has the animal's shade in this share of the frames is a flag, a glint, a rim or a cable's fixed end.
_RESTLESS_SHARE = 0.12
# A huddle is taken to be of at most this many animals.
_HUDDLE = 3
# Until the body's size is known, it may be this share of the picture's side.
_UNKNOWN_SHARE = 0.25
# A search has up to a dozen workspaces. Those with no more pixels than this stay in memory while not in use.
_KEPT_PIXELS = 8_000_000


def step_for_look(look: Look, shape: tuple[int, ...], constraints: Constraints) -> int:
    step = step_for(look.width_px, _SWIMMER_WIDTH_PX if constraints.in_water else _BODY_WIDTH_PX)
    while max(shape) / step > _LARGE_PX and look.width_px / step >= 2 * _LEAST_BODY_WIDTH_PX:
        step *= 2
    return step


def largest_object_px(look: Look, constraints: Constraints) -> float:
    """Anything far larger than this is light or shadow."""
    return look.length_px * math.sqrt(min(constraints.animals_each, _HUDDLE))


class Workspace:
    """All its pictures are reduced by `step`. Shadows and lamps that are far larger than `object_px` are undone.

    `object_px` is None while the body's size is not known.
    """

    def __init__(self, sample: Sample, constraints: Constraints, step: int, object_px: float | None) -> None:
        self.sample = sample
        self.constraints = constraints
        self.step = step
        self.noise_grey = sample.noise_at(step)
        rough = halve_to(sample.median, step)
        self._illumination = Illumination(rough, object_px / step if object_px else _UNKNOWN_SHARE * max(rough.shape))
        self._images: list[Image] = []
        self._laters: dict[int, Image] = {}
        self._ranks: dict[int, Image] = {}
        self.median = rough if self._level_images() else project_median(self._images)
        numbers = number_pixels(constraints.arenas, sample.median.shape, step)
        self.arena_numbers = (
            widen(numbers, constraints.wall_px(object_px or 0) / step) if constraints.leans_out else numbers
        )
        self.arena_numbers[is_ignored(constraints.hints.ignored, sample.median.shape, step)] = -1
        # The shade that the user says only the animals pass, in the sample's own levels.
        self.level_grey: float | None = None
        if constraints.hints.level_grey is not None and sample.channel == "luma":
            self.level_grey = sample.levels.to_byte(constraints.hints.level_grey)

    @property
    def images(self) -> list[Image]:
        if not self._images:
            self._level_images()
        return self._images

    def _level_images(self) -> bool:
        """Returns whether the light is even in all of them."""
        is_even = True
        for image in self.sample.images_at(self.step):
            light = self._illumination.measure(image)  # four times the picture's size, so it is not kept
            self._images.append(light.undo(image))
            is_even &= light.correction is None
        return is_even

    def set_aside(self) -> None:
        """Let go of its frames, if they take much memory. They are made again when they are needed."""
        if self.median.size * len(self._images) > _KEPT_PIXELS:
            self._images = []
            self._laters = {}
            self._ranks = {}

    def level(self, image: Image) -> Image:
        """A whole frame as one of its own."""
        image = halve_to(image, self.step)
        return self._illumination.measure(image).undo(image)

    def later(self, burst: int) -> Image:
        """The burst's second frame, under the light that was measured in its first."""
        if burst not in self._laters:
            light = self._illumination.measure(self.sample.images_at(self.step)[burst])
            self._laters[burst] = light.undo(halve_to(self.sample.laters[burst], self.step))
        return self._laters[burst]

    def _ranked(self, rank: int) -> Image:
        if rank not in self._ranks:
            self._ranks[rank] = project_rank(self.images, rank)
        return self._ranks[rank]

    @cached_property
    def is_outside(self) -> Image:
        return self.arena_numbers < 0

    def barest(self, sign: int) -> Image:
        """Each pixel at nearly its least like the animal."""
        from_end = min(max(int(_BARE_SHARE * len(self.images)), 1), (len(self.images) - 1) // _FEWEST_FOR_TWO)
        return self._ranked(from_end if sign > 0 else len(self.images) - 1 - from_end)

    def restless(self, sign: int) -> Image:
        """Each pixel at nearly its most like the animal. Against this only what roams stands out."""
        from_end = math.ceil(_RESTLESS_SHARE * (len(self.images) - 1))
        return self._ranked(len(self.images) - 1 - from_end if sign > 0 else from_end)
