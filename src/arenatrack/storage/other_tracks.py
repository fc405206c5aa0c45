"""Tracks from other tools. The kind of file is told by its content."""

import re
from collections.abc import Mapping
from pathlib import Path

from arenatrack.model.errors import RecordingError, UsageError
from arenatrack.storage.foreign import hdf5
from arenatrack.storage.foreign.animals import as_animals
from arenatrack.storage.foreign.headers import ROLES
from arenatrack.storage.foreign.poses import read_deeplabcut
from arenatrack.storage.foreign.sleap import read_sleap_table
from arenatrack.storage.foreign.tables import read_table
from arenatrack.storage.foreign.tracks import ForeignTracks, Wishes
from arenatrack.tabular.sheets import Rows, is_number, read_rows, read_workbook

_MOST_SHOWN = 40


def read_other_tracks(
    path: Path,
    interval_s: float | None,
    body_part: str | None,
    columns: Mapping[str, str] | None = None,
    animal: str | None = None,
) -> list[ForeignTracks]:
    """A column `track`, or several sheets, hold several recordings."""
    wishes = Wishes(interval_s, body_part, columns or {}, animal)
    if wishes.columns.keys() - set(ROLES) or ("x" in wishes.columns) != ("y" in wishes.columns):
        raise UsageError(f"--columns names {', '.join(ROLES)}, and x with y. Write it as x=East,y=North,time=Clock.")
    try:
        return [as_animals(tracks, animal) for tracks in _read(path, wishes)]
    except UsageError as error:
        raise RecordingError(str(error)) from error


def _read(path: Path, wishes: Wishes) -> list[ForeignTracks]:
    name = re.sub(r"(\.(\w{3,4}|h5))?(\.gz)?$", "", path.name, flags=re.I)
    if path.suffix.lower() in hdf5.SUFFIXES:
        return [hdf5.read_hdf5(path, name, wishes)]
    books = [(rows, "") for rows in read_workbook(path)] if path.suffix.lower() == ".xlsx" else [read_rows(path)]
    found = []
    for number, (rows, delimiter) in enumerate(books, 1):
        own_name = f"{name}_{number}" if len(books) > 1 else name
        poses = read_deeplabcut(own_name, rows, delimiter, wishes)
        poses = poses or read_sleap_table(path, own_name, rows, delimiter, wishes)
        found += [poses] if poses else read_table(own_name, rows, delimiter, wishes)
    if not found:
        raise RecordingError(
            f"{path.name} has no track: no header names an x and a y. Its columns are: {_headers(books[0][0])}. "
            "Say which are which, as in --columns x=East,y=North,time=Clock."
        )
    return found


def _headers(rows: Rows) -> str:
    """The line with the most words among the first."""
    words = max(([cell for cell in row if cell and not is_number(cell)] for row in rows[:200]), key=len, default=[])
    return ", ".join(words[:_MOST_SHOWN]) + (", ..." if len(words) > _MOST_SHOWN else "") or "not named"
