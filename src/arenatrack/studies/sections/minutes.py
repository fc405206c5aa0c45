"""The first minute against the last, as in Cedeno-Moreno et al. (2023), with a typical animal's path."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from arenatrack.report.plots import literal, new_figure
from arenatrack.report.wording import readable_name, readable_p
from arenatrack.studies import statistics
from arenatrack.studies.comparison import compare
from arenatrack.studies.design import DAY, GROUP, Design
from arenatrack.studies.figures import draw_curves, group_colour
from arenatrack.studies.findings import CHANGES, STARS, f_test, state_finding
from arenatrack.studies.phase import Finding, Phase, Plot, Section

_MINUTES = ("first", "last")
_METHOD = (
    "The first minute after the light came on was compared with the last, with the minute as a repeated factor. "
    "The groups were also compared in each minute by the Mann-Whitney test of Cedeno-Moreno et al. (2023), on "
    "animals and not on frames."
)


def describe_minutes(phase: Phase) -> list[Section]:
    unit = "cm" if "distance_cm" in phase.trials else "px"
    wanted = [f"distance_{unit}", f"speed_{unit}_s", f"abs_acceleration_{unit}_s2"]
    if not (measures := [measure for measure in wanted if phase.has(f"first_minute_{measure}")]):
        return []
    design = _with_minute_for_day(phase.design)
    figure, axes = new_figure(3.4 * len(measures), 3.3, 1, len(measures))
    findings, words = [], []
    for plot, measure in zip(axes.flat, measures, strict=True):
        columns = [f"{minute}_minute_{measure}" for minute in _MINUTES]
        values = pd.concat([phase.trials[column] for column in columns], ignore_index=True)
        phase.comparisons[f"minute_{measure}"] = comparison = compare(f"minute_{measure}", values, design)
        draw_curves(plot, comparison)
        plot.set_ylabel(name := readable_name(measure))
        text = state_finding(comparison)
        if changes := phase.without_doubtful(comparison, values):
            text += f" {CHANGES} {'; '.join(changes)}."
        findings.append(Finding(f"{name}, first minute against last", text))
        tests = [f"{effect.effect}, {f_test(effect)}" for effect in comparison.effects.itertuples()]
        words.append(f"{name}: {'; '.join(tests + _rank_tests(phase, columns)) or 'not tested'}.")
    axes[0, 0].legend(frameon=False)
    minutes = Plot("minutes", "The first minute against the last", f"Mean and SEM. {' '.join(words)} {STARS}", figure)
    caption = "Of the trial with each group's median distance. The first minute is coloured, and the last is black."
    paths = Plot("paths", "Typical paths", caption, _plot_paths(phase, f"distance_{unit}"))
    return [Section(findings, [minutes, paths], methods=[_METHOD])]


def _with_minute_for_day(design: Design) -> Design:
    """Each trial twice. An animal's days, if it has several, are averaged."""
    keys = pd.concat([design.keys.assign(**{DAY: minute}) for minute in _MINUTES], ignore_index=True)
    return replace(design, keys=keys, names={**design.names, DAY: "minute"})


def _rank_tests(phase: Phase, columns: list[str]) -> list[str]:
    if phase.design.is_repeated(GROUP):
        return []
    animals = statistics.per_animal(phase.trials.assign(**phase.design.keys[[GROUP, "animal"]]), columns)
    return [
        f"{test.group} against {test.other} in the {test.measure.split('_')[0]} minute, "
        f"Mann-Whitney U = {test.mann_whitney_u:g}, {readable_p(test.mann_whitney_p_holm)}"
        for test in statistics.compare_groups(animals[animals["day"] == statistics.ALL_DAYS]).itertuples()
    ]


def _plot_paths(phase: Phase, distance: str) -> Any:
    groups = phase.design.keys[GROUP][phase.trials[distance].notna()]
    figure, axes = new_figure(3.2 * groups.nunique(), 3.2, 1, groups.nunique())
    for plot, group in zip(axes.flat, statistics.in_order(groups), strict=True):
        own = phase.trials.loc[groups.index[groups == group]].sort_values(distance)
        trial = own.iloc[len(own) // 2]
        recorded = phase.recorded[trial["recording"]]
        track = recorded.measured_track()
        track = track[track["animal"] == trial["track"]]
        time_s = track["time_s"]
        start_s = np.fmax(trial.get("light_on_s", np.nan), track["time_s"].min())
        parts = {
            "lightgrey": time_s.notna(),
            group_colour(phase.design, group): time_s.between(start_s, start_s + 60),
            "black": time_s >= time_s.max() - 60,
        }
        for colour, part in parts.items():
            plot.plot(track["x_px"][part], track["y_px"][part], color=colour, linewidth=1.2)
        for ring in recorded.arena_of(trial["track"]).outlines():
            plot.fill(*ring.T, fill=False, edgecolor="grey")
        plot.set(title=literal(f"{group}: {trial['animal']}"), aspect="equal")
        plot.invert_yaxis()
        plot.set_axis_off()
    return figure
