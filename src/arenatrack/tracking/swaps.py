"""The user's swaps of two animals' identities, and the meetings that they settle."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from arenatrack.model.arrays import Values
from arenatrack.model.result import Correction
from arenatrack.model.track import State, Track, runs_of

# Whoever swaps two animals has looked at this long to either side.
_SETTLED_S = 0.5
# Users see a mistake only once the animals have parted, so a swap may be made up to this long before or after.
_MOST_MOVED_S = 2.0
# It is not moved if it adds less than this many body lengths to the two paths.
_HARMLESS_BODIES = 0.25
# Animals within this many body lengths of each other may be of one meeting.
_NEAR_BODIES = 2


def frame_of_swap(swap: Correction, tracks: Mapping[str, Track], others: Sequence[Correction]) -> int:
    """Where the two paths join best, so that neither leaps. Beside `others` of the user's, it stays where it is."""
    first, second = tracks[swap.animal], tracks[str(swap.partner)]
    apart_s = np.abs(first.time_s - first.time_s[swap.frame])
    own = [one for one in others if {one.animal, one.partner} & {swap.animal, swap.partner}]
    if any(apart_s[one.frames].min() <= 2 * _MOST_MOVED_S for one in own):
        return swap.frame

    def steps_px(before: Track, after: Track) -> Values:
        return np.asarray(np.r_[np.nan, np.hypot(*(after.xy_px[1:] - before.xy_px[:-1]).T)])

    added_px = steps_px(first, second) + steps_px(second, first) - steps_px(first, first) - steps_px(second, second)
    is_open = _meeting_at(swap.frame, first, second) & (apart_s <= _MOST_MOVED_S) & np.isfinite(added_px)
    if not is_open[swap.frame]:
        return swap.frame
    best = int(np.argmin(np.where(is_open, added_px, np.inf)))
    return best if added_px[swap.frame] - added_px[best] > _HARMLESS_BODIES * first.size_px else swap.frame


def swap_paths(
    swap: Correction, tracks: Mapping[str, Track], frame: int, close_calls: Sequence[int]
) -> dict[str, Track]:
    """The two tracks, exchanged from `frame` on. That settles the nearest close call of their meeting."""
    first, second = tracks[swap.animal], tracks[str(swap.partner)]
    is_settled = np.abs(first.time_s - first.time_s[swap.frame]) <= _SETTLED_S
    is_meeting = _meeting_at(swap.frame, first, second)
    theirs = [call for call in close_calls if is_meeting[call] and first.doubtful[call] and second.doubtful[call]]
    if theirs:
        is_settled[min(theirs, key=lambda call: abs(call - swap.frame))] = True
    thirds = [track for track in tracks.values() if track is not first and track is not second]
    for call in theirs:
        is_settled[call] &= not (meets_another(first, thirds, call) or meets_another(second, thirds, call))
    return {
        first.animal: _continued(first, second, frame, is_settled),
        second.animal: _continued(second, first, frame, is_settled),
    }


def meets_another(track: Track, tracks: Iterable[Track], call: int) -> bool:
    """Whether it and one near it are both in doubt at this close call."""
    return bool(track.doubtful[call]) and any(
        other.doubtful[call] and math.dist(other.xy_px[call], track.xy_px[call]) < _NEAR_BODIES * track.size_px
        for other in tracks
        if other is not track
    )


def _meeting_at(frame: int, first: Track, second: Track) -> Values:
    """The frames around this one, and all those next to them in which the two are not seen apart."""
    time_s = first.time_s
    is_looked_at = np.abs(time_s - time_s[frame]) <= _SETTLED_S
    is_apart = (first.state == State.SEEN) & (second.state == State.SEEN)
    is_apart &= np.hypot(*(first.xy_px - second.xy_px).T) >= first.size_px
    is_meeting = is_looked_at.copy()
    for start, stop in runs_of(~is_apart):
        if is_looked_at[max(start - 1, 0) : stop + 1].any():
            is_meeting |= (time_s >= time_s[start] - _SETTLED_S) & (time_s <= time_s[stop - 1] + _SETTLED_S)
    return np.asarray(is_meeting)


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
