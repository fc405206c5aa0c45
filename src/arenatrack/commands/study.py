"""The `study` command: from recordings or results, and a sheet, to a group comparison."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from arenatrack.assays.setting_types import RARE, File, Names, Positive, Role
from arenatrack.assays.settings import Settings
from arenatrack.commands.catalogue import COMMANDS, assay_or
from arenatrack.commands.inputs import Inputs, is_result
from arenatrack.commands.running import run_command
from arenatrack.commands.tool import Notice, Tool
from arenatrack.model.errors import NothingFoundError, UsageError
from arenatrack.model.result import Result
from arenatrack.storage.result_folder import find_result_folders, write_files
from arenatrack.studies.batch import Batch
from arenatrack.studies.report import analyse_study, read_summaries
from arenatrack.studies.sheet import make_template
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
    measures: Annotated[Names, RARE] = Field(
        (), description="Columns of summary.csv to compare. Default: the assay's main ones."
    )
    jobs: Annotated[int | None, RARE] = Field(None, description="How many recordings to work on at once.")
    scheduler: Annotated[str | None, RARE] = Field(None, description="The address of a dask.distributed scheduler.")


def _result_folders(settings: StudySettings) -> tuple[list[Path], list[str]]:
    """And what failed on the way."""
    if settings.assay == "none":
        folders = [
            found for path in settings.input for found in ([path] if is_result(path) else find_result_folders(path))
        ]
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
    if settings.sheet is None:
        # Never over a sheet that has been filled in.
        name = next(
            n for n in ("sheet", *(f"sheet-{i}" for i in range(2, 10_000))) if not (settings.out / f"{n}.csv").exists()
        )
        files = write_files(settings.out, {}, {name: make_template(read_summaries(folders))})
        lines = [
            *failures,
            f"Fill in animal, group, day and trial in {files[0].resolve()}",
            "Then run study again with it as --sheet.",
        ]
        return Notice(lines, files=files, ok=not failures)
    study = analyse_study(folders, settings.sheet, factor, settings.measures, failures)
    if settings.sheet.resolve() in [(settings.out / f"{name}.csv").resolve() for name in study.tables]:
        raise UsageError(f"The study would write its own {settings.sheet.name} over your sheet. Rename the sheet.")
    files = write_files(settings.out, study.files, study.tables)
    summary = study.tables.get("tests", study.tables["groups"])
    return Notice([*failures, f"Report: {files[0].resolve()}"], summary, files, study.warnings, not failures)


STUDY = Tool(StudySettings, _run)
