"""What every detector needs to know of a frame: its light, the camera's place, and whether a hand is in view."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from arenatrack.model.arrays import Image
from arenatrack.model.detection import Detection
from arenatrack.recordings.base import Frame, VideoLevels, to_channel, whole
from arenatrack.tracking.scene.sample import Sample
from arenatrack.vision.blobs import EVERYWHERE, Window, window_around
from arenatrack.vision.camera_shift import NO_SHIFT, Shift, ShiftMeter, move_back
from arenatrack.vision.edges import halve_to
from arenatrack.vision.hand import HandFinder
from arenatrack.vision.illumination import Illumination, Light

# A frame is examined at least this often. A hand takes longer from the edge to an animal at the wall.
LOOK_AROUND_S = 0.2


@dataclass(frozen=True)
class Conditions:
    """`shift_px` is in the recording's pixels. `hand` is a small mask that spans the whole picture."""

    light: Light
    shift_px: Shift = NO_SHIFT
    hand: Image | None = None

    @property
    def is_calm(self) -> bool:
        return self.hand is None and not self.light.is_blank


class Watcher:
    """Compares frames with `background`, which is reduced by `step`. Nothing up to `object_px` long is light."""

    def __init__(
        self, sample: Sample, background: Image, step: int, object_px: float, hand_finder: HandFinder | None
    ) -> None:
        self.step = step
        self.background = background
        self.levels = sample.levels
        self.camera_moves = sample.camera_moves
        self.camera_shakes = sample.camera_shakes
        self._size_px = sample.median.shape[::-1]
        self._illumination = Illumination(background, object_px / step)
        self._shift_meter = ShiftMeter(background) if sample.camera_moves else None
        self._hand_finder = hand_finder

    def examine(self, frame: Frame) -> tuple[Conditions, Image]:
        """The conditions, and the reduced frame with the camera's shift and the change of light undone."""
        image, shift = self.reduce(frame), NO_SHIFT
        if self._shift_meter:
            overall = self._illumination.measure_overall(image)
            shift = self._shift_meter.measure(overall.undo(image))
            image = move_back(image, shift, cv2.convertScaleAbs(self.background, alpha=overall.gain))
        light = self._illumination.measure(image)
        hand = self._hand_finder.find(image) if self._hand_finder and not light.is_blank else None
        return Conditions(light, (shift[0] * self.step, shift[1] * self.step), hand), light.undo(image)

    def has_light_changed(self, steady: Image) -> bool:
        """For a whole frame that was steadied by earlier conditions."""
        return self._illumination.measure_overall(steady).is_marked

    def steady(self, frame: Frame, conditions: Conditions, window: Window = EVERYWHERE) -> Image:
        """A window of the reduced frame, as `examine` would give it if the conditions had not changed."""
        if conditions.shift_px == NO_SHIFT:
            return conditions.light.undo(self.reduce(frame, window), window)
        shift = conditions.shift_px[0] / self.step, conditions.shift_px[1] / self.step
        return conditions.light.undo(move_back(self.reduce(frame), shift)[window], window)

    def reduce(self, frame: Frame, window: Window = EVERYWHERE) -> Image:
        rows, columns = window
        step = self.step
        part = (
            slice(rows.start * step, rows.stop and rows.stop * step),
            slice(columns.start * step, columns.stop and columns.stop * step),
        )
        if isinstance(frame.picture, VideoLevels):  # stretching the levels is cheaper after reducing
            return whole(VideoLevels(halve_to(frame.picture.plane[part], step)))
        image = halve_to(self.levels.to_bytes(frame.picture[part]), step)
        return image if image.ndim == 2 else to_channel(image, "brightest")

    def hand_box_px(self, hand: Image) -> list[int]:
        left, top, width, height = cv2.boundingRect(hand)
        scale = np.divide(self._size_px, hand.shape[::-1])
        return [math.ceil(edge) for edge in np.multiply([(left, top), (left + width, top + height)], scale).ravel()]

    def is_touching(self, hand: Image, detection: Detection) -> bool:
        x = (detection.x_px + 0.5) * hand.shape[1] / self._size_px[0] - 0.5
        y = (detection.y_px + 0.5) * hand.shape[0] / self._size_px[1] - 0.5
        return bool(hand[window_around((x, y, 0, 0), 1, hand.shape)].any())
