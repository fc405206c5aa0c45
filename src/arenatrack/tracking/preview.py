"""What the tracker would see in any one frame, from the very detector that it would scan with."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from arenatrack.model.arrays import Points
from arenatrack.model.detection import Detection
from arenatrack.model.regions import Ellipse, Region
from arenatrack.model.teaching import Pointer
from arenatrack.recordings.base import Frame, Recording
from arenatrack.tracking.detector import Detector, Learnt, View
from arenatrack.tracking.scan import stopping_before_scan
from arenatrack.vision.edges import enlarge

_SMALLEST_RING_PX = 3


class Body(NamedTuple):
    """`is_likely` says that it is among the best of its compartment, mark or tag, and not a rival."""

    outline_px: Points
    is_likely: bool


@dataclass(frozen=True)
class Preview:
    recording: Recording
    detector: Detector
    learnt: Learnt

    @property
    def arenas(self) -> list[Region]:
        return list(self.learnt.arenas)

    def bodies_in(self, index: int, pointers: Sequence[Pointer] = ()) -> list[Body]:
        """In the frame's own pixels. A body that was pointed at in this frame comes before all others."""
        detector, watcher = self.detector, self.detector.watcher
        frame = Frame(index, np.nan, self.recording.image(index, detector.channel))
        conditions, steady = watcher.examine(frame)
        found = detector.search(View(frame, conditions, np.zeros_like(watcher.background), steady))
        points_px = [np.subtract(pointer[:2], conditions.shift_px) for pointer in pointers if pointer.frame == index]

        def rank(one: Detection) -> tuple[bool, float]:
            return any(math.dist(one[:2], point) < one.length_px / 2 for point in points_px), one.score

        bodies, counts = [], Counter[int]()
        for one in sorted(found, key=rank, reverse=True):
            counts[one.label] += 1
            outline_px = _outline_px(one, watcher.step) + conditions.shift_px
            bodies.append(Body(outline_px, counts[one.label] <= self.learnt.animals_each))
        return bodies


def _outline_px(detection: Detection, step: int) -> Points:
    """A ring, for what has no outline."""
    if detection.outline is not None and len(detection.outline) > 2:
        return np.asarray(enlarge(detection.outline.reshape(-1, 2).astype(float), step))
    radius_px = max(detection.length_px / 2, _SMALLEST_RING_PX)
    return Ellipse.circle("", detection.x_px, detection.y_px, radius_px).outlines()[0][::10]


def preview(recording: Recording, observe: Callable[[], object]) -> Preview | None:
    """Run `observe` as far as its scan. None if it has none, as when every compartment is empty."""
    detector = stopping_before_scan(observe)
    return Preview(recording, detector, detector.describe()) if detector else None
