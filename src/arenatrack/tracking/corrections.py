"""Laying the user's corrections over the tracker's own output."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from arenatrack.model.errors import StorageError
from arenatrack.model.result import Correction
from arenatrack.model.track import State, Track
from arenatrack.tracking.link.gaps import fill_gaps

# Whoever swaps two animals has looked at their meeting, for this long to either side.
_SETTLED_S = 0.5


def apply_corrections(tracks: Sequence[Track], corrections: Sequence[Correction], max_gap_s: float) -> list[Track]:
    """The tracks with corrected positions and release. Of two corrections that clash, the later counts."""
    frame_counts = {track.animal: len(track.time_s) for track in tracks}
    for correction in corrections:
        names = [correction.animal, str(correction.partner)] if correction.kind == "swap" else [correction.animal]
        if not all(0 <= correction.frame < frame_counts.get(name, 0) for name in names):
            raise StorageError(
                f"corrections.csv names frame {correction.frame} of animal {' or '.join(names)}, which this "
                "analysis does not have. Mend that line, or analyse into another folder."
            )
    by_name, others = {track.animal: track for track in tracks}, list[Correction]()
    for correction in corrections:
        if correction.kind != "swap":
            others.append(correction)
            continue
        other = {correction.animal: str(correction.partner), str(correction.partner): correction.animal}
        by_name |= {name: _continued(by_name[name], by_name[other[name]], correction.frame) for name in other}
        # Positions that were corrected before the swap move with their path.
        others = [
            replace(c, animal=other.get(c.animal, c.animal))
            if c.kind == "position" and c.frame >= correction.frame
            else c
            for c in others
        ]
    return [_corrected(track, [c for c in others if c.animal == name], max_gap_s) for name, track in by_name.items()]


def _continued(track: Track, other: Track, frame: int) -> Track:
    xy, state, doubtful = (
        np.concatenate([getattr(track, n)[:frame], getattr(other, n)[frame:]]) for n in ("xy_px", "state", "doubtful")
    )
    is_settled = (np.abs(track.time_s - track.time_s[frame]) <= _SETTLED_S) & (state == State.SEEN)
    return replace(track, xy_px=xy, state=state, doubtful=doubtful & ~is_settled)


def last_correction(corrections: Sequence[Correction], *kinds: str) -> Correction | None:
    return next((correction for correction in reversed(corrections) if correction.kind in kinds), None)


def _corrected(track: Track, corrections: list[Correction], max_gap_s: float) -> Track:
    if not corrections:
        return bridge_gaps(track, max_gap_s)
    xy, state, doubtful = track.xy_px.copy(), track.state.copy(), track.doubtful.copy()
    state[state == State.INTERPOLATED] = State.LOST  # their ends may be about to move
    for correction in corrections:
        if correction.kind == "position":
            frame = correction.frame
            xy[frame], state[frame], doubtful[frame] = (
                (correction.x_px, correction.y_px),
                State.CORRECTED,
                False,
            )
    release = last_correction(corrections, "release")
    present = np.flatnonzero(state != State.ABSENT)
    if len(present):
        first = release.frame if release else present[0]
        between = slice(first, max(present[-1], first) + 1)
        doubtful[between] |= state[between] == State.ABSENT
        state[between] = np.where(state[between] == State.ABSENT, State.LOST, state[between])
        state[:first], doubtful[:first] = State.ABSENT, False
    xy[(state == State.LOST) | (state == State.ABSENT)] = np.nan
    fill_gaps(xy, state, track.time_s, max_gap_s)
    return replace(track, xy_px=xy, state=state, doubtful=doubtful, release_seen=track.release_seen or bool(release))


def bridge_gaps(track: Track, max_gap_s: float) -> Track:
    """Afresh, since `max_gap_s` may differ from when it was tracked."""
    xy, state = track.xy_px.copy(), track.state.copy()
    xy[state == State.INTERPOLATED], state[state == State.INTERPOLATED] = np.nan, State.LOST
    fill_gaps(xy, state, track.time_s, max_gap_s)
    return replace(track, xy_px=xy, state=state)
