"""corrections.csv: the user's decisions. An analysis reads it and never writes it."""

from collections.abc import Sequence
from dataclasses import asdict, fields
from pathlib import Path

import pandas as pd
from pydantic import TypeAdapter, ValidationError

from arenatrack.model.errors import StorageError
from arenatrack.model.result import Correction
from arenatrack.storage.safe_writing import replacing_file
from arenatrack.tabular.sheets import read_sheet
from arenatrack.tabular.tables import write_csv

CORRECTIONS = "corrections.csv"


def read_corrections(folder: Path) -> list[Correction]:
    path = folder / CORRECTIONS
    if not path.is_file():
        return []
    sheet = read_sheet(path, required=["animal", "kind", "frame"])
    table = sheet.table.assign(
        **{c: sheet.numbers(c) for c in ("frame", "x_px", "y_px", "last_frame", "frame_count") if c in sheet.table}
    )
    corrections = []
    for line, row in zip(table.index, table.assign(kind=table["kind"].str.lower()).to_dict("records"), strict=True):
        try:
            given = {key: value for key, value in row.items() if pd.notna(value) and value != ""}
            corrections.append(TypeAdapter(Correction).validate_python(given))
        except ValidationError as error:
            problem = error.errors()[0]
            what = ": ".join([*map(str, problem["loc"]), problem["msg"].removeprefix("Value error, ")])
            raise StorageError(f"{path}, line {line}: {what}. Mend or delete the line.") from error
    return corrections


def write_corrections(folder: Path, corrections: Sequence[Correction]) -> None:
    with replacing_file(folder / CORRECTIONS) as draft:
        table = pd.DataFrame(map(asdict, corrections), columns=[f.name for f in fields(Correction)])
        write_csv(draft, table.astype({"last_frame": "Int64", "frame_count": "Int64"}))
