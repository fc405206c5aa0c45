"""The files of TriKinetics' Drosophila Activity Monitors (DAM): a numbered reading a line, with 32 channels."""

import logging
import re
from datetime import datetime

import numpy as np
import pandas as pd

from arenatrack.model.arrays import Values
from arenatrack.model.errors import UsageError
from arenatrack.model.plurals import counted
from arenatrack.model.track import runs_of
from arenatrack.tabular.moments import parse_moments
from arenatrack.tabular.sheets import Rows, Sheet, is_number

_CHANNELS = [str(channel) for channel in range(1, 33)]
_COLUMNS = ["reading", "date", "time", "status", "extras", "monitor", "tube", "type", "unused", "light", *_CHANNELS]
# What a monitor counts, the usual one first: beam crossings, or moves between beams.
_COUNTS = ("ct", "mt")
_TIME = r"\d\d?:\d\d(:\d\d)?(\s?[AaPp][Mm])?"
_HOUR_S = 3600

_log = logging.getLogger("arenatrack")


def is_dam(rows: Rows) -> bool:
    return any(map(_is_reading, rows[:20]))


def _is_reading(row: list[str]) -> bool:
    is_whole = len(row) >= len(_COLUMNS) and not any(row[len(_COLUMNS) :])
    return is_whole and is_number(row[0]) and bool(re.fullmatch(_TIME, row[2])) and is_number(row[3])


def read_dam(name: str, rows: Rows) -> tuple[pd.DataFrame, Values, datetime]:
    """The counts, their seconds from the first, and its clock time."""
    sheet = Sheet(name, _of_one_type(name, _valid_readings(name, rows)))
    if len(sheet.table) < 2:
        raise UsageError(f"{name} has fewer than two readings with the status 1. Check the monitor's connection.")
    try:
        moments = parse_moments((sheet.table["date"] + " " + sheet.table["time"]).tolist())
    except ValueError as error:
        raise UsageError(f"In {name}, {error}. Or give the file as the monitor wrote it.") from error
    counts = pd.DataFrame({channel: sheet.numbers(channel) for channel in _CHANNELS})
    return counts, _elapsed_s(sheet, moments), moments[0]


def _valid_readings(name: str, rows: Rows) -> pd.DataFrame:
    lines = {line: [" ".join(cell.split()) for cell in row] for line, row in enumerate(rows, 1) if any(row)}
    whole = {line: row[: len(_COLUMNS)] for line, row in lines.items() if _is_reading(row)}
    table = pd.DataFrame(whole.values(), index=list(whole), columns=_COLUMNS, dtype=object)
    is_valid = Sheet(name, table).numbers("status") == 1
    garbled = [line for line, row in lines.items() if line not in whole and (line > min(whole) or is_number(row[0]))]
    for why, left_out in (("garbled", garbled), ("a failed reading", table.index[~is_valid])):
        if len(left_out):
            _log.warning(
                "%s",
                f"{name}: line {left_out[0]} is {why} ({counted(len(left_out), 'such line')}). "
                "That time counts as missing.",
            )
    return table[is_valid]


def _of_one_type(name: str, table: pd.DataFrame) -> pd.DataFrame:
    types = table["type"].str.lower()
    if types.nunique() < 2:
        return table
    if not (kind := next((kind for kind in _COUNTS if kind in set(types)), None)):
        raise UsageError(
            f"Column 8 of {name} has the types {', '.join(types.unique())}, and none of counts (CT or MT). "
            "Record the counts too."
        )
    times = table["date"] + table["time"]
    if lacking := len(set(times) - set(times[types == kind])):
        _log.warning(
            "%s",
            f"{name}: no row of the type {kind.upper()} was found for {counted(lacking, 'reading')}. "
            "That time counts as missing. Check column 8.",
        )
    return table[types == kind]


def _elapsed_s(sheet: Sheet, moments: list[datetime]) -> Values:
    """The readings are numbered, so they show where the computer's clock changes by an hour, or stands still."""
    steps_s = np.diff([(moment - moments[0]).total_seconds() for moment in moments])
    readings = np.diff(sheet.filled("reading"))
    is_rising = readings > 0
    due_s = readings * (np.median(steps_s[is_rising] / readings[is_rising]) if is_rising.any() else 0)
    is_changed = is_rising & (np.abs(np.abs(steps_s - due_s) - _HOUR_S) < 60)
    is_stuck = is_rising & (steps_s == 0) & (due_s > 0) & ~is_changed
    for row in np.flatnonzero(is_changed):
        _log.warning("%s: the clock changes by an hour at %s. Times go on as they were.", sheet.name, moments[row + 1])
    steps_s[is_changed] -= np.sign(steps_s - due_s)[is_changed] * _HOUR_S
    for start, stop in runs_of(is_stuck):
        _log.warning("%s: the clock stands still at %s. Times go on evenly.", sheet.name, moments[start])
        steps_s[start:stop] = due_s[start:stop]
        if stop < len(steps_s):  # it may catch up at once
            steps_s[stop] -= np.clip(steps_s[stop] - due_s[stop], 0, due_s[start:stop].sum())
    if len(back := np.flatnonzero(steps_s <= 0)):
        raise UsageError(
            f"{sheet.name}, line {sheet.table.index[back[0] + 1]}: {moments[back[0] + 1]} is not after the reading "
            "before it. Delete readings that are there twice, or sort them by time."
        )
    return np.cumsum([0, *steps_s])
