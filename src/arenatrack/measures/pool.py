"""A round pool on the floor. Under a tilted camera its centre is not that of the ellipse in the picture."""

from dataclasses import dataclass, field
from functools import cached_property

import cv2
import numpy as np

from arenatrack.model.arrays import Points, Values
from arenatrack.model.calibration import Calibration
from arenatrack.model.regions import Ellipse, Polygon, Region

# Each quadrant's first edge, in degrees from east towards south. North is up.
_QUADRANTS = {"ne": 270, "nw": 180, "se": 0, "sw": 90}


def circle_on_floor(region: Ellipse, calibration: Calibration) -> tuple[Points, float]:
    """Its centre, and the radius of a circle of its area."""
    edge_px = region.outlines()[0]
    edge = calibration.to_floor(edge_px)
    centre = (edge.min(axis=0) + edge.max(axis=0)) / 2
    area, area_px2 = (cv2.contourArea((ring - ring[0]).astype(np.float32)) for ring in (edge, edge_px))
    return centre, region.radius_px * float(np.sqrt(area / area_px2))


@dataclass(frozen=True)
class Pool:
    outline: Ellipse
    calibration: Calibration = field(default_factory=Calibration)

    @cached_property
    def circle(self) -> tuple[Points, float]:
        return circle_on_floor(self.outline, self.calibration)

    def quadrants(self) -> list[Region]:
        """Four slices of equal size on the water, for display."""
        apex = -self._from_centre(np.array([self.outline.centre]))[0]
        slices: list[Region] = []
        for name, start in _QUADRANTS.items():
            angles = np.radians(start + np.linspace(0, 90, 46))
            ways = np.column_stack([np.cos(angles), np.sin(angles)])
            to_wall = np.sqrt((ways @ apex) ** 2 + 1 - apex @ apex) - ways @ apex
            corners = np.vstack([apex, apex + ways * to_wall[:, None]])
            slices.append(Polygon.through(name, corners @ self.outline.stretch + self.outline.centre))
        return slices

    def in_quadrants(self, xy_px: Points) -> dict[str, Values]:
        """For each quadrant, which positions are in it. Every position is in exactly one."""
        x, y = self._from_centre(xy_px).round(9).T
        east = x >= 0
        west = x < 0
        north = y < 0
        south = y >= 0
        return {"ne": north & east, "nw": north & west, "se": south & east, "sw": south & west}

    def matching_sites(self, platform: Ellipse) -> dict[str, Points]:
        """The platform's place on the floor, turned about the pool's centre by quarters, as seen from above."""
        x, y = self._from_centre(np.array([platform.centre]))[0]
        turned = {"clockwise": (-y, x), "opposite": (-x, -y), "anticlockwise": (y, -x)}
        centre, _ = self.circle
        return {name: np.asarray(place) @ self._radii + centre for name, place in turned.items()}

    def _from_centre(self, xy_px: Points) -> Points:
        """In radii, towards the east and the south."""
        centre, _ = self.circle
        return np.asarray((self.calibration.to_floor(xy_px) - centre) @ np.linalg.inv(self._radii))

    @cached_property
    def _radii(self) -> Points:
        """Those towards the east and the south, on the floor."""
        east, south, west, north = self.calibration.to_floor(self.outline.edge_at(np.radians([0, 90, 180, 270])))
        return np.asarray(np.array([east - west, south - north]) / 2)
