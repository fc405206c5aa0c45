"""Which trials count, and as what: training, probe, or another phase that the sheet names."""

from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

import numpy as np
import pandas as pd

from arenatrack.measures.maze import is_short_of_limit
from arenatrack.model.errors import NothingFoundError, UsageError
from arenatrack.model.plurals import counted
from arenatrack.studies.animals import Pairing, distinct_animals
from arenatrack.studies.days import days_of_the_course
from arenatrack.studies.platforms import PROBE, REVERSAL, TRAINING, phases_of_swims, with_platforms_from_sheet
from arenatrack.studies.recorded import Recorded, Remeasure, joined_summaries
from arenatrack.studies.sheet import join_sheet, says_included, trial_types
from arenatrack.studies.sides import doubts_about_sides, with_sides_from_sheet
from arenatrack.studies.slips import ALIKE_SPELLING

FAILED, UNWANTED, EMPTY = "Its verdict is failed.", "The sheet says so.", "No animal was found in it."


@dataclass(frozen=True)
class Trials:
    """`table` has a row for each trial that counts: the sheet's columns, the measures and `is_doubtful`.

    `phases` names those trials that are analysed apart from the others. The table then has it too, as `phase`.
    """

    table: pd.DataFrame
    phases: pd.Series
    left_out: pd.DataFrame
    recorded: dict[str, Recorded]
    measures: list[str]
    warnings: list[str]


def gather_trials(
    recorded: dict[str, Recorded], sheet: Path, factor: str, second: str, pairing: Pairing, remeasure: Remeasure
) -> Trials:
    files = {name: one.file for name, one in recorded.items()}
    table, warnings = join_sheet(sheet, joined_summaries(recorded), files, factor)
    recorded = {name: recorded[name] for name in table["recording"].unique()}
    if "latency_s" in table:
        phases = phases_of_swims(table, recorded, sheet.name, warnings)
        recorded = with_platforms_from_sheet(table, phases, recorded, remeasure, sheet.name, warnings)
    else:
        phases = _phases_on_land(table, factor, second, warnings)
        recorded = with_sides_from_sheet(table, recorded, remeasure, sheet.name)
    table, _ = join_sheet(sheet, joined_summaries(recorded), files, factor)
    summary = joined_summaries(recorded)
    derived = _derived_measures(table, phases)
    table = table.assign(**derived, **({"phase": phases} if phases.any() else {}))

    if "day" in table and factor != "day":  # before any trial is left out, as an animal's first may be
        for _, own in table.groupby(phases):
            keys = own[["day"]].assign(group=own[factor], animal=distinct_animals(own, factor, pairing, []))
            table.loc[own.index, "day"] = days_of_the_course(keys, warnings)

    verdicts = table.get("verdict", pd.Series("", table.index))
    wanted = says_included(table)
    reasons = pd.Series("", table.index)
    reasons[verdicts.eq("failed") & wanted.isna()] = FAILED
    reasons[wanted.eq(False)] = UNWANTED
    reasons[table.get("empty", pd.Series(False, table.index)).eq(True) & reasons.eq("")] = EMPTY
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
    return Trials(
        table, phases[table.index], left_out, recorded, measures, warnings + _doubts(table, left_out, recorded)
    )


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


def _phases_on_land(table: pd.DataFrame, factor: str, second: str, warnings: list[str]) -> pd.Series:
    """Probes, and types such as sample and test that would be averaged, as an animal has them on one day."""
    types = trial_types(table.drop(columns=[factor, second], errors="ignore"))
    keys = [table[name] for name in dict.fromkeys(["animal", factor, "day"]) if name in table]
    if types.replace("", np.nan).groupby(keys).nunique().max() < 2:
        types = types.where(types.str.contains(PROBE), "")
    if types.nunique() > 1:
        names = ", ".join(name or "the rest" for name in types.unique())
        warnings.append(f"These phases are analysed apart: {names}. To compare them, give their --second-factor.")
    return types


def dismissed_doubts(table: pd.DataFrame, recorded: dict[str, Recorded]) -> dict[str, list[str]]:
    """Their kinds, for each recording in the table that has any."""
    dismissed = {name: recorded[name].record.get("dismissed") for name in table["recording"].unique()}
    return {name: sorted({doubt["kind"] for doubt in doubts}) for name, doubts in dismissed.items() if doubts}


def _doubts(table: pd.DataFrame, left_out: pd.DataFrame, recorded: dict[str, Recorded]) -> list[str]:
    doubts = []
    if failed := left_out["reason"].eq(FAILED).sum():
        doubts.append(
            f"Left out because the verdict is failed: {counted(failed, 'trial')}, listed in left_out.csv. "
            "Mend them, or write yes under include in the sheet."
        )
    for reason, why in ((UNWANTED, "as the sheet says"), (EMPTY, "because no animal was found")):
        if count := left_out["reason"].eq(reason).sum():
            doubts.append(f"Left out {why}: {counted(count, 'trial')}, listed in left_out.csv.")
    if count := table["is_doubtful"].sum():
        doubts.append(f"{count} of {len(table)} trials have the verdict doubtful. They are included, and marked.")
    if dismissed := dismissed_doubts(table, recorded):
        listed = "; ".join(f"{name} ({', '.join(kinds)})" for name, kinds in dismissed.items())
        doubts.append(f"Doubts were dismissed in review in {counted(len(dismissed), 'recording')}: {listed}.")
    if "latency_s" not in table:
        return doubts + doubts_about_sides(table, recorded) + _stopped_early(table)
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


def _stopped_early(table: pd.DataFrame) -> list[str]:
    """In a Barnes maze, a trial without a visit to the target has its own length for a latency."""
    if "primary_latency_s" not in table:
        return []
    latency_s = table["primary_latency_s"]
    if not len(short := table["recording"][latency_s.isna() & (table["duration_s"] < latency_s.max())]):
        return []
    return [
        f"No target is visited in {', '.join(short)}, which end sooner than other trials find theirs. That short time "
        "counts as the latency. Check them, or write no under include in the sheet."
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
