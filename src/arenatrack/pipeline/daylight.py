"""When it was dark: from the recorder's light log, or from the clock times that the user gives."""

from collections.abc import Sequence
from datetime import datetime, time
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from arenatrack.model.days import DAY_S, seconds_into_day
from arenatrack.model.details import LightChange
from arenatrack.model.errors import UsageError
from arenatrack.pipeline.setting_types import RARE
from arenatrack.storage.light_log import dark_spells_s


def _padded(value: Any) -> Any:
    """A bare number is an hour. Left as it is, it would be read as seconds after midnight."""
    if not isinstance(value, str | int | float):
        return value
    text = str(value).strip().removesuffix(".0")
    if ":" not in text and not text.isdecimal():
        raise ValueError("give hours and minutes, as in 08:30")
    return (text if ":" in text else f"{text}:00").zfill(5)


LightsOn = Annotated[
    time | None, BeforeValidator(_padded), RARE, Field(description="When the lights come on, such as 08:00.")
]
LightsOff = Annotated[
    time | None, BeforeValidator(_padded), RARE, Field(description="When they go off. Default: from the light log.")
]


def dark_spells(
    on: time | None, off: time | None, start: datetime | None, duration_s: float, log: Sequence[LightChange]
) -> list[tuple[float, float]]:
    """From and to, in seconds from the start."""
    if on is None and off is None:
        return dark_spells_s(list(log), duration_s)
    if on is None or off is None or start is None:
        raise UsageError("The dark hours need --lights-on, --lights-off and the recording's --start-time.")
    first_s = (seconds_into_day(off) - seconds_into_day(start)) % DAY_S - DAY_S
    length_s = (seconds_into_day(on) - seconds_into_day(off)) % DAY_S
    spells = [(first_s + day * DAY_S, first_s + day * DAY_S + length_s) for day in range(int(duration_s // DAY_S) + 3)]
    return [(max(begin, 0), min(end, duration_s)) for begin, end in spells if end > 0 and begin < duration_s]
