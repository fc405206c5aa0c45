"""One window of a recording's picture, as a recording of its own."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import numpy as np

from arenatrack.model.arrays import Channel, Image, Values
from arenatrack.model.parts import Box
from arenatrack.model.source import Source
from arenatrack.recordings.base import Burst, Frame, Picture, Recording, VideoLevels


def crop(image: Image, box: Box) -> Image:
    return np.ascontiguousarray(image[box.slices])


def crop_frame(frame: Frame, box: Box) -> Frame:
    whole = frame.picture
    part: Picture = VideoLevels(crop(whole.plane, box)) if isinstance(whole, VideoLevels) else crop(whole, box)
    return Frame(frame.index, frame.time_s, part)


@contextmanager
def keeping_bursts(recording: Recording) -> Iterator[None]:
    """Within it, a sample of the recording is decoded only once."""
    if "bursts" in vars(recording):  # they are being kept already
        yield
        return
    recording.bursts = cache(recording.bursts)  # type: ignore[method-assign]
    try:
        yield
    finally:
        del recording.bursts


class CroppedRecording(Recording):
    def __init__(self, whole: Recording, box: Box) -> None:
        super().__init__(whole.name)
        self._whole = whole
        self._box = box
        self.px_per_cm = whole.px_per_cm

    def __len__(self) -> int:
        return len(self._whole)

    def image(self, index: int, channel: Channel = "luma") -> Image:
        return crop(self._whole.image(index, channel), self._box)

    def stored_times_s(self) -> Values | None:
        return self._whole.times_s()

    def source(self) -> Source:
        return self._whole.source()

    def sample(self, count: int, channel: Channel = "luma") -> list[Image]:
        return [crop(image, self._box) for image in self._whole.sample(count, channel)]

    def bursts(self, count: int, gap: int, channel: Channel = "luma") -> list[Burst]:
        bursts = self._whole.bursts(count, gap, channel)
        return [Burst(burst.frame, crop(burst.image, self._box), crop(burst.later, self._box)) for burst in bursts]
