"""The user's edits of a run of frames. Where one needs new positions, they come from the stored detections."""

from dataclasses import replace

import numpy as np

from arenatrack.model.arrays import Values
from arenatrack.model.errors import UsageError
from arenatrack.model.evidence import Candidates
from arenatrack.model.result import Correction
from arenatrack.model.track import State, Track
from arenatrack.tracking.link.from_point import follow_from


def edit_range(track: Track, edit: Correction, candidates: Candidates | None) -> None:
    """Changes the track's arrays."""
    xy = track.xy_px
    state = track.state
    frames = edit.frames
    if edit.kind in ("absent", "hidden"):
        xy[frames] = np.nan
        state[frames] = State[edit.kind.upper()]
    elif edit.kind == "bridge":
        _bridge(track, frames)
    else:
        if edit.kind == "follow" and candidates:
            _follow(track, edit, candidates)
        frames = slice(edit.frame, edit.frame + 1)
        xy[frames] = (edit.x_px, edit.y_px)
        state[frames] = State.CORRECTED
    track.doubtful[frames] = False


def _bridge(track: Track, frames: slice) -> None:
    """By a straight line between the positions that are nearest before and after."""
    located = np.flatnonzero(track.located)
    ends = [*located[located < frames.start][-1:], *located[located >= frames.stop][:1]]
    if len(ends) < 2:
        raise UsageError(
            f"Frames {frames.start} to {frames.stop - 1} cannot be bridged, as the animal has no position "
            f"{'after' if ends and ends[0] < frames.start else 'before'} them. Click it there first."
        )
    for axis in (0, 1):
        track.xy_px[frames, axis] = np.interp(track.time_s[frames], track.time_s[ends], track.xy_px[ends, axis])
    track.state[frames] = State.INTERPOLATED


def _follow(track: Track, edit: Correction, candidates: Candidates) -> None:
    """Until the path rejoins. What the user has clicked on the way stays."""
    stop = len(track.state) if edit.last_frame is None else edit.last_frame + 1
    xy_px = np.array([edit.x_px, edit.y_px])
    frames = range(edit.frame, stop)
    steps = follow_from(candidates, edit.frame, xy_px, frames, track.body_length_px, track.xy_px)
    if not len(steps.rows):
        return
    is_replaced = np.zeros(len(track.state), bool)
    is_replaced[edit.frame : candidates.frame[steps.rows[-1]] + 1] = True
    is_replaced &= track.state != State.CORRECTED
    track.xy_px[is_replaced] = np.nan
    track.state[is_replaced] = State.LOST
    track.doubtful[is_replaced] = True
    _take(track, candidates, steps.rows[is_replaced[candidates.frame[steps.rows]]])
    track.doubtful[steps.meetings] = True


def _take(track: Track, candidates: Candidates, rows: Values) -> None:
    frames = candidates.frame[rows]
    track.xy_px[frames] = candidates.xy_px[rows]
    track.state[frames] = State.SEEN
    track.doubtful[frames] = False


def present_between(track: Track, first: int | None, last: int | None, candidates: Candidates | None) -> Track:
    """Within these frames the animal is there, whatever a hand seemed to do."""
    if (first is None and last is None) or not track.located.any():
        return track
    own_first, own_last = track.span
    start = own_first if first is None else first
    stop = (own_last if last is None else last) + 1
    track = _copy_of(track)
    located = np.flatnonzero(track.located)
    is_regained = track.state == State.ABSENT
    is_regained[:start] = is_regained[stop:] = False
    track.state[is_regained] = State.LOST
    track.doubtful[is_regained] = True
    for end, frames in ((located[0], range(own_first - 1, start - 1, -1)), (located[-1], range(own_last + 1, stop))):
        if candidates and frames:
            _take(track, candidates, follow_from(candidates, end, track.xy_px[end], frames, track.body_length_px).rows)
    return replace(track, release_seen=track.release_seen or first is not None)


def absent_outside(track: Track, first: int | None, last: int | None) -> Track:
    if first is None and last is None:
        return track
    track = _copy_of(track)
    for outside in (slice(first or 0), slice(len(track.state) if last is None else last + 1, None)):
        track.xy_px[outside] = np.nan
        track.state[outside] = State.ABSENT
        track.doubtful[outside] = False
    return track


def _copy_of(track: Track) -> Track:
    return replace(track, xy_px=track.xy_px.copy(), state=track.state.copy(), doubtful=track.doubtful.copy())
