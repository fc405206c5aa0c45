"""Tags name their animals, so linking is only a matter of dropping misreadings."""

import numpy as np

from arenatrack.model.arrays import Points, Values
from arenatrack.tracking.detections import Detections
from arenatrack.tracking.link.jumps import longest_step

# A reading is compared with those of this many frames before and after.
_VOTING_FRAMES = 15
# It is outvoted if another label is read at the same spot this many times as often.
_MAJORITY = 2
# A leap is a jump of over this many tags.
_LEAP_TAGS = 2
# A label that is read in fewer frames than this, or in under this share of a short recording, was read by chance.
# Readings with no other near them in time do not count, as a long recording gathers any number of those.
_FEWEST_READINGS, _LEAST_SHARE = 5, 0.1


def paths_by_label(detections: Detections, frame_count: int) -> dict[int, Points]:
    paths = {}
    for label, own in detections.by_label().items():
        paths[label] = np.full((frame_count, 2), np.nan)
        paths[label][own.frame] = own.xy_px
    return paths


def drop_misreadings(paths: dict[int, Points], tag_px: float) -> dict[int, Points]:
    """Without stray readings, and without the labels that were read only by chance."""
    kept = {}
    for label, path in paths.items():
        xy = path.copy()
        xy[_outvoted(path, [other for name, other in paths.items() if name != label], tag_px)] = np.nan
        xy[_strays(xy, tag_px)] = np.nan
        seen = ~np.isnan(xy[:, 0])
        if len(xy) > _VOTING_FRAMES:
            seen &= _count_nearby(seen) > 1
        if np.count_nonzero(seen) >= min(_FEWEST_READINGS, _LEAST_SHARE * len(xy)):
            kept[label] = xy
    return kept


def _count_nearby(seen: Values) -> Values:
    return np.convolve(seen, np.ones(2 * _VOTING_FRAMES + 1))[_VOTING_FRAMES:-_VOTING_FRAMES]


def _outvoted(xy: Points, others: list[Points], tag_px: float) -> Values:
    """The frames in which the same spot is read far more often, just before and after, as another label."""
    seen = ~np.isnan(xy[:, 0])
    own = _count_nearby(seen)
    rare = np.flatnonzero(seen & (own < _VOTING_FRAMES / _MAJORITY))
    lags = np.r_[-_VOTING_FRAMES:0, 1 : _VOTING_FRAMES + 1]
    nearby = (rare[:, None] + lags).clip(0, len(xy) - 1)
    votes = [(np.linalg.norm(other[nearby] - xy[rare, None], axis=2) < tag_px / 2).sum(axis=1) for other in others]
    return rare[np.max(votes, axis=0) > _MAJORITY * own[rare]] if votes else rare[:0]


def _strays(xy: Points, tag_px: float) -> Values:
    """Readings that the animal would have had to leap to and straight back from."""
    seen = np.flatnonzero(~np.isnan(xy[:, 0]))
    if len(seen) < _FEWEST_READINGS:
        return np.empty(0, int)
    steps = np.hypot(*np.diff(xy[seen], axis=0).T)
    gaps = np.diff(seen)
    reach = longest_step(steps / gaps, _LEAP_TAGS * tag_px)
    is_leap = steps > reach * np.sqrt(gaps)
    comes_back = np.hypot(*(xy[seen[2:]] - xy[seen[:-2]]).T) < np.minimum(steps[:-1], steps[1:]) / 2
    return np.asarray(seen[1:-1][is_leap[:-1] & is_leap[1:] & comes_back])
