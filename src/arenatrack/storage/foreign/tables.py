"""Tables of positions, as EthoVision, ANY-maze, TRex, TrackMate and others write them, or your own."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from arenatrack.model.arrays import Points, Values
from arenatrack.model.doubt import NOTICEABLE_SHARE
from arenatrack.model.errors import UsageError
from arenatrack.model.track import usual_interval_s
from arenatrack.model.units import CM_PER, FRAMES, PIXELS, SECONDS_PER
from arenatrack.storage.foreign.headers import Column, Header, find_header
from arenatrack.storage.foreign.tracks import ForeignTracks, Samples, Wishes, on_one_clock
from arenatrack.tabular.sheets import Rows, Sheet, is_number, sheet_from, tidy_name

# No recording lasts three years, so a later time is a date: the seconds since 1970.
_DATE_S = 1e8
# Times without a unit that rise by more than this from row to row are more often ms than a time-lapse's seconds.
_LONGEST_BARE_STEP = 1


def read_table(name: str, rows: Rows, delimiter: str, wishes: Wishes) -> list[ForeignTracks]:
    if not (header := find_header(name, rows, wishes)):
        return []
    sheet = _sheet_of(name, rows, delimiter, header)
    if sheet.table.empty:
        raise UsageError(f"{name} has a header but no rows. Export it again.")
    first_x = next(iter(header.positions.values()))[0]
    others = header.others
    lines = sheet.table.index.to_numpy()
    time_s, notes = _times_s(sheet, others, wishes), list[str]()
    if time_s is None:
        frames, notes = _count_rows(rows, header, lines)
        time_s = _at_rate(frames, sheet, others, wishes)
    notes += _notes_on_times(sheet, others.get("time"), time_s, wishes)
    positions = _points(sheet, header.positions)
    points = _points(sheet, header.body_points)
    recordings = _names(sheet, others.get("track"), name)
    if len(set(recordings)) == 1 and recordings[0].isdigit():
        recordings = _names(sheet, None, name)
    animals = _names(sheet, others.get("animal"), "1")
    arenas = _names(sheet, others.get("arena"), "")
    is_numbered = "animal" in others and others["animal"].name in ("track", "track_id")
    if header.unused:
        notes.append(
            f"The positions under {', '.join(header.unused)} are not used. If they are of another animal, "
            "measure them with --columns."
        )
    order = np.arange(len(lines))
    if "animal" in others and others["animal"].name == "track_id":  # TrackMate lists spots in no order, and loose ones
        order = np.argsort(time_s, kind="stable")
        order = order[~np.isin(animals[order], ("", "None"))]
    if len(set(arenas)) > 1:
        animals = "arena" + arenas + "_" + animals

    found = []
    for recording in dict.fromkeys(recordings[order]):
        own = order[recordings[order] == recording]
        if len(positions) > 1:
            samples = {animal: Samples(time_s[own], xy[own], lines[own]) for animal, xy in positions.items()}
        else:
            (xy,) = positions.values()
            picked = {animal: own[animals[own] == animal] for animal in dict.fromkeys(animals[own])}
            samples = {
                animal: Samples(time_s[some], xy[some], lines[some], {part: at[some] for part, at in points.items()})
                for animal, some in picked.items()
            }
        is_ethovision = "x_center" in map(tidy_name, rows[header.line])
        # In each arena, the tracks that a tracker has numbered.
        fragments = [list(dict.fromkeys(animals[own[arenas[own] == one]])) for one in dict.fromkeys(arenas[own])]
        tracks = replace(
            on_one_clock(name, samples),
            name=recording,
            unit="cm" if first_x.unit in CM_PER else "px",
            y_is_up=is_ethovision,
            warnings=notes,
            fragments=fragments if is_numbered and len(positions) == 1 else (),
        )
        found.append(replace(tracks, time_s=tracks.time_s - tracks.time_s[0]) if time_s[own[0]] > _DATE_S else tracks)
    return found


def _count_rows(rows: Rows, header: Header, lines: Values) -> tuple[Values, list[str]]:
    """Each line's frame, for a table that does not number them, and a note if a row may be no frame."""
    empty = [
        line
        for line in range(header.line + header.further_lines + 2, lines[-1])
        if len(rows[line - 1]) > 1 and not any(rows[line - 1])
    ]
    frames = np.arange(len(lines)) + np.searchsorted(empty, lines)
    # Under the header may stand dashes for no units, and under the table a remark.
    unsure = [line for line in (lines[0], lines[-1]) if not any(map(_is_value, rows[line - 1]))] + empty
    if not unsure:
        return frames, []
    return frames, [
        f"Each row is taken for a frame, so line {min(unsure)}, which holds no position, is counted as a lost frame. "
        "Delete such lines if they are no frames."
    ]


def _is_value(cell: str) -> bool:
    return is_number(cell) or cell.lower() == "nan"


def _points(sheet: Sheet, pairs: dict[str, tuple[Column, Column]]) -> dict[str, Points]:
    return {name: np.column_stack([_lengths(sheet, column) for column in pair]) for name, pair in pairs.items()}


def _sheet_of(name: str, rows: Rows, delimiter: str, header: Header) -> Sheet:
    """Only the columns that are used, so that the others may repeat a name or hold anything."""
    used = {column.place for pair in [*header.positions.values(), *header.body_points.values()] for column in pair}
    used |= {column.place for column in header.others.values()}
    names = [cell if place in used else "" for place, cell in enumerate(rows[header.line])]
    body = [[] if row == rows[header.line] else row for row in rows[header.line + 1 :]]
    if "missing" in rows[header.line]:  # TRex's infinity, for an animal that it does not see
        body = [["" if cell == "inf" else cell for cell in row] for row in body]
    return sheet_from(name, [*rows[: header.line], names, *body], header.line, delimiter, header.further_lines)


def _names(sheet: Sheet, column: Column | None, default: str) -> Values:
    if column is None:
        return np.full(len(sheet.table), default, object)
    return sheet.labels(tidy_name(column.header))


def _numbers(sheet: Sheet, column: Column) -> Values:
    return sheet.numbers(tidy_name(column.header))


def _lengths(sheet: Sheet, column: Column) -> Values:
    if column.unit not in ("", *PIXELS, *CM_PER):
        raise _unknown_unit(sheet, column, "px, mm, cm or m")
    return _numbers(sheet, column) * CM_PER.get(column.unit, 1)


def _unknown_unit(sheet: Sheet, column: Column, known: str) -> UsageError:
    return UsageError(f"{sheet.name}: the unit {column.unit} of {column.header} is unknown. Convert it to {known}.")


def _times_s(sheet: Sheet, columns: dict[str, Column], wishes: Wishes) -> Values | None:
    """None if only their order tells the rows' times."""
    time, frame = columns.get("time"), columns.get("frame")
    if time and time.unit in FRAMES:
        time, frame = None, time
    if time and not wishes.interval_s:
        return _seconds(sheet, time)
    return _at_rate(_numbers(sheet, frame), sheet, columns, wishes) if frame else None


def _notes_on_times(sheet: Sheet, column: Column | None, time_s: Values, wishes: Wishes) -> list[str]:
    if not column or column.unit in FRAMES:
        return []
    if not wishes.interval_s:
        is_bare = not column.unit and sheet.has_numbers(tidy_name(column.header))
        if is_bare and (step := usual_interval_s(np.unique(time_s))) > _LONGEST_BARE_STEP:
            return [f"{column.header} has no unit, so its rows are taken as {step:g} s apart. For ms, call it time_ms."]
        return []
    with suppress(UsageError):  # the option is also the remedy for times that cannot be read
        own_s, given_s = (np.nanmax(times) - np.nanmin(times) for times in (_seconds(sheet, column), time_s))
        if abs(own_s - given_s) > NOTICEABLE_SHARE * own_s:
            return [
                f"With --frame-interval-s the file lasts {given_s:.1f} s, but by its own times {own_s:.1f} s. "
                "Leave the option out unless those are wrong."
            ]
    return []


def _at_rate(frames: Values, sheet: Sheet, columns: dict[str, Column], wishes: Wishes) -> Values:
    if "rate" in columns and not wishes.interval_s:
        return frames / _numbers(sheet, columns["rate"])
    return wishes.times_of(frames, sheet.name)


def _seconds(sheet: Sheet, column: Column) -> Values:
    """A number in some unit, ANY-maze's H:MM:SS.mmm, or Bonsai's date and time."""
    cells = sheet.table[tidy_name(column.header)]
    if cells.str.fullmatch(r"(\d+:)?\d+:\d+([.,]\d*)?").all():
        parts = (cell.replace(",", ".").split(":")[::-1] for cell in cells)
        return np.array([sum(float(part) * 60**power for power, part in enumerate(own)) for own in parts])
    if cells.str.match(r"\d{4}-\d\d-\d\d[T ]\d").all():
        moments = pd.to_datetime(cells, format="ISO8601", utc=True, errors="coerce")
        return np.asarray((moments - moments.iloc[0]).dt.total_seconds().to_numpy())
    if not column.unit and "stamp" in column.name:
        raise UsageError(
            f"{sheet.name} does not give the unit of {column.header}. Call it time_s or time_ms, "
            "or give --frame-interval-s."
        )
    if column.unit not in ("", *SECONDS_PER):
        raise _unknown_unit(sheet, column, "ms, s, min or h")
    return _numbers(sheet, column) * SECONDS_PER.get(column.unit, 1)
