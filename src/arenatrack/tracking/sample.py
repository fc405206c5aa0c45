"""A bounded sample of frames, from which everything about the scene is learnt."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import cv2
import numpy as np

from arenatrack.model.arrays import Channel, Image
from arenatrack.model.doubt import Doubt
from arenatrack.model.doubt_kinds import CAMERA
from arenatrack.model.track import usual_interval_s
from arenatrack.recordings.base import Burst, Recording
from arenatrack.vision.bands import has_bands, without_bands
from arenatrack.vision.blobs import Window
from arenatrack.vision.camera_shift import PLAIN_SHIFT_PX, ShiftMeter
from arenatrack.vision.edges import halve_to
from arenatrack.vision.floor import find_content
from arenatrack.vision.illumination import Illumination
from arenatrack.vision.levels import Levels
from arenatrack.vision.projection import project_extreme, project_median

# Enough for a steady median, and to catch an animal that is away from its place for a tenth of the time.
BURSTS = 32
# Enough for a background and for a check of the look, where a set-up says what to look for.
FEW_BURSTS = 16
# Large frames get fewer bursts, to bound the memory.
_BUDGET_PIXELS = 70_000_000
_FEWEST_BURSTS = 6
# Long enough for a walking animal to move visibly, and short enough for it to overlap its last place.
_BURST_S = 0.07
_LONGEST_GAP_FRAMES = 4
# A frame with under this share of the brightest one's light is not taken as the measure of the others.
_DIM_SHARE = 0.15
# Whether the camera moves or the light has bands is tested on about so many frames.
_TESTED_FRAMES = 12
# Light is coloured if one of red, green and blue has under this share of another.
_COLOURED_SHARE = 0.5
# Lamps of another colour show as a change in brightness of at least this factor.
_LAMP_CHANGE = 1.5
_COLOUR_CHECKS = 12
# The composite picture shows every so many frames of the sample.
_COMPOSITE_EVERY = 3
# Noise is measured on about so many rows of pixels.
_NOISE_ROWS = 40
# In standard deviations: the mean of the smaller half of the differences between two normal values.
_SMALLER_HALF_MEAN = 0.46


@dataclass(frozen=True)
class Sample:
    """8-bit frames, brought to one brightness and to one place of the camera, and their median.

    `laters` has the second frame of each burst. `light_range` is how many times brighter the brightest
    frame was than the dimmest. `shifts_px` has, by frame, how far a camera that moves was from its usual place.
    `is_banded` says that bands of light roll through the recording. They are taken out of these frames.
    One that `is_sparse` has too few bursts to search the scene in. Colour marks need the frames `in_colour` too.
    """

    frames: list[int]
    images: list[Image]
    laters: list[Image]
    median: Image
    levels: Levels
    channel: Channel
    interval_s: float
    light_range: float
    camera_moves: bool
    shifts_px: dict[int, float] = field(default_factory=dict, repr=False)
    is_banded: bool = False
    is_sparse: bool = False
    in_colour: dict[int, Image] = field(default_factory=dict, repr=False)
    _reduced: dict[int, list[Image]] = field(default_factory=dict, repr=False)

    def images_at(self, step: int) -> list[Image]:
        """The images reduced by a power of two."""
        if step > 1 and step not in self._reduced:
            self._reduced[step] = [halve_to(image, 2) for image in self.images_at(step // 2)]
        return self._reduced.get(step, self.images)

    @property
    def doubts(self) -> list[Doubt]:
        """For the published methods, which do not follow the camera."""
        cause = "The camera moved during the recording, so the arena and zones are off for part of it."
        remedy = "Leave out --method, as the default one follows the shift."
        return [Doubt(CAMERA, cause, remedy)] if self.camera_moves else []

    @property
    def stills(self) -> dict[int, Image]:
        return dict(zip(self.frames, self.images, strict=True))

    @cached_property
    def content(self) -> Window:
        return find_content(self.median)

    def composite(self, *, is_light: bool) -> Image:
        """Light or dark animals at moments from the whole recording, in one picture."""
        return project_extreme(self.images[::_COMPOSITE_EVERY], "max" if is_light else "min")

    def noise_at(self, step: int) -> float:
        """The standard deviation of a still pixel of the reduced images, in grey levels."""
        rows, columns = self.content_at(step)
        thin = max((rows.stop - rows.start) // _NOISE_ROWS, 1)
        window = slice(rows.start, rows.stop, thin), slice(columns.start, columns.stop, thin)
        pictures = np.array([image[window] for image in self.images_at(step)], np.int16)
        if len(pictures) < 2 or not pictures.size:
            return 0.0
        # The smaller half of the differences holds no animal.
        differences = np.abs(np.diff(pictures, axis=0)).ravel()
        return float(
            np.partition(differences, len(differences) // 2)[: len(differences) // 2 + 1].mean() / _SMALLER_HALF_MEAN
        )

    def content_at(self, step: int) -> Window:
        rows, columns = (slice(math.ceil(part.start / step), part.stop // step) for part in self.content)
        return rows, columns


def take_sample(recording: Recording, channel: Channel = "luma", bursts: int = BURSTS) -> Sample:
    count = max(min(bursts, _BUDGET_PIXELS // recording.image(0, channel).size), _FEWEST_BURSTS)
    gap = min(max(round(_BURST_S / _interval_s(recording)), 1), _LONGEST_GAP_FRAMES)
    sample = sample_from(recording, recording.bursts(count, gap, channel), channel)
    return replace(sample, is_sparse=bursts < BURSTS)


def _interval_s(recording: Recording) -> float:
    time_s = recording.times_s()
    return 1.0 if time_s is None else usual_interval_s(time_s)


def sample_from(recording: Recording, bursts: list[Burst], channel: Channel) -> Sample:
    levels = Levels.of([burst.image for burst in bursts])
    bursts = [Burst(burst.frame, levels.to_bytes(burst.image), levels.to_bytes(burst.later)) for burst in bursts]
    lights = np.array([cv2.mean(burst.image)[0] + 1 for burst in bursts])
    lit = np.flatnonzero(lights > _DIM_SHARE * lights.max())  # a recording may be dark for most of its length
    usual = bursts[lit[np.argsort(lights[lit])[len(lit) // 2]]].image
    bursts = _level_light(bursts, usual)
    median = project_median([burst.image for burst in bursts])
    camera_moves = _camera_moves(bursts, usual)
    shifts_px: dict[int, float] = {}
    if camera_moves:
        # The median of a shaking picture is blurred, so the frames are first brought onto one of themselves.
        median = project_median([burst.image for burst in _steady(bursts, usual, median)[0]])
        bursts, shifts_px = _steady(bursts, median, median)
        median = project_median([burst.image for burst in bursts])
    if is_banded := has_bands([burst.image for burst in bursts[:: len(bursts) // _TESTED_FRAMES + 1]], median):
        bursts = [Burst(b.frame, without_bands(b.image, median), without_bands(b.later, median)) for b in bursts]
        median = project_median([burst.image for burst in bursts])
    return Sample(
        [burst.frame for burst in bursts],
        [burst.image for burst in bursts],
        [burst.later for burst in bursts],
        median,
        levels,
        channel,
        _interval_s(recording),
        float(lights.max() / lights.min()),
        camera_moves,
        shifts_px,
        is_banded,
    )


def _level_light(bursts: list[Burst], usual: Image) -> list[Burst]:
    """Frames that show nothing are left out. Each of `bursts` is replaced in turn, so that none is held twice."""
    illumination = Illumination(usual, max(usual.shape))
    shown = []
    for number, burst in enumerate(bursts):
        light = illumination.measure_overall(burst.image)
        later_light = illumination.measure_overall(burst.later)
        if not light.is_blank:
            image = light.undo(burst.image)
            bursts[number] = Burst(burst.frame, image, image if later_light.is_blank else later_light.undo(burst.later))
            shown.append(bursts[number])
    return shown or bursts


def _camera_moves(bursts: list[Burst], usual: Image) -> bool:
    meter = ShiftMeter(usual)
    tested = [*bursts[:: max(len(bursts) // _TESTED_FRAMES, 1)], bursts[-1]]
    shifts_px = [math.hypot(*meter.measure(burst.image)) for burst in tested]
    # One slight shift alone may be a false alarm.
    return sum(map(bool, shifts_px)) > 1 or max(shifts_px) > PLAIN_SHIFT_PX


def _steady(bursts: list[Burst], reference: Image, fill: Image) -> tuple[list[Burst], dict[int, float]]:
    """The bursts in the reference's place, and by frame how far from it they were."""
    meter = ShiftMeter(reference)
    steady, shifts_px = [], {}
    for burst in bursts:
        shift = meter.measure(burst.image)
        later = meter.undo(burst.later, meter.measure(burst.later), fill)
        steady.append(Burst(burst.frame, meter.undo(burst.image, shift, fill), later))
        shifts_px[burst.frame] = math.hypot(*shift)
    return steady, shifts_px


def take_sample_in_any_light(recording: Recording, bursts: int = BURSTS) -> Sample:
    """Blue light leaves a ninth of itself in the luma. Under coloured light, use each pixel's brightest channel."""
    if _is_lit_in_colour(recording.image(0, "rgb")):
        return take_sample(recording, "brightest", bursts)
    sample = take_sample(recording, bursts=bursts)
    if sample.light_range > _LAMP_CHANGE and any(map(_is_lit_in_colour, recording.sample(_COLOUR_CHECKS, "rgb"))):
        return take_sample(recording, "brightest", bursts)
    return sample


def _is_lit_in_colour(rgb: Image) -> bool:
    means = np.array(cv2.mean(rgb)[:3])
    return bool(means.min() < _COLOURED_SHARE * means.max())
