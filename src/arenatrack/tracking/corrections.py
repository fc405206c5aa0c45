"""Laying the user's corrections over the tracker's own output."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from arenatrack.model.errors import StorageError
from arenatrack.model.evidence import Candidates
from arenatrack.model.result import DIVISIBLE, EDITS, Correction
from arenatrack.model.track import NOSE, TAIL, State, Track
from arenatrack.tracking.link.gaps import fill_gaps
from arenatrack.tracking.ranges import absent_outside, edit_range, present_between
from arenatrack.tracking.swaps import frame_of_swap, meets_another, swap_paths


def apply_corrections(
    tracks: Sequence[Track],
    corrections: Sequence[Correction],
    max_gap_s: float,
    candidates: Sequence[Candidates] = (),
    between: tuple[int | None, int | None] = (None, None),
    close_calls: Sequence[int] = (),
) -> list[Track]:
    """The tracks with the corrections made. Of two that clash, the later counts.

    `candidates` are the stored detections: one table for all tracks, or one for each.
    `between` are the first and last frame that the user has given, if any. No correction reaches beyond them.
    `close_calls` are the frames in which two animals may have been exchanged. In a group, only a swap settles one.
    """
    corrections = [correction for correction in corrections if correction.kind not in ("dismiss", "cut", "join")]
    frame_counts = {track.animal: len(track.time_s) for track in tracks}
    for correction in corrections:
        names = [correction.animal, str(correction.partner)] if correction.kind == "swap" else [correction.animal]
        for frame in (correction.frame, correction.last_frame or 0):
            if not all(0 <= frame < frame_counts.get(name, 0) for name in names):
                raise StorageError(
                    f"corrections.csv names frame {frame} of animal {' or '.join(names)}, which this "
                    "analysis does not have. Mend that line, or analyse into another folder."
                )
    by_name = {track.animal: track for track in tracks}
    others = list[Correction]()
    for correction in corrections:
        if correction.kind != "swap":
            others.append(correction)
            continue
        other = {correction.animal: str(correction.partner), str(correction.partner): correction.animal}
        swaps = [one for one in corrections if one.kind == "swap" and one is not correction]
        frame = frame_of_swap(correction, by_name, [*others, *swaps])
        by_name |= swap_paths(correction, by_name, frame, close_calls)
        # What was corrected before the swap moves with its path.
        others = [
            replace(c, animal=other.get(c.animal, c.animal)) if c.kind in (*EDITS, "flip") and c.frame >= frame else c
            for whole in others
            for c in _cut_at(whole, frame)
        ]
    corrected = []
    for number, (name, track) in enumerate(by_name.items()):
        own = candidates[number if len(candidates) > 1 else 0] if candidates else None
        edits = [c for c in others if c.animal == name]
        edited = _corrected(present_between(track, *between, own), edits, max_gap_s, own)
        if edits:  # they clear the doubt from their frames, but do not say who is who
            edited.doubtful[[call for call in close_calls if meets_another(track, by_name.values(), call)]] = True
        edited = absent_outside(edited, *between)
        corrected.append(_with_body_corrected(edited, track, edits) if track.offsets_px else edited)
    return corrected


def _cut_at(correction: Correction, frame: int) -> list[Correction]:
    if correction.kind in DIVISIBLE and correction.frame < frame <= correction.final_frame:
        return [replace(correction, last_frame=frame - 1), replace(correction, frame=frame)]
    return [correction]


def _with_body_corrected(track: Track, original: Track, corrections: Sequence[Correction]) -> Track:
    """Body points belong to the body that was tracked, so they go where the position has changed."""
    is_kept = (track.xy_px == original.xy_px).all(axis=1)
    offsets_px = {name: np.where(is_kept[:, None], own, np.nan) for name, own in track.offsets_px.items()}
    for flip in (one for one in corrections if one.kind == "flip" and {NOSE, TAIL} <= offsets_px.keys()):
        nose = offsets_px[NOSE][flip.frames]
        tail = offsets_px[TAIL][flip.frames]
        nose[:], tail[:] = tail.copy(), nose.copy()
    elongation = None if track.elongation is None else np.where(is_kept, track.elongation, np.nan)
    return replace(track, offsets_px=offsets_px, elongation=elongation)


def last_correction(corrections: Sequence[Correction], *kinds: str) -> Correction | None:
    return next((correction for correction in reversed(corrections) if correction.kind in kinds), None)


def _corrected(track: Track, corrections: list[Correction], max_gap_s: float, candidates: Candidates | None) -> Track:
    if not corrections:
        return bridge_gaps(track, max_gap_s)
    track = bridge_gaps(replace(track, doubtful=track.doubtful.copy()), 0)  # the gaps' ends may be about to move
    xy = track.xy_px
    state = track.state
    doubtful = track.doubtful
    is_marked_absent = np.zeros(len(state), bool)
    for correction in corrections:
        if correction.kind in EDITS:
            edit_range(track, correction, candidates)
        if correction.kind == "absent":
            is_marked_absent[correction.frames] = True
    release = last_correction(corrections, "release")
    present = np.flatnonzero(state != State.ABSENT)
    if len(present):
        first = release.frame if release else present[0]
        is_missed = (state == State.ABSENT) & ~is_marked_absent
        is_missed[:first] = is_missed[max(present[-1], first) + 1 :] = False
        state[is_missed], doubtful[is_missed] = State.LOST, True
        state[:first], doubtful[:first] = State.ABSENT, False
    xy[(state == State.LOST) | (state == State.ABSENT)] = np.nan
    fill_gaps(xy, state, track.time_s, max_gap_s)
    return replace(track, release_seen=track.release_seen or bool(release))


def bridge_gaps(track: Track, max_gap_s: float) -> Track:
    """Afresh, since `max_gap_s` may differ from when it was tracked. The user's own bridges stay."""
    xy, state = track.xy_px.copy(), track.state.copy()
    is_ours = (state == State.INTERPOLATED) & track.doubtful
    xy[is_ours], state[is_ours] = np.nan, State.LOST
    fill_gaps(xy, state, track.time_s, max_gap_s)
    return replace(track, xy_px=xy, state=state)
