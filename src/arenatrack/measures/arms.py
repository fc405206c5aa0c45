"""The arms of a plus or Y maze, from the corners of the hub at which they meet."""

import cv2
import numpy as np

from arenatrack.model.arrays import Points
from arenatrack.model.regions import Polygon, Region

# A hub's corner lies at least this share of the maze's size inside the outline's convex hull.
_LEAST_DENT = 0.08


def hub_corners(outline: Points, arms: int) -> Points | None:
    """The outline's deepest dents, if it has just so many."""
    contour = np.rint(outline * 16).astype(np.int32)
    try:
        dents = cv2.convexityDefects(contour, cv2.convexHull(contour, returnPoints=False))
    except cv2.error:  # it crosses itself
        return None
    if dents is None:
        return None
    _, _, corners, depths = dents.reshape(-1, 4).T
    is_deep = depths / 256 / 16 > _LEAST_DENT * np.ptp(outline, axis=0).max()
    return np.asarray(outline[corners[is_deep]]) if is_deep.sum() == arms else None


def arms_around(corners: Points, length_px: float, turn_deg: float = 0) -> list[Polygon]:
    """Clockwise in the picture, from the arm that points most nearly up. `length_px` is from the hub's centre.

    Each is twice as wide as its mouth, so that an animal that leans over the side is still on it.
    A maze that has turned by `turn_deg` keeps its first arm.
    """
    centre = corners.mean(axis=0)
    corners = corners[np.argsort(np.arctan2(*(corners - centre).T[::-1]))]
    arms = []
    for one, other in zip(corners, np.roll(corners, -1, axis=0), strict=True):
        outward = (one + other) / 2 - centre
        reach = outward * max(length_px / np.hypot(*outward) - 2, 1)
        wide_one = 2 * one - centre
        wide_other = 2 * other - centre
        arms.append(
            Polygon.through("", np.array([one, wide_one, wide_one + reach, wide_other + reach, wide_other, other]))
        )
    down = -np.sin(np.radians(turn_deg)), np.cos(np.radians(turn_deg))
    first = int(np.argmin([arm.outlines()[0].mean(axis=0) @ down for arm in arms]))
    return arms[first:] + arms[:first]


def hub_through(corners: Points) -> Region:
    return Polygon.through("centre", cv2.convexHull(corners.astype(np.float32))[:, 0])


def count_alternations(sequence: list[str]) -> int:
    """How many of the overlapping runs of three entries are into three different arms."""
    return sum(len(set(sequence[start : start + 3])) == 3 for start in range(len(sequence) - 2))
