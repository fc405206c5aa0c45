"""Users' tables, however Excel or Notepad saved them: the one reader for CSV, text and xlsx."""

import csv
import io
import re
import unicodedata
import zipfile
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from arenatrack.model.arrays import Values
from arenatrack.model.errors import UsageError
from arenatrack.tabular.tables import from_text
from arenatrack.tabular.text import read_bytes, read_text

Rows = list[list[str]]
_MISSING = ["", "-", "na", "n/a", "#n/a", "nan", "null", "none"]


@dataclass(frozen=True)
class Sheet:
    """`table` holds text, under tidied column names, indexed by line number in the file."""

    name: str
    table: pd.DataFrame
    # With commas between the cells, a comma inside a number may group thousands.
    comma_separated: bool = False

    def numbers(self, column: str) -> Values:
        """The column as floats, NaN where empty. A decimal comma is understood."""
        cells = self.table[column]
        with suppress(ValueError):  # most columns are plain, and this is many times quicker
            if np.isfinite(plain := cells.to_numpy().astype(float)).all() and (
                self.comma_separated or not self._has_decimal_commas()
            ):
                return np.asarray(plain)
        text = cells.str.replace("\u2212", "-").str.replace(r"[\s\u00a0\u202f]", "", regex=True)
        has_comma = text.str.contains(",", regex=False)
        might_group = text.str.fullmatch(r"-?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
        has_point = text.str.contains(".", regex=False).any()
        if has_comma.any() and not has_point and not (self.comma_separated and might_group[has_comma].all()):
            text = text.str.replace(",", ".")
        values = pd.to_numeric(text, errors="coerce").to_numpy(float)
        bad = ~np.isfinite(values) & ~text.str.lower().isin(_MISSING).to_numpy()
        if has_point and not self.comma_separated and self._has_decimal_commas():
            bad |= text.str.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}").to_numpy(bool)
        if bad.any():
            raise UsageError(
                f"{self.name}, line {cells.index[bad][0]}: {cells[bad].iloc[0]!r} in the column {column} is not a "
                "plain number. Write it as 1234.5, with no unit and no mark between thousands."
            )
        return np.asarray(values)

    def labels(self, column: str) -> Values:
        """The column as names, with one spelling for those that are alike."""
        return np.asarray(tidy_levels(self.table[column]).to_numpy(object))

    def has_numbers(self, column: str) -> bool:
        return any(map(is_number, self.table[column]))

    def filled(self, column: str) -> Values:
        """The numbers of a column in which no cell may be empty."""
        values = self.numbers(column)
        if np.isnan(values).any():
            line = self.table.index[np.isnan(values)][0]
            raise UsageError(f"{self.name}, line {line} has no {column}. Fill it in, or delete the line.")
        return values

    def _has_decimal_commas(self) -> bool:
        return any(cells.str.fullmatch(r"-?\d+,\d+").any() for _, cells in self.table.head(1000).items())


def is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+\u2212]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?", cell))


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def tidy_name(header: str) -> str:
    """`Time (s)` and `time_s` are the same column."""
    return re.sub(r"\W+", "_", header.casefold()).strip("_")


def name_key(name: str) -> str:
    """Names that look alike are alike: a no-break space is a space, and what is invisible is left out."""
    visible = "".join(letter for letter in name if unicodedata.category(letter) != "Cf")
    return " ".join(unicodedata.normalize("NFC", visible).split()).casefold()


def tidy_levels(cells: pd.Series) -> pd.Series:
    """Control and control are one group, and day 1.0 is day 1. The first spelling stands for all."""
    spellings: dict[str, str] = {}
    tidied = {}
    for cell in cells.astype(str).unique():
        plain = " ".join(re.sub(r"^(\d+)[.,]0+$", r"\1", cell).split())
        tidied[cell] = spellings.setdefault(name_key(plain), plain)
    return cells.astype(str).map(tidied)


def read_rows(path: Path, most_lines: int | None = None) -> tuple[Rows, str]:
    """Every line's cells, trimmed, and the mark between them (empty for a workbook)."""
    if path.suffix.lower() == ".xls":
        raise UsageError(f"{path.name} is in Excel's old format. Save it as .xlsx or CSV.")
    if path.suffix.lower() in (".xlsx", ".xlsm"):
        return read_workbook(path)[0], ""
    text = read_text(path)
    if declared := re.match(r'"?sep=(.)"?\n', text):
        delimiter = declared[1]
        text = text[declared.end() - 1 :]
    else:
        delimiter = _delimiter(text)
    try:
        lines = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        return [[cell.strip() for cell in line] for line in islice(lines, most_lines)], delimiter
    except csv.Error as error:
        raise UsageError(f"{path.name} is not a table that can be read ({error}). Save it as CSV.") from error


def _delimiter(text: str) -> str:
    """The mark that splits most lines alike. A comma loses a tie, as it may be a decimal comma."""
    lines = [re.sub(r'"[^"]*"', "", line) for line in text[:200_000].split("\n")[:300] if line.strip()]
    scores = {}
    for mark in "\t;|,":
        counts = [line.count(mark) for line in lines if mark in line]
        scores[mark] = int(np.bincount(counts).max()) if counts else 0
    return max(scores, key=lambda mark: scores[mark]) if any(scores.values()) else ","


def read_workbook(path: Path) -> list[Rows]:
    """The cells of each sheet that holds any."""
    import openpyxl

    try:
        book = openpyxl.load_workbook(io.BytesIO(read_bytes(path)), read_only=True, data_only=True)
    except (zipfile.BadZipFile, KeyError) as error:
        raise UsageError(f"{path.name} is not an Excel workbook that can be read. Save it again.") from error
    sheets = []
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs state a wrong size
        sheets.append([["" if v is None else str(v).strip() for v in row] for row in sheet.iter_rows(values_only=True)])
    return [rows for rows in sheets if any(map(any, rows))] or [[]]


def read_sheet(path: Path, required: Sequence[str], most_lines: int | None = None) -> Sheet:
    """The table under the first line that names all `required` columns."""
    rows, delimiter = read_rows(path, most_lines)
    for number, row in enumerate(rows[:100]):
        if set(required) <= set(map(tidy_name, row)):
            return sheet_from(path.name, rows, number, delimiter)
    raise UsageError(f"{path.name} has no header line with the columns {', '.join(required)}. Add one.")


def sheet_from(name: str, rows: Rows, header_line: int, delimiter: str, skip: int = 0) -> Sheet:
    """The rows under `header_line` (from 0), less `skip` lines, blank lines, a last of totals, and unnamed columns."""
    names = [tidy_name(cell) for cell in rows[header_line]]
    if twice := next((n for n in names if n and names.count(n) > 1), None):
        raise UsageError(f"{name} has two columns called {twice}. Rename or delete one.")
    first = header_line + 1 + skip
    body = {line: row for line, row in enumerate(rows[first:], first + 1) if any(row) and row != rows[header_line]}
    if body and next(filter(None, body[max(body)])).casefold() in ("total", "totals"):  # a spreadsheet's sums
        del body[max(body)]
    for line, row in body.items():
        if any(row[len(names) :]):
            raise UsageError(f"{name}, line {line} has more cells than the header. Put text with commas in quotes.")
    columns = {}
    for place, column in enumerate(names):
        if column:
            cells = (row[place] if place < len(row) else "" for row in body.values())
            columns[column] = [from_text(cell) if cell[:1] == "'" else cell for cell in cells]
    table = pd.DataFrame(columns, index=list(body), dtype=object)
    return Sheet(name, table, delimiter == ",")
