"""Scanning a whole recording: in stretches side by side, with progress, cancelling and checkpoints."""

import threading
import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import asdict, dataclass, fields
from typing import Protocol

import cv2
import numpy as np

from arenatrack.model.arrays import Image, Values
from arenatrack.model.evidence import Evidence
from arenatrack.recordings.base import Frame, Recording
from arenatrack.recordings.stretches import map_stretches
from arenatrack.tracking.detections import DetectionLog, Detections, FrameConditions
from arenatrack.tracking.detector import Detector
from arenatrack.tracking.evidence import EvidenceRecorder
from arenatrack.tracking.frame_loop import FrameLoop, Part
from arenatrack.tracking.helpers import take_helpers
from arenatrack.vision.portrait import PORTRAIT_BYTES

_CHECKPOINT_S = 60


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
    detector: Detector,
    recorder: EvidenceRecorder,
    checkpoint: Checkpoint | None = None,
    earlier: Scan | None = None,
) -> Scan:
    """The result is the same however the recording is cut into stretches, and wherever it is resumed.

    `earlier` is a scan of its first frames, from when it had no more.
    """
    scanner = _Scanner(recording, detector, recorder, None if detector.has_memory else checkpoint)
    if earlier:
        scanner.go_on_from(earlier)
    return scanner.run()


def from_arrays(stored: dict[str, Values]) -> tuple[Detections, FrameConditions]:
    """As a checkpoint holds them."""
    count = len(stored["frame"])
    # Earlier ones lack these columns.
    lacking: dict[str, Values] = {
        "ends": np.empty((count, 0), np.float32),
        "portrait": np.full(count, -1, np.int32),
        "portraits": np.empty((0, PORTRAIT_BYTES), np.uint8),
    }
    stored = lacking | stored
    detections = Detections(*(stored[column.name] for column in fields(Detections)))
    return detections, FrameConditions(*(stored[column.name] for column in fields(FrameConditions)))


class _Scanner:
    def __init__(
        self, recording: Recording, detector: Detector, recorder: EvidenceRecorder, checkpoint: Checkpoint | None
    ) -> None:
        self._recording = recording
        self._detector = detector
        self._recorder = recorder
        self._checkpoint = checkpoint
        self._conditions = FrameConditions.calm(len(recording))
        self._done = Part(0, np.zeros_like(detector.watcher.background), [DetectionLog().table()])
        self._under_way: dict[int, Part] = {}
        self._saved_at = time.monotonic()
        self._has_saved = False
        self._saving = threading.Lock()
        if checkpoint and (stored := checkpoint.load(detector.key)):
            table, self._conditions = from_arrays(stored)
            self._done = Part(int(stored["stop"]), stored["trail"], [table])
            recorder.copies[:] = stored["copies"]
        self._loop = FrameLoop(detector, recorder, self._conditions)

    def go_on_from(self, earlier: Scan) -> None:
        # A scan can begin only where the detector forgets.
        stop = len(earlier.conditions.is_blank) // self._detector.stride * self._detector.stride
        if stop <= self._done.stop:
            return
        for column in fields(FrameConditions):
            getattr(self._conditions, column.name)[:stop] = getattr(earlier.conditions, column.name)[:stop]
        self._done = Part(stop, self._done.trail, [earlier.detections.select(earlier.detections.frame < stop)])
        for index in [index for index in self._recorder.wanted if index < stop]:
            self._recorder.see(Frame(index, np.nan, self._recording.image(index, self._detector.channel)))

    def run(self) -> Scan:
        recording, detector = self._recording, self._detector
        stride = len(recording) if detector.has_memory else detector.stride
        pool = None if detector.has_memory else take_helpers(recording, self._loop)
        parts = map_stretches(
            recording, detector.channel, "Tracking", self._work, start=self._done.stop, stride=stride, helpers=pool
        )
        try:
            with closing(parts):
                for stop, part in parts:
                    self._done = _joined(self._done, part, stop)
                    for start in [start for start in self._under_way.copy() if start < stop]:
                        del self._under_way[start]
                    self._save_if_due()
        except BaseException:
            self._save()
            raise
        if self._has_saved:  # long work, which a failure in a later step must not cost
            self._save()
        evidence = self._recorder.evidence(self._conditions.shift_if_any_px)
        return Scan(Detections.join(self._done.tables), self._conditions, self._done.trail, evidence)

    def _work(self, frames: Iterator[Frame]) -> Part:
        return self._loop.work(frames, self._note_chunk)

    def _note_chunk(self, start: int, part: Part) -> None:
        self._under_way[start] = part
        if start == self._done.stop:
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
        done = self._done
        if next_part := self._under_way.get(done.stop):
            done = _joined(done, next_part, next_part.stop)
        table = Detections.join(done.tables)
        arrays = table.select(table.frame < done.stop).columns() | asdict(self._conditions)
        arrays |= {"stop": np.array(done.stop), "trail": done.trail, "copies": self._recorder.copies}
        self._checkpoint.save(self._detector.key, arrays)


def _joined(first: Part, second: Part, stop: int) -> Part:
    tables = [Detections.join(second.tables)] if second.tables else []
    return Part(stop, cv2.max(first.trail, second.trail), first.tables + tables)
