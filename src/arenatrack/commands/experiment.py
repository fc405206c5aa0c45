"""The `experiment` command: bring an experiment up to date. In Fiji it is the window that makes one."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from arenatrack.commands.catalogue import COMMANDS
from arenatrack.commands.running import run_command
from arenatrack.commands.telling import has_failed, tell
from arenatrack.commands.tool import Notice, Outcome, Tool
from arenatrack.model.errors import UsageError
from arenatrack.pipeline.setting_types import Role
from arenatrack.pipeline.settings import Settings
from arenatrack.storage.setup_file import is_setup
from arenatrack.studies.outcomes import Batch
from arenatrack.studies.project import Project


class ExperimentSettings(Settings):
    input: Annotated[Path, Role("folder", positional=True)] = Field(
        description="The results folder of an experiment that was set up in Fiji. New videos are analysed and compared."
    )


def options_of_analysis(project: Project) -> dict[str, Any]:
    return {"input": project.videos, "out": project.results, "setup": project.setup}


def options_of_study(project: Project) -> dict[str, Any]:
    chosen = {"measures": ",".join(project.measures)} if project.measures else {}
    chosen |= {"pairing": project.pairing} if project.pairing != "auto" else {}
    return {"input": project.results, "out": project.study, "sheet": project.sheet, **chosen}


def analyse(project: Project) -> Outcome:
    """All videos that are not done yet."""
    outcome = run_command(COMMANDS[project.assay], options_of_analysis(project))
    failures = outcome.failures if isinstance(outcome, Batch) else []
    project.failures = {project.name_of(Path(failure.name)): failure.message for failure in failures}
    project.save()
    return outcome


def _run(settings: ExperimentSettings) -> Notice:
    project = Project.find(settings.input.expanduser())
    if not (project and is_setup(project.setup)):
        raise UsageError(
            f"{settings.input} holds no experiment with one set-up. Make one with Plugins > ArenaTrack > Experiment."
        )
    analysed = analyse(project)
    if not project.sheet.is_file():
        lines = [*tell(analysed), f"There is no {project.sheet.name} with the groups yet, so nothing was compared."]
        return Notice(lines, analysed.summary, ok=not has_failed(analysed))
    study = run_command(COMMANDS["study"], options_of_study(project))
    assert isinstance(study, Notice)
    return Notice([*tell(analysed), *study.lines], study.summary, study.files, ok=study.ok and not has_failed(analysed))


EXPERIMENT = Tool(ExperimentSettings, _run)
