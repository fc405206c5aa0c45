"""Each animal's means, and the papers' rank tests on them.

The unit is the animal: its trials are averaged first, and no frame counts as a sample.
"""

import re
import warnings
from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from arenatrack.model.arrays import Values

ALL_DAYS = "all"


def in_order(names: pd.Series) -> list[str]:
    """Numbers go by their value, also within a name: -1, 0.05 mg, 0.1 mg, day 2, day 10."""
    return sorted(names.unique(), key=lambda name: (name == ALL_DAYS, _by_value(name)))


def _by_value(name: str) -> list[str | float]:
    parts = re.split(r"((?:^-)?[0-9]+(?:[.,][0-9]+)?)", name.casefold())
    return [float(part.replace(",", ".")) if number % 2 else part for number, part in enumerate(parts)]


def per_animal(trials: pd.DataFrame, measures: Sequence[str]) -> pd.DataFrame:
    """A row for each measure, day, group and animal. The day `all` is the mean of the animal's daily means."""
    trials = trials.assign(day=trials.get("day", "")).astype(dict.fromkeys(measures, float))
    long = trials.melt(["group", "animal", "day"], measures, "measure").dropna(subset="value")
    daily = (
        long.groupby(["measure", "day", "group", "animal"], sort=False)["value"]
        .agg(value="mean", trials="size")
        .reset_index()
    )
    overall = [_over_days(own).assign(day=ALL_DAYS) for _, own in daily.groupby("measure", sort=False)]
    return pd.concat([daily.iloc[: None if daily["day"].nunique() > 1 else 0], *overall], ignore_index=True)


def has_repeated_days(daily: pd.DataFrame) -> bool:
    """Whether most animals have several days. If not, a day is only the date on which an animal had its turn."""
    return bool((daily.groupby(["group", "animal"])["day"].nunique() > 1).mean() >= 1 / 2)


def _over_days(daily: pd.DataFrame) -> pd.DataFrame:
    """An animal that missed a hard day must not look better for it, nor a group that missed one."""
    if has_repeated_days(daily):
        is_common = daily.groupby("day")["group"].transform("nunique") == daily["group"].nunique()
        daily = daily[is_common] if is_common.any() else daily
        daily = daily.assign(value=daily["value"] - _day_effects(daily))
    by_animal = daily.groupby(["measure", "group", "animal"], sort=False)
    return by_animal.agg(value=("value", "mean"), trials=("trials", "sum")).reset_index()


def _day_effects(daily: pd.DataFrame) -> pd.Series:
    """How far each day lies from its group's mean day, by least squares for value = animal + day."""
    effects = pd.Series(0.0, daily.index)
    for _, own in daily.groupby("group"):
        animals = pd.get_dummies(own["animal"], dtype=float)
        days = pd.get_dummies(own["day"], dtype=float)
        if len(own) < animals.shape[1] * days.shape[1]:  # with no day missing they cancel in every animal's mean
            weights = np.linalg.lstsq(np.hstack([animals, days]), own["value"])[0][animals.shape[1] :]
            effects[own.index] = days.to_numpy() @ (weights - weights.mean())
    return effects


def describe_groups(animals: pd.DataFrame) -> pd.DataFrame:
    """Shapiro-Wilk and Kolmogorov-Smirnov test normality. The latter is lenient, as mean and SD come from the data."""
    rows = []
    for (measure, day, group), own in animals.groupby(["measure", "day", "group"], sort=False):
        values = own["value"]
        row = {
            "measure": measure,
            "day": day,
            "group": group,
            "animals": len(values),
            "mean": values.mean(),
            "sem": values.sem(),
        }
        row |= {"median": values.median(), "sd": values.std(), "shapiro_wilk_p": np.nan, "kolmogorov_smirnov_p": np.nan}
        if len(values) >= 3 and values.std() > 1e-9 * values.abs().max():
            row["shapiro_wilk_p"] = stats.shapiro(values).pvalue
            row["kolmogorov_smirnov_p"] = stats.ks_1samp((values - values.mean()) / values.std(), stats.norm.cdf).pvalue
        rows.append(row)
    return pd.DataFrame(rows)


def compare_groups(animals: pd.DataFrame, is_paired: bool = False) -> pd.DataFrame:
    """Two-sided Mann-Whitney tests. Holm's correction is over all days and pairs of groups of one measure.

    Where the same animals are in several groups, Wilcoxon's signed-rank test is added, and is the one that applies.
    """
    rows = []
    for (measure, day), own in animals.groupby(["measure", "day"], sort=False):
        for first, second in combinations(in_order(own["group"]), 2):
            a, b = (own["value"][own["group"] == group].to_numpy() for group in (first, second))
            if min(len(a), len(b)) >= 2:
                row = {"measure": measure, "day": day, "group": first, "other": second, **_compare(a, b)}
                rows.append(row | ({"wilcoxon_p": _signed_rank_p(own, first, second)} if is_paired else {}))
    tests = pd.DataFrame(rows)
    for name in tests.filter(regex="^(mann_whitney|wilcoxon)_p$"):
        tests[f"{name}_holm"] = tests.groupby("measure")[name].transform(holm)
    return tests


def _signed_rank_p(animals: pd.DataFrame, first: str, second: str) -> float:
    values = animals.pivot(index="animal", columns="group", values="value")
    differences = (values[first] - values[second]).dropna()
    return float(stats.wilcoxon(differences).pvalue) if differences.any() else 1.0


def _compare(a: Values, b: Values) -> dict[str, Any]:
    """Effect sizes are positive when the first group is higher."""
    test = stats.mannwhitneyu(a, b)
    freedom = len(a) + len(b) - 2
    pooled = np.sqrt(((len(a) - 1) * a.var(ddof=1) + (len(b) - 1) * b.var(ddof=1)) / freedom)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # values that are all alike
        return {
            "animals": len(a),
            "other_animals": len(b),
            "rank_biserial": 2 * test.statistic / (len(a) * len(b)) - 1,
            "hedges_g": (a.mean() - b.mean()) / pooled * (1 - 3 / (4 * freedom - 1)) if pooled else np.nan,
            "levene_p": stats.levene(a, b).pvalue,
            "kolmogorov_smirnov_p": stats.ks_2samp(a, b).pvalue,
            "mann_whitney_u": test.statistic,
            "mann_whitney_p": 1.0 if np.isnan(test.pvalue) else test.pvalue,
        }


def fisher_p(table: Values) -> float:
    """Fisher's exact test of a table of counts. For more than two rows it is estimated from 99,999 random tables."""
    if table.shape == (2, 2):
        return float(stats.fisher_exact(table).pvalue)
    if not table.sum(axis=0).all():
        return 1.0
    tables = stats.random_table(table.sum(axis=1), table.sum(axis=0), seed=0)
    is_as_rare = tables.logpmf(tables.rvs(size=99_999)) <= tables.logpmf(table) + 1e-9
    return float((is_as_rare.sum() + 1) / (len(is_as_rare) + 1))


def holm(p: pd.Series) -> Values:
    """Adjusted P values by the step-down method of Holm (1979)."""
    order = np.argsort(p.to_numpy())
    stepped = np.maximum.accumulate(p.to_numpy()[order] * np.arange(len(p), 0, -1))
    return np.asarray(np.minimum(stepped, 1)[np.argsort(order)])
