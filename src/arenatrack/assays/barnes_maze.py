"""The Barnes maze (Barnes 1979): which holes an animal visits on its way to the one with the escape box."""

import math
from collections.abc import Iterator
from itertools import groupby
from typing import Annotated

import numpy as np
from pydantic import Field

from arenatrack.measures.hiding import hide_in
from arenatrack.measures.holes import complete_ring, score_visits
from arenatrack.measures.rings import circle_through
from arenatrack.measures.zones import depth_px
from arenatrack.model.doubt import Doubt
from arenatrack.model.errors import UsageError
from arenatrack.model.regions import Ellipse, Region
from arenatrack.model.track import NOSE, State, Track
from arenatrack.pipeline.apparatus import ApparatusSettings, apparatus_assay, doubts_about_end, doubts_about_start
from arenatrack.pipeline.measuring import Measured
from arenatrack.pipeline.setting_types import Places, Role
from arenatrack.pipeline.settings import BodyPoints
from arenatrack.pipeline.site import NotPlacedError, Site
from arenatrack.pipeline.zones import points_of
from arenatrack.vision.things import find_things

# A nose in a dark hole cannot be seen, so one within this many body lengths of the rim visits it.
_REACH_BODIES = 0.15
# A hole is between these shares of the platform's radius across. Usually it is 5 cm in a platform of 92.
_SMALLEST_HOLE, _USUAL_HOLE, _LARGEST_HOLE = 0.04, 0.12, 0.25


class BarnesSettings(ApparatusSettings):
    target: Annotated[Places, Role(clicks="the escape hole")] = Field(
        (), description="X,Y of the escape hole, or X,Y,RADIUS. In Fiji, click it."
    )
    other_holes: Annotated[Places, Role(clicks="another hole")] = Field(
        (), description="Two or more other holes as X,Y;X,Y, with --holes. Default: all are found in the recording."
    )
    holes: Annotated[int, Field(ge=4, le=100)] | None = Field(None, description="How many holes there are.")
    body_points: BodyPoints = True


def place(site: Site, settings: BarnesSettings) -> list[Region]:
    """The target first, and then clockwise."""
    if not settings.target:
        raise NotPlacedError("The escape hole is not known. Give its place with --target.")
    target = site.to_pixels(settings.target[-1:])[0]
    holes = _holes_through_points(site, settings) if settings.other_holes else _found_holes(site, settings)
    first = int(np.argmin([math.dist(hole.centre, target) for hole in holes]))
    if math.dist(holes[first].centre, target) > math.dist(holes[0].centre, holes[1].centre) / 2:
        raise UsageError(f"--target {settings.target[-1]} is at none of the holes. Give the escape hole's centre.")
    return [hole.named(f"hole {n}" if n else "target") for n, hole in enumerate(holes[first:] + holes[:first])]


def _found_holes(site: Site, settings: BarnesSettings) -> list[Ellipse]:
    holes = []
    if isinstance(site.arena, Ellipse) and site.picture is not None:
        sizes_px = _SMALLEST_HOLE * site.arena.radius_px, _LARGEST_HOLE * site.arena.radius_px
        holes = complete_ring(find_things(site.picture, site.arena, *sizes_px), site.arena)
    if not holes or settings.holes not in (None, len(holes)):
        found = f"{len(holes)} holes were found" if holes else "No ring of holes was found"
        raise NotPlacedError(f"{found}. Give their number with --holes, and two of them with --other-holes.")
    return holes


def _holes_through_points(site: Site, settings: BarnesSettings) -> list[Ellipse]:
    if not settings.holes or len(settings.other_holes) < 2:
        raise UsageError("--other-holes needs two or more holes far from each other, and their number in --holes.")
    points = site.to_pixels([settings.target[-1], *settings.other_holes])
    ring = circle_through(points, "--target and --other-holes")
    first_rad = np.arctan2(*(points[0] - ring.centre)[::-1])
    radius_px = site.radius_px(settings.target[-1]) or _USUAL_HOLE * ring.radius_px / 2
    centres = ring.edge_at(first_rad + 2 * np.pi * np.arange(settings.holes) / settings.holes)
    return [Ellipse.circle("", x, y, radius_px) for x, y in centres.tolist()]


def hide(track: Track, zones: list[Region], site: Site, settings: BarnesSettings) -> Track:
    return hide_in(track, zones[0])


def score(animal: Measured, zones: list[Region], site: Site, settings: BarnesSettings) -> list[Region]:
    (nose_px,) = points_of(animal, NOSE)
    is_hidden = animal.is_hidden
    reach_px = _REACH_BODIES * site.body_length_px
    visits = []
    for number, hole in enumerate(zones):
        depth = depth_px(hole, nose_px) + reach_px
        depth[is_hidden] = -np.inf if number else np.inf
        presence = animal.presence(depth >= 0, ~np.isnan(depth), depth, reach_px / 2)
        if number:  # the other holes are in visits.csv and bins.csv, and would swamp the summary
            animal.presences[f"hole_{number}"] = presence
        else:
            animal.add_presence(hole.name, presence)
        visits += [(start, number) for start, _ in presence.visits]
    sequence = [hole for hole, _ in groupby(hole for _, hole in sorted(visits))]
    latency_s = animal.columns["latency_target_s"]
    has_escaped = is_hidden[-1] and not is_hidden.all()
    animal.columns |= {
        "primary_latency_s": latency_s,
        "primary_latency_or_limit_s": animal.motion.duration_s if np.isnan(latency_s) else latency_s,
        "total_latency_s": animal.motion.duration_s if has_escaped else np.nan,
        "hole_sequence": " ".join(str(hole or "T") for hole in sequence),
        **score_visits(sequence, len(zones)),
    }
    animal.doubts += [*doubts_about_start(animal), *doubts_about_end(animal, zones[0])]
    animal.doubts += _doubts_about_holes(animal, zones, site, settings)
    return zones


def _doubts_about_holes(animal: Measured, holes: list[Region], site: Site, settings: BarnesSettings) -> Iterator[Doubt]:
    for clicked, point in zip(settings.other_holes, site.to_pixels(settings.other_holes), strict=True):
        if not any(hole.contains(point[None])[0] for hole in holes):
            cause = f"With {len(holes)} holes evenly spaced, none lies at {clicked}, which was given as a hole."
            yield Doubt("apparatus", cause, "Look at check.png, and mend --holes or --other-holes.")
    if animal.track.state[animal.last] != State.LOST:
        return
    for hole in (hole for hole in holes[1:] if hide_in(animal.track, hole).state[animal.last] == State.HIDDEN):
        cause = f"The animal vanishes for good at {hole.name}, so that may be its escape hole."
        yield Doubt("apparatus", cause, "If so, give it as --target.", frames=((animal.last, animal.last),))
        return


BARNES_MAZE = apparatus_assay("barnes-maze", BarnesSettings, place, score, hide, ends_at_escape=True)
