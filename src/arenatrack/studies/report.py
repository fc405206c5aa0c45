"""From result folders and a sheet to a study's findings, figures, tables and methods paragraph."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from arenatrack.measures.zones import column_name
from arenatrack.model.doubt import TELLING_SHARE
from arenatrack.model.plurals import counted
from arenatrack.model.progress import report_progress
from arenatrack.pipeline.validation import unknown_name
from arenatrack.report.page import Figure, render_page
from arenatrack.report.plots import to_bytes
from arenatrack.report.wording import listed, name_and_unit
from arenatrack.studies.animals import Pairing
from arenatrack.studies.design import DAY, GROUP, read_design
from arenatrack.studies.findings import CHANGES
from arenatrack.studies.likeness import doubts_about_sizes
from arenatrack.studies.methods import differing_settings, settings_table, write_methods
from arenatrack.studies.phase import Phase, Section
from arenatrack.studies.platforms import PROBE, TRAINING
from arenatrack.studies.recorded import Recorded, Remeasure
from arenatrack.studies.sections.agreement import describe_agreement
from arenatrack.studies.sections.chance import describe_chance
from arenatrack.studies.sections.heat_maps import describe_places
from arenatrack.studies.sections.measures import describe_measures, usual_measures
from arenatrack.studies.sections.minutes import describe_minutes
from arenatrack.studies.sections.probe import describe_compass_quadrants, describe_probe
from arenatrack.studies.sections.rhythms import describe_rhythms, doubts_about_activity, with_times_unwrapped
from arenatrack.studies.sections.training import describe_training
from arenatrack.studies.tables import make_tables, tables_to_show
from arenatrack.studies.trials import Trials, gather_trials

_OF_AN_ASSAY = (describe_compass_quadrants, describe_training, describe_minutes, describe_rhythms, describe_places)


@dataclass(frozen=True)
class Plan:
    """What the user has asked for. Without `measures`, the assay's main ones are compared."""

    sheet: Path
    factor: str
    second_factor: str
    pairing: Pairing
    measures: Sequence[str]


@dataclass(frozen=True)
class Study:
    """`measures` are all that could be compared."""

    tables: dict[str, pd.DataFrame]
    files: dict[str, bytes]
    findings: list[str]
    warnings: list[str]
    measures: list[str]


def analyse_study(recorded: dict[str, Recorded], plan: Plan, remeasure: Remeasure, failures: list[str]) -> Study:
    trials = gather_trials(recorded, plan.sheet, plan.factor, plan.second_factor, plan.pairing, remeasure)
    for name in set(plan.measures) - set(trials.measures):
        raise unknown_name(name, trials.measures, "measure with values called")
    phases = _split_into_phases(trials, plan)
    sections = list[Section]()
    warnings = list(trials.warnings)
    for number, phase in enumerate(phases):
        report_progress("Statistics", number / len(phases))
        measures = [name for name in dict.fromkeys(plan.measures) if phase.has(name)]
        measures = measures if plan.measures else usual_measures(phase)
        own = [*describe_chance(phase, measures), *describe_probe(phase), describe_measures(phase, measures)]
        own += [section for describe in _OF_AN_ASSAY for section in describe(phase)]
        sections += [replace(one, plots=[replace(p, name=phase.prefix + p.name) for p in one.plots]) for one in own]
        warnings += _doubts(phase, measures)
    sections += describe_agreement(trials.table, trials.measures)

    report_progress("Writing the report", 1)
    findings = [one for section in sections for one in section.findings]
    warnings = list(dict.fromkeys(warnings))
    changed = [finding.title for finding in findings if CHANGES in finding.text]
    if changed:
        warnings.append(f"Without the doubtful trials a conclusion changes: {'; '.join(changed)}. Check those trials.")
    plots = [plot for section in sections for plot in section.plots]
    figures = [Figure(f"figures/{plot.name}.png", plot.title, plot.caption, to_bytes(plot.figure)) for plot in plots]
    tables = make_tables(trials, phases, sections)
    methods = write_methods(trials, phases, [words for section in sections for words in section.methods])
    page = render_page(
        "study.html",
        designs={phase.name: phase.design.describe() for phase in phases},
        findings=findings,
        holds_without_doubtful=trials.table["is_doubtful"].any() and not changed,
        warnings=failures + warnings,
        figures=figures,
        methods=methods,
        left_out=trials.left_out,
        tables=tables_to_show(tables) | {"Settings": settings_table(trials.recorded.values())},
    )
    files = {"study.html": page, "methods.txt": f"{methods}\n".encode()}
    files |= {figure.file_name: figure.png for figure in figures}
    files |= {f"figures/{plot.name}.svg": to_bytes(plot.figure, "svg") for plot in plots}
    sentences = [f"{finding.title}: {finding.text}" for finding in findings]
    return Study(tables, files, sentences, warnings, trials.measures)


def _split_into_phases(trials: Trials, plan: Plan) -> list[Phase]:
    """Training first and probes last. The first phase's measures keep their plain names."""
    table = with_times_unwrapped(trials.table)
    names = sorted(trials.phases.unique(), key=lambda name: (name != TRAINING, PROBE in name))
    phases: list[Phase] = []
    for name in names:
        own = table[trials.phases == name]
        recorded = {recording: trials.recorded[recording] for recording in own["recording"].unique()}
        design = read_design(own, recorded, plan.factor, plan.second_factor, plan.pairing)
        prefix = f"{column_name(name)}_" if phases else ""
        phases.append(Phase("" if names == [TRAINING] else name, prefix, own, design, recorded))
    return phases


def _doubts(phase: Phase, measures: list[str]) -> list[str]:
    keys = phase.design.keys
    doubts = [*phase.design.warnings, *(note for name in measures for note in phase.comparisons[name].notes)]
    lacking = phase.trials[measures].isna().sum()
    if missing := [f"{name_and_unit(name)[0]} in {count}" for name, count in lacking[lacking > 0].items()]:
        doubts.append(f"Trials without a value are left out of that measure, which can bias it: {', '.join(missing)}.")
    if DAY in phase.design.names:
        days = keys.groupby([GROUP, "animal"])[DAY].nunique()
        if incomplete := (days < keys[DAY].nunique()).sum():
            doubts.append(
                f"A day is missing for {counted(incomplete, 'animal')}. The model and the means over all days allow "
                "for it, as long as it is not missing because of how the animal did."
            )
    if differing := differing_settings(phase):
        options = listed([f"--{name.replace('_', '-')}" for name in differing])
        doubts.append(f"The recordings were not analysed alike: they differ in {options}. Measure them all again.")
    doubts += (
        doubts_about_sizes(phase.recorded) + _unequal_durations(phase.trials) + doubts_about_activity(phase.trials)
    )
    if keys.groupby(GROUP)["animal"].nunique().min() < 4:
        doubts.append("A group has fewer than four animals, so only a very large effect can be shown.")
    return doubts


def _unequal_durations(trials: pd.DataFrame) -> list[str]:
    """In a maze with an escape, the animal itself ends its trial."""
    if "duration_s" not in trials or trials.filter(["latency_s", "total_latency_s"]).notna().any(axis=None):
        return []
    durations_s = trials["duration_s"][trials["duration_s"] > 0]
    if not durations_s.min() < (1 - TELLING_SHARE) * durations_s.max():
        return []
    return [
        f"The trials last from {durations_s.min():.0f} to {durations_s.max():.0f} s, and distances, times and counts "
        "grow with that. Compare speeds and shares, or make them equal with --first-s and --last-s, or --trial-times."
    ]
