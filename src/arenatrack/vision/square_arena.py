"""Four-sided arenas: a patch of floor whose outline is four straight, visible edges."""

from collections.abc import Iterator

import cv2
import numpy as np

from arenatrack.model.arrays import Image, Points
from arenatrack.model.regions import Polygon
from arenatrack.vision.edges import FAINTEST_SLOPE, SMOOTHING_PX, enlarge, read_along, reduce_for_search, snap_to_edge

# An arena covers at least this share of the picture.
_LEAST_SHARE = 0.1
# Patches are cut out by faint and by clear edges (Canny 1986), and at so many levels between these percentiles.
_EDGE_LEVELS, _LEVELS, _RANGE_PERCENT = (8, 20), 7, (2, 98)
# A floor fills this share of its convex hull, whatever stands at its walls.
_LEAST_SOLIDITY = 0.85
# A hull that fills this share of a rectangle is one. Otherwise four corners must enclose that share of it.
_RECTANGULAR, _FOUR_SIDED = 0.96, 0.9
# A bend of under this share of the outline's length is no corner.
_CORNER_TOLERANCE = 0.03
# Where a side is read: not at the corners, which may be rounded. An edge must show at this share of the places.
_ALONG_SIDE, _LEAST_SUPPORT, _FEWEST_POINTS = np.linspace(0.08, 0.92, 40), 0.6, 5
# In pixels of the reduced picture: corners that are the same, and how far from the outline an edge is looked for.
_SAME_CORNER_PX, _SNAP_PX = 4, 6
# A wall's edge makes this share of its whole step between the inner two of these places across it.
_ACROSS_PX, _STEEP_SHARE = np.array([-7, -1, 1, 7]), 1 / 4


def find_square_arenas(image: Image) -> list[Polygon]:
    """Four-sided areas that cover a good part of an 8-bit picture, smallest first."""
    small, scale = reduce_for_search(image)
    smooth = cv2.GaussianBlur(image.astype(np.float32), (0, 0), SMOOTHING_PX * scale)
    found: list[Points] = []
    for contour in find_patches(small, _LEAST_SHARE):
        corners = four_corners(contour)
        if corners is None:
            continue
        corners = enlarge(corners, scale)
        if any(_same_corners(corners, other, _SAME_CORNER_PX * scale) for other in found):
            continue
        if (fitted := fit_sides(smooth, corners, scale)) is not None:
            found.append(fitted)
    return sorted((Polygon.through("arena", c, shape="rectangle") for c in found), key=lambda p: p.area_px2)


def find_patches(small: Image, least_share: float) -> Iterator[Points]:
    """Outlines of areas that are enclosed by edges, or lighter or darker than some level."""
    blurred = cv2.GaussianBlur(small, (0, 0), 1.0)
    masks = [255 - cv2.dilate(cv2.Canny(blurred, low, 2 * low), np.ones((3, 3), np.uint8)) for low in _EDGE_LEVELS]
    low, high = np.percentile(blurred, _RANGE_PERCENT)
    for level in np.linspace(low, high, _LEVELS + 2)[1:-1]:
        masks += [(blurred > level).astype(np.uint8), (blurred <= level).astype(np.uint8)]
    for mask in masks:
        contours, hierarchy = cv2.findContours(mask, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_SIMPLE)
        for number, contour in enumerate(contours):
            is_outer = hierarchy.reshape(-1, 4)[number, 3] < 0
            if is_outer and cv2.contourArea(contour) >= least_share * small.size:
                yield contour.reshape(-1, 2)


def four_corners(contour: Points) -> Points | None:
    """The corners, if the outline is nearly a rectangle seen from above or at a slant."""
    hull = cv2.convexHull(contour)
    area = cv2.contourArea(hull)
    if cv2.contourArea(contour) < _LEAST_SOLIDITY * area:
        return None
    box = cv2.boxPoints(cv2.minAreaRect(hull))
    if area > _RECTANGULAR * cv2.contourArea(box):  # also takes rounded corners
        return np.asarray(box, float)
    corners = cv2.approxPolyDP(hull, _CORNER_TOLERANCE * cv2.arcLength(hull, True), True)
    return (
        corners.reshape(4, 2).astype(float)
        if len(corners) == 4 and cv2.contourArea(corners) > _FOUR_SIDED * area
        else None
    )


def _same_corners(first: Points, second: Points, tolerance_px: float) -> bool:
    return bool(np.linalg.norm(first[:, None] - second, axis=2).min(axis=1).max() < tolerance_px)


def fit_sides(smooth: Image, corners: Points, scale: float, most_cut_sides: int = 0) -> Points | None:
    """Corners where lines fitted to the four edges meet, or None if a side has no straight edge.

    So many sides may be the picture's own border instead.
    """
    lines, cut_sides = [], 0
    for start, end in zip(corners, np.roll(corners, -1, axis=0), strict=True):
        along = (end - start) / np.linalg.norm(end - start)
        points = start + _ALONG_SIDE[:, None] * (end - start)
        normals = np.tile([along[1], -along[0]], (len(points), 1))
        edge = max((_straight_edge(smooth, points, normals, scale, sign) for sign in (1, -1)), key=len)
        if len(edge) < _LEAST_SUPPORT * len(points):
            cut_sides += 1
            if cut_sides > most_cut_sides or not _is_along_border(points, smooth.shape, 2 * scale + 1):
                return None
            edge = points
        dx, dy, x, y = cv2.fitLine(edge.astype(np.float32), cv2.DIST_HUBER, 0, 0.01, 0.01).ravel()
        lines.append(np.cross([x, y, 1], [x + 100 * dx, y + 100 * dy, 1]))
    meetings = np.cross(np.roll(lines, 1, axis=0), lines)
    if (np.abs(meetings[:, 2]) < 1).any():
        return None
    return np.asarray(meetings[:, :2] / meetings[:, 2:])


def _is_along_border(points: Points, shape: tuple[int, ...], tolerance_px: float) -> bool:
    to_borders = np.hstack([points, np.subtract(shape[::-1], 1) - points])
    return bool((np.median(to_borders, axis=0) < tolerance_px).any())


def _straight_edge(smooth: Image, points: Points, normals: Points, scale: float, sign: int) -> Points:
    edge = snap_to_edge(smooth, points, normals, _SNAP_PX * scale, sign)
    edge = edge[~np.isnan(edge[:, 0])]
    if len(edge) < _FEWEST_POINTS:
        return edge
    across = read_along(smooth, edge, normals[: len(edge)], _ACROSS_PX * scale)
    near, wide = (sign * np.nan_to_num(across[:, -1 - n] - across[:, n]) for n in (1, 0))
    is_steep = near > np.maximum(2 * FAINTEST_SLOPE, _STEEP_SHARE * wide)  # a shadow's edge is straight too, but soft
    dx, dy, x, y = cv2.fitLine(edge.astype(np.float32), cv2.DIST_L1, 0, 0.01, 0.01).ravel()
    return np.asarray(edge[is_steep & (np.abs((edge - (x, y)) @ (-dy, dx)) < 2 * scale)])
