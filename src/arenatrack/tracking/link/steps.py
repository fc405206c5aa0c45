"""What a step from one detection to another costs, in units of one frame's perfect score."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from arenatrack.model.arrays import Values
from arenatrack.tracking.detections import Detections

# A jump to another object must pay for itself with this long a run of good matches, or most of one in time-lapse.
_JUMP_S, _LEAST_JUMP = 0.6, 0.4
# A step is free up to this many times what the animal does in all but its fastest twentieth of frames.
_FREE_FACTOR, _FREE_QUANTILE = 1.5, 0.95
# And always up to this many body lengths, by which a centre can move when a body is partly hidden.
_FREE_BODIES = 0.5
# A step this many times the free one is a jump.
_JUMP_FACTOR = 4
# Over several frames an animal gets farther than a random walk (0.5) and less far than a straight run (1).
_REACH_POWER = 0.7


@dataclass(frozen=True)
class StepCosts:
    free_px: float
    jump: float

    @classmethod
    def from_steps(cls, steps_px: Values, interval_s: float, body_length_px: float) -> Self:
        """The animal's own steps set the pace, so neither time-lapse nor a wrong frame rate matters."""
        usual_px = _FREE_FACTOR * float(np.quantile(steps_px, _FREE_QUANTILE)) if len(steps_px) else 0.0
        return cls(max(usual_px, _FREE_BODIES * body_length_px), max(_JUMP_S / interval_s, _LEAST_JUMP))

    @classmethod
    def learn(cls, detections: Detections, is_sure: Values, interval_s: float, body_length_px: float) -> Self:
        """From the steps between sure detections in successive frames."""
        steps_px = np.hypot(*np.diff(detections.xy_px[is_sure], axis=0).T)
        return cls.from_steps(steps_px[np.diff(detections.frame[is_sure]) == 1], interval_s, body_length_px)

    def reach_px(self, frames: float) -> float:
        return float(self.free_px * frames**_REACH_POWER)

    def of(self, distance_px: float, frames: int) -> float:
        times_free = distance_px / self.reach_px(frames)
        return 0.0 if times_free <= 1 else self.jump * min(math.log(times_free, _JUMP_FACTOR), 1)
