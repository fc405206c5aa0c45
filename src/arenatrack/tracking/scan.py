"""Scanning a whole recording: in stretches side by side, with progress, cancelling and checkpoints."""

import threading
import time
from collections.abc import Sequence
from contextlib import closing
from dataclasses import asdict, dataclass, fields
from functools import partial
from typing import Protocol

import cv2
import numpy as np

from arenatrack.model.arrays import Image, Values
from arenatrack.model.evidence import Evidence
from arenatrack.recordings.base import Frame, Recording
from arenatrack.recordings.stretches import map_stretches
from arenatrack.tracking.detections import DetectionLog, Detections, FrameConditions
from arenatrack.tracking.frame_loop import FrameLoop, Part, run_loops
from arenatrack.tracking.helpers import take_helpers

_CHECKPOINT_S = 60
# What was found in some frames, and their conditions.
Readings = tuple[Detections, FrameConditions]


class Checkpoint(Protocol):
    def load(self, key: str) -> dict[str, Values] | None: ...

    def save(self, key: str, arrays: dict[str, Values]) -> None: ...


@dataclass(frozen=True)
class Scan:
    detections: Detections
    conditions: FrameConditions
    trail: Image
    evidence: Evidence | None


def scan(
    recording: Recording,
    loops: Sequence[FrameLoop],
    checkpoint: Checkpoint | None = None,
    earlier: Readings | None = None,
) -> list[Scan]:
    """In one pass. The result is the same however the recording is cut into stretches, and wherever it is resumed.

    `earlier` are a lone loop's readings of the recording's first frames, from when it had no more.
    """
    scanner = _Scanner(recording, loops, checkpoint)
    if earlier:
        scanner.go_on_from(*earlier)
    return scanner.run()


def from_arrays(stored: dict[str, Values]) -> Readings:
    """As a checkpoint holds them."""
    detections = Detections(*(stored[column.name] for column in fields(Detections)))
    return detections, FrameConditions(*(stored[column.name] for column in fields(FrameConditions)))


class _Scanner:
    def __init__(self, recording: Recording, loops: Sequence[FrameLoop], checkpoint: Checkpoint | None) -> None:
        self._recording = recording
        self._loops = loops
        self._has_memory = any(loop.detector.has_memory for loop in loops)
        self._checkpoint = None if self._has_memory else checkpoint
        self._key = " ".join(f"{loop.box} {loop.detector.key}" for loop in loops)
        # What has been found in all frames before `_stop`, and in the stretches that are being read, by their start.
        self._stop = 0
        self._done = [Part(np.zeros_like(loop.detector.watcher.background), [DetectionLog().table()]) for loop in loops]
        self._under_way: dict[int, tuple[int, list[Part]]] = {}
        self._saved_at = time.monotonic()
        self._has_saved = False
        self._saving = threading.Lock()
        if self._checkpoint and (stored := self._checkpoint.load(self._key)):
            self._stop = int(stored["stop"])
            self._done = [_restore(loop, stored, f"{number} ") for number, loop in enumerate(loops)]

    def go_on_from(self, detections: Detections, conditions: FrameConditions) -> None:
        (loop,) = self._loops
        # A scan can begin only where the detector forgets.
        stop = len(conditions.is_blank) // loop.detector.stride * loop.detector.stride
        if stop <= self._stop:
            return
        for name, column in vars(loop.conditions).items():
            column[:stop] = getattr(conditions, name)[:stop]
        self._stop = stop
        self._done[0].tables = [detections.select(detections.frame < stop)]
        for index in [index for index in loop.recorder.wanted if index < stop]:
            loop.recorder.see(Frame(index, np.nan, self._recording.image(index, loop.detector.channel)))

    def run(self) -> list[Scan]:
        recording, detector = self._recording, self._loops[0].detector
        stride = len(recording) if self._has_memory else detector.stride
        pool = None if self._has_memory else take_helpers(recording, self._loops)
        work = partial(run_loops, self._loops, on_chunk=self._note_chunk)
        stretches = map_stretches(
            recording, detector.channel, "Tracking", work, start=self._stop, stride=stride, helpers=pool
        )
        try:
            with closing(stretches):
                for stop, parts in stretches:
                    with self._saving:
                        self._stop, self._done = stop, _joined(self._done, parts)
                    for start in [start for start in self._under_way.copy() if start < stop]:
                        del self._under_way[start]
                    self._save_if_due()
        except BaseException:
            self._save()
            raise
        if self._has_saved:  # long work, which a failure in a later step must not cost
            self._save()
        return [_scan_of(loop, part) for loop, part in zip(self._loops, self._done, strict=True)]

    def _note_chunk(self, frames: range, parts: list[Part]) -> None:
        self._under_way[frames.start] = frames.stop, parts
        if frames.start == self._stop:
            self._save_if_due()

    def _save_if_due(self) -> None:
        with self._saving:
            if time.monotonic() > self._saved_at + _CHECKPOINT_S:
                self._save()

    def _save(self) -> None:
        """Only the frames up to the first that is not done yet."""
        if not self._checkpoint:
            return
        self._saved_at = time.monotonic()
        self._has_saved = True
        stop, done = self._stop, self._done
        if stop in self._under_way:
            stop, parts = self._under_way[stop]
            done = _joined(done, parts)
        arrays = {"stop": np.array(stop)}
        for number, (loop, part) in enumerate(zip(self._loops, done, strict=True)):
            table = Detections.join(part.tables)
            own = table.select(table.frame < stop).columns() | asdict(loop.conditions)
            own |= {"trail": part.trail, "copies": loop.recorder.copies}
            arrays |= {f"{number} {name}": array for name, array in own.items()}
        self._checkpoint.save(self._key, arrays)


def _restore(loop: FrameLoop, stored: dict[str, Values], prefix: str) -> Part:
    own = {name.removeprefix(prefix): array for name, array in stored.items() if name.startswith(prefix)}
    table, loop.conditions = from_arrays(own)
    loop.recorder.copies[:] = own["copies"]
    return Part(own["trail"], [table])


def _joined(firsts: list[Part], seconds: list[Part]) -> list[Part]:
    return [
        Part(cv2.max(first.trail, second.trail), [*first.tables, Detections.join(second.tables.copy())])
        for first, second in zip(firsts, seconds, strict=True)
    ]


def _scan_of(loop: FrameLoop, whole: Part) -> Scan:
    evidence = loop.recorder.evidence(loop.conditions.shift_if_any_px)
    return Scan(Detections.join(whole.tables), loop.conditions, whole.trail, evidence)
