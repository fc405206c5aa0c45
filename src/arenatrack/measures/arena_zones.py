"""The zones that every arena has: its centre and the strip along its wall."""

import cv2
import numpy as np

from arenatrack.measures.zones import deepest_px, depth_px
from arenatrack.model.arrays import Points, Values
from arenatrack.model.calibration import Calibration
from arenatrack.model.regions import Ellipse, Polygon, Region

# Shares of the way from the wall to the deepest point. The wall zone is Rtrack's; the centre is a quarter of the area.
WALL_SHARE, CENTRE_SHARE = 0.2, 0.5
# With more corners, a map of distances is far quicker than the distance to each side, and exact to 1/500 of the floor.
_FEW_CORNERS = 16


def depth_in(arena: Region, calibration: Calibration, xy: Points) -> tuple[Values, float]:
    """Each floor position's distance from the wall, 0 if it leans beyond it, and the greatest there can be."""
    rings = [calibration.to_floor(ring) for ring in arena.outlines()]
    if isinstance(arena, Ellipse):
        centre = (rings[0].min(axis=0) + rings[0].max(axis=0)) / 2
        radii = np.hypot(*(rings[0] - centre).T)
        if np.ptp(radii) < 0.02 * radii.mean():
            return np.maximum(radii.mean() - np.hypot(*(xy - centre).T), 0), float(radii.mean())
    if sum(map(len, rings)) <= _FEW_CORNERS:
        floor = Polygon.through(arena.name, *rings)
        return np.maximum(depth_px(floor, xy), 0), deepest_px(floor, steps=200)
    low = np.vstack(rings).min(axis=0)
    cell = float(np.ptp(np.vstack(rings), axis=0).max()) / 500
    inside = np.zeros((505, 505), np.uint8)
    cv2.fillPoly(inside, [np.rint(((ring - low) / cell + 2) * 16).astype(np.int32) for ring in rings], (1,), shift=4)
    depths = np.maximum(cv2.distanceTransform(inside, cv2.DIST_L2, cv2.DIST_MASK_PRECISE) - 1, 0) * cell
    columns, rows = np.rint(np.nan_to_num((xy - low) / cell + 2)).clip(0, 504).astype(int).T
    return np.where(np.isnan(xy[:, 0]), np.nan, depths[rows, columns]), float(depths.max())


def centre_and_wall(
    arena: Region, calibration: Calibration, xy: Points, wall_width: float | None
) -> dict[str, tuple[Values, float]]:
    """For each of the two: how far inside it each position is, negative if outside, and how far it can be."""
    depth, deepest = depth_in(arena, calibration, xy)
    wall_width = wall_width or WALL_SHARE * deepest
    return {
        "centre": (depth - CENTRE_SHARE * deepest, (1 - CENTRE_SHARE) * deepest),
        "wall": (np.nextafter(wall_width, 0) - depth, wall_width),
    }


def shares_on_the_border(
    arena: Region, calibration: Calibration, xy: Points, wall_width: float | None, error: float
) -> dict[str, float]:
    """For each of the two: the share of the positions that would change sides if the wall were off by `error`."""
    depth, deepest = depth_in(arena, calibration, xy)
    # A border that is a share of the way keeps that share as the wall moves.
    borders = {
        "centre": (CENTRE_SHARE * deepest, (1 - CENTRE_SHARE) * error),
        "wall": (wall_width, error) if wall_width else (WALL_SHARE * deepest, (1 - WALL_SHARE) * error),
    }
    return {
        name: max(abs(float(np.mean(depth < border + move) - np.mean(depth < border))) for move in (-shift, shift))
        for name, (border, shift) in borders.items()
    }
