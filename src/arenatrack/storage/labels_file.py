"""labels.csv: the user's labels. Each is tied to two animals and a time, so it finds its encounter after a re-run."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields
from pathlib import Path

import numpy as np
import pandas as pd

from arenatrack.storage.safe_writing import replacing_file
from arenatrack.tabular.sheets import read_sheet
from arenatrack.tabular.tables import write_csv

LABELS = "labels.csv"


@dataclass(frozen=True)
class Label:
    animal: str
    partner: str
    start_s: float
    end_s: float
    label: str


def read_labels(folder: Path) -> list[Label]:
    """In the order in which they were given."""
    if not (folder / LABELS).is_file():
        return []
    sheet = read_sheet(folder / LABELS, [field.name for field in fields(Label)])
    text = sheet.table
    return list(
        map(
            Label,
            text["animal"],
            text["partner"],
            sheet.filled("start_s").tolist(),
            sheet.filled("end_s").tolist(),
            text["label"],
        )
    )


def write_labels(folder: Path, labels: Sequence[Label]) -> None:
    with replacing_file(folder / LABELS) as draft:
        write_csv(draft, pd.DataFrame(map(asdict, labels), columns=[field.name for field in fields(Label)]))


def match_labels(encounters: pd.DataFrame, labels: Sequence[Label]) -> tuple[dict[int, str], int]:
    """The label of each encounter's number, and how many labels fit none.

    A label goes to the pair's encounter that overlaps its time most. Of two for one encounter, the later counts.
    """
    matched, strays = {}, 0
    for label in labels:
        pair = encounters[(encounters["animal"] == label.animal) & (encounters["partner"] == label.partner)]
        overlaps = (np.minimum(pair["end_s"], label.end_s) - np.maximum(pair["start_s"], label.start_s)).to_numpy(float)
        if len(overlaps) and overlaps.max() >= -1e-3:
            matched[int(pair["encounter"].iloc[overlaps.argmax()])] = label.label
        else:
            strays += 1
    return matched, strays
