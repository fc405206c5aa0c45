"""The order of the steps, for Experiment and for Set Up Apparatus."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from arenatrack.commands.running import outcome_log
from arenatrack.fiji.context import Context
from arenatrack.fiji.experiment.apparatus import set_up
from arenatrack.fiji.experiment.compare_page import compare
from arenatrack.fiji.experiment.draft import Draft
from arenatrack.fiji.experiment.questions import show_problem
from arenatrack.fiji.experiment.run_page import run
from arenatrack.fiji.experiment.trials_page import TrialsPage
from arenatrack.fiji.experiment.videos_page import ask_for_videos, options_of_setup
from arenatrack.fiji.experiment.window import BACK, NEXT, Button, ClosedError, Page, Way, Window
from arenatrack.fiji.showing import decode_png
from arenatrack.model.errors import ArenaTrackError
from arenatrack.pipeline.setup_saving import PICTURE
from arenatrack.storage.setup_file import is_setup, read_setup, read_summary_of
from arenatrack.studies.project import Project

_STEPS = VIDEOS, APPARATUS, RUN, TRIALS, COMPARE = "Videos", "Apparatus", "Run", "Trials", "Compare"
_UNTICKED = {"split_trials": "false", "join": "auto"}
_CHANGE = Button("change", "Change it")
_AGAIN = Button("again", "Set it up anew")


@contextmanager
def _opened(context: Context, title: str, steps: tuple[str, ...]) -> Iterator[Window]:
    """The window shows each trial's warnings itself, so the Log gets only those about the run."""
    logging.getLogger("arenatrack").setLevel(logging.WARNING)
    outcome_log.disabled = True
    try:
        with suppress(ClosedError):
            yield Window(context, title, steps)
    finally:
        outcome_log.disabled = False


def open_experiment(context: Context, project: Project | None = None) -> None:
    """With a project, at its trials."""
    values = {"folder": str(project.results)} if project else {}
    with _opened(context, "Experiment", _STEPS) as window:
        experiment = _Experiment(window, values, project)
        window.step = TRIALS if project else VIDEOS
        while True:
            try:
                window.step = experiment.take_step()
            except ArenaTrackError as error:
                show_problem(window, error)
                window.step = VIDEOS


class _Experiment:
    def __init__(self, window: Window, values: dict[str, str], project: Project | None) -> None:
        self._window = window
        self._values = values
        self._project = project
        self._options: dict[str, str] = {}
        if project:
            self._take_saved_options(project)

    def take_step(self) -> str:
        """Returns the next."""
        window, project = self._window, self._project
        if window.step == VIDEOS or not project:
            return self._choose()
        if window.step == APPARATUS:
            return RUN if self._set_up(project) == "next" else VIDEOS
        if window.step == RUN:
            return TRIALS if is_setup(project.setup) and run(window, project) == "next" else APPARATUS
        if window.step == TRIALS:
            return {"next": COMPARE, "back": APPARATUS, "run": RUN}[TrialsPage(window, project).run()]
        compare(window, project)
        return TRIALS

    def _choose(self) -> str:
        choice = ask_for_videos(self._window, "results", self._values)
        assert choice.videos
        self._options = choice.options
        project = Project.find(choice.out) or Project(choice.out, choice.videos, choice.assay)
        if not self._project or self._project.results != project.results:
            self._take_saved_options(project)
        self._project = project
        project.videos = choice.videos
        project.assay = choice.assay
        is_changed = self._options != options_of_setup(project.setup)
        return TRIALS if project.records() and not is_changed else APPARATUS

    def _take_saved_options(self, project: Project) -> None:
        """The first page shows them from then on, so that they can be taken back."""
        self._options = options_of_setup(project.setup) | self._options
        self._values |= {name: "true" if name == "join" else value for name, value in self._options.items()}

    def _set_up(self, project: Project) -> Way:
        while True:
            draft = Draft(project.setup, project.assay, project.videos, dict(self._options))
            has_setup = is_setup(project.setup) and read_setup(project.setup).assay == project.assay
            saved = options_of_setup(project.setup)
            is_saved = has_setup and self._options == saved
            if has_setup and not is_saved and self._options.get("arenas") == saved.get("arenas"):
                draft = _draft_with_ticks(project.setup, self._options)
            if is_saved:
                wish = _show_saved(self._window, project.setup, [_CHANGE, _AGAIN], [BACK, NEXT])
                if wish in ("next", "back"):
                    return "next" if wish == "next" else "back"
                if wish == _CHANGE.name:
                    draft = _draft_from(project.setup, project.setup)
            if set_up(self._window, draft):
                project.save()
                return "next"
            if not is_saved:
                return "back"


def open_setup(context: Context) -> None:
    values: dict[str, str] = {}
    with _opened(context, "Set Up Apparatus", (VIDEOS, APPARATUS)) as window:
        while True:
            window.step = VIDEOS
            choice = ask_for_videos(window, "setup", values)
            window.step = APPARATUS
            draft = Draft(choice.out, choice.assay, choice.videos, choice.options)
            if not choice.videos:
                draft = _draft_from(Path(values["folder"].strip('"')).expanduser(), choice.out)
            while set_up(window, draft):
                _show_saved(window, choice.out, [_CHANGE], [Button("close", "Close", "enter")])
                draft = _draft_from(choice.out, choice.out)


def _draft_from(origin: Path, out: Path) -> Draft:
    saved = read_setup(origin)
    return Draft(out, saved.assay, None, found=saved, origin=origin)


def _draft_with_ticks(setup: Path, options: dict[str, str]) -> Draft:
    """The first page's ticks change nothing that was learnt or answered."""
    draft = _draft_from(setup, setup)
    saved = options_of_setup(setup)
    draft.answers = {name: options.get(name, off) for name, off in _UNTICKED.items() if name in options | saved}
    return draft


def _show_saved(window: Window, folder: Path, buttons: list[Button], navigation: list[Button]) -> str:
    """Returns the name of the button that is pressed."""
    lines = [f"{part.capitalize()}: {text}" for part, text in read_summary_of(folder).items()]
    text = "\n".join([*lines, "", f"It is saved in {folder}"])
    window.show(Page("saved", "This is the apparatus", text, buttons=buttons, navigation=navigation))
    if (folder / PICTURE).is_file():
        window.show_picture(folder.name, decode_png((folder / PICTURE).read_bytes()))
    while (event := window.next_event()).name not in (button.name for button in [*buttons, *navigation]):
        pass
    return event.name
