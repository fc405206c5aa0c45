"""One animal's path, through the place where the user has pointed at it if there is one."""

from dataclasses import replace

import numpy as np

from arenatrack.model.arrays import Points, Values
from arenatrack.model.errors import UsageError
from arenatrack.model.teaching import Pointer
from arenatrack.recordings.base import spread
from arenatrack.tracking.detections import Detections, FrameConditions
from arenatrack.tracking.link.best_path import link_best_path
from arenatrack.tracking.link.from_point import follow_from, nearest_row
from arenatrack.tracking.link.steps import CLEAR_SCORE

# A second path that earns this share of the best one is of another animal, and the best may as well be that one's.
_RIVAL_SHARE = 0.4
# So many detections are checked for whether they go on, which this share of them must.
_MOST_CHECKED, _GOING_ON_SHARE = 300, 0.75
# Among rivals, a detection under this score is not worth following.
_LEAST_SCORE = 0.2


def in_background(pointer: Pointer, conditions: FrameConditions) -> Points:
    if pointer.frame >= len(conditions.shift_px):
        raise UsageError(
            f"--animal-at {pointer} is after the last frame, {len(conditions.shift_px) - 1}. Give X,Y@FRAME."
        )
    return np.asarray(np.array(pointer[:2]) - conditions.shift_px[pointer.frame])


def link_one(
    detections: Detections,
    pointer: Pointer | None,
    conditions: FrameConditions,
    interval_s: float,
    body_length_px: float,
    *,
    is_alone: bool = False,
) -> tuple[Values, list[int]]:
    """The rows, and the frames in which the animal parts from another that it could have been exchanged with.

    `is_alone` says that there is no other, as in a compartment.
    """
    if pointer is None:
        return link_best_path(detections, interval_s, body_length_px), []
    frame = pointer.frame
    xy_px = in_background(pointer, conditions)
    if not len(detections):
        return np.empty(0, int), []
    has_rival = not is_alone and _has_rival(detections, interval_s, body_length_px)
    if has_rival and _can_be_told_by_place(detections, body_length_px):
        kept = np.flatnonzero(detections.score > _LEAST_SCORE)
        candidates = detections.select(kept).candidates()
        count = max(int(detections.frame[-1]), frame) + 1
        onward = follow_from(candidates, frame, xy_px, range(frame, count), body_length_px)
        back = follow_from(candidates, frame, xy_px, range(frame, -1, -1), body_length_px)
        return kept[np.union1d(back.rows, onward.rows).astype(int)], sorted(back.meetings + onward.meetings)
    if (row := nearest_row(detections.candidates(), frame, xy_px, body_length_px)) is not None:
        scores = detections.score.astype(float)
        scores[detections.frame == frame] = 0
        scores[row] = len(detections)  # more than any path without it can earn
        detections = replace(detections, score=scores)
    return link_best_path(detections, interval_s, body_length_px), []


def _has_rival(detections: Detections, interval_s: float, body_length_px: float) -> bool:
    """Whether what the best path leaves over holds another. Specks of noise make no path."""
    best = link_best_path(detections, interval_s, body_length_px)
    others = detections.select(np.setdiff1d(np.flatnonzero(detections.score > CLEAR_SCORE), best))
    second = link_best_path(others, interval_s, body_length_px)
    return bool(others.score[second].sum() > _RIVAL_SHARE * detections.score[best].sum())


def _can_be_told_by_place(detections: Detections, body_length_px: float) -> bool:
    """Whether clear detections mostly have one near them in the next frame. In time-lapse they have not."""
    clear = detections.select(detections.score > CLEAR_SCORE)
    xy_px = clear.xy_px
    starts = np.searchsorted(clear.frame, np.arange(clear.frame[-1] + 3))
    goes_on = []
    for row in spread(len(clear), _MOST_CHECKED):
        following = xy_px[starts[clear.frame[row] + 1] : starts[clear.frame[row] + 2]]
        goes_on.append((np.hypot(*(following - xy_px[row]).T) < body_length_px).any())
    return bool(np.mean(goes_on) > _GOING_ON_SHARE)
