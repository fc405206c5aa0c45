"""The design of a study, as its sheet shows it: what is compared, what is repeated, and which animals share a home."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import pandas as pd

from arenatrack.model.errors import UsageError
from arenatrack.model.plurals import counted
from arenatrack.report.wording import listed
from arenatrack.studies.animals import HOMES, Pairing, distinct_animals, homes_of, in_two_homes, in_two_places
from arenatrack.studies.days import doubts_about_days
from arenatrack.studies.recorded import Recorded
from arenatrack.studies.slips import misread_levels, near_misses
from arenatrack.studies.statistics import has_repeated_days, in_order
from arenatrack.tabular.sheets import tidy_levels

# The roles of a design's factors.
GROUP, SECOND, DAY = "group", "second", "day"
_SECOND_FACTORS = ("sex", "genotype", "treatment", "condition", "drug", "dose", "strain", "age", "diet", "group")


@dataclass(frozen=True)
class Design:
    """`keys` has a row for each trial: its level of each factor by role, its `animal`, `home` and `is_doubtful`.

    `names` gives the sheet's word for each role that is in use. A home is a tank, a cage or a litter.
    """

    keys: pd.DataFrame
    names: Mapping[str, str]
    home_name: str
    warnings: list[str]

    def is_repeated(self, role: str) -> bool:
        """Whether the same animals are seen at several of its levels."""
        return role in self.names and bool((self.keys.groupby("animal")[role].nunique() > 1).any())

    def of_trials(self, index: pd.Index) -> "Design":
        return replace(self, keys=self.keys.loc[index])

    def label(self, role: str, level: str) -> str:
        """`day 2` and `group 1`, but `control`."""
        return f"{self.names[role]} {level}" if level[:1].isdigit() else level

    def describe(self) -> str:
        keys = self.keys
        sizes = keys.groupby(GROUP)["animal"].nunique()
        groups = listed([f"{self.label(GROUP, name)} (n = {sizes[name]})" for name in in_order(keys[GROUP])])
        animals = counted(keys["animal"].nunique(), "animal")
        how = "each tested under several conditions" if self.is_repeated(GROUP) else counted(len(sizes), "group")
        words = [f"The study had {animals}{',' if self.is_repeated(GROUP) else ' in'} {how}: {groups}."]
        if SECOND in self.names:
            how = "within" if self.is_repeated(SECOND) else "between"
            words.append(
                f"The second factor was {self.names[SECOND]} ({listed(in_order(keys[SECOND]))}), {how} animals."
            )
        if DAY in self.names:
            words.append(f"The same animals were tested on {counted(keys[DAY].nunique(), self.names[DAY])}.")
        if self.home_name:
            words.append(f"They shared {counted(keys['home'].nunique(), self.home_name)}.")
        return " ".join(words)


def read_design(
    trials: pd.DataFrame, recorded: Mapping[str, Recorded], factor: str, second: str, pairing: Pairing
) -> Design:
    """`second` is a column of the sheet, `auto` or `none`."""
    keys = pd.DataFrame({GROUP: trials[factor], DAY: trials.get("day", ""), "is_doubtful": trials["is_doubtful"]})
    names = {GROUP: factor.replace("_", " ")}
    warnings = list[str]()
    if second_name := _second_factor(trials, factor, second, warnings):
        keys[SECOND] = tidy_levels(trials[second_name])
        warnings += misread_levels(trials[second_name], second_name)
        names[SECOND] = second_name.replace("_", " ")
    for name in dict.fromkeys([factor, "animal", "day", "phase", *_SECOND_FACTORS, *HOMES]):
        warnings += near_misses(tidy_levels(trials[name]), name) if name in trials else []
    keys["animal"] = distinct_animals(trials, factor, pairing, warnings)
    warnings += in_two_places(trials, keys["animal"], recorded)
    warnings += doubts_about_days(keys)
    if has_repeated_days(keys):
        names[DAY] = "day"
    keys["home"], home_name = homes_of(trials, keys["animal"], recorded, factor, warnings)
    warnings += in_two_homes(trials, keys["animal"], factor)
    design = Design(keys, names, home_name, warnings)
    return replace(design, warnings=warnings + _names_that_recur(design, trials, second_name))


def _second_factor(trials: pd.DataFrame, factor: str, wanted: str, warnings: list[str]) -> str | None:
    if wanted == "none":
        return None
    if wanted != "auto":
        if wanted not in trials or wanted == factor:
            raise UsageError(f"--second-factor needs another column of the sheet, and {wanted} is not one.")
        if len(empty := trials.index[trials[wanted].eq("")]):
            raise UsageError(f"Line {empty[0]} of the sheet has no {wanted}, the --second-factor. Fill it in.")
        return wanted
    found = []
    for name in (name for name in _SECOND_FACTORS if name in trials and name != factor):
        levels = tidy_levels(trials[name])
        if levels[levels != ""].nunique() < 2:
            continue
        if why := _why_not_crossed(levels, trials[factor], name, factor):
            warnings.append(f"The column {name} is not used as a second factor: {why}.")
        else:
            found.append(name)
    if len(found) > 1:
        warnings.append(f"The second factor is {found[0]}, and {listed(found[1:])} is not used. See --second-factor.")
    return found[0] if found else None


def _why_not_crossed(levels: pd.Series, groups: pd.Series, name: str, factor: str) -> str:
    """Empty if every level is in every group."""
    if len(empty := levels.index[levels == ""]):
        return f"line {empty[0]} of the sheet has no {name}. Fill it in"
    table = pd.crosstab(levels, groups)
    lacking = table[(table == 0).any(axis=1)]
    if lacking.empty:
        return ""
    rarest = lacking.sum(axis=1).idxmin()
    return (
        f'"{rarest}" (line {levels.index[levels == rarest][0]} of the sheet) is not in the {factor} '
        f"{lacking.loc[rarest].idxmin()}. If that is a slip, mend it"
    )


def _names_that_recur(design: Design, trials: pd.DataFrame, second: str | None) -> list[str]:
    """Labs often number the animals and the cages of each group from 1, and the sheet cannot show whether they did."""
    keys, home = design.keys, design.home_name
    warnings = []
    if second in _SECOND_FACTORS and design.is_repeated(SECOND):
        warnings.append(
            f"Some animals' names stand under more than one {second}. They are taken as the same animals. "
            "If that is wrong, give them different names."
        )
    for role in (GROUP, SECOND):
        if home in ("tank", "cage") and home in trials and role in design.names and not design.is_repeated(role):
            warnings += [
                f'The {home} "{name}" holds animals of more than one {design.names[role]}, and is taken as one {home}. '
                f"If each {design.names[role]} has its own, give them different names."
                for name in keys["home"][keys.groupby("home")[role].transform("nunique") > 1].head(1)
            ]
    return warnings
