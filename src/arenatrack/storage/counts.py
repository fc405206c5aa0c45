"""Tables of activity counts: a plain table, a TriKinetics DAM2 monitor file, or an Actiwatch AWD file."""

import re
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd

from arenatrack.model.arrays import Values
from arenatrack.model.errors import RecordingError, UsageError
from arenatrack.model.result import Activity
from arenatrack.tabular.moments import parse_moments
from arenatrack.tabular.sheets import Rows, is_number, read_rows, sheet_from, tidy_name
from arenatrack.tabular.text import read_text

_AWD_EPOCH_S = {"1": 15, "2": 30, "4": 60, "8": 120, "20": 300}
_ELAPSED_S = {
    "time_s": 1,
    "start_s": 1,
    "seconds": 1,
    "time_min": 60,
    "minutes": 60,
    "minute": 60,
    "time_h": 3600,
    "hours": 3600,
    "hour": 3600,
}
_CLOCK = ("date", "clock_time", "datetime", "date_time", "timestamp", "time")


def read_counts(path: Path, interval_s: float | None) -> Activity:
    """`interval_s` is the length of a row, for a table that has no times."""
    try:
        if path.suffix.lower() == ".awd":
            return _read_awd(path)
        rows, delimiter = read_rows(path)
        if (first := next(filter(any, rows), [])) and len(first) == 42 and re.fullmatch(r"\d+ \w+ \d+", first[1]):
            return _read_dam(path, [row for row in rows if any(row)])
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
    moments = [datetime.strptime(f"{row[1]} {row[2]}", "%d %b %y %H:%M:%S") for row in valid]
    counts = pd.DataFrame([row[10:42] for row in valid], columns=[str(n) for n in range(1, 33)]).astype(float)
    return _on_grid(path, counts, np.array([(m - moments[0]).total_seconds() for m in moments]), moments[0])


def _read_table(path: Path, rows: Rows, delimiter: str, interval_s: float | None) -> Activity:
    first = next((n for n, row in enumerate(rows) if any(map(is_number, row)) and not _is_header(row)), None)
    if first is None:
        raise ValueError("it holds no numbers")
    header = next(
        (n for n in reversed(range(first)) if sum(map(bool, rows[n])) >= len(rows[first]) - rows[first].count("")), None
    )
    if header is None:
        rows, header = [[str(n + 1) for n in range(len(rows[first]))], *rows[first:]], 0
    sheet, start = sheet_from(path.name, rows, header, delimiter), None
    elapsed, clock = (next(([c] for c in sheet.table if c in _ELAPSED_S), []), [c for c in _CLOCK if c in sheet.table])
    if elapsed:
        time_s = sheet.numbers(elapsed[0]) * _ELAPSED_S[elapsed[0]]
    elif clock and not is_number(sheet.table[clock[0]].iloc[0]):
        moments = parse_moments(
            sheet.table[clock[:2] if clock[0] == "date" else clock[:1]].agg(" ".join, axis=1).tolist()
        )
        time_s, start = np.array([(moment - moments[0]).total_seconds() for moment in moments]), moments[0]
    elif interval_s:
        # In a single column, an empty line is a missing count and not spacing.
        places = sheet.table.index if sheet.table.shape[1] == 1 else range(len(sheet.table))
        time_s = np.array(places, float) * interval_s
    else:
        raise ValueError(
            "it has no column time_s or date and time, so give the length of a row with --frame-interval-s"
        )
    names = {tidy_name(name): name for name in rows[header]}
    counts = pd.DataFrame({names[c]: sheet.numbers(c) for c in sheet.table if c not in elapsed + clock})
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
