"""What other tools write where they did not see the animal: a position of 0,0, or no row at all."""

from dataclasses import replace

import numpy as np

from arenatrack.model.arrays import Points
from arenatrack.model.plurals import counted
from arenatrack.storage.foreign.tracks import ForeignTracks

# A step to or from 0,0 is none of the animal's if it is this many times its long steps elsewhere.
_LEAP_STEPS, _LONG_QUANTILE = 5, 0.95
# Rows are missing where the time between two is this many times the usual. Less is a tool's uneven clock.
_HOLE_INTERVALS = 2.5
# A longer hole is a pause in the recording, which stays as it is.
_MOST_MISSING_ROWS = 10_000


def with_gaps_marked(tracks: ForeignTracks) -> ForeignTracks:
    paths = {animal: _without_leaps_to_origin(xy) for animal, xy in tracks.paths.items()}
    dropped = sum(int(np.sum(np.isnan(paths[name][:, 0]) != np.isnan(xy[:, 0]))) for name, xy in tracks.paths.items())
    notes = [f"Exactly 0,0 was taken to mean that the animal was not seen, in {counted(dropped, 'row')}."]
    return _with_missing_rows(replace(tracks, paths=paths, warnings=tracks.warnings + notes * bool(dropped)))


def _without_leaps_to_origin(xy: Points) -> Points:
    """An animal may also walk through 0,0, where that is the arena's middle."""
    known = np.flatnonzero(~np.isnan(xy[:, 0]))
    is_zero = (xy[known] == 0).all(axis=1)
    steps = np.hypot(*np.diff(xy[known], axis=0).T)
    elsewhere = steps[~is_zero[1:] & ~is_zero[:-1]]
    if not (is_zero.any() and len(elsewhere)):
        return xy
    is_leap = steps > _LEAP_STEPS * np.quantile(elsewhere, _LONG_QUANTILE)
    runs = np.cumsum(np.r_[True, is_zero[1:] != is_zero[:-1]])
    leapt = runs[is_zero & (np.r_[False, is_leap] | np.r_[is_leap, False])]
    cleaned = xy.copy()
    cleaned[known[np.isin(runs, leapt)]] = np.nan
    return cleaned


def _with_missing_rows(tracks: ForeignTracks) -> ForeignTracks:
    if len(tracks.time_s) < 3:
        return tracks
    intervals = np.diff(tracks.time_s) / np.median(np.diff(tracks.time_s))
    is_hole = (intervals > _HOLE_INTERVALS) & (intervals < _MOST_MISSING_ROWS)
    rows = np.r_[0, np.cumsum(np.where(is_hole, np.rint(intervals), 1))].astype(int)

    def spread(named: dict[str, Points]) -> dict[str, Points]:
        filled = {name: np.full((rows[-1] + 1, 2), np.nan) for name in named}
        for name, xy in named.items():
            filled[name][rows] = xy
        return filled

    time_s = np.interp(np.arange(rows[-1] + 1), rows, tracks.time_s)
    points = {animal: spread(own) for animal, own in tracks.points.items()}
    return replace(tracks, time_s=time_s, paths=spread(tracks.paths), points=points)
