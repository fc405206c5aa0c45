"""Frames that are already in memory."""

from collections.abc import Callable

from arenatrack.model.arrays import Channel, Image, Values
from arenatrack.model.source import Source
from arenatrack.recordings.base import Recording, fingerprint, spread, to_channel


class ArrayRecording(Recording):
    """`count` grey or RGB pictures, each fetched when it is needed."""

    reads_ahead = False  # they may come from ImageJ

    def __init__(self, name: str, count: int, fetch: Callable[[int], Image]) -> None:
        super().__init__(name)
        self._count, self._fetch = count, fetch

    def __len__(self) -> int:
        return self._count

    def stored_times_s(self) -> Values | None:
        return None

    def source(self) -> Source:
        pictures = [self._fetch(index) for index in spread(len(self), 8)]
        mark = fingerprint([str(len(self)).encode(), *(picture.tobytes() for picture in pictures)])
        return Source(self.name, "", pictures[0].nbytes * len(self), mark)

    def image(self, index: int, channel: Channel = "luma") -> Image:
        return to_channel(self._fetch(index), channel)
