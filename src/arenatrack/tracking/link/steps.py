"""What a step from one detection to another costs, in units of one frame's perfect score."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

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
REACH_POWER = 0.7
# At most this share of a path's score goes on jumps of the kind that the animal is seen to make.
_SPENT_ON_DARTS = 0.05
# A detection with this score, and with this lead over the next in its frame, is the animal beyond much doubt.
CLEAR_SCORE, _CLEAR_LEAD = 0.5, 0.2
# A stay of up to so many frames in another place is no step of the animal's.
_VISIT_FRAMES = 2
# So many steps are a run if they lead this share of their length away. Hops between glints hardly ever do.
_RUN_STEPS, _STRAIGHT_SHARE = 4, 0.9


@dataclass(frozen=True)
class StepCosts:
    free_px: float
    jump: float

    @classmethod
    def from_steps(cls, steps_px: Values, interval_s: float, body_length_px: float) -> Self:
        """The animal's own steps set the pace, so neither time-lapse nor a wrong frame rate matters."""
        usual_px = _FREE_FACTOR * float(np.quantile(steps_px, _FREE_QUANTILE)) if len(steps_px) else 0.0
        free_px = max(usual_px, _FREE_BODIES * body_length_px)
        jump = _JUMP_S / interval_s
        # An animal that often darts must not lose all that it earns between its darts.
        if darts := float(np.minimum(np.log(steps_px[steps_px > free_px] / free_px) / math.log(_JUMP_FACTOR), 1).sum()):
            jump = min(jump, _SPENT_ON_DARTS * len(steps_px) / darts)
        return cls(free_px, max(jump, _LEAST_JUMP))

    @classmethod
    def learn(cls, detections: Detections, interval_s: float, body_length_px: float) -> Self:
        """From the steps between successive frames in which one detection is plainly the best."""
        sure = _sure_rows(detections)
        if len(sure) < 2:
            return cls.from_steps(np.empty(0), interval_s, body_length_px)
        xy = detections.xy_px[sure]
        steps_px = np.hypot(*np.diff(xy, axis=0).T)
        # An unusual step may be a visit to something else and straight back, which a running median takes out.
        padded = np.pad(xy, [(_VISIT_FRAMES, _VISIT_FRAMES), (0, 0)], "edge")
        windows = sliding_window_view(padded, 2 * _VISIT_FRAMES + 1, axis=0)
        unusual = np.flatnonzero(steps_px > _JUMP_FACTOR * np.median(steps_px))
        smooth_steps = np.median(windows[unusual + 1], axis=2) - np.median(windows[unusual], axis=2)
        steps_px[unusual] = np.hypot(*smooth_steps.T)
        # An animal is blurred in mid-dart, so a step over a frame or two counts too.
        frames = np.diff(detections.frame[sure])
        steps_px = (steps_px / frames**REACH_POWER)[frames <= 1 + _VISIT_FRAMES]
        return cls.from_steps(steps_px, interval_s, body_length_px)

    def reach_px(self, frames: float) -> float:
        return float(self.free_px * frames**REACH_POWER)

    def of(self, distance_px: float, frames: int) -> float:
        times_free = distance_px / self.reach_px(frames)
        return 0.0 if times_free <= 1 else self.jump * min(math.log(times_free, _JUMP_FACTOR), 1)

    def in_group(self, distances_px: Values, frames: int) -> Values:
        """Of two free steps the shorter is cheaper, but never by enough to pay for leaving out a sighting."""
        times_free = distances_px / self.reach_px(frames)
        within = min(self.jump, 1) * np.minimum(times_free, 1) ** 2
        beyond = self.jump * np.log(np.maximum(times_free, 1)) / math.log(_JUMP_FACTOR)
        return np.asarray(within + beyond)


def _sure_rows(detections: Detections) -> Values:
    """Those that are plainly the best of their frame."""
    ranked = np.lexsort((-detections.score, detections.frame))
    scores = detections.score[ranked]
    is_best = np.diff(detections.frame[ranked], prepend=-1) > 0
    next_best = np.where(np.r_[is_best[1:], True], 0, np.r_[scores[1:], 0])
    return np.asarray(ranked[is_best & (scores > CLEAR_SCORE) & (scores > next_best + _CLEAR_LEAD)])


def haste_of(detections: Detections, free_px: float) -> Values:
    """For each, how many times the usual step is free on the way to it. That is over 1 only in a straight run.

    An animal that sleeps all day has too few runs to set the usual pace. And one run must not set it for all times.
    """
    haste = np.ones(len(detections))
    sure = _sure_rows(detections)
    if len(sure) <= _RUN_STEPS:
        return haste
    xy_px = detections.xy_px[sure]
    steps_px = np.where(np.diff(detections.frame[sure]) == 1, np.hypot(*np.diff(xy_px, axis=0).T), np.nan)
    runs_px = sliding_window_view(steps_px, _RUN_STEPS)
    is_straight = np.hypot(*(xy_px[_RUN_STEPS:] - xy_px[:-_RUN_STEPS]).T) > _STRAIGHT_SHARE * runs_px.sum(axis=1)
    starts = np.flatnonzero(is_straight & (runs_px.min(axis=1) > free_px / _FREE_FACTOR))
    for step in range(_RUN_STEPS):
        haste[sure[starts + step + 1]] = np.maximum(steps_px[starts + step] / free_px, 1)
    return haste
