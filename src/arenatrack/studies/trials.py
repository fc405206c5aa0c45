"""Which trials count, and as what: training, probe, or another phase that the sheet names."""

import re
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from arenatrack.measures.maze import is_short_of_limit
from arenatrack.model.arrays import Points
from arenatrack.model.errors import NothingFoundError, UsageError
from arenatrack.model.plurals import counted
from arenatrack.model.progress import report_progress
from arenatrack.pipeline.arena import as_pool
from arenatrack.studies.recorded import Recorded, Remeasure, joined_summaries
from arenatrack.studies.sheet import join_sheet, says_included, says_probe, trial_types, yes_or_no
from arenatrack.studies.slips import ALIKE_SPELLING
from arenatrack.studies.statistics import in_order

TRAINING, PROBE, REVERSAL = "training", "probe", "reversal"
# Platforms that are less than this share of the pool's radius apart are at one place.
_SAME_PLACE_RADII = 0.15
_FAILED, _UNWANTED, _EMPTY = "Its verdict is failed.", "The sheet says so.", "No animal was found in it."


@dataclass(frozen=True)
class Trials:
    """`table` has a row for each trial that counts: the sheet's columns, the measures, `phase` and `is_doubtful`."""

    table: pd.DataFrame
    left_out: pd.DataFrame
    recorded: dict[str, Recorded]
    measures: list[str]
    warnings: list[str]


def gather_trials(recorded: dict[str, Recorded], sheet: Path, factor: str, remeasure: Remeasure) -> Trials:
    files = {name: one.file for name, one in recorded.items()}
    table, warnings = join_sheet(sheet, joined_summaries(recorded), files, factor)
    recorded = {name: recorded[name] for name in table["recording"].unique()}
    phases = pd.Series("", table.index)
    if "latency_s" in table:
        phases = _phases(table, recorded)
        recorded = _as_the_sheet_says(table, phases, recorded, remeasure, sheet.name)
        table, _ = join_sheet(sheet, joined_summaries(recorded), files, factor)
    summary = joined_summaries(recorded)
    derived = _derived_measures(table, phases)
    table = table.assign(**derived, phase=phases)

    verdicts = table.get("verdict", pd.Series("", table.index))
    wanted = says_included(table)
    reasons = pd.Series("", table.index)
    reasons[verdicts.eq("failed") & wanted.isna()] = _FAILED
    reasons[wanted.eq(False)] = _UNWANTED
    reasons[table.get("empty", pd.Series(False, table.index)).eq(True) & reasons.eq("")] = _EMPTY
    left_out = table.filter(["recording", "animal", factor, "day", "trial", "warnings"]).assign(reason=reasons)
    # A result from before there were verdicts has only its warnings to go by.
    has_warnings = table["warnings"].notna() & table["warnings"].ne("")
    is_doubtful = verdicts.eq("doubtful") | (~verdicts.isin(["sound", "failed"]) & has_warnings)
    table = table.assign(is_doubtful=is_doubtful & wanted.isna())[reasons == ""]
    if table.empty:
        raise NothingFoundError("Every trial has failed or is left out. Mend them, or write yes under include.")
    _refuse_mixed_units({name: recorded[name] for name in table["recording"]})
    measures = [name for name in [*summary.select_dtypes("number"), *derived] if table[name].notna().any()]
    left_out = left_out[reasons != ""]
    return Trials(table, left_out, recorded, measures, warnings + _doubts(table, left_out, recorded))


def _refuse_mixed_units(recorded: dict[str, Recorded]) -> None:
    units = {name: one.record["calibration"]["unit"] for name, one in recorded.items() if one.record}
    if len(set(units.values())) > 1:
        in_px = [name for name, unit in units.items() if unit != "cm"]
        raise UsageError(
            f"Some results are in cm and some in pixels: {', '.join(in_px[:5])}{'...' * (len(in_px) > 5)}. "
            "Analyse or measure those again with the others' --setup or scale."
        )


def _derived_measures(table: pd.DataFrame, phases: pd.Series) -> dict[str, pd.Series]:
    derived = {}
    if "latency_s" in table:  # leaving out the trials without an escape would flatter a group that has many
        is_escape_trial = ~phases.str.contains(PROBE)
        derived["latency_or_limit_s"] = table["latency_s"].fillna(table["duration_s"]).where(is_escape_trial)
        derived["success_fraction"] = table["latency_s"].notna().astype(float).where(is_escape_trial)
    if "first_crossing_s" in table:
        has_site = table["platform_crossings"].notna()
        derived["first_crossing_or_limit_s"] = table["first_crossing_s"].fillna(table["duration_s"]).where(has_site)
    if "lomb_scargle_significant" in table:
        is_rhythmic = table["lomb_scargle_significant"].astype(float)
        derived["rhythmic_fraction"] = is_rhythmic
        derived["period_h"] = table["lomb_scargle_period_h"].where(is_rhythmic == 1)
    return derived


def _phases(table: pd.DataFrame, recorded: dict[str, Recorded]) -> pd.Series:
    """What the sheet says outranks how a trial was analysed."""
    types = trial_types(table)
    was_probe = table["recording"].map(lambda name: recorded[name].settings.get("probe", False))
    is_probe = says_probe(table) | (was_probe & types.eq("") & yes_or_no(table, "probe").isna())
    phases = types.mask(is_probe & ~types.str.contains(PROBE), PROBE).replace(["", "acquisition"], TRAINING)
    if types.isin(["", PROBE]).all() and {"day", "platform"} <= set(table):
        is_training = phases == TRAINING
        phases[is_training & table["day"].isin(_days_after_move(table[is_training]))] = REVERSAL
    return phases


def _days_after_move(training: pd.DataFrame) -> list[str]:
    """The days from which every animal's platform is at a second place, if it is moved just once."""
    days = in_order(training["day"])
    places = training.pivot_table("platform", "animal", "day", "first").reindex(columns=days).replace("", np.nan)
    places = places.ffill(axis=1).bfill(axis=1).dropna()
    has_moved = places.ne(places.shift(axis=1)).iloc[:, 1:]
    moves = has_moved.columns[has_moved.any()]
    return days[days.index(moves[0]) :] if len(moves) == 1 else []


def _as_the_sheet_says(
    table: pd.DataFrame, phases: pd.Series, recorded: dict[str, Recorded], remeasure: Remeasure, sheet_name: str
) -> dict[str, Recorded]:
    """A trial is measured again if the sheet gives its platform or makes it a probe. Its folder stays as it is."""
    recorded = dict(recorded)
    is_probe = phases.str.contains(PROBE)
    for count, line in enumerate(is_probe.sort_values(kind="stable").index):  # probes may need the training's platform
        report_progress("Measuring", count / len(table))
        trial = table.loc[line]
        own = recorded[trial["recording"]]
        changes = dict[str, Any]()
        lacks_sites = own.platform and "first_crossing_s" not in own.summary  # of an earlier version
        if is_probe[line] != own.settings.get("probe", False) or (is_probe[line] and lacks_sites):
            changes["probe"] = bool(is_probe[line])
        if cell := trial.get("platform"):
            changes["platform"] = _to_platform(cell, own, f"Line {line} of {sheet_name}")
        elif is_probe[line] and "," not in own.settings.get("platform", ""):
            place = _trained_place(trial, table[~is_probe], recorded)
            if place is not None:
                pool = as_pool(own.arena_of(trial["track"]))
                changes["platform"] = "{:.2f},{:.2f}".format(*place @ pool.stretch + pool.centre)
        if changes:
            recorded[trial["recording"]] = own.measured_again(remeasure, changes)
    return recorded


def _to_platform(cell: str, own: Recorded, where: str) -> str:
    """In pixels of the result. The sheet has the coordinates that --platform would be given."""
    if cell.lower() == "none":
        return "none"
    if not (match := re.fullmatch(r"\(?(-?\d+\.?\d*)\s*[,; ]\s*(-?\d+\.?\d*)\)?", cell)):
        raise UsageError(f"{where} has {cell!r} under platform. Give its centre as X;Y, such as 511;323.")
    return "{:.4f},{:.4f}".format(*own.to_pixels(float(match[1]), float(match[2])))


def _trained_place(probe: pd.Series, training: pd.DataFrame, recorded: dict[str, Recorded]) -> Points | None:
    """Where in the pool the animal's platform was on its last day before the probe, in radii. Or else everyone's."""
    if probe.get("day"):
        days = in_order(pd.concat([training["day"], pd.Series([probe["day"]])]))
        training = training[training["day"].isin(days[: days.index(probe["day"]) + 1])]
    if "day" in training and len(training):
        training = training[training["day"] == in_order(training["day"])[-1]]
    for trials in (training[training["animal"] == probe["animal"]], training):
        found = [(recorded[trial.recording], trial.track) for trial in trials.itertuples()]
        places = [
            as_pool(one.arena_of(track)).to_unit_circle(np.array([one.platform.centre]))[0]
            for one, track in found
            if one.platform
        ]
        if places:
            middle = np.median(places, axis=0)
            if np.mean(np.hypot(*(places - middle).T) < _SAME_PLACE_RADII) > 2 / 3:
                return np.asarray(middle)
    return None


def dismissed_doubts(table: pd.DataFrame, recorded: dict[str, Recorded]) -> dict[str, list[str]]:
    """Their kinds, for each recording in the table that has any."""
    dismissed = {name: recorded[name].record.get("dismissed") for name in table["recording"].unique()}
    return {name: sorted({doubt["kind"] for doubt in doubts}) for name, doubts in dismissed.items() if doubts}


def _doubts(table: pd.DataFrame, left_out: pd.DataFrame, recorded: dict[str, Recorded]) -> list[str]:
    doubts = []
    if failed := left_out["reason"].eq(_FAILED).sum():
        doubts.append(
            f"Left out because the verdict is failed: {counted(failed, 'trial')}, listed in left_out.csv. "
            "Mend them, or write yes under include in the sheet."
        )
    for reason, why in ((_UNWANTED, "as the sheet says"), (_EMPTY, "because no animal was found")):
        if count := left_out["reason"].eq(reason).sum():
            doubts.append(f"Left out {why}: {counted(count, 'trial')}, listed in left_out.csv.")
    if count := table["is_doubtful"].sum():
        doubts.append(f"{count} of {len(table)} trials have the verdict doubtful. They are included, and marked.")
    if dismissed := dismissed_doubts(table, recorded):
        listed = "; ".join(f"{name} ({', '.join(kinds)})" for name, kinds in dismissed.items())
        doubts.append(f"Doubts were dismissed in review in {counted(len(dismissed), 'recording')}: {listed}.")
    if "latency_s" not in table:
        return doubts + _pooled_types(table)
    doubts += _misspelt_phases(table["phase"])
    is_probe = table["phase"].str.contains(PROBE)
    escapes = table[~is_probe]
    limits_s = escapes["recording"].map(lambda name: recorded[name].settings.get("time_limit_s")).astype(float)
    if short := (escapes["latency_s"].isna() & is_short_of_limit(escapes["duration_s"], limits_s)).sum():
        doubts.append(
            f"In {counted(short, 'trial')} the swim ends before the time limit with no arrival, and that short "
            "time counts as the latency. Check them, or write no under include in the sheet."
        )
    for day, own in escapes.groupby(escapes.get("day", escapes["phase"])):
        if len(own) >= 4 and own["latency_s"].isna().all():
            when = f" on day {day}" if "day" in escapes else ""
            doubts.append(f"No animal reaches the platform{when}. If these are probes, write probe under type.")
    if lacking := (is_probe & table.get("platform_crossings", pd.Series(np.nan, table.index)).isna()).sum():
        doubts.append(f"The platform's place is unknown in {counted(lacking, 'probe')}. Give it under platform.")
    return doubts


def _pooled_types(table: pd.DataFrame) -> list[str]:
    """Only a water maze has phases. Elsewhere, an animal's trials of one day are averaged whatever their type."""
    types = trial_types(table).replace("", np.nan)
    counts = types.groupby([table[name] for name in ("animal", "day") if name in table]).nunique()
    if counts.max() < 2:
        return []
    return [
        f"An animal's trials of different types ({', '.join(types.dropna().unique())}) are averaged, unless their type "
        "is a factor. To compare one type, write no under include for the others."
    ]


def _misspelt_phases(phases: pd.Series) -> list[str]:
    """A lab may name phases of its own, so only those that come close to a usual name are asked about."""
    usual = [TRAINING, "acquisition", PROBE, REVERSAL]
    own = [phase for phase in phases.unique() if not any(name in phase for name in usual)]
    return [
        f'The type "{phase}" (line {phases.index[phases == phase][0]}) is analysed as a phase of its own. '
        f"If you meant {meant}, mend it in the sheet."
        for phase in own
        for meant in get_close_matches(phase, usual, 1, ALIKE_SPELLING)
    ]
