"""The sheet among the results names them by their folders, so its lines follow when those are named anew."""

from collections.abc import Mapping
from pathlib import Path

from arenatrack.storage.safe_writing import replacing_file
from arenatrack.tabular.sheets import name_key, read_sheet
from arenatrack.tabular.tables import write_csv

SHEET = "sheet.csv"


def rename_lines(out: Path, new_names: Mapping[str, str]) -> None:
    changes = {name_key(old): new for old, new in new_names.items() if old != new}
    if not (changes and (out / SHEET).is_file()):
        return
    table = read_sheet(out / SHEET, ["recording"]).table
    renamed = table["recording"].map(lambda name: changes.get(name_key(name), name))
    if renamed.ne(table["recording"]).any():
        if "animal" in table:  # one that is called after its result would share that name with the next to get it
            table["animal"] = table["animal"].mask(table["animal"] == table["recording"], renamed)
        with replacing_file(out / SHEET) as draft:
            write_csv(draft, table.assign(recording=renamed))
