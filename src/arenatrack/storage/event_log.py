"""events.csv: what the recorder has noted of the test that a recording belongs to."""

from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from arenatrack.model.days import DAY_S
from arenatrack.model.doubt import Doubt
from arenatrack.model.errors import UsageError
from arenatrack.tabular.sheets import read_sheet

EVENTS = "events.csv"
# In the detail of "test began": a resumed run has joined it after its start.
JOINED_LATE = "joined late"
NO_LIGHT = "none"
# The board is asked at least this often whether it has been reset.
BOARD_CHECK_S = 5.0
# A test's beginning is noted within this time of its first frame.
_NOTED_WITHIN_S = 2.0
# A file is full after a day, less its last interval.
_WHOLE_FILE_S = 0.99 * DAY_S


class Event(NamedTuple):
    """`time_s` counts from the recording's first frame."""

    time_s: float
    name: str
    detail: str


class NotedTest(NamedTuple):
    """`light` is NO_LIGHT for a test without one, and empty if it is not known."""

    light: str = ""
    is_interrupted: bool = False


def read_events(folder: Path, start_time: datetime) -> list[Event]:
    events = []
    if (folder / EVENTS).is_file() and start_time.tzinfo:
        with suppress(UsageError, ValueError, TypeError):  # a power cut may leave half of a last line
            for row in read_sheet(folder / EVENTS, ["clock_time", "event"]).table.to_dict("records"):
                time_s = (datetime.fromisoformat(row["clock_time"]) - start_time).total_seconds()
                events.append(Event(time_s, row["event"], row.get("detail", "")))
    return events


def noted_test(events: list[Event], duration_s: float) -> NotedTest:
    """The one that the recording begins in. Only its first file has its light coming on."""
    by_s = min(_NOTED_WITHIN_S, duration_s / 2)
    began = [number for number, event in enumerate(events) if event.name == "test began" and event.time_s <= by_s]
    if not began:
        return NotedTest()
    beginning, *later = events[began[-1] :]
    ending = next((event for event in later if event.name in ("test ended", "stopped", "failed", "resumed")), None)
    if ending and ending.time_s < 0:
        return NotedTest()
    is_first_file = beginning.time_s > -_NOTED_WITHIN_S
    if is_first_file and JOINED_LATE in beginning.detail:  # its lamp is only switched on again
        return NotedTest(NO_LIGHT, is_interrupted=True)
    light = beginning.detail.partition("light: ")[2] if is_first_file else ""
    # A test of days has a file for each, and the stop spoils only the one that it falls in.
    is_stopped = ending and ending.name != "test ended" and duration_s < _WHOLE_FILE_S
    return NotedTest(light, is_interrupted=bool(is_stopped))


def doubts_about_lamps(events: list[Event], duration_s: float) -> list[Doubt]:
    """While the board is lost, the log has the lights as they were, and the lamps are in their safe state."""
    is_lost = False
    has_failed = any(name == "board reset" and 0 <= time_s <= duration_s + BOARD_CHECK_S for time_s, name, _ in events)
    for time_s, name, _ in events:
        if time_s > duration_s:
            break
        has_failed |= is_lost and time_s >= 0
        if name in ("board lost", "board back", "started", "resumed"):
            is_lost = name == "board lost"
    if not (is_lost or has_failed):
        return []
    cause = "The lights' board was lost or reset during or just after this recording, so its lamps may have been wrong."
    return [Doubt("recording", cause, f"See when in {EVENTS}.")]
