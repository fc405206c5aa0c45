"""Cutting the observation of a recording into those of its trials. Frames and times stay the recording's own."""

from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np

from arenatrack.model import doubt_kinds as kinds
from arenatrack.model.arrays import Image, Values
from arenatrack.model.doubt import REVIEW, Doubt, spells_of
from arenatrack.model.evidence import CONTRAST_UNIT_GREY, Candidates, Evidence
from arenatrack.model.parts import Trial, borders_between, nearest_trial
from arenatrack.model.result import Correction, Observation
from arenatrack.model.track import State, Track

_MEND = f"Look at both ends with {REVIEW}, and mend the cut or dismiss this. Or give --trial-times."
JOINED = "Several of the --trial-times are joined into this trial by a correction. To part them, undo it."


def trials_of(whole: Observation, corrections: Sequence[Correction]) -> list[Trial]:
    """Those that were found, with the user's cuts and joins."""
    (track,) = whole.tracks
    trials = list(whole.details.trials)
    for correction in sorted(corrections, key=lambda one: one.frame):
        frame = correction.frame
        if correction.kind == "cut" and frame < len(track.state):
            trials = _with_cut(trials, frame, track)
        elif correction.kind == "join" and (number := nearest_trial(frame, trials)):
            earlier, later = trials[number - 1 : number + 1]
            joined = replace(earlier, last=later.last, cover_px=later.cover_px, removal_seen=later.removal_seen)
            trials[number - 1 : number + 1] = [joined]
    return trials


def _with_cut(trials: list[Trial], frame: int, track: Track) -> list[Trial]:
    """A new trial begins at the frame. The one that it cuts ends where its animal was last seen."""
    before = [trial for trial in trials if trial.first < frame]
    after = trials[len(before) :]
    if after and after[0].first == frame:
        return trials
    if not before or before[-1].last < frame:
        last = after[0].first - 1 if after else len(track.state) - 1
        return [*before, Trial(frame, last, "user", track.appearance, release_seen=True), *after]
    *before, cut = before
    if len(seen := np.flatnonzero(track.state[cut.first : frame] == State.SEEN)):
        before.append(replace(cut, last=cut.first + int(seen[-1]), cover_px=None, removal_seen=True))
    return [*before, replace(cut, first=frame, cut_by="user", release_seen=True), *after]


def cut_out(whole: Observation, trials: Sequence[Trial], number: int) -> Observation:
    """It keeps the evidence of the pauses around it, in which a trial may have been missed."""
    trial = trials[number]
    count = len(whole.tracks[0].state)
    start, stop = [0, *borders_between(trials), count][number : number + 2]
    if trial.cut_by == "user":
        start, stop = trial.first, trial.last + 1
    is_own = np.zeros(count, bool)
    is_own[trial.frames] = True
    track = _track_of(whole.tracks[0], trial, is_own)
    evidence = whole.evidence and _evidence_between(whole.evidence, start, stop)
    doubts = [
        replace(doubt, frames=spells_of(doubt.covers(count) & is_own))
        for doubt in whole.doubts
        if not doubt.frames or doubt.covers(count)[trial.frames].any()
    ]
    details = replace(
        whole.details,
        trials=(),
        trial=replace(trial, room=_room_of(whole, trials, number)),
        cover_px=trial.cover_px,
        handled=[(first, last) for first, last in whole.details.handled if is_own[first]],
        close_calls=[frame for frame in whole.details.close_calls if is_own[frame]],
    )
    return replace(
        whole,
        tracks=[track],
        pictures=whole.pictures | {"trail": _moments_of(track, evidence, whole.pictures["plain"])},
        details=details,
        evidence=evidence,
        doubts=doubts + _doubts_about_ends(trial),
        warnings=[*whole.warnings, *_note_on_joins(whole, trial)],
        candidates=[_candidates_between(table, start, stop) for table in whole.candidates],
        stills={frame: still for frame, still in whole.stills.items() if is_own[frame]},
        pixel_speed=None if whole.pixel_speed is None else np.where(is_own, whole.pixel_speed, np.nan),
    )


def _room_of(whole: Observation, trials: Sequence[Trial], number: int) -> tuple[int, int]:
    """The animal may have been missed in the pauses around a trial, unless the user has given its times."""
    if any(one.cut_by == "user" for one in whole.details.trials):
        return trials[number].first, trials[number].last
    first = trials[number - 1].last + 1 if number else 0
    stop = trials[number + 1].first if number + 1 < len(trials) else len(whole.tracks[0].state)
    return first, stop - 1


def _track_of(whole: Track, trial: Trial, is_own: Values) -> Track:
    state = np.where(is_own, whole.state, State.ABSENT).astype(np.uint8)
    track = replace(
        whole,
        xy_px=np.where(is_own[:, None], whole.xy_px, np.nan),
        state=state,
        doubtful=whole.doubtful & is_own,
        appearance=trial.appearance or whole.appearance,
        release_seen=trial.release_seen,
    )
    first, last = track.span
    between = first + np.flatnonzero(state[first : last + 1] == State.ABSENT)  # two trials that were joined
    track.state[between] = State.LOST
    track.doubtful[between] = True
    return track


def _note_on_joins(whole: Observation, trial: Trial) -> list[str]:
    """A join stays when the recording is given other times, for which it may not be meant."""
    given = [one for one in whole.details.trials if one.cut_by == "user" and trial.first <= one.first <= trial.last]
    return [JOINED] if len(given) > 1 else []


def _doubts_about_ends(trial: Trial) -> list[Doubt]:
    unseen = {"put in": trial.first} if trial.cut_by == "gap" else {}
    unseen |= {} if trial.removal_seen else {"taken out": trial.last}
    if not unseen:
        return []
    cause = f"No hand is seen where the animal is {' or '.join(unseen)}, so the trial was cut where its track breaks."
    return [Doubt(kinds.CUT, cause, _MEND, frames=tuple((frame, frame) for frame in unseen.values()))]


def _evidence_between(evidence: Evidence, start: int, stop: int) -> Evidence | None:
    is_own = (evidence.frames[:, 0] >= start) & (evidence.frames[:, 1] < stop)
    own = {name: getattr(evidence, name)[is_own] for name in ("frames", "movement", "contrast")}
    return replace(evidence, **own) if is_own.any() else None


def _candidates_between(table: Candidates, start: int, stop: int) -> Candidates:
    rows = slice(*np.searchsorted(table.frame, [start, stop]))
    return Candidates(table.frame[rows], table.xy_px[rows], table.area_px2[rows])


def _moments_of(track: Track, evidence: Evidence | None, plain: Image) -> Image:
    """The animal at the moments that the audit has kept. The scan's own trail is that of all trials together."""
    if not (evidence and track.appearance):
        return plain
    contrasts = evidence.contrast[track.state[evidence.frames[:, 0]] != State.ABSENT]
    sign = track.appearance.sign
    lightest = contrasts.max(axis=0, initial=0) if sign >= 0 else 0
    darkest = contrasts.min(axis=0, initial=0) if sign <= 0 else 0
    contrast = CONTRAST_UNIT_GREY * np.add(lightest, darkest, dtype=np.float32)
    contrast = cv2.resize(contrast, None, fx=evidence.step, fy=evidence.step)[: plain.shape[0], : plain.shape[1]]
    picture = plain.astype(np.float32)
    picture[: contrast.shape[0], : contrast.shape[1]] += contrast
    return picture.clip(0, 255).astype(np.uint8)
