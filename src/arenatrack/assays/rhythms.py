"""Daily rhythms of any activity: actogram, mean day, two periodograms, cosinor, and IS, IV and RA."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from arenatrack.assays.daylight import LightsOff, LightsOn, dark_spells
from arenatrack.assays.setting_types import RARE, Moment, Positive
from arenatrack.assays.settings import Settings
from arenatrack.measures import rhythms
from arenatrack.model.days import DAY_S, seconds_into_day
from arenatrack.model.errors import NothingFoundError, UsageError
from arenatrack.model.progress import report_progress
from arenatrack.model.result import Activity
from arenatrack.report.page import Figure, render_page
from arenatrack.report.rhythm_plots import plot_actograms, plot_periodograms, plot_profiles

# Six-minute bins resolve a period to 0.1 h.
_FINEST_BIN_S = 360
_METHODS = {"chi_square": rhythms.chi_square_periodogram, "lomb_scargle": rhythms.lomb_scargle_periodogram}


class RhythmSettings(Settings):
    start_time: Moment | None = Field(
        None, description="Clock time of the first row or frame. Default: the input's own."
    )
    frame_interval_s: Positive | None = Field(None, description="The length of a row, for a table without times.")
    lights_on: LightsOn = None
    lights_off: LightsOff = None
    shortest_period_h: Annotated[float, Field(ge=1), RARE] = Field(16.0, description="Where the periodograms begin.")
    longest_period_h: Annotated[float, Field(le=500), RARE] = Field(32.0, description="Where they end.")
    cosinor_period_h: Annotated[Positive, RARE] = Field(24.0, description="The period of the fitted cosine.")
    active_above: Annotated[float | None, RARE] = Field(None, description="Count a row as 1 above this and else as 0.")


@dataclass(frozen=True)
class Rhythms:
    activity: Activity
    tables: dict[str, pd.DataFrame]
    warnings: list[str]


def analyse_rhythms(activity: Activity, settings: RhythmSettings) -> Rhythms:
    bin_s, counts, start = activity.bin_s, activity.counts, activity.start or settings.start_time
    if 3600 % bin_s > 1e-6:
        raise UsageError(f"Rows of {bin_s:g} s do not add up to whole hours. Give rows that do, of an hour at most.")
    if settings.longest_period_h < settings.shortest_period_h + 1:
        raise UsageError("--longest-period-h must be at least an hour more than --shortest-period-h.")
    if (duration_s := len(counts) * bin_s) < DAY_S:
        raise NothingFoundError(
            f"{activity.name} covers {duration_s / 3600:.1f} h, and a daily rhythm needs days. "
            "For time-lapse, analyse it with --frame-interval-s."
        )
    if settings.active_above is not None:
        counts = (counts > settings.active_above).where(counts.notna()).astype(float)
    factor = next(n for n in range(1, 10**6) if n * bin_s >= _FINEST_BIN_S and 3600 % (n * bin_s) < 1e-6)
    coarse, coarse_s = pd.DataFrame({n: rhythms.rebin(counts[n].to_numpy(), factor) for n in counts}), factor * bin_s
    time_h = (seconds_into_day(start) + (np.arange(len(coarse)) + 0.5) * coarse_s) / 3600

    rows, periodograms, profiles = [], [], []
    for number, name in enumerate(counts):
        report_progress("Rhythms", number / counts.shape[1])
        values = coarse[name].to_numpy()
        row: dict[str, Any] = {
            "recording": activity.name,
            "animal": name,
            "observed_h": np.isfinite(values).sum() * coarse_s / 3600,
        }
        if row["observed_h"] >= 24 and np.nanstd(values) > 0:
            for method, periodogram in _METHODS.items():
                table = periodogram(values, coarse_s, settings.shortest_period_h, settings.longest_period_h)
                periodograms.append(table.assign(animal=name, method=method))
                row[f"{method}_period_h"], row[f"{method}_significant"] = rhythms.find_peak(table)
            row |= rhythms.cosinor(values / factor, time_h, settings.cosinor_period_h) | rhythms.nonparametric(
                counts[name].to_numpy(), bin_s
            )
            means, days = rhythms.fold(values, round(DAY_S / coarse_s))
            day = pd.DataFrame(
                {"animal": name, "time_of_day_h": time_h[: len(means)] % 24, "mean": means, "days": days}
            )
            profiles.append(day.sort_values("time_of_day_h"))
        rows.append(row | {"warnings": _doubts(row, values, coarse_s, settings)})
    if not profiles:
        raise NothingFoundError(f"No animal of {activity.name} has a day of data with any activity. Check the input.")

    dark = activity.dark_s
    if settings.lights_on or settings.lights_off:
        dark = dark_spells(settings.lights_on, settings.lights_off, start, duration_s, [])
    summary = pd.DataFrame(rows)
    tables = {
        "rhythms": summary[[*summary.columns.drop("warnings"), "warnings"]],
        "periodograms": pd.concat(periodograms)[["animal", "method", "period_h", "power", "limit"]],
        "daily_profile": pd.concat(profiles),
    }
    warnings = [f"Animal {row['animal']}: {row['warnings']}" for row in rows if row["warnings"]]
    warnings += ["The start's clock time is unknown, so times of day count from it. Give --start-time."] * (
        start is None
    )
    return Rhythms(Activity(activity.name, coarse, coarse_s, start, activity.unit, dark), tables, warnings)


def _doubts(row: dict[str, Any], values: Any, bin_s: float, settings: RhythmSettings) -> str:
    if "l5" not in row:
        return "It has under a day of data, or no activity at all."
    doubts, known = [], np.isfinite(values)
    if row["observed_h"] < 3 * settings.longest_period_h:
        doubts.append(f"With {row['observed_h']:.0f} h of data the period is rough. Record for five days or more.")
    if not all(row[f"{method}_significant"] for method in _METHODS):
        doubts.append("A periodogram has no peak over its limit, so its period may be chance. Look at the actogram.")
    elif abs(row["chi_square_period_h"] - row["lomb_scargle_period_h"]) > 2:
        doubts.append("The two periodograms disagree, so the period is doubtful. Look at the actogram.")
    if (still_h := known[np.flatnonzero(values > 0).max(initial=0) :].sum() * bin_s / 3600) > 24:
        doubts.append(
            f"It does not move in the last {still_h:.0f} h. If it died, those hours count as rest: "
            "empty their cells in a table of counts, and analyse that."
        )
    return " ".join(doubts)


def render_rhythms(found: Rhythms) -> dict[str, bytes]:
    activity, summary, periodograms = found.activity, found.tables["rhythms"], found.tables["periodograms"]
    actogram = plot_actograms(activity.counts, activity.bin_s, seconds_into_day(activity.start), activity.dark_s)
    figures = [
        Figure("actogram.png", "Actogram", "Double-plotted. Grey is dark, and pink has no data.", actogram),
        Figure(
            "daily_profile.png",
            "Mean day",
            f"In bins of {activity.bin_s / 60:g} minutes.",
            plot_profiles(found.tables["daily_profile"], activity.unit),
        ),
    ]
    for method, title in zip(_METHODS, ("Chi-square periodogram", "Lomb-Scargle periodogram"), strict=True):
        peaks = dict(zip(summary["animal"], summary[f"{method}_period_h"], strict=True))
        png = plot_periodograms(periodograms[periodograms["method"] == method], peaks)
        figures.append(Figure(f"{method}.png", title, "The dashed line is P = 0.05.", png))
    sections = [("Measures", summary.drop(columns=["recording", "warnings"])), *((None, figure) for figure in figures)]
    page = render_page(
        "sections.html", title=activity.name, subtitle="Daily rhythms", warnings=found.warnings, sections=sections
    )
    return {"rhythms.html": page} | {figure.file_name: figure.png for figure in figures}
