"""Daily rhythms by group: the mean day, and when activity begins."""

import numpy as np
import pandas as pd

from arenatrack.report.plots import literal, new_figure
from arenatrack.report.rhythm_plots import draw_mean_day, shade_night
from arenatrack.report.wording import listed, readable_p
from arenatrack.studies.design import GROUP
from arenatrack.studies.figures import group_colour
from arenatrack.studies.phase import Finding, Phase, Plot, Section
from arenatrack.studies.recorded import MEAN_DAYS
from arenatrack.studies.statistics import fisher_p, in_order
from arenatrack.tabular.tables import read_csv

TIMES_OF_DAY = ("onset_h", "cosinor_acrophase_h")
_BIN_H = 0.5
_METHOD = (
    "Periods were found with the Lomb-Scargle periodogram. An animal was rhythmic if its peak was higher than in 95% "
    "of 399 surrogate series with the same short-term autocorrelation, and only rhythmic animals entered the period. "
    "The cosinor was fitted at each animal's own period, or at 24 h if that could not be told from it."
)


def with_times_unwrapped(trials: pd.DataFrame) -> pd.DataFrame:
    """23:30 and 0:30 are an hour apart, so times of day are moved to within 12 h of their circular mean.

    An animal whose cycle is not of 24 h has no time of day to compare.
    """
    from scipy.stats import circmean

    for name in (name for name in TIMES_OF_DAY if name in trials):
        hours = trials[name].where(trials.get("cosinor_period_h", pd.Series(24, trials.index)) == 24)
        middle_h = circmean(hours.dropna(), 24) if hours.notna().any() else 12
        trials = trials.assign(**{name: (hours - middle_h + 12) % 24 + middle_h - 12})
    return trials


def doubts_about_activity(trials: pd.DataFrame) -> list[str]:
    """What makes the rhythms of different recordings incomparable."""
    doubts = []
    if len(units := trials.get("activity_unit", pd.Series()).dropna().unique()) > 1:
        doubts.append(
            f"The activity is in {listed(units.tolist())}, so its totals and amplitudes cannot be compared. "
            "Give all recordings a scale, and run rhythms again."
        )
    if trials.get("row_s", pd.Series()).nunique() > 1:
        doubts.append(
            "The tables of counts have rows of different lengths. Mesor, amplitude, L5 and M10 are for one row, so "
            "they cannot be compared. Sum the shorter rows first."
        )
    lacks_start = "row_s" in trials and (trials["row_s"].notna() & trials["first_row_time"].isna()).any()
    if lacks_start and trials["recording"].nunique() > 1:
        doubts.append(
            "The clock time of some starts is unknown, so onsets, acrophases and mean days compare only if all "
            "began at one time of day. Give rhythms each --start-time."
        )
    return doubts


def describe_rhythms(phase: Phase) -> list[Section]:
    if not phase.has("rhythmic_fraction"):
        return []
    days = _mean_days(phase)
    figure, axes = new_figure(8, 3.4)
    for group in in_order(days[GROUP]):
        own = days[days[GROUP] == group].groupby("time_of_day_h")["per_hour"].agg(["mean", "sem"]).reset_index()
        draw_mean_day(axes[0, 0], own, group_colour(phase.design, group), literal(group))
    shade_night(axes[0, 0], days.groupby("time_of_day_h")["dark_fraction"].mean().reset_index())
    axes[0, 0].set(xlabel="Time of day (h)", ylabel="Activity in an hour")
    axes[0, 0].legend(frameon=False)
    caption = (
        "Mean and SEM over animals, in half hours. The night is grey, if it is known. A rhythm whose period is not "
        "24 h drifts through the day, and so looks flat here."
    )
    return [Section([_count_rhythmic(phase)], [Plot("mean_day", "The mean day", caption, figure)], methods=[_METHOD])]


def _count_rhythmic(phase: Phase) -> Finding:
    keys = phase.design.keys
    is_rhythmic = phase.trials["rhythmic_fraction"].dropna() == 1
    counts = is_rhythmic.groupby(keys[GROUP]).agg(["sum", "size"]).reindex(in_order(keys[GROUP])).dropna().astype(int)
    shares = [f"{row['sum']} of {row['size']} in {phase.design.label(GROUP, name)}" for name, row in counts.iterrows()]
    text = f"A rhythm was found in {listed(shares)}"
    if len(counts) > 1 and keys["home"].is_unique:
        table = np.column_stack([counts["sum"], counts["size"] - counts["sum"]])
        text += f" (Fisher's exact test, {readable_p(fisher_p(table))})"
    text += "."
    if free_running := (phase.trials.get("cosinor_period_h", pd.Series()).dropna() != 24).sum():
        text += (
            f" In {free_running} the period is not 24 h. Interdaily stability and relative amplitude assume 24 h, "
            "so they are low for these however strong the rhythm is."
        )
    return Finding("Rhythmic animals", text)


def _mean_days(phase: Phase) -> pd.DataFrame:
    """A row for each animal and half hour."""
    days = []
    for recording, trials in phase.trials[phase.trials["rhythmic_fraction"].notna()].groupby("recording"):
        stored = read_csv(phase.recorded[recording].folder / MEAN_DAYS)
        for line, track in trials["track"].items():
            own = stored[stored["animal"] == track]
            day = {
                "time_of_day_h": (np.floor(own["time_of_day_h"] / _BIN_H) + 0.5) * _BIN_H,
                "per_hour": own["mean"] * len(own) / 24,
                "dark_fraction": own.get("dark_fraction", 0.0),
            }
            days.append(pd.DataFrame(day).assign(**phase.design.keys.loc[line, [GROUP, "animal"]]))
    return pd.concat(days).groupby([GROUP, "animal", "time_of_day_h"]).mean().reset_index()
