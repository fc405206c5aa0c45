"""The elevated zero maze (Shepherd et al. 1994): a ring with two open and two closed parts."""

from typing import Annotated

import numpy as np
from pydantic import Field

from arenatrack.measures.rings import circle_through, ring_sector
from arenatrack.model.errors import UsageError
from arenatrack.model.regions import Region
from arenatrack.pipeline.apparatus import ApparatusSettings, apparatus_assay
from arenatrack.pipeline.arm_mazes import FOUR_PAWS_BODIES, open_and_closed_zones, score_open_arms
from arenatrack.pipeline.measuring import Measured
from arenatrack.pipeline.setting_types import Places, Role
from arenatrack.pipeline.settings import Margin
from arenatrack.pipeline.site import NotPlacedError, Site

# The zones span these multiples of the ring's radius, which is wider than any ring.
_RADII = 0.6, 1.4


class ZeroMazeSettings(ApparatusSettings):
    borders: Annotated[Places, Role(clicks="a border of open and closed")] = Field(
        (), description="The four places where open meets closed, as X,Y;X,Y;... The first two enclose an open part."
    )
    entry_margin_bodies: Margin = FOUR_PAWS_BODIES


def place(site: Site, settings: ZeroMazeSettings) -> list[Region]:
    if own := open_and_closed_zones(settings.own_zones):
        return own
    if not settings.borders:
        raise NotPlacedError("The open parts are not known. Give the four places where they end with --borders.")
    if len(settings.borders) != 4:
        raise UsageError(f"--borders needs the four places where open meets closed, and has {len(settings.borders)}.")
    points = site.to_pixels(settings.borders)
    ring = circle_through(points, "--borders")
    angles = np.arctan2(*(points - ring.centre).T[::-1])
    order = np.argsort(angles).tolist()
    pairs = [{order[number], order[(number + 1) % 4]} for number in range(4)]
    if {0, 1} not in pairs:
        raise UsageError("The first two points of --borders must be the two ends of one open part.")
    edges = [*angles[order], angles[order[0]] + 2 * np.pi]
    if min(np.diff(edges)) * ring.radius_px < site.body_length_px:
        raise UsageError("Two points of --borders are less than a body apart. Give each of the four borders once.")
    kinds = ["open" if pair in ({0, 1}, {2, 3}) else "closed" for pair in pairs]
    return [ring_sector(f"{kinds[n]} {n // 2 + 1}", ring, _RADII, edges[n], edges[n + 1]) for n in range(4)]


def score(animal: Measured, zones: list[Region], site: Site, settings: ZeroMazeSettings) -> list[Region]:
    score_open_arms(animal, zones, settings)
    return zones


ZERO_MAZE = apparatus_assay("zero-maze", ZeroMazeSettings, place, score)
