"""What the tracker would see in any one frame, from the very detector that it would scan with."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from arenatrack.model.arrays import Points
from arenatrack.model.detection import Detection
from arenatrack.model.regions import Ellipse, Region
from arenatrack.model.teaching import Pointer, Teaching
from arenatrack.recordings.base import Frame, Recording
from arenatrack.tracking.detector import Detector, View
from arenatrack.tracking.follow import Plan
from arenatrack.vision.edges import enlarge

_SMALLEST_RING_PX = 3


class Body(NamedTuple):
    """`is_likely` says that it is among the best of its compartment, mark or tag, and not a rival."""

    outline_px: Points
    is_likely: bool


@dataclass(frozen=True)
class Preview:
    recording: Recording
    plan: Plan[Detector]

    @cached_property
    def arenas(self) -> list[Region]:
        return list(self.plan.likeliest_floor().arenas)

    @property
    def teaching(self) -> Teaching | None:
        return self.plan.scene.hypothesis.teaching if self.plan.scene else None

    @property
    def text(self) -> str:
        if not self.teaching:
            return f"The body is taken to be {self.plan.body_length_px:.0f} px long."
        (look,) = self.teaching.looks
        colour = f" in {self.teaching.channel}" if self.teaching.channel in ("redness", "blueness") else ""
        return (
            f"A {look.polarity} body{colour} of {look.length_px:.0f} by {look.width_px:.0f} px. "
            f"Threshold {look.threshold_grey:.0f} of a contrast of {look.contrast_grey:.0f}."
        )

    def bodies_in(self, index: int, pointers: Sequence[Pointer] = ()) -> list[Body]:
        """In the frame's own pixels. A body that was pointed at in this frame comes before all others."""
        detector = self.plan.detector
        watcher = detector.watcher
        animals_each = self.plan.constraints.animals_each if self.plan.scene else 1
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
            bodies.append(Body(outline_px, counts[one.label] <= animals_each))
        return bodies


def _outline_px(detection: Detection, step: int) -> Points:
    """A ring, for what has no outline."""
    if detection.outline is not None and len(detection.outline) > 2:
        return np.asarray(enlarge(detection.outline.reshape(-1, 2).astype(float), step))
    radius_px = max(detection.length_px / 2, _SMALLEST_RING_PX)
    return Ellipse.circle("", detection.x_px, detection.y_px, radius_px).outlines()[0][::10]
