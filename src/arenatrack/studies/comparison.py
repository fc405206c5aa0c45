"""One measure through the model that fits the design: the overall tests first, then the differences."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from arenatrack.model.arrays import Values
from arenatrack.report.wording import listed, name_and_unit
from arenatrack.studies.design import DAY, GROUP, SECOND, Design
from arenatrack.studies.mixed_model import Estimate, MixedModel, can_be_fitted, indicators
from arenatrack.studies.statistics import holm, in_order

ALPHA = 0.05
OVERALL = "all"
Levels = dict[str, list[str]]


@dataclass(frozen=True)
class Comparison:
    """`units` has each animal's mean in each cell. `effects` and `pairs` are empty if nothing could be tested.

    `levels` are those of the factors that are in the model, and `random` names its random intercepts.
    """

    measure: str
    design: Design
    units: pd.DataFrame
    levels: Levels = field(default_factory=dict)
    random: list[str] = field(default_factory=list)
    effects: pd.DataFrame = field(default_factory=pd.DataFrame)
    pairs: pd.DataFrame = field(default_factory=pd.DataFrame)
    notes: list[str] = field(default_factory=list)

    @property
    def test_name(self) -> str:
        if self.random:
            return f"a linear mixed model with random intercepts for {listed(self.random)}"
        if len(self.levels) > 1:
            return f"{'two' if len(self.levels) == 2 else 'three'}-way ANOVA"
        return "Student's t test" if all(len(own) == 2 for own in self.levels.values()) else "one-way ANOVA"

    def pairs_of(self, role: str, within: str = OVERALL) -> pd.DataFrame:
        """The differences between a factor's levels: overall, or at each level of the factor `within`."""
        if self.pairs.empty:
            return self.pairs
        return self.pairs[(self.pairs["role"] == role) & (self.pairs["within"] == within)]


def animal_means(values: pd.Series, design: Design) -> pd.DataFrame:
    """Trials are averaged within each animal and cell, so that no trial counts as a sample."""
    trials = design.keys.assign(value=values.astype(float)).dropna(subset="value")
    cells = trials.groupby([*design.names, "home", "animal"], sort=False)
    return cells.agg(value=("value", "mean"), is_doubtful=("is_doubtful", "any")).reset_index()


def compare(measure: str, values: pd.Series, design: Design) -> Comparison:
    units = animal_means(values, design)
    notes = list[str]()
    modelled, levels = _complete_cells(units, design, notes)
    if not levels:
        return Comparison(measure, design, units, notes=notes)
    if len(homes := _one_for_each_home(modelled, list(levels))) < len(modelled):
        modelled = homes
        notes.append(
            f"The animals of a {design.home_name} have the same {name_and_unit(measure)[0]}, so each "
            f"{design.home_name} counts once."
        )
    cells = np.ravel_multi_index(
        [pd.Categorical(modelled[role], own).codes for role, own in levels.items()], [*map(len, levels.values())]
    )
    random = _random_intercepts(modelled, cells, levels, design, notes)
    if not can_be_fitted(modelled["value"].to_numpy(), cells, list(random.values())):
        return Comparison(measure, design, units, notes=notes)
    model = MixedModel(modelled["value"].to_numpy(), cells, list(random.values()))
    effects = pd.DataFrame(_effects(model, levels, design, modelled))
    pairs = pd.DataFrame(_pairs(model, levels, effects))
    pairs["p_holm"] = pairs.groupby(["role", "within"])["p"].transform(holm)
    pairs["significant"] = (pairs["p_holm"] < ALPHA) & (pairs["omnibus_p"] < ALPHA)
    return Comparison(measure, design, units, levels, list(random), effects, pairs, notes)


def against_chance(values: pd.Series, design: Design, chance: float) -> Estimate | None:
    """Of one group's mean less `chance`: a one-sample t test, in which animals with one home are not independent."""
    units = animal_means(values, design).groupby(["home", "animal"])["value"].mean().reset_index()
    units = _one_for_each_home(units, [])
    differences = units["value"].to_numpy() - chance
    cell = np.zeros(len(units), int)
    random = [pd.factorize(units["home"])[0]] if 1 < units["home"].nunique() < len(units) else []
    if len(units) < 2 or not can_be_fitted(differences, cell, random):
        return None
    return MixedModel(differences, cell, random).estimate(np.ones(1))


def _one_for_each_home(units: pd.DataFrame, roles: list[str]) -> pd.DataFrame:
    """Where a value is the pair's or the group's, as a number of encounters is, the home stands in for the animal."""
    cell = [*roles, "home"]
    if not np.allclose(units["value"], units.groupby(cell)["value"].transform("first"), rtol=1e-9, atol=0):
        return units
    return units.drop_duplicates(cell).assign(animal=units["home"]) if units.duplicated(cell).any() else units


def _complete_cells(units: pd.DataFrame, design: Design, notes: list[str]) -> tuple[pd.DataFrame, Levels]:
    """A level that some group lacks would bias the comparison, so it is left out of the model."""
    roles: list[str] = []
    for role in (role for role in (GROUP, SECOND, DAY) if role in design.names):
        cell = units[roles].agg(tuple, axis=1) if roles and len(units) else pd.Series(0, units.index)
        is_complete = cell.groupby(units[role]).transform("nunique") == cell.nunique()
        lacking = [design.label(role, level) for level in in_order(units[role][~is_complete])]
        if lacking:
            notes.append(f"Some group has no value for {listed(lacking)}, which is left out of the tests.")
        if units[role][is_complete].nunique() > 1:
            roles.append(role)
        if is_complete.any():
            units = units[is_complete]
    units = units.groupby([*roles, "home", "animal"], sort=False)["value"].mean().reset_index()
    return units, {role: in_order(units[role]) for role in roles}


def _random_intercepts(
    units: pd.DataFrame, cells: Values, levels: Levels, design: Design, notes: list[str]
) -> dict[str, Values]:
    """By name, those that the data can tell apart from the cells, from each other and from the residual."""
    repeated = [role for role in levels if (units.groupby("animal")[role].nunique() > 1).any()]
    wanted = {design.home_name: ["home"]} if design.home_name else {}
    wanted["animal"] = ["animal"]
    for role in repeated:  # a tank has its good days, and an animal its own response to a condition
        wanted |= {f"{design.home_name} by {design.names[role]}": ["home", role]} if design.home_name else {}
        wanted |= {f"animal by {design.names[role]}": ["animal", role]} if len(repeated) > 1 else {}
    columns, random = indicators(cells), {}
    for name, keys in wanted.items():
        codes = units.groupby(keys).ngroup().to_numpy()
        wider = np.hstack([columns, indicators(codes)])
        rank = np.linalg.matrix_rank(wider)
        if np.linalg.matrix_rank(columns) < rank < len(units):
            columns, random[name] = wider, codes
        elif keys == ["home"] and rank < len(units):
            notes.append(
                f"Each group has only one {name}, so a difference between groups may be one between {name}s. "
                "The P values hold for these animals alone."
            )
    return random


def _contrast(levels: Levels, chosen: Mapping[str, Values]) -> Values:
    """Weights for the cells. The factors that are not `chosen` are averaged, with equal weight for each level."""
    parts = [chosen.get(role, np.full(len(own), 1 / len(own))) for role, own in levels.items()]
    return np.asarray(reduce(np.kron, parts))


def _effects(model: MixedModel, levels: Levels, design: Design, units: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """Type III tests of each factor and each interaction."""
    from scipy import stats

    from_first = {role: np.eye(len(own))[1:] - np.eye(len(own))[0] for role, own in levels.items()}
    epsilon = _greenhouse_geisser(units, levels) if DAY in levels else np.nan
    for size in range(1, len(levels) + 1):
        for roles in combinations(levels, size):
            test = model.test(_contrast(levels, {role: from_first[role] for role in roles}))
            corrected = stats.f.sf(test.f, test.df * epsilon, test.error_df * epsilon) if DAY in roles else np.nan
            name = " \u00d7 ".join(design.names[role] for role in roles)
            yield {"roles": roles, "effect": name, **test._asdict(), "greenhouse_geisser_p": corrected}


def _greenhouse_geisser(units: pd.DataFrame, levels: Levels) -> float:
    """How far the days are from being equally related, from 1 down. Of the animals that have all days."""
    others = [role for role in levels if role != DAY]
    residuals = units.assign(value=units["value"] - units.groupby(list(levels))["value"].transform("mean"))
    table = residuals.pivot(index=[*others, "animal"], columns=DAY, values="value").dropna().to_numpy()
    centred = table - table.mean(axis=1, keepdims=True)
    covariance = centred.T @ centred
    if not np.square(covariance).sum():
        return np.nan
    return float(np.trace(covariance) ** 2 / np.square(covariance).sum() / (len(covariance) - 1))


def _pairs(model: MixedModel, levels: Levels, effects: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """Each pair of groups, overall and at each level of the other factors, and the last day against the first."""
    p_of = dict(zip(effects["roles"], effects["p"], strict=True))
    unit = {role: dict(zip(own, np.eye(len(own)), strict=True)) for role, own in levels.items()}
    for role, own in levels.items():
        wanted: Sequence[tuple[str, str]] = (
            [(own[-1], own[0])] if role == DAY else [(later, first) for first, later in combinations(own, 2)]
        )
        others = [other for other in levels if other != role and GROUP in (role, other)]
        for within, at in [(OVERALL, OVERALL), *((other, level) for other in others for level in levels[other])]:
            omnibus_p = min(p for roles, p in p_of.items() if role in roles and set(roles) <= {role, within})
            for level, other in wanted:
                chosen = {role: unit[role][level] - unit[role][other]}
                chosen |= {} if within == OVERALL else {within: unit[within][at]}
                estimate = model.estimate(_contrast(levels, chosen))._asdict()
                where = {"role": role, "within": within, "at": at, "level": level, "other": other}
                yield where | {"difference": estimate.pop("value"), **estimate, "omnibus_p": omnibus_p}
