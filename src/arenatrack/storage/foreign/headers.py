"""Which columns of a table hold positions and times, as each tool names them, and in which units."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from arenatrack.model.errors import UsageError
from arenatrack.model.track import NOSE, TAIL
from arenatrack.model.units import CM_PER, FRAMES, PIXELS, SECONDS_PER
from arenatrack.storage.foreign.tracks import Wishes
from arenatrack.tabular.sheets import Rows, is_number, tidy_name

ROLES = ("x", "y", "time", "frame", "animal", "track")
_MIDDLE = "(?:cent(?:re|er)|centroid)"
# A header without its unit. {} is x or y.
_POSITION = "(?:position|posn?)"
_ONE_ANIMAL = rf"(?:{_MIDDLE}_)?(?:{_POSITION}_)?{{}}(?:_{_MIDDLE})?"
# A bare X of TRex is the head. These are its body's centre, the best first.
_TREX = "{}_wcentroid", "{}_centroid", "{}_pcentroid"
# A pair of columns for each animal: Bonsai, AnimalTA, and idtracker.ai.
_MANY_ANIMALS = r"(\w+)_centroid_{}", r"{}_(arena_?\d+_\w+)", r"{}_?(\d+)"
_OTHERS = {
    "time": (r"(trial_|recording_)?t(ime)?|seconds|position_t", r"(\w+_)?time_?stamp"),
    "frame": (r"frames?(_(idx|index|number|no))?",),
    "animal": (r"track_id", r"(animal|individual|ind|subject)(_?(id|no|number))?|id|identity"),
    "track": (r"track|recording",),
    "arena": (r"arena",),
}
_ENDS = {NOSE: "nose|snout|head", TAIL: "tail(?:_?base)?"}
# TrackMate has so many more lines of header, of which the last has the units. Blank ones may be between.
_MOST_FURTHER_LINES = 3
_KNOWN_UNITS = {*CM_PER, *SECONDS_PER, *PIXELS, *FRAMES}


class Column(NamedTuple):
    """`name` is tidied and without the `unit`, which is empty if the file gives none."""

    place: int
    header: str
    name: str
    unit: str


@dataclass(frozen=True)
class Header:
    """`positions` has each animal's x and y. If that is one pair, a column of `others` may tell the animals apart."""

    line: int
    further_lines: int
    positions: dict[str, tuple[Column, Column]]
    others: dict[str, Column]
    body_points: dict[str, tuple[Column, Column]]
    # The headers of x in the pairs that may be further animals.
    unused: list[str]


def find_header(name: str, rows: Rows, wishes: Wishes) -> Header | None:
    for line, row in enumerate(rows[:200]):
        columns = [_column(place, cell) for place, cell in enumerate(row)]
        if positions := _positions(name, columns, wishes):
            further = _further_lines(
                rows[line + 1 : line + 1 + 2 * _MOST_FURTHER_LINES], next(iter(positions.values()))[0].place
            )
            if further:
                units = [*map(tidy_name, rows[line + further]), *[""] * len(row)]
                columns = [column._replace(unit=units[column.place] or column.unit) for column in columns]
            positions = _positions(name, columns, wishes)
            unused = [] if "x" in wishes.columns or wishes.body_part else _unused(columns, positions)
            return Header(
                line, further, positions, _others(name, columns, wishes), _body_points(columns, positions), unused
            )
    return None


def _column(place: int, header: str) -> Column:
    if bracketed := re.fullmatch(r"(.+?)\s*[(\[](.+)[)\]]", header):
        return Column(place, header, tidy_name(bracketed[1]), tidy_name(bracketed[2]))
    name, _, last = tidy_name(header).rpartition("_")
    if name and last in _KNOWN_UNITS:
        return Column(place, header, name, last)
    return Column(place, header, tidy_name(header), "")


def _further_lines(below: Rows, x_place: int) -> int:
    """How far below the header the line of units is, or 0."""
    cells = [row[x_place] if x_place < len(row) else "" for row in below]
    for count, cell in enumerate(cells, 1):
        if is_number(cell):
            break
        if tidy_name(cell) in _KNOWN_UNITS or re.fullmatch(r"\(.+\)", cell):
            return count
    return 0


def _matching(columns: list[Column], pattern: str) -> list[Column]:
    return [column for column in columns if re.fullmatch(pattern, column.name)]


def _named(columns: list[Column], header: str) -> Column | None:
    return next((column for column in columns if tidy_name(header) in (tidy_name(column.header), column.name)), None)


def _positions(name: str, columns: list[Column], wishes: Wishes) -> dict[str, tuple[Column, Column]]:
    if "x" in wishes.columns:
        x, y = (_named(columns, wishes.columns[axis]) for axis in "xy")
        return {"1": (x, y)} if x and y else {}
    if wishes.body_part and not re.fullmatch(_MIDDLE, part := tidy_name(wishes.body_part)):
        own = _pair(columns, _of_part(re.escape(part)))
        if not own and _pair(columns, _ONE_ANIMAL):
            parts = [column.name[2:] for column in _matching(columns, r"x_\w+")] or ["centre"]
            raise UsageError(f"{name} has no body part {wishes.body_part}. Choose from: {', '.join(parts)}.")
        return own
    for pattern in (*_TREX, _ONE_ANIMAL):
        if own := _pair(columns, pattern):
            return own
    for pattern in _MANY_ANIMALS:
        xs, ys = (
            {found[1]: column for column in columns if (found := re.fullmatch(pattern.format(axis), column.name))}
            for axis in "xy"
        )
        if xs and xs.keys() == ys.keys():
            return {animal if len(xs) > 1 else "1": (x, ys[animal]) for animal, x in xs.items()}
    return {}


def _unused(columns: list[Column], positions: dict[str, tuple[Column, Column]]) -> list[str]:
    names = {column.name for column in columns}
    used = [x for x, _ in positions.values()]
    of_the_same_body = "|".join([_of_part("|".join(_ENDS.values())), *_TREX, _ONE_ANIMAL]).replace("{}", "{0}")
    unused = []
    for column in columns:
        y_name, is_x = re.subn(r"(?<![a-z])x(?![a-z])", "y", column.name)
        is_twin = any((column.name, column.unit) == (x.name, x.unit) for x in used)
        is_other = is_twin or not re.fullmatch(of_the_same_body.format("x"), column.name)
        if is_x and y_name in names and is_other and column not in used:
            unused.append(column.header)
    return unused


def _of_part(pattern: str) -> str:
    return rf"{{0}}_(?:{pattern})|(?:{pattern})(?:_{_POSITION})?_{{0}}"


def _body_points(
    columns: list[Column], positions: dict[str, tuple[Column, Column]]
) -> dict[str, tuple[Column, Column]]:
    """Nose and tail, if the table is of one pair of columns and has them in the same unit."""
    if len(positions) > 1:
        return {}
    alike = [column for column in columns if column.unit == next(iter(positions.values()))[0].unit]
    pairs = {name: _pair(alike, _of_part(pattern)) for name, pattern in _ENDS.items()}
    return {name: pair["1"] for name, pair in pairs.items() if pair}


def _pair(columns: list[Column], pattern: str) -> dict[str, tuple[Column, Column]]:
    """In centimetres, if the file has those and pixels."""
    xs, ys = (sorted(_matching(columns, pattern.format(axis)), key=lambda one: one.unit != "cm") for axis in "xy")
    return {"1": (xs[0], ys[0])} if xs and ys else {}


def _others(name: str, columns: list[Column], wishes: Wishes) -> dict[str, Column]:
    found = {}
    for role, patterns in _OTHERS.items():
        if role in wishes.columns:
            if not (column := _named(columns, wishes.columns[role])):
                headers = ", ".join(column.header for column in columns)
                raise UsageError(f"{name} has no column {wishes.columns[role]}. Choose from: {headers}.")
            found[role] = column
        elif matches := [column for pattern in patterns for column in _matching(columns, pattern)]:
            found[role] = matches[0]
    if "arena" in found and "track" in found and not wishes.columns.keys() & {"animal", "track"}:
        found.setdefault("animal", found["track"])  # ToxTrac numbers the tracks in each arena
    if "track" in found and found["track"] == found.get("animal"):
        del found["track"]
    if rate := _named(columns, "fps"):  # ezTrack
        found["rate"] = rate
    return found
