"""Plus- and Y-shaped mazes: like corridors, evenly spread around a hub that no edge crosses."""

import math
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from arenatrack.model.arrays import Points, Values
from arenatrack.vision.straight_edges import ON_LINE_PX, StraightEdges, distance_to_meeting, normal_to

# Corridors are sought between so many of the longest edges, which are parallel to within this.
_MOST_EDGES, _PARALLEL_DEG = 80, 6
# A corridor's width, as shares of the picture's shorter side, and the most corridors that are tried.
_WIDTHS, _MOST_CORRIDORS = (0.025, 0.25), 60
# Arms are alike to within this factor in width, and evenly spread to within this.
_ALIKE_FACTOR, _EVEN_DEG = 1.25, 6
# A side is looked for within this share of the arm's width, as walls lean and have a thickness.
_SIDE_SHARE = 0.12
# An arm is at least this many times as long as wide, and has edges along this share of its sides.
_SHORTEST_ARM, _LEAST_SUPPORT = 1.8, 0.6
# A floor's grid makes corridors too, but its lines run through the hub.
_MOST_ACROSS_HUB = 0.5
# A floor between walls has at least this share of their edges' support.
_FLOOR_SUPPORT = 0.5


class _Corridor(NamedTuple):
    middle: Points
    direction: Points
    width: float


class _Maze(NamedTuple):
    """`directions` has a row for each arm, whose `length` counts from the hub's middle."""

    hub: Points
    directions: Points
    width: float
    length: float

    def outline(self) -> Points:
        mouth = self.width / 2 / math.tan(math.pi / len(self.directions))
        return np.array(
            [
                self.hub + distance * direction + sign * self.width / 2 * normal_to(direction)
                for direction in self.directions
                for distance, sign in ((mouth, -1), (self.length, -1), (self.length, 1))
            ]
        )

    def support(self, edges: StraightEdges) -> float:
        """The share of its outline that is edge."""
        outline = self.outline()
        sides = zip(outline, np.roll(outline, -1, axis=0), strict=True)
        return float(np.mean([edges.share_between(*ends) for ends in sides]))


def find_arm_maze(edges: StraightEdges) -> list[Points]:
    """The outlines of the best supported one, innermost first, in the pixels of the picture that the edges are of.

    The tops of sloping walls have plainer edges than the floor between them.
    """
    mazes = list[_Maze]()
    corridors = _corridors(edges)
    for first, second in combinations(corridors, 2):
        if not 1 / _ALIKE_FACTOR < first.width / second.width < _ALIKE_FACTOR:
            continue
        apart_deg = math.degrees(math.acos(min(abs(float(first.direction @ second.direction)), 1)))
        for arms, even_deg in ((4, 90), (3, 60)):
            if abs(apart_deg - even_deg) < _EVEN_DEG:
                along = distance_to_meeting(first.middle, first.direction, second.middle, second.direction)
                hub = first.middle + along * first.direction
                outward = -math.copysign(1, along) * first.direction
                mazes += _fit(edges, hub, outward, (first.width + second.width) / 2, arms)
    if not mazes:
        return []
    best = max(mazes, key=lambda maze: maze.support(edges))
    widest = best.width - 4 * ON_LINE_PX  # or it would have the same edges
    inner = [best._replace(width=one.width) for one in corridors if one.width < widest]
    floor = max(inner, key=lambda maze: maze.support(edges), default=None)
    is_floor = floor and floor.support(edges) > _FLOOR_SUPPORT * best.support(edges)
    return [floor.outline(), best.outline()] if floor and is_floor else [best.outline()]


def _corridors(edges: StraightEdges) -> list[_Corridor]:
    """Between edges that are parallel and face each other, each once."""
    found: list[_Corridor] = []
    narrowest, widest = (share * min(edges.shape) for share in _WIDTHS)
    for one, other in combinations(range(min(len(edges), _MOST_EDGES)), 2):
        agreement = float(edges.directions[one] @ edges.directions[other])
        if abs(agreement) < math.cos(math.radians(_PARALLEL_DEG)):
            continue
        direction = edges.directions[one] + np.sign(agreement) * edges.directions[other]
        direction = direction / np.hypot(*direction)
        offset = edges.middles[other] - edges.middles[one]
        width = abs(float(offset @ normal_to(direction)))
        if narrowest < width < widest and abs(offset @ direction) < edges.lengths[one] / 2:
            corridor = _Corridor(edges.middles[one] + offset / 2, direction, width)
            if not any(_are_one(corridor, known) for known in found):
                found.append(corridor)
    return found[:_MOST_CORRIDORS]


def _are_one(first: _Corridor, second: _Corridor) -> bool:
    return bool(
        abs(first.width - second.width) < ON_LINE_PX
        and abs((first.middle - second.middle) @ normal_to(first.direction)) < ON_LINE_PX
        and abs(first.direction @ second.direction) > math.cos(math.radians(_PARALLEL_DEG))
    )


def _fit(edges: StraightEdges, hub: Points, outward: Points, width: float, arms: int) -> Iterator[_Maze]:
    """The arms are as long as each other, and end where their sides stop or an edge closes them."""
    if not ((hub > 0) & (hub < edges.shape[::-1])).all():
        return
    angles = math.atan2(outward[1], outward[0]) + 2 * np.pi * np.arange(arms) / arms
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    across = width / 2 * normal_to(directions)
    tolerance_px = max(_SIDE_SHARE * width, ON_LINE_PX)
    mouth = width / 2 / math.tan(math.pi / arms)
    distances = np.arange(mouth, max(edges.shape) / 2 + mouth)
    shortest = int(_SHORTEST_ARM * width)
    has_sides = []
    for direction, side in zip(directions, across, strict=True):
        own = np.mean([edges.along(hub + sign * side, direction, distances, tolerance_px) for sign in (1, -1)], axis=0)
        if own[:shortest].mean() < _LEAST_SUPPORT:
            return
        has_sides.append(own)
    mouths = [(hub + mouth * d - side, hub + mouth * d + side) for d, side in zip(directions, across, strict=True)]
    if np.mean([edges.share_between(*ends) for ends in mouths]) > _MOST_ACROSS_HUB:
        return
    gain: Values = (np.mean(has_sides, axis=0) - _LEAST_SUPPORT).cumsum()
    length = mouth + shortest + int(np.argmax(gain[shortest - 1 :]))
    yield _Maze(hub, directions, width, length)
