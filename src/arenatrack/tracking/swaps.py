"""The user's swaps of two animals' identities, and the meetings that they settle."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from arenatrack.model.arrays import Values
from arenatrack.model.track import State, Track, runs_of

# Whoever swaps two animals has looked at their meeting, and at this long to either side of it.
_SETTLED_S = 0.5
# A swap that adds less than this many body lengths to the two paths is made just where the user says.
_HARMLESS_BODIES = 0.25


def swap_paths(
    tracks: Mapping[str, Track], names: tuple[str, str], frame: int, close_calls: Sequence[int]
) -> tuple[dict[str, Track], int]:
    """All tracks, and the frame from which the two are exchanged. Users see the mistake only once the animals part."""
    first, second = (tracks[name] for name in names)
    is_meeting = _meeting_at(frame, first, second)
    frame = _smoothest_frame(frame, is_meeting, first, second)
    is_settled = is_meeting.copy()
    for call in close_calls:  # one with a third animal is not settled by these two
        is_settled[call] &= {name for name, track in tracks.items() if track.doubtful[call]} <= set(names)
    swapped = _continued(first, second, frame, is_settled), _continued(second, first, frame, is_settled)
    return {**tracks, **dict(zip(names, swapped, strict=True))}, frame


def _meeting_at(frame: int, first: Track, second: Track) -> Values:
    """The frames around this one, and all those next to them in which the two are not seen apart."""
    time_s = first.time_s
    is_meeting = np.abs(time_s - time_s[frame]) <= _SETTLED_S
    is_apart = (first.state == State.SEEN) & (second.state == State.SEEN)
    is_apart &= np.hypot(*(first.xy_px - second.xy_px).T) >= first.size_px
    is_near = is_meeting.copy()
    for start, stop in runs_of(~is_apart):
        if is_near[max(start - 1, 0) : stop + 1].any():
            is_meeting |= (time_s >= time_s[start] - _SETTLED_S) & (time_s <= time_s[stop - 1] + _SETTLED_S)
    return np.asarray(is_meeting)


def _smoothest_frame(frame: int, is_meeting: Values, first: Track, second: Track) -> int:
    """Anywhere else, both would leap to the other's place, and that would add to their distances."""

    def steps_px(before: Track, after: Track) -> Values:
        return np.asarray(np.r_[np.nan, np.hypot(*(after.xy_px[1:] - before.xy_px[:-1]).T)])

    added_px = steps_px(first, second) + steps_px(second, first) - steps_px(first, first) - steps_px(second, second)
    best = int(np.argmin(np.where(is_meeting & np.isfinite(added_px), added_px, np.inf)))
    return best if added_px[frame] - added_px[best] > _HARMLESS_BODIES * first.size_px else frame


def _continued(track: Track, other: Track, frame: int, is_settled: Values) -> Track:
    xy, state, doubtful = (
        np.concatenate([getattr(track, n)[:frame], getattr(other, n)[frame:]]) for n in ("xy_px", "state", "doubtful")
    )
    track = replace(track, xy_px=xy, state=state, doubtful=doubtful & ~(is_settled & (state == State.SEEN)))
    offsets_px = {
        name: np.concatenate([own[:frame], other.offsets_px.get(name, own * np.nan)[frame:]])
        for name, own in track.offsets_px.items()
    }
    if track.elongation is not None and other.elongation is not None:
        track = replace(track, elongation=np.concatenate([track.elongation[:frame], other.elongation[frame:]]))
    return replace(track, offsets_px=offsets_px)
