"""A water maze's phases, and where each trial's platform was, as the sheet has them.

Places are in radii of the pool, as its set-up lies, so a camera that has moved makes no difference.
"""

import math
import re
from itertools import count
from typing import Any

import numpy as np
import pandas as pd

from arenatrack.model.arrays import Points
from arenatrack.model.errors import UsageError
from arenatrack.model.progress import report_progress
from arenatrack.pipeline.arena import as_pool
from arenatrack.pipeline.pool_places import from_pool, to_pool
from arenatrack.studies.recorded import Recorded, Remeasure
from arenatrack.studies.sheet import says_probe, trial_types, yes_or_no
from arenatrack.studies.statistics import in_order

TRAINING, PROBE, REVERSAL = "training", "probe", "reversal"
# Phases that teach no hidden place.
_NOT_HIDDEN = "visible|visual|cue|flag|habituation"
# Platforms that are less than this share of the pool's radius apart are at one place.
_SAME_PLACE_RADII = 0.15
# One pair of coordinates does not serve pools that lie this far apart, which is about half a platform's radius.
_MOVED_RADII = 0.04
# Trials agree on a place if this share of them have it.
_AGREEING_SHARE = 2 / 3


def phases_of_swims(table: pd.DataFrame, recorded: dict[str, Recorded], sheet: str, warnings: list[str]) -> pd.Series:
    """What the sheet says outranks how a trial was analysed."""
    types = trial_types(table)
    was_probe = table["recording"].map(lambda name: recorded[name].settings.get("probe", False))
    is_probe = says_probe(table) | (was_probe & types.eq("") & yes_or_no(table, "probe").isna())
    phases = types.mask(is_probe & ~types.str.contains(PROBE), PROBE).replace(["", "acquisition"], TRAINING)
    if types.isin(["", PROBE]).all() and {"day", "platform"} <= set(table) and table["platform"].any():
        is_training = phases == TRAINING
        if days := _days_after_move(table[is_training], recorded, sheet):
            phases[is_training & table["day"].isin(days)] = REVERSAL
            warnings.append(
                f"The platform is elsewhere from day {days[0]} on, so those days are analysed as a reversal. If they "
                "are none, write training under type."
            )
    return phases


def _days_after_move(training: pd.DataFrame, recorded: dict[str, Recorded], sheet: str) -> list[str]:
    """The days from which most animals' platform is at a second place, if it is moved just once."""
    known: list[Points] = []

    def number_of_place(trial: pd.Series) -> float:
        own = recorded[trial["recording"]]
        cell = _to_platform(trial, own, sheet) if trial["platform"] else ""
        place = _in_pool(own, list(map(float, cell.split(",")))) if "," in cell else _platform_of(own)
        if place is None:
            return np.nan
        known.append(place)
        return next(number for number in count() if math.dist(known[number], place) < _SAME_PLACE_RADII)

    days = in_order(training["day"])
    numbered = training.assign(place=[number_of_place(trial) for _, trial in training.iterrows()])
    places = numbered.pivot_table("place", "animal", "day", "first").reindex(columns=days)
    places = places.ffill(axis=1).bfill(axis=1).dropna()
    has_moved = places.ne(places.shift(axis=1)).iloc[:, 1:]
    moves = has_moved.columns[has_moved.mean() > 1 / 2]
    return days[days.index(moves[0]) :] if len(moves) == 1 else []


def with_platforms_from_sheet(
    table: pd.DataFrame,
    phases: pd.Series,
    recorded: dict[str, Recorded],
    remeasure: Remeasure,
    sheet: str,
    warnings: list[str],
) -> dict[str, Recorded]:
    """A trial is measured again if the sheet gives its platform or makes it a probe. Its folder stays as it is."""
    recorded = dict(recorded)
    is_probe = phases.str.contains(PROBE)
    training = table[~is_probe & ~phases.str.contains(_NOT_HIDDEN)]
    usual = [place for name in training["recording"] if (place := _given_platform(recorded[name])) is not None]
    warnings += _one_cell_for_moved_pools(table, recorded)
    for done, line in enumerate(is_probe.sort_values(kind="stable").index):  # probes may need the training's platform
        report_progress("Measuring", done / len(table))
        trial = table.loc[line]
        own = recorded[trial["recording"]]
        changes = dict[str, Any]()
        lacks_sites = own.platform and "first_crossing_s" not in own.summary  # of an earlier version
        if is_probe[line] != own.settings.get("probe", False) or (is_probe[line] and lacks_sites):
            changes["probe"] = bool(is_probe[line])
        if trial.get("platform"):
            changes["platform"] = _to_platform(trial, own, sheet)
        elif is_probe[line] and not _has_own_site(own, usual):
            changes |= _site_of_probe(trial, own, training, recorded, warnings)
        try:
            recorded[trial["recording"]] = own.measured_again(remeasure, changes) if changes else own
        except UsageError as error:
            raise UsageError(f"Line {line} of {sheet} ({trial['recording']}): {error}") from error
    return recorded


def _has_own_site(probe: Recorded, usual: list[Points]) -> bool:
    """Whether it was given a place for itself, and not that of a set-up or of a whole run with training trials."""
    if (place := _given_platform(probe)) is None or "platform" in (probe.record.get("setup") or {}).get("moved", ()):
        return False
    return bool(probe.settings.get("probe")) or all(math.dist(place, other) > _SAME_PLACE_RADII for other in usual)


def _given_platform(trial: Recorded) -> Points | None:
    return _platform_of(trial) if "," in trial.settings.get("platform", "") else None


def _site_of_probe(
    probe: pd.Series, own: Recorded, training: pd.DataFrame, recorded: dict[str, Recorded], warnings: list[str]
) -> dict[str, str]:
    """Where the animal's platform was on its last day before the probe, or else everyone's."""
    earlier = _before(probe, training)
    own_trials = earlier[earlier["animal"] == probe["animal"]]
    places = (_agreed_place(_of_last_day(trials), recorded) for trials in (own_trials, earlier))
    if (place := next((place for place in places if place is not None), None)) is None:
        return {}
    if not probe.get("day") and _agreed_place(training[training["animal"] == probe["animal"]], recorded) is None:
        warnings.append("A probe without a day is scored for the last day's platform. Give its day or its platform.")
    if (given := _given_platform(own)) is not None:
        if math.dist(given, place) < _SAME_PLACE_RADII:
            return {}
        warnings.append(
            "Probes are scored for the platform of the last training before them, and not for the one that they were "
            "analysed with. If that is wrong, give theirs under platform."
        )
    return {"platform": "{:.2f},{:.2f}".format(*from_pool(place, own.arena, own.setup_matrix))}


def _of_last_day(trials: pd.DataFrame) -> pd.DataFrame:
    return trials[trials["day"] == in_order(trials["day"])[-1]] if "day" in trials and len(trials) else trials


def _before(probe: pd.Series, training: pd.DataFrame) -> pd.DataFrame:
    """Trials of its own day count, unless their numbers show that they came after it."""

    def is_later(column: str) -> pd.Series:
        if not probe.get(column):
            return pd.Series(False, training.index)
        levels = in_order(pd.concat([training[column], pd.Series([probe[column]])]))
        return training[column].isin(levels[levels.index(probe[column]) + 1 :])

    if not probe.get("day"):
        return training
    return training[~is_later("day") & ~(training["day"].eq(probe["day"]) & is_later("trial"))]


def _agreed_place(trials: pd.DataFrame, recorded: dict[str, Recorded]) -> Points | None:
    places = [place for name in trials["recording"] if (place := _platform_of(recorded[name])) is not None]
    if not places:
        return None
    middle = np.asarray(np.median(places, axis=0))
    return middle if np.mean(np.hypot(*(places - middle).T) < _SAME_PLACE_RADII) > _AGREEING_SHARE else None


def _platform_of(trial: Recorded) -> Points | None:
    return _in_pool(trial, trial.platform.centre) if trial.platform else None


def _in_pool(trial: Recorded, xy_px: Any) -> Points:
    return to_pool(xy_px, trial.arena, trial.setup_matrix)


def _to_platform(trial: pd.Series, own: Recorded, sheet: str) -> str:
    """In pixels of the result. The sheet has the coordinates that --platform would be given."""
    cell = trial["platform"]
    if cell.lower() == "none":
        return "none"
    if not (match := re.fullmatch(r"\(?(-?\d+\.?\d*)\s*[,; ]\s*(-?\d+\.?\d*)\)?", cell)):
        where = f"Line {trial.name} of {sheet}"
        raise UsageError(f"{where} has {cell!r} under platform. Give its centre as X;Y, such as 511;323.")
    return "{:.4f},{:.4f}".format(*own.to_pixels(float(match[1]), float(match[2])))


def _one_cell_for_moved_pools(table: pd.DataFrame, recorded: dict[str, Recorded]) -> list[str]:
    if "platform" not in table:
        return []
    for cell, trials in table[table["platform"].str.contains(r"\d")].groupby("platform"):
        pools = {name: as_pool(recorded[name].arena) for name in trials["recording"]}
        first, *others = pools
        for other in others:
            if math.dist(pools[first].centre, pools[other].centre) > _MOVED_RADII * pools[first].radius_px:
                return [
                    f"The pool lies elsewhere in {other} than in {first}, but the sheet gives both the platform "
                    f"{cell}. Give each its own, or put the platform into a set-up."
                ]
    return []
