"""Telling an animal from glints and clocks, and saying what is doubtful about a track."""

import numpy as np

from arenatrack.model.plurals import counted
from arenatrack.model.track import State, Track, runs_of, usual_interval_s
from arenatrack.tracking.linking import Detections, find_jumps

# Frames closer than this show a body that overlaps its last place; in time-lapse it need not.
_VIDEO_INTERVAL_S = 0.25
REVIEW = "Review Track in Fiji, or the review command"


def looks_like_an_animal(track: Track, detections: Detections) -> bool:
    """An animal keeps its size, persists, and goes somewhere or holds still. Glints and digits flicker."""
    seen = np.flatnonzero(track.state == State.SEEN)
    if len(seen) < 3 or detections.hand_in_view[seen].all():
        return False
    rows = detections.table()
    log_size = np.log(rows[(rows[:, 1:3] == track.xy_px[rows[:, 0].astype(int)]).all(axis=1), 4])
    flicker, interval_s = float(np.mean(np.abs(np.diff(log_size)))), usual_interval_s(track.time_s)
    if interval_s > _VIDEO_INTERVAL_S:
        return flicker < 0.4

    steps = np.hypot(*np.diff(track.xy_px[seen], axis=0).T) / track.body_length_px
    bodies, seen_s = _range_bodies(track), len(seen) * interval_s
    is_steady = len(seen) > 0.8 * (seen[-1] - seen[0] + 1) and flicker < 0.15
    stays = is_steady and seen[-1] == len(track.time_s) - 1 and not detections.hand_in_view[-1]
    is_brief = seen_s < 0.7 or (seen_s < 3 and bodies < 2.5 and not stays)
    is_passing = len(seen) < len(track.time_s) / 2 and is_brief  # a glove
    is_scattered = np.mean(steps > 1.5) > 0.03 and not is_steady  # glints
    is_sudden = steps[1:-1] > 5 * np.maximum(steps[:-2], steps[2:])
    is_display = bodies < 4 and steps[1:-1] @ is_sudden > 0.5 * steps.sum()  # digits change from one frame to the next
    is_shimmer = bodies < 1.5 and not (is_steady and np.std(log_size) < 0.2)  # a lamp's reflection
    return not (is_passing or is_scattered or is_display or is_shimmer or flicker > 0.25)


def _range_bodies(track: Track) -> float:
    return float(np.ptp(track.xy_px[track.located], axis=0).max() / track.body_length_px)


def doubts_about(track: Track, first: int, last: int) -> list[str]:
    """Warnings for the frames from `first` to `last`, each with its cause and remedy."""
    state = track.state[first : last + 1]
    if not len(state):
        return []
    review = f"Check with {REVIEW}."
    warnings = []
    lost, bridged = np.flatnonzero(state == State.LOST), np.count_nonzero(state == State.INTERPOLATED)
    if len(lost) > 0.005 * len(state):  # fewer change no measure by more than its own error
        warnings.append(
            f"The animal was lost in {len(lost)} of {len(state)} frames, first at frame {first + lost[0]}, so "
            f"distances and zone times are too low. It may be hidden or outside the arena. {review}"
        )
    if bridged > 0.05 * len(state):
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
    if odd > 0.1 * len(state):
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
