"""One command from Fiji: from its dialog or its macro options to what is shown."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

from arenatrack.assays.encounters import GUESSED_SCALE
from arenatrack.commands.catalogue import ASSAYS, COMMANDS, Command
from arenatrack.commands.options import Option, options_of
from arenatrack.commands.running import run_command
from arenatrack.commands.steps import Step
from arenatrack.commands.telling import has_failed, report_of, where_is
from arenatrack.commands.tool import Notice, Outcome, Tool
from arenatrack.fiji.context import Context
from arenatrack.fiji.dialogs import Dialog, in_fiji_words
from arenatrack.fiji.link import Link
from arenatrack.fiji.macro_options import parse_options
from arenatrack.fiji.previewing import Previewer
from arenatrack.fiji.replacing import ask_before_replacing
from arenatrack.fiji.showing import STEPS_TABLE, Showing, show_outcome
from arenatrack.model.errors import ArenaTrackError, UsageError
from arenatrack.model.front_end import speaking
from arenatrack.model.plurals import counted
from arenatrack.model.progress import progress_to
from arenatrack.model.result import Result
from arenatrack.pipeline.settings import Settings
from arenatrack.pipeline.validation import unknown_name, validate
from arenatrack.storage.result_folder import find_result_folders
from arenatrack.studies.outcomes import Batch
from arenatrack.studies.project import Project

# Commands that do more in Fiji than run and show. Each function takes the context and the options.
_INTERACTIVE = {"convert": "opening:open_in_fiji", "review": "review:review_in_fiji"}
_INTERACTIVE |= {"record": "recording:record_in_fiji", "label": "labelling:label_in_fiji"}
# From the menu, these open a window of pages in place of a dialog.
_WINDOWS = {"experiment": "open_experiment", "setup": "open_setup"}
# Run on one of our own pictures or plots, these work on the recording that it was made from.
_NEED_RECORDING = (*ASSAYS, "find-arena", "find-release", "review", "label")

_DISPLAY = [
    Option("table_only", "flag", "Fill the Results table, and open no other window.", False, rare=True),
    Option(
        "plots", "flag", "Also open the plots and the tables of bins and visits. A macro always does.", False, rare=True
    ),
    Option("open_report", "flag", "Show the report in the web browser afterwards.", False, rare=True),
    Option(
        "own_table", "flag", "Put a step's finding into the table Steps, and not into Results.", False, scripted=True
    ),
    Option("keep_going", "flag", "Log a failure and let the macro go on.", False, scripted=True),
]
_MORE_HELP = {
    "input": " Empty: the active image.",
    "out": " Empty: nothing is saved.",
    "arena": " Also: selection, roi-manager or none.",
    "zones": " Also: selection, roi-manager or none.",
}


class _Display(Settings):
    table_only: bool = False
    plots: bool = False
    open_report: bool = False
    own_table: bool = False
    keep_going: bool = False


class _Log(logging.Handler):
    def __init__(self, link: Link) -> None:
        super().__init__()
        self._link = link

    def emit(self, record: logging.LogRecord) -> None:
        level = "" if record.levelno < logging.WARNING else f" {record.levelname.lower()}"
        self._link.log(f"ArenaTrack{level}: {in_fiji_words(record.getMessage())}")


def fiji_options(command: Command) -> list[Option]:
    options = options_of(command)
    if not isinstance(command.load(), Tool):
        options = [replace(option, help=option.help + _MORE_HELP.get(option.name, "")) for option in options]
    if command.name == "convert":
        options[0] = replace(options[0], help="A video, a TIFF stack or a folder of numbered pictures.")
        return [replace(o, scripted=o.name in ("out", "jobs", "settings"), rare=False) for o in options] + _DISPLAY[-1:]
    return options + (_DISPLAY[-1:] if command.name in _INTERACTIVE else _DISPLAY)


def run_request(link: Link, request: Mapping[str, Any]) -> None:
    if request["name"] not in COMMANDS:
        raise UsageError("The plugin and ArenaTrack differ in version. Run 'arenatrack install-fiji' again.")
    command = COMMANDS[request["name"]]
    context = Context(link, request)
    log = logging.getLogger("arenatrack")
    handler = _Log(link)
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    given = parse_options(request["options"] or "")
    try:
        with progress_to(link.progress), speaking(in_fiji_words):
            found = context.turn_to_recording() if command.name in _NEED_RECORDING and "input" not in given else None
            own = {"input": found} if found and command.name not in _INTERACTIVE else {}
            if context.is_macro or context.is_unattended:
                failure = _run(context, command, own | given)
            elif command.name in _WINDOWS:
                getattr(import_module("arenatrack.fiji.experiment.flow"), _WINDOWS[command.name])(context)
                failure = None
            else:
                failure = _ask_and_run(context, command, request["remembered"], own)
        status = 1
    except ArenaTrackError as error:
        failure = str(error)
        status = 2 if isinstance(error, UsageError) else 1
    finally:
        log.removeHandler(handler)
    if failure is None:
        link.send("done", last=True)
    else:
        keep_going = given.get("keep_going") == "true" and status == 1
        link.send("error", text=in_fiji_words(failure), status=status, keep_going=keep_going, last=True)


def _ask_and_run(context: Context, command: Command, remembered: str, own: Mapping[str, str]) -> str | None:
    """A wrong setting brings the dialog back, with all that was typed."""
    options = fiji_options(command)
    dialog = Dialog(context, command, options, remembered)
    problem = None
    dialog.values |= own
    is_analysis = command.name not in _INTERACTIVE and not isinstance(command.load(), Tool)
    if is_analysis and context.image_path:
        dialog.values.setdefault("out", str(context.image_path.parent / "results"))
    if options[0].kind in ("folder", "results") and context.image and context.image.get("folder"):
        folder = Path(context.image["folder"])
        dialog.values["input"] = str(folder.parent if command.name == "study" else folder)
    if is_analysis and command.name != "threshold":
        dialog.values |= context.changed_in_steps(options)
    if command.name == "project":  # the median, which is the default elsewhere, shows no animal
        dialog.values.setdefault("kind", "trail")
    about = context.describe(options, dialog.values) if is_analysis else ""
    if command.name == "record":
        about = import_module("arenatrack.fiji.recording").describe_cameras()
    has_preview = command.is_assay and context.image and context.image["has_window"] and not own
    while True:
        dialog.previewer = Previewer(context, command, options) if has_preview else None
        try:
            given = dialog.ask(about, problem)
        finally:
            dialog.remember_clicks()
            if dialog.previewer:
                dialog.previewer.close()
        dialog.remember()
        try:
            ask_before_replacing(context, command, given)
            return _run(context, command, given | ({"own_table": "true"} if isinstance(command.load(), Step) else {}))
        except UsageError as error:
            problem = in_fiji_words(str(error))


def _run(context: Context, command: Command, given: Mapping[str, str]) -> str | None:
    """Run and show. Returns what failed, if part of a batch did."""
    options, link = fiji_options(command), context.link
    for name in given.keys() - {option.name for option in options} - {"input"}:
        raise unknown_name(name, [option.name for option in options], "macro key")
    if "marks" in given and "input" not in given:
        given = {**given, "marks": import_module("arenatrack.fiji.picking").pick_colours(context, given["marks"])}
    display = validate(_Display, {name: value for name, value in given.items() if name in _Display.model_fields})
    values = context.resolve(options, {n: value for n, value in given.items() if n not in _Display.model_fields})
    if command.name == "review" and (project := _batch_to_review(context, values)):
        import_module("arenatrack.fiji.experiment.flow").open_experiment(context, project)
        return None
    if command.name in _INTERACTIVE:
        module, function = _INTERACTIVE[command.name].split(":")
        getattr(import_module(f"arenatrack.fiji.{module}"), function)(context, values)
        return None
    reads_image = any(option.kind == "input" and (option.required or context.image) for option in options)
    on_input = reads_image and "input" not in values
    if on_input and command.name in ASSAYS and context.image and context.image["shown_as"] in ("path", "plot"):
        raise UsageError("The active image is a result whose recording is closed. Open the recording again.")
    if on_input:
        with context.open_image() as recording:
            outcome = run_command(command, values | {"input": recording})
    else:
        outcome = run_command(command, values)
    if "ignore" in given and on_input and not (context.is_macro or context.selection):
        link.send("record", text='run("Select None");')  # the Recorder has the drawing of what is ignored
    context.record(command.name, given)
    table = STEPS_TABLE if display.own_table else "Results"
    how = Showing(on_input, table, not display.table_only, display.plots or context.is_macro, context.is_macro)
    show_outcome(link, outcome, how)
    _tell(context, outcome, display)
    if isinstance(outcome, Batch) and outcome.failures:
        names = ", ".join(Path(failure.name).name for failure in outcome.failures[:5])
        return f"{counted(len(outcome.failures), 'recording')} failed ({names}). The Log says why."
    return "\n".join(outcome.lines) if isinstance(outcome, Notice) and has_failed(outcome) else None


def _batch_to_review(context: Context, values: Mapping[str, Any]) -> Project | None:
    """A folder of several results is reviewed in the list of its trials."""
    if context.is_unattended or values.keys() != {"input"} or len(find_result_folders(Path(values["input"]))) < 2:
        return None
    return Project.find(Path(values["input"]).resolve())


def _tell(context: Context, outcome: Outcome, display: _Display) -> None:
    for line in outcome.lines if isinstance(outcome, Notice) else where_is(outcome):
        context.link.log(line)
    # A study's report is its result, so it opens unasked for whoever used the dialog.
    is_awaited = isinstance(outcome, Notice) and not (context.is_macro or context.is_unattended)
    if (display.open_report or is_awaited) and (report := report_of(outcome)):
        context.link.send("browse", url=report.as_uri())
    if not (context.is_macro or context.is_unattended or isinstance(outcome, Batch)) and outcome.warnings:
        # Notes are in the Log. A doubt is worth a click, and so is a guessed scale, as it decides what an encounter is.
        texts = outcome.warnings
        if isinstance(outcome, Result):
            texts = [doubt.text for doubt in outcome.doubts]
            texts += [note for note in outcome.notes if note.startswith(GUESSED_SCALE)]
        verdict = [f"The verdict is: {outcome.verdict}."] if isinstance(outcome, Result) else []
        if texts:
            context.link.send("message", text=in_fiji_words("\n \n".join(verdict + texts[:4])))
