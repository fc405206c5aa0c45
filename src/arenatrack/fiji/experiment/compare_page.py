"""The step Compare: the study's findings, its figures one at a time, and the choice of its measures."""

from functools import partial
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
from arenatrack.model.plurals import counted
from arenatrack.report.wording import readable_name
from arenatrack.studies.project import Project
from arenatrack.tabular.sheets import read_sheet, tidy_levels
from arenatrack.tabular.tables import read_csv

_COLUMNS = [{"name": "figure", "label": "Figures", "width": 400}]
_MEASURE_COLUMNS = [
    {"name": "measure", "label": "Measure", "width": 400},
    {"name": "is_chosen", "label": "Compared", "width": 100},
]
_TEXT_HEIGHT_PX = 440
_CHOOSE = Button("measures", "Choose measures")
_PAIRING = Button("pairing", "Same animals?")
_PAIRED = Button("paired", "Yes, the same animals")
_UNPAIRED = Button("unpaired", "No, different animals")
_TOGGLE = Button("toggle", "Add or remove", "space")
_USUAL = Button("usual", "Compare the usual measures")
_COMPARE = Button("compare", "Compare", "enter")


def compare(window: Window, project: Project) -> None:
    """Until the user goes back."""
    if project.pairing == "auto" and _ask_about_pairing(window, project) == "back":
        return
    while _compare_once(window, project) == "next":
        project.save()


def _name_in_two_groups(project: Project) -> str:
    table = read_sheet(project.sheet, ["recording", "animal", "group"]).table
    table = table[table["animal"].ne("") & table["group"].ne("")]
    counts = tidy_levels(table["group"]).groupby(tidy_levels(table["animal"])).nunique()
    return next(iter(counts.index[counts > 1]), "")


def _ask_about_pairing(window: Window, project: Project) -> Way:
    """The names may be guessed from files such as wt_mouse1 and ko_mouse1, and the answer decides the test."""
    if not (name := _name_in_two_groups(project)):
        return "next"

    def take(event: Event) -> Way | None:
        if event.name not in (_PAIRED.name, _UNPAIRED.name):
            return None
        project.pairing = event.name
        project.save()
        return "next"

    text = f'The animal "{name}" stands in more than one group. Was one animal tested under several conditions?'
    page = Page("pairing", "Are these the same animals?", text, buttons=[_PAIRED, _UNPAIRED], navigation=[BACK])
    return converse(window, page, take)


def _notes_on_videos(project: Project) -> list[str]:
    notes = []
    compared = set(read_csv(project.study / "trials.csv")["recording"])
    if count := sum(folder.name in compared for folder in project.outdated()):
        notes.append(f"The apparatus was changed after {counted(count, 'trial')} had been measured. Go back to those.")
    if count := len(project.waiting()):
        notes.append(f"There is no result for {counted(count, 'video')}.")
    return notes


def _compare_once(window: Window, project: Project) -> Way:
    """It leads on when other measures or another pairing have been chosen."""
    try:
        with window.working(Page("comparing", "Comparing the groups")):
            study = run_command(COMMANDS["study"], options_of_study(project))
    except ClosedError:
        raise
    except CancelledError:
        return "back"
    except ArenaTrackError as error:
        # A chosen measure may be gone, as after a change of zones or scale.
        way = show_problem(window, error, _USUAL if project.measures else None)
        if way == "next":
            project.measures = []
        return way
    window.context.record("study", options_of_study(project) | {"table_only": True})
    assert isinstance(study, Notice)
    figures = [file for file in study.files if file.suffix == ".png"]

    def take(event: Event) -> Way | None:
        if event.name == "select":
            _show_figure(window, figures[int(event.fields["row"])])
        elif event.name == "report" and (report := report_of(study)):
            window.link.send("browse", url=report.as_uri())
        elif event.name in (_CHOOSE.name, _PAIRING.name):
            ask = _ask_about_pairing if event.name == _PAIRING.name else partial(_choose_measures, names=study.measures)
            if ask(window, project) == "next":
                return "next"
            window.show(page)
        return None

    rows = [{"key": str(number), "cells": [readable_name(file.stem)]} for number, file in enumerate(figures)]
    saved = f"The report, tables and figures are in {project.study}"
    page = Page(
        "compare",
        "How the groups compare",
        "\n\n".join(
            [*(f"Note: {warning}" for warning in _notes_on_videos(project) + study.warnings), *study.findings, saved]
        ),
        table={"columns": _COLUMNS, "rows": rows, "selected": 0},
        text_height=_TEXT_HEIGHT_PX,
        buttons=[_CHOOSE, _PAIRING] if _name_in_two_groups(project) else [_CHOOSE],
        navigation=[Button("report", "Open the report"), BACK, Button("close", "Close")],
    )
    if figures:
        _show_figure(window, figures[0])
    return converse(window, page, take)


def _choose_measures(window: Window, project: Project, names: list[str]) -> Way:
    chosen = list(project.measures)
    selected = names[0]

    def page() -> Page:
        rows = [{"key": name, "cells": [readable_name(name), "yes" if name in chosen else ""]} for name in names]
        return Page(
            "measures",
            "Which measures do you want to compare?",
            "Select one and press Space. With none, the test's usual ones are compared. "
            "Choose those that you planned: of many, some will differ by chance.",
            table={"columns": _MEASURE_COLUMNS, "rows": rows, "selected": names.index(selected)},
            buttons=[_TOGGLE],
            navigation=[BACK, _COMPARE],
        )

    def take(event: Event) -> Way | None:
        nonlocal chosen, selected
        if event.name == "select":
            selected = event.fields["row"]
        elif event.name == _TOGGLE.name:
            chosen = [name for name in chosen if name != selected] if selected in chosen else [*chosen, selected]
            window.show(page())
        elif event.name == _COMPARE.name:
            project.measures = chosen
            return "next"
        return None

    return converse(window, page(), take)


def _show_figure(window: Window, file: Path) -> None:
    window.show_picture(readable_name(file.stem), decode_png(file.read_bytes()))
