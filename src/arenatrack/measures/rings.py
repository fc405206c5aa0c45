"""Circles through points, and parts of rings."""

import numpy as np

from arenatrack.model.arrays import Points
from arenatrack.model.errors import UsageError
from arenatrack.model.regions import Ellipse, Polygon


def circle_through(points: Points, option: str) -> Ellipse:
    """By least squares. `option` names where the points came from."""
    design = np.column_stack([2 * points, np.ones(len(points))])
    (x, y, rest), _, rank, _ = np.linalg.lstsq(design, np.square(points).sum(axis=1))
    if rank < 3:
        raise UsageError(f"The points of {option} lie on a line. Give points from all around the maze.")
    return Ellipse.circle("", float(x), float(y), float(np.sqrt(rest + x**2 + y**2)))


def ring_sector(name: str, circle: Ellipse, radii: tuple[float, float], from_rad: float, to_rad: float) -> Polygon:
    """`radii` are multiples of the circle's own."""
    arc = circle.edge_at(np.linspace(from_rad, to_rad, 16)) - circle.centre
    return Polygon.through(name, np.vstack([radii[0] * arc, radii[1] * arc[::-1]]) + circle.centre)
