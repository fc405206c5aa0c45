"""Saying what is doubtful about a track."""

import numpy as np

from arenatrack.model.arrays import Points, Values
from arenatrack.model.plurals import counted
from arenatrack.model.track import State, Track, runs_of
from arenatrack.tracking.detections import FrameConditions

REVIEW = "Review Track in Fiji, or the review command"
# Shares of the frames from which each kind is warned of. Fewer change no measure by more than its own error.
_LOST_SHARE, _BRIDGED_SHARE, _ODD_SHARE = 0.005, 0.05, 0.1
# A jump is a step of over a body length that is also this many times those of the animal's fastest tenth.
_JUMP_FACTOR, _FAST_QUANTILE = 4, 0.9
# Steps between independent places have a correlation of -0.5. Under this many body lengths they are only jitter.
_RANDOM_CORRELATION, _HOP_BODIES = -0.25, 0.3
# A camera has moved if the picture shifts by this many pixels, and by this share of its size.
_LEAST_SHIFT_PX, _LEAST_SHIFT_SHARE = 2, 1 / 400


def find_jumps(xy: Points, body_length_px: float) -> Values:
    """The frames that are reached by a jump."""
    steps = np.nan_to_num(np.hypot(*np.diff(xy, axis=0, prepend=xy[:1]).T))
    return np.asarray(steps > max(body_length_px, _JUMP_FACTOR * float(np.quantile(steps, _FAST_QUANTILE))))


def hops_at_random(track: Track) -> bool:
    """Whether each position is drawn afresh, as when a path goes from glint to glint. An animal keeps its course."""
    steps = np.diff(track.xy_px[track.state == State.SEEN], axis=0)
    if len(steps) < 2 or np.median(np.hypot(*steps.T)) < _HOP_BODIES * track.body_length_px:
        return False
    return bool((steps[1:] * steps[:-1]).sum() < _RANDOM_CORRELATION * (steps**2).sum())


def doubts_about_frames(conditions: FrameConditions, size_px: int) -> list[str]:
    warnings = []
    shift_px = float(np.hypot(*conditions.shift_px.T).max())
    if shift_px > max(_LEAST_SHIFT_PX, _LEAST_SHIFT_SHARE * size_px):
        warnings.append(
            f"The camera moved by about {shift_px:.0f} px during the recording. The shift was followed, and is left "
            "out of distances and zones, but a turn or a zoom is not. Check the path, and fix the camera more firmly."
        )
    blank = np.flatnonzero(conditions.is_blank)
    if len(blank) > _LOST_SHARE * len(conditions.is_blank):
        warnings.append(
            f"The picture is dark or blank in {counted(len(blank), 'frame')}, first at frame {blank[0]}, so nothing "
            "can be seen there. Check the camera and the lights."
        )
    return warnings


def doubts_about(track: Track, first: int, last: int) -> list[str]:
    """Warnings for the frames from `first` to `last`, each with its cause and remedy."""
    state = track.state[first : last + 1]
    if not len(state):
        return []
    review = f"Check with {REVIEW}."
    warnings = []
    lost, bridged = np.flatnonzero(state == State.LOST), np.count_nonzero(state == State.INTERPOLATED)
    if len(lost) > _LOST_SHARE * len(state):
        warnings.append(
            f"The animal was lost in {len(lost)} of {len(state)} frames, first at frame {first + lost[0]}, so "
            f"distances and zone times are too low. It may be hidden or outside the arena. {review}"
        )
    if bridged > _BRIDGED_SHARE * len(state):
        warnings.append(f"{bridged} of {len(state)} positions are interpolated over short gaps. {review}")
    if not track.appearance or not track.located.any():
        return warnings
    jumps = np.flatnonzero((find_jumps(track.xy_px, track.body_length_px) & track.doubtful)[first : last + 1])
    if len(jumps):
        warnings.append(
            f"The track jumps in {counted(len(jumps), 'frame')}, first at frame {first + jumps[0]}, perhaps to another "
            f"object. {review}"
        )
    odd = np.count_nonzero(track.doubtful[first : last + 1] & (state == State.SEEN))
    if odd > _ODD_SHARE * len(state):
        warnings.append(
            f"In {odd} of {len(state)} frames the animal has an unusual size or touches something. {review}"
        )
    return warnings


def identity_doubts(tracks: list[Track]) -> list[str]:
    """For unmarked animals, whose names rest on every meeting before."""
    moments = runs_of(np.any([track.doubtful for track in tracks], axis=0))
    if not moments:
        return []
    return [
        f"Identities are in doubt at {counted(len(moments), 'moment')}, first at frame {moments[0][0]}, and may be "
        f"exchanged from there on. Swap them back with {REVIEW}."
    ]
