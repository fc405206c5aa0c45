"""Daily rhythms of any activity: actogram, mean day, two periodograms, cosinor, and IS, IV and RA."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from arenatrack.measures import rhythms
from arenatrack.measures.periodograms import ALPHA, Periodograms, find_peak
from arenatrack.model.arrays import Values
from arenatrack.model.days import DAY_S, seconds_into_day
from arenatrack.model.doubt import TELLING_SHARE, Verdict
from arenatrack.model.errors import NothingFoundError, UsageError
from arenatrack.model.progress import report_progress
from arenatrack.model.result import Activity
from arenatrack.model.track import runs_of
from arenatrack.pipeline.daylight import LightsOff, LightsOn, dark_spells
from arenatrack.pipeline.setting_types import RARE, Moment, Positive
from arenatrack.pipeline.settings import Settings
from arenatrack.report.page import Figure, render_page
from arenatrack.report.rhythm_plots import plot_actograms, plot_periodograms, plot_profiles

# Six-minute bins resolve a period to 0.1 h.
_FINEST_BIN_S = 360
_METHODS = {"chi_square": Periodograms.chi_square, "lomb_scargle": Periodograms.lomb_scargle}
# A period cannot be told from 24 h if the two drift apart by less than this share of a cycle in the whole record.
_LEAST_DRIFT_CYCLES = 1 / 8
_DISAGREE = "The two periodograms disagree, so the period is doubtful. Look at the actogram."
_NO_DATA = "It has under a day of data, or no activity at all."


class RhythmSettings(Settings):
    start_time: Moment | None = Field(
        None, description="Clock time of the first row or frame. Default: the input's own."
    )
    frame_interval_s: Positive | None = Field(None, description="The length of a row, for a table without times.")
    lights_on: LightsOn = None
    lights_off: LightsOff = None
    shortest_period_h: Annotated[float, Field(ge=1), RARE] = Field(16.0, description="Where the periodograms begin.")
    longest_period_h: Annotated[float, Field(le=500), RARE] = Field(32.0, description="Where they end.")
    cosinor_period_h: Annotated[Positive | None, RARE] = Field(
        None, description="The period of the fitted cosine. Default: the one that was found, or else 24."
    )
    active_above: Annotated[float | None, RARE] = Field(None, description="Count a row as 1 above this and else as 0.")


@dataclass(frozen=True)
class Rhythms:
    activity: Activity
    tables: dict[str, pd.DataFrame]
    warnings: list[str]


def analyse_rhythms(activity: Activity, settings: RhythmSettings) -> Rhythms:
    bin_s = activity.bin_s
    counts = activity.counts
    start = activity.start or settings.start_time
    if 3600 % bin_s > 1e-6:
        raise UsageError(f"Rows of {bin_s:g} s do not add up to whole hours. Give rows that do, of an hour at most.")
    if settings.longest_period_h < settings.shortest_period_h + 1:
        raise UsageError("--longest-period-h must be at least an hour more than --shortest-period-h.")
    if (duration_s := len(counts) * bin_s) < DAY_S:
        raise NothingFoundError(
            f"{activity.name} covers {duration_s / 3600:.1f} h, and a daily rhythm needs days. "
            "For time-lapse, analyse it with --frame-interval-s."
        )
    unit = activity.unit if settings.active_above is None else "active rows"
    if settings.active_above is not None:
        counts = (counts > settings.active_above).where(counts.notna()).astype(float)
    factor = next(n for n in range(1, 10**6) if n * bin_s >= _FINEST_BIN_S and 3600 % (n * bin_s) < 1e-6)
    coarse = pd.DataFrame({n: rhythms.rebin(counts[n].to_numpy(), factor) for n in counts})
    coarse_s = factor * bin_s
    time_h = (seconds_into_day(start) + (np.arange(len(coarse)) + 0.5) * coarse_s) / 3600

    dark = activity.dark_s
    if settings.lights_on or settings.lights_off:
        dark = dark_spells(settings.lights_on, settings.lights_off, start, duration_s, [])
    is_dark = rhythms.in_spells(len(coarse), coarse_s, dark)

    rows = []
    periodograms = []
    profiles = []
    for number, name in enumerate(counts):
        report_progress("Rhythms", number / counts.shape[1])
        values = coarse[name].to_numpy()
        row: dict[str, Any] = {
            "recording": activity.name,
            "animal": name,
            "observed_h": np.isfinite(values).sum() * coarse_s / 3600,
        }
        if row["observed_h"] >= 24 and np.nanstd(values) > 0:
            search = Periodograms(values, coarse_s, settings.shortest_period_h, settings.longest_period_h)
            for method, periodogram in _METHODS.items():
                table = periodogram(search)
                periodograms.append(table.assign(animal=name, method=method))
                row[f"{method}_period_h"], row[f"{method}_significant"] = find_peak(table)
            period_h = settings.cosinor_period_h or _own_period_h(row)
            row |= rhythms.cosinor(values / factor, time_h, period_h)
            row["cosinor_p"] = search.cosine_p(period_h, was_searched=not settings.cosinor_period_h)
            row |= rhythms.nonparametric(counts[name].to_numpy(), bin_s)
            row["onset_h"] = rhythms.onset_h(values, time_h, period_h) if row["cosinor_p"] <= ALPHA else np.nan
            row["daily_total"] = rhythms.daily_total(values, coarse_s)
            row |= rhythms.light_and_dark(values, is_dark, coarse_s)
            profiles.append(_mean_day(values, time_h, is_dark).assign(animal=name))
        row |= {"activity_unit": unit, "row_s": bin_s, "first_row_time": start and start.isoformat()}
        rows.append(row | _trust(row, values, coarse_s, settings, activity.verdicts.get(name, "sound")))
    if not profiles:
        raise NothingFoundError(f"No animal of {activity.name} has a day of data with any activity. Check the input.")

    summary = pd.DataFrame(rows)
    last = ["verdict", "warnings"]
    tables = {
        "rhythms": summary[[*summary.columns.drop(last), *last]],
        "periodograms": pd.concat(periodograms)[
            ["animal", "method", "period_h", "power", "limit", "independent_limit"]
        ],
        "daily_profile": pd.concat(profiles)[["animal", "time_of_day_h", "mean", "days", "sem", "dark_fraction"]],
    }
    warnings = [f"Animal {row['animal']}: {row['warnings']}" for row in rows if row["warnings"]]
    if start is None:
        warnings.append("The start's clock time is unknown, so times of day count from it. Give --start-time.")
    return Rhythms(Activity(activity.name, coarse, coarse_s, start, activity.unit, dark), tables, warnings)


def _own_period_h(row: dict[str, Any]) -> float:
    """24 h unless the animal clearly has another. An entrained animal's acrophase is then a time of day."""
    if not row["lomb_scargle_significant"]:
        return 24.0
    drift_cycles = row["observed_h"] * abs(1 / row["lomb_scargle_period_h"] - 1 / 24)
    return float(row["lomb_scargle_period_h"]) if drift_cycles > _LEAST_DRIFT_CYCLES else 24.0


def _mean_day(values: Values, time_h: Values, is_dark: Values) -> pd.DataFrame:
    bins = pd.DataFrame({"time_of_day_h": (time_h % 24).round(6), "value": values, "is_dark": is_dark})
    day = bins.groupby("time_of_day_h").agg(
        mean=("value", "mean"), days=("value", "count"), sem=("value", "sem"), dark_fraction=("is_dark", "mean")
    )
    return day.reset_index()


def _trust(
    row: dict[str, Any], values: Values, bin_s: float, settings: RhythmSettings, of_track: Verdict
) -> dict[str, str]:
    """The verdict and the warnings. To have no rhythm is a finding, and casts no doubt."""
    if "l5" not in row:
        return {"verdict": "failed", "warnings": _NO_DATA}
    notes, doubts = [], _doubts_about_series(values, bin_s)
    if of_track != "sound":
        doubts.append(f"The verdict on its track is {of_track}. Mend that first.")
    if row["observed_h"] < 3 * settings.longest_period_h:
        notes.append(f"With {row['observed_h']:.0f} h of data the period is rough. Record for five days or more.")
    if not all(row[f"{method}_significant"] for method in _METHODS):
        notes.append("A periodogram has no peak over its limit, so its period may be chance. Look at the actogram.")
    elif abs(row["chi_square_period_h"] - row["lomb_scargle_period_h"]) > 2:
        doubts.append(_DISAGREE)
    verdict = "failed" if of_track == "failed" else "doubtful" if doubts else "sound"
    return {"verdict": verdict, "warnings": " ".join(notes + doubts)}


def _doubts_about_series(values: Values, bin_s: float) -> list[str]:
    doubts = []
    known = values[np.isfinite(values)]
    start, stop = max(runs_of(known == 0), key=lambda run: run[1] - run[0], default=(0, 0))
    if (still_h := (stop - start) * bin_s / 3600) > 24:
        doubts.append(
            f"It does not move {'in the last' if stop == len(known) else 'for'} {still_h:.0f} h. If it died or the "
            "sensor failed, those hours count as rest: empty their cells in a table of counts, and analyse that."
        )
    if (unseen := np.isnan(rhythms.fold(values, round(DAY_S / bin_s))[0]).mean()) > TELLING_SHARE:
        doubts.append(
            f"On no day are there data for {24 * unseen:.1f} h of the 24, which the totals count as like the rest. "
            "See in the actogram which they are."
        )
    if (known < 0).any():
        doubts.append("Some of its activity is negative. If that is a code for missing data, empty those cells.")
    return doubts


def render_rhythms(found: Rhythms) -> dict[str, bytes]:
    activity = found.activity
    summary = found.tables["rhythms"]
    periodograms = found.tables["periodograms"]
    actogram = plot_actograms(activity.counts, activity.bin_s, seconds_into_day(activity.start), activity.dark_s)
    figures = [
        Figure("actogram.png", "Actogram", "Double-plotted. Grey is dark, and pink has no data.", actogram),
        Figure(
            "daily_profile.png",
            "Mean day",
            f"Mean and SEM over days, in bins of {activity.bin_s / 60:g} minutes. Grey is dark.",
            plot_profiles(found.tables["daily_profile"], activity.unit),
        ),
    ]
    for method, title in zip(_METHODS, ("Chi-square periodogram", "Lomb-Scargle periodogram"), strict=True):
        peaks = dict(zip(summary["animal"], summary[f"{method}_period_h"], strict=True))
        png = plot_periodograms(periodograms[periodograms["method"] == method], peaks)
        figures.append(
            Figure(
                f"{method}.png", title, "The dashed line is P = 0.05, from shuffled copies of the same activity.", png
            )
        )
    sections = [("Measures", summary.drop(columns=["recording", "warnings"])), *((None, figure) for figure in figures)]
    page = render_page(
        "sections.html", title=activity.name, subtitle="Daily rhythms", warnings=found.warnings, sections=sections
    )
    return {"rhythms.html": page} | {figure.file_name: figure.png for figure in figures}
