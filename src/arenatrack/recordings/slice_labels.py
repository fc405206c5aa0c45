"""The time that each slice of an opened video carries in its label.

ImageJ keeps only one interval for a stack, and keeps it even when slices are left out. Labels go with their slices.
"""

import re
from collections.abc import Sequence

import numpy as np

from arenatrack.model.arrays import Values

# As VideoStack.java writes it. ImageJ shows only the first line.
_LABEL = re.compile(r"frame \d+\ntime_s=(\d+\.\d+) interval_s=(\d+\.\d+)")
# ImageJ's dialogs round an interval that the user only confirms.
_ROUNDING = 1e-3


def times_from_labels(labels: Sequence[str | None], interval_s: float | None) -> Values | None:
    """From the first slice. None if a slice has no time, they do not rise, or the user has given another interval."""
    matches = [match for label in labels if (match := _LABEL.match(label or ""))]
    if not interval_s or len(matches) < max(len(labels), 2):
        return None
    times_s, intervals_s = np.array([match.groups() for match in matches], float).T
    if (np.diff(times_s) <= 0).any() or not np.allclose(intervals_s, interval_s, rtol=_ROUNDING):
        return None
    return np.asarray(times_s - times_s[0])
