"""The straight edges in a picture, and where they run along a given line."""

import math

import cv2
import numpy as np

from arenatrack.model.arrays import Image, Points, Values

# Shorter edges than this share of the picture's longer side are texture.
_SHORTEST_SHARE = 0.03
# An edge lies on a line if it is within this many pixels and this many degrees of it. Lenses bend long walls a little.
ON_LINE_PX, _PARALLEL_DEG = 2.5, 7
# An edge may be a wall if it runs along this share of its way.
WALL_SUPPORT = 0.5


class StraightEdges:
    """Line segments (Grompone von Gioi et al. 2012) of a picture that `reduce_for_search` gave, longest first."""

    def __init__(self, small: Image) -> None:
        # A wall in the shade differs from its floor by the same share as one in the light, and so by fewer levels.
        lifted = cv2.LUT(small, np.rint(255 * np.sqrt(np.arange(256) / 255)).astype(np.uint8))
        found = [cv2.createLineSegmentDetector().detect(picture)[0] for picture in (small, lifted)]
        ends = np.vstack([np.empty((0, 4)), *(own.reshape(-1, 4) for own in found if own is not None)]).reshape(
            -1, 2, 2
        )
        lengths = np.hypot(*(ends[:, 1] - ends[:, 0]).T)
        kept = np.argsort(-lengths)[: np.count_nonzero(lengths > _SHORTEST_SHARE * max(small.shape))]
        self.shape = small.shape
        self.starts = ends[kept, 0]
        self.stops = ends[kept, 1]
        self.lengths = lengths[kept]
        self.middles = (self.starts + self.stops) / 2
        self.directions = (self.stops - self.starts) / self.lengths[:, None]

    def __len__(self) -> int:
        return len(self.lengths)

    def on_line(self, point: Points, direction: Points, tolerance_px: float = ON_LINE_PX) -> Values:
        """For each edge, whether it lies on the line."""
        is_parallel = np.abs(self.directions @ direction) > math.cos(math.radians(_PARALLEL_DEG))
        return np.asarray(is_parallel & (np.abs((self.middles - point) @ normal_to(direction)) < tolerance_px))

    def along(self, point: Points, direction: Points, distances: Values, tolerance_px: float = ON_LINE_PX) -> Values:
        """For each of the distances from `point`, whether an edge runs along the line there."""
        own = self.on_line(point, direction, tolerance_px)
        firsts, lasts = np.sort([(self.starts[own] - point) @ direction, (self.stops[own] - point) @ direction], axis=0)
        return np.asarray(((distances[:, None] >= firsts) & (distances[:, None] <= lasts)).any(axis=1))

    def share_between(self, start: Points, stop: Points) -> float:
        length = max(math.dist(start, stop), 1)
        return float(self.along(start, (stop - start) / length, np.arange(length)).mean())


def normal_to(direction: Points) -> Points:
    return np.stack([-direction[..., 1], direction[..., 0]], axis=-1)


def distance_to_meeting(point: Points, direction: Points, other_point: Points, other_direction: Points) -> Values:
    """How far along the first line it meets the other. Arrays of lines are broadcast."""
    normal = normal_to(other_direction)
    return np.asarray(((other_point - point) * normal).sum(axis=-1) / (direction * normal).sum(axis=-1))
