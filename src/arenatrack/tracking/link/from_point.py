"""Following one animal on from a place where it is known to be, among others that may look just like it."""

import math
from dataclasses import dataclass

import numpy as np

from arenatrack.model.arrays import Points, Values
from arenatrack.model.evidence import Candidates
from arenatrack.model.look import MERGED_SIZE
from arenatrack.tracking.link.steps import REACH_POWER

# A point is on a body whose centre is within this many body lengths.
ON_BODY = 0.75
# In one frame an animal gets this many body lengths from where it is expected, or so many times its usual step.
_REACH_BODIES, _REACH_STEPS = 0.75, 3
# Its velocity and its usual step follow each new one by these shares.
_VELOCITY_SHARE, _STEP_SHARE = 0.3, 0.1
# It is expected to keep its course for so many frames in which it is not seen alone.
_COASTING_FRAMES = 15
# Between two candidates, an area that is off by a factor of e counts as this many body lengths.
_AREA_COST = 0.5
# A large patch holds two animals if there was another within this many body lengths a frame before.
_NEAR_BODIES = 1.5


@dataclass(frozen=True)
class Steps:
    """`rows` are the candidates taken, in the order of following. From the frames `meetings` on it may be another."""

    rows: Values
    meetings: list[int]


def nearest_row(candidates: Candidates, frame: int, xy_px: Points, body_length_px: float) -> int | None:
    """The candidate that a point is on."""
    rows = np.flatnonzero(candidates.frame == frame)
    distances = np.hypot(*(candidates.xy_px[rows] - xy_px).T)
    return int(rows[distances.argmin()]) if len(rows) and distances.min() <= ON_BODY * body_length_px else None


def follow_from(
    candidates: Candidates,
    frame: int,
    xy_px: Points,
    frames: range,
    body_length_px: float,
    rejoin: Points | None = None,
) -> Steps:
    """From a place in `frame` through `frames`, which may run backwards. It stops where it meets the path `rejoin`."""
    follower = _Follower(candidates, body_length_px, frame, xy_px)
    starts = np.searchsorted(candidates.frame, np.arange(max(frames.start, frames.stop, frame) + 2)).tolist()
    rows = []
    for now in frames:
        row = follower.take(now, range(starts[now], starts[now + 1]))
        if row is None:
            continue
        if rejoin is not None and now != frame and math.dist(rejoin[now], candidates.xy_px[row]) < 1:
            break
        rows.append(row)
    return Steps(np.array(rows, int), follower.meetings)


class _Follower:
    def __init__(self, candidates: Candidates, body_length_px: float, frame: int, xy_px: Points) -> None:
        self._candidates = candidates
        self._length_px = body_length_px
        self._frame, self._xy = frame, np.array(xy_px, float)
        self._alone_frame, self._alone_xy = frame, self._xy
        self._velocity = np.zeros(2)
        self._step_px = 0.0
        self._area_px2: float | None = None
        self._others = np.empty((0, 2))
        self._is_merged = False
        self.meetings: list[int] = []

    def take(self, frame: int, rows: range) -> int | None:
        if not rows:
            return None
        xy = self._candidates.xy_px[rows.start : rows.stop]
        areas = self._candidates.area_px2[rows.start : rows.stop]
        expected = self._alone_xy + self._velocity * min(abs(frame - self._alone_frame), _COASTING_FRAMES)
        off_px = np.hypot(*(xy - expected).T)
        from_last_px = np.minimum(off_px, np.hypot(*(xy - self._xy).T))
        reach_px = max(_REACH_BODIES * self._length_px, _REACH_STEPS * self._step_px)
        sizes = areas / (self._area_px2 or areas)
        is_free = from_last_px <= reach_px * max(abs(frame - self._frame), 1) ** REACH_POWER
        if len(self._others):  # what another was on a frame ago is that other, unless the two have merged
            from_others_px = np.linalg.norm(xy[:, None] - self._others, axis=2).min(axis=1)
            is_free &= (from_last_px <= from_others_px) | ((sizes > MERGED_SIZE) & (from_last_px < self._length_px))
        if not is_free.any():
            self._others = xy
            self._is_merged |= bool(from_last_px.min() < _NEAR_BODIES * self._length_px)  # another is where it hides
            return None
        costs = off_px / self._length_px + _AREA_COST * np.abs(np.log(sizes))
        best = int(np.argmin(np.where(is_free, costs, np.inf)))
        was_near = bool((np.hypot(*(self._others - xy[best]).T) < _NEAR_BODIES * self._length_px).any())
        self._move(
            frame, xy[best], float(areas[best]), is_merged=sizes[best] > MERGED_SIZE and (self._is_merged or was_near)
        )
        self._others = np.delete(xy, best, axis=0)
        return rows.start + best

    def _move(self, frame: int, xy: Points, area_px2: float, *, is_merged: bool) -> None:
        # After a longer time out of sight, as in a shelter, what shows there first may be another.
        if (self._is_merged and not is_merged) or abs(frame - self._frame) > _COASTING_FRAMES:
            self.meetings.append(frame)
        if not is_merged:
            if frames := abs(frame - self._alone_frame):
                velocity = (xy - self._alone_xy) / frames
                self._velocity += _VELOCITY_SHARE * (velocity - self._velocity)
                self._step_px += _STEP_SHARE * (math.hypot(*velocity) - self._step_px)
            self._alone_frame, self._alone_xy = frame, xy
            self._area_px2 = (
                area_px2 if self._area_px2 is None else self._area_px2 + _STEP_SHARE * (area_px2 - self._area_px2)
            )
        self._frame = frame
        self._xy = xy
        self._is_merged = bool(is_merged)
