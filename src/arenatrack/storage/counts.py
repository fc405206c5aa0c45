"""Tables of activity counts: a plain table, or the files of TriKinetics DAM, ClockLab and Actiwatch."""

import logging
import re
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from arenatrack.model.arrays import Values
from arenatrack.model.days import LATEST_CHANGE_H
from arenatrack.model.errors import RecordingError, UsageError
from arenatrack.model.result import Activity
from arenatrack.model.track import runs_of
from arenatrack.model.units import SECONDS_PER
from arenatrack.storage.dam import is_dam, read_dam
from arenatrack.tabular.moments import parse_moments
from arenatrack.tabular.sheets import Rows, Sheet, is_missing, is_number, read_rows, sheet_from, tidy_name
from arenatrack.tabular.text import read_text

_AWD_EPOCH_S = {"1": 15, "2": 30, "4": 60, "8": 120, "20": 300}
_ELAPSED_S = {tidy_name(f"time {unit}"): seconds for unit, seconds in SECONDS_PER.items()} | {"start_s": 1.0}
_ELAPSED_S |= {unit: SECONDS_PER[unit] for unit in ("seconds", "minute", "minutes", "hour", "hours")}
# So many rows in turn, each with the same gap before it, are longer rows and not missing ones.
_FEWEST_LONGER_ROWS = 10
_CLOCKLAB = {"day", "hr", "min", "cnts_min"}
_CLOCK = ("date", "clock_time", "datetime", "date_time", "timestamp", "time")


def read_counts(path: Path, interval_s: float | None) -> Activity:
    """`interval_s` is the length of a row, for a table that has no times."""
    try:
        if path.suffix.lower() == ".awd":
            return _read_awd(path)
        rows, delimiter = read_rows(path)
        if is_dam(rows):
            return _on_grid(path, *read_dam(path.name, rows))
        for number, row in enumerate(rows[:10]):
            if set(map(tidy_name, row)) >= _CLOCKLAB:
                return _read_clocklab(path, rows, number, delimiter)
        return _read_table(path, rows, delimiter, interval_s)
    except UsageError as error:
        raise RecordingError(str(error)) from error


def _read_awd(path: Path) -> Activity:
    lines = [line.strip() for line in read_text(path).split("\n")]
    if len(lines) < 9 or lines[3] not in _AWD_EPOCH_S:
        raise UsageError(
            f"{path.name} lacks Actiwatch's seven lines of header, with the epoch's code on line 4. Mend it."
        )
    cells = {number: re.split(r"[ ,]", line)[0] for number, line in enumerate(lines[7:], 8) if line}
    counts = Sheet(path.name, pd.DataFrame({"counts": cells}, dtype=object)).numbers("counts")
    (start,) = _moments(path, [f"{lines[1]} {lines[2]}"])
    return Activity(path.stem, pd.DataFrame({lines[0] or "1": counts}), _AWD_EPOCH_S[lines[3]], start)


def _moments(path: Path, texts: list[str]) -> list[datetime]:
    try:
        moments = parse_moments(texts)
    except ValueError as error:
        raise UsageError(f"In {path.name}, {error}.") from error
    if len({moment.tzinfo is None for moment in moments}) > 1:
        raise UsageError(f"Only some times in {path.name} have an offset from UTC. Give it for all, or for none.")
    return moments


def _read_clocklab(path: Path, rows: Rows, header: int, delimiter: str) -> Activity:
    """Above the table stand the channel's name, the animal's, and the first day's date."""
    sheet = sheet_from(path.name, rows, header, delimiter)
    above = [row[0] for row in rows[:header] if any(row)]
    if not len(days := sheet.filled("day")):
        raise UsageError(f"{path.name} has a header but no rows. Export it again.")
    time_s = ((days - days[0]) * 24 + sheet.filled("hr")) * 3600 + sheet.filled("min") * 60
    start = _moments(path, [f"{above[-1]} 00:00"])[0] + timedelta(days[0] - 1, time_s[0]) if above else None
    counts = pd.DataFrame({above[-2] if len(above) > 1 else "1": sheet.numbers("cnts_min")})
    return _on_grid(path, counts, time_s - time_s[0], start)


def _warn(text: str) -> None:
    logging.getLogger("arenatrack").warning("%s", text)


def _read_table(path: Path, rows: Rows, delimiter: str, interval_s: float | None) -> Activity:
    first = next((n for n, row in enumerate(rows) if any(map(is_number, row)) and not _is_header(row)), None)
    if first is None:
        raise UsageError(f"{path.name} holds no numbers. Give a table of counts, with a column for each animal.")
    while first and any(rows[first - 1]) and _has_no_count(rows[first - 1]):
        first -= 1
    header = next(
        (n for n in reversed(range(first)) if sum(map(bool, rows[n])) >= len(rows[first]) - rows[first].count("")), None
    )
    if header is None:
        # With the space, a row that counts 1, 2, 3 is not taken for the header again.
        rows = [[f"{n + 1} " for n in range(len(rows[first]))], *rows[first:]]
        header = 0
    sheet = sheet_from(path.name, rows, header, delimiter)
    if sheet.table.empty:
        raise UsageError(f"{path.name} has a header but no rows. Export it again.")
    start = None
    elapsed = next(([c] for c in sheet.table if c in _ELAPSED_S), [])
    clock = [c for c in _CLOCK if c in sheet.table]
    if elapsed:
        time_s = sheet.filled(elapsed[0]) * _ELAPSED_S[elapsed[0]]
    elif clock and not is_number(sheet.table[clock[0]].iloc[0]):
        moments = _moments(
            path, sheet.table[clock[:2] if clock[0] == "date" else clock[:1]].agg(" ".join, axis=1).tolist()
        )
        time_s = np.array([(moment - moments[0]).total_seconds() for moment in moments])
        start = moments[0]
        _warn_of_summer_time(path, moments, time_s)
    elif interval_s:
        # In a single column, an empty line is a missing count and not spacing.
        places = sheet.table.index if sheet.table.shape[1] == 1 else range(len(sheet.table))
        time_s = np.array(places, float) * interval_s
    elif clock:
        raise UsageError(
            f"The {clock[0]} in {path.name} is a plain number. Format it as a date, or give its unit as in time_s."
        )
    else:
        raise UsageError(
            f"{path.name} has no column time_s, or date and time. Give the length of a row with --frame-interval-s."
        )
    names = {tidy_name(name): name.strip() for name in rows[header]}
    others = [column for column in sheet.table if column not in elapsed + clock]
    remarks = [c for c in others if sheet.table[c].str.contains(r"[^\W\d]").any() and not sheet.has_numbers(c)]
    for column in remarks:
        _warn(f"{path.name}: the column {names[column]} holds no numbers, and is left out.")
    counts = pd.DataFrame({names[column]: sheet.numbers(column) for column in others if column not in remarks})
    if len(back := np.flatnonzero(np.diff(time_s) <= 0)):
        raise UsageError(
            f"{path.name}, line {sheet.table.index[back[0] + 1]}: times must rise from row to row. Sort the rows. "
            "A clock that goes back needs its offset from UTC."
        )
    return _on_grid(path, counts, time_s - time_s[0], start)


def _warn_of_summer_time(path: Path, moments: list[datetime], time_s: Values) -> None:
    """Clocks are put forward in the small hours. The lights' timer may have stayed as it was."""
    steps_s = np.diff(time_s)
    for row in np.flatnonzero(steps_s == np.median(steps_s) + 3600) if len(steps_s) else ():
        if moments[row].tzinfo is None and moments[row + 1].hour <= LATEST_CHANGE_H:
            _warn(
                f"{path.name}: one hour is missing before {moments[row + 1]}. If the clock was put forward, all later "
                "rows are an hour late. Then give the times their offset from UTC, or replace them with time_s."
            )


def _has_no_count(row: list[str]) -> bool:
    """A row of data in which every count is missing. It may have its clock time."""
    return all(is_missing(cell) or re.fullmatch(r"\d[\d\s:./TZ+-]+", cell) for cell in row) and any(
        map(is_missing, row)
    )


def _is_header(row: list[str]) -> bool:
    return any(tidy_name(cell) in (*_ELAPSED_S, *_CLOCK) for cell in row)


def _on_grid(path: Path, counts: pd.DataFrame, time_s: Values, start: datetime | None) -> Activity:
    """Rows that are not there become missing bins."""
    if len(time_s) < 2 or not (np.diff(time_s) > 0).all():
        raise UsageError(f"{path.name} needs several rows, whose times must rise. Sort them.")
    bin_s = float(np.round(np.median(np.diff(time_s)))) or float(np.median(np.diff(time_s)))
    places = np.rint(time_s / bin_s).astype(int)
    if not np.diff(places).all() or places[-1] > 10_000_000 or counts.empty:
        raise UsageError(f"{path.name} needs columns of counts, in rows that last equally long. Check its times.")
    steps = np.diff(places)
    for first, stop in runs_of((steps[1:] > 1) & (steps[1:] == steps[:-1])):
        if stop - first >= _FEWEST_LONGER_ROWS:
            raise UsageError(
                f"In {path.name}, rows last {steps[first] * bin_s:g} s from {time_s[first] / 3600:.1f} h on, and "
                f"{bin_s:g} s elsewhere. Sum the shorter rows, or put missing ones back with empty cells."
            )
    return Activity(path.stem, counts.set_axis(places).reindex(range(places[-1] + 1)), bin_s, start)
