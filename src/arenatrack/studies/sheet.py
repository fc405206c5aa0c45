"""The user's sheet of animals and groups, joined to the results."""

import re
from collections.abc import Mapping
from pathlib import Path, PurePath
from typing import Any

import pandas as pd

from arenatrack.model.errors import UsageError
from arenatrack.storage.naming import name_without_extension
from arenatrack.studies.animals import HOMES
from arenatrack.studies.days import with_dates_alike
from arenatrack.studies.slips import misread_levels
from arenatrack.tabular.sheets import is_missing, name_key, read_sheet, tidy_levels

_ANSWERS = dict.fromkeys(["yes", "y", "true", "1", "1.0", "x"], True)
_ANSWERS |= dict.fromkeys(["no", "n", "false", "0", "0.0"], False)
_EXCLUDING = ("exclude", "excluded", "exclusion", "omit", "leave_out")


class ResultNames:
    """A recording may be named by its result folder or by its file, with or without folder and extension."""

    def __init__(self, files: Mapping[str, PurePath]) -> None:
        self._folders: dict[str, set[str]] = {}
        for folder, file in files.items():
            stem = name_without_extension(file.name)
            for spelling in (file.name, stem, f"{file.parent.name}_{stem}"):
                self._folders.setdefault(name_key(spelling), set()).add(folder)
        self._folders |= {name_key(folder): {folder} for folder in files}

    def meant_by(self, cell: str) -> set[str]:
        *folders, last = re.split(r"[/\\]", cell)
        stem = name_without_extension(last)
        spellings = map(name_key, ["_".join([*folders[-1:], stem]), last, stem])
        return next((self._folders[spelling] for spelling in spellings if spelling in self._folders), set())


def join_sheet(
    path: Path, summary: pd.DataFrame, files: Mapping[str, PurePath], factor: str
) -> tuple[pd.DataFrame, list[str]]:
    """A row for each line that has a result, indexed by line, and what matches nothing on either side."""
    sheet = read_sheet(path, ["recording", "animal", factor]).table
    for column in {"day", "trial", *HOMES} & set(sheet) - {factor}:
        sheet[column] = sheet[column].mask(sheet[column].map(is_missing), "")
    if "day" in sheet:
        sheet["day"] = with_dates_alike(sheet["day"])
    names = ResultNames(files)
    results = summary.rename(columns={"animal": "track"})
    # A column of the sheet with a measure's name holds the lab's own scores of it.
    clashing = set(sheet) & set(results.select_dtypes("number")) - {factor}
    sheet = sheet.rename(columns={name: f"own_{name}" for name in clashing})
    is_probe = says_probe(sheet)
    rows = dict[int, dict[str, Any]]()
    used = dict[int, int]()
    warnings, elsewhere = [], []
    for line, entry in sheet.iterrows():
        found = results[results["recording"].isin(names.meant_by(entry["recording"]))]
        if entry.get("track") or (len(found) > 1 and found["recording"].nunique() == 1):
            found = found[found["track"].map(name_key) == name_key(entry.get("track") or entry["animal"])]
        if len(found) != 1:
            how = "no result" if found.empty else "several results; use the result folder's name"
            warnings.append(f"Line {line} of {path.name} ({entry['recording']}, {entry['animal']}) matches {how}.")
        elif not entry["animal"] or not entry[factor]:
            warnings.append(
                f"Line {line} of {path.name} ({entry['recording']}) has no animal or no {factor}, and is left out."
            )
        elif "day" in sheet and not entry["day"] and sheet["day"].any() and not is_probe[line]:
            warnings.append(f"Line {line} of {path.name} ({entry['recording']}) has no day, and is left out.")
        elif (earlier := used.setdefault(found.index[0], line)) != line:
            raise UsageError(
                f"Lines {earlier} and {line} of {path.name} are the same recording and animal. Delete one."
            )
        else:
            place = files[found["recording"].iloc[0]].parent.name
            folders = re.split(r"[/\\]", entry["recording"])[:-1]
            if place and any(folders[-1:]) and name_key(folders[-1]) != name_key(place):
                elsewhere.append(f"{entry['recording']} in {place}")
            row = {**entry.drop("track", errors="ignore"), **found.iloc[0].to_dict()}
            rows[line] = row | ({factor: entry[factor]} if factor not in ("recording", "track") else {})
    if not (sheet["animal"].any() and sheet[factor].any()):
        raise UsageError(f"{path.name} is not filled in. Give each line its animal and its {factor}.")
    if not rows:
        raise UsageError(
            f"No line of {path.name} has a result, an animal and a {factor}. Run study without --sheet for a template."
        )
    if elsewhere:
        some = ", ".join(elsewhere[:5]) + "..." * (len(elsewhere) > 5)
        warnings.append(f"Some lines were given a recording of that name from another folder: {some}. Check them.")
    if unused := [f"{r.recording} ({r.track})" for r in results.drop(index=list(used)).itertuples()]:
        how_many = "1 result is" if len(unused) == 1 else f"{len(unused)} results are"
        warnings.append(f"{how_many} not in the study: {', '.join(unused[:20])}{'...' * (len(unused) > 20)}.")
    trials = pd.DataFrame.from_dict(rows, orient="index")
    warnings += misread_levels(trials[factor], factor)
    for column in {"animal", factor, "day"} & set(trials):
        trials[column] = tidy_levels(trials[column])
    return trials, warnings


def yes_or_no(sheet: pd.DataFrame, column: str) -> pd.Series:
    """True, False, or NaN where the cell is empty or the column is missing."""
    cells = sheet.get(column, pd.Series("", sheet.index)).map(name_key)
    if len(wrong := cells[~cells.isin(["", *_ANSWERS])]):
        raise UsageError(f"Line {wrong.index[0]} of the sheet has {wrong.iloc[0]!r} under {column}. Write yes or no.")
    return cells.map(_ANSWERS)


def says_included(sheet: pd.DataFrame) -> pd.Series:
    """True, False, or NaN where the sheet leaves it to the verdict. A column such as exclude says the opposite."""
    wanted = yes_or_no(sheet, "include").combine_first(yes_or_no(sheet, "included")).astype(object)
    for column in _EXCLUDING:
        is_excluded = yes_or_no(sheet, column).eq(True)
        if len(both := sheet.index[is_excluded & wanted.eq(True)]):
            raise UsageError(f"Line {both[0]} of the sheet says yes under both include and {column}. Keep one.")
        wanted[is_excluded] = False
    return wanted


def leaving_out(line: Mapping[str, str]) -> list[str]:
    """The columns of one line that leave its trial out."""
    answers = {column: _ANSWERS.get(name_key(cell)) for column, cell in line.items()}
    not_included = [column for column in ("include", "included") if answers.get(column) is False]
    return not_included + [column for column in _EXCLUDING if answers.get(column)]


def trial_types(sheet: pd.DataFrame) -> pd.Series:
    """Such as training, probe or reversal, in lower case. Empty where the sheet does not say."""
    column = next((name for name in ("type", "trial_type", "phase") if name in sheet), None)
    return sheet[column].map(name_key) if column else pd.Series("", sheet.index)


def says_probe(sheet: pd.DataFrame) -> pd.Series:
    is_probe = trial_types(sheet).str.contains("probe") | yes_or_no(sheet, "probe").eq(True)
    for column in {"day", "trial"} & set(sheet):
        is_probe |= sheet[column].map(name_key).str.contains("probe")
    return is_probe
