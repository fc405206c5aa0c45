"""Which trial of a split recording a correction is for. None may reach into another trial."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from arenatrack.model.errors import UsageError
from arenatrack.model.parts import Trial, borders_between, nearest_trial
from arenatrack.model.result import DIVISIBLE, EDITS, Correction, Observation

# These say something of the animal in their frames. The others are about the recording, or the trial as a whole.
_OF_FRAMES = (*EDITS, "flip", "release", "arrival")


def share_out(corrections: Sequence[Correction], trials: Sequence[Trial]) -> list[list[Correction]]:
    """Each trial's own, by their frames. So they stay with their animal when the trials are numbered anew."""
    shares: list[list[Correction]] = [[] for _ in trials]
    for correction in (piece for one in corrections for piece in _pieces(one, trials)):
        number = nearest_trial((correction.frame + correction.final_frame) / 2, trials)
        is_of_next = correction.kind == "release" and correction.frame > trials[number].last
        shares[min(number + is_of_next, len(trials) - 1)].append(correction)
    return shares


def _pieces(correction: Correction, trials: Sequence[Trial]) -> Iterator[Correction]:
    """One for each trial that it reaches into."""
    reached = [one for one in trials if one.first <= correction.final_frame and correction.frame <= one.last]
    if correction.kind not in DIVISIBLE or len(reached) < 2:
        yield correction
        return
    for start, stop in pairwise([correction.frame, *borders_between(reached), correction.final_frame + 1]):
        yield replace(correction, frame=start, last_frame=stop - 1)


def within_one_trial(corrections: Sequence[Correction], trials: Sequence[Trial]) -> list[Correction]:
    """Of those that were made to the whole recording, the ones that mean the same for a trial."""
    return [
        one
        for one in corrections
        if one.kind in _OF_FRAMES and nearest_trial(one.frame, trials) == nearest_trial(one.final_frame, trials)
    ]


def check_frames(correction: Correction, observation: Observation) -> None:
    """For one that is being made."""
    count = len(observation.tracks[0].state)
    if correction.final_frame >= count:
        raise UsageError(f"The recording has no frame {correction.final_frame}. Give one from 0 to {count - 1}.")
    if (trial := observation.details.trial) and not _confined(correction, trial):
        raise UsageError(
            f"Frame {correction.frame} is not of this trial, which has frames {trial.first} to {trial.last}. "
            "Review the trial that has it, or change the cut or --trial-times first."
        )


def confine_to_trial(
    observation: Observation, corrections: Sequence[Correction]
) -> tuple[Observation, Sequence[Correction]]:
    """The trial may have been cut anew since they were made. Those that are left out get a note."""
    if not (trial := observation.details.trial):
        return observation, corrections
    confined = [_confined(one, trial) for one in corrections]
    unused = [one.in_words for one, kept in zip(corrections, confined, strict=True) if not kept]
    notes = [f"These corrections lie outside this trial, and are not used: {', '.join(unused)}."] if unused else []
    return replace(observation, warnings=[*observation.warnings, *notes]), list(filter(None, confined))


def _confined(correction: Correction, trial: Trial) -> Correction | None:
    if correction.kind not in _OF_FRAMES or not trial.room:
        return correction
    first = max(correction.frame, trial.room[0])
    last = min(correction.final_frame, trial.room[1])
    if first > last or (correction.kind == "follow" and first != correction.frame):
        return None
    return correction if correction.last_frame is None else replace(correction, frame=first, last_frame=last)
