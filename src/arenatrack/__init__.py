"""ArenaTrack: from overhead videos of animals to results.

Every command is a function here, with the shell's options as keywords:

    result = arenatrack.water_maze("rat1.mp4", out="results", pool_diameter_cm=126)
    result.verdict, result.summary, result.track, result.warnings

Names are imported when first used, so that importing the package is quick. Editors and mypy read
them from __init__.pyi, which is generated.
"""

from importlib import import_module
from typing import Any

from arenatrack.commands.catalogue import COMMANDS
from arenatrack.model.version import __version__

_NAMES = {
    "open_recording": "recordings.opening",
    "open_result": "commands.stored",
    "progress_to": "model.progress",
    "Result": "model.result",
    "Doubt": "model.doubt",
    "Finding": "model.result",
    "Notice": "commands.tool",
    "Batch": "studies.outcomes",
    "Ellipse": "model.regions",
    "Polygon": "model.regions",
    "ArenaTrackError": "model.errors",
    "UsageError": "model.errors",
    "RecordingError": "model.errors",
    "NothingFoundError": "model.errors",
    "DeviceError": "model.errors",
    "StorageError": "model.errors",
}
_COMMANDS = {command.python_name: command for command in COMMANDS.values()}
__all__ = ["__version__"]
__all__ += [*_NAMES, *_COMMANDS]


def __getattr__(name: str) -> Any:
    if name in _NAMES:
        return getattr(import_module(f"arenatrack.{_NAMES[name]}"), name)
    if name in _COMMANDS:
        adapt = import_module("arenatrack.fiji.images").as_input
        # It is kept, since pickle finds a function by its name and wants the very same one.
        globals()[name] = import_module("arenatrack.commands.python_api").as_function(_COMMANDS[name], adapt)
        return globals()[name]
    if name in ("fiji", "stages"):
        return import_module(f"arenatrack.{name}")
    raise AttributeError(f"module 'arenatrack' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
