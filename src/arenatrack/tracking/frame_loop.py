"""The only loop over a recording's frames."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from arenatrack.model.arrays import Image
from arenatrack.model.detection import Detection
from arenatrack.model.parts import Box
from arenatrack.recordings.base import Frame
from arenatrack.recordings.cropped import crop_frame
from arenatrack.tracking.detections import DetectionLog, Detections, FrameConditions
from arenatrack.tracking.detector import Detector, View
from arenatrack.tracking.evidence import EvidenceRecorder
from arenatrack.tracking.watch import Conditions

# A scan can be resumed from about every so many frames.
_CHUNK_FRAMES = 40


@dataclass
class Part:
    """What one loop has found in a run of frames."""

    trail: Image
    tables: list[Detections] = field(default_factory=list)


@dataclass
class FrameLoop:
    """Several threads may work at once, each on its own frames. It fills in `recorder` and `conditions` as it goes.

    With a `box`, it is shown only that part of each frame.
    """

    detector: Detector
    recorder: EvidenceRecorder
    conditions: FrameConditions
    box: Box | None = None


# It gets the frames that are done and each loop's part so far, wherever a scan could be resumed.
OnChunk = Callable[[range, list[Part]], None]


def run_loops(loops: Sequence[FrameLoop], frames: Iterator[Frame], on_chunk: OnChunk | None = None) -> list[Part]:
    """They must have one channel and one stride."""
    stretches = [_Stretch(loop) for loop in loops]
    stride = loops[0].detector.stride
    done = None
    for frame in frames:
        if done is None:
            done = range(frame.index, frame.index)
        elif frame.index % stride == 0 and frame.index >= done.stop + _CHUNK_FRAMES:
            done = range(done.start, frame.index)
            parts = [stretch.so_far() for stretch in stretches]
            if on_chunk:
                on_chunk(done, parts)
        for loop, stretch in zip(loops, stretches, strict=True):
            stretch.see(crop_frame(frame, loop.box) if loop.box else frame)
    return [stretch.so_far() for stretch in stretches]


class _Stretch:
    """A loop's work on one run of frames, which it is shown in order."""

    def __init__(self, loop: FrameLoop) -> None:
        self.detector = loop.detector
        self.conditions = loop.conditions
        self._recorder = loop.recorder
        self._part = Part(np.zeros_like(loop.detector.watcher.background))
        self._log = DetectionLog(keeps_outlines=loop.detector.keeps_outlines)
        self._last_conditions: Conditions | None = None
        self._last_found = list[Detection]()
        self._waiting = list[View]()

    def see(self, frame: Frame) -> None:
        detector, part, conditions = self.detector, self._part, self._last_conditions
        self._recorder.see(frame)
        is_due = frame.index % detector.stride == 0
        view = None  # unless the last conditions may still hold
        if conditions is not None and conditions.is_calm and not (is_due or detector.watcher.examines_all):
            view = View(frame, conditions, part.trail)
        if view and detector.batch and detector.batch.accepts(view):
            self._waiting.append(view)
            if len(self._waiting) == detector.batch.frames_at_once:
                self._search_waiting()
            return
        self._search_waiting()

        found = detector.follow(view, self._last_found) if view else None
        if view is None or found is None:
            self._last_conditions, steady = detector.watcher.examine(frame)
            view = View(frame, self._last_conditions, part.trail, steady)
            found = detector.search(view)
        self._note(view, found)
        self._last_found = found

    def so_far(self) -> Part:
        self._search_waiting()
        self._part.tables.append(self._log.table())
        self._log = DetectionLog(keeps_outlines=self.detector.keeps_outlines)
        return self._part

    def _search_waiting(self) -> None:
        """The frames that were kept for the detector's batch search."""
        waiting = self._waiting
        if not waiting or not self.detector.batch:
            return
        found = self.detector.batch.find([view.frame for view in waiting], waiting[0].trail)
        for view in waiting:
            self._note(view, found.get(view.frame.index, []))
        waiting.clear()

    def _note(self, view: View, found: list[Detection]) -> None:
        frame, conditions = view.frame.index, view.conditions
        watcher, hand = self.detector.watcher, conditions.hand
        self.conditions.is_blank[frame] = conditions.light.is_blank
        self.conditions.hand_box_px[frame] = 0 if hand is None else watcher.hand_box_px(hand)
        if watcher.camera_moves:
            self.conditions.shift_px[frame] = conditions.shift_px
        if hand is None:
            self._log.add(frame, found)
        else:
            is_touching = [watcher.is_touching(hand, one) and not self.detector.is_free(view, one) for one in found]
            self._log.add(frame, found, is_touching)
