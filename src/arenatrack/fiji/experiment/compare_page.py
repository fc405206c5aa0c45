"""The step Compare: the study's findings, and its figures one at a time."""

from pathlib import Path

from arenatrack.commands.catalogue import COMMANDS
from arenatrack.commands.experiment import options_of_study
from arenatrack.commands.running import run_command
from arenatrack.commands.telling import report_of
from arenatrack.commands.tool import Notice
from arenatrack.fiji.experiment.questions import converse, show_problem
from arenatrack.fiji.experiment.window import BACK, Button, ClosedError, Event, Page, Way, Window
from arenatrack.fiji.showing import decode_png
from arenatrack.model.errors import ArenaTrackError, CancelledError
from arenatrack.report.wording import readable_name
from arenatrack.studies.project import Project

_COLUMNS = [{"name": "figure", "label": "Figures", "width": 400}]
_TEXT_HEIGHT_PX = 440


def compare(window: Window, project: Project) -> Way:
    try:
        with window.working(Page("comparing", "Comparing the groups")):
            study = run_command(COMMANDS["study"], options_of_study(project))
    except ClosedError:
        raise
    except CancelledError:
        return "back"
    except ArenaTrackError as error:
        return show_problem(window, error)
    window.context.record("study", options_of_study(project) | {"table_only": True})
    assert isinstance(study, Notice)
    figures = [file for file in study.files if file.suffix == ".png"]

    def take(event: Event) -> None:
        if event.name == "select":
            _show_figure(window, figures[int(event.fields["row"])])
        elif event.name == "report" and (report := report_of(study)):
            window.link.send("browse", url=report.as_uri())

    if figures:
        _show_figure(window, figures[0])
    rows = [{"key": str(number), "cells": [readable_name(file.stem)]} for number, file in enumerate(figures)]
    saved = f"The report, tables and figures are in {project.study}"
    page = Page(
        "compare",
        "How the groups compare",
        "\n\n".join([*(f"Note: {warning}" for warning in study.warnings), *study.findings, saved]),
        table={"columns": _COLUMNS, "rows": rows, "selected": 0},
        text_height=_TEXT_HEIGHT_PX,
        navigation=[Button("report", "Open the report"), BACK, Button("close", "Close")],
    )
    return converse(window, page, take)


def _show_figure(window: Window, file: Path) -> None:
    window.show_picture(readable_name(file.stem), decode_png(file.read_bytes()))
