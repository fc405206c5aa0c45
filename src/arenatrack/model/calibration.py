"""From pixels to the floor. Points are corrected; frames never are."""

from dataclasses import asdict, dataclass, replace
from typing import Any, Literal, Self

import cv2
import numpy as np

from arenatrack.model.arrays import Points
from arenatrack.model.regions import Ellipse

Matrix = tuple[tuple[float, ...], ...]


def as_matrix(values: Any) -> Matrix:
    return tuple(tuple(float(value) for value in row) for row in values)


@dataclass(frozen=True)
class Lens:
    """OpenCV's camera matrix and distortion coefficients, of its ordinary or its fisheye model."""

    camera: Matrix
    distortion: tuple[float, ...]
    is_fisheye: bool

    def straighten(self, points_px: Points) -> Points:
        """Where the points would be through a lens without distortion."""
        known = ~np.isnan(points_px[:, 0])
        result = np.full(points_px.shape, np.nan)
        if known.any():
            points = points_px[known, None].astype(float)
            camera = np.array(self.camera)
            distortion = np.array(self.distortion)
            # The default of five steps is too few for a wide lens. OpenCV 4 has another name for this call.
            ordinary: Any = getattr(cv2, "undistortPointsIter", cv2.undistortPoints)
            undistort = cv2.fisheye.undistortPoints if self.is_fisheye else ordinary
            criteria = cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 50, 1e-9
            result[known] = undistort(points, camera, distortion, R=np.eye(3), P=camera, criteria=criteria).reshape(
                -1, 2
            )
        return result


@dataclass(frozen=True)
class Calibration:
    """A lens, then a 3x3 projective map to floor coordinates in `unit`.

    `size_px` is the width and height of the pictures that it was made for, if that is known.
    """

    matrix: Matrix = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))
    unit: Literal["cm", "px"] = "px"
    source: str = "none"
    lens: Lens | None = None
    size_px: tuple[int, int] | None = None

    @classmethod
    def from_scale(cls, px_per_cm: float, source: str) -> Self:
        return cls(as_matrix(np.diag([1 / px_per_cm, 1 / px_per_cm, 1])), "cm", source)

    @classmethod
    def from_round_arena(cls, arena: Ellipse, diameter_cm: float) -> Self:
        """Map the arena to a circle of this diameter, which undoes a tilted camera's foreshortening."""
        matrix = np.eye(3)
        matrix[:2, :2] = np.linalg.inv(arena.stretch) * diameter_cm / 2
        return cls(as_matrix(matrix), "cm", f"arena diameter of {diameter_cm:g} cm")

    def to_floor(self, points_px: Points) -> Points:
        matrix = np.array(self.matrix)
        mapped = (self.lens.straighten(points_px) if self.lens else points_px) @ matrix[:, :2].T + matrix[:, 2]
        return np.asarray(mapped[:, :2] / mapped[:, 2:])

    def after(self, first: "Calibration") -> Self:
        """For points that `first`, which only shifts and scales, brings into this one's picture."""
        matrix = np.array(first.matrix)
        lens = self.lens and replace(self.lens, camera=as_matrix(np.linalg.inv(matrix) @ self.lens.camera))
        return replace(self, matrix=as_matrix(self.matrix @ matrix), lens=lens)

    def px_per_unit(self, at: tuple[float, float]) -> float:
        """The scale around one pixel, averaged over directions."""
        return float(abs(self.pixel_area(at)) ** -0.5)

    def pixel_area(self, at: tuple[float, float]) -> float:
        """That of one pixel on the floor. It is negative if the floor's coordinates mirror the picture's."""
        origin, right, down = self.to_floor(np.add(at, [(0.0, 0.0), (1, 0), (0, 1)]))
        return float(np.linalg.det([right - origin, down - origin]))

    def describe(self) -> dict[str, Any]:
        return asdict(self)
