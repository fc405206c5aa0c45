"""Freezing: no movement but breathing, for at least a second or so."""

import numpy as np

from arenatrack.model.arrays import Values
from arenatrack.model.look import BODY_REACH_BODIES
from arenatrack.model.track import Track, runs_of

# Movement is judged over this time. Over less, a pose network's jitter or a camera's noise passes for it.
WINDOW_S = 0.4


def windows(time_s: Values) -> tuple[Values, Values]:
    """The first and the last frame of each frame's window. They go by time, as a camera may slow down in dim light."""
    frames = np.arange(len(time_s))
    before, after = (np.interp(time_s + lag_s, time_s, frames) for lag_s in (-WINDOW_S / 2, WINDOW_S / 2))
    # An end that lies midway between two frames goes to the inner one, however the times are rounded.
    before = np.minimum(np.floor(before + 0.55), frames - 1)
    after = np.maximum(np.ceil(after - 0.55), frames + 1)
    return np.maximum(before, 0).astype(int), np.minimum(after, len(frames) - 1).astype(int)


def speed_of_points(track: Track) -> Values:
    """The mean speed of the centre and the body points that are known in each frame, in body lengths a second."""
    reaches = {name: np.hypot(*offsets.T) for name, offsets in track.offsets_px.items()}
    usual = {name: float(np.nanmedian(own)) for name, own in reaches.items() if np.isfinite(own).any()}
    # One point may be there under two names.
    on_body = {reach: name for name, reach in usual.items() if 0 < reach < BODY_REACH_BODIES * track.size_px}
    points = np.array([track.xy_px, *map(track.point_px, on_body.values())])
    before, after = windows(track.time_s)
    moves = np.linalg.norm(points[:, after] - points[:, before], axis=2)
    known = np.isfinite(moves).sum(axis=0)
    mean_px = np.nansum(moves, axis=0) / np.where(known, known, np.nan)
    return np.asarray(mean_px / track.size_px / np.maximum(track.time_s[after] - track.time_s[before], 1e-9))


def find_freezing(time_s: Values, speed: Values, slowest: float, least_s: float) -> Values:
    """Whether each frame is in a bout. A frame whose speed is not known is in none.

    A window that reaches into a movement shows it early, so a bout is longer at each end than its slow frames.
    """
    if not len(time_s):
        return np.zeros(0, bool)
    is_freezing = np.zeros(len(time_s), bool)
    frames = np.arange(len(time_s))
    before, after = windows(time_s)
    # The middle half of each window.
    starts = frames - (frames - before) // 2
    stops = frames + (after - frames) // 2 + 1
    # A point that flickers for a frame or two does not end a bout.
    slow_so_far = np.r_[0, np.cumsum(speed < slowest)]
    is_slow = slow_so_far[stops] - slow_so_far[starts] > (stops - starts) / 2
    for first_slow, after_slow in runs_of(is_slow):
        start, stop = starts[first_slow], stops[after_slow - 1]
        if time_s[min(stop, len(time_s) - 1)] - time_s[start] >= least_s:
            is_freezing[start:stop] = True
    return np.asarray(is_freezing & ~np.isnan(speed))
