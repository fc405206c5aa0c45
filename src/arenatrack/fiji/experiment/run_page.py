"""The step Run: the assay on all videos that are waiting, with each one's progress."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from arenatrack.commands.experiment import analyse, options_of_analysis
from arenatrack.fiji.experiment.window import BACK, NEXT, Button, ClosedError, Page, Way, Window
from arenatrack.model.errors import ArenaTrackError, CancelledError
from arenatrack.model.plurals import counted
from arenatrack.storage.naming import propose_names
from arenatrack.storage.progress_file import read_progress
from arenatrack.studies.project import OUTDATED, Project

COLOURS = {"failed": "#B00020", "no result": "#B00020", "doubtful": "#A65E00", "sound": "#00693E"}
_COLUMNS = [
    {"name": "video", "label": "Video", "width": 280},
    {"name": "state", "label": "State", "width": 220, "is_coloured": True},
]
_RUN = Button("run", "Run", "enter")


def colour_of(verdict: str) -> str:
    return COLOURS.get(verdict, "#555555")


def run(window: Window, project: Project) -> Way:
    """It starts at once, and leads on when all is done."""
    recordings = project.recordings()
    names = dict(zip(recordings, propose_names(recordings), strict=True))
    text = "You can go on working in Fiji. Cancel keeps all that is done."

    def page() -> Page:
        return Page("run", "Analysing the videos", text, table=_table(project, names, read_progress(project.results)))

    while True:
        try:
            with window.working(page):
                analyse(project)
            window.context.record(
                project.assay, options_of_analysis(project) | {"table_only": True, "keep_going": True}
            )
            return "next"
        except ClosedError:
            raise
        except CancelledError:
            problem = ""
        except ArenaTrackError as error:
            problem = str(error)
        stopped = f"Stopped, with {counted(_count_left(project), 'video')} waiting. Run goes on from here."
        table = _table(project, names, {})  # workers that were stopped have left their progress behind
        navigation = [BACK, _RUN, Button(NEXT.name, "Next")]
        window.show(replace(page(), text=stopped, problem=problem, table=table, navigation=navigation))
        while (name := window.next_event().name) not in (BACK.name, _RUN.name, NEXT.name):
            pass
        if name != _RUN.name:
            return "back" if name == BACK.name else "next"


def _count_left(project: Project) -> int:
    return sum(not own or OUTDATED in own for own in project.verdicts(project.recordings()).values())


def _table(project: Project, names: dict[Path, str], under_way: dict[str, str]) -> dict[str, Any]:
    rows = []
    for path, verdicts in project.verdicts(list(names)).items():
        state = under_way.get(names[path]) or ", ".join(dict.fromkeys(verdicts)) or "waiting"
        rows.append({"key": str(path), "cells": [project.name_of(path), state], "colour": colour_of(state)})
    return {"columns": _COLUMNS, "rows": rows}
