"""Writing tables so that spreadsheets show them as they are, and reading our own back."""

import codecs
import re
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from arenatrack.model.arrays import Image, Values

# A spreadsheet runs a cell that starts like this as a formula. A leading apostrophe keeps it text.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
# These stay text even when they look like numbers, so that animal 007 is not 7.
TEXT_COLUMNS = ("recording", "animal", "partner", "warnings", "label")
_ROWS_AT_ONCE = 50_000
# Under the first, four decimals leave fewer than three digits. Under the second, a value is the arithmetic's own error.
_SMALL, _ROUNDING = 0.01, 1e-12
_SHORT_ROWS = 1000


def as_text(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def from_text(value: object) -> object:
    return value[1:] if isinstance(value, str) and value.startswith("'") and _FORMULA.match(value) else value


def write_csv(path: Path, table: pd.DataFrame) -> None:
    """Four decimals, or more where they would lose a measure. Missing values empty, true and false in lower case.

    Cells are laid out as bytes by numpy, a column at a time. pandas takes ten times as long over a track.
    """
    header = b",".join(_quoted(name) for name in table.columns) + b"\n"
    columns = [column for _, column in table.items()]
    words = {place: _words(column) for place, column in enumerate(columns) if not _is_plain_number(column)}
    # Excel needs a byte-order mark to read accents, and some other readers trip on one.
    is_ascii = header.isascii() and all(cells.max(initial=0) < 128 for _, cells in words.values())
    with path.open("wb") as file:
        file.write(header if is_ascii else codecs.BOM_UTF8 + header)
        for start in range(0, len(table), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            blocks = []
            for place, column in enumerate(columns):
                if place in words:
                    numbers, values = words[place]
                    cells = values[numbers[rows]]
                else:
                    cells = _digits(column.array[rows])
                blocks += [cells, np.full((len(cells), 1), ord(","), np.uint8)]
            blocks[-1][:] = ord("\n")
            file.write(np.hstack(blocks).tobytes().translate(None, b"\0"))


def _is_plain_number(column: pd.Series) -> bool:
    """Four decimals would turn a small P or a huge number into something else."""
    if not pd.api.types.is_numeric_dtype(column) or pd.api.types.is_bool_dtype(column):
        return False
    sizes = np.abs(column.to_numpy(float, na_value=np.nan))
    is_small = (sizes > _ROUNDING) & (sizes < _SMALL)
    # In a long column of ordinary values, the few small ones are as exact as they need to be.
    loses_digits = is_small.any() and (len(sizes) <= _SHORT_ROWS or not (sizes >= _SMALL).any())
    return not (_is_p(column) or (sizes >= 1e14).any() or loses_digits)


def _is_p(column: pd.Series) -> bool:
    return bool(re.search(r"(^|_)p(_holm)?$", str(column.name)))


def _with_digits(value: float) -> float:
    """Four decimals, or four significant digits if those are more."""
    return float(f"{value:.4g}") if _ROUNDING < abs(value) < 0.1 else round(value, 4) + 0.0


def _quoted(value: object) -> bytes:
    text = str(value).lower() if isinstance(value, bool | np.bool_) else str(as_text(value))
    return ('"' + text.replace('"', '""') + '"' if re.search(r'[",\r\n]', text) else text).encode(errors="replace")


def _words(column: pd.Series) -> tuple[Values, Image]:
    """Each row's number in a list of the column's values, and that list as rows of bytes padded with zeros."""
    codes, values = pd.factorize(column)
    if pd.api.types.is_float_dtype(column) and not _is_p(column):
        values = [_with_digits(float(value)) for value in values]
    cells = np.array([*map(_quoted, values), b""])
    return codes, cells.view(np.uint8).reshape(len(cells), -1)


def _digits(column: pd.api.extensions.ExtensionArray) -> Image:
    values = column.to_numpy(float, na_value=np.nan)
    rest, fraction = np.divmod(np.rint(np.abs(np.nan_to_num(values)) * 10_000).astype(np.int64), 10_000)
    signs = np.where((values < 0) & (rest + fraction > 0), ord("-"), 0).astype(np.uint8)
    places = [(rest % 10 + 48).astype(np.uint8)]
    while (rest := rest // 10).any():
        places.insert(0, np.where(rest > 0, rest % 10 + 48, 0).astype(np.uint8))
    cells = np.column_stack(
        [signs, *places, *([] if pd.api.types.is_integer_dtype(column) else [_fractions()[fraction]])]
    )
    cells[np.isnan(values)] = 0
    return cells


@cache
def _fractions() -> Image:
    return (
        np.array([f".{n:04}".rstrip("0").ljust(2, "0").encode() for n in range(10_000)]).view(np.uint8).reshape(-1, 5)
    )


def read_csv(path: Path) -> pd.DataFrame:
    """A table that `write_csv` wrote."""
    table = pd.read_csv(
        path,
        dtype=dict.fromkeys(TEXT_COLUMNS, str),
        keep_default_na=False,
        na_values=[""],
        encoding="utf-8-sig",
    )
    for name, kind in table.dtypes.items():
        if not pd.api.types.is_numeric_dtype(kind):
            table[name] = table[name].map({value: from_text(value) for value in table[name].dropna().unique()})
        elif name.endswith("_frame"):
            table[name] = table[name].astype("Int64")
    return table.rename(columns=from_text)
