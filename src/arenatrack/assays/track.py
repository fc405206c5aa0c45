"""One animal, or several without marks, in any arena."""

from collections.abc import Sequence
from dataclasses import replace

from pydantic import Field

from arenatrack.model.errors import UsageError
from arenatrack.model.result import Correction, Observation, Result
from arenatrack.pipeline.arena import choose_calibration, given_arena
from arenatrack.pipeline.assay import Assay, checkpoint_of, observed
from arenatrack.pipeline.gathering import gather
from arenatrack.pipeline.measuring import corrected_tracks, measure_animal
from arenatrack.pipeline.setting_types import AnimalCount
from arenatrack.pipeline.settings import AssaySettings, Shape
from arenatrack.recordings.base import Recording
from arenatrack.tracking.published.forero import follow_published
from arenatrack.tracking.scene.learn import ask_about_arena, choose_arena
from arenatrack.tracking.scene.question import Question
from arenatrack.tracking.scene.sample import Sample, take_sample
from arenatrack.tracking.unmarked import follow_in_arena


class TrackSettings(AssaySettings):
    animals: AnimalCount = Field(1, description="How many animals are in the arena.")
    arena_shape: Shape = "auto"


def ask_about(sample: Sample, settings: TrackSettings) -> Question:
    animals = max(settings.animals, len(settings.animal_at))
    return ask_about_arena(sample, given_arena(settings.arena), settings.arena_shape, animals, settings.hints)


def observe(recording: Recording, settings: TrackSettings) -> Observation:
    recording.require_times_s()
    sample = take_sample(recording)
    given = given_arena(settings.arena)
    if settings.method == "published":
        if settings.animals > 1:
            raise UsageError("The published method follows one animal. Leave out --method or --animals.")
        arena, is_guess = (given, False) if given else choose_arena(recording, sample, settings.arena_shape)
        followed = follow_published(recording, sample, settings.hints, arena)
        return observed(recording, replace(followed, arena_is_guess=is_guess))
    followed = follow_in_arena(
        recording, sample, ask_about(sample, settings), settings.max_gap_s, checkpoint_of(recording)
    )
    return observed(recording, followed)


def measure(observation: Observation, settings: TrackSettings, corrections: Sequence[Correction]) -> Result:
    calibration = choose_calibration(observation, settings)
    tracks = corrected_tracks(observation, settings, corrections)
    animals = [measure_animal(track, track.span, calibration, settings) for track in tracks]
    return gather(observation, animals, calibration, settings)


TRACK = Assay("track", TrackSettings, observe, measure)
