"""Named areas of the picture: arenas, zones and platforms. All in pixels."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import cv2
import numpy as np

from arenatrack.model.arrays import Image, Points, Values

Ring = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Region(ABC):
    name: str

    @abstractmethod
    def outlines(self) -> list[Points]:
        """Closed outlines. A point is inside when an odd number of them surround it."""

    @abstractmethod
    def contains(self, points: Points) -> Values:
        """Whether each point is inside. A missing point is not."""

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """The form stored in run.json, which `region_from_description` reads."""

    @abstractmethod
    def transformed(self, matrix: Points) -> Self:
        """Under a 2x3 map that shifts, turns, mirrors and zooms."""

    @property
    @abstractmethod
    def area_px2(self) -> float: ...

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """Left, top, right, bottom."""
        points = np.vstack(self.outlines())
        (left, top) = points.min(axis=0)
        (right, bottom) = points.max(axis=0)
        return float(left), float(top), float(right), float(bottom)

    @property
    def centre(self) -> tuple[float, float]:
        left, top, right, bottom = self.bounds
        return (left + right) / 2, (top + bottom) / 2

    def named(self, name: str) -> Self:
        return replace(self, name=name)

    def mask(self, shape: tuple[int, ...], origin: tuple[int, int] = (0, 0)) -> Image:
        """255 inside and 0 outside, in a picture whose top-left pixel is at `origin`."""
        mask = np.zeros(shape[:2], np.uint8)
        rings = [np.rint((ring - origin) * 16).astype(np.int32) for ring in self.outlines()]
        cv2.fillPoly(mask, rings, (255,), shift=4)
        return mask


@dataclass(frozen=True)
class Ellipse(Region):
    """A circle or an ellipse. `angle_deg` turns the major axis from x towards y."""

    x_px: float
    y_px: float
    major_radius_px: float
    minor_radius_px: float
    angle_deg: float = 0.0

    @classmethod
    def circle(cls, name: str, x_px: float, y_px: float, radius_px: float) -> Self:
        return cls(name, x_px, y_px, radius_px, radius_px)

    @property
    def is_circle(self) -> bool:
        return self.major_radius_px == self.minor_radius_px

    @property
    def radius_px(self) -> float:
        """The radius of the circle of equal area."""
        return math.sqrt(self.major_radius_px * self.minor_radius_px)

    @property
    def centre(self) -> tuple[float, float]:
        return self.x_px, self.y_px

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        cos = math.cos(math.radians(self.angle_deg))
        sin = math.sin(math.radians(self.angle_deg))
        half_width = math.hypot(self.major_radius_px * cos, self.minor_radius_px * sin)
        half_height = math.hypot(self.major_radius_px * sin, self.minor_radius_px * cos)
        return self.x_px - half_width, self.y_px - half_height, self.x_px + half_width, self.y_px + half_height

    @property
    def area_px2(self) -> float:
        return float(np.pi * self.radius_px**2)

    @property
    def stretch(self) -> Points:
        """The 2x2 map from the unit circle to this shape that turns nothing, so north stays up."""
        turn = np.radians(self.angle_deg)
        axes = np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]])
        return np.asarray(axes @ np.diag([self.major_radius_px, self.minor_radius_px]) @ axes.T)

    def to_unit_circle(self, points: Points) -> Points:
        return np.asarray((points - self.centre) @ np.linalg.inv(self.stretch))

    def edge_at(self, angles_rad: Values) -> Points:
        return np.asarray(np.column_stack([np.cos(angles_rad), np.sin(angles_rad)]) @ self.stretch + self.centre)

    def outlines(self) -> list[Points]:
        return [self._outline.copy()]

    @cached_property
    def _outline(self) -> Points:
        return self.edge_at(np.linspace(0, 2 * np.pi, 180, endpoint=False))

    def contains(self, points: Points) -> Values:
        return np.asarray(np.hypot(*self.to_unit_circle(points).T) <= 1)

    def transformed(self, matrix: Points) -> Self:
        x, y = (matrix @ [*self.centre, 1]).tolist()
        zoom = zoom_of(matrix)
        sense = -1 if np.linalg.det(matrix[:, :2]) < 0 else 1
        angle_deg = 0 if self.is_circle else sense * self.angle_deg + turn_deg_of(matrix)
        return type(self)(self.name, x, y, zoom * self.major_radius_px, zoom * self.minor_radius_px, angle_deg)

    def describe(self) -> dict[str, Any]:
        common = {"x_px": self.x_px, "y_px": self.y_px, "radius_px": self.radius_px}
        if self.is_circle:
            return {"name": self.name, "shape": "circle", **common}
        return {
            "name": self.name,
            "shape": "ellipse",
            **common,
            "major_radius_px": self.major_radius_px,
            "minor_radius_px": self.minor_radius_px,
            "angle_deg": self.angle_deg,
        }


@dataclass(frozen=True)
class Polygon(Region):
    """Any other shape, holes included. `shape` is `polygon`, `rectangle` or `frame`."""

    rings: tuple[Ring, ...]
    shape: str = "polygon"

    @classmethod
    def through(cls, name: str, *outlines: Points, shape: str = "polygon") -> Self:
        return cls(name, tuple(tuple((float(x), float(y)) for x, y in ring) for ring in outlines), shape)

    @classmethod
    def rectangle(cls, name: str, left: float, top: float, right: float, bottom: float) -> Self:
        corners = np.array([(left, top), (right, top), (right, bottom), (left, bottom)])
        return cls.through(name, corners, shape="rectangle")

    @classmethod
    def whole_frame(cls, shape: tuple[int, ...]) -> Self:
        return replace(cls.rectangle("arena", -0.5, -0.5, shape[1] - 0.5, shape[0] - 0.5), shape="frame")

    @property
    def area_px2(self) -> float:
        rings = self.outlines()
        total = 0.0
        for number, ring in enumerate(rings):
            others = Polygon.through("", *rings[:number], *rings[number + 1 :])
            is_hole = others.contains(ring[:1])[0]
            total += cv2.contourArea(ring.astype(np.float32)) * (-1 if is_hole else 1)
        return abs(total)

    def outlines(self) -> list[Points]:
        return [np.array(ring) for ring in self.rings]

    def contains(self, points: Points) -> Values:
        # Half-open edges: a point on the border of two touching zones counts in exactly one.
        x, y = points.T
        inside = np.zeros(len(points), bool)
        for ring in self.outlines():
            for (x0, y0), (x1, y1) in zip(ring, np.roll(ring, -1, axis=0), strict=True):
                if y0 != y1:
                    inside ^= ((y0 <= y) != (y1 <= y)) & (x < x0 + (y - y0) * (x1 - x0) / (y1 - y0))
        return inside

    def transformed(self, matrix: Points) -> Self:
        if self.shape == "frame":  # it belongs to the picture
            return self
        rings = [ring @ matrix[:, :2].T + matrix[:, 2] for ring in self.outlines()]
        return self.through(self.name, *rings, shape=self.shape)

    def describe(self) -> dict[str, Any]:
        return {"name": self.name, "shape": self.shape, "outlines_px": [r.tolist() for r in self.outlines()]}


@dataclass(frozen=True)
class Place:
    """A point that the user has clicked or typed, in the coordinates of the recording or of the imported file."""

    name: str
    x: float
    y: float
    radius: float | None = None

    def transformed(self, matrix: Points) -> "Place":
        x, y = (matrix @ [self.x, self.y, 1]).tolist()
        return Place(self.name, x, y, self.radius and self.radius * zoom_of(matrix))

    def __str__(self) -> str:
        numbers = [self.x, self.y] if self.radius is None else [self.x, self.y, self.radius]
        return (f"{self.name}=" if self.name else "") + ",".join(
            np.format_float_positional(n, trim="-") for n in numbers
        )


def zoom_of(matrix: Points) -> float:
    return math.hypot(matrix[0, 0], matrix[1, 0])


def turn_deg_of(matrix: Points) -> float:
    """From x towards y."""
    return math.degrees(math.atan2(matrix[1, 0], matrix[0, 0]))


def region_from_description(description: dict[str, Any]) -> Region:
    name, shape = description["name"], description["shape"]
    if shape == "circle":
        return Ellipse.circle(name, description["x_px"], description["y_px"], description["radius_px"])
    if shape == "ellipse":
        keys = ("x_px", "y_px", "major_radius_px", "minor_radius_px", "angle_deg")
        return Ellipse(name, *(description[key] for key in keys))
    return Polygon.through(name, *description["outlines_px"], shape=shape)


def is_whole_frame(region: Region) -> bool:
    return isinstance(region, Polygon) and region.shape == "frame"


def bounds_of(arenas: Sequence[Region]) -> tuple[float, float, float, float]:
    lefts, tops, rights, bottoms = zip(*(arena.bounds for arena in arenas), strict=True)
    return min(lefts), min(tops), max(rights), max(bottoms)
