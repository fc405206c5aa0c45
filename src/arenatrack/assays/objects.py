"""Novel object and novel place: how long an animal explores each object, and whether it prefers the new one."""

from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from arenatrack.measures.exploration import is_exploring, preference_index
from arenatrack.measures.zones import column_name, depth_px, find_visits, measure_stay
from arenatrack.model.arrays import Values
from arenatrack.model.doubt import Doubt, spells_of
from arenatrack.model.errors import UsageError
from arenatrack.model.evidence import Evidence
from arenatrack.model.look import BODY_REACH_BODIES
from arenatrack.model.regions import Ellipse, Place, Region
from arenatrack.model.track import NOSE
from arenatrack.pipeline.apparatus import ApparatusSettings, apparatus_assay
from arenatrack.pipeline.measuring import Measured, Presence
from arenatrack.pipeline.setting_types import RARE, NotNegative, Places, Role
from arenatrack.pipeline.settings import BodyPoints
from arenatrack.pipeline.site import NotPlacedError, Site
from arenatrack.pipeline.zones import LACKS_POINT, called, points_of
from arenatrack.tracking.audit.moments import changed_shares
from arenatrack.vision.things import find_things

# Objects are between these many body lengths across.
_SMALLEST_BODIES, _LARGEST_BODIES = 0.2, 1.6
# Without a scale, the animal is taken to be a mouse of this length.
_MOUSE_CM = 8
_NOVEL_NAMES = ("novel", "new", "moved", "displaced")
_FOUND = Doubt(
    "apparatus",
    "The objects were found in the picture, where a shadow can pass for one and a pale one can be missed.",
    "Confirm them by giving each one's place with --objects.",
)

# An animal explores for about half of its time beside an object. So unseen time of this share hides a tenth of it.
_UNSEEN_SHARE = 0.2
# Less than this hides no bout of exploring.
_BOUT_S = 1.0
# An object that is pushed by its radius bares over this share of its place, and for longer than a passing shadow.
_BARED_SHARE, _MOMENTS_AT_END = 1 / 3, 5


class ObjectSettings(ApparatusSettings):
    novel: Annotated[Places, Role(clicks="the novel object")] = Field(
        (), description="X,Y of the new or moved object. Default: the one that is called novel."
    )
    objects: Annotated[Places, Role(clicks="the other objects")] = Field(
        (), description="The objects as X,Y;X,Y or NAME=X,Y,RADIUS;... Default: the zones, or found in the recording."
    )
    reach_cm: Annotated[NotNegative, RARE] = Field(2.0, description="How near to an object the nose must be.")
    facing_deg: Annotated[NotNegative, RARE] = Field(45.0, description="How far from an object the head may point.")
    body_points: BodyPoints = True


def place(site: Site, settings: ObjectSettings) -> list[Region]:
    if settings.own_zones and not settings.objects:
        return settings.own_zones
    found = _things_on_the_floor(site)
    if settings.objects:
        found = _pointed_at(settings.objects, found, site, settings.novel)
    if not found:
        raise NotPlacedError("No object was found. Give each as X,Y,RADIUS with --objects, or draw them as --zones.")
    return [thing.named(thing.name or f"object {number}") for number, thing in enumerate(found, 1)]


def _things_on_the_floor(site: Site) -> list[Region]:
    if site.picture is None or not site.arena:
        return []
    sizes_px = _SMALLEST_BODIES * site.body_length_px, _LARGEST_BODIES * site.body_length_px
    return [*find_things(site.picture, site.arena, *sizes_px)]


def _pointed_at(places: Places, found: list[Region], site: Site, novel: Places) -> list[Region]:
    """A place without a radius takes the outline that was found there."""
    things: list[Region] = []
    for one, name in [*((one, "") for one in places), *((one, "novel") for one in novel)]:
        if name and any(_is_at(one, thing, site) for thing in things):
            continue
        thing = _thing_at(one, found, site)
        if all(thing.bounds != other.bounds for other in things):  # one that is clicked twice counts once
            things.append(thing.named(one.name or name))
    return things


def _is_at(place: Place, thing: Region, site: Site) -> bool:
    return bool(depth_px(thing, site.to_pixels([place]))[0] >= -site.body_length_px / 2)


def _thing_at(place: Place, found: list[Region], site: Site) -> Region:
    point = site.to_pixels([place])
    if radius_px := site.radius_px(place):
        return Ellipse.circle("", float(point[0, 0]), float(point[0, 1]), radius_px)
    for thing in found:
        if depth_px(thing, point)[0] > -_SMALLEST_BODIES * site.body_length_px:
            return thing
    raise NotPlacedError(
        f"No outline shows at {place}. Give that object as X,Y,RADIUS, or draw the objects as --zones."
    )


def score(animal: Measured, zones: list[Region], site: Site, settings: ObjectSettings) -> list[Region]:
    (nose_px,) = points_of(animal, NOSE)
    reach_px = settings.reach_cm * (site.px_per_cm or site.body_length_px / _MOUSE_CM)
    if not site.px_per_cm:
        animal.warnings.append(
            f"Without a scale, --reach-cm takes the body to be {_MOUSE_CM} cm long. Give --px-per-cm."
        )
    is_known, explored_s = ~np.isnan(nose_px[:, 0]), {}
    for thing in zones:
        depth = depth_px(thing, nose_px) + reach_px
        margin_px = settings.margin_bodies * site.body_length_px
        animal.add_presence(thing.name, animal.presence(depth >= 0, is_known, depth, margin_px))
        exploring = is_exploring(thing, animal.xy_px, nose_px, reach_px, settings.facing_deg)
        name = column_name(thing.name)
        animal.presences[f"exploring_{name}"] = Presence(exploring, find_visits(exploring, is_known))
        explored_s[thing.name] = animal.columns[f"exploration_{name}_s"] = measure_stay(animal.motion, exploring).time_s
    animal.columns |= {"exploration_s": sum(explored_s.values()), "discrimination_index": np.nan}
    if (novel := _novel_among(zones, site, settings)) and len(zones) > 1:
        novel_s = explored_s.pop(novel.name)
        animal.columns["discrimination_index"] = preference_index(novel_s, float(np.mean(list(explored_s.values()))))
    elif settings.novel:
        cause = "The novel object is the only one, so there is no discrimination index, and another may be missed."
        animal.doubts.append(Doubt("apparatus", cause, "Give the others with --objects."))
    else:
        animal.warnings.append("There is no discrimination index without a novel object beside another. Give --novel.")
    if not (settings.objects or settings.own_zones):
        animal.doubts.append(_FOUND)
    animal.doubts += _doubts_about_unseen_time(animal, zones, ~is_known, reach_px)
    animal.doubts += _doubts_about_places(zones, _things_on_the_floor(site))
    if site.evidence:
        animal.doubts += [_doubt_about_move(thing) for thing in zones if _has_moved(thing, animal, site.evidence)]
    return zones


def _doubts_about_unseen_time(
    animal: Measured, things: list[Region], lacks_nose: Values, reach_px: float
) -> list[Doubt]:
    """Exploring is a small part of a trial, so a loss that is nothing to the whole can reverse the preference."""
    last_seen_px = pd.DataFrame(animal.xy_px).ffill().to_numpy()
    depths_px = np.max([depth_px(thing, last_seen_px) for thing in things], axis=0)
    is_beside = (depths_px < 0) & (depths_px > -reach_px - BODY_REACH_BODIES * animal.track.size_px)
    is_unseen = lacks_nose & is_beside
    unseen_s = np.nansum(animal.motion.intervals_s[is_unseen])
    explored_s = animal.columns["exploration_s"]
    if unseen_s <= max(_UNSEEN_SHARE * explored_s, _BOUT_S):
        return []
    cause = f"The nose is not seen for {unseen_s:.1f} s beside an object, against {explored_s:.1f} s of exploring."
    remedy = "Look at those times. Score the trial by eye, or dismiss this if the animal does not explore in them."
    return [Doubt(LACKS_POINT, cause, remedy, frames=spells_of(is_unseen, animal.first))]


def _doubts_about_places(zones: list[Region], things: list[Region]) -> list[Doubt]:
    """A circle or a zone stays where it was given, while objects are put back by hand. Glass shows no outline."""
    fits = np.array([[_are_one(zone, thing) for thing in things] for zone in zones])
    if fits.any(axis=1).all() or fits.any(axis=0).all():
        return []
    x, y = things[int(fits.any(axis=0).argmin())].centre
    cause = (
        f"No object fits the outline of {zones[int(fits.any(axis=1).argmin())].name}, and one at {x:.0f},{y:.0f} "
        "fits no outline. It may have been moved or changed."
    )
    return [Doubt("apparatus", cause, "Look at check.png, and give this trial its own --objects.")]


def _has_moved(thing: Region, animal: Measured, evidence: Evidence) -> bool:
    """Whether its place looks otherwise than usual in the first or the last moments that the animal is away."""
    frames = evidence.frames[:, 0]
    is_away = depth_px(thing, animal.track.xy_px[frames]) < -BODY_REACH_BODIES * animal.track.size_px
    shares = changed_shares(evidence, thing)[is_away & (frames >= animal.first) & (frames <= animal.last)]
    ends = shares[:_MOMENTS_AT_END], shares[-_MOMENTS_AT_END:]
    return len(shares) >= _MOMENTS_AT_END and any(end.min() > _BARED_SHARE for end in ends)


def _doubt_about_move(thing: Region) -> Doubt:
    """All trials of a recording have one outline of it."""
    cause = f"The place of {thing.name} changes during the recording. The object may have been pushed or exchanged."
    return Doubt("apparatus", cause, "If it leaves its outline, cut the video there and analyse each part by itself.")


def _are_one(zone: Region, thing: Region) -> bool:
    """A tall object leans out of a zone that is drawn around its foot."""
    return bool(zone.contains(np.array([thing.centre]))[0] or thing.contains(np.array([zone.centre]))[0])


def _novel_among(things: list[Region], site: Site, settings: ObjectSettings) -> Region | None:
    if not settings.novel:
        return next(iter(called(things, *_NOVEL_NAMES)), None)
    point = site.to_pixels(settings.novel[-1:])
    nearest = max(things, key=lambda thing: depth_px(thing, point)[0])
    if not _is_at(settings.novel[-1], nearest, site):
        raise UsageError(f"--novel {settings.novel[-1]} is on none of the objects. Give all of them with --objects.")
    return nearest


OBJECTS = apparatus_assay("objects", ObjectSettings, place, score, has_open_floor=True, has_fixed_parts=False)
