"""The Morris water maze, after Forero et al. (2023): from the release to the platform."""

import re
from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from arenatrack.measures.maze import find_pause_at_start, platform_in
from arenatrack.measures.pool import Pool, circle_on_floor
from arenatrack.measures.search import Maze, Search
from arenatrack.model.calibration import Calibration
from arenatrack.model.doubt import REVIEW, Doubt
from arenatrack.model.errors import UsageError
from arenatrack.model.regions import Ellipse, Region
from arenatrack.model.result import Correction, Observation, Result
from arenatrack.pipeline.arena import as_pool, choose_calibration, given_arena
from arenatrack.pipeline.assay import Assay
from arenatrack.pipeline.gathering import gather
from arenatrack.pipeline.measuring import Measured, corrected_tracks, measure_animal
from arenatrack.pipeline.setting_types import RARE, Positive
from arenatrack.pipeline.settings import TrialSettings
from arenatrack.pipeline.site import Site
from arenatrack.pipeline.trial_end import TrialRules, find_trial_end
from arenatrack.recordings.base import Recording
from arenatrack.tracking.corrections import last_correction
from arenatrack.tracking.follow import Tracker
from arenatrack.tracking.methods.water import InWater
from arenatrack.tracking.published.forero import AfterForero

# The paper's pool. It stands in for the real one only to size the platform when there is no scale.
_USUAL_POOL_CM = 126
# Wide enough for any maze, and narrow enough to catch metres and millimetres.
_SMALLEST_POOL_CM, _LARGEST_POOL_CM = 20, 400


def _to_platform(value: Any) -> str:
    text = ",".join(map(str, value)) if isinstance(value, tuple | list) else str(value)
    text = text.replace(" ", "").lower()
    if not re.fullmatch(r"auto|none|shared|-?\d+(\.\d*)?,-?\d+(\.\d*)?", text):
        raise ValueError("give auto, none, shared, or the platform's centre in pixels such as 511,323")
    return text


class WaterMazeSettings(TrialSettings):
    pool_diameter_cm: Positive | None = Field(
        None,
        description="Diameter of the water's surface, which sets the scale. Without a scale, lengths are in pixels.",
    )
    platform: Annotated[str, BeforeValidator(_to_platform)] = Field(
        "auto",
        description="auto: where the swim ends. shared: where a batch's swims end. none. X,Y: its centre in pixels.",
    )
    probe: bool = Field(False, description="The platform was taken out: measure the search for X,Y, with no arrival.")
    time_limit_s: Positive = Field(90.0, description="The trial ends this long after the release at the latest.")
    platform_diameter_cm: Annotated[Positive, RARE] = Field(10.0, description="Diameter of the platform.")
    least_rest_s: Annotated[Positive, RARE] = Field(
        2.0, description="How long the animal must rest on the platform for that to be an arrival."
    )

    @property
    def floor_size_cm(self) -> tuple[float, ...] | None:
        return (self.pool_diameter_cm,) if self.pool_diameter_cm else self.arena_size_cm


def choose_method(recording: Recording, settings: WaterMazeSettings) -> Tracker:
    if len(settings.animal_at) > 1:
        raise UsageError("A water-maze trial has one animal. Give one point with --animal-at.")
    given = given_arena(settings.arena)
    if settings.method == "published":
        return AfterForero(given=given, hints=settings.hints)
    return InWater(given=given and as_pool(given), hints=settings.hints, max_gap_s=settings.max_gap_s)


def place(site: Site, settings: WaterMazeSettings) -> list[Region]:
    """The quadrants, and the platform if its place is known beforehand."""
    if not site.arena:
        return []
    pool = as_pool(site.arena)
    if "," not in settings.platform:
        return [*Pool(pool).quadrants()]
    pool_cm = 2 * pool.radius_px / site.px_per_cm if site.px_per_cm else _USUAL_POOL_CM
    x, y = map(float, settings.platform.split(","))
    return [*Pool(pool).quadrants(), platform_in(pool, x, y, settings.platform_diameter_cm / pool_cm)]


def measure(observation: Observation, settings: WaterMazeSettings, corrections: Sequence[Correction]) -> Result:
    pool = as_pool(observation.arenas[0])
    calibration, scale_doubts = _calibrate(observation, pool, settings)
    pool_cm = 2 * pool.radius_px / calibration.px_per_unit(pool.centre) if calibration.unit == "cm" else _USUAL_POOL_CM
    if not _SMALLEST_POOL_CM <= pool_cm <= _LARGEST_POOL_CM:
        remedy = "Check that the diameter or the scale is in cm."
        scale_doubts.append(Doubt("scale", f"A pool of {pool_cm:.4g} cm is unusual.", remedy))
    is_published = settings.method == "published"
    shared = observation.details.shared_platform
    platform = settings.platform if settings.platform != "shared" else "{},{}".format(*shared) if shared else "auto"
    rules = TrialRules(
        platform,
        settings.platform_diameter_cm / pool_cm,
        settings.least_rest_s,
        settings.time_limit_s,
        is_published,
        settings.probe,
        observation.details.imported,
        observation.details.handled,
        observation.details.cover_px,
    )

    if len(observation.tracks) > 1:
        raise UsageError(
            "A water-maze trial has one animal. Tell several trials in a file apart by a column called track."
        )
    (track,) = corrected_tracks(observation, settings, corrections)
    release = track.span[0]
    end = find_trial_end(track, pool, rules, corrections)
    animal = measure_animal(track, (release, end.frame), calibration, settings)
    animal.columns |= {
        "release_frame": release,
        "arrival_frame": end.frame if end.has_arrived else None,
        "latency_s": animal.motion.duration_s if end.has_arrived else np.nan,
    }
    water = Pool(pool, calibration)
    for quadrant, inside in water.in_quadrants(animal.xy_px).items():
        animal.add_zone(quadrant, inside, visits=False)

    _add_search(animal, water, end.platform)

    animal.doubts += scale_doubts + end.doubts
    animal.warnings += end.notes
    if not track.release_seen and not rules.is_trimmed:
        cause = "The animal is already swimming in the first frame, so time and distance count from there."
        animal.doubts.append(Doubt("release", cause, "Start recording before the release.", frames=((0, 0),)))
    elif not (rules.is_trimmed or rules.is_published or last_correction(corrections, "release")):
        animal.doubts += _if_still_held(animal)
    zones = [*water.quadrants(), *([end.platform] if end.platform else [])]
    return gather(observation, [animal], calibration, settings, zones, is_trial=True, checks_outline=False)


def _if_still_held(animal: Measured) -> list[Doubt]:
    """A sleeve of the water's shade does not show, and its glove may pass for the animal."""
    pause = find_pause_at_start(animal.motion.time_s, animal.xy_px, animal.track.body_length_px)
    if pause is None:
        return []
    swims_off = animal.first + pause
    cause = f"After the release the animal lies still until frame {swims_off}. A hand may still hold it."
    return [Doubt("release", cause, f"If so, set the release with {REVIEW}.", frames=((animal.first, swims_off),))]


def _add_search(animal: Measured, pool: Pool, platform: Ellipse | None) -> None:
    search = Search(animal.motion, *pool.circle)
    animal.columns["thigmotaxis_fraction"] = search.thigmotaxis()
    if platform and search.is_measurable:
        maze = Maze(*pool.circle, *circle_on_floor(platform, pool.calibration), pool.matching_sites(platform))
        animal.columns |= search.measures(maze, animal.unit) | {"strategy": search.strategy(maze)}


def _calibrate(observation: Observation, pool: Ellipse, settings: WaterMazeSettings) -> tuple[Calibration, list[Doubt]]:
    other = choose_calibration(observation, settings.model_copy(update={"pool_diameter_cm": None}))
    if not settings.pool_diameter_cm or settings.calibration:
        return other, []
    implied_cm = 2 * pool.radius_px / other.px_per_unit(pool.centre)
    doubts = []
    if other.unit == "cm" and abs(implied_cm / settings.pool_diameter_cm - 1) > 0.03:
        cause = (
            f"A scale of {other.source} makes the pool {implied_cm:.0f} cm wide. The given "
            f"{settings.pool_diameter_cm:g} cm was used instead."
        )
        doubts.append(Doubt("scale", cause, "Check both, and the pool's outline in check.png."))
    return Calibration.from_round_arena(pool, settings.pool_diameter_cm), doubts


WATER_MAZE = Assay("water-maze", WaterMazeSettings, choose_method, measure, place=place)
