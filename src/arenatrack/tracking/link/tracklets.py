"""Cutting a group's detections into tracklets: runs in which a patch neither meets nor parts from another."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from arenatrack.model.arrays import Points, Values
from arenatrack.tracking.detections import Detections
from arenatrack.tracking.link.steps import StepCosts

# A patch whose area changes by more than this factor from one frame to the next has gained or lost an animal.
_STEADY_AREA = 1.3
# The next frame's nearest patch is the same one only if the second nearest is this many times as far.
_UNRIVALLED = 2
# So many neighbours in the next frame are considered for a meeting or a parting.
_NEIGHBOURS = 4
# A body may go unseen for this long, or for so many frames, and still be joined to where it was.
_DROPOUT_S, _FEWEST_DROPOUT_FRAMES, _MOST_DROPOUT_FRAMES = 0.5, 3, 30
# Frames are this far apart in the tree, so that no search reaches from one into another.
_FRAME_SPACING_PX = 1e6


@dataclass(frozen=True)
class Tracklets:
    """`rows` lists each tracklet's detections. A link leads from the end of `sources` to the start of `targets`."""

    rows: list[Values]
    sources: Values
    targets: Values
    link_costs: Values
    steps: StepCosts


def find_tracklets(detections: Detections, interval_s: float, body_length_px: float) -> Tracklets:
    points = np.column_stack([detections.xy_px, detections.frame * _FRAME_SPACING_PX])
    tree = cKDTree(points)
    everyone = np.arange(len(points))
    near_px, nearest = _nearest(tree, points, 1, 2)
    distances, following = near_px[:, 0], nearest[:, 0]
    preceding = np.r_[_nearest(tree, points, -1, 1)[1][:, 0], -1]
    is_mutual = preceding[following] == everyone
    steps = StepCosts.from_steps(distances[is_mutual], interval_s, body_length_px)
    growth = np.r_[detections.area_px2, 1][following] / detections.area_px2
    goes_on = is_mutual & (distances <= steps.free_px) & (np.abs(np.log(growth)) < np.log(_STEADY_AREA))
    goes_on &= near_px[:, 1] > _UNRIVALLED * distances

    # Beside a patch that ends or begins, the others are cut too, so that an animal can pass between them.
    spread_px = np.r_[np.maximum(detections.length_px - body_length_px / 2, 0) / 2, 0]
    is_start = ~np.isin(everyone, following[goes_on])
    beside_ends, beside_starts = (
        _touching(tree, points, rows, direction, spread_px, steps)
        for rows, direction in ((everyone[~goes_on], 1), (everyone[is_start], -1))
    )
    goes_on &= ~np.isin(following, beside_ends) & ~np.isin(everyone, beside_starts)

    rows = _chains(np.where(goes_on, following, -1))
    dropout = int(np.clip(_DROPOUT_S / interval_s, _FEWEST_DROPOUT_FRAMES, _MOST_DROPOUT_FRAMES))
    return Tracklets(rows, *_links(rows, points, spread_px, steps, dropout), steps)


def _nearest(tree: cKDTree, points: Points, frames_on: int, count: int) -> tuple[Points, Values]:
    """Distances to, and numbers of, the nearest points so many frames later. A missing one has the number `tree.n`."""
    shifted = points + np.array([0, 0, frames_on * _FRAME_SPACING_PX])
    distances, numbers = tree.query(shifted, list(range(1, count + 1)), distance_upper_bound=_FRAME_SPACING_PX / 2)
    return distances, numbers


def _touching(
    tree: cKDTree, points: Points, rows: Values, direction: int, spread_px: Values, steps: StepCosts
) -> Values:
    distances, others = _nearest(tree, points[rows], direction, _NEIGHBOURS)
    return np.asarray(others[distances - spread_px[rows, None] - spread_px[others] <= steps.free_px])


def _chains(following: Values) -> list[Values]:
    """Rows are in order of frame, so each row's chain is known before that of the next."""
    chain_of, count = [-1] * len(following), 0
    for row, next_row in enumerate(following.tolist()):
        if chain_of[row] < 0:
            chain_of[row] = count
            count += 1
        if next_row >= 0:
            chain_of[next_row] = chain_of[row]
    return np.split(np.argsort(chain_of, kind="stable"), np.cumsum(np.bincount(chain_of))[:-1])


def _links(
    rows: list[Values], points: Points, spread_px: Values, steps: StepCosts, dropout: int
) -> tuple[Values, Values, Values]:
    firsts = np.array([own[0] for own in rows])
    lasts = np.array([own[-1] for own in rows])
    tree = cKDTree(points[firsts])
    sources = []
    targets = []
    costs = []
    for frames in range(1, dropout + 1):
        distances, others = _nearest(tree, points[lasts], frames, _NEIGHBOURS if frames == 1 else 1)
        source, rank = np.nonzero(np.isfinite(distances))
        target = others[source, rank]
        apart_px = np.maximum(distances[source, rank] - spread_px[lasts[source]] - spread_px[firsts[target]], 0)
        cost = steps.in_group(apart_px, frames)
        is_worthwhile = cost < 2 * steps.jump
        sources.append(source[is_worthwhile])
        targets.append(target[is_worthwhile])
        costs.append(cost[is_worthwhile])
    return np.concatenate(sources), np.concatenate(targets), np.concatenate(costs)
