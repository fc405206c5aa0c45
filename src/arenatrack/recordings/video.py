"""A video file as a recording: any frame, a sample, or a run of frames."""

import threading
import zlib
from bisect import bisect_right
from collections.abc import Collection, Generator, Sequence
from contextlib import closing
from functools import cached_property
from pathlib import Path
from typing import Any

import av
import numpy as np
from av.container import InputContainer
from av.error import FFmpegError

from arenatrack.model.arrays import Channel, Image, Values
from arenatrack.model.errors import RecordingError
from arenatrack.model.source import Source
from arenatrack.recordings.base import (
    Burst,
    Picture,
    Pictures,
    ReadingNotes,
    Recording,
    file_source,
    whole,
)
from arenatrack.recordings.frame_times import read_miniscope_times
from arenatrack.recordings.pixels import frame_to_picture
from arenatrack.recordings.video_file import Packets, VideoFile, video_of
from arenatrack.recordings.video_index import VideoIndex, read_index
from arenatrack.recordings.video_sample import VideoSampler

# Each with its frame number, in strictly rising order.
Numbered = Generator[tuple[int, av.VideoFrame], None, None]


class VideoRecording(Recording):
    def __init__(self, path: Path) -> None:
        super().__init__(path.name, path)
        self._file = VideoFile(path, self.damage)
        self._cursor: tuple[Numbered, int] | None = None
        self._spoilt = set[int]()
        self._noting = threading.Lock()
        # For each frame at which a run of pictures began or ended, the checksums that it came out with.
        self._seams: dict[int, set[int]] = {}
        self._in_order = False
        self._rotation_deg = self._file.first.rotation
        self.estimated_length = max(self._file.declared_frames, 1)
        self.shareable_pixels = self.estimated_length * self._file.first.width * self._file.first.height

    def __reduce__(self) -> tuple[type, tuple[Path], dict[str, object]]:
        """Another process opens the file anew, but need not count its frames again."""
        state = {name: getattr(self, name) for name in ("_index", "frame_interval_s", "px_per_cm", "damage")}
        return VideoRecording, (self._file.path,), state

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.damage.update(state.pop("damage"))  # the file holds this very dictionary
        vars(self).update(state)

    def notes(self) -> list[ReadingNotes]:
        return [ReadingNotes(self._seams, self._spoilt, self.damage)]

    def add_notes(self, notes: Sequence[ReadingNotes]) -> None:
        ((seams, spoilt, damage),) = notes
        with self._noting:
            for frame, checksums in seams.items():
                self._seams.setdefault(frame, set()).update(checksums)
            for kind, warning in damage.items():
                self.damage.setdefault(kind, warning)
        self._note_spoilt(spoilt)

    @cached_property
    def _index(self) -> VideoIndex:
        return read_index(self._file)

    def __len__(self) -> int:
        return len(self._index.stamps)

    def source(self) -> Source:
        return file_source(self._file.path)

    def stored_times_s(self) -> Values | None:
        if (times_s := read_miniscope_times(self._file.path, len(self))) is not None:
            return times_s
        if not self._file.has_times:
            return None
        ticks = np.array(self._index.stamps) - self._index.stamps[0]
        return np.asarray(ticks * self._file.time_base.numerator / self._file.time_base.denominator)

    def entry_points(self) -> Sequence[int]:
        # Where times repeat, a seek may land in the wrong one of two parts.
        keyframes = self._index.keyframes
        return keyframes if self._file.can_seek and "times" not in self.damage and not self._in_order else [0]

    def frames_to_reach(self, index: int) -> int:
        entries = self.entry_points()
        return index - entries[bisect_right(entries, index) - 1] + 1

    def close(self) -> None:
        if self._cursor:
            self._cursor[0].close()
        self._cursor = None

    def image(self, index: int, channel: Channel = "luma") -> Image:
        if index == 0:
            return whole(self._to_picture(self._file.first, channel))
        if not 0 <= index < len(self):
            raise IndexError(index)
        keyframe = self._index.keyframes[bisect_right(self._index.keyframes, index) - 1]
        if not (self._cursor and keyframe - 1 <= self._cursor[1] < index):
            self.close()
        decoded = self._cursor[0] if self._cursor else self._decode_from(index, threads=0)
        at, frame = next(((at, frame) for at, frame in decoded if at >= index), (len(self), None))
        self._cursor = decoded, at
        if frame is None or at != index:
            raise RecordingError(f"Frame {index} of {self.name} is damaged and cannot be shown.")
        return whole(self._to_picture(frame, channel))

    def joins_at(self, frame: int) -> bool:
        return len(self._seams.get(frame, ())) < 2

    def read_in_order(self) -> None:
        self._in_order = True
        self._seams.clear()
        self._spoilt.clear()
        self.damage.pop("corrupt", None)

    def sample(self, count: int, channel: Channel = "luma") -> list[Image]:
        return [burst.image for burst in self.bursts(count, 0, channel)]

    def bursts(self, count: int, gap: int, channel: Channel = "luma") -> list[Burst]:
        def to_image(frame: av.VideoFrame) -> Image:
            return whole(self._to_picture(frame, channel))

        bursts = VideoSampler(self._file, self._index, to_image).bursts(count, gap)
        return bursts or [Burst(0, self.image(0, channel), self.image(0, channel))]

    def pictures(self, channel: Channel, wanted: range, threads: int) -> Pictures:
        if not wanted:
            return
        expected = wanted.start
        with closing(self._decode_from(wanted.start, threads)) as decoded:
            for index, frame in decoded:
                if index in (wanted.start, wanted.stop):
                    self._note_seam(index, frame)
                if index >= wanted.stop:
                    break
                if index > expected or frame.is_corrupt:
                    self._note_spoilt(range(expected, index + frame.is_corrupt))
                expected = index + 1
                yield index, self._to_picture(frame, channel)
        self._note_spoilt(range(expected, wanted.stop))

    def _note_seam(self, index: int, frame: av.VideoFrame) -> None:
        checksum = zlib.crc32(np.ascontiguousarray(whole(self._to_picture(frame, "luma"))).data)
        with self._noting:
            self._seams.setdefault(index, set()).add(checksum)

    def _note_spoilt(self, frames: Collection[int]) -> None:
        with self._noting:
            self._spoilt.update(frames)
            if frames:
                self.damage["corrupt"] = (
                    f"{self.name} is damaged: {len(self) - len(self._spoilt)} of its {len(self)} frames could be read "
                    "whole. Copy the file again from the camera if you can."
                )

    def _to_picture(self, frame: av.VideoFrame, channel: Channel) -> Picture:
        if (frame.width, frame.height) != (self._file.first.width, self._file.first.height):
            raise RecordingError(f"The picture size changes within {self.name}. Split the file at the change.")
        return frame_to_picture(frame, channel, self._file.pixel_aspect, self._rotation_deg)

    def _decode_from(self, start: int, threads: int) -> Numbered:
        """Not every keyframe is a clean start, so ever earlier ones are tried until a frame comes out whole."""
        nearest = bisect_right(self.entry_points(), start) - 1
        for entry in dict.fromkeys([*(max(nearest - back, 0) for back in (0, 2, 8, 64)), 0]):
            with self._file.open(threads) as container:
                packets = self._packets_from(container, entry) if entry else self._file.packets(container)
                is_sound = entry == 0
                for index, frame in self._numbered(container, packets, start):
                    is_sound = is_sound or (index <= start and not frame.is_corrupt)
                    if index >= start and not is_sound:
                        break
                    if index >= start:
                        yield index, frame
                if is_sound:
                    return

    def _packets_from(self, container: InputContainer, entry: int) -> Packets:
        """From a keyframe on. Some containers land after the place asked for, so the seek is to an earlier one."""
        index = self._index
        place = None
        has_begun = False
        self._file.prime(container)
        try:
            container.seek(index.stamps[index.keyframes[max(entry - 2, 0)]], stream=video_of(container))
        except FFmpegError:
            return
        wanted = index.stamps[index.keyframes[entry]]
        for stamp, packet in self._file.packets(container):
            place = index.landmarks.get((stamp, packet.size)) if place is None else place + 1
            if place is not None and place < len(index.in_file):
                has_begun = has_begun or (packet.is_keyframe and index.in_file[place] >= wanted)
                if has_begun:
                    yield index.in_file[place], packet

    def _numbered(self, container: InputContainer, packets: Packets, start: int) -> Numbered:
        """Some of the frames before `start` may be left out."""
        stamps, last = self._index.stamps, -1
        for stamp, frame in self._file.decode(container, packets, lambda stamp: stamp >= stamps[start]):
            if (index := bisect_right(stamps, stamp) - 1) > last:
                last = index
                yield index, frame
