"""What every detector needs to know of a frame: its light, the camera's place, and whether a hand is in view."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from arenatrack.model.arrays import Image
from arenatrack.model.detection import Detection
from arenatrack.recordings.base import Frame, Picture, VideoLevels, to_channel
from arenatrack.tracking.sample import Sample
from arenatrack.vision.bands import without_bands
from arenatrack.vision.blobs import EVERYWHERE, Window, window_around
from arenatrack.vision.camera_shift import NO_SHIFT, Shift, ShiftMeter
from arenatrack.vision.edges import halve_to
from arenatrack.vision.hand import HandFinder
from arenatrack.vision.illumination import Illumination, Light

# A frame is examined at least this often, and whenever a lone animal changes. No hand comes and goes within it.
LOOK_AROUND_S = 0.5
# A first glimpse takes one pixel in so many each way.
_GLIMPSE_STEP = 4
# A frame is quiet if no more than this many times the animals' area, for limbs and shadows, changes by this much.
_QUIET_BODIES, _QUIET_GREY = 2.5, 10
# A change of light by more than this share must be allowed for at once. On a black floor that share is less than
# the animals themselves change, so it must also be this many grey levels.
_MARKED, _LEAST_MARKED_GREY = 0.04, 1
# It is measured on about so many rows of pixels.
_BRIGHTNESS_ROWS = 32


@dataclass(frozen=True)
class Conditions:
    """`shift_px` is in the recording's pixels. `hand` is a small mask that spans the whole picture."""

    light: Light
    shift_px: Shift = NO_SHIFT
    hand: Image | None = None

    @property
    def is_calm(self) -> bool:
        return self.hand is None and not self.light.is_blank

    @property
    def has_usual_light(self) -> bool:
        return self.light.gain == 1 and self.light.correction is None


class Watcher:
    """Compares frames with `background`, which is reduced by `step`. Nothing up to `object_px` long is light.

    `animals_px2` is the area that the animals cover together.
    """

    def __init__(
        self,
        sample: Sample,
        background: Image,
        step: int,
        object_px: float,
        hand_finder: HandFinder,
        animals_px2: float,
    ) -> None:
        self.step = step
        self.background = background
        self.levels = sample.levels
        self._channel = sample.channel
        self.camera_moves = sample.camera_moves
        self._is_banded = sample.is_banded
        self._size_px = sample.median.shape[::-1]
        self._illumination = Illumination(background, object_px / step)
        self._shift_meter = ShiftMeter(background) if sample.camera_moves else None
        self._hand_finder = hand_finder
        self._glimpse = background[::_GLIMPSE_STEP, ::_GLIMPSE_STEP].astype(np.int16)
        self._quiet_count = _QUIET_BODIES * animals_px2 / (step * _GLIMPSE_STEP) ** 2

    @property
    def examines_all(self) -> bool:
        """Whether no frame's conditions hold for the next."""
        return self.camera_moves or self._is_banded

    def examine(self, frame: Frame) -> tuple[Conditions, Image]:
        """The conditions, and the reduced frame with the camera's shift and the change of light undone."""
        image, shift = self.reduce(frame), NO_SHIFT
        if self._shift_meter:
            overall = self._illumination.measure_overall(image)
            shift = self._shift_meter.measure(overall.undo(image))
            image = self._shift_meter.undo(image, shift, cv2.convertScaleAbs(self.background, alpha=overall.gain))
        shift_px = shift[0] * self.step, shift[1] * self.step
        if self._is_banded:
            image = without_bands(image, self.background)
        if self._is_quiet(image):
            return Conditions(Light(), shift_px), image
        light = self._illumination.measure(image)
        hand = self._hand_finder.find(image) if not light.is_blank else None
        return Conditions(light, shift_px, hand), light.undo(image)

    def has_light_changed(self, steady: Picture, window: Window) -> bool:
        """For a large window of a frame that was steadied by earlier conditions."""
        background = self.background[window]
        step = max(len(background) // _BRIGHTNESS_ROWS, 1)
        usual = cv2.mean(background[::step, ::step])[0]
        brightness = cv2.mean(steady[::step, ::step])[0]
        return abs(brightness - usual) > max(_MARKED * usual, _LEAST_MARKED_GREY)

    def _is_quiet(self, image: Image) -> bool:
        """Whether nothing but the animals differs from the background, which is quick to tell."""
        changes = np.abs(image[::_GLIMPSE_STEP, ::_GLIMPSE_STEP] - self._glimpse)
        return bool(np.count_nonzero(changes > _QUIET_GREY) <= self._quiet_count)

    def steady(self, frame: Frame, conditions: Conditions, window: Window = EVERYWHERE) -> Image:
        """A window of the reduced frame, as `examine` would give it if the conditions had not changed.

        It is only for a fixed camera under even light. One that moves may do so at any frame.
        """
        return conditions.light.undo(self.reduce(frame, window), window)

    def reduce(self, frame: Frame, window: Window = EVERYWHERE) -> Image:
        """A window of the frame, as small and as grey as the background."""
        rows, columns = window
        step = self.step
        part = (
            slice(rows.start * step, rows.stop and rows.stop * step),
            slice(columns.start * step, columns.stop and columns.stop * step),
        )
        if isinstance(frame.picture, VideoLevels):  # stretching costs more than halving, so it comes last
            return VideoLevels.stretch(halve_to(frame.picture.plane[part], step))
        image = halve_to(self.levels.to_bytes(frame.picture[part]), step)
        return image if image.ndim == 2 else to_channel(image, self._channel)

    def hand_box_px(self, hand: Image) -> list[int]:
        left, top, width, height = cv2.boundingRect(hand)
        scale = np.divide(self._size_px, hand.shape[::-1])
        return [math.ceil(edge) for edge in np.multiply([(left, top), (left + width, top + height)], scale).ravel()]

    def is_touching(self, hand: Image, detection: Detection) -> bool:
        x = (detection.x_px + 0.5) * hand.shape[1] / self._size_px[0] - 0.5
        y = (detection.y_px + 0.5) * hand.shape[0] / self._size_px[1] - 0.5
        return bool(hand[window_around((x, y, 0, 0), 1, hand.shape)].any())
