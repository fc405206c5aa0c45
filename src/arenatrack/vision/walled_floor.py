"""The floor of a box that is seen with its walls: four straight edges that end where they meet.

Shadows and a floor's grid make straight edges too, but those run on past each other. No patch of one shade is needed,
and the picture may cut off a side or two.
"""

import math
from dataclasses import dataclass
from itertools import combinations

import cv2
import numpy as np

from arenatrack.model.arrays import Image, Points, Values
from arenatrack.vision.straight_edges import WALL_SUPPORT, StraightEdges, distance_to_meeting, normal_to

# A floor covers at least this share of the picture.
_LEAST_SHARE = 0.05
# Seen at a slant, opposite sides differ from the box's own directions by up to this.
_SLANT_DEG = 18
# So many lines of each direction are tried as sides.
_MOST_LINES = 14
# An edge must show along this share of each side.
_LEAST_SUPPORT = 0.45
# It must show along this share of all sides together.
_LEAST_MEAN_SUPPORT = 0.7
# A side runs on if an edge shows along half of this share of its length beyond a corner, or of so many pixels.
_BEYOND_SHARE, _LEAST_BEYOND_PX = 0.1, 16
# An edge is broken for up to this many pixels where another crosses it.
_CROSSING_PX = 11
# So many sides may be the picture's border. The others must then have an edge along this share.
_MOST_CUT_SIDES, _LEAST_CUT_SUPPORT = 2, 0.75
# A side that is within this many pixels of the picture's border is the border.
_BORDER_PX = 3


@dataclass(frozen=True)
class Box:
    """`is_cut` says that a side is the picture's border. `support` is the share of its other sides that is edge."""

    corners: Points
    is_cut: bool
    support: float


@dataclass(frozen=True)
class _Lines:
    """Nearly parallel, in order across. `counts` is the running sum of each one's edge pixels, from `-reach` on."""

    points: Points
    directions: Points
    is_border: Values
    counts: Values
    reach: int

    def support(self, lines: Values, starts: Values, stops: Values) -> Values:
        """The share of each line between two distances from its point that is edge."""
        low, high = np.rint(np.sort([starts, stops], axis=0) + self.reach).astype(int).clip(0, 2 * self.reach - 1)
        return np.asarray((self.counts[lines, high] - self.counts[lines, low]) / np.maximum(high - low, 1))


def find_boxes(edges: StraightEdges) -> list[Box]:
    """In the pixels of the picture that the edges are of."""
    if not len(edges):
        return []
    # Four times an angle is the same for all sides of a rectangle.
    angles = np.arctan2(edges.directions[:, 1], edges.directions[:, 0])
    turn = float(np.angle(edges.lengths**2 @ np.exp(4j * angles))) / 4
    direction = np.array([math.cos(turn), math.sin(turn)])
    rows = _lines_near(edges, direction)
    columns = _lines_near(edges, normal_to(direction))
    picks = [
        (*row, *column)
        for row in combinations(range(len(rows.points)), 2)
        for column in combinations(range(len(columns.points)), 2)
    ]
    if not picks:
        return []
    top, bottom, left, right = np.transpose(picks)
    along_rows = distance_to_meeting(rows.points[:, None], rows.directions[:, None], columns.points, columns.directions)
    along_columns = distance_to_meeting(
        columns.points[:, None], columns.directions[:, None], rows.points, rows.directions
    )

    sides = [(rows, row, along_rows[row, left], along_rows[row, right]) for row in (top, bottom)]
    sides += [(columns, column, along_columns[column, top], along_columns[column, bottom]) for column in (left, right)]
    is_border = np.array([lines.is_border[own] for lines, own, _, _ in sides])
    support = np.array([lines.support(own, start, stop) for lines, own, start, stop in sides])
    runs_on = np.any([_runs_on(*side) for side in sides], axis=0)
    is_cut = np.asarray(is_border.any(axis=0))
    real_sides = np.maximum((~is_border).sum(axis=0), 1)
    is_box = ((support > np.where(is_cut, _LEAST_CUT_SUPPORT, _LEAST_SUPPORT)) | is_border).all(axis=0) & (
        is_border.sum(axis=0) <= _MOST_CUT_SIDES
    )
    mean_support = (support * ~is_border).sum(axis=0) / real_sides
    is_box &= mean_support > _LEAST_MEAN_SUPPORT
    is_box &= ~runs_on
    width, height = (stop - start for _, _, start, stop in sides[1:3])
    is_box &= np.abs(width * height) > _LEAST_SHARE * math.prod(edges.shape)

    meetings = rows.points[:, None] + along_rows[..., None] * rows.directions[:, None]
    corners = np.stack([meetings[top, left], meetings[top, right], meetings[bottom, right], meetings[bottom, left]], 1)
    return [Box(corners[n], bool(is_cut[n]), float(mean_support[n])) for n in np.flatnonzero(is_box)]


def _runs_on(lines: _Lines, own: Values, start: Values, stop: Values) -> Values:
    beyond = np.copysign(np.maximum(_BEYOND_SHARE * np.abs(stop - start), _LEAST_BEYOND_PX), stop - start)
    supports = lines.support(own, start - beyond, start), lines.support(own, stop, stop + beyond)
    return np.asarray(np.maximum(*supports) > WALL_SUPPORT)


def _lines_near(edges: StraightEdges, direction: Points) -> _Lines:
    """The lines with the most edge, and the picture's two borders if they have about this direction."""
    reach = round(math.hypot(*edges.shape))
    least_cosine = math.cos(math.radians(_SLANT_DEG))
    distances, found = np.arange(-reach, reach), []
    is_left = np.abs(edges.directions @ direction) > least_cosine
    while is_left.any():
        longest = int(np.argmax(is_left))
        point = edges.middles[longest]
        own = edges.directions[longest]
        is_left &= ~edges.on_line(point, own)
        if not _is_at_border(np.array([edges.starts[longest], edges.stops[longest]]), edges.shape):
            own = own * np.sign(own @ direction)
            is_edge: Image = edges.along(point, own, distances).view(np.uint8)[None]
            is_edge = cv2.morphologyEx(is_edge, cv2.MORPH_CLOSE, np.ones((1, _CROSSING_PX), np.uint8))
            found.append((point, own, False, is_edge[0].cumsum(dtype=int)))
    found = sorted(found, key=lambda line: -line[3][-1])[:_MOST_LINES]
    last = np.subtract(edges.shape[::-1], 1)
    for axis in np.eye(2)[np.abs(direction) > least_cosine]:
        found += [(corner, axis, True, np.zeros_like(distances)) for corner in (np.zeros(2), last)]
    centre = last / 2
    found.sort(key=lambda line: float((line[0] - centre) @ normal_to(line[1])) * np.sign(line[1] @ direction))
    points, directions, is_border, counts = (np.array([line[part] for line in found]) for part in range(4))
    return _Lines(points, directions, is_border, counts, reach)


def _is_at_border(ends: Points, shape: tuple[int, ...]) -> bool:
    to_borders = np.hstack([ends, np.subtract(shape[::-1], 1) - ends])
    return bool((to_borders.max(axis=0) < _BORDER_PX).any())
