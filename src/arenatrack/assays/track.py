"""One animal, or several without marks, in any arena."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from arenatrack.assays.arena import choose_calibration, find_arena
from arenatrack.assays.assay import Assay, observed
from arenatrack.assays.measuring import gather, measure_animal
from arenatrack.assays.settings import AnimalCount, AssaySettings, Shape
from arenatrack.model.errors import NothingFoundError, UsageError
from arenatrack.model.regions import Polygon, is_whole_frame
from arenatrack.model.result import Correction, Observation, Result
from arenatrack.model.track import State
from arenatrack.recordings.base import Recording
from arenatrack.tracking.corrections import apply_corrections
from arenatrack.tracking.doubts import identity_doubts
from arenatrack.tracking.forero import follow_published
from arenatrack.tracking.sample import take_sample
from arenatrack.tracking.single import follow_animal
from arenatrack.tracking.together import follow_together


class TrackSettings(AssaySettings):
    animals: AnimalCount = Field(1, description="How many animals are in the arena.")
    arena_shape: Shape = "auto"


def observe(recording: Recording, settings: TrackSettings) -> Observation:
    recording.require_times_s()
    sample = take_sample(recording)
    arena = find_arena(sample, settings.arena, settings.arena_shape, several=settings.animals > 1)
    if settings.animals > 1:
        if settings.method == "published":
            raise UsageError("The published method follows one animal. Leave out --method or --animals.")
        tracks, trail, still = follow_together(
            recording, sample, arena, settings.animals, settings.hints, settings.max_gap_s
        )
        unmoved = ["Some animals never leave their place, so they were recognised by their look. Look at check.png."]
        warnings = sample.warnings + unmoved * bool(still) + identity_doubts(tracks)
        return observed(recording, [arena], tracks, {"trail": trail}, warnings)
    if settings.method == "published":
        followed, arena = follow_published(recording, sample.levels, settings.hints, arena)
        return observed(recording, [arena], [followed.track], {"trail": followed.trail}, sample.warnings)
    followed = follow_animal(recording, sample, arena, settings.hints, settings.max_gap_s, in_water=False)

    # What was taken for the arena may be one chamber of it, or a mark on its floor.
    missing = ~followed.track.located
    is_guess = not settings.arena and settings.arena_shape == "auto" and not is_whole_frame(arena)
    if is_guess and ((followed.track.state == State.LOST).any() or missing.mean() > 0.2):
        frame = Polygon.whole_frame(sample.median.shape)
        try:
            wider = follow_animal(recording, sample, frame, settings.hints, settings.max_gap_s, in_water=False)
        except NothingFoundError:
            wider = followed
        agrees = np.hypot(*(wider.track.xy_px - followed.track.xy_px)[~missing].T) < wider.track.body_length_px
        outside = (wider.track.state == State.SEEN) & missing & ~arena.contains(wider.track.xy_px)
        if agrees.mean() > 0.9 and outside.sum() > missing.sum() / 2:
            arena, followed = frame, wider
    return observed(recording, [arena], [followed.track], {"trail": followed.trail}, sample.warnings)


def measure(observation: Observation, settings: TrackSettings, corrections: Sequence[Correction]) -> Result:
    calibration = choose_calibration(observation, settings)
    tracks = apply_corrections(observation.tracks, corrections, settings.bridged_s)
    animals = [measure_animal(track, track.span, calibration, settings) for track in tracks]
    return gather(observation, animals, calibration, settings)


TRACK = Assay("track", TrackSettings, observe, measure)
