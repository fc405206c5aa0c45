"""Every command. Adding a line here puts it in the shell, Python, Fiji's menu, macros and the reference."""

from dataclasses import dataclass
from importlib import import_module
from typing import Any, Literal

_SUBMENUS = {
    "": ("experiment",),
    "Open and Inspect": ("convert", "project", "threshold", "find-arena", "find-release"),
    "Review": ("review", "label"),
    "Results": ("rhythms", "measure", "study", "export"),
    "Set Up and Record": ("setup", "tag-sheet", "calibrate", "record"),
}


@dataclass(frozen=True)
class Command:
    """`target` names an Assay, a Step or a Tool as `module:name`. It is imported only when needed."""

    name: str
    menu_label: str | None
    target: str
    summary: str
    # Whether `measure`, `study` and a protocol can choose it.
    is_assay: bool = False

    @property
    def submenu(self) -> str:
        """Under Plugins > ArenaTrack. Empty if it stands there itself."""
        if self.is_assay:
            return "Individual Assays"  # ImageJ sorts them, and Experiment is to come first
        return next(menu for menu, names in _SUBMENUS.items() if self.name in names)

    @property
    def title(self) -> str:
        """An assay's name in a list of them."""
        label = (self.menu_label or "").removesuffix("...").removeprefix("Analyze ")
        return "Open Field or Any Arena" if self.name == "track" else label

    @property
    def python_name(self) -> str:
        return "start_fiji" if self.name == "fiji" else self.name.replace("-", "_")  # arenatrack.fiji is a package

    def load(self) -> Any:
        module, name = self.target.split(":")
        return getattr(import_module(f"arenatrack.{module}"), name)


_ALL = [
    Command(
        "experiment",
        "Experiment...",
        "commands.experiment:EXPERIMENT",
        "Go from a folder of videos to the comparison of groups.",
    ),
    Command(
        "convert",
        "Open Recording...",
        "commands.convert:CONVERT",
        "Turn a recording into a stack that Fiji opens.",
    ),
    Command(
        "project",
        "Project Recording...",
        "commands.steps:PROJECT",
        "Make the minimum, maximum or median of all frames.",
    ),
    Command(
        "threshold",
        "Threshold at Histogram Minimum...",
        "commands.steps:THRESHOLD",
        "Split a picture or a projection into dark and light.",
    ),
    Command(
        "find-arena",
        "Find Arena...",
        "commands.steps:FIND_ARENA",
        "Find the pool's water line or the arena's floor.",
    ),
    Command(
        "find-release",
        "Find Release Frame...",
        "commands.steps:FIND_RELEASE",
        "Find the first frame in which the animal is free of the hand.",
    ),
    Command(
        "track",
        "Track Animals...",
        "assays.track:TRACK",
        "Track one or several unmarked animals in any arena.",
        is_assay=True,
    ),
    Command(
        "water-maze",
        "Analyze Water Maze...",
        "assays.water_maze:WATER_MAZE",
        "Measure Morris water maze trials from release to platform.",
        is_assay=True,
    ),
    Command(
        "compartments",
        "Analyze Compartments...",
        "assays.compartments:COMPARTMENTS",
        "Track one animal in each box or well, and its response to light.",
        is_assay=True,
    ),
    Command(
        "tags",
        "Analyze Tags...",
        "assays.tags:TAGS",
        "Follow tagged animals that are housed together for days.",
        is_assay=True,
    ),
    Command(
        "encounters",
        "Analyze Encounters...",
        "assays.encounters:ENCOUNTERS",
        "Find encounters, follows and escapes for every pair.",
        is_assay=True,
    ),
    Command(
        "plus-maze",
        "Analyze Plus Maze...",
        "assays.plus_maze:PLUS_MAZE",
        "Measure time and entries on an elevated plus maze's open arms.",
        is_assay=True,
    ),
    Command(
        "zero-maze",
        "Analyze Zero Maze...",
        "assays.zero_maze:ZERO_MAZE",
        "Measure time and entries on an elevated zero maze's open parts.",
        is_assay=True,
    ),
    Command(
        "y-maze",
        "Analyze Y Maze...",
        "assays.y_maze:Y_MAZE",
        "Measure the sequence of arms and spontaneous alternation.",
        is_assay=True,
    ),
    Command(
        "objects",
        "Analyze Objects...",
        "assays.objects:OBJECTS",
        "Measure the exploration of a novel or moved object.",
        is_assay=True,
    ),
    Command(
        "chambers",
        "Analyze Chambers...",
        "assays.chambers:CHAMBERS",
        "Measure social or place preference, or the light-dark box.",
        is_assay=True,
    ),
    Command(
        "barnes-maze",
        "Analyze Barnes Maze...",
        "assays.barnes_maze:BARNES_MAZE",
        "Measure hole visits, errors, latency and search strategy.",
        is_assay=True,
    ),
    Command(
        "freezing",
        "Analyze Freezing...",
        "assays.freezing:FREEZING",
        "Measure freezing by bout, time bin and cue.",
        is_assay=True,
    ),
    Command(
        "setup",
        "Set Up Apparatus...",
        "commands.setup:SETUP",
        "Learn a rig's floor, scale, zones and animal once, for all its trials.",
    ),
    Command("label", "Label Encounters...", "commands.label:LABEL", "Give your own labels to encounters."),
    Command(
        "rhythms",
        "Analyze Rhythms...",
        "commands.rhythms:RHYTHMS",
        "Find daily rhythms in results or in a table of counts.",
    ),
    Command(
        "measure",
        "Measure Tracks...",
        "commands.measure:MEASURE",
        "Measure results again, or another tool's tracks, without decoding.",
    ),
    Command(
        "study",
        "Analyze Study...",
        "commands.study:STUDY",
        "Compare groups of animals: tables, tests, figures and methods.",
    ),
    Command(
        "export",
        "Export Tracks...",
        "commands.export:EXPORT",
        "Write results for DeepLabCut, Rtrack or ActogramJ, or as a video.",
    ),
    Command(
        "tag-sheet", "Print Tags...", "commands.tag_sheet:TAG_SHEET", "Write a sheet of tags to print at true size."
    ),
    Command(
        "calibrate",
        "Calibrate Camera...",
        "commands.calibrate:CALIBRATE",
        "Make a calibration file: scale, perspective and lens.",
    ),
    Command(
        "review",
        "Review Track...",
        "commands.review:REVIEW",
        "Correct positions, ranges, identities, the release or the arrival.",
    ),
    Command(
        "record",
        "Record Experiment...",
        "commands.record:RECORD",
        "Run an unattended experiment: camera, lights and robot.",
    ),
    Command("install-fiji", None, "fiji.installing:INSTALL", "Install or update the plugin in Fiji or ImageJ."),
    Command("fiji", None, "fiji.hosting:FIJI", "Start Fiji through PyImageJ with the commands in its menu."),
    Command("doctor", None, "fiji.doctor:DOCTOR", "Say what is installed, what is missing and what to do."),
    Command("demo", None, "commands.demo:DEMO", "Simulate a water-maze trial and analyse it."),
]
COMMANDS = {command.name: command for command in _ALL}
ASSAYS = tuple(command.name for command in _ALL if command.is_assay)


def assay_or(other: str) -> Any:
    """The type of a setting that names an assay, or is `other`."""
    return Literal[(other, *ASSAYS)]
