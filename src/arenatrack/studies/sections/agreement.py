"""Agreement with a lab's own scores, which the sheet gives in columns such as own_latency_s."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from arenatrack.pipeline.validation import unknown_name
from arenatrack.report.colours import animal_colour
from arenatrack.report.plots import literal, new_figure
from arenatrack.report.wording import name_and_unit, readable_name
from arenatrack.studies.findings import number
from arenatrack.studies.phase import Finding, Plot, Section
from arenatrack.tabular.sheets import Sheet

_FEWEST = 3
_METHOD = "Agreement with the laboratory's own scores was assessed by the method of Bland and Altman (1986)."


def describe_agreement(trials: pd.DataFrame, measures: Sequence[str]) -> list[Section]:
    sections = []
    for column in trials:
        if not (match := re.fullmatch(r"(?:own|manual|hand)_(.+)", column)) or not Sheet("", trials).has_numbers(
            column
        ):
            continue
        # A person who scores a trial without an escape writes down the time limit.
        measure = "latency_or_limit_s" if match[1] in ("latency", "latency_s") else match[1]
        if measure not in measures:
            raise unknown_name(measure, measures, f"measure for the sheet's {column} called")
        own = Sheet("The sheet", trials[[column]], comma_separated=False).numbers(column)
        both = pd.DataFrame({"own": own, "ours": trials[measure].astype(float)}).dropna()
        if len(both) >= _FEWEST:
            sections.append(_agreement(measure, both["own"], both["ours"]))
    return sections


def _agreement(measure: str, own: pd.Series, ours: pd.Series) -> Section:
    differences = ours - own
    bias = differences.mean()
    reach = 1.96 * differences.std()
    spread = own.var(ddof=0) + ours.var(ddof=0) + bias**2
    concordance = 2 * own.cov(ours, ddof=0) / spread if spread else np.nan  # Lin (1989)
    row = {"measure": measure, "trials": len(own), "bias": bias, "lower_limit": bias - reach}
    row |= {"upper_limit": bias + reach, "concordance": concordance}
    unit = name_and_unit(measure)[1]
    title = f"{readable_name(measure)}, against your own scores"
    text = (
        f"In {len(own)} trials, ArenaTrack's value minus yours was {number(bias)}{unit} on average, with 95% limits "
        f"of agreement from {number(bias - reach)} to {number(bias + reach)}. Lin's concordance was {concordance:.3f}."
    )
    caption = f"Each dot is a trial. Left: the line is equality. Right: the mean difference and its limits. {text}"
    plot = Plot(f"agreement_{measure}", title, caption, _plot(own, ours, bias, reach, unit))
    return Section([Finding(title, text)], [plot], {"agreement": pd.DataFrame([row])}, [_METHOD])


def _plot(own: pd.Series, ours: pd.Series, bias: float, reach: float, unit: str) -> Any:
    figure, ((scatter, bland_altman),) = new_figure(8.5, 3.6, 1, 2)
    unit = literal(f" ({unit.strip()})" if unit else "")
    scatter.scatter(own, ours, 14, color=animal_colour(1), alpha=0.7)
    scatter.axline((own.mean(), own.mean()), slope=1, color="grey", linewidth=1)
    scatter.set(xlabel=f"Your score{unit}", ylabel=f"ArenaTrack{unit}")
    bland_altman.scatter((own + ours) / 2, ours - own, 14, color=animal_colour(1), alpha=0.7)
    for level, style in ((bias, "-"), (bias - reach, "--"), (bias + reach, "--")):
        bland_altman.axhline(level, color="grey", linestyle=style, linewidth=1)
    bland_altman.set(xlabel=f"Mean of the two{unit}", ylabel=f"ArenaTrack minus yours{unit}")
    return figure
