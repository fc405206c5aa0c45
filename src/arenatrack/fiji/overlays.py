"""Regions, lines and names as the plugin draws them."""

import base64
from collections.abc import Sequence
from typing import Any

import numpy as np
from roifile import ROI_TYPE, ImagejRoi

from arenatrack.model.arrays import Points
from arenatrack.model.regions import Ellipse, Polygon, Region
from arenatrack.report import colours
from arenatrack.report.check import zone_colour
from arenatrack.storage.rois import to_roi

LIKELY = "#00E000"
RIVAL = "#FF9900"
_POINTED = "#00FFFF"
# A mark is this share of the picture's width.
_MARK_SHARE = 1 / 150


def _encode(roi: ImagejRoi, colour: str) -> dict[str, str]:
    return {"roi": base64.b64encode(roi.tobytes()).decode(), "colour": colour}


def describe_regions(arenas: Sequence[Region], zones: Sequence[Region]) -> list[dict[str, str]]:
    return [_encode(to_roi(a), colours.ARENA) for a in arenas] + [_encode(to_roi(z), zone_colour(z)) for z in zones]


def describe_outline(points: Points, colour: str) -> dict[str, str]:
    return _encode(to_roi(Polygon.through("outline", points)), colour)


def describe_marks(
    places_px: Sequence[Sequence[float]], picture_width_px: int, size: float = 1
) -> list[dict[str, str]]:
    """Small rings where the user has clicked."""
    radius_px = size * max(_MARK_SHARE * picture_width_px, 2)
    return [describe_outline(ring_around(x, y, radius_px), _POINTED) for x, y in places_px]


def ring_around(x_px: float, y_px: float, radius_px: float) -> Points:
    return Ellipse.circle("", x_px, y_px, radius_px).outlines()[0][::10]


def describe_line(points: Points, name: str, colour: str) -> dict[str, str]:
    # Unlike areas, ImageJ's lines have whole numbers at the pixels' centres, as we do.
    roi = ImagejRoi.frompoints(points.astype(np.float32), name=name)
    roi.roitype = ROI_TYPE.POLYLINE
    return _encode(roi, colour)


def describe_names(arenas: Sequence[Region]) -> list[dict[str, Any]]:
    """Of compartments, each at its upper left corner."""
    named = arenas if len(arenas) > 1 else []
    return [{"text": one.name, "x": one.bounds[0], "y": one.bounds[1], "colour": colours.ARENA} for one in named]


def describe_zone_names(zones: Sequence[Region]) -> list[dict[str, Any]]:
    return [{"text": zone.name, "x": zone.centre[0], "y": zone.centre[1], "colour": colours.ZONE} for zone in zones]
