"""A study's methods paragraph, in prose that can be pasted into a paper."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from arenatrack.measures.motion import smoothing_reach
from arenatrack.model.plurals import counted
from arenatrack.model.version import __version__
from arenatrack.pipeline.moving import SCALES
from arenatrack.report.wording import listed, readable_name, readable_value
from arenatrack.studies.comparison import Comparison
from arenatrack.studies.design import DAY, GROUP
from arenatrack.studies.findings import sentence
from arenatrack.studies.phase import Phase
from arenatrack.studies.recorded import Recorded
from arenatrack.studies.trials import EMPTY, FAILED, UNWANTED, Trials, dismissed_doubts

_PAPERS = {
    "water-maze": "Forero et al. (2023)",
    "compartments": "Cedeno-Moreno et al. (2023)",
    "tags": "Garcia et al. (2019)",
    "encounters": "Guerra et al. (2010)",
}
_EXCLUDED = {FAILED: "because tracking had failed", UNWANTED: "by the experimenters", EMPTY: "as no animal was found"}
# These rightly differ between the recordings of one study.
_OF_ONE_RECORDING = {"arena", "zones", "burrows", "start_time", "platform", "probe", "signal", "signal_offset_s"}
_OF_ONE_RECORDING |= {"database", "animal_at", "ignore", "teaching", "first_s", "last_s"}
_OF_ONE_RECORDING |= {"drawn_on", "open_arm", "hub", "borders", "novel", "objects", "dividers", "door", "target"}
_OF_ONE_RECORDING |= {"other_holes", "chambers", "preferred", "cues"}
_UNREMARKABLE = {readable_value(None), "auto", "default", "no", "none"}


def settings_of(recorded: Iterable[Recorded]) -> dict[str, list[Any]]:
    """Each setting's distinct values."""
    values: dict[str, dict[str, Any]] = {}
    for one in recorded:
        parts = one.record.get("body_parts")
        for name, value in (one.settings | ({"body_part": listed(parts)} if parts else {})).items():
            if name not in _OF_ONE_RECORDING:
                values.setdefault(name, {})[readable_value(value)] = value
    return {name: list(found.values()) for name, found in values.items()}


def differing_settings(phase: Phase) -> list[str]:
    """Each rig may have its own scale."""
    settings = settings_of(phase.recorded.values())
    differing = [name for name, values in settings.items() if len(values) > 1 and name not in SCALES]
    return differing + [name for name in SCALES if _differs_on_one_rig(name, phase.recorded.values())]


def _differs_on_one_rig(scale: str, recorded: Iterable[Recorded]) -> bool:
    """The set-up's own scale counts as one, though it follows the zoom of each trial."""
    scales: dict[str, set[str]] = {}
    for one in recorded:
        if (setup := one.record.get("setup")) and setup["matrix"]:
            own = "the set-up's" if scale in setup["moved"] else str(one.settings.get(scale))
            scales.setdefault(setup["fingerprint"], set()).add(own)
    return any(len(own) > 1 for own in scales.values())


def settings_table(recorded: Iterable[Recorded]) -> pd.DataFrame:
    shown = {name: sorted(map(readable_value, values)) for name, values in settings_of(recorded).items()}
    rows = [(readable_name(name), " or ".join(own)) for name, own in shown.items() if not set(own) <= _UNREMARKABLE]
    return pd.DataFrame(rows, columns=["setting", "value"])


def write_methods(trials: Trials, phases: Sequence[Phase], of_sections: Sequence[str]) -> str:
    words = [*_tracking(trials), *_own_work(trials), *_exclusions(trials)]
    for phase in phases:
        words += _statistics(phase, has_others=len(phases) > 1)
    comparisons = [one for phase in phases for one in phase.comparisons.values() if not one.effects.empty]
    if any(comparison.random for comparison in comparisons):
        words.append(
            "Mixed models were fitted by restricted maximum likelihood with statsmodels, and tested by type III F "
            "tests with Satterthwaite's degrees of freedom."
        )
    if comparisons:
        words.append(
            "Differences between estimated marginal means are given with 95% confidence intervals. They were called "
            "significant only after a significant overall test, with Holm's correction within each family of "
            "comparisons. Tests were two-sided at P < 0.05, and were not corrected across measures."
        )
    return " ".join([*words, *dict.fromkeys(of_sections), "Figures show the mean and SEM."])


def _tracking(trials: Trials) -> list[str]:
    records = [one.record for one in trials.recorded.values() if one.record]
    if not records:
        return [f"Activity counts were analysed with ArenaTrack {__version__}."]
    settings = settings_of(trials.recorded.values())

    def amount(name: str) -> str:
        return _range_of(value for value in settings.get(name, []) if value is not None)

    versions = listed(sorted({record["version"] for record in records}))
    papers = listed(sorted({_PAPERS[record["command"]] for record in records if record["command"] in _PAPERS}))
    has_video = any(one.record and not one.is_imported for one in trials.recorded.values())
    words = [
        f"{'Video recordings' if has_video else 'Tracks'} (n = {len(records)}) were analysed with ArenaTrack {versions}"
        f"{f', after {papers}' * bool(papers)}."
    ]
    if parts := settings.get("body_part"):
        words.append(f"The animal's position was that of these body points: {' or '.join(parts)}.")
    if amount("pool_diameter_cm"):
        words.append(f"Lengths were scaled by the pool's diameter of {amount('pool_diameter_cm')} cm.")
    elif sizes := [" x ".join(f"{side:g}" for side in size) for size in settings.get("arena_size_cm", []) if size]:
        words.append(f"Lengths were scaled by the floor's size of {' or '.join(sizes)} cm.")
    elif amount("px_per_cm"):
        words.append(f"The scale was {amount('px_per_cm')} pixels per cm.")
    if amount("time_limit_s"):
        words.append(
            f"A trial lasted at most {amount('time_limit_s')} s, and the platform was "
            f"{amount('platform_diameter_cm')} cm wide."
        )
    has_entries = any("entries" in name for name in trials.measures)
    has_body_length = "immobile_s" in trials.measures
    is_published = "published" in settings.get("method", [])
    if has_entries and has_body_length and not is_published and amount("entry_margin_bodies") not in ("", "0"):
        words.append(f"An entry had to reach {amount('entry_margin_bodies')} body lengths into a zone.")
    if has_entries and amount("least_stay_s") not in ("", "0"):
        words.append(f"A stay in a zone counted as an entry if it lasted {amount('least_stay_s')} s.")
    if (points := settings.get("zone_point", ["centre"])) != ["centre"]:
        words.append(f"The animal was in a zone when its {' or '.join(points)} was.")
    if amount("reach_cm"):
        words.append(
            f"An object was explored while the nose was within {amount('reach_cm')} cm of it, the head pointed within "
            f"{amount('facing_deg')} degrees of it, and the animal was not on it."
        )
    if amount("freezing_bodies_per_s"):
        words.append(
            f"Freezing was movement under {amount('freezing_bodies_per_s')} body lengths a second for at least "
            f"{amount('least_freezing_s')} s."
        )
    if settings.get("method") == ["published"]:
        return [*words, "The published method was followed, without smoothing."]
    words.append(f"Losses of the animal of up to {amount('max_gap_s')} s were bridged by a straight line.")
    if any(map(_is_smoothed, records)):
        some = "" if all(map(_is_smoothed, records)) else ", where the frame rate allowed"
        words.append(f"Paths were smoothed over {amount('smoothing_s')} s with a Savitzky-Golay filter{some}.")
    if has_body_length and amount("least_move_bodies") not in ("", "0"):
        words.append(f"Moves under {amount('least_move_bodies')} body lengths added no distance.")
    return words


def _range_of(values: Iterable[float]) -> str:
    """`2 to 5`, `2`, or nothing."""
    numbers = sorted(values)
    return " to ".join(dict.fromkeys(f"{value:g}" for value in numbers[:1] + numbers[-1:]))


def _is_smoothed(record: dict[str, Any]) -> bool:
    """Older results do not have their interval."""
    window_s, interval_s = record["settings"].get("smoothing_s", 0), record.get("usual_interval_s")
    return bool(smoothing_reach(interval_s * np.arange(5), window_s) if interval_s else window_s)


def _own_work(trials: Trials) -> list[str]:
    records = [one.record for one in trials.recorded.values() if one.record]
    words = []
    for name, how in (("first_s", "began"), ("last_s", "ended")):
        if times_s := [record["settings"][name] for record in records if record["settings"].get(name) is not None]:
            words.append(f"In {counted(len(times_s), 'recording')} the measures {how} at {_range_of(times_s)} s.")
    if corrected := sum(record.get("is_corrected", False) for record in records):
        words.append(f"The experimenters corrected {counted(corrected, 'track')}.")
    return words


def _exclusions(trials: Trials) -> list[str]:
    words = [
        f"Of the trials, {count} {'was' if count == 1 else 'were'} excluded {why}."
        for reason, why in _EXCLUDED.items()
        if (count := trials.left_out["reason"].eq(reason).sum())
    ]
    if doubtful := trials.table["is_doubtful"].sum():
        words.append(
            f"The program's own checks cast doubt on {counted(doubtful, 'trial')}, so the models of the measures "
            "were also fitted to the other trials alone."
        )
    words = words or ["No trial was excluded."]
    if dismissed := dismissed_doubts(trials.table, trials.recorded):
        words.append(f"In {counted(len(dismissed), 'recording')}, the experimenters reviewed a doubt and dismissed it.")
    return words


def _statistics(phase: Phase, has_others: bool) -> list[str]:
    design = phase.design
    description = design.describe()
    words = [description.replace("The study", f"The {phase.name} phase") if has_others else description]
    if len(design.keys) > len(design.keys.groupby([*design.names, "animal"])):
        within = listed(["animal", *(design.names[role] for role in design.names if design.is_repeated(role))])
        words.append(f"The animal was the unit of analysis, and trials were averaged within each {within}.")
    tested: list[Comparison] = [one for one in phase.comparisons.values() if not one.effects.empty]
    if tested:
        first = tested[0]
        factors = listed([design.names[role] for role in first.levels])
        interactions = f", with their interaction{'s' * (len(first.levels) > 2)}," if len(first.levels) > 1 else ""
        words.append(sentence(f"effects of {factors}{interactions} were tested by {first.test_name}"))
        if design.is_repeated(GROUP) and DAY not in design.names and len(first.levels.get(GROUP, [])) == 2:
            words.append("For two conditions this corresponds to a paired t test.")
    return words
