"""Bridging short losses."""

import numpy as np

from arenatrack.model.arrays import Points, Values
from arenatrack.model.track import State, runs_of


def fill_gaps(xy: Points, state: Values, time_s: Values, max_gap_s: float) -> None:
    """Bridge single lost frames, and gaps up to `max_gap_s`, by a straight line. Changes the arrays."""
    for start, stop in runs_of(state == State.LOST):
        if start == 0 or stop == len(state) or np.isnan(xy[[start - 1, stop], 0]).any() or not max_gap_s:
            continue
        if stop - start == 1 or time_s[stop] - time_s[start] <= max_gap_s:
            share = (time_s[start:stop] - time_s[start - 1]) / (time_s[stop] - time_s[start - 1])
            xy[start:stop] = xy[start - 1] + share[:, None] * (xy[stop] - xy[start - 1])
            state[start:stop] = State.INTERPOLATED
