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

# A scan can be resumed from about every so many frames.
_CHUNK_FRAMES = 40


@dataclass
class Part:
    """The tables of the frames before `stop`, from where this part begins."""

    stop: int
    trail: Image
    tables: list[Detections] = field(default_factory=list)


@dataclass
class FrameLoop:
    """Several threads may work at once, each on its own frames. It fills in `recorder` and `conditions` as it goes."""

    detector: Detector
    recorder: EvidenceRecorder
    conditions: FrameConditions

    def work(self, frames: Iterator[Frame], on_chunk: Callable[[int, Part], None] = lambda start, part: None) -> Part:
        """`on_chunk` gets the first frame's number and the part so far, wherever a scan could be resumed."""
        detector = self.detector
        watcher, batch = detector.watcher, detector.batch
        part = Part(0, np.zeros_like(watcher.background))
        log = DetectionLog(keeps_outlines=detector.keeps_outlines)
        conditions = None
        last = list[Detection]()
        waiting = list[View]()
        start = 0
        for frame in frames:
            self.recorder.see(frame)
            is_due = frame.index % detector.stride == 0
            view = None  # unless the last conditions may still hold
            if conditions is not None and conditions.is_calm and not (is_due or watcher.camera_shakes):
                view = View(frame, conditions, part.trail)
            if view and batch and batch.accepts(view):
                waiting.append(view)
                if len(waiting) == batch.frames_at_once:
                    self._search_waiting(waiting, log)
                continue
            self._search_waiting(waiting, log)

            if conditions is None:
                start = part.stop = frame.index
                on_chunk(start, part)
            elif is_due and frame.index >= part.stop + _CHUNK_FRAMES:
                part.tables.append(log.table())
                part.stop = frame.index
                log = DetectionLog(keeps_outlines=detector.keeps_outlines)
                on_chunk(start, part)

            found = detector.follow(view, last) if view else None
            if view is None or found is None:
                conditions, steady = watcher.examine(frame)
                view = View(frame, conditions, part.trail, steady)
                found = detector.search(view)
            self._note(view, found, log)
            last = found
        self._search_waiting(waiting, log)
        return Part(part.stop, part.trail, [*part.tables, log.table()])

    def _search_waiting(self, waiting: list[View], log: DetectionLog) -> None:
        """The frames that were kept for the detector's batch search. It empties the list."""
        if not waiting or not self.detector.batch:
            return
        for view in waiting:
            self._note(view, [], log)
        if rows := self.detector.batch.find([view.frame for view in waiting], waiting[0].trail):
            log.add_rows(rows)
        waiting.clear()

    def _note(self, view: View, found: list[Detection], log: DetectionLog) -> None:
        frame, conditions = view.frame.index, view.conditions
        watcher, hand = self.detector.watcher, conditions.hand
        self.conditions.is_blank[frame] = conditions.light.is_blank
        self.conditions.hand_box_px[frame] = 0 if hand is None else watcher.hand_box_px(hand)
        if watcher.camera_moves:
            self.conditions.shift_px[frame] = conditions.shift_px
        if hand is None:
            log.add(frame, found)
        else:
            is_touching = [watcher.is_touching(hand, one) and not self.detector.is_free(view, one) for one in found]
            log.add(frame, found, is_touching)
