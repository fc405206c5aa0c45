"""The only loop over a recording's frames."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from arenatrack.model.arrays import Image
from arenatrack.model.detection import Detection
from arenatrack.recordings.base import Frame
from arenatrack.tracking.detections import DetectionLog, Detections, FrameConditions
from arenatrack.tracking.detector import Detector, View
from arenatrack.tracking.evidence import EvidenceRecorder
from arenatrack.tracking.watch import Conditions

# A scan can be resumed from about every so many frames.
_CHUNK_FRAMES = 40


@dataclass
class Part:
    """The tables of the frames before `stop`, from where this part begins."""

    stop: int
    trail: Image
    tables: list[Detections] = field(default_factory=list)


# It gets the first frame's number and the part so far, wherever a scan could be resumed.
OnChunk = Callable[[int, Part], None]


@dataclass
class FrameLoop:
    """Several threads may work at once, each on its own frames. It fills in `recorder` and `conditions` as it goes."""

    detector: Detector
    recorder: EvidenceRecorder
    conditions: FrameConditions

    def work(self, frames: Iterator[Frame], on_chunk: OnChunk = lambda start, part: None) -> Part:
        stretch = Stretch(self, on_chunk)
        for frame in frames:
            stretch.see(frame)
        return stretch.end()


class Stretch:
    """A loop's work on one run of frames, which it is shown in order."""

    def __init__(self, loop: FrameLoop, on_chunk: OnChunk = lambda start, part: None) -> None:
        self.detector = loop.detector
        self.conditions = loop.conditions
        self._recorder = loop.recorder
        self._on_chunk = on_chunk
        self._part = Part(0, np.zeros_like(loop.detector.watcher.background))
        self._log = DetectionLog(keeps_outlines=loop.detector.keeps_outlines)
        self._start = 0
        self._last_conditions: Conditions | None = None
        self._last_found = list[Detection]()
        self._waiting = list[View]()

    def see(self, frame: Frame) -> None:
        detector, part, conditions = self.detector, self._part, self._last_conditions
        self._recorder.see(frame)
        is_due = frame.index % detector.stride == 0
        view = None  # unless the last conditions may still hold
        if conditions is not None and conditions.is_calm and not (is_due or detector.watcher.camera_moves):
            view = View(frame, conditions, part.trail)
        if view and detector.batch and detector.batch.accepts(view):
            self._waiting.append(view)
            if len(self._waiting) == detector.batch.frames_at_once:
                self._search_waiting()
            return
        self._search_waiting()

        if conditions is None:
            self._start = part.stop = frame.index
            self._on_chunk(self._start, part)
        elif is_due and frame.index >= part.stop + _CHUNK_FRAMES:
            part.tables.append(self._log.table())
            part.stop = frame.index
            self._log = DetectionLog(keeps_outlines=detector.keeps_outlines)
            self._on_chunk(self._start, part)

        found = detector.follow(view, self._last_found) if view else None
        if view is None or found is None:
            self._last_conditions, steady = detector.watcher.examine(frame)
            view = View(frame, self._last_conditions, part.trail, steady)
            found = detector.search(view)
        self._note(view, found)
        self._last_found = found

    def end(self) -> Part:
        self._search_waiting()
        return Part(self._part.stop, self._part.trail, [*self._part.tables, self._log.table()])

    def _search_waiting(self) -> None:
        """The frames that were kept for the detector's batch search."""
        waiting = self._waiting
        if not waiting or not self.detector.batch:
            return
        for view in waiting:
            self._note(view, [])
        if rows := self.detector.batch.find([view.frame for view in waiting], waiting[0].trail):
            self._log.add_rows(rows)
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
