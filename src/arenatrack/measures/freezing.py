"""Freezing: no movement but breathing, for at least a second or so."""

import numpy as np

from arenatrack.model.arrays import Values
from arenatrack.model.look import BODY_REACH_BODIES
from arenatrack.model.track import Track, runs_of, usual_interval_s

# Movement is judged over this time. Over less, a pose network's jitter or a camera's noise passes for it.
WINDOW_S = 0.4


def half_window(time_s: Values) -> int:
    """In frames."""
    return max(round(WINDOW_S / 2 / usual_interval_s(time_s)), 1)


def speed_of_points(track: Track) -> Values:
    """The mean speed of the centre and the body points that are known in each frame, in body lengths a second."""
    reaches = {name: np.hypot(*offsets.T) for name, offsets in track.offsets_px.items()}
    usual = {name: float(np.nanmedian(own)) for name, own in reaches.items() if np.isfinite(own).any()}
    # One point may be there under two names.
    on_body = {reach: name for name, reach in usual.items() if 0 < reach < BODY_REACH_BODIES * track.size_px}
    points = np.array([track.xy_px, *map(track.point_px, on_body.values())])
    frames = np.arange(len(track.time_s))
    half = half_window(track.time_s)
    before = np.maximum(frames - half, 0)
    after = np.minimum(frames + half, frames[-1])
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
    more = half_window(time_s) // 2
    # A point that flickers for a frame or two does not end a bout.
    is_slow = np.convolve(np.pad(speed < slowest, more, "edge"), np.ones(2 * more + 1), "valid") > more
    for start, stop in runs_of(is_slow):
        start = max(start - more, 0)
        stop = min(stop + more, len(time_s))
        if time_s[min(stop, len(time_s) - 1)] - time_s[start] >= least_s:
            is_freezing[start:stop] = True
    return np.asarray(is_freezing & ~np.isnan(speed))
