"""A comparison as a figure: the curve over days, a dot for each animal, and the marks of significance."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from arenatrack.report.colours import animal_colour
from arenatrack.report.plots import literal, new_figure
from arenatrack.report.wording import readable_name
from arenatrack.studies.comparison import OVERALL, Comparison
from arenatrack.studies.design import DAY, GROUP, SECOND, Design
from arenatrack.studies.statistics import in_order, per_animal

_LINES, _MARKERS = ("-", "--", ":", "-."), "os^D"


def stars(p: float) -> str:
    return "*" * sum(p < limit for limit in (0.05, 0.01, 0.001))


def group_colour(design: Design, group: str) -> str:
    return animal_colour(in_order(design.keys[GROUP]).index(group))


def plot_measure(comparison: Comparison, chance: float | None = None) -> Any:
    """The curve over days, if there are days, beside the animals' means."""
    has_days = DAY in comparison.design.names
    cells = comparison.units.groupby([role for role in (GROUP, SECOND) if role in comparison.design.names]).ngroups
    widths = ([5.0] if has_days else []) + [max(1.2 + 0.8 * cells, 3)]
    figure, axes = new_figure(sum(widths), 3.4, 1, len(widths), sharey=True, width_ratios=widths)
    if has_days:
        draw_curves(axes[0, 0], comparison)
        axes[0, 0].legend(frameon=False)
        axes[0, 1].set_xlabel(f"All {comparison.design.names[DAY]}s")
    draw_animals(axes[0, -1], comparison)
    axes[0, 0].set_ylabel(literal(readable_name(comparison.measure)))
    if chance is not None:
        for plot in axes.flat:
            draw_chance(plot, chance)
    return figure


def draw_chance(plot: Any, chance: float) -> None:
    plot.axhline(chance, color="grey", linestyle="--", linewidth=1, zorder=0)


def _cells(comparison: Comparison) -> list[tuple[str, str, pd.DataFrame]]:
    """Each level of the second factor and group, with its rows."""
    units = comparison.units if SECOND in comparison.units else comparison.units.assign(**{SECOND: ""})
    cells = product(in_order(units[SECOND]), in_order(units[GROUP]))
    found = [(second, group, units[(units[SECOND] == second) & (units[GROUP] == group)]) for second, group in cells]
    return [cell for cell in found if len(cell[2])]


def draw_curves(plot: Any, comparison: Comparison) -> None:
    design = comparison.design
    days = in_order(comparison.design.keys[DAY])
    cells = _cells(comparison)
    seconds = list(dict.fromkeys(second for second, _, _ in cells))
    tops = np.full(len(days), np.nan)
    for second, group, units in cells:
        daily = units.groupby(DAY)["value"].agg(["mean", "sem"]).reindex(days)
        style = seconds.index(second) % 4
        plot.errorbar(
            range(len(days)),
            daily["mean"],
            daily["sem"].fillna(0),
            color=group_colour(design, group),
            linestyle=_LINES[style],
            marker=_MARKERS[style],
            markersize=5,
            capsize=3,
            label=literal(", ".join(filter(None, [group, second]))),
        )
        tops = np.fmax(tops, daily["mean"] + daily["sem"].fillna(0))
    marked = [pair for pair in comparison.pairs_of(GROUP, DAY).itertuples() if pair.significant]
    for place, day in enumerate(days):
        for row, pair in enumerate(pair for pair in marked if pair.at == day):
            which = f" {pair.level} / {pair.other}" if len(comparison.levels[GROUP]) > 2 else ""
            where = {"xy": (place, np.asarray(tops)[place]), "xytext": (0, 2 + 9 * row), "textcoords": "offset points"}
            plot.annotate(stars(pair.p_holm) + literal(which), **where, ha="center", fontsize=7 if which else 11)
    plot.set_xticks(range(len(days)), [literal(day) for day in days], **slant_for(days))
    plot.set_xlabel(design.names[DAY].capitalize())
    plot.margins(x=0.1, y=0.12)


def slant_for(days: Sequence[str]) -> dict[str, Any]:
    """Dates and words would be printed over each other."""
    return {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if max(map(len, days)) > 3 else {}


def draw_animals(plot: Any, comparison: Comparison) -> None:
    design = comparison.design
    cells = _cells(comparison)
    places = {}
    dots = []
    for place, (second, group, units) in enumerate(cells):
        animals = _over_days(units)
        places[second, group] = place
        dots.append(draw_dots(plot, place, animals, group_colour(design, group)).assign(second=second))
    if design.is_repeated(GROUP):
        for _, own in pd.concat(dots).groupby(["second", "animal"]):
            plot.plot(own["x"], own["value"], color="grey", linewidth=0.5, alpha=0.5, zorder=0)
    plot.set_xticks(
        range(len(cells)), [literal("\n".join(filter(None, [group, second]))) for second, group, _ in cells]
    )
    plot.set_xlim(-0.6, len(cells) - 0.4)
    pairs = comparison.pairs_of(GROUP, SECOND if SECOND in comparison.levels else OVERALL)
    brackets = []
    for pair in (pair for pair in pairs.itertuples() if pair.significant):
        ends = [places.get((pair.at if pair.within == SECOND else "", group)) for group in (pair.level, pair.other)]
        if ends[0] is not None and ends[1] is not None:
            brackets.append((ends[0], ends[1], pair.p_holm))
    draw_brackets(plot, brackets, pd.concat(dots)["value"])


def _over_days(units: pd.DataFrame) -> pd.DataFrame:
    animals = per_animal(units.rename(columns={"value": "own"}), ["own"]).query("day == 'all'")
    return animals.assign(is_doubtful=animals["animal"].map(units.groupby("animal")["is_doubtful"].any()))


def draw_dots(plot: Any, place: float, animals: pd.DataFrame, colour: str, width: float = 1) -> pd.DataFrame:
    """A dot for each row's `value`, and beside them their mean and SEM. The rows come back with their `x`."""
    animals = animals.assign(x=place + width * np.linspace(-0.25, 0.1, len(animals)))
    faces = np.where(animals["is_doubtful"], "white", colour)
    plot.scatter(animals["x"], animals["value"], 16, facecolors=faces, edgecolors=colour, linewidths=0.9, alpha=0.85)
    mean = animals["value"].mean()
    sem = np.nan_to_num(animals["value"].sem())
    plot.errorbar(place + 0.27 * width, mean, sem, color="black", marker="_", markersize=10, capsize=3)
    return animals


def draw_brackets(plot: Any, brackets: Sequence[tuple[float, float, float]], values: pd.Series) -> None:
    """From one place to another, with the stars of a P value, above all the values."""
    step = (0.1 + 0.01 * len(brackets)) * (np.ptp(values) or 1)  # each bracket leaves less room for the values
    for row, (first, second, p) in enumerate(sorted(brackets, key=lambda bracket: abs(bracket[0] - bracket[1])), 1):
        height = values.max() + row * step
        heights = [height - step / 4, height, height, height - step / 4]
        plot.plot([first, first, second, second], heights, color="black", linewidth=0.8)
        plot.text((first + second) / 2, height - step / 5, stars(p), ha="center", va="bottom", fontsize=11)
        plot.update_datalim([(first, height + step / 2)])
    plot.autoscale_view(scalex=False)
