"""Each group against chance, for the measures that have such a level."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

import pandas as pd

from arenatrack.report.wording import listed, readable_name
from arenatrack.studies.comparison import ALPHA, against_chance
from arenatrack.studies.design import DAY, GROUP, SECOND
from arenatrack.studies.findings import CHANGES, number, sentence, t_test
from arenatrack.studies.mixed_model import Estimate
from arenatrack.studies.phase import Finding, Phase, Section
from arenatrack.studies.statistics import holm, in_order

CHANCE = {
    "target_quadrant_fraction": 0.25,
    "alternation_without_returns_percent": 50,
    "discrimination_index": 0,
    "preference_index": 0,
}
METHOD = (
    "Each group was compared with chance by a two-sided one-sample t test on its animals' means, with Holm's "
    "correction over the groups."
)


def compare_with_chance(phase: Phase, measure: str, values: pd.Series, chance: float) -> pd.DataFrame:
    """A row for each group, and each day or condition that its animals go through. Empty if there are too few."""
    table = pd.DataFrame(_tests(phase, measure, values, chance))
    return table.assign(p_holm=holm(table["p"])) if len(table) else table


def _tests(phase: Phase, measure: str, values: pd.Series, chance: float) -> Iterator[dict[str, Any]]:
    keys = phase.design.keys
    days = keys[DAY] if DAY in phase.design.names else pd.Series("all", keys.index)
    seconds = keys[SECOND] if phase.design.is_repeated(SECOND) else pd.Series("", keys.index)
    for day, second, group in product(in_order(days), in_order(seconds), in_order(keys[GROUP])):
        design = phase.design.of_trials(keys.index[(keys[GROUP] == group) & (days == day) & (seconds == second)])
        if estimate := against_chance(values, design, chance):
            means = {"mean": estimate.value, "ci_low": estimate.ci_low, "ci_high": estimate.ci_high}
            where = {"measure": phase.prefix + measure, "day": day, "group": group}
            where |= {SECOND: second} if second else {}
            test = {"t": estimate.t, "df": estimate.df, "p": estimate.p}
            yield where | {"chance": chance} | {name: value + chance for name, value in means.items()} | test


def state_chance(phase: Phase, table: pd.DataFrame, is_share: bool, what: str = "chance") -> str:
    def shown(value: float) -> str:
        return f"{100 * value:.1f}%" if is_share else number(value)

    words = []
    for row in table.itertuples():
        side = "did not differ from" if row.p_holm >= ALPHA else "was above" if row.t > 0 else "was below"
        who = phase.design.label(GROUP, row.group) + (f" on day {row.day}" if row.day != "all" else "")
        who += f" in {phase.design.label(SECOND, row.second)}" if SECOND in table else ""
        test = t_test(Estimate(row.mean, row.ci_low, row.ci_high, row.t, row.df, row.p), row.p_holm)
        words.append(
            f"{who} {side} {what} ({shown(row.mean)}, 95% CI {shown(row.ci_low)} to {shown(row.ci_high)}; {test})"
        )
    return (
        f"{listed(words)}." if words else sentence("it was not tested: there are too few animals, or they do not vary")
    )


def chance_finding(phase: Phase, measure: str, values: pd.Series, chance: float, title: str) -> Section:
    table = compare_with_chance(phase, measure, values, chance)
    text = state_chance(phase, table, measure.endswith("_fraction"))
    if phase.trials["is_doubtful"].any():
        sound = compare_with_chance(phase, measure, values.mask(phase.trials["is_doubtful"]), chance)
        if len(sound) != len(table) or (len(table) and ((sound["p_holm"] < ALPHA) != (table["p_holm"] < ALPHA)).any()):
            text += f" {CHANGES} {state_chance(phase, sound, measure.endswith('_fraction'))}"
    return Section([Finding(phase.titled(title), text)], tables={"chance": table}, methods=[METHOD])


def describe_chance(phase: Phase, measures: Sequence[str]) -> list[Section]:
    return [
        chance_finding(phase, name, phase.trials[name], CHANCE[name], f"{readable_name(name)} against chance")
        for name in measures
        if name in CHANCE
    ]
