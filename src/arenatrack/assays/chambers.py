"""Two or three chambers: social preference, place preference and the light-dark box."""

import math
from itertools import combinations, groupby, pairwise, permutations
from typing import Annotated

import cv2
import numpy as np
from pydantic import Field

from arenatrack.measures.exploration import preference_index
from arenatrack.measures.hiding import hide_in
from arenatrack.measures.zones import column_name
from arenatrack.model.doubt import TELLING_SHARE, Doubt
from arenatrack.model.errors import UsageError
from arenatrack.model.regions import Ellipse, Polygon, Region
from arenatrack.model.track import Track
from arenatrack.pipeline.apparatus import ApparatusSettings, apparatus_assay
from arenatrack.pipeline.light_dark import DARK, DOOR_BODIES, chambers_by_door, check_dark
from arenatrack.pipeline.measuring import Measured
from arenatrack.pipeline.setting_types import Names, Places, Role
from arenatrack.pipeline.settings import Margin
from arenatrack.pipeline.site import NotPlacedError, Site
from arenatrack.pipeline.zones import called, presence_in
from arenatrack.vision.dividers import has_clearer_walls, has_wall_within

_USUAL_NAMES = {2: ("left", "right"), 3: ("left", "middle", "right")}
# Chambers are in a row if the way from end to end through any of them is under this many times the straight one.
_MOST_DETOUR = 1.05
_UNEVEN = Doubt(
    "apparatus",
    "The floor was cut into equal chambers, but the picture shows a wall within one and none where it was cut.",
    "Look at check.png, and give a point on each wall with --dividers.",
)


class ChamberSettings(ApparatusSettings):
    chambers: Names = Field(
        (), description="The chambers' names from left to right, or top to bottom, as in social,middle,empty."
    )
    dividers: Annotated[Places, Role(clicks="a wall between chambers")] = Field(
        (), description="X,Y of a point on each wall between chambers. Default: they are equally large."
    )
    door: Annotated[Places, Role(clicks="the door of a covered chamber")] = Field(
        (), description="X,Y of the door to a dark chamber that the camera cannot see into. X,Y,RADIUS if it is wide."
    )
    preferred: str = Field("", description="The chamber that the preference index is for. Default: the first.")
    entry_margin_bodies: Margin = 0.25


def place(site: Site, settings: ChamberSettings) -> list[Region]:
    if settings.door:
        x, y = site.to_pixels(settings.door)[-1].tolist()
        return [
            Ellipse.circle(DARK, x, y, site.radius_px(settings.door[-1]) or max(DOOR_BODIES * site.body_length_px, 1))
        ]
    names = settings.chambers or _USUAL_NAMES.get(len(settings.dividers) + 1, ())
    by_name = {column_name(zone.name): zone for zone in settings.own_zones}
    if names and all(column_name(name) in by_name for name in names):
        return [by_name[column_name(name)] for name in names]
    if not names and len(settings.own_zones) > 1:
        return _in_a_row(settings.own_zones)
    if any(column_name(name) in by_name for name in names):
        lacking = next(name for name in names if column_name(name) not in by_name)
        raise UsageError(f"Some chambers are drawn as zones, but none is called {lacking}. Draw it, or mend its name.")
    if len(names) < 2 or (settings.dividers and len(settings.dividers) != len(names) - 1):
        raise NotPlacedError("The chambers are not known. Name them with --chambers, with one fewer of any --dividers.")
    if not site.arena:
        raise NotPlacedError("The floor was not found for certain. Give it with --arena, or the chambers as --zones.")
    usual, other = (_cut(site, site.arena, names, settings, is_along_length=way) for way in (True, False))
    is_other = site.picture is not None and has_clearer_walls(site.picture, other, usual, site.body_length_px)
    return other if is_other else usual


def _in_a_row(zones: list[Region]) -> list[Region]:
    """From the end that was drawn first to the other end. Those that make no row stay in their order."""
    for zone, other in permutations(zones, 2):
        if other.contains(np.array([zone.centre]))[0]:
            raise NotPlacedError(f"{zone.name} lies within {other.name}. Say which zones are chambers with --chambers.")
    first, last = max(combinations(zones, 2), key=lambda pair: math.dist(pair[0].centre, pair[1].centre))
    ways = [math.dist(first.centre, zone.centre) + math.dist(zone.centre, last.centre) for zone in zones]
    if max(ways) > _MOST_DETOUR * min(ways):
        return zones
    return sorted(zones, key=lambda zone: math.dist(zone.centre, first.centre))


def _cut(site: Site, arena: Region, names: Names, settings: ChamberSettings, *, is_along_length: bool) -> list[Region]:
    """The arena's rectangle in strips, which reach beyond it, since an animal rears up the walls."""
    centre, (length, width), angle_deg = cv2.minAreaRect(arena.outlines()[0].astype(np.float32))
    along = np.array([np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg))])
    if (width > length) == is_along_length:
        length, width, along = width, length, along[::-1] * (1, -1)
    along *= np.sign(along[np.abs(along).argmax()])
    cuts = np.linspace(-length / 2, length / 2, len(names) + 1)[1:-1]
    if settings.dividers:
        cuts = np.sort((site.to_pixels(settings.dividers) - centre) @ along)
    reach = site.body_length_px / 2
    across = along[::-1] * (1, -1) * (width / 2 + reach)
    edges = [-length / 2 - reach, *cuts, length / 2 + reach]
    return [
        Polygon.through(name, centre + np.outer([start, stop, stop, start], along) + np.outer([1, 1, -1, -1], across))
        for name, (start, stop) in zip(names, pairwise(edges), strict=True)
    ]


def _dark_among(zones: list[Region]) -> Region | None:
    return next(iter(called(zones, DARK)), None)


def hide(track: Track, zones: list[Region], site: Site, settings: ChamberSettings) -> Track:
    return hide_in(track, dark) if (dark := _dark_among(zones)) else track


def score(animal: Measured, zones: list[Region], site: Site, settings: ChamberSettings) -> list[Region]:
    dark = _dark_among(zones)
    if settings.door:
        chambers = chambers_by_door(animal, settings)
    else:
        chambers = {zone.name: presence_in(animal, [zone], settings, hides_in=dark) for zone in zones}
    for name, presence in chambers.items():
        animal.add_presence(name, presence)

    entered = [name for _, name in sorted((start, name) for name, own in chambers.items() for start, _ in own.visits)]
    first, *_, last = map(column_name, chambers)
    if settings.preferred and column_name(settings.preferred) not in (first, last):
        raise UsageError(f"--preferred must be one of the chambers at the ends: {first} or {last}.")
    index = preference_index(animal.columns[f"time_{first}_s"], animal.columns[f"time_{last}_s"])
    animal.columns["preference_index"] = (
        -index if settings.preferred and column_name(settings.preferred) == last else index
    )
    if dark:
        check_dark(animal, dark, is_door=bool(settings.door))
        if animal.is_hidden.sum() > TELLING_SHARE * chambers[dark.name].inside.sum():
            animal.columns[f"distance_{column_name(dark.name)}_{animal.unit}"] = np.nan
    is_cut_evenly = not (settings.door or settings.dividers or zones[0].name in [z.name for z in settings.own_zones])
    if is_cut_evenly and site.picture is not None and has_wall_within(site.picture, zones, site.body_length_px):
        animal.doubts.append(_UNEVEN)
    animal.columns["transitions"] = max(len(list(groupby(entered))) - 1, 0)
    return zones


CHAMBERS = apparatus_assay(
    "chambers", ChamberSettings, place, score, hide, moves_unseen=lambda zones: bool(_dark_among(zones))
)
