"""The user's sheet of animals and groups, joined to the results."""

import re
import unicodedata
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from arenatrack.model.errors import UsageError
from arenatrack.storage.naming import name_without_extension
from arenatrack.tabular.sheets import read_sheet


def _key(name: str) -> str:
    """Names that look alike are alike: a no-break space is a space, and what is invisible is left out."""
    visible = "".join(letter for letter in name if unicodedata.category(letter) != "Cf")
    return " ".join(unicodedata.normalize("NFC", visible).split()).casefold()


def make_template(summary: pd.DataFrame) -> pd.DataFrame:
    """`track` says which compartment, mark or tag is meant, where a recording has several."""
    template = summary[["recording", "animal"]].rename(columns={"animal": "track"})
    template = template if summary["recording"].duplicated().any() else template.drop(columns="track")
    return template.assign(animal="", group="", day="", trial="")


def join_sheet(
    path: Path, summary: pd.DataFrame, file_names: Mapping[str, str], factor: str
) -> tuple[pd.DataFrame, list[str]]:
    """A row for each line of the sheet that has a result, and what matches nothing on either side.

    A recording may be named by its result folder or by its file, with or without folder and extension.
    """
    sheet = read_sheet(path, ["recording", "animal", factor]).table
    known: dict[str, set[str]] = {}
    for folder, file in file_names.items():
        for spelling in (file, name_without_extension(file)):
            known.setdefault(_key(spelling), set()).add(folder)
    known |= {_key(folder): {folder} for folder in file_names}
    results = summary.rename(columns={"animal": "track"})
    rows, used, warnings = [], dict[int, int](), []
    for line, entry in sheet.iterrows():
        *folders, last = re.split(r"[/\\]", entry["recording"])
        spellings = ["_".join([*folders[-1:], name_without_extension(last)]), last, name_without_extension(last)]
        found = results[results["recording"].isin(next((known[_key(s)] for s in spellings if _key(s) in known), set()))]
        if entry.get("track") or (len(found) > 1 and found["recording"].nunique() == 1):
            found = found[found["track"].map(_key) == _key(entry.get("track") or entry["animal"])]
        if len(found) != 1:
            how = "no result" if found.empty else "several results; use the result folder's name"
            warnings.append(f"Line {line} of {path.name} ({entry['recording']}, {entry['animal']}) matches {how}.")
        elif not entry["animal"] or not entry[factor]:
            warnings.append(
                f"Line {line} of {path.name} ({entry['recording']}) has no animal or no {factor}, and is left out."
            )
        elif "day" in sheet and not entry["day"] and sheet["day"].any():
            warnings.append(f"Line {line} of {path.name} ({entry['recording']}) has no day, and is left out.")
        elif (earlier := used.setdefault(found.index[0], line)) != line:
            raise UsageError(
                f"Lines {earlier} and {line} of {path.name} are the same recording and animal. Delete one."
            )
        else:
            rows.append({**entry.drop("track", errors="ignore"), **found.iloc[0].to_dict()})
    if not (sheet["animal"].any() and sheet[factor].any()):
        raise UsageError(f"{path.name} is not filled in. Give each line its animal and its {factor}.")
    if not rows:
        raise UsageError(
            f"No line of {path.name} has a result, an animal and a {factor}. Run study without --sheet for a template."
        )
    if unused := [f"{r.recording} ({r.track})" for r in results.drop(index=list(used)).itertuples()]:
        warnings.append(
            f"{len(unused)} results are not in the study: {', '.join(unused[:20])}{'...' * (len(unused) > 20)}."
        )
    trials = pd.DataFrame(rows)
    for column in {"animal", factor, "day"} & set(trials):  # Control and control are one group, and day 1.0 is day 1
        cells = trials[column].str.replace(r"^(\d+)[.,]0+$", r"\1", regex=True).str.split().str.join(" ")
        trials[column] = cells.groupby(cells.map(_key)).transform("first")
    if (trials.groupby("animal")[factor].nunique() > 1).any():
        warnings.append(
            f"Some animals' names stand under more than one {factor}. They are taken as different animals. "
            "If they are the same ones, these tests do not apply: use a paired test on animals.csv."
        )
    return trials, warnings
