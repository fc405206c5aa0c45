"""Steps that are too long for this animal."""

import numpy as np

from arenatrack.model.arrays import Points, Values

# A jump is this many times as long as the steps of the animal's fastest tenth.
_JUMP_FACTOR, _FAST_QUANTILE = 3, 0.9


def longest_step(steps: Values, least: float) -> float:
    """Any longer one is a jump. It is `least` for a slow animal."""
    known = steps[~np.isnan(steps)]
    return max(least, _JUMP_FACTOR * float(np.quantile(known, _FAST_QUANTILE))) if len(known) else least


def find_jumps(xy_px: Points, body_length_px: float) -> Values:
    """The frames that are reached by a jump of over a body length."""
    steps_px = np.hypot(*np.diff(xy_px, axis=0, prepend=xy_px[:1]).T)
    return np.asarray(steps_px > longest_step(steps_px, body_length_px))
