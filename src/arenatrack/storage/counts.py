"""Tables of activity counts: a plain table, or the files of TriKinetics DAM, ClockLab and Actiwatch."""

import logging
import re
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from arenatrack.model.arrays import Values
from arenatrack.model.errors import RecordingError, UsageError
from arenatrack.model.plurals import counted
from arenatrack.model.result import Activity
from arenatrack.model.units import SECONDS_PER
from arenatrack.tabular.moments import parse_moments
from arenatrack.tabular.sheets import Rows, is_number, read_rows, sheet_from, tidy_name
from arenatrack.tabular.text import read_text

_AWD_EPOCH_S = {"1": 15, "2": 30, "4": 60, "8": 120, "20": 300}
_ELAPSED_S = {tidy_name(f"time {unit}"): seconds for unit, seconds in SECONDS_PER.items()} | {"start_s": 1.0}
_ELAPSED_S |= {unit: SECONDS_PER[unit] for unit in ("seconds", "minute", "minutes", "hour", "hours")}
_CLOCKLAB = {"day", "hr", "min", "cnts_min"}
# What a DAM monitor counts, the usual one first: beam crossings, or moves between beams.
_DAM_COUNTS = ("ct", "mt")
_CLOCK = ("date", "clock_time", "datetime", "date_time", "timestamp", "time")


def read_counts(path: Path, interval_s: float | None) -> Activity:
    """`interval_s` is the length of a row, for a table that has no times."""
    try:
        if path.suffix.lower() == ".awd":
            return _read_awd(path)
        rows, delimiter = read_rows(path)
        first = next(filter(any, rows), [])
        if len(first) >= 42 and not any(first[42:]) and re.fullmatch(r"\d+ \w+ \d+", first[1]):
            return _read_dam(path, [row for row in rows if any(row)])
        for number, row in enumerate(rows[:10]):
            if set(map(tidy_name, row)) >= _CLOCKLAB:
                return _read_clocklab(path, rows, number, delimiter)
        return _read_table(path, rows, delimiter, interval_s)
    except UsageError as error:
        raise RecordingError(str(error)) from error
    except (ValueError, IndexError, KeyError) as error:
        raise RecordingError(f"{path.name} is not a table of counts that can be read: {error}. Mend it.") from error


def _read_awd(path: Path) -> Activity:
    lines = [line.strip() for line in read_text(path).split("\n")]
    counts = [float(re.split(r"[ ,]", line)[0]) for line in lines[7:] if line]
    start = parse_moments([f"{lines[1]} {lines[2]}"])[0]
    return Activity(path.stem, pd.DataFrame({lines[0] or "1": counts}), _AWD_EPOCH_S[lines[3]], start)


def _read_dam(path: Path, rows: Rows) -> Activity:
    valid = [row for row in rows if row[3] == "1"]  # any other status is a failed reading
    if len(kinds := sorted({row[7].lower() for row in valid})) > 1:
        if not (kind := next((kind for kind in _DAM_COUNTS if kind in kinds), None)):
            raise ValueError(f"column 8 has rows of the types {', '.join(kinds)}, and none of counts (CT or MT)")
        all_times = {(row[1], row[2]) for row in valid}
        valid = [row for row in valid if row[7].lower() == kind]
        if lacking := len(all_times - {(row[1], row[2]) for row in valid}):
            _warn(
                f"{path.name}: no row of the type {kind.upper()} was found for {counted(lacking, 'reading')}. "
                "That time counts as missing. Check column 8."
            )
    moments = [datetime.strptime(f"{row[1]} {row[2]}", "%d %b %y %H:%M:%S") for row in valid]
    counts = pd.DataFrame([row[10:42] for row in valid], columns=[str(n) for n in range(1, 33)]).astype(float)
    steps_s = np.diff([(m - moments[0]).total_seconds() for m in moments])
    readings = np.diff([int(r[0]) for r in valid])
    # The readings are numbered, so an hour that the computer's clock gains or loses shows.
    rising = readings > 0
    errors_s = steps_s - readings * (np.median(steps_s[rising] / readings[rising]) if rising.any() else 0)
    is_change = rising & (np.abs(np.abs(errors_s) - 3600) < 60)
    steps_s[is_change] -= np.sign(errors_s[is_change]) * 3600
    for row in np.flatnonzero(is_change):
        _warn(f"{path.name}: the clock changes by an hour at {moments[row + 1]}. Times go on as they were before.")
    if len(back := np.flatnonzero(steps_s <= 0)):
        raise ValueError(f"reading {valid[back[0] + 1][0]}, at {moments[back[0] + 1]}, is not after the one before it")
    return _on_grid(path, counts, np.r_[0, np.cumsum(steps_s)], moments[0])


def _read_clocklab(path: Path, rows: Rows, header: int, delimiter: str) -> Activity:
    """Above the table stand the channel's name, the animal's, and the first day's date."""
    sheet = sheet_from(path.name, rows, header, delimiter)
    above = [row[0] for row in rows[:header] if any(row)]
    if not len(days := sheet.filled("day")):
        raise ValueError("it holds no numbers")
    time_s = ((days - days[0]) * 24 + sheet.filled("hr")) * 3600 + sheet.filled("min") * 60
    start = parse_moments([f"{above[-1]} 00:00"])[0] + timedelta(days[0] - 1, time_s[0]) if above else None
    counts = pd.DataFrame({above[-2] if len(above) > 1 else "1": sheet.numbers("cnts_min")})
    return _on_grid(path, counts, time_s - time_s[0], start)


def _warn(text: str) -> None:
    logging.getLogger("arenatrack").warning("%s", text)


def _read_table(path: Path, rows: Rows, delimiter: str, interval_s: float | None) -> Activity:
    first = next((n for n, row in enumerate(rows) if any(map(is_number, row)) and not _is_header(row)), None)
    if first is None:
        raise ValueError("it holds no numbers")
    header = next(
        (n for n in reversed(range(first)) if sum(map(bool, rows[n])) >= len(rows[first]) - rows[first].count("")), None
    )
    if header is None:
        rows = [[str(n + 1) for n in range(len(rows[first]))], *rows[first:]]
        header = 0
    sheet = sheet_from(path.name, rows, header, delimiter)
    start = None
    elapsed = next(([c] for c in sheet.table if c in _ELAPSED_S), [])
    clock = [c for c in _CLOCK if c in sheet.table]
    if elapsed:
        time_s = sheet.numbers(elapsed[0]) * _ELAPSED_S[elapsed[0]]
    elif clock and not is_number(sheet.table[clock[0]].iloc[0]):
        moments = parse_moments(
            sheet.table[clock[:2] if clock[0] == "date" else clock[:1]].agg(" ".join, axis=1).tolist()
        )
        time_s = np.array([(moment - moments[0]).total_seconds() for moment in moments])
        start = moments[0]
    elif interval_s:
        # In a single column, an empty line is a missing count and not spacing.
        places = sheet.table.index if sheet.table.shape[1] == 1 else range(len(sheet.table))
        time_s = np.array(places, float) * interval_s
    else:
        raise ValueError(
            "it has no column time_s or date and time, so give the length of a row with --frame-interval-s"
        )
    names = {tidy_name(name): name for name in rows[header]}
    others = [column for column in sheet.table if column not in elapsed + clock]
    remarks = [c for c in others if sheet.table[c].str.contains(r"[^\W\d]").any() and not sheet.has_numbers(c)]
    for column in remarks:
        _warn(f"{path.name}: the column {names[column]} holds no numbers, and is left out.")
    counts = pd.DataFrame({names[column]: sheet.numbers(column) for column in others if column not in remarks})
    return _on_grid(path, counts, time_s - time_s[0], start)


def _is_header(row: list[str]) -> bool:
    return any(tidy_name(cell) in (*_ELAPSED_S, *_CLOCK) for cell in row)


def _on_grid(path: Path, counts: pd.DataFrame, time_s: Values, start: datetime | None) -> Activity:
    """Rows that are not there become missing bins."""
    if len(time_s) < 2 or not (np.diff(time_s) > 0).all():
        raise ValueError("its times must rise from row to row (clocks that go back need their UTC offset)")
    bin_s = float(np.round(np.median(np.diff(time_s)))) or float(np.median(np.diff(time_s)))
    places = np.rint(time_s / bin_s).astype(int)
    if not np.diff(places).all() or places[-1] > 10_000_000 or counts.empty:
        raise ValueError("it needs columns of counts in rows of equal length")
    return Activity(path.stem, counts.set_axis(places).reindex(range(places[-1] + 1)), bin_s, start)
