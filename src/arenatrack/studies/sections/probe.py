"""The water maze's probe: the four quadrants against chance, and the platform's site against the matching ones."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from arenatrack.report.plots import literal, new_figure
from arenatrack.report.wording import readable_p
from arenatrack.studies.comparison import ALPHA, animal_means
from arenatrack.studies.design import DAY, GROUP
from arenatrack.studies.figures import draw_chance, draw_dots, group_colour, stars
from arenatrack.studies.phase import Finding, Phase, Plot, Section
from arenatrack.studies.platforms import PROBE
from arenatrack.studies.sections.chance import compare_with_chance, state_chance
from arenatrack.studies.sections.training import QUADRANTS
from arenatrack.studies.statistics import holm, in_order

_OTHERS = ("clockwise", "opposite", "anticlockwise")
_STARS = "* P < 0.05, ** P < 0.01, *** P < 0.001."
_METHOD = (
    "In probe trials the target quadrant was centred on the platform's former site, and crossings of that site were "
    "compared with the mean of the three matching sites."
)


def describe_probe(phase: Phase) -> list[Section]:
    return [_memory(phase)] if PROBE in phase.name and phase.has("opposite_quadrant_fraction") else []


def describe_compass_quadrants(phase: Phase) -> list[Section]:
    return [_by_compass(phase)] if PROBE in phase.name and "latency_s" in phase.trials else []


def _memory(phase: Phase) -> Section:
    trials = phase.trials
    shares = {name: f"{name}_quadrant_fraction" for name in ("target", *_OTHERS)}
    crossings = {"target": "platform_crossings"} | {name: f"{name}_site_crossings" for name in _OTHERS}
    tests = {name: compare_with_chance(phase, measure, trials[measure], 1 / 4) for name, measure in shares.items()}
    # The target is the planned test. The other three quadrants are corrected together.
    others = pd.concat([tests[name] for name in _OTHERS], keys=_OTHERS)
    if len(others):
        others["p_holm"] = holm(others["p"])
        tests |= {name: others.loc[name] for name in others.index.unique(0)}
    excess = trials["platform_crossings"] - trials[[crossings[name] for name in _OTHERS]].mean(axis=1)
    sites = compare_with_chance(phase, "excess_crossings", excess, 0)

    days = in_order(phase.design.keys[DAY]) if DAY in phase.design.names else ["all"]
    figure, axes = new_figure(10, 3.5 * len(days), len(days), 2)
    for (left, right), day in zip(axes, days, strict=True):
        _draw_places(left, phase, shares, day, tests)
        _draw_places(right, phase, crossings, day, {"target": sites})
        draw_chance(left, 1 / 4)
        left.set(ylabel="Share of the time", xlabel="Quadrant", title=literal(f"Day {day}") * (day != "all"))
        right.set(ylabel="Crossings", xlabel="Site")
    axes[0, 0].legend(frameon=False)

    listing = "; ".join(
        f"{row.group} in {name}{f' on day {row.day}' * (row.day != 'all')} "
        f"{100 * row.mean:.1f}%, {readable_p(row.p_holm)}"
        for name, table in tests.items()
        for row in table.itertuples()
    )
    text = f"Crossings of the site minus the mean of the other three: {state_chance(phase, sites, False, 'zero')}"
    caption = (
        "Mean and SEM. Each dot is an animal. The dashed line is chance, 25%. One-sample t tests against it, with "
        f"Holm's correction: {listing}. {text} {_STARS}"
    )
    return Section(
        [Finding(phase.titled("The platform's site against the matching sites"), text)],
        [Plot("sites", phase.titled("Quadrants and sites"), caption, figure)],
        {"chance": pd.concat([others, sites], ignore_index=True)},
        [_METHOD],
    )


def _by_compass(phase: Phase) -> Section:
    unit = "cm" if "distance_cm" in phase.trials else "px"
    figure, axes = new_figure(10, 3.3, 1, 2)
    labels = {f"distance_{{}}_{unit}": f"Distance ({unit})", "time_{}_s": "Time (s)"}
    for plot, (pattern, label) in zip(axes.flat, labels.items(), strict=True):
        _draw_places(plot, phase, {quadrant.upper(): pattern.format(quadrant) for quadrant in QUADRANTS}, "all", {})
        plot.set(ylabel=label, xlabel="Quadrant")
    axes[0, 0].legend(frameon=False)
    caption = "Mean and SEM, after Forero et al. (2023). North is the top of the picture. They are not tested."
    return Section(plots=[Plot("quadrants", phase.titled("Distance and time by quadrant"), caption, figure)])


def _draw_places(
    plot: Any, phase: Phase, measures: Mapping[str, str], day: str, tests: Mapping[str, pd.DataFrame]
) -> None:
    """The groups side by side at each place, with the stars of its tests."""
    groups = in_order(phase.design.keys[GROUP])
    width = 0.85 / len(groups)
    for place, (name, measure) in enumerate(measures.items()):
        units = animal_means(phase.trials[measure], phase.design)
        units = units if day == "all" else units[units[DAY] == day]
        for number, group in enumerate(groups):
            animals = units[units[GROUP] == group].groupby("animal").agg({"value": "mean", "is_doubtful": "any"})
            x = place + (number - (len(groups) - 1) / 2) * width
            colour = group_colour(phase.design, group)
            plot.bar(
                x, animals["value"].mean(), 0.9 * width, color=colour, alpha=0.3, label=literal(group) * (not place)
            )
            draw_dots(plot, x, animals, colour, width)
            for row in tests.get(name, pd.DataFrame()).itertuples():
                if (row.group, row.day) == (group, day) and row.p_holm < ALPHA:
                    plot.text(x, units["value"].max(), stars(row.p_holm), ha="center", va="bottom", fontsize=11)
    plot.set_xticks(range(len(measures)), [name[:1].upper() + name[1:] for name in measures])
    plot.margins(y=0.1)
