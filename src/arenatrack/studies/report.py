"""From result folders and a sheet to a study's tables, figures and methods paragraph."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cv2
import numpy as np
import pandas as pd

from arenatrack.assays.validation import unknown_name
from arenatrack.measures.maze import is_short_of_limit
from arenatrack.measures.occupancy import occupancy
from arenatrack.model.arrays import Image
from arenatrack.model.errors import UsageError
from arenatrack.model.plurals import counted
from arenatrack.model.progress import report_progress
from arenatrack.model.regions import Region, region_from_description
from arenatrack.report.page import Figure, render_page
from arenatrack.report.plots import to_bytes
from arenatrack.report.wording import readable_name, readable_value
from arenatrack.storage.result_folder import read_summary
from arenatrack.storage.run_record import read_record
from arenatrack.studies import statistics
from arenatrack.studies.figures import plot_heat_maps, plot_measure
from arenatrack.studies.sheet import join_sheet
from arenatrack.tabular.tables import read_csv

_USUAL = ["latency_or_limit_s", "distance_{}", "mean_speed_{}_s", "gallagher_proximity_{}", "thigmotaxis_fraction"]
_USUAL += ["reaction_time_s", "hidden_s", "encounters", "follows"]
_PAPERS = {
    "water-maze": "Forero et al. (2023)",
    "compartments": "Cedeno-Moreno et al. (2023)",
    "tags": "Garcia et al. (2019)",
}
_PAPERS |= {"encounters": "Guerra et al. (2010)"}
# These rightly differ between the recordings of one study.
_OF_ONE_RECORDING: tuple[str, ...] = (
    "arena",
    "zones",
    "burrows",
    "start_time",
    "platform",
    "signal",
    "signal_offset_s",
    "database",
)
_OF_ONE_RECORDING += ("animal_at", "ignore", "teaching", "first_s", "last_s")
_UNREMARKABLE = {readable_value(None), "auto", "default", "no", "none"}
_CELLS = 80
_SEE_TRIALS = "See the last columns of trials.csv."


@dataclass(frozen=True)
class Study:
    tables: dict[str, pd.DataFrame]
    files: dict[str, bytes]
    warnings: list[str]


def read_summaries(folders: Sequence[Path]) -> pd.DataFrame:
    if len({folder.name for folder in folders}) < len(folders):
        raise UsageError("Two result folders have the same name, so a sheet cannot tell them apart. Rename one.")
    first_with: dict[str, Path] = {}
    for folder in folders:
        if (other := first_with.setdefault(read_record(folder)["input"]["fingerprint"], folder)) != folder:
            raise UsageError(
                f"{other} and {folder} are results of the same recording, which would count twice. Move one away."
            )
    return pd.concat(map(read_summary, folders), ignore_index=True)


def analyse_study(
    folders: Sequence[Path], sheet: Path, factor: str, wanted: Sequence[str], failures: list[str]
) -> Study:
    records, summary = {folder.name: read_record(folder) for folder in folders}, read_summaries(folders)
    if "latency_s" in summary:  # leaving failed trials out would flatter a group that fails often
        summary["latency_or_limit_s"] = summary["latency_s"].fillna(summary["duration_s"])
    trials, warnings = join_sheet(
        sheet, summary, {name: record["input"]["name"] for name, record in records.items()}, factor
    )
    used = [records[name] for name in trials["recording"].unique()]
    if len(units := {record["calibration"]["unit"] for record in used}) > 1:
        raise UsageError("Some results are in cm and some in pixels. Give them all a scale with measure.")
    measures = _choose_measures(trials, summary, wanted, units.pop())
    grouped = trials.assign(group=trials[factor])
    animals = statistics.per_animal(grouped, measures)
    groups, tests = statistics.describe_groups(animals), statistics.compare_groups(animals)
    methods, differing = _methods(used, factor, trials)
    warnings += _doubts(trials, groups, measures, differing)
    if "latency_or_limit_s" in measures:
        limits_s = trials["recording"].map(lambda name: records[name]["settings"].get("time_limit_s"))
        if short := (trials["latency_s"].isna() & is_short_of_limit(trials["duration_s"], limits_s)).sum():
            warnings.append(
                f"In {counted(short, 'trial')} the swim ends before the time limit with no arrival, and that short "
                "time counts as the latency. Check them, or leave them out of the sheet."
            )

    drawn = {m: (readable_name(m), _caption(m, tests), plot_measure(m, animals, groups)) for m in measures}
    maps = _heat_maps(grouped, {folder.name: folder for folder in folders}, records)
    drawn["heat_maps"] = "Where the time was spent", "Each animal counts equally.", plot_heat_maps(maps)
    figures = [
        Figure(f"figures/{name}.png", title, caption, to_bytes(figure))
        for name, (title, caption, figure) in drawn.items()
    ]
    files = {figure.file_name: figure.png for figure in figures} | {
        f"figures/{n}.svg": to_bytes(f[2], "svg") for n, f in drawn.items()
    }
    tables = {"trials": trials, "animals": animals, "groups": groups, "tests": tests}
    if "strategy" in trials:
        tables["strategies"] = pd.crosstab(
            [grouped[c] for c in ("group", "day") if c in grouped], trials["strategy"]
        ).reset_index()
    shown = [("Methods", methods), *((None, figure) for figure in figures)]
    shown += [
        (name.capitalize(), _readable(tables[name]))
        for name in ("tests", "groups", "strategies")
        if len(tables.get(name, ()))
    ]
    subtitle = f"{len(trials)} trials of {len(grouped.groupby(['group', 'animal']))} animals, compared by {factor}"
    page = render_page("sections.html", title="Study", subtitle=subtitle, warnings=failures + warnings, sections=shown)
    return Study(
        {name: t for name, t in tables.items() if len(t)},
        {"study.html": page, "methods.txt": methods.encode(), **files},
        warnings,
    )


def _caption(measure: str, tests: pd.DataFrame) -> str:
    overall = [row for row in tests.itertuples() if (row.measure, row.day) == (measure, statistics.ALL_DAYS)]
    found = [f"{row.group} against {row.other}, P = {row.mann_whitney_p_holm:.2g}" for row in overall[:6]]
    caption = "Mean and SEM. Each dot is an animal."
    return f"{caption} Mann-Whitney with Holm's correction: {'; '.join(found)}." if found else caption


def _readable(table: pd.DataFrame) -> pd.DataFrame:
    """With each measure's rows together."""
    if "measure" not in table:
        return table
    table = table.iloc[np.argsort(pd.factorize(table["measure"])[0], kind="stable")]
    return table.assign(measure=table["measure"].map(readable_name))


def _choose_measures(trials: pd.DataFrame, summary: pd.DataFrame, wanted: Sequence[str], unit: str) -> list[str]:
    numeric = [name for name in summary.select_dtypes("number") if trials[name].notna().any()]
    for name in set(wanted) - set(numeric):
        raise unknown_name(name, numeric, "measure with values called")
    return list(dict.fromkeys(wanted)) or [name.format(unit) for name in _USUAL if name.format(unit) in numeric]


def _doubts(trials: pd.DataFrame, groups: pd.DataFrame, measures: list[str], differing: list[str]) -> list[str]:
    doubts = []
    verdicts = trials.get("verdict", pd.Series(np.nan, trials.index))  # results of earlier versions have none
    for verdict in ("failed", "doubtful"):
        if count := (verdicts == verdict).sum():
            doubts.append(
                f"{count} of {len(trials)} trials have the verdict {verdict}, and are included. {_SEE_TRIALS}"
            )
    if count := (verdicts.isna() & trials["warnings"].notna()).sum():
        doubts.append(f"{count} of {len(trials)} trials have warnings, and are included. {_SEE_TRIALS}")
    if missing := [f"{name} in {n}" for name in measures if (n := trials[name].isna().sum())]:
        doubts.append(f"Trials without a value are left out of that measure, which can bias it: {', '.join(missing)}.")
    if differing:
        doubts.append(
            f"The recordings were not analysed alike: {', '.join(differing)} differ. Run measure on them all."
        )
    if groups["animals"].min() < 4:
        doubts.append("A group has fewer than four animals, with which a rank test can hardly reach P < 0.05.")
    return doubts


def _methods(records: list[dict[str, Any]], factor: str, trials: pd.DataFrame) -> tuple[str, list[str]]:
    """The paragraph, and the settings that are not the same for all recordings."""
    values: dict[str, set[str]] = {}
    for record in records:
        for name, value in record["settings"].items():
            if name not in _OF_ONE_RECORDING:
                values.setdefault(name, set()).add(readable_value(value))
    settings = "; ".join(
        f"{readable_name(n).lower()} {' or '.join(sorted(v))}" for n, v in values.items() if not v <= _UNREMARKABLE
    )
    versions, assays = (", ".join(sorted({record[key] for record in records})) for key in ("version", "command"))
    sizes = ", ".join(f"{name}: n = {n}" for name, n in trials.groupby(factor)["animal"].nunique().items())
    text = (
        f"{len(records)} recordings were analysed with ArenaTrack {versions} ({assays}"
        f"{', after ' + _PAPERS[assays] if assays in _PAPERS else ''}). Settings: {settings}. "
        + "A trial without arrival entered the latency with its whole duration. "
        * ("latency_s" in trials)
        + f"The animal was the unit of analysis ({sizes}): trials were averaged within each animal and day, and days "
        "within each animal. Values are given as mean and SEM, and as median and SD. Normality was examined with the "
        "Shapiro-Wilk and Kolmogorov-Smirnov tests, and equality of variances with Levene's test about the median. "
        "Groups were compared with two-sided Mann-Whitney U tests, with Holm's correction over all days and pairs of "
        "groups within each measure. Effect sizes are the rank-biserial correlation and Hedges' g."
    )
    return text, [name for name, found in values.items() if len(found) > 1 and name not in ("px_per_cm", "calibration")]


def _heat_maps(trials: pd.DataFrame, folders: dict[str, Path], records: dict[str, dict[str, Any]]) -> dict[str, Image]:
    """Each arena is stretched to one square, so that cameras and compartments can be laid over each other."""
    maps: dict[tuple[str, str], list[Image]] = {}
    outline = np.zeros((_CELLS, _CELLS), np.uint8)
    for count, (recording, rows) in enumerate(trials.groupby("recording")):
        report_progress("Heat maps", count / len(folders))
        track, arenas = read_csv(folders[recording] / "track.csv"), records[recording]["arenas"]
        measured = track[track.filter(like="speed_").iloc[:, 0].notna()]
        for row in rows.itertuples():
            arena: Region = region_from_description(next((a for a in arenas if a["name"] == row.track), arenas[0]))
            low, size = np.array(arena.bounds[:2]), np.subtract(arena.bounds[2:], arena.bounds[:2])
            cv2.fillPoly(outline, [((ring - low) / size * _CELLS).astype(np.int32) for ring in arena.outlines()], (1,))
            if len(own := measured[measured["animal"] == row.track]):
                density = occupancy(
                    (own[["x_px", "y_px"]].to_numpy() - low) / size, own["time_s"].to_numpy(), (0, 0, 1, 1), _CELLS
                )
                maps.setdefault((row.group, row.animal), []).append(density)
    means = {
        g: [np.mean(m, axis=0) for (group, _), m in maps.items() if group == g] or [0 * outline]
        for g in statistics.in_order(trials["group"])
    }
    return {group: np.where(outline, np.mean(own, axis=0) * outline.sum(), np.nan) for group, own in means.items()}
