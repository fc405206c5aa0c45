"""Tracks and independent evidence in, doubts out. It decodes nothing, so it runs again after every correction."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from arenatrack.model import doubt_kinds as kinds
from arenatrack.model.doubt import Doubt
from arenatrack.model.evidence import Evidence
from arenatrack.model.regions import Region
from arenatrack.model.result import Observation
from arenatrack.model.track import Track
from arenatrack.tracking.audit.paths import check_group, check_path, notes_on_shed_label
from arenatrack.tracking.audit.pixels import check_pixels, is_motionless, is_too_brief_to_check, options_for
from arenatrack.tracking.constraints import is_ignored
from arenatrack.tracking.evidence import USUAL_BODY_SHARE
from arenatrack.tracking.scene.merits import Merits

# Another hypothesis that has this share of the chosen one's score cannot be told from it by the sample.
_RIVAL_SHARE = 0.8
# Within this factor, a body length cannot tell the tracker which of two things is meant.
_ALIKE_FACTOR = 1.5
# A score is a product of a dozen merits. Under this, several are poor at once, and most such hypotheses are wrong.
_WEAK_SCORE = 0.12
# The share of all change that a right hypothesis explains, where there is any.
_USUAL_EXPLAINING = 0.5
_OTHERS_MOVE = "Something else moves too. What you pointed at was followed."
_UNCHECKED = "The measured time is too small a part of the recording to be checked against the video. Look at its path."
# Jitter seldom makes a step of over so many usual ones.
_LEAST_BODY_STEPS = 4


@dataclass(frozen=True)
class Audit:
    """`doubts` has likely causes first. `notes` has, for each animal, what is too little to cast doubt."""

    doubts: list[Doubt]
    notes: dict[str, list[str]]


def audit(
    observation: Observation,
    tracks: Sequence[Track],
    spans: Mapping[str, tuple[int, int]],
    ignored: Sequence[Region] = (),
    *,
    is_trial: bool = False,
    is_arena_given: bool = False,
) -> Audit:
    """`spans` are the frames that are measured. In a trial, it is usual that they are a small part of the recording."""
    present = [track for track in tracks if track.located.any()]
    if not present:
        return Audit(_nothing_found(observation), {track.animal: [] for track in tracks})
    usual_px = float(np.median([track.size_px for track in present]))
    usual_px = usual_px or _guess_body_px(observation, present)
    # Marks and tags name their animals, so other things may move, and no two animals can be mixed up.
    is_by_label = any(track.appearance and track.appearance.is_by_label for track in tracks)
    is_by_label &= not observation.details.imported

    is_trial |= observation.details.trial is not None
    doubts, notes = [], {}
    blank = next((doubt for doubt in observation.doubts if doubt.kind == kinds.BLANK), None)
    for track in tracks:
        own, notes[track.animal] = check_path(track, spans[track.animal], usual_px, blank, is_trial=is_trial)
        doubts += own
        if is_by_label:
            notes[track.animal] += notes_on_shed_label(track, spans[track.animal], usual_px)
        if observation.details.imported and not track.located.any():
            remedy = "Export it again, or choose the animal that you mean with --animal."
            doubts.append(Doubt(kinds.EMPTY, "The file holds no position of it.", remedy, track.animal, is_fatal=True))
        elif len(observation.arenas) == 1 and not track.located.any():
            remedy = "Check the number of animals, or point at each with --animal-at."
            doubts.append(Doubt(kinds.EMPTY, "It was never found.", remedy, track.animal, is_fatal=True))
    if len(observation.arenas) == 1 and not is_by_label:
        doubts += check_group(present, usual_px, observation.details.close_calls)
    if evidence := observation.evidence and _without(observation.evidence, ignored):
        doubts += check_pixels(
            evidence,
            observation.arenas,
            tracks,
            spans,
            usual_px,
            is_by_label=is_by_label,
            is_arena_given=is_arena_given,
        )
        for track in present:
            notes[track.animal] += [_UNCHECKED] if is_too_brief_to_check(evidence, spans[track.animal]) else []
    # A still thing can pass for one animal, but hardly for just as many as the user has said there are.
    goes_by_look = bool(evidence and len(present) > 1 and is_motionless(evidence, usual_px))
    doubts += _check_hypothesis(observation, goes_by_look=goes_by_look)
    if (observation.details.scene or {}).get("is_taught"):  # the user has said what the animal is
        for doubt in [doubt for doubt in doubts if doubt.kind in (kinds.UNTRACKED, kinds.UNEXPLAINED)]:
            doubts.remove(doubt)
            notes[doubt.animal or tracks[0].animal].append(_OTHERS_MOVE)
    return Audit(sorted(doubts, key=lambda doubt: (doubt.kind not in kinds.CAUSES, not doubt.is_fatal)), notes)


def _guess_body_px(observation: Observation, tracks: Sequence[Track]) -> float:
    """An arena that is only the box around an imported path may be a line, or a resting animal's jitter."""
    arena = observation.arenas[0]
    if not observation.arena_is_guess:
        return USUAL_BODY_SHARE * math.sqrt(arena.area_px2)
    left, top, right, bottom = arena.bounds
    steps_px = np.concatenate([np.hypot(*np.diff(track.xy_px[track.located], axis=0).T) for track in tracks])
    usual_step_px = float(np.median(steps_px)) if len(steps_px) else 0
    return max(USUAL_BODY_SHARE * max(right - left, bottom - top), _LEAST_BODY_STEPS * usual_step_px)


def _nothing_found(observation: Observation) -> list[Doubt]:
    if observation.details.trial:
        return [Doubt(kinds.EMPTY, "No animal was found in this trial.", "Check its times.", is_fatal=True)]
    if observation.details.box:  # one apparatus of several may be empty
        return []
    remedy = "If there are animals, give --polarity and --body-length-px."
    return [Doubt(kinds.EMPTY, "No animal was found in any compartment.", remedy, is_fatal=True)]


def _without(evidence: Evidence, ignored: Sequence[Region]) -> Evidence:
    if not ignored:
        return evidence
    shape = tuple(evidence.step * size for size in evidence.median.shape)
    is_kept = ~is_ignored(ignored, shape, evidence.step)
    return replace(evidence, movement=evidence.movement * is_kept, contrast=evidence.contrast * is_kept)


def _check_hypothesis(observation: Observation, *, goes_by_look: bool) -> list[Doubt]:
    if not (scene := observation.details.scene):
        return []
    chosen, rival = scene["chosen"], scene["runner_up"]
    taken = f"a {chosen['polarity']} thing of {chosen['body_length_px']:.0f} px"
    if rival and not scene.get("is_taught") and rival["score"] > _RIVAL_SHARE * chosen["score"]:
        other = f"a {rival['polarity']} thing of {rival['body_length_px']:.0f} px"
        remedy = f"If that is the animal, give {options_for(rival['polarity'], rival['body_length_px'])}."
        is_alike = 1 / _ALIKE_FACTOR < rival["body_length_px"] / chosen["body_length_px"] < _ALIKE_FACTOR
        if is_alike and rival["polarity"] == chosen["polarity"]:
            other = "another like it"
            remedy = "If the path is wrong, point at the animal with --animal-at."
        cause = f"What was followed is {taken}. Elsewhere, {other} is nearly as much like an animal."
        return [Doubt(kinds.RIVAL, cause, remedy)]
    # Where nothing moves, it says nothing against a hypothesis that it explains no movement.
    merits = Merits(**chosen["merits"])
    if scene.get("is_taught"):  # other things may look like it, and move
        merits, goes_by_look = replace(merits, alone=1), True
    score = replace(merits, explaining=_USUAL_EXPLAINING).score if goes_by_look else chosen["score"]
    if score < _WEAK_SCORE:
        cause = f"What was followed, {taken}, is only a little like an animal: {_weakness(chosen['merits'])}."
        return [Doubt(kinds.WEAK, cause, "If the close-ups show something else, point at the animal with --animal-at.")]
    return []


def _weakness(merits: Mapping[str, float]) -> str:
    in_words = {
        "found": "it is often not found",
        "alone": "other things look like it",
        "steady": "its size keeps changing",
        "explaining": "little of what moves is on it",
        "distinct": "it hardly stands out from its surroundings",
        "whole": "it is a part of something larger",
        "clear": "it is very small or faint",
    }
    return in_words[min(in_words, key=lambda name: merits[name])]
