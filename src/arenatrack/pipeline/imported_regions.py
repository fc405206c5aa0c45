"""Zones and an arena for another tool's track, carried from the units that they are in to the result's picture."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from arenatrack.model.calibration import Calibration
from arenatrack.model.doubt import Doubt
from arenatrack.model.errors import UsageError
from arenatrack.model.regions import Polygon, Region
from arenatrack.model.result import Observation
from arenatrack.storage.calibration_file import to_calibration

ZonesIn = Literal["auto", "file", "picture"]

_DRAWN_ELSEWHERE = Doubt(
    "zones",
    "The zones or the arena were laid on this result's picture, to which the file's track was scaled.",
    "Give them again with --zones-in picture if they were drawn on it, or --zones-in file if they are in its units.",
)


def is_rescaled(observation: Observation) -> bool:
    return not np.array_equal(observation.details.file_to_px or np.eye(3), np.eye(3))


def place_regions(
    observation: Observation,
    regions: Sequence[Region],
    zones_in: ZonesIn,
    calibration: Calibration | None,
    *,
    is_stored: bool,
) -> tuple[Observation, tuple[Region, ...]]:
    """The observation is in doubt if the regions' units are. Only a result that `is_stored` has a picture to draw on.

    A `calibration` says where the pixels of the video lie among the file's centimetres.
    """
    details = observation.details
    if not (details.file_to_px and details.calibration and is_rescaled(observation)):
        return observation, tuple(regions)
    doubts = [doubt for doubt in observation.doubts if doubt.kind != _DRAWN_ELSEWHERE.kind]
    is_in_cm = to_calibration(details.calibration).unit == "cm"
    if zones_in == "auto" and is_in_cm and calibration:
        regions = [Polygon.through(one.name, *map(calibration.to_floor, one.outlines())) for one in regions]
    elif zones_in == "auto" and is_stored:
        zones_in = "picture"
        doubts.append(_DRAWN_ELSEWHERE)
    elif zones_in == "auto" and is_in_cm:
        raise UsageError(
            f"The track of {observation.source.name} is in centimetres, and ROIs are in pixels. Give a --calibration "
            "whose floor points are the file's, or write the zones in the file's centimetres and give --zones-in file."
        )
    if zones_in != "picture":
        regions = [region.transformed(np.array(details.file_to_px)[:2]) for region in regions]
    return replace(observation, doubts=doubts), tuple(regions)
