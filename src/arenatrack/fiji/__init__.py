"""The Fiji front end: the installer, the worker behind the Java plugin, and the way in from PyImageJ."""

from pathlib import Path
from typing import Any


def register(ij: Any = None) -> None:
    """Add ArenaTrack's commands to an ImageJ that this Python has started.

    `ij` is a PyImageJ gateway, or nothing for plain ImageJ under scyjava. Afterwards the commands
    are in the Plugins menu and in macros, and the Python functions take the gateway's datasets.
    """
    from arenatrack.fiji.hosting import register_commands

    register_commands(ij)


def start(folder: str | Path | None = None, *, headless: bool = False) -> Any:
    """A PyImageJ gateway to a Fiji on this computer, with the commands registered. Nothing is downloaded."""
    from arenatrack.fiji.hosting import start_gateway

    return start_gateway(folder, headless=headless)
