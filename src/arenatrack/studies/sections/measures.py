"""The measures that a study is about: a finding and a figure for each."""

from collections.abc import Sequence

from arenatrack.measures.zones import column_name
from arenatrack.report.wording import readable_name
from arenatrack.studies.design import GROUP
from arenatrack.studies.figures import plot_measure
from arenatrack.studies.findings import CHANGES, state_finding, write_caption
from arenatrack.studies.phase import Finding, Phase, Plot, Section
from arenatrack.studies.platforms import PROBE
from arenatrack.studies.sections.chance import CHANCE

# The first that a study has is its primary measure. {} is the unit of length.
_OF_TRAINING = ["latency_or_limit_s", "success_fraction"]
_OF_PROBES = ["target_quadrant_fraction", "platform_crossings", "first_crossing_or_limit_s"]
_OF_RHYTHMS = ["period_h", "cosinor_amplitude", "daily_total", "dark_fraction"]
_OF_RHYTHMS += ["onset_h", "interdaily_stability", "intradaily_variability", "relative_amplitude"]
_OF_APPARATUS = ["open_arm_time_percent", "open_arm_entries_percent", "alternation_percent"]
_OF_APPARATUS += ["alternation_without_returns_percent", "arm_entries", "discrimination_index", "exploration_s"]
_OF_APPARATUS += ["preference_index", "transitions", "primary_latency_or_limit_s", "primary_errors", "strategy_score"]
_OF_APPARATUS += ["freezing_percent"]
_OF_ALL = ["distance_{}", "mean_speed_{}_s", "gallagher_proximity_{}", "thigmotaxis_fraction"]
_OF_ALL += ["reaction_time_s", "hidden_s", "encounters", "follows"]


def usual_measures(phase: Phase) -> list[str]:
    names = [*(_OF_PROBES if PROBE in phase.name else _OF_TRAINING), *_OF_RHYTHMS, *_OF_APPARATUS]
    names += [*phase.trials.filter(regex="^freezing_.+_percent$"), *_OF_ALL, *_zone_times(phase)]
    in_units = dict.fromkeys(name.format(unit) for name in names for unit in ("cm", "px"))
    return [name for name in in_units if phase.has(name) and _can_be_compared(phase, name)]


def _zone_times(phase: Phase) -> list[str]:
    """In an open field's centre, and in the zones and groups of zones that the user has given."""
    names = []
    for one in phase.recorded.values():
        names += ["centre"] if one.record.get("command") == "track" else []
        names += [*(zone["name"] for zone in one.settings.get("zones", [])), *one.settings.get("zone_groups", {})]
    return [f"time_{column_name(name)}_s" for name in dict.fromkeys(names)]


def _can_be_compared(phase: Phase, measure: str) -> bool:
    """A measure that only one of several groups has, such as a time of onset, compares nothing."""
    groups = phase.design.keys[GROUP]
    return bool(groups[phase.trials[measure].notna()].nunique() >= min(groups.nunique(), 2))


def describe_measures(phase: Phase, measures: Sequence[str]) -> Section:
    section = Section()
    for measure in measures:
        comparison = phase.comparison_of(measure)
        title = phase.titled(readable_name(measure))
        text = state_finding(comparison)
        if changes := phase.without_doubtful(comparison, phase.trials[measure]):
            text += f" {CHANGES} {'; '.join(changes)}."
        section.findings.append(Finding(title, text))
        caption = write_caption(comparison) + (" The dashed line is chance." if measure in CHANCE else "")
        section.plots.append(Plot(measure, title, caption, plot_measure(comparison, CHANCE.get(measure))))
    return section
