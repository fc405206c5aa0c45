"""The study's sheet, for changing cell by cell. Lines and columns that the user has added elsewhere stay."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from arenatrack.storage.safe_writing import replacing_file
from arenatrack.studies.recorded import Recorded
from arenatrack.studies.sheet import ResultNames
from arenatrack.studies.template import make_template
from arenatrack.tabular.sheets import name_key, read_sheet
from arenatrack.tabular.tables import write_csv

Line = dict[str, str]


class EditableSheet:
    """Every row of `summary` has a line. A new one has what its name suggests, or else that name as the animal."""

    def __init__(self, path: Path, summary: pd.DataFrame, recorded: Mapping[str, Recorded]) -> None:
        self._path = path
        self._summary = summary
        self._recorded = recorded
        self._lines: list[Line] = read_sheet(path, ["recording"]).table.to_dict("records") if path.is_file() else []
        by_name: dict[str, list[Line]] = {}
        names = ResultNames({name: one.file for name, one in recorded.items()})
        for line in self._lines:
            if len(meant := names.meant_by(line["recording"])) == 1:
                by_name.setdefault(min(meant), []).append(line)
        has_several = summary["recording"].duplicated(keep=False)
        template = make_template(summary, recorded).to_dict("records") if len(summary) else []
        self._by_row: dict[tuple[str, str], Line] = {}
        for recording, track, is_one_of_several, guess in zip(
            summary["recording"], summary["animal"], has_several, template, strict=True
        ):
            lines = by_name.get(recording, [])
            if is_one_of_several:
                lines = [line for line in lines if name_key(line.get("track") or line["animal"]) == name_key(track)]
            if not lines:
                name = f"{recording} {track}" if is_one_of_several else recording
                lines = [{column: str(cell) for column, cell in guess.items()} | {"animal": guess["animal"] or name}]
                self._lines += lines
            if is_one_of_several:
                lines[0]["track"] = track
            self._by_row[recording, track] = lines[0]
        self._note_as_saved()

    def line(self, recording: str, track: str) -> Line:
        """Changes to it are saved by `save`."""
        return self._by_row[recording, track]

    def save(self) -> None:
        if self._path.is_file() and self._path.read_bytes() != self._saved_bytes:
            self._take_in_changes()
        table = pd.DataFrame(self._lines, dtype=object).fillna("")
        with replacing_file(self._path) as draft:
            write_csv(draft, table)
        self._note_as_saved()

    def _note_as_saved(self) -> None:
        self._saved_bytes = self._path.read_bytes() if self._path.is_file() else b""
        self._saved = {row: dict(line) for row, line in self._by_row.items()}

    def _take_in_changes(self) -> None:
        """The file was edited elsewhere. Only the cells that were changed here outrank it."""
        theirs = EditableSheet(self._path, self._summary, self._recorded)
        ours = {}
        for row, line in self._by_row.items():
            changed = {column: cell for column, cell in line.items() if cell != self._saved[row].get(column)}
            line.clear()
            line |= theirs._by_row[row] | changed
            ours[id(theirs._by_row[row])] = line
        self._lines = [ours.get(id(line), line) for line in theirs._lines]
