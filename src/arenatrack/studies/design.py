"""The design of a study, as its sheet shows it: what is compared, what is repeated, and which animals share a home."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import pandas as pd

from arenatrack.model.errors import UsageError
from arenatrack.model.plurals import counted
from arenatrack.report.wording import listed
from arenatrack.studies.recorded import Recorded
from arenatrack.studies.slips import near_misses
from arenatrack.studies.statistics import has_repeated_days, in_order
from arenatrack.tabular.sheets import tidy_levels

Pairing = Literal["auto", "paired", "unpaired"]
# The roles of a design's factors.
GROUP, SECOND, DAY = "group", "second", "day"
_SECOND_FACTORS = ("sex", "genotype", "treatment", "condition", "drug", "dose", "strain", "age", "diet", "group")
# No animal has two of these, so a name under two of them is that of two animals.
_TRAITS = ("sex", "genotype", "strain", "species")
_HOMES = ("tank", "cage", "litter")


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
        names[SECOND] = second_name.replace("_", " ")
    for name in dict.fromkeys([factor, "animal", "day", "phase", *_SECOND_FACTORS, *_HOMES]):
        warnings += near_misses(tidy_levels(trials[name]), name) if name in trials else []
    keys["animal"] = _animals(trials, factor, pairing, warnings)
    warnings += _in_two_places(trials, keys["animal"], recorded)
    if factor != "day" and has_repeated_days(keys):
        names[DAY] = "day"
    keys["home"], home_name = _homes(trials, keys["animal"], recorded, factor)
    warnings += _in_two_homes(trials, keys["animal"], factor)
    return Design(keys, names, home_name, warnings)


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


def _animals(trials: pd.DataFrame, factor: str, pairing: Pairing, warnings: list[str]) -> pd.Series:
    """A name for each animal that is its own. Labs often number the animals of each group from 1."""
    traits = [tidy_levels(trials[name]) for name in _TRAITS if name in trials and trials[name].ne("").all()]
    animals = trials["animal"].str.cat(traits, sep="\n") if traits else trials["animal"]
    if not (trials[factor].groupby(animals).nunique() > 1).any():
        return animals
    if pairing == "auto":
        has_days = "day" in trials and factor != "day" and trials["day"].ne("").all()
        is_in_two_at_once = has_days and (trials[factor].groupby([animals, trials["day"]]).nunique() > 1).any()
        pairing, other = ("unpaired", "paired") if is_in_two_at_once else ("paired", "unpaired")
        taken = "different animals, as they do so on the same day" if is_in_two_at_once else "the same animals"
        warnings.append(
            f"Some animals' names stand under more than one {factor}. They are taken as {taken}. "
            f"If that is wrong, give --pairing {other}."
        )
    return animals if pairing == "paired" else animals.str.cat(trials[factor], sep="\n")


def _in_two_places(trials: pd.DataFrame, animals: pd.Series, recorded: Mapping[str, Recorded]) -> list[str]:
    """Results that were filmed at the same time are of different animals. Trials of one file follow each other."""
    sources = [recorded[name].record.get("input", {}) for name in trials["recording"]]
    files = ["" if "trial-" in source.get("part", "") else source.get("fingerprint", "") for source in sources]
    filmed = pd.DataFrame({"file": files, "animal": animals})
    twice = filmed[filmed["file"].ne("") & filmed.duplicated(keep=False)]
    return [
        f"Lines {listed(list(map(str, own.index)))} of the sheet were filmed at the same time, but all have the animal "
        f'"{trials.at[own.index[0], "animal"]}", so they are averaged as one. Give each its own name.'
        for _, own in twice.groupby(["file", "animal"], sort=False)
    ]


def _in_two_homes(trials: pd.DataFrame, animals: pd.Series, factor: str) -> list[str]:
    """Labs often number the animals of each tank from 1. Between days, one may be moved."""
    for name in (name for name in _HOMES if name in trials and name != factor):
        homes = tidy_levels(trials[name]).replace("", None)
        counts = homes.groupby([animals, trials.get("day", animals)]).transform("nunique")
        if len(lines := trials.index[counts > 1]):
            return [
                f'The animal "{trials.at[lines[0], "animal"]}" (line {lines[0]} of the sheet) stands under more than '
                f"one {name}, and is taken as one animal. If each {name} has its own, give them different names."
            ]
    return []


def _homes(
    trials: pd.DataFrame, animals: pd.Series, recorded: Mapping[str, Recorded], factor: str
) -> tuple[pd.Series, str]:
    """Each animal's first. Animals that were filmed together in one arena share a tank, even if the sheet is silent."""
    name = next((name for name in _HOMES if name in trials and name != factor and trials[name].ne("").any()), None)
    if name:
        homes = tidy_levels(trials[name]).replace("", None)
    else:
        is_one_arena = trials["recording"].map(lambda one: len(recorded[one].record.get("arenas", [])) == 1)
        name = "tank"
        homes = trials["recording"].where(is_one_arena)
    homes = homes.groupby(animals).transform("first").fillna("alone\n" + animals)
    return homes, name if homes.nunique() < animals.nunique() else ""
