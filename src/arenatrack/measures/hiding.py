"""Losses of an animal that are explained by a place in which it cannot be seen."""

from dataclasses import replace

import numpy as np

from arenatrack.measures.zones import depth_px
from arenatrack.model.arrays import Values
from arenatrack.model.regions import Region
from arenatrack.model.track import State, Track, runs_of

# The part of a body that still shows when the rest has gone in has its centre within this many body lengths.
_MOUTH_BODIES = 0.75


def long_step_px(track: Track) -> float:
    """How far from a shelter the last sighting may be, since the animal goes on between two frames."""
    steps_px = np.hypot(*np.diff(track.xy_px, axis=0).T)
    return float(np.nanquantile(steps_px, 0.98)) if np.isfinite(steps_px).any() else 0


def mouth_px(track: Track) -> float:
    """How far from a shelter an animal may be seen last as it goes in."""
    return _MOUTH_BODIES * track.size_px + long_step_px(track)


def is_at_mouth(track: Track, shelter: Region) -> Values:
    """Whether it is near the shelter's edge in each frame."""
    return np.asarray(np.abs(depth_px(shelter, track.xy_px)) <= mouth_px(track))


def hide_in(track: Track, shelter: Region) -> Track:
    """Hidden wherever it is lost, if it was at the shelter or in it both before and after."""
    state = track.state.copy()
    doubtful = track.doubtful.copy()
    located = track.located
    is_near = depth_px(shelter, track.xy_px) >= -mouth_px(track)
    for start, stop in runs_of(track.state == State.LOST):
        ends = [frame for frame in (start - 1, stop) if 0 <= frame < len(state) and located[frame]]
        if ends and is_near[ends].all():
            state[start:stop] = State.HIDDEN
            doubtful[start:stop] = False
    return replace(track, state=state, doubtful=doubtful)
