"""The arena as a result: the floor that holds the animals' paths, and whether that is certain or only a guess."""

from collections.abc import Sequence
from functools import cached_property

import cv2
import numpy as np

from arenatrack.model.arrays import Points
from arenatrack.model.regions import Ellipse, Polygon, Region
from arenatrack.model.setup import Floor
from arenatrack.tracking.constraints import Constraints
from arenatrack.tracking.sample import Sample
from arenatrack.tracking.scene.arena import FAR_OUT_SHARE, in_whole_picture, innermost_holding, thinned
from arenatrack.vision.arm_maze import find_arm_maze
from arenatrack.vision.bedding import find_bedding
from arenatrack.vision.edges import enlarge, reduce_for_search
from arenatrack.vision.inner_walls import move_sides_to_path, share_that_is_surely_floor
from arenatrack.vision.straight_edges import StraightEdges
from arenatrack.vision.walled_floor import Box, find_boxes

# An outline is certain if this share of it must be floor: it overlaps the true one by that much, then.
_SURE_SHARE = 0.75
# Two outlines are of one thing if the smaller has this share of the other's area.
_NEARLY_SAME = 0.9
# Corners are the same within this share of the floor's size.
_SAME_CORNER = 0.03
# An animal at a wall has its centre within this many body lengths of it.
_AT_WALL_BODIES = 0.6
# Areas are compared on a grid of this many cells each way.
_CELLS = 100


def find_floor(
    sample: Sample, constraints: Constraints, xy_px: Points, body_length_px: float, far_out_share: float = FAR_OUT_SHARE
) -> Floor:
    """`xy_px` are places where the animals were, of which `far_out_share` may be something else."""
    if constraints.floor:
        return constraints.floor
    outline = innermost_holding(constraints.guessed_arenas, xy_px, body_length_px, far_out_share)
    if not constraints.is_arena_open:
        return Floor((outline or constraints.arenas[0],))
    return _Search(sample, thinned(xy_px), body_length_px, far_out_share).run(outline)


class _Search:
    def __init__(self, sample: Sample, xy_px: Points, body_length_px: float, far_out_share: float) -> None:
        self._sample = sample
        self._xy_px = xy_px
        self._body_length_px = body_length_px
        self._far_out_share = far_out_share
        self._small, self._scale = reduce_for_search(sample.median[sample.content])

    def run(self, outline: Region | None) -> Floor:
        """`outline` is the innermost ring or patch that holds the paths. It may be a rim, with the floor inside it."""
        if outline and self._is_edge_of_bars(outline):
            outline = None
        if outline and self._is_walked(outline):
            return Floor((self._within_walls(outline),))
        if maze := self._innermost([self._region(outline, "polygon") for outline in find_arm_maze(self._edges)]):
            return Floor((maze,))
        boxes = find_boxes(self._edges)
        if floor := self._clearest_floor([box for box in boxes if not box.is_cut]):
            if outline and _is_part_of(outline, floor):
                return Floor((outline,), is_guess=True)  # it ends at a partition, or else only at a shadow
            # An outline that was fitted to the full picture is the more exact of two that are nearly the same.
            outline = outline if outline and floor.area_px2 > _NEARLY_SAME * outline.area_px2 else floor
        if not isinstance(outline, Ellipse) and (cage := self._cage()):
            is_inside_rim = outline and not cage.is_guess and cage.arena.area_px2 < _SURE_SHARE * outline.area_px2
            if not outline or is_inside_rim:
                return cage
        if outline:
            outline = self._within_walls(outline)
            return Floor((outline,), is_guess=not self._is_certain(outline))
        # Where the picture cuts the floor, its centre and some of its walls are unknown.
        cut = self._innermost([self._region(box.corners) for box in boxes if box.is_cut])
        return Floor((cut or Polygon.whole_frame(self._sample.median.shape),), is_guess=True)

    def _cage(self) -> Floor | None:
        """Patchy bedding may end anywhere, and its reflections pass for more of it."""
        if not (bedding := find_bedding(self._small)) or not (cage := self._innermost([self._region(bedding.corners)])):
            return None
        return Floor((cage,), is_guess=bool(bedding.cover < _SURE_SHARE) or not self._is_walked(cage))

    def _clearest_floor(self, boxes: Sequence[Box]) -> Region | None:
        """Of the innermost and those that are little larger, the one with the most edge along its sides."""
        floors = [self._region(box.corners) for box in sorted(boxes, key=lambda box: -box.support)]
        if not (innermost := self._innermost(floors)):
            return None
        alike = (floor for floor in floors if _SURE_SHARE * floor.area_px2 < innermost.area_px2)
        return next(floor for floor in alike if self._innermost([floor]))

    @cached_property
    def _edges(self) -> StraightEdges:
        return StraightEdges(self._small)

    def _region(self, corners: Points, shape: str = "rectangle") -> Region:
        return in_whole_picture(Polygon.through("arena", enlarge(corners, self._scale), shape=shape), self._sample)

    def _innermost(self, regions: Sequence[Region]) -> Region | None:
        smallest_first = sorted(regions, key=lambda region: region.area_px2)
        return innermost_holding(smallest_first, self._xy_px, self._body_length_px, self._far_out_share)

    def _is_walked(self, region: Region) -> bool:
        """Whether the paths go so far round it that little is left which could be wall."""
        if not len(self._xy_px):
            return False
        corner = np.array(region.bounds[:2])
        scale = _CELLS / max(np.array(region.bounds[2:]) - corner)
        inside, walked = np.zeros((2, _CELLS + 1, _CELLS + 1), np.uint8)
        cv2.fillPoly(inside, [np.rint((ring - corner) * scale).astype(np.int32) for ring in region.outlines()], (1,))
        hull = cv2.convexHull(np.rint((self._xy_px - corner) * scale).astype(np.int32))
        cv2.fillPoly(walked, [hull], (1,))
        cv2.polylines(walked, [hull], True, (1,), round(2 * _AT_WALL_BODIES * self._body_length_px * scale) + 1)
        return bool(np.count_nonzero(walked & inside) > _SURE_SHARE * np.count_nonzero(inside))

    def _is_edge_of_bars(self, outline: Region) -> bool:
        """The black or white that pads a picture leaves a rectangle too."""
        content = self._sample.median[self._sample.content]
        return content.size < self._sample.median.size and outline.area_px2 > content.size

    def _within_walls(self, outline: Region) -> Region:
        if isinstance(outline, Ellipse) or len(corners := outline.outlines()[0]) != 4 or not len(self._xy_px):
            return outline
        moved = move_sides_to_path(self._sample.median, corners, self._xy_px, self._body_length_px)
        return outline if moved is None else Polygon.through(outline.name, moved, shape="rectangle")

    def _is_certain(self, outline: Region) -> bool:
        """Within it there may be further edges, which could be the real walls."""
        if not len(self._xy_px):
            return False
        if self._is_walked(outline):
            return True
        rows, columns = self._sample.content
        ring, reached = (
            enlarge(points - (columns.start, rows.start), 1 / self._scale)
            for points in (outline.outlines()[0], self._xy_px)
        )
        return share_that_is_surely_floor(self._edges, ring, reached) > _SURE_SHARE


def _is_part_of(outline: Region, floor: Region) -> bool:
    """Whether it is plainly smaller, and yet has a corner of the floor for one of its own."""
    apart_px = np.linalg.norm(outline.outlines()[0][:, None] - floor.outlines()[0], axis=2).min()
    return bool(outline.area_px2 < _NEARLY_SAME * floor.area_px2 and apart_px < _SAME_CORNER * np.sqrt(floor.area_px2))
