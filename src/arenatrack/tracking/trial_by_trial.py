"""Tracking a recording of several trials from one scan. Each is linked by itself, and all make one track."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from arenatrack.model.arrays import Values
from arenatrack.model.doubt import Doubt
from arenatrack.model.doubt_kinds import CUT
from arenatrack.model.errors import NothingFoundError, RecordingError
from arenatrack.model.parts import Trial, TrialTime
from arenatrack.model.track import State, Track, absent_track, usual_interval_s
from arenatrack.recordings.base import Recording
from arenatrack.tracking.follow import Method, Plan
from arenatrack.tracking.followed import Followed
from arenatrack.tracking.mishaps import doubts_about_trials
from arenatrack.tracking.scan import Scan


def track_trials(
    method: Method[Any], recording: Recording, plan: Plan[Any], scanned: Scan, times: Sequence[TrialTime]
) -> Followed:
    """At the user's `times`, or else wherever animals come and go. All trials have one floor."""
    whole = method.track(recording, plan, scanned)
    time_s = recording.require_times_s()
    plan = replace(plan, constraints=replace(plan.constraints, floor=whole.floor))
    track = _with_room_for_body(absent_track(whole.tracks[0].animal, time_s), whole.tracks[0])
    trials, handled, close_calls = [], [], []
    for trial in [_at_time(one, time_s, recording.name) for one in times] or whole.trials:
        if alone := _track_alone(method, recording, plan, scanned, trial):
            (own,) = alone.tracks
            _copy_frames(own, track, trial.frames)
            release_seen = own.release_seen or trial.cut_by == "user"
            trial = replace(trial, appearance=own.appearance, release_seen=release_seen, cover_px=alone.cover_px)
            handled += alone.handled
            close_calls += alone.close_calls
        trials.append(trial)
    moved = doubts_about_trials(recording, plan.sample, whole.arenas, scanned.conditions.shift_px, trials)
    whole = replace(whole, doubts=[*whole.doubts, *moved, *_doubts_about_end(times, time_s)])
    return replace(whole, tracks=[track], trials=trials, handled=handled, close_calls=close_calls, cover_px=None)


def _doubts_about_end(times: Sequence[TrialTime], time_s: Values) -> list[Doubt]:
    """A player rounds a recording's length to a second."""
    end_s = time_s[-1] + usual_interval_s(time_s)
    last = len(time_s) - 1
    return [
        Doubt(
            CUT,
            f"The trial was to last until {given.end_s:g} s, but the recording ends at {end_s:.1f} s.",
            "Mend --trial-times, or use --join if it goes on in another file.",
            frames=((last, last),),
        )
        for given in times
        if given.end_s > end_s + 1
    ]


def _at_time(given: TrialTime, time_s: Values, name: str) -> Trial:
    half_frame_s = usual_interval_s(time_s) / 2
    first, stop = np.searchsorted(time_s, [given.start_s - half_frame_s, given.end_s - half_frame_s]).tolist()
    if stop - first < 2:
        raise RecordingError(
            f"{name} lasts {time_s[-1]:.1f} s, and has no frames from {given.start_s:g} to {given.end_s:g} s. "
            "Mend --trial-times, which counts seconds from the first frame."
        )
    return Trial(first, stop - 1, "user")


def _track_alone(
    method: Method[Any], recording: Recording, plan: Plan[Any], scanned: Scan, trial: Trial
) -> Followed | None:
    pointers = [pointer for pointer in method.hints.pointers if trial.first <= pointer.frame <= trial.last]
    try:
        return replace(method, hints=replace(method.hints, pointers=pointers)).track(
            recording, plan, scanned, trial.frames
        )
    except NothingFoundError:  # its own result will say so, and the other trials go on
        return None


def _with_room_for_body(empty: Track, like: Track) -> Track:
    offsets_px = {name: np.full_like(own, np.nan) for name, own in like.offsets_px.items()}
    elongation = None if like.elongation is None else np.full_like(like.elongation, np.nan)
    return replace(empty, appearance=like.appearance, offsets_px=offsets_px, elongation=elongation)


def _copy_frames(source: Track, target: Track, frames: slice) -> None:
    target.xy_px[frames] = source.xy_px[frames]
    target.state[frames] = source.state[frames]
    target.doubtful[frames] = source.doubtful[frames] & (source.state[frames] != State.ABSENT)
    for name, offsets_px in target.offsets_px.items():
        offsets_px[frames] = source.offsets_px[name][frames]
    if source.elongation is not None and target.elongation is not None:
        target.elongation[frames] = source.elongation[frames]
