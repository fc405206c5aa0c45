"""Encounters, follows and escapes, as Guerra et al. (2010) define them. Lengths are in the floor's unit."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from arenatrack.measures.motion import measure_motion, step_lengths
from arenatrack.model.arrays import Points, Values
from arenatrack.model.track import runs_of

# Animals that touch can hide each other's marks. Near before and near after a loss this short, they stayed near.
_BRIDGED_S = 2.0


@dataclass(frozen=True)
class Rules:
    """A move under `least_move` is jitter: it neither ends an encounter nor adds to the partner's path."""

    near: float
    escape_speed: float
    follow_s: float
    follow_distance: float
    unit: str
    least_move: float = 0


def running_mean(time_s: Values, xy: Points, window_s: float) -> Points:
    """Centred, and narrowed evenly towards gaps and ends, so that it never lags or leads."""
    smoothed = np.full_like(xy, np.nan)
    for start, stop in runs_of(~np.isnan(xy[:, 0])):
        times = time_s[start:stop]
        totals = np.cumsum(np.vstack([[0, 0], xy[start:stop]]), axis=0)
        reach = np.minimum(window_s / 2, np.minimum(times - times[0], times[-1] - times)) + 1e-6
        first = np.searchsorted(times, times - reach)
        last = np.searchsorted(times, times + reach)
        smoothed[start:stop] = (totals[last] - totals[first]) / (last - first)[:, None]
    return smoothed


def find_encounters(time_s: Values, animal: Points, partner: Points, rules: Rules) -> list[dict[str, Any]]:
    """A row for each spell closer than `near`, from the animal's side. Give smoothed positions.

    The touch is the frame of least distance. The escape runs from the end until the animal is slower than
    `escape_speed`, and is empty if a gap or the recording's end comes first. `cut` says that one of them hides
    the encounter's own start or end, so that it may have been longer.
    """
    gap = np.hypot(*(animal - partner).T)
    near = gap < rules.near
    for start, stop in runs_of(~near):
        if start == 0 or stop == len(gap):
            continue
        is_short_loss = np.isnan(gap[start:stop]).all() and time_s[stop] - time_s[start] <= _BRIDGED_S
        near[start:stop] = is_short_loss or (gap[start:stop] < rules.near + rules.least_move).all()
    steps = step_lengths(animal)
    partner_steps = measure_motion(time_s, partner, 0, rules.least_move).steps
    unit = rules.unit
    not_fast = np.flatnonzero(~(steps / np.diff(time_s, prepend=np.nan) >= rules.escape_speed))
    rows = []
    for start, stop in runs_of(near):
        last = stop - 1
        is_open = stop == len(gap) or np.isnan(gap[stop])
        touch = start + int(np.nanargmin(gap[start:stop]))
        moved = np.nansum(partner_steps[start + 1 : stop])
        escape = next(iter(not_fast[np.searchsorted(not_fast, stop) :][:1]), None)
        has_escape = not is_open and escape is not None and not np.isnan(steps[escape])
        escape_s = time_s[escape] if has_escape else np.nan
        distance = steps[stop : escape + 1].sum() if has_escape and escape is not None else np.nan
        rows.append(
            {
                "start_s": time_s[start],
                "touch_s": time_s[touch],
                "end_s": time_s[last],
                "escape_s": escape_s,
                "follow": bool(time_s[last] - time_s[start] >= rules.follow_s and moved >= rules.follow_distance),
                "duration_s": time_s[last] - time_s[start],
                f"least_distance_{unit}": gap[touch],
                f"partner_moved_{unit}": moved,
                f"escape_distance_{unit}": distance,
                f"escape_speed_{unit}_s": distance / (escape_s - time_s[last]),
                "cut": bool(is_open or start == 0 or np.isnan(gap[start - 1])),
            }
        )
    return rows


def root_mean_square(values: Values) -> float:
    return float(np.sqrt(np.mean(np.square(values, dtype=float)))) if len(values) else np.nan
