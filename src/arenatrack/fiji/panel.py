"""Working through a stored result beside its recording, with a panel of buttons that are also keys."""

from collections.abc import Mapping
from typing import Any

from arenatrack.commands.convert import ConvertSettings
from arenatrack.commands.stored import StoredResult
from arenatrack.fiji.context import Context
from arenatrack.fiji.opening import show_video
from arenatrack.model.errors import UsageError


def folder_to_work_on(context: Context, values: dict[str, Any]) -> dict[str, Any]:
    """The options, with the active image's own result folder if no input is named."""
    if "input" not in values and not (context.image and context.image.get("folder")):
        raise UsageError("Choose a recording's result folder as the input, or first analyse with a results folder.")
    return {"input": context.image and context.image.get("folder")} | values


def show_recording(context: Context, stored: StoredResult) -> str:
    """The key of an image that shows the result's recording: the active one if it does, else a new one."""
    source = stored.observation.source
    frames = len(stored.observation.tracks[0].time_s)
    if context.image and context.image["frames"] == frames:
        with context.open_image() as recording:
            if recording.source().fingerprint == source.fingerprint:
                return "input"
    show_video(context, "recording", stored.find_recording(), ConvertSettings())
    return "recording"


def describe_buttons(buttons: Mapping[str, tuple[str, str]]) -> list[dict[str, str]]:
    """From each button's name to its key and its label."""
    return [{"name": name, "key": key, "label": f"{label} ({key.upper()})"} for name, (key, label) in buttons.items()]
