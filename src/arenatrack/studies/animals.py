"""Which lines of a study's sheet are of one animal, and which animals are alike because they share a home."""

from collections.abc import Mapping
from typing import Literal

import pandas as pd

from arenatrack.model.errors import UsageError
from arenatrack.report.wording import listed
from arenatrack.studies.recorded import Recorded
from arenatrack.tabular.sheets import tidy_levels

Pairing = Literal["auto", "paired", "unpaired"]
HOMES = ("tank", "cage", "litter")
# No animal has two of these, so a name under two of them is that of two animals.
_TRAITS = ("sex", "genotype", "strain", "species", "cohort")


def distinct_animals(trials: pd.DataFrame, factor: str, pairing: Pairing, warnings: list[str]) -> pd.Series:
    """A name for each animal that is its own. Labs often number the animals of each group from 1."""
    animals = _told_apart_by_traits(trials)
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


def _told_apart_by_traits(trials: pd.DataFrame) -> pd.Series:
    animals = trials["animal"]
    for name in (name for name in _TRAITS if name in trials):
        levels = tidy_levels(trials[name]).replace("", None)
        is_shared = levels.groupby(animals).transform("nunique") > 1
        if len(lines := trials.index[is_shared & levels.isna()]):
            raise UsageError(
                f'Line {lines[0]} of the sheet has no {name}, and "{trials.at[lines[0], "animal"]}" names animals of '
                "more than one. Fill it in."
            )
        if is_shared.any():
            animals = animals.str.cat(levels.groupby(animals).transform("first").mask(is_shared, levels), "\n", "")
    return animals


def in_two_places(trials: pd.DataFrame, animals: pd.Series, recorded: Mapping[str, Recorded]) -> list[str]:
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


def in_two_homes(trials: pd.DataFrame, animals: pd.Series, factor: str) -> list[str]:
    """Labs often number the animals of each tank from 1. Between days, one may be moved."""
    for name in (name for name in (*HOMES, "batch") if name in trials and name != factor):
        homes = tidy_levels(trials[name]).replace("", None)
        counts = homes.groupby([animals, trials.get("day", animals)]).transform("nunique")
        if len(lines := trials.index[counts > 1]):
            return [
                f'The animal "{trials.at[lines[0], "animal"]}" (line {lines[0]} of the sheet) stands under more than '
                f"one {name}, and is taken as one animal. If each {name} has its own, give them different names."
            ]
    return []


def homes_of(
    trials: pd.DataFrame, animals: pd.Series, recorded: Mapping[str, Recorded], factor: str, warnings: list[str]
) -> tuple[pd.Series, str]:
    """Each animal's first, and their kind: the first that some animals share. Those in one arena share a tank."""
    kinds = {name: tidy_levels(trials[name]).replace("", None) for name in HOMES if name in trials and name != factor}
    is_one_arena = trials["recording"].map(lambda one: len(recorded[one].record.get("arenas", [])) == 1)
    kinds["recording"] = trials["recording"].where(is_one_arena)
    alone = "alone\n" + animals
    kinds = {name: homes.groupby(animals).transform("first").fillna(alone) for name, homes in kinds.items()}
    shared = [name for name, homes in kinds.items() if homes.nunique() < animals.nunique()]
    if not shared:
        return alone, ""
    name, *others = shared
    warnings += [
        f"The statistics allow for animals that share a {name}, but not for those that share only a {other}. "
        f"To allow for that instead, rename the column {name}."
        for other in others
        if (kinds[name].groupby(kinds[other]).nunique() > 1).any()
    ]
    return kinds[name], "tank" if name == "recording" else name
