"""Regions written out as text, so that a macro can hold them: `NAME=NUMBERS;NAME=NUMBERS`, with or without names.

Three numbers are a circle's X,Y,RADIUS, four a rectangle's LEFT,TOP,RIGHT,BOTTOM, and five an ellipse's X,Y, two radii
and angle. More are the corners of a polygon.
"""

import logging
import re
from collections.abc import Sequence

import numpy as np

from arenatrack.model.regions import Ellipse, Polygon, Region

_ONE = r"\s*(?:(?P<name>[^=;]*)=)?(?P<numbers>[\d\s.-]*,[\d\s.,-]*)"
_FORMS = "give LEFT,TOP,RIGHT,BOTTOM, a circle's X,Y,RADIUS or the corners X,Y,X,Y,X,Y, with ; between areas"
_REVERSED = (
    "The rectangle %s has its right side left of its left. Check that it is LEFT,TOP,RIGHT,BOTTOM, "
    "and that decimals have a point."
)


def is_outline_text(value: str) -> bool:
    parts = [part for part in value.split(";") if part.strip()]
    return bool(parts) and all(re.fullmatch(_ONE, part) for part in parts)


def from_outline_text(text: str, usual_name: str) -> tuple[Region, ...]:
    """Without a `usual_name`, those that have none are numbered."""
    matches = [match for part in text.split(";") if (match := re.fullmatch(_ONE, part))]
    return tuple(
        _to_region(
            (match["name"] or usual_name or str(number)).strip(), [float(n) for n in match["numbers"].split(",")]
        )
        for number, match in enumerate(matches, 1)
    )


def _to_region(name: str, numbers: list[float]) -> Region:
    region: Region
    if len(numbers) == 3:
        region = Ellipse.circle(name, *numbers)
    elif len(numbers) == 4:
        if numbers[0] >= numbers[2]:  # TOP may be the greater, in a track file whose y points up
            logging.getLogger("arenatrack").warning(_REVERSED, name)
        region = Polygon.rectangle(name, *numbers)
    elif len(numbers) == 5:
        region = Ellipse(name, *numbers)
    elif len(numbers) > 5 and len(numbers) % 2 == 0:
        region = Polygon.through(
            name, np.reshape(numbers, (-1, 2)), shape="rectangle" if len(numbers) == 8 else "polygon"
        )
    else:
        raise ValueError(_FORMS)
    if isinstance(region, Ellipse) and min(region.major_radius_px, region.minor_radius_px) <= 0:
        raise ValueError(_FORMS)
    return region


def to_outline_text(regions: Sequence[Region]) -> str:
    """Of a region with holes or in pieces, only the first outline."""
    return ";".join(
        f"{region.name}=" + ",".join(f"{round(n, 2):.6g}" for n in _numbers_of(region)) for region in regions
    )


def _numbers_of(region: Region) -> list[float]:
    if not isinstance(region, Ellipse):
        return list(region.outlines()[0].ravel().tolist())
    if region.is_circle:
        return [*region.centre, region.radius_px]
    return [*region.centre, region.major_radius_px, region.minor_radius_px, region.angle_deg]
