"""An assay of one animal in an apparatus: track it, place the zones, and score what it did in them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from arenatrack.measures.hiding import is_at_mouth
from arenatrack.model.doubt import REVIEW, Doubt, spells_of
from arenatrack.model.errors import UsageError
from arenatrack.model.regions import Region, turn_deg_of
from arenatrack.model.result import Correction, Observation, Result
from arenatrack.model.track import State, Track
from arenatrack.pipeline.arena import choose_calibration, given_arena
from arenatrack.pipeline.assay import Assay
from arenatrack.pipeline.gathering import gather
from arenatrack.pipeline.measuring import Measured, corrected_tracks, measure_animal
from arenatrack.pipeline.observing import BACKGROUND, REFERENCE
from arenatrack.pipeline.settings import AssaySettings, Shape, TrialSettings
from arenatrack.pipeline.site import NotPlacedError, Site
from arenatrack.recordings.base import Recording
from arenatrack.tracking.methods.arena import InArena

# A rodent can visit an arm or a hole in little more than this.
_LONG_LOSS_S = 1.0


class ApparatusSettings(TrialSettings):
    arena_shape: Shape = "auto"

    @property
    def own_zones(self) -> list[Region]:
        """The user's zones, without the arena that a result's rois.zip holds too."""
        return [zone for zone in self.zones if zone.name.lower() != "arena"]


S = TypeVar("S", bound=ApparatusSettings)


def method_for_one(recording: Recording, settings: ApparatusSettings) -> InArena:
    if settings.method == "published":
        raise UsageError("This assay has no published method of tracking. Leave out --method.")
    if len(settings.animal_at) > 1:
        raise UsageError("This assay follows one animal. Give one point with --animal-at.")
    given = given_arena(settings.arena)
    return InArena(given=given, shape=settings.arena_shape, hints=settings.hints, max_gap_s=settings.max_gap_s)


def only_track(observation: Observation, settings: AssaySettings, corrections: Sequence[Correction]) -> Track:
    if len(observation.tracks) > 1:
        raise UsageError(f"This assay measures one animal, and {observation.source.name} has several. Use track.")
    return corrected_tracks(observation, settings, corrections)[0]


def long_losses(animal: Measured) -> list[tuple[int, int]]:
    """The first and last frame of each in which it could have gone somewhere."""
    track = animal.track
    spells = spells_of(track.state[animal.first : animal.last + 1] == State.LOST, animal.first)
    return [(first, last) for first, last in spells if track.time_s[last] - track.time_s[first] > _LONG_LOSS_S]


def doubts_about_start(animal: Measured) -> list[Doubt]:
    """For an assay that is about a latency, which a few seconds change however long the trial is."""
    if not (losses := long_losses(animal)) or losses[0][0] != animal.first or losses[0][1] == animal.last:
        return []
    frame = losses[0][1] + 1
    unseen_s = animal.track.time_s[frame] - animal.track.time_s[animal.first]
    cause = f"The animal is first seen after {unseen_s:.1f} s, and no hand shows. That time is part of every latency."
    remedy = f"If the trial begins only then, set its release with {REVIEW}, or give --first-s."
    return [Doubt("release", cause, remedy, frames=((frame, frame),))]


def doubts_about_end(animal: Measured, shelter: Region) -> list[Doubt]:
    """An animal that vanishes with a hand near it is taken to be lifted out. At a shelter it may have gone in."""
    track, last = animal.track, animal.last
    if not animal.is_taken_out or not is_at_mouth(track, shelter)[last]:
        return []
    cause = f"The trial is taken to end at {track.time_s[last]:.1f} s, but the animal may have hidden there instead."
    remedy = f"If it has, mark the rest of the trial as hidden with {REVIEW}."
    return [Doubt("apparatus", cause, remedy, frames=((last, last),))]


def _span_to_escape(track: Track) -> tuple[int, int]:
    """It ends with the first frame in which the animal is hidden for good, if there is one."""
    first, last = track.span
    shown = np.flatnonzero(track.state[first : last + 1] != State.HIDDEN)
    return (first, min(first + int(shown[-1]) + 1, last)) if len(shown) else (first, last)


def apparatus_assay(
    name: str,
    settings_type: type[S],
    place: Callable[[Site, S], list[Region]],
    score: Callable[[Measured, list[Region], Site, S], list[Region]],
    hide: Callable[[Track, list[Region], Site, S], Track] = lambda track, zones, site, settings: track,
    *,
    has_open_floor: bool = False,
    has_fixed_parts: bool = True,
    ends_at_escape: bool = False,
    moves_unseen: Callable[[list[Region]], bool] = lambda zones: False,
) -> Assay[S]:
    """`place` gives the zones, or raises NotPlacedError. `hide` marks where the animal is out of sight but not lost.

    `score` adds the assay's columns to the animal, and returns the zones as they are to be shown.
    `moves_unseen` says of the zones whether a hidden animal goes about in one, and so is not at rest.
    Fixed parts, such as arms and holes, are looked for in the set-up's picture, so that all its trials have the same.
    """

    def measure(observation: Observation, settings: S, corrections: Sequence[Correction]) -> Result:
        calibration = choose_calibration(observation, settings)
        track = only_track(observation, settings, corrections)
        arena = observation.arenas[0]
        pictures = observation.pictures
        placement = observation.details.placement
        site = Site(
            None if observation.arena_is_guess else arena,
            pictures.get(REFERENCE if has_fixed_parts else BACKGROUND, pictures.get(BACKGROUND)),
            track.size_px,
            observation.details.file_to_px,
            calibration.px_per_unit(arena.centre) if calibration.unit == "cm" else None,
            turn_deg_of(np.array(placement.matrix)) if placement and placement.matrix else 0,
            observation.evidence,
        )
        zones, doubts = [], []
        try:
            zones = place(site, settings)
            track = hide(track, zones, site, settings)
        except NotPlacedError as error:
            doubts.append(replace(Doubt.from_warning("apparatus", str(error)), is_fatal=True))
        span = _span_to_escape(track) if ends_at_escape else track.span
        animal = measure_animal(track, span, calibration, settings, moves_unseen=moves_unseen(zones))
        is_end_given = settings.last_s is not None or bool(settings.trial_times)
        is_end_found = animal.last == observation.tracks[0].span[1] < len(track.state) - 1
        animal.is_taken_out = is_end_found and not is_end_given
        animal.doubts += doubts
        if zones:
            zones = score(animal, zones, site, settings)
        return gather(observation, [animal], calibration, settings, zones, has_open_floor=has_open_floor)

    return Assay(
        name, settings_type, method_for_one, measure, place=place, keeps_background=True, has_open_floor=has_open_floor
    )
