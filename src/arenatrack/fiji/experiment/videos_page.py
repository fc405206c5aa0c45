"""The first page: the folder of videos and the assay, or the folder of something that was made before."""

from dataclasses import dataclass, field
from pathlib import Path

from arenatrack.commands.catalogue import ASSAYS, COMMANDS
from arenatrack.fiji.experiment.window import NEXT, Button, Entry, Page, Window
from arenatrack.model.errors import ArenaTrackError, UsageError
from arenatrack.pipeline.settings import TrialSettings
from arenatrack.pipeline.validation import validate
from arenatrack.recordings.opening import find_recordings, open_recording
from arenatrack.storage.setup_file import is_setup, read_setup
from arenatrack.studies.project import Project

_TEXTS = {
    "results": (
        "Choose the folder that holds the videos of one apparatus, and what was tested in it.\n\n"
        "To go on with an earlier experiment, choose its videos or its results."
    ),
    "setup": (
        "Choose a folder with some videos of the apparatus, and what it is for.\n\n"
        "To change a saved set-up, choose its own folder."
    ),
}
_ASSAYS = {COMMANDS[name].title: name for name in ASSAYS}


@dataclass(frozen=True)
class Choice:
    """`out` is the folder of the results or of the set-up. A saved set-up has no `videos`."""

    videos: Path | None
    out: Path
    assay: str
    options: dict[str, str] = field(default_factory=dict)


def ask_for_videos(window: Window, out_name: str, values: dict[str, str]) -> Choice:
    """`out_name` is what is made: results or setup. `values` are those of the fields, and are kept up to date."""
    fields = [
        Entry("folder", "Folder", values.get("folder", ""), "folder"),
        Entry("assay", "Test", values.get("assay", ""), "choice", list(_ASSAYS)),
        Entry(
            "split_trials",
            "The camera was left running: each video has several trials",
            values.get("split_trials", ""),
            "flag",
        ),
        Entry("join", "The camera cut long trials into several files", values.get("join", ""), "flag"),
        Entry("arenas", "How many apparatus are in the picture", values.get("arenas", "1")),
        Entry("out", f"Save in (empty: a folder called {out_name} among the videos)", values.get("out", ""), "folder"),
    ]
    navigation = [Button("close", "Close", "escape"), NEXT]
    window.show(Page("videos", "Where are the videos?", _TEXTS[out_name], fields=fields, navigation=navigation))
    while True:
        if (event := window.next_event()).name == NEXT.name:
            values |= event.values
            try:
                return _read(values, out_name)
            except ArenaTrackError as error:
                window.complain(str(error))


def _to_path(text: str) -> Path:
    return Path(text.strip('"')).expanduser().absolute()  # Windows' Copy as Path adds quotes


def _read(values: dict[str, str], out_name: str) -> Choice:
    if not values["folder"] or not (folder := _to_path(values["folder"])).is_dir():
        raise UsageError("That is no folder. Press Choose, and pick the one that holds the videos.")
    out = _to_path(values["out"]) if values["out"] else folder / out_name
    assay = _ASSAYS.get(values["assay"])
    if out_name == "setup" and is_setup(folder):
        return Choice(None, out if values["out"] else folder, read_setup(folder).assay)
    if out_name == "results" and (project := Project.find(folder)):
        return Choice(project.videos, folder, project.assay, _options_for(project.assay, values))
    if out_name == "results" and (project := Project.find(out)):
        if assay not in (None, project.assay) and project.records():
            raise UsageError(f"{out} holds the results of another test. Choose another folder under Save in.")
        assay = assay or project.assay
    if not assay:
        raise UsageError("Choose the test from the list.")
    if (recordings := find_recordings(folder)) == [folder]:
        open_recording(recordings[0]).close()  # it says what is wrong, unless these are numbered pictures
    return Choice(folder, out, assay, _options_for(assay, values))


def _options_for(assay: str, values: dict[str, str]) -> dict[str, str]:
    options = {"split_trials": "true"} if values["split_trials"] == "true" else {}
    options |= {} if values["arenas"] in ("", "1") else {"arenas": values["arenas"]}
    settings = COMMANDS[assay].load().settings
    if options and not issubclass(settings, TrialSettings):
        raise UsageError(
            f"{COMMANDS[assay].title} takes one trial in one apparatus from each video. Untick that, or write 1."
        )
    options |= {"join": "yes"} if values["join"] == "true" else {}
    validate(settings, options)
    return options


def options_of_setup(folder: Path) -> dict[str, str]:
    """Those of this page, as a saved set-up has them."""
    options = read_setup(folder).options if is_setup(folder) else {}
    saved = {"split_trials": str(options.get("split_trials")).lower(), "join": options.get("join")}
    return {name: str(value) for name, value in saved.items() if value in ("true", "yes")} | (
        {"arenas": str(options["arenas"])} if int(options.get("arenas", 1)) > 1 else {}
    )
