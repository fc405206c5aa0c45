"""The elevated plus maze: how much of its time and entries an animal gives to the open arms."""

from typing import Annotated

import numpy as np
from pydantic import Field

from arenatrack.model.doubt import Doubt
from arenatrack.model.errors import UsageError
from arenatrack.model.regions import Region
from arenatrack.pipeline.apparatus import ApparatusSettings, apparatus_assay
from arenatrack.pipeline.arm_mazes import FOUR_PAWS_BODIES, Hub, open_and_closed_zones, place_arms, score_open_arms
from arenatrack.pipeline.measuring import Measured
from arenatrack.pipeline.setting_types import Places, Role
from arenatrack.pipeline.settings import Margin
from arenatrack.pipeline.site import Site

_UNCONFIRMED = Doubt(
    "apparatus",
    "Nobody has said which arms are open, so they were taken to be the two in which the animal spent less time.",
    "Give a point on an open arm with --open-arm.",
)


class PlusMazeSettings(ApparatusSettings):
    open_arm: Annotated[Places, Role(clicks="an open arm")] = Field(
        (), description="X,Y of a point on one of the open arms. In Fiji, click it."
    )
    hub: Hub = ()
    entry_margin_bodies: Margin = FOUR_PAWS_BODIES


def place(site: Site, settings: PlusMazeSettings) -> list[Region]:
    if own := open_and_closed_zones(settings.own_zones):
        return own
    arms, hub = place_arms(site, settings.hub, 4)
    if not settings.open_arm:
        return [*(arm.named(f"arm {number}") for number, arm in enumerate(arms, 1)), hub]
    clicked = {number % 2 for number, arm in enumerate(arms) if arm.contains(site.to_pixels(settings.open_arm)).any()}
    if len(clicked) != 1:
        raise UsageError("--open-arm must be on an open arm, and on no closed one. Give one point well along it.")
    return [*_as_open_and_closed(arms, clicked.pop()), hub]


def _as_open_and_closed(arms: list[Region], first_open: int) -> list[Region]:
    kinds = ["open" if number % 2 == first_open else "closed" for number in range(4)]
    return [arm.named(f"{kinds[number]} {number // 2 + 1}") for number, arm in enumerate(arms)]


def score(animal: Measured, zones: list[Region], site: Site, settings: PlusMazeSettings) -> list[Region]:
    if not open_and_closed_zones(zones):
        *arms, hub = zones
        frames = np.array([arm.contains(animal.xy_px).sum() for arm in arms])
        zones = [*_as_open_and_closed(arms, int(frames[1::2].sum() < frames[::2].sum())), hub]
        animal.doubts.append(_UNCONFIRMED)
    score_open_arms(animal, zones, settings)
    return zones


PLUS_MAZE = apparatus_assay("plus-maze", PlusMazeSettings, place, score)
