"""Clock times within a day."""

from datetime import datetime, time

DAY_S = 86_400
# Clocks are put forward for summer time by this hour of the night.
LATEST_CHANGE_H = 4


def seconds_into_day(moment: datetime | time | None) -> float:
    return 0.0 if moment is None else moment.hour * 3600 + moment.minute * 60 + moment.second
