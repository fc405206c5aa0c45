"""The water maze's training: escape as censored time, the panels of Forero et al. (2023), and strategies by day."""

from itertools import combinations

import numpy as np
import pandas as pd

from arenatrack.report.colours import animal_colour
from arenatrack.report.plots import literal, new_figure
from arenatrack.report.wording import readable_name, readable_p
from arenatrack.studies.comparison import compare
from arenatrack.studies.design import DAY, GROUP
from arenatrack.studies.figures import draw_animals, draw_curves, group_colour, slant_for
from arenatrack.studies.findings import CHANGES, STARS, f_test, number
from arenatrack.studies.phase import Finding, Phase, Plot, Section
from arenatrack.studies.statistics import in_order
from arenatrack.studies.survival import hazard_ratio, log_rank_scores, share_escaped

QUADRANTS = ("ne", "nw", "se", "sw")
_STRATEGIES = ("direct", "focal", "directed", "indirect", "chaining", "scanning", "random", "thigmotaxis")
_CENSORING = (
    "A trial without an escape entered the mean latency with its whole duration. Latency was also analysed as "
    "censored time: each trial's log-rank score within its day was compared as the other measures were, and hazard "
    "ratios came from Cox's model, stratified by day, with jackknife intervals over the independent units."
)


def describe_training(phase: Phase) -> list[Section]:
    if not phase.has("latency_or_limit_s"):
        return []
    return [_escapes(phase), _panels(phase), *([_strategies(phase)] if phase.has("strategy") else [])]


def _days(phase: Phase) -> pd.Series:
    return phase.design.keys[DAY] if DAY in phase.design.names else pd.Series("", phase.trials.index)


def _escapes(phase: Phase) -> Section:
    design, days = phase.design, _days(phase)
    time_s = phase.trials["latency_or_limit_s"]
    has_escaped = phase.trials["latency_s"].notna()
    scores = log_rank_scores(time_s, has_escaped, days)
    comparison = compare("log_rank_score", scores, design)
    ratios = _hazard_ratios(phase)
    words = [f"{has_escaped.sum()} of {len(time_s)} trials ended on the platform."]
    # The scores are relative to their day, so they hold no effect of the day itself.
    if tests := [f"{e.effect}, {f_test(e)}" for e in comparison.effects.itertuples() if e.roles != (DAY,)]:
        words.append(f"Log-rank scores: {'; '.join(tests)}.")
    words += [
        f"The rate of escape of {design.label(GROUP, row.group)} was {number(row.hazard_ratio)} times that of "
        f"{design.label(GROUP, row.other)} (95% CI {number(row.ci_low)} to {number(row.ci_high)})."
        for row in ratios.itertuples()
    ]
    if changes := [one for one in phase.without_doubtful(comparison, scores) if not one.startswith("day ")]:
        words.append(f"{CHANGES} {'; '.join(changes)}.")

    columns = min(days.nunique(), 5)
    rows = -(-days.nunique() // columns)
    figure, axes = new_figure(1.5 + 2.3 * columns, 0.4 + 2.6 * rows, rows, columns, sharex=True, sharey=True)
    for plot, day in zip(axes.flat, in_order(days), strict=False):
        for group in in_order(design.keys[GROUP]):
            if (own := (days == day) & (design.keys[GROUP] == group)).any():
                steps = share_escaped(time_s[own].to_numpy(), has_escaped[own].to_numpy())
                plot.step(*steps, where="post", color=group_colour(design, group), label=literal(group))
        plot.set(title=literal(f"Day {day}") if day else "", xlabel="Time (s)", ylim=(0, 1.02))
    for plot in axes.flat[days.nunique() :]:
        plot.set_axis_off()
    axes[0, 0].set_ylabel("Share of trials ended")
    axes[0, 0].legend(frameon=False)
    title = phase.titled("Escape as censored time")
    text = " ".join(words)
    curves = Plot("escapes", title, f"Kaplan-Meier curves of all trials. {text}", figure)
    return Section([Finding(title, text)], [curves], {"hazard_ratios": ratios}, [_CENSORING])


def _hazard_ratios(phase: Phase) -> pd.DataFrame:
    keys, rows = phase.design.keys, []
    # Tanks are the independent units, unless there are too few of them to tell anything.
    clusters = keys["home"] if keys["home"].nunique() > keys[GROUP].nunique() else keys["animal"]
    for first, later in combinations(in_order(keys[GROUP]), 2):
        own = keys[GROUP].isin([first, later])
        found = hazard_ratio(
            phase.trials["latency_or_limit_s"][own].to_numpy(float),
            phase.trials["latency_s"][own].notna().to_numpy(),
            (keys[GROUP][own] == later).to_numpy(),
            pd.factorize(_days(phase)[own])[0],
            pd.factorize(clusters[own])[0],
        )
        if found:
            values = dict(zip(("hazard_ratio", "ci_low", "ci_high"), found, strict=True))
            rows.append({"phase": phase.name, "group": later, "other": first, **values})
    return pd.DataFrame(rows)


def _panels(phase: Phase) -> Section:
    unit = "cm" if "distance_cm" in phase.trials else "px"
    measures = [f"distance_{unit}", *(f"distance_{quadrant}_{unit}" for quadrant in QUADRANTS)]
    measures += ["duration_s", *(f"time_{quadrant}_s" for quadrant in QUADRANTS)]
    measures += [f"mean_speed_{unit}_s", f"mean_abs_acceleration_{unit}_s2"]
    figure, axes = new_figure(10.5, 7.5, 3, 4)
    tests = []
    for plot, letter, measure in zip(axes.flat, "ABCDEFGHIJKL", measures, strict=True):
        plot.set_title(f"{letter}  {readable_name(measure)}".replace("Mean absolute a", "A"), loc="left", fontsize=10)
        if phase.has(measure):
            comparison = phase.comparison_of(measure)
            (draw_curves if DAY in phase.design.names else draw_animals)(plot, comparison)
            if found := [f"{effect.effect} {readable_p(effect.p)}" for effect in comparison.effects.itertuples()]:
                tests.append(f"{letter}: {', '.join(found)}.")
    if DAY in phase.design.names:
        axes[0, 0].legend(frameon=False, fontsize=8)
    caption = (
        f"Mean and SEM, after Forero et al. (2023). North is the top of the picture. {' '.join(tests)} {STARS} "
        "The P values are not corrected for there being twelve panels. Every difference is in contrasts.csv."
    )
    return Section(plots=[Plot("quadrants", phase.titled("Distance and time by quadrant"), caption, figure)])


def _strategies(phase: Phase) -> Section:
    groups, days = phase.design.keys[GROUP], _days(phase)
    figure, axes = new_figure(2 + 2.6 * groups.nunique(), 3.2, 1, groups.nunique(), sharey=True)
    for plot, group in zip(axes.flat, in_order(groups), strict=True):
        shares = pd.crosstab(days[groups == group], phase.trials["strategy"], normalize="index")
        shares = shares.reindex(index=in_order(days), columns=list(_STRATEGIES), fill_value=0)
        below = np.zeros(len(shares))
        for place, strategy in enumerate(_STRATEGIES):
            plot.bar(range(len(shares)), shares[strategy], bottom=below, color=animal_colour(place), label=strategy)
            below += shares[strategy].to_numpy()
        plot.set_xticks(range(len(shares)), [literal(day) for day in shares.index], **slant_for(in_order(days)))
        plot.set(title=literal(group), xlabel="Day" if days.any() else "")
    axes[0, 0].set_ylabel("Share of trials")
    axes[0, -1].legend(frameon=False, reverse=True, loc="upper left", bbox_to_anchor=(1, 1))
    caption = "The classes of Cooke et al. (2019), with the most direct at the bottom. They are not tested."
    return Section(plots=[Plot("strategies", phase.titled("Search strategies"), caption, figure)])
