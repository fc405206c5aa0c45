"""Finding many boxes or wells: the largest family of like patches that do not overlap."""

from collections.abc import Iterator, Sequence

import cv2
import numpy as np

from arenatrack.model.arrays import Image, Points, Values
from arenatrack.model.regions import Ellipse, Polygon, Region
from arenatrack.vision.edges import SMOOTHING_PX, enlarge, reduce_for_search
from arenatrack.vision.lattice import find_missing_cells
from arenatrack.vision.round_arena import fit_circle, refine_ring
from arenatrack.vision.square_arena import find_patches, fit_sides, four_corners

# A plate of 384 wells that half fills the picture has wells of this share.
_SMALLEST_SHARE = 0.0006
# Together, compartments fill at least this much of the picture. Resting animals and screw holes do not.
_LEAST_COVER = 0.1
# Shapes whose areas are within this factor count as one family.
_ALIKE_FACTOR = 1.28
# Shade and perspective change an outline, so shapes within this factor then join the family.
_KIN_FACTOR = 2.5
# That factor counts from the family's smaller members, at this quantile of their areas.
_SMALL_QUANTILE = 0.25
_SIZES_TRIED = 60
# A compartment fills this share of its convex hull, and a round one's hull that share of its circle.
_LEAST_SOLIDITY, _LEAST_ROUNDNESS = 0.8, 0.85
# Shapes that overlap by this share of their width and height are in one place.
_SAME_PLACE_SHARE = 0.3
# In radii: where a well's wall and its floor are read, to tell which is the lighter.
_WALL_RADII, _FLOOR_RADII = 1.15, 0.6
# The sides of a box in the reduced picture are looked for at this scale, as its neighbours are close.
_SIDE_SCALE = 0.6
# The outer walls may be out of the picture. A compartment in a corner then has two sides of its own.
_MOST_CUT_SIDES = 2


def find_compartments(image: Image) -> Iterator[list[Region]]:
    """Families of two or more like boxes or round wells in an 8-bit picture, each in reading order.

    The most numerous comes first. Each next one is of far larger shapes, in case the last was a floor's pattern.
    """
    small, scale = reduce_for_search(image)
    shapes = [shape for contour in find_patches(small, _SMALLEST_SHARE) if (shape := _as_shape(contour, small.shape))]
    shapes = _with_real_sides(shapes, cv2.GaussianBlur(small.astype(np.float32), (0, 0), SMOOTHING_PX))
    smooth = cv2.GaussianBlur(image.astype(np.float32), (0, 0), 1.0)
    while len(family := _largest_family(shapes, small.size)) >= 2:
        area = float(np.quantile([shape.area_px2 for shape in family], _SMALL_QUANTILE))
        kin = [s for s in shapes if type(s) is type(family[0]) and 1 / _KIN_FACTOR < s.area_px2 / area < _KIN_FACTOR]
        apart = _Places(kin).one_for_each(np.arange(len(kin)), area)
        found = [_refine(smooth, shape, scale) for shape in apart]
        yield in_reading_order(found + find_missing_cells(found, smooth))
        shapes = [shape for shape in shapes if shape.area_px2 > _KIN_FACTOR * area]


def _largest_family(shapes: list[Region], picture_px2: int) -> list[Region]:
    if not shapes:
        return []
    places = _Places(shapes)
    areas = places.areas_px2
    is_round = np.array([isinstance(s, Ellipse) for s in shapes])
    best: list[Region] = []
    for area in np.geomspace(areas.min(), areas.max(), _SIZES_TRIED):  # from small to large, so that floors beat rims
        for roundness in (True, False):
            alike = np.flatnonzero((np.abs(np.log(areas / area)) < np.log(_ALIKE_FACTOR)) & (is_round == roundness))
            if len(alike) > len(best):
                family = places.one_for_each(alike, area)
                if len(family) > len(best) and len(family) * area > _LEAST_COVER * picture_px2:
                    best = family
    return best


def _as_shape(contour: Points, shape: tuple[int, ...]) -> Region | None:
    hull = cv2.convexHull(contour)
    _, _, width, height = cv2.boundingRect(hull)
    if (width >= shape[1] - 2 and height >= shape[0] - 2) or cv2.contourArea(
        contour
    ) < _LEAST_SOLIDITY * cv2.contourArea(hull):
        return None
    if cv2.contourArea(hull) > _LEAST_ROUNDNESS * np.pi * cv2.minEnclosingCircle(hull)[1] ** 2:
        return fit_circle(hull.reshape(-1, 2).astype(float))
    corners = four_corners(contour)
    return None if corners is None else Polygon.through("", corners, shape="rectangle")


def _with_real_sides(shapes: list[Region], smooth: Image) -> list[Region]:
    """Under uneven light a threshold also cuts across the floor. A box's four sides are all edges."""
    kept: list[Region] = [shape for shape in shapes if isinstance(shape, Ellipse)]
    boxes = {tuple(np.rint(np.array(s.bounds) / 2)): s for s in shapes if not isinstance(s, Ellipse)}
    for box in boxes.values():
        if (corners := fit_sides(smooth, box.outlines()[0], _SIDE_SCALE, _MOST_CUT_SIDES)) is not None:
            kept.append(Polygon.through("", corners, shape="rectangle"))
    return kept


class _Places:
    """Knows which of some shapes overlap."""

    def __init__(self, shapes: Sequence[Region]) -> None:
        self._shapes = shapes
        self.areas_px2 = np.array([shape.area_px2 for shape in shapes])
        self._bounds = np.array([shape.bounds for shape in shapes])
        self._overlaps: dict[int, Values] = {}

    def one_for_each(self, numbers: Values, area: float) -> list[Region]:
        """Among the shapes with these numbers: of those that overlap, the one nearest to `area` in size."""
        ranked = numbers[np.argsort(np.abs(np.log(self.areas_px2[numbers] / area)), kind="stable")]
        kept, is_taken = [], np.zeros(len(self._shapes), bool)
        for number in ranked.tolist():
            if not is_taken[number]:
                kept.append(self._shapes[number])
                is_taken |= self._same_place_as(number)
        return kept

    def _same_place_as(self, number: int) -> Values:
        if number not in self._overlaps:
            left, top, right, bottom = self._bounds.T
            self._overlaps[number] = _overlap(left, right, number) & _overlap(top, bottom, number)
        return self._overlaps[number]


def _overlap(starts: Values, stops: Values, number: int) -> Values:
    """Along one axis, which shapes are in the same place as that one."""
    sizes = stops - starts
    shared = np.minimum(stops, stops[number]) - np.maximum(starts, starts[number])
    return np.asarray(shared > _SAME_PLACE_SHARE * np.minimum(sizes, sizes[number]))


def _refine(smooth: Image, shape: Region, scale: float) -> Region:
    if isinstance(shape, Ellipse):
        x, y = np.rint(enlarge(np.array(shape.centre), scale)).astype(int)
        outside = enlarge(shape.centre + _WALL_RADII * (shape.outlines()[0] - shape.centre), scale).astype(int)
        around = smooth[outside[:, 1].clip(0, len(smooth) - 1), outside[:, 0].clip(0, smooth.shape[1] - 1)]
        reach = max(int(shape.radius_px * scale * _FLOOR_RADII), 1)
        floor = np.median(smooth[max(y - reach, 0) : y + reach, max(x - reach, 0) : x + reach])
        return refine_ring(smooth, shape, 1 if np.median(around) > floor else -1, scale)
    corners = enlarge(shape.outlines()[0], scale)
    fitted = fit_sides(smooth, corners, scale / 2, _MOST_CUT_SIDES)
    return Polygon.through("", corners if fitted is None else fitted, shape="rectangle")


def in_reading_order(regions: Sequence[Region]) -> list[Region]:
    """Row by row from the top, each from the left, named 1, 2 and so on."""
    rows: list[list[Region]] = []
    for region in sorted(regions, key=lambda r: r.centre[1]):
        _, top, _, bottom = region.bounds
        if not rows or region.centre[1] - rows[-1][-1].centre[1] > (bottom - top) / 2:
            rows.append([])
        rows[-1].append(region)
    ordered = [region for row in rows for region in sorted(row, key=lambda r: r.centre[0])]
    return [region.named(str(number)) for number, region in enumerate(ordered, 1)]


def divide(area: Region, rows: int, columns: int) -> list[Region]:
    """Equal cells, which follow the sides of a four-sided area even when it is turned."""
    corners = area.outlines()[0]
    if len(corners) != 4:
        corners = Polygon.rectangle("", *area.bounds).outlines()[0]
    offsets = corners - corners.mean(axis=0)
    clockwise = corners[np.argsort(np.arctan2(offsets[:, 1], offsets[:, 0]))].astype(np.float32)
    grid = np.array([(0, 0), (columns, 0), (columns, rows), (0, rows)], np.float32)
    to_picture = cv2.getPerspectiveTransform(grid, clockwise)
    unit = np.array([[(0.0, 0), (1, 0), (1, 1), (0, 1)]])
    cells = [
        cv2.perspectiveTransform(unit + np.array([c, r]), to_picture)[0] for r in range(rows) for c in range(columns)
    ]
    return [Polygon.through(str(number), cell, shape="rectangle") for number, cell in enumerate(cells, 1)]
