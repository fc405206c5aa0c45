"""Where pictures are missing from a series, as far as a running number or a clock in their names shows it."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np

from arenatrack.model.arrays import Values
from arenatrack.model.days import LATEST_CHANGE_H
from arenatrack.recordings.file_names import time_in_name

# The seconds since 1970, from 2001 to 2030. Later ones look like a date with its hour.
_EPOCH_S = 1e9, 1.9e9
_SUNDAY = 6


def places_in_time(names: Sequence[str]) -> Values:
    """0, 1, 2 and so on, with holes where pictures are missing. The names are alike but for their numbers."""
    if len(names) <= 2:
        return np.arange(len(names))
    fields = np.array([[float(number) for number in re.findall(r"[0-9]+", name)] for name in names]).T
    if counters := [field for field in fields if _is_counter(field)]:
        return np.asarray((counters[0] - counters[0][0]) / np.diff(counters[0]).min())
    moments = [moment for name in names if (moment := time_in_name(name))]
    if epochs := [field for field in fields if _EPOCH_S[0] < field[0] < _EPOCH_S[1]]:
        moments = [datetime(1970, 1, 1) + timedelta(seconds=time_s) for time_s in epochs[0].clip(max=2e9)]
    return _places_by_clock(moments) if len(moments) == len(names) else np.arange(len(names))


def _is_counter(field: Values) -> bool:
    steps = np.diff(field)
    if steps.min() <= 0 or field.max() >= 1e7:
        return False
    # A clock such as 085959, 090000 also counts evenly, but gains 40 at each minute and 4040 at each hour.
    is_clock = (field % 100 < 60).all() and np.isin(steps - steps.min(), (40, 41, 4040)).any()
    return bool(np.mean(steps == steps.min()) > 0.8 and not (steps % steps.min()).any() and not is_clock)


def _places_by_clock(moments: list[datetime]) -> Values:
    steps_s = np.diff([(moment - moments[0]).total_seconds() for moment in moments])
    if steps_s.min() <= 0:
        return np.arange(len(moments))
    tick_s = 1 if any(moment.second for moment in moments) else 60
    excess_s = steps_s - np.median(steps_s)
    may_be_summer_time = [one.weekday() == _SUNDAY and one.hour <= LATEST_CHANGE_H for one in moments[1:]]
    is_hole = (excess_s > tick_s) & ~((np.abs(excess_s - 3600) <= tick_s) & may_be_summer_time)
    usual_s = steps_s[excess_s <= tick_s].mean()
    return np.cumsum([0, *np.where(is_hole, np.rint(steps_s / usual_s), 1)])
