"""Tracks from other tools: EthoVision, ANY-maze, DeepLabCut, and plain tables of time, x and y."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np

from arenatrack.model.arrays import Points, Values
from arenatrack.model.errors import RecordingError, UsageError
from arenatrack.tabular.sheets import Rows, Sheet, read_rows, read_workbook, sheet_from, tidy_name

# DeepLabCut's own default for showing a point.
_LEAST_LIKELIHOOD = 0.6
_CM_PER = {"cm": 1.0, "mm": 0.1, "m": 100.0}
_TIME = r"(trial_|recording_)?t(ime)?(_(s|sec|seconds|ms|min))?"
_POSITION = r"(cent(re|er)_)?(position_|pos_)?{}(_cent(re|er))?(_(px|pixels|cm|mm|m))?"


@dataclass(frozen=True)
class ForeignTracks:
    """One recording's paths by animal, in the file's own coordinates; in centimetres if it has real units."""

    name: str
    time_s: Values
    paths: dict[str, Points]
    unit: Literal["cm", "px"]
    y_is_up: bool = False
    warnings: list[str] = field(default_factory=list)


def read_other_tracks(path: Path, interval_s: float | None, body_part: str | None) -> list[ForeignTracks]:
    """The kind of file is told by its content. A column `track`, or several sheets, hold several recordings."""
    name = re.sub(r"(\.\w{3,4})?(\.gz)?$", "", path.name, flags=re.I)
    try:
        books = [(rows, "") for rows in read_workbook(path)] if path.suffix.lower() == ".xlsx" else [read_rows(path)]
        found = []
        for number, (rows, delimiter) in enumerate(books, 1):
            own_name = f"{name}_{number}" if len(books) > 1 else name
            if coords := next((n for n, row in enumerate(rows[:8]) if row[:1] and row[0].lower() == "coords"), None):
                found.append(_read_deeplabcut(own_name, rows, coords, delimiter, interval_s, body_part))
            else:
                found += _read_table(own_name, rows, delimiter, interval_s)
    except UsageError as error:
        raise RecordingError(str(error)) from error
    if not found:
        raise RecordingError(f"{path.name} has no track: no header names an x and a y. Export the raw positions.")
    return found


def _column(names: list[str], pattern: str) -> str | None:
    return next((name for name in names if re.fullmatch(pattern, name)), None)


def _read_table(name: str, rows: Rows, delimiter: str, interval_s: float | None) -> list[ForeignTracks]:
    for header, row in enumerate(rows[:200]):  # noqa: B007 - the line that is found is used below
        names = [tidy_name(cell) for cell in row]
        if (x := _column(names, _POSITION.format("x"))) and (y := _column(names, _POSITION.format("y"))):
            break
    else:
        return []
    if "x_cm" in names and "y_cm" in names:
        x, y = "x_cm", "y_cm"
    time, track, animal = (
        _column(names, pattern) for pattern in (_TIME, "track|recording", "animal|id|individual|subject")
    )
    # EthoVision, and some others, put the units in a line of their own.
    below = [tidy_name(cell) for cell in rows[header + 1]] if header + 1 < len(rows) else []
    units = (
        dict(zip(names, below, strict=False)) if below[names.index(x) :][:1] in ([u] for u in (*_CM_PER, "px")) else {}
    )
    wanted = {x, y, time, track, animal, "frame"}
    rows = [*rows[:header], [n if n in wanted else "" for n in names], *rows[header + 1 :]]
    sheet = sheet_from(name, rows, header, delimiter, skip=bool(units))
    unit = units.get(x) or x.rpartition("_")[2]
    xy = np.column_stack([sheet.numbers(x), sheet.numbers(y)]) * _CM_PER.get(unit, 1)
    xy[np.isnan(xy).any(axis=1)] = np.nan
    if interval_s:
        time_s = (sheet.numbers("frame") if "frame" in names else np.arange(len(xy))) * interval_s
    elif time:
        time_s = _seconds(sheet, time) * {"ms": 1e-3, "min": 60}.get(units.get(time) or time.rpartition("_")[2], 1)
    else:
        raise UsageError(f"{name} has no column of times. Give the time between rows with --frame-interval-s.")
    keys = [
        sheet.table[c].to_numpy() if c else np.full(len(xy), default, object)
        for c, default in ((track, name), (animal, "1"))
    ]
    found = []
    for key in dict.fromkeys(keys[0]):
        own = keys[0] == key
        times, paths = _on_one_clock(sheet, own, keys[1], time_s, xy)
        found.append(ForeignTracks(key, times, paths, "cm" if unit in _CM_PER else "px", y_is_up=x == "x_center"))
    return found


def _seconds(sheet: Sheet, column: str) -> Values:
    """Plain seconds, or ANY-maze's H:MM:SS.mmm."""
    cells = sheet.table[column]
    if not cells.str.fullmatch(r"(\d+:)?\d+:\d+([.,]\d*)?").all():
        return sheet.numbers(column)
    return np.array(
        [sum(float(part) * 60**n for n, part in enumerate(cell.replace(",", ".").split(":")[::-1])) for cell in cells]
    )


def _on_one_clock(
    sheet: Sheet, own: Values, animals: Values, time_s: Values, xy: Points
) -> tuple[Values, dict[str, Points]]:
    times, paths = np.unique(time_s[own]), {}
    for animal in dict.fromkeys(animals[own]):
        rows = np.flatnonzero(own & (animals == animal))
        if len(wrong := np.flatnonzero(~(np.diff(time_s[rows], prepend=-np.inf) > 0))):
            raise UsageError(
                f"{sheet.name}, line {sheet.table.index[rows[wrong[0]]]}: the time is missing or does not rise. "
                "Sort the rows, or tell several tracks apart by a column called track or animal."
            )
        paths[animal] = np.full((len(times), 2), np.nan)
        paths[animal][np.searchsorted(times, time_s[rows])] = xy[rows]
    return times - times[0], paths


def _read_deeplabcut(
    name: str, rows: Rows, coords: int, delimiter: str, interval_s: float | None, body_part: str | None
) -> ForeignTracks:
    if not interval_s:
        raise UsageError(
            f"{name} is DeepLabCut's, which holds no times. Give the time between frames with --frame-interval-s."
        )
    levels = {row[0].lower(): row for row in rows[:coords] if row}
    parts, animals = levels.get("bodyparts", []), levels.get("individuals") or ["1"] * len(rows[coords])
    if min(len(parts), len(animals)) < len(rows[coords]) or "x" not in rows[coords] or rows[coords][-1] == "x":
        raise UsageError(f"The header of {name} is incomplete. Export the file from DeepLabCut again.")
    sheet = sheet_from(
        name, [*rows[:coords], [str(n) for n in range(len(rows[coords]))], *rows[coords + 1 :]], coords, delimiter
    )
    points: dict[str, dict[str, Points]] = {}
    for column in [n for n, cell in enumerate(rows[coords]) if cell.lower() == "x"]:
        xy = np.column_stack([sheet.numbers(str(column)), sheet.numbers(str(column + 1))])
        if rows[coords][column + 2 : column + 3] == ["likelihood"]:
            xy[sheet.numbers(str(column + 2)) < _LEAST_LIKELIHOOD] = np.nan
        points.setdefault(animals[column], {})[parts[column]] = xy
    paths, warnings = {}, []
    for animal, own in points.items():
        part = body_part or next((p for p in own if re.search("cent|body|mid|thorax", p, re.I)), None)
        if part is None:
            part = min(own, key=lambda p: np.isnan(own[p]).sum())
            warnings += [f"The body part {part} stands for the animal. Choose another with --body-part."] * (
                len(own) > 1
            )
        if part not in own:
            raise UsageError(f"{name} has no body part {part}. Choose from: {', '.join(own)}.")
        paths[animal] = own[part]
    return ForeignTracks(
        name, np.arange(len(sheet.table)) * interval_s, paths, "px", warnings=list(dict.fromkeys(warnings))
    )
