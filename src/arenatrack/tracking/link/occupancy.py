"""How many animals each tracklet holds, decided for the whole recording at once.

It is a min-cost flow from the first frame to the last (Zhang, Li and Nevatia 2008). The animals earn by passing
through patches that have room for them, and pay for steps and for getting lost. So a huddle keeps those that went
into it, and a lone body does not keep two.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_array

from arenatrack.model.arrays import Values
from arenatrack.tracking.detections import Detections
from arenatrack.tracking.link.tracklets import Tracklets

# A patch earns only by how far its score is above this, so that a lost animal does not settle on a stain.
_WORTHLESS_SCORE = 0.35
# In body areas. A patch under this size earns less in proportion, so that a speck does not outbid a huddle.
_WHOLE_BODY = 0.6
# A patch of this many body areas or less gives no evidence of a second animal.
_ROOM_FOR_TWO = 1.15
# Each further animal needs this many body areas more.
_ROOM_EACH = 0.7
# Nor does it in one of this many times the largest animal's area, which is known from detections with this score.
_STRETCHED, _APART_SCORE = 1.12, 0.8
# What a frame in a shared patch earns for each body area of spare room, and at most. It is less than a body of
# its own earns, so that a large animal is not taken for two while a small one goes unclaimed.
_REWARD_PER_ROOM, _MOST_SHARED_REWARD = 1.5, 0.45
# What a frame costs in a patch without room. One animal can hide another for a moment, but not for long.
_CRAMPED_COST = 0.3


@dataclass(frozen=True)
class Segment:
    """So many animals are in these detections, which follow each other frame by frame."""

    rows: Values
    animals: int


def find_segments(
    detections: Detections, tracklets: Tracklets, animals: int, body_area_px2: float, frame_count: int
) -> list[Segment]:
    """In order of their first frame. No frame has more than `animals` in its segments."""
    count = len(tracklets.rows)
    starts = np.array([detections.frame[rows[0]] for rows in tracklets.rows])
    stops = np.array([detections.frame[rows[-1]] + 1 for rows in tracklets.rows])
    moments = np.unique(np.r_[0, starts, stops, frame_count])
    # The nodes: each tracklet's way in, its way out, and being lost at each moment.
    ways_in = np.arange(count)
    ways_out = count + np.arange(count)
    lost = 2 * count + np.arange(len(moments))
    slots, rewards = _slots(detections, tracklets, animals, body_area_px2)
    jump = tracklets.steps.jump
    arcs = [
        (ways_in[slots], ways_out[slots], -rewards),
        (ways_out[tracklets.sources], ways_in[tracklets.targets], tracklets.link_costs),
        (lost[np.searchsorted(moments, starts)], ways_in, jump * (starts > 0)),
        (ways_out, lost[np.searchsorted(moments, stops)], jump * (stops < frame_count)),
        (lost[:-1], lost[1:], np.zeros(len(lost) - 1)),
    ]
    tails, heads, costs = (np.concatenate(column) for column in zip(*arcs, strict=True))
    capacities = np.where(np.arange(len(costs)) < len(slots), 1, animals)
    flows = _cheapest_flow(tails, heads, costs, capacities, (lost[0], lost[-1]), animals)
    occupancy = np.bincount(slots, flows[: len(slots)], count).astype(int)
    link_flows = flows[len(slots) : len(slots) + len(tracklets.sources)]

    # Tracklets through which the same animals go on together are one segment.
    sources, targets = tracklets.sources, tracklets.targets
    is_whole = (link_flows > 0) & (link_flows == occupancy[sources]) & (link_flows == occupancy[targets])
    is_whole &= stops[sources] == starts[targets]
    # Where they could as well have gone on in another, their motion and look must decide.
    is_open = (occupancy[sources] > 0) & (occupancy[targets] > 0) & (stops[sources] == starts[targets])
    is_whole &= np.bincount(sources[is_open], minlength=count)[sources] == 1
    following = dict(zip(sources[is_whole].tolist(), targets[is_whole].tolist(), strict=True))
    segments = []
    for first in np.setdiff1d(np.flatnonzero(occupancy), targets[is_whole]).tolist():
        chain = [first]
        while chain[-1] in following:
            chain.append(following[chain[-1]])
        segments.append(Segment(np.concatenate([tracklets.rows[number] for number in chain]), int(occupancy[first])))
    return segments


def _slots(detections: Detections, tracklets: Tracklets, animals: int, body_area_px2: float) -> tuple[Values, Values]:
    """For each place that an animal could take: its tracklet, and what it earns there in all."""
    rows = np.concatenate(tracklets.rows)
    lengths = np.array([len(own) for own in tracklets.rows])
    firsts = np.cumsum(lengths) - lengths
    apart = _rows_apart(detections, animals)
    areas_px2 = detections.area_px2[apart]
    usual_px2 = float(np.median(areas_px2)) if len(apart) else body_area_px2
    largest_px2 = float(np.median(areas_px2.max(axis=1))) if len(apart) else 0
    room = detections.area_px2[rows] / usual_px2
    score = (detections.score[rows].astype(float) - _WORTHLESS_SCORE) / (1 - _WORTHLESS_SCORE)
    room_for_two = max(_ROOM_FOR_TWO, _STRETCHED * largest_px2 / usual_px2)
    slots = [np.arange(len(lengths))]
    rewards = [np.add.reduceat(score * np.minimum(room / _WHOLE_BODY, 1), firsts)]
    for others in range(1, animals):
        spare = room - room_for_two - _ROOM_EACH * (others - 1)
        earned = np.clip(_REWARD_PER_ROOM * spare, -_CRAMPED_COST, _MOST_SHARED_REWARD * np.maximum(score, 0))
        fits = np.flatnonzero(np.maximum.reduceat(spare, firsts) > -_ROOM_EACH)
        slots.append(fits)
        rewards.append(np.minimum(np.add.reduceat(earned, firsts), rewards[0])[fits])
    # Where a frame shows just as many single bodies as there are animals, each is one, however far it has darted.
    is_sure = np.isin(rows, apart[areas_px2.max(axis=1) <= room_for_two * usual_px2])
    rewards[0] += tracklets.steps.jump * np.add.reduceat(is_sure.astype(float), firsts)
    return np.concatenate(slots), np.concatenate(rewards)


def _rows_apart(detections: Detections, animals: int) -> Values:
    """The clear detections of each frame that has one for every animal."""
    clear = np.flatnonzero(detections.score > _APART_SCORE)
    _, counts = np.unique(detections.frame[clear], return_counts=True)
    return np.asarray(clear[np.repeat(counts == animals, counts)]).reshape(-1, animals)


def _cheapest_flow(
    tails: Values, heads: Values, costs: Values, capacities: Values, ends: tuple[int, int], amount: int
) -> Values:
    """The simplex method ends on a corner, and a network's corners are whole numbers."""
    arcs = np.arange(len(costs))
    signs = np.r_[np.ones(len(arcs)), -np.ones(len(arcs))]
    balance = coo_array((signs, (np.r_[tails, heads], np.r_[arcs, arcs])))
    supply = np.zeros(balance.shape[0])
    supply[list(ends)] = amount, -amount
    bounds = np.column_stack([np.zeros(len(arcs)), capacities])
    return np.asarray(np.rint(linprog(costs, A_eq=balance, b_eq=supply, bounds=bounds, method="highs-ds").x), int)
