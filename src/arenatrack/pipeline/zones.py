"""Measuring zones as the user has asked: by which point of the body, with which margin, and in which groups."""

from collections.abc import Sequence

import cv2
import numpy as np

from arenatrack.measures.arena_zones import centre_and_wall, shares_on_the_border
from arenatrack.measures.zones import column_name, deepest_px, depth_px
from arenatrack.model.arrays import Points
from arenatrack.model.calibration import Calibration
from arenatrack.model.doubt import TELLING_SHARE, Doubt, spells_of
from arenatrack.model.errors import UsageError
from arenatrack.model.regions import Region, is_whole_frame
from arenatrack.model.result import FloorZones, Observation
from arenatrack.model.track import NOSE, TAIL
from arenatrack.pipeline.measuring import Measured, Presence
from arenatrack.pipeline.settings import AssaySettings
from arenatrack.pipeline.validation import unknown_name
from arenatrack.tracking.constraints import LEAN_BODIES
from arenatrack.vision.inner_walls import outline_error_px

# A zone time that may be off by more than this share of the whole is in doubt.
_TELLING_SHARE = 0.1
# A maze of corridors covers under this share of its convex hull.
_MAZE_SHARE = 0.8
LACKS_POINT = "body points"


def called(zones: Sequence[Region], *beginnings: str) -> list[Region]:
    """Those whose names begin in one of these ways, whatever their case and punctuation."""
    return [zone for zone in zones if column_name(zone.name).startswith(beginnings)]


def points_of(animal: Measured, which: str) -> list[Points]:
    """Those that must all be in a zone. `which` is centre, body, or the name of a body point.

    Two names with + between them are their midpoint.
    """
    if "+" in which:
        return [np.mean([xy for one in which.split("+") for xy in points_of(animal, one)], axis=0)]
    name = column_name(which)
    if name in ("centre", "center"):
        return [animal.xy_px]
    wanted = [NOSE, TAIL] if name == "body" else [name]
    for missing in (one for one in wanted if one not in animal.track.offsets_px and animal.track.located.any()):
        if missing in (NOSE, TAIL):
            raise UsageError(f"This track has no {missing}. Analyse the recording with --body-points.")
        raise unknown_name(which, ["centre", "body", *animal.track.offsets_px], "body point")
    points = [animal.point_px(one) for one in wanted]
    _doubt_if_often_unknown(animal, points, " or ".join(wanted))
    return points + ([animal.xy_px] if name == "body" else [])


def _doubt_if_often_unknown(animal: Measured, points: list[Points], name: str) -> None:
    is_located = ~np.isnan(animal.xy_px[:, 0])
    is_unknown = np.isnan(points).any(axis=(0, 2)) & is_located
    if is_unknown.sum() > _TELLING_SHARE * is_located.sum() and all(d.kind != LACKS_POINT for d in animal.doubts):
        cause = (
            f"The {name} is unknown in {is_unknown.sum() / is_located.sum():.0%} of the frames, so times are too low."
        )
        remedy = "Film the animal larger and on a plain floor, or measure zones by its centre."
        animal.doubts.append(Doubt(LACKS_POINT, cause, remedy, frames=spells_of(is_unknown, animal.first)))


def presence_in(
    animal: Measured,
    regions: Sequence[Region],
    settings: AssaySettings,
    beyond: Region | None = None,
    hides_in: Region | None = None,
) -> Presence:
    """In any of the regions. With `beyond`, an entry's margin counts from that region, as an arm's from its hub.

    With `hides_in`, a hidden animal is deep in that region and far from any other.
    """
    points = points_of(animal, settings.zone_point)
    inside = np.all([np.any([region.contains(xy) for region in regions], axis=0) for xy in points], axis=0)
    is_known = ~np.isnan(np.sum(points, axis=(0, 2)))
    is_hidden = animal.is_hidden & (hides_in is not None)
    inside[is_hidden] = hides_in in regions
    is_known |= is_hidden
    if not (margin_px := settings.margin_bodies * animal.track.size_px):
        return animal.presence(inside, is_known)
    depth = np.min([np.max([depth_px(region, xy) for region in regions], axis=0) for xy in points], axis=0)
    if beyond:
        depth = np.where(inside, np.min([-depth_px(beyond, xy) for xy in points], axis=0), depth)
    else:  # or a narrow zone could never be entered
        margin_px = min(margin_px, *(deepest_px(region) / 2 for region in regions))
    depth[is_hidden] = np.inf if hides_in in regions else -np.inf
    return animal.presence(inside, is_known, depth, margin_px)


def add_zones(
    observation: Observation,
    animals: Sequence[Measured],
    calibration: Calibration,
    settings: AssaySettings,
    own_zones: Sequence[Region],
    *,
    has_open_floor: bool,
    checks_outline: bool,
) -> tuple[list[Region], FloorZones]:
    """Measure the centre, the wall and the user's zones. The first list is of the user's."""
    # A result's rois.zip, given back with more zones, also holds the ones that are there anyway.
    known = [*observation.arenas, *own_zones]
    zones = [
        zone
        for zone in settings.zones
        if not any(zone.name == other.name and np.allclose(zone.bounds, other.bounds, atol=1) for other in known)
    ]
    if settings.wall_zone_cm and calibration.unit != "cm" and "wall_zone_cm" in settings.changed:
        raise UsageError("--wall-zone-cm needs a scale. Give --px-per-cm or --calibration.")
    groups = zone_groups(settings, [*own_zones, *zones])
    taken = [column_name(name) for name in [*(zone.name for zone in [*own_zones, *zones]), *groups]]
    names = [name for name in ("centre", "wall") if has_open_floor and name not in taken]  # the user's own outranks it
    floor_zones = FloorZones(names, settings.wall_zone_cm if calibration.unit == "cm" else None)
    is_known = not observation.arena_is_guess and not is_found_maze(observation, settings)
    error_px = _error_of_outline_px(observation) if checks_outline and names and is_known and not settings.arena else 0
    has_own_margin = settings.entry_margin_bodies and "entry_margin_bodies" in settings.changed
    for number, animal in enumerate(animals):
        if has_own_margin and animal.track.located.any() and not animal.track.size_px:
            raise UsageError("--entry-margin-bodies needs the body's length. Give --body-length-px.")
        arena = observation.arenas[number if len(observation.arenas) > 1 else 0]
        if names:
            built_in = _centre_and_wall(animal, arena, calibration, settings, floor_zones.wall_width)
            for name in names:
                animal.add_presence(name, built_in[name], is_known=is_known)
        if names and _is_given_directly(observation, settings):
            _doubt_if_outside(animal, arena)
        if error_px:
            _doubt_if_on_the_border(animal, arena, calibration, floor_zones, error_px)
        for zone in zones:
            animal.add_presence(zone.name, presence_in(animal, [zone], settings))
        for name, members in groups.items():
            animal.add_presence(name, presence_in(animal, members, settings))
    return zones, floor_zones if is_known else FloorZones()


def is_found_maze(observation: Observation, settings: AssaySettings) -> bool:
    """Its corridors are about as wide as the animal, so a centre and a wall zone would be a few pixels each."""
    ring = observation.arenas[0].outlines()[0].astype(np.float32)
    is_found = not (settings.arena or observation.details.imported)
    return is_found and cv2.contourArea(ring) < _MAZE_SHARE * cv2.contourArea(cv2.convexHull(ring))


def _error_of_outline_px(observation: Observation) -> float:
    """0 unless it was found in the picture."""
    arena = observation.arenas[0]
    if is_whole_frame(arena) or "plain" not in observation.pictures:
        return 0
    return outline_error_px(observation.pictures["plain"], arena.outlines()[0])


def _is_given_directly(observation: Observation, settings: AssaySettings) -> bool:
    placement = observation.details.placement
    return bool(settings.arena) and not (placement and "arena" in placement.moved)


def _doubt_if_outside(animal: Measured, arena: Region) -> None:
    """An arena that is given after tracking has not kept the track within it."""
    beyond = np.flatnonzero(~np.isnan(animal.xy_px[:, 0]) & ~arena.contains(animal.xy_px))
    is_far = np.zeros(len(animal.xy_px), bool)
    is_far[beyond] = depth_px(arena, animal.xy_px[beyond]) < -LEAN_BODIES * animal.track.size_px
    if animal.track.size_px and is_far.sum() > TELLING_SHARE * len(is_far):
        cause = (
            f"For {is_far.mean():.0%} of the time the animal is well outside the arena, which counts as at the wall."
        )
        remedy = "Check the outline in arena.png, and mend it with --arena."
        animal.doubts.append(Doubt("arena", cause, remedy, frames=spells_of(is_far, animal.first)))


def _doubt_if_on_the_border(
    animal: Measured, arena: Region, calibration: Calibration, zones: FloorZones, error_px: float
) -> None:
    """An animal that stays at a zone's border is in it or not by a pixel or two, which the found outline may be off."""
    xy = animal.motion.xy[~np.isnan(animal.motion.xy[:, 0])]
    if not len(xy):
        return
    error = error_px / calibration.px_per_unit(arena.centre)
    for name, share in shares_on_the_border(arena, calibration, xy, zones.wall_width, error).items():
        if name in zones.names and share > _TELLING_SHARE:
            cause = (
                f"For {share:.0%} of the time the animal is at the very border of the {name} zone, so its time there "
                "depends on exactly where the wall was found."
            )
            remedy = "Check the outline in arena.png. Confirm or mend it with --arena."
            animal.doubts.append(Doubt("arena", cause, remedy))
            return


def zone_groups(settings: AssaySettings, zones: Sequence[Region]) -> dict[str, list[Region]]:
    by_name = {column_name(zone.name): zone for zone in zones}
    groups = {name: members.split("+") for name, members in settings.zone_groups.items()}
    for member in (member for members in groups.values() for member in members):
        if column_name(member) not in by_name:
            raise unknown_name(member.strip(), [zone.name for zone in zones], "zone")
    return {name: [by_name[column_name(member)] for member in members] for name, members in groups.items()}


def _centre_and_wall(
    animal: Measured, arena: Region, calibration: Calibration, settings: AssaySettings, wall_width: float | None
) -> dict[str, Presence]:
    is_by_centre = settings.zone_point == "centre"
    points = (
        [animal.motion.xy] if is_by_centre else list(map(calibration.to_floor, points_of(animal, settings.zone_point)))
    )
    each = [centre_and_wall(arena, calibration, xy, wall_width) for xy in points]
    margin = settings.margin_bodies and (
        settings.margin_bodies * animal.track.size_px / calibration.px_per_unit(arena.centre)
    )
    presences = {}
    for name, (_, deepest) in each[0].items():
        depth = np.min([own[name][0] for own in each], axis=0)
        presence = animal.presence(depth >= 0, ~np.isnan(depth), depth, min(margin, deepest / 2))
        presences[name] = presence._replace(is_listed=False)
    return presences
