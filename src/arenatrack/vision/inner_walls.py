"""Walls inside an outline, which is then only a rim or the lens's circle. The animals' paths give them away."""

import math

import cv2
import numpy as np

from arenatrack.model.arrays import Image, Points
from arenatrack.vision.edges import read_along
from arenatrack.vision.straight_edges import WALL_SUPPORT, StraightEdges, distance_to_meeting, normal_to

# Areas are compared on a grid of this many cells each way.
_CELLS = 100
# Animals gather at a wall: this outermost share of the path's extent holds at least that share of the positions.
_STRIP_SHARE = 0.1
# A centre moves by less than this many body lengths while the animal sniffs or grooms on the spot.
_STEP_BODIES = 0.25
# They also run along it, and so are in that strip in so many of a side's stretches.
_STRETCHES, _FEWEST_STRETCHES = 6, 4
# On labelled floors, the centre of a rodent that runs along a wall comes to within this many body lengths of it.
_CLEARANCE_BODIES = 0.4
# Even a white wall on a white floor makes a step of so many grey levels. Without one, the animal only goes in circles.
_FAINTEST_STEP_GREY = 1.5
# A side is moved only by more than this share of the floor's width, which is half the wall zone.
_LEAST_MOVE_SHARE = 0.05
# Another edge may be that of the same wall if it is within this share of the floor's width, or so many pixels.
_SAME_WALL_SHARE, _SAME_WALL_PX = 0.035, 5
# A sharp edge spreads this far, and yet says exactly where it is.
_SHARP_EDGE_PX = 0.5
# So large a share of the positions may be a paw on the rim, or something else.
_STRAY_SHARE = 0.01


def outline_error_px(picture: Image, ring: Points) -> float:
    """How far the picture's edges lie from an outline on average. A blurred, ragged or double edge leaves it vague."""
    sides = np.roll(ring, -1, axis=0) - ring
    lengths = np.hypot(*sides.T)
    along = np.linspace(0, lengths.sum(), _CELLS * 2, endpoint=False)
    side = np.searchsorted(lengths.cumsum(), along, "right")
    directions = sides[side] / lengths[side, None]
    points = ring[side] + directions * (along - (lengths.cumsum() - lengths)[side])[:, None]
    reach_px = round(max(_SAME_WALL_SHARE * np.sqrt(cv2.contourArea(ring.astype(np.float32))), _SAME_WALL_PX))
    offsets_px = np.arange(-reach_px, reach_px + 1.0)
    greys = read_along(picture.astype(np.float32), points, normal_to(directions), offsets_px)
    # The floor's grain cancels out along the outline, and squaring leaves little of a shadow's slope.
    weights = np.nan_to_num(np.gradient(greys, axis=1)).mean(axis=0) ** 2
    return max(float(np.average(np.abs(offsets_px), weights=weights + 1e-9)) - _SHARP_EDGE_PX, 0)


def share_that_is_surely_floor(edges: StraightEdges, ring: Points, reached: Points) -> float:
    """What is left of a convex outline if it is cut along every straight edge that the animals never cross.

    `reached` are places where they have been.
    """
    low, high = ring.min(axis=0), ring.max(axis=0)
    inside = np.zeros((_CELLS, _CELLS), np.uint8)
    cv2.fillPoly(inside, [np.rint((ring - low) / (high - low) * (_CELLS - 1)).astype(np.int32)], (1,))
    cells = low + np.argwhere(inside)[:, ::-1] / (_CELLS - 1) * (high - low)
    is_sure = np.ones(len(cells), bool)
    for middle, direction in zip(edges.middles, edges.directions, strict=True):
        sides = np.sign((reached - middle) @ normal_to(direction))
        if np.ptp(sides) == 0 and _support_across(edges, ring, middle, direction) > WALL_SUPPORT:
            is_sure &= np.sign((cells - middle) @ normal_to(direction)) == sides[0]
    return float(is_sure.mean())


def _support_across(edges: StraightEdges, ring: Points, point: Points, direction: Points) -> float:
    """The share of a line's way across the outline that is edge."""
    aside, along = (ring - point) @ normal_to(direction), (ring - point) @ direction
    before = np.flatnonzero(aside * np.roll(aside, -1) < 0)
    if len(before) != 2:
        return 0
    after = (before + 1) % len(ring)
    ends = along[before] + (along[after] - along[before]) * aside[before] / (aside[before] - aside[after])
    return edges.share_between(point + ends[0] * direction, point + ends[1] * direction)


def move_sides_to_path(picture: Image, corners: Points, reached: Points, body_length_px: float) -> Points | None:
    """Four corners, with each side moved in to the wall that the animals run along. None if no side needs that."""
    sides = np.roll(corners, -1, axis=0) - corners
    lengths = np.hypot(*sides.T)
    directions = sides / lengths[:, None]
    inwards = normal_to(directions) * np.sign(normal_to(directions[0]) @ (corners[2] - corners[0]))
    reached = _without_rests(reached, body_length_px)
    walls = [_find_wall(picture, *side, reached, body_length_px) for side in zip(corners, sides, inwards, strict=True)]
    moves, steps_grey = np.transpose(walls)
    moves[moves < _LEAST_MOVE_SHARE * np.roll(lengths, 1)] = 0
    # One wall that shows is proof that the outline is a rim. For the others, the path is then enough.
    if not (steps_grey[moves > 0] >= _FAINTEST_STEP_GREY).any():
        return None
    starts = corners + moves[:, None] * inwards
    along = distance_to_meeting(starts, directions, np.roll(starts, 1, axis=0), np.roll(directions, 1, axis=0))
    return np.asarray(starts + along[:, None] * directions)


def _without_rests(path_px: Points, body_length_px: float) -> Points:
    """A position for each step that is walked. One long stay at an object would pass for gathering at a wall."""
    kept = [path_px[0].tolist()]
    for point in path_px.tolist():
        if math.dist(point, kept[-1]) > _STEP_BODIES * body_length_px:
            kept.append(point)
    return np.array(kept)


def _find_wall(
    picture: Image, corner: Points, side: Points, inward: Points, reached: Points, body_length_px: float
) -> tuple[float, float]:
    """How far inside a side the wall is, and its step in grey. Both are 0 if the path shows none."""
    depths = (reached - corner) @ inward
    nearest, farthest = np.quantile(depths, [_STRAY_SHARE, 1 - _STRAY_SHARE])
    in_strip = reached[depths < nearest + _STRIP_SHARE * (farthest - nearest)]
    along = (in_strip - corner) @ side / (side @ side)
    if len(in_strip) < _STRIP_SHARE * len(reached) or len(np.unique(along * _STRETCHES // 1)) < _FEWEST_STRETCHES:
        return 0, 0
    # The path says roughly where the wall is, and the steepest step in grey says exactly.
    tried = np.arange(nearest - _CLEARANCE_BODIES * body_length_px - 1, nearest + 2)
    starts = corner + np.linspace(along.min(), along.max(), _CELLS)[:, None] * side
    greys = read_along(picture.astype(np.float32), starts, np.tile(inward, (_CELLS, 1)), tried)
    steps = np.abs(np.median(np.nan_to_num(greys[:, 2:] - greys[:, :-2]), axis=0))
    return float(tried[1 + steps.argmax()]), float(steps.max())
