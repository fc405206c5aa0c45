"""A study's tables, for files and for the page."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from arenatrack.report.wording import readable_name
from arenatrack.studies import statistics
from arenatrack.studies.comparison import OVERALL, Comparison
from arenatrack.studies.design import GROUP
from arenatrack.studies.phase import Phase, Section
from arenatrack.studies.trials import Trials

_HEADINGS = {
    "models": "Overall tests",
    "contrasts": "Differences",
    "chance": "Against chance",
    "groups": "Groups",
    "tests": "Rank tests, as in the papers",
    "strategies": "Strategies",
}


def make_tables(trials: Trials, phases: Sequence[Phase], sections: Sequence[Section]) -> dict[str, pd.DataFrame]:
    """Those that have rows, by the name of their file."""
    parts: dict[str, list[pd.DataFrame]] = defaultdict(list)
    parts["trials"].append(trials.table)
    parts["left_out"].append(trials.left_out)
    for phase in phases:
        own = phase.trials.assign(group=phase.design.keys[GROUP], animal=_distinct_names(phase))
        if measures := [measure for measure in phase.comparisons if measure in own]:
            animals = statistics.per_animal(own, measures)
            animals["measure"] = phase.prefix + animals["measure"]
            parts["animals"].append(animals)
            parts["groups"].append(statistics.describe_groups(animals))
            parts["tests"].append(statistics.compare_groups(animals, phase.design.is_repeated(GROUP)))
        for comparison in (one for one in phase.comparisons.values() if not one.effects.empty):
            parts["models"].append(_models(comparison, phase.prefix))
            parts["contrasts"].append(_contrasts(comparison, phase.prefix))
        if phase.has("strategy"):
            keys = [own[name] for name in ("group", "day", *(["phase"] if len(phases) > 1 else [])) if name in own]
            parts["strategies"].append(pd.crosstab(keys, own["strategy"]).reset_index())
    for section in sections:
        for name, table in section.tables.items():
            parts[name].append(table)
    filled = {name: [table for table in tables if len(table)] for name, tables in parts.items()}
    tables = {name: pd.concat(own, ignore_index=True) for name, own in filled.items() if own}
    if "strategies" in tables:
        counts = tables["strategies"].select_dtypes("number").columns
        tables["strategies"][counts] = tables["strategies"][counts].fillna(0).astype(int)
    return tables


def _distinct_names(phase: Phase) -> pd.Series:
    """The sheet's names, unless a group has two animals of one name, such as a male 1 and a female 1."""
    keys, names = phase.design.keys, phase.trials["animal"]
    is_shared = (keys["animal"].groupby([keys[GROUP], names]).nunique() > 1).any()
    return keys["animal"].str.replace("\n", " ") if is_shared else names


def _models(comparison: Comparison, prefix: str) -> pd.DataFrame:
    table = comparison.effects.drop(columns="roles").assign(model=comparison.test_name.removeprefix("a "))
    table.insert(0, "measure", prefix + comparison.measure)
    return table


def _contrasts(comparison: Comparison, prefix: str) -> pd.DataFrame:
    pairs, names = comparison.pairs, comparison.design.names
    where = [OVERALL if pair.within == OVERALL else f"{names[pair.within]} {pair.at}" for pair in pairs.itertuples()]
    first = pd.DataFrame({"measure": prefix + comparison.measure, "factor": pairs["role"].map(names), "at": where})
    return pd.concat([first, pairs.drop(columns=["role", "within", "at"])], axis=1)


def tables_to_show(tables: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """By heading, with each measure's rows together."""
    shown = {}
    for name in (name for name in _HEADINGS if name in tables):
        table = tables[name].drop(columns="model", errors="ignore")
        if "measure" in table:
            table = table.iloc[np.argsort(pd.factorize(table["measure"])[0], kind="stable")]
            table = table.assign(measure=table["measure"].map(readable_name))
        shown[f"{_HEADINGS[name]} ({name}.csv)"] = table
    return shown
