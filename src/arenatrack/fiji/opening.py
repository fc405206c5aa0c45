"""Open Recording: what `convert` is in Fiji."""

from pathlib import Path
from typing import Any

from arenatrack.commands.catalogue import COMMANDS
from arenatrack.commands.convert import ConvertSettings
from arenatrack.commands.running import resolve_values, run_command
from arenatrack.fiji.context import Context
from arenatrack.model.errors import UsageError
from arenatrack.pipeline.validation import validate
from arenatrack.recordings.opening import open_recording


def open_in_fiji(context: Context, values: dict[str, Any]) -> None:
    """Show a virtual stack. With `out`, also write it as a TIFF, as the shell does."""
    values = resolve_values(COMMANDS["convert"], values)
    if "input" not in values:
        raise UsageError("Choose a video, a TIFF stack or a folder of numbered pictures as the input.")
    settings = validate(ConvertSettings, {n: value for n, value in values.items() if n in ConvertSettings.model_fields})
    path = Path(values["input"]).expanduser()
    open_recording(path).close()  # so that a bad file is this command's own failure
    if "out" in values:
        run_command(COMMANDS["convert"], values)
    context.record("convert", values)
    show_video(context, "opened", path, settings)


def show_video(context: Context, key: str, path: Path, settings: ConvertSettings) -> None:
    context.link.send(
        "video",
        on=key,
        path=str(path.resolve()),
        colour=settings.colour,
        px_per_cm=settings.px_per_cm,
        interval_s=settings.frame_interval_s,
        wait=context.is_macro or key != "opened",
    )
