"""One animal's likeliest path through its detections, judged over the whole recording at once."""

import math
from array import array
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from arenatrack.model.arrays import Values
from arenatrack.tracking.detections import Detections
from arenatrack.tracking.link.steps import CLEAR_SCORE, StepCosts, haste_of

# A detection under a hand earns at most this, so that the path passes through it but is not drawn to a glove.
_UNDER_HAND_REWARD = 0.1
# A path may go on from all of the last frame, from so many of the latest detections, and so many of the best before.
_LATEST, _BEST = 6, 2
# Taken off the score of a thing that is in one place in every frame, while there is another.
_STAYING_PENALTY = 0.3
# What is seen in one place for this long while the animal is this many body lengths away is a thing, and no animal.
_FIXTURE_S, _ELSEWHERE_BODIES = 4.0, 1.5
# Fewer frames than this show no such thing, however far apart they are.
_FIXTURE_FRAMES = 8
# Detections are of one thing if they fall in one cell of this many body lengths, of this factor in area,
# and of this share of their contrast in shade.
_CELL_BODIES, _CELL_AREA, _CELL_SHADE = 1.0, 1.5, 0.25
# Over a gap of more frames than this, what lies on the way may be there by chance.
_MOST_SKIPPED = 8
_ROWS_AT_ONCE = 10_000


class _End(NamedTuple):
    """The best path that ends at one detection."""

    total: float
    row: int
    frame: int
    x_px: float
    y_px: float


def link_best_path(detections: Detections, interval_s: float, body_length_px: float) -> Values:
    """The rows, at most one a frame, with the most score for the least jumping."""
    if not len(detections):
        return np.empty(0, int)
    is_alone = _is_alone(detections.frame)
    costs = StepCosts.learn(detections, interval_s, body_length_px)
    if is_alone.all():
        return _with_those_on_the_way(_best_rows(detections, costs), detections, costs)
    # Of two things that look alike, the one that keeps its place is less likely the animal.
    cells = _cells_of(detections, body_length_px)
    has_rival = ~is_alone & (detections.score > CLEAR_SCORE)
    frame_count = np.count_nonzero(np.diff(detections.frame)) + 1
    staying = _count_in_cell(cells, has_rival) / frame_count
    detections = replace(detections, score=detections.score - _STAYING_PENALTY * np.minimum(staying, 1))
    rows = _best_rows(detections, costs)
    if len(rows) and (penalty := _fixture_penalty(detections, rows, cells, interval_s, body_length_px)).any():
        rows = _best_rows(replace(detections, score=detections.score - penalty), costs)
    return _with_those_on_the_way(rows, detections, costs)


def _with_those_on_the_way(rows: Values, detections: Detections, costs: StepCosts) -> Values:
    """A dart is cheaper if it is spread over some frames, so the best path skips sightings near it. They go back in."""
    frames, xy = detections.frame, detections.xy_px
    is_clear = (detections.score > CLEAR_SCORE) & ~detections.touches_hand
    left_out = np.flatnonzero(is_clear & ~np.isin(frames, frames[rows]))
    places = np.searchsorted(frames[rows], frames[left_out])
    is_inside = (places > 0) & (places < len(rows))
    left_out = left_out[is_inside]
    before = rows[places[is_inside] - 1]
    after = rows[places[is_inside]]

    def apart_px(first: Values, second: Values) -> Values:
        return np.asarray(np.hypot(*(xy[first] - xy[second]).T))

    detour_px = apart_px(before, left_out) + apart_px(left_out, after) - apart_px(before, after)
    found = left_out[(detour_px < costs.free_px) & (frames[after] - frames[before] <= _MOST_SKIPPED + 1)]
    best_first = found[np.argsort(-detections.score[found], kind="stable")]
    added = best_first[np.unique(frames[best_first], return_index=True)[1]]
    return np.sort(np.concatenate([rows, added]))


def _is_alone(frames: Values) -> Values:
    is_new = np.diff(frames) > 0
    return np.asarray(np.r_[True, is_new] & np.r_[is_new, True])


def _best_rows(detections: Detections, costs: StepCosts) -> Values:
    """Dynamic programming (Viterbi 1967), over the few ends that a good path can come from."""
    rewards = np.where(detections.touches_hand, np.minimum(detections.score, _UNDER_HAND_REWARD), detections.score)
    # Where a detection is alone in its frame and a free step from another such, only that step need be weighed.
    is_lone = _is_alone(detections.frame) & (rewards > 0)
    is_free = np.hypot(*np.diff(detections.xy_px, axis=0).T) <= costs.free_px
    haste = haste_of(detections, costs.free_px)
    goes_on = np.r_[False, is_lone[1:] & is_lone[:-1] & is_free]
    # The middle of a long run of such steps is on the best path if its ends are, so it is left out of the search.
    is_inner = _is_deep_in_run(goes_on, rewards, 2 * costs.jump)
    outer = np.flatnonzero(~is_inner)
    rewards = np.add.reduceat(rewards.astype(float), outer)
    is_chosen = np.zeros(len(outer), bool)
    is_chosen[_search(detections.select(outer), rewards, goes_on[outer], haste[outer], costs)] = True
    return np.flatnonzero(np.repeat(is_chosen, np.diff(outer, append=len(is_inner))))


def _is_deep_in_run(goes_on: Values, rewards: Values, margin: float) -> Values:
    """Whether more than `margin` is earned in its run both before and after it. No jump can then be worth more."""
    earned = np.cumsum(np.maximum(rewards, 0), dtype=float)
    run = np.cumsum(~goes_on) - 1
    firsts = np.flatnonzero(~goes_on)
    lasts = np.r_[firsts[1:], len(goes_on)] - 1
    return np.asarray((earned - earned[firsts][run] > margin) & (earned[lasts][run] - earned > margin))


def _search(detections: Detections, rewards: Values, goes_on: Values, haste: Values, costs: StepCosts) -> Values:
    totals, parents = array("d"), array("q")
    earlier: list[_End] = []
    current: list[_End] = []
    best_total, best_row = 0.0, -1
    columns = detections.frame, detections.x_px, detections.y_px, rewards, goes_on, haste
    for row, (frame, x, y, reward, is_next, own_haste) in enumerate(_as_python(*columns)):
        if is_next and totals[-1] >= best_total:
            best_total, best_row = total, parent = totals[-1], row - 1
            earlier, current = current, []
        else:
            if current and current[0].frame != frame:
                best_total, best_row = max((best_total, best_row), max(current)[:2])
                latest = max(len(current), _LATEST)
                earlier, current = earlier + current, []
                earlier = sorted(earlier[:-latest])[-_BEST:] + earlier[-latest:]
            total, parent = max((0.0, -1), (best_total - costs.jump, best_row))
            for end in earlier:
                if end.total > total:
                    step_px = math.hypot(x - end.x_px, y - end.y_px)
                    value = end.total - costs.of(step_px / own_haste, frame - end.frame)
                    total, parent = max((total, parent), (value, end.row))
        totals.append(total + reward)
        parents.append(parent)
        current.append(_End(total + reward, row, frame, x, y))

    rows = []
    row = int(np.argmax(totals)) if max(totals) > 0 else -1
    while row >= 0:
        rows.append(row)
        row = parents[row]
    return np.array(rows[::-1], int)


def _as_python(*columns: Values) -> Iterator[tuple[Any, ...]]:
    """Rows of plain numbers, which are quick to work with, made a few at a time, as they are large."""
    for start in range(0, len(columns[0]), _ROWS_AT_ONCE):
        yield from zip(*(column[start : start + _ROWS_AT_ONCE].tolist() for column in columns), strict=True)


def _fixture_penalty(
    detections: Detections, rows: Values, cells: list[Values], interval_s: float, body_length_px: float
) -> Values:
    """Up to a whole score for what stays in one place while the path is elsewhere: bedding, a flag, a dropping.

    Without it the path would move onto such a thing whenever the animal is hidden.
    """
    xy = detections.xy_px
    path = np.full((detections.frame[-1] + 1, 2), np.nan)
    path[detections.frame[rows]] = xy[rows]
    is_elsewhere = np.hypot(*(xy - path[detections.frame]).T) > _ELSEWHERE_BODIES * body_length_px
    frames_needed = max(_FIXTURE_S / interval_s, _FIXTURE_FRAMES)
    stays = [_stays_in(cell, detections.frame, frames_needed) for cell in cells]
    return np.asarray(np.clip(2 * _count_in_cell(stays, is_elsewhere) / frames_needed - 1, 0, 1))


def _stays_in(cells: Values, frames: Values, longest_gap: float) -> Values:
    """A number for each unbroken stay in a cell. Given time, another animal would pass through every cell often."""
    order = np.lexsort((frames, cells))
    is_new = (np.diff(cells[order]) != 0) | (np.diff(frames[order]) > longest_gap)
    stays = np.empty(len(cells), int)
    stays[order] = np.cumsum(np.r_[False, is_new])
    return stays


def _cells_of(detections: Detections, body_length_px: float) -> list[Values]:
    """Each detection's cell of place, size and shade, in two grids: what one cuts in two is whole in the other."""
    sizes = np.log(np.maximum(detections.area_px2, 1)) / np.log(_CELL_AREA)
    shades = detections.level_grey / max(_CELL_SHADE * float(np.median(detections.contrast_grey)), 1)
    traits = np.column_stack([detections.xy_px / (_CELL_BODIES * body_length_px), sizes, shades])
    grids = [np.floor(traits - traits.min(axis=0) + offset).astype(np.int64) for offset in (0, 1 / 2)]
    return [np.unique(np.ravel_multi_index(grid.T, grid.max(axis=0) + 1), return_inverse=True)[1] for grid in grids]


def _count_in_cell(cells: list[Values], counts: Values) -> Values:
    return np.asarray(np.max([np.bincount(cell, counts)[cell] for cell in cells], axis=0))
