"""The `study` command: from recordings or results, and a sheet, to a group comparison."""

import itertools
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from arenatrack.commands.catalogue import COMMANDS, assay_or
from arenatrack.commands.inputs import Inputs, is_result
from arenatrack.commands.running import run_command
from arenatrack.commands.stored import StoredResult
from arenatrack.commands.tool import Notice, Tool
from arenatrack.model.errors import NothingFoundError, UsageError
from arenatrack.model.result import Result
from arenatrack.pipeline.setting_types import RARE, File, Names, Positive, Role
from arenatrack.pipeline.settings import Settings
from arenatrack.pipeline.validation import validate
from arenatrack.storage.overall import remove_outdated
from arenatrack.storage.result_folder import find_result_folders, write_files
from arenatrack.studies.animals import Pairing
from arenatrack.studies.outcomes import Batch
from arenatrack.studies.recorded import MEAN_DAYS, Recorded, joined_summaries, read_recorded
from arenatrack.studies.report import Plan, analyse_study
from arenatrack.studies.template import make_template
from arenatrack.tabular.sheets import read_sheet, tidy_name

_Choice: Any = assay_or("none")


class StudySettings(Settings):
    input: Inputs = Field(description="Results, or with --assay a folder of recordings to analyse first.")
    out: Annotated[Path, Role("folder")] = Field(description="The folder for the study's report, tables and figures.")
    sheet: File = Field(
        None, description="Your table of recording, animal, group, day and trial. Without: writes a template."
    )
    assay: _Choice = Field("none", description="The analysis to run on the recordings. none: the input is results.")
    pool_diameter_cm: Positive | None = Field(
        None, description="For the water maze: the diameter of the water's surface."
    )
    px_per_cm: Positive | None = Field(None, description="For that analysis: pixels in one centimetre.")
    assay_settings: File = Field(None, description="A TOML file of that analysis's other options.")
    by: Annotated[str, RARE] = Field("group", description="The sheet's column whose levels are compared.")
    second_factor: Annotated[str, RARE] = Field(
        "auto", description="Another column to cross with it, or none. auto: sex, genotype, treatment or the like."
    )
    pairing: Annotated[Pairing, RARE] = Field(
        "auto", description="Whether an animal's name under several groups is one animal. auto: unless on one day."
    )
    measures: Annotated[Names, RARE] = Field(
        (), description="Columns of summary.csv to compare. Default: the assay's main ones."
    )
    jobs: Annotated[int | None, RARE] = Field(None, description="How many recordings to work on at once.")
    scheduler: Annotated[str | None, RARE] = Field(None, description="The address of a dask.distributed scheduler.")


def _results_in(path: Path) -> list[Path]:
    """Those of an assay, or else those that `rhythms` has made of tables of counts."""
    if is_result(path) or (path / MEAN_DAYS).is_file():
        return [path]
    return find_result_folders(path) or sorted(file.parent for file in path.glob(f"*/{MEAN_DAYS}"))


def _remeasure(folder: Path, changes: dict[str, Any]) -> Result:
    stored = StoredResult(folder)
    stored.settings = validate(stored.assay.settings, dict(stored.settings) | changes)
    return stored.measure()


def _result_folders(settings: StudySettings) -> tuple[list[Path], list[str]]:
    """And what failed on the way."""
    if settings.assay == "none":
        folders = [found for path in settings.input for found in _results_in(path)]
        if not folders:
            raise UsageError("The input holds no results. For recordings, choose the analysis with --assay.")
        return [folder.resolve() for folder in folders], []
    options = settings.model_dump(include={"pool_diameter_cm", "px_per_cm", "jobs", "scheduler"})
    options |= {"input": list(settings.input), "out": settings.out / "recordings", "settings": settings.assay_settings}
    outcome = run_command(COMMANDS[settings.assay], options)
    assert isinstance(outcome, Batch | Result)
    if isinstance(outcome, Result):  # the days of one tagged experiment
        return [outcome.folder] if outcome.folder else [], []
    if not outcome.done:
        raise NothingFoundError(f"No recording could be analysed. {outcome.failures[0].message}")
    return [done.folder for done in outcome.done if done.folder], [
        f"Failed: {f.name}: {f.message}" for f in outcome.failures
    ]


def _run(settings: StudySettings) -> Notice:
    factor = tidy_name(settings.by)
    if settings.sheet:
        read_sheet(settings.sheet, ["recording", "animal", factor])  # a bad sheet is refused before the long part
    folders, failures = _result_folders(settings)
    recorded = read_recorded(folders)
    if settings.sheet is None:
        return _write_template(recorded, settings.out, failures)
    plan = Plan(settings.sheet, factor, tidy_name(settings.second_factor), settings.pairing, settings.measures)
    study = analyse_study(recorded, plan, _remeasure, failures)
    if settings.sheet.resolve() in [(settings.out / f"{name}.csv").resolve() for name in study.tables]:
        raise UsageError(f"The study would write its own {settings.sheet.name} over your sheet. Rename the sheet.")
    files = write_files(settings.out, study.files, study.tables)
    remove_outdated(settings.out, "study", files)
    summary = study.tables.get("tests", study.tables.get("groups", study.tables["trials"]))
    lines = [*failures, *study.findings[:1], f"Report: {files[0].resolve()}"]
    return Notice(lines, summary, files, study.warnings, not failures, study.findings, study.measures)


def _write_template(recorded: dict[str, Recorded], out: Path, failures: list[str]) -> Notice:
    names = ("sheet" + (f"-{number}" if number > 1 else "") for number in itertools.count(1))
    name = next(name for name in names if not (out / f"{name}.csv").exists())  # never over one that is filled in
    template = make_template(joined_summaries(recorded), recorded)
    files = write_files(out, {}, {name: template})
    lines = [*failures, f"Fill in animal, group, day and trial in {files[0].resolve()}"]
    if template[["animal", "day", "trial"]].ne("").any(axis=None):
        lines.append("Some of them are guessed from the files' names. Check those.")
    return Notice([*lines, "Then run study again with it as --sheet."], files=files, ok=not failures)


STUDY = Tool(StudySettings, _run)
