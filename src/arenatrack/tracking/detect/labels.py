"""What the detectors of colour marks and of tags share. Both know their animals by pattern, in any light."""

from abc import ABC, abstractmethod

import numpy as np

from arenatrack.model.arrays import Channel, Image
from arenatrack.model.detection import Detection
from arenatrack.model.regions import Region
from arenatrack.tracking.detector import BatchSearch, View
from arenatrack.tracking.sample import Sample
from arenatrack.tracking.watch import LOOK_AROUND_S, Watcher
from arenatrack.vision.camera_shift import NO_SHIFT
from arenatrack.vision.edges import halve_to, step_for
from arenatrack.vision.hand import HandFinder

# Light, the camera's place and hands are watched on a copy of at most this size.
_WATCHED_SIZE_PX = 320
# And in no more than every so many frames, as they decide nothing about a single frame's positions.
_LEAST_STRIDE = 12
# An animal is about this many times as long as wide.
_ASPECT = 2
# Without a learnt contrast, a hand is taken to differ from the floor as an animal of this contrast would.
_USUAL_CONTRAST_GREY = 100


class LabelDetector(ABC):
    has_memory = False
    keeps_outlines = False
    batch: BatchSearch | None = None

    def __init__(self, sample: Sample, channel: Channel, arena: Region, body_length_px: float, key: str) -> None:
        within = arena.mask(sample.median.shape)
        self.channel = channel
        self.key = key
        self.stride = max(int(LOOK_AROUND_S / sample.interval_s) + 1, _LEAST_STRIDE)
        self._levels = sample.levels
        step = step_for(max(sample.median.shape), _WATCHED_SIZE_PX)
        background = halve_to(sample.median, step)
        length_px = body_length_px / step
        body_px = (length_px, length_px / _ASPECT)
        area_px2 = np.pi / 4 * length_px**2 / _ASPECT
        hands = HandFinder(background, halve_to(within, step), 0, _USUAL_CONTRAST_GREY, body_px, area_px2)
        self.watcher = Watcher(sample, background, step, max(sample.median.shape), hands, area_px2 * step**2)

    @abstractmethod
    def read(self, image: Image) -> list[Detection]:
        """In the pixels of this 8-bit frame."""

    def search(self, view: View) -> list[Detection]:
        found = self.read(self._levels.to_bytes(view.frame.image))
        if view.conditions.shift_px == NO_SHIFT:
            return found
        x, y = view.conditions.shift_px
        return [one._replace(x_px=one.x_px - x, y_px=one.y_px - y) for one in found]

    def follow(self, view: View, last: list[Detection]) -> list[Detection] | None:
        return self.search(view)

    def is_free(self, view: View, detection: Detection) -> bool:
        return False
