"""Trials from one rig check each other. One that is unlike the rest is tried with their reading, or else doubted."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from arenatrack.model.doubt import Doubt
from arenatrack.model.errors import ArenaTrackError
from arenatrack.model.progress import progress_part
from arenatrack.model.regions import Place
from arenatrack.model.result import Observation, Result
from arenatrack.pipeline.assay import Assay
from arenatrack.pipeline.refusal import refusal_path
from arenatrack.recordings.base import Recording
from arenatrack.recordings.opening import open_recording
from arenatrack.storage.corrections_file import read_corrections
from arenatrack.storage.observation_file import read_observation
from arenatrack.studies.batch import Done, Failure, done_with
from arenatrack.studies.traits import Traits
from arenatrack.tracking.audit import kinds

UNLIKE = "unlike the batch"
# It takes two to outvote one, and this share of a rig's trials to say what is usual.
_FEWEST_ALIKE, _USUAL_SHARE = 2, 0.6
# The animals of one study differ in length by less than this factor.
_BODY_FACTOR = 1.6
# An arena's size or scale differs between trials by less than this factor.
_RIG_FACTOR = 1.1
# An apparatus that is put back shifts by less than this share of its size.
_SHIFT_SHARE = 0.2
# A shift of this many body lengths changes which zone an animal is in.
_ZONE_SHIFT_BODIES = 0.25
_BORROWED = "The recording was not read as the others in its batch were, so it was tracked again with their reading."


@dataclass(frozen=True)
class _Oddity:
    """`cause` is how a trial differs, and `options` would make it like the rest."""

    cause: str
    remedy: str
    options: dict[str, Any]


def compare_trials(
    assay: Assay[Any], settings: Any, paths: Sequence[Path], outcomes: Sequence[Done | Failure]
) -> list[Done | Failure]:
    """Recordings with pictures of one size are taken to be from one rig."""
    traits = [outcome.traits for outcome in outcomes if isinstance(outcome, Done) and outcome.traits]
    compared = list(outcomes)
    for number, (path, outcome) in enumerate(zip(paths, outcomes, strict=True)):
        try:
            with progress_part(path.name, number, len(paths)):
                compared[number] = replace(_compare_one(assay, settings, path, outcome, traits), name=outcome.name)
        except ArenaTrackError as error:
            compared[number] = outcome if isinstance(outcome, Failure) else Failure(outcome.name, str(error))
    return compared


def _compare_one(
    assay: Assay[Any], settings: Any, path: Path, outcome: Done | Failure, everyone: list[Traits]
) -> Done | Failure:
    if isinstance(outcome, Failure):
        return _try_refused(assay, settings, path, outcome, everyone) if outcome.is_refusal else outcome
    if not outcome.traits:
        return outcome
    oddities = _oddities(outcome.traits, _of_one_rig(outcome.traits.size_px, everyone))
    if _has_fixed_zones(settings):
        oddities += _shift_under_zones(outcome.traits, _of_one_rig(outcome.traits.size_px, everyone))
    doubts = [Doubt(UNLIKE, oddity.cause, oddity.remedy) for oddity in oddities]
    if [doubt.cause for doubt in doubts] == [doubt.cause for doubt in outcome.doubts if doubt.kind == UNLIKE]:
        return outcome
    with open_recording(path, settings.frame_interval_s) as recording:
        own = read_observation(outcome.folder) if outcome.folder else assay.look_at(recording, settings)
        own = replace(own, doubts=[doubt for doubt in own.doubts if doubt.kind != UNLIKE])
        options = {name: value for oddity in oddities for name, value in oddity.options.items()}
        rival = _try_reading(assay, settings, recording, options, outcome.folder)
        if rival and _is_better(rival, _measured(assay, settings, own, outcome.folder)):
            own = rival.observation
            doubts = [doubt for doubt, oddity in zip(doubts, oddities, strict=True) if not oddity.options]
        result = _measured(assay, settings, replace(own, doubts=own.doubts + doubts), outcome.folder)
        return done_with(outcome.name, assay.conclude(recording, result, settings))


def _try_refused(
    assay: Assay[Any], settings: Any, path: Path, failure: Failure, everyone: list[Traits]
) -> Done | Failure:
    with open_recording(path, settings.frame_interval_s) as recording:
        others = _of_one_rig(recording.image(0).shape[::-1], everyone)
        polarity = _usual_polarity(others)
        length_px = _usual([one.body_length_px for one in others], _BODY_FACTOR)
        options = {"polarity": polarity, "body_length_px": length_px} if polarity and length_px else {}
        rival = _try_reading(assay, settings, recording, options, failure.folder)
        if not rival or rival.verdict != "sound":
            return failure
        done = done_with(failure.name, assay.conclude(recording, rival, settings))
    if failure.folder:
        refusal_path(failure.folder).unlink(missing_ok=True)
    return done


def _try_reading(
    assay: Assay[Any], settings: Any, recording: Recording, options: dict[str, Any], folder: Path | None
) -> Result | None:
    """What the user has set stands."""
    if not (options := {name: value for name, value in options.items() if name not in settings.changed}):
        return None
    try:
        observation = assay.look_at(recording, settings.model_copy(update=options))
        return _measured(assay, settings, replace(observation, warnings=[*observation.warnings, _BORROWED]), folder)
    except ArenaTrackError:
        return None


def _measured(assay: Assay[Any], settings: Any, observation: Observation, folder: Path | None) -> Result:
    return assay.result_of(observation, settings, read_corrections(folder) if folder else [], folder)


def _is_better(rival: Result, own: Result) -> bool:
    """The batch speaks for the rival. It must hold up by itself, whatever else moves, and make a difference."""
    if any(doubt.kind not in kinds.ELSEWHERE for doubt in rival.doubts):
        return False
    has_gained_arena = own.observation.arena_is_guess and not rival.observation.arena_is_guess
    return has_gained_arena or (rival.verdict == "sound" and own.verdict != "sound") or _has_other_path(rival, own)


def _has_other_path(rival: Result, own: Result) -> bool:
    """Whether a track of the rival is mostly off every body that was followed before."""
    for track in rival.tracks:
        is_near = [np.hypot(*(track.xy_px - other.xy_px).T) < other.body_length_px / 2 for other in own.tracks]
        if np.count_nonzero(np.any(is_near, axis=0)) < np.count_nonzero(track.located) / 2:
            return True
    return False


def _of_one_rig(size_px: tuple[int, ...], everyone: list[Traits]) -> list[Traits]:
    return [one for one in everyone if one.size_px == size_px]


def _is_enough(alike: int, count: int) -> bool:
    return alike >= max(_FEWEST_ALIKE, _USUAL_SHARE * count)


def _usual(values: Sequence[float | None], factor: float) -> float | None:
    """The median, if enough of the values are near it."""
    if not (known := [value for value in values if value]):
        return None
    middle = float(np.median(known))
    return middle if _is_enough(sum(_is_near(value, middle, factor) for value in known), len(values)) else None


def _is_near(value: float, other: float, factor: float) -> bool:
    return 1 / factor < value / other < factor


def _usual_polarity(rig: list[Traits]) -> str | None:
    for polarity, count in Counter(one.polarity for one in rig).most_common(1):
        if polarity in ("dark", "light") and _is_enough(count, len(rig)):
            return polarity
    return None


def _oddities(own: Traits, rig: list[Traits]) -> list[_Oddity]:
    found = []
    polarity = _usual_polarity(rig)
    length_px = _usual([one.body_length_px for one in rig], _BODY_FACTOR)
    if polarity and own.polarity not in (polarity, "mixed", None):
        cause = f"The animal was read as {own.polarity}, and in the other trials as {polarity}. This may be its shadow."
        remedy = f"If the path is wrong, analyse it alone with --polarity {polarity}."
        found.append(_Oddity(cause, remedy, {"polarity": polarity}))
    if length_px and own.body_length_px and not _is_near(own.body_length_px, length_px, _BODY_FACTOR):
        cause = f"What was followed is {own.body_length_px:.0f} px long, and in the other trials {length_px:.0f} px."
        remedy = f"If it is not the animal, analyse it alone with --body-length-px {length_px:.0f}."
        found.append(_Oddity(cause, remedy, {"body_length_px": length_px}))
    scale = _usual([one.px_per_cm for one in rig], _RIG_FACTOR)
    if scale and own.px_per_cm and not _is_near(own.px_per_cm, scale, _RIG_FACTOR):
        cause = f"The scale is {own.px_per_cm:.3g} px/cm, and in the other trials {scale:.3g} px/cm."
        found.append(_Oddity(cause, "Unless the camera was moved, analyse it alone with --px-per-cm.", {}))
    return found + _odd_arena(own, rig)


def _has_fixed_zones(settings: Any) -> bool:
    has_places = any(isinstance(value, tuple) and value and isinstance(value[0], Place) for _, value in settings)
    return bool(settings.zones or has_places) and not settings.drawn_on


def _shift_under_zones(own: Traits, rig: list[Traits]) -> list[_Oddity]:
    if len(own.arenas) != 1 or not own.body_length_px:
        return []
    centres = [one.arenas[0].centre for one in rig if len(one.arenas) == 1]
    shift_px = math.dist(own.arenas[0].centre, np.median(centres, axis=0))
    if shift_px < _ZONE_SHIFT_BODIES * own.body_length_px:
        return []
    cause = f"The apparatus is {shift_px:.0f} px from its usual place in this batch, but the zones have not moved."
    return [_Oddity(cause, "Name the recording that you drew them on with --drawn-on.", {})]


def _odd_arena(own: Traits, rig: list[Traits]) -> list[_Oddity]:
    usual = next((one for one in rig if _is_enough(sum(_same_arenas(one, other) for other in rig), len(rig))), None)
    if not usual or not usual.arenas or _same_arenas(own, usual):
        return []
    cause = "The arena is not where it is in the other trials, or has another size or number of compartments."
    if not own.arenas:
        cause = "The arena was found in the other trials, but not in this one."
    remedy = "If the outline in check.png is wrong, analyse it alone with --arena and another trial's rois.zip."
    return [_Oddity(cause, remedy, {"arena": tuple(usual.arenas)})]


def _same_arenas(first: Traits, second: Traits) -> bool:
    if len(first.arenas) != len(second.arenas):
        return False
    return all(
        _is_near(math.sqrt(one.area_px2), size_px := math.sqrt(other.area_px2), _RIG_FACTOR)
        and math.dist(one.centre, other.centre) < _SHIFT_SHARE * size_px
        for one, other in zip(first.arenas, second.arenas, strict=True)
    )
