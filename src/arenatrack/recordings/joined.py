"""Several files as one recording: the days of an experiment on real clock time, or the chapters of one take."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np

from arenatrack.model.arrays import Channel, Image, Values
from arenatrack.model.errors import RecordingError
from arenatrack.model.source import Source
from arenatrack.model.track import usual_interval_s
from arenatrack.recordings.base import Burst, Pictures, ReadingNotes, Recording, fingerprint
from arenatrack.recordings.file_names import time_in_name
from arenatrack.recordings.frame_times import read_start_time


def clock_time_of(path: Path) -> datetime | None:
    return read_start_time(path) or time_in_name(path.name)


class JoinedRecording(Recording):
    """Each file starts when the recorder's table or its own name says, and else right after the one before.

    `chapters` is the path that names them all, if they are neighbours in one folder.
    """

    def __init__(self, parts: Sequence[Recording], chapters: Path | None = None) -> None:
        self._chapters = chapters
        starts = [start for part in parts if part.path and (start := clock_time_of(part.path))]
        self._starts = starts if len(starts) == len(parts) and len({s.tzinfo is None for s in starts}) == 1 else []
        order = sorted(range(len(parts)), key=self._starts.__getitem__) if self._starts else range(len(parts))
        self._parts = [parts[n] for n in order]
        self._starts = sorted(self._starts)
        first = self._parts[0]
        super().__init__(first.beside.resolve().name if first.beside and not chapters else first.name)
        self.beside = first.beside
        self.px_per_cm = first.px_per_cm
        self._firsts = np.cumsum([0, *map(len, self._parts)]).tolist()
        if all(part.shareable_pixels for part in parts):
            self.shareable_pixels = sum(part.shareable_pixels for part in parts)
        for part in self._parts:
            if part.image(0).shape != first.image(0).shape:
                raise RecordingError(f"{part.name} and {first.name} differ in picture size, so they cannot be joined.")
        for number, part in enumerate(self._parts):
            self._take_damage(number, part)
        if chapters:
            self.damage["joined"] = f"The {len(parts)} files from {first.name} to {self._parts[-1].name} were joined."
        elif not self._starts:
            self.damage["joined"] = (
                "The files were joined end to end in name order, as they do not say when they began. If there are "
                "pauses between them, put the start into each name, as in tank_2026-03-01_08-00-00.mp4."
            )

    def __len__(self) -> int:
        return int(self._firsts[-1])

    def start_time(self) -> datetime | None:
        return self._starts[0] if self._starts else None

    def times_s(self) -> Values:
        for part in self._parts:  # an interval that the user gave holds within each
            part.frame_interval_s = self.frame_interval_s or part.frame_interval_s
        return self.stored_times_s()

    def stored_times_s(self) -> Values:
        times: list[Values] = []
        for number, part in enumerate(self._parts):
            next_s = times[-1][-1] + usual_interval_s(times[-1]) if times else 0.0
            start_s = (self._starts[number] - self._starts[0]).total_seconds() if self._starts else next_s
            if times and start_s < times[-1][-1] - 60:
                raise RecordingError(
                    f"{part.name} begins before the file before it ends. Check --frame-interval-s. If the clock was "
                    "put back, add that hour to the names of the later files."
                )
            times.append(part.require_times_s() + (start_s if not times or start_s > times[-1][-1] else next_s))
        return np.concatenate(times)

    def source(self) -> Source:
        sources = [part.source() for part in self._parts]
        marks = [source.fingerprint.encode() for source in sources]
        earlier = [sources[0].fingerprint, *(fingerprint(marks[:count]) for count in range(2, len(marks)))]
        place = str(named.resolve()) if (named := self._chapters or self.beside) else ""
        return Source(self.name, place, sum(source.size_bytes for source in sources), fingerprint(marks), earlier)

    def frames_to_reach(self, index: int) -> int:
        number = bisect_right(self._firsts, index) - 1
        return self._parts[number].frames_to_reach(index - self._firsts[number])

    def image(self, index: int, channel: Channel = "luma") -> Image:
        number = bisect_right(self._firsts, index) - 1
        return self._parts[number].image(index - self._firsts[number], channel)

    def sample(self, count: int, channel: Channel = "luma") -> list[Image]:
        parts = self._parts[:: len(self._parts) // count + 1]
        return [image for part in parts for image in part.sample(max(count // len(parts), 1), channel)]

    def bursts(self, count: int, gap: int, channel: Channel = "luma") -> list[Burst]:
        numbers = range(0, len(self._parts), len(self._parts) // count + 1)
        return [
            replace(burst, frame=self._firsts[number] + burst.frame)
            for number in numbers
            for burst in self._parts[number].bursts(max(count // len(numbers), 1), gap, channel)
        ]

    def pictures(self, channel: Channel, wanted: range, threads: int) -> Pictures:
        for number, (first, part) in enumerate(zip(self._firsts, self._parts, strict=False)):
            if own := range(max(wanted.start - first, 0), min(wanted.stop - first, len(part))):
                for index, picture in part.pictures(channel, own, threads):
                    self._take_damage(number, part)
                    yield first + index, picture
                self._take_damage(number, part)

    def _take_damage(self, number: int, part: Recording) -> None:
        self.damage.update({f"{number} {kind}": text for kind, text in part.damage.copy().items()})

    def entry_points(self) -> Sequence[int]:
        return [
            first + entry
            for first, part in zip(self._firsts, self._parts, strict=False)
            for entry in part.entry_points()
        ]

    def joins_at(self, frame: int) -> bool:
        number = bisect_right(self._firsts, frame) - 1
        return self._parts[number].joins_at(frame - self._firsts[number])

    def notes(self) -> list[ReadingNotes]:
        return [own for part in self._parts for own in part.notes()]

    def add_notes(self, notes: Sequence[ReadingNotes]) -> None:
        for number, (part, own) in enumerate(zip(self._parts, notes, strict=True)):
            part.add_notes([own])
            self._take_damage(number, part)

    def read_in_order(self) -> None:
        for kind in self.damage.keys() - {"joined"}:  # what is real is taken from the parts again
            del self.damage[kind]
        for number, part in enumerate(self._parts):
            part.read_in_order()
            self._take_damage(number, part)

    def close(self) -> None:
        for part in self._parts:
            part.close()
