"""One animal, or several without marks, in any arena."""

from collections.abc import Sequence

from pydantic import Field

from arenatrack.model.errors import UsageError
from arenatrack.model.result import Correction, Observation, Result
from arenatrack.pipeline.arena import choose_calibration, given_arena
from arenatrack.pipeline.assay import Assay
from arenatrack.pipeline.gathering import gather
from arenatrack.pipeline.measuring import corrected_tracks, measure_animal
from arenatrack.pipeline.setting_types import AnimalCount
from arenatrack.pipeline.settings import Shape, TrialSettings
from arenatrack.recordings.base import Recording
from arenatrack.tracking.follow import Tracker
from arenatrack.tracking.methods.arena import InArena
from arenatrack.tracking.methods.pointed_group import PointedGroup
from arenatrack.tracking.published.forero import AfterForero


class TrackSettings(TrialSettings):
    animals: AnimalCount = Field(1, description="How many animals are in the arena.")
    arena_shape: Shape = "auto"


def choose_method(recording: Recording, settings: TrackSettings) -> Tracker:
    if settings.method != "published":
        method = default_method(settings)
        return PointedGroup(**vars(method)) if len(settings.animal_at) > 1 else method
    if settings.animals > 1:
        raise UsageError("The published method follows one animal. Leave out --method or --animals.")
    return AfterForero(given=given_arena(settings.arena), shape=settings.arena_shape, hints=settings.hints)


def default_method(settings: TrackSettings) -> InArena:
    return InArena(
        given=given_arena(settings.arena),
        shape=settings.arena_shape,
        animals=max(settings.animals, len(settings.animal_at)),
        hints=settings.hints,
        max_gap_s=settings.max_gap_s,
    )


def measure(observation: Observation, settings: TrackSettings, corrections: Sequence[Correction]) -> Result:
    calibration = choose_calibration(observation, settings)
    tracks = corrected_tracks(observation, settings, corrections)
    animals = [measure_animal(track, track.span, calibration, settings) for track in tracks]
    return gather(observation, animals, calibration, settings)


TRACK = Assay("track", TrackSettings, choose_method, measure)
