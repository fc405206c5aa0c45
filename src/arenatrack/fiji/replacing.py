"""Asking before one assay replaces the saved result of another."""

from collections.abc import Mapping
from pathlib import Path

from arenatrack.commands.catalogue import COMMANDS, Command
from arenatrack.fiji.context import Context
from arenatrack.model.errors import RecordingError, UsageError
from arenatrack.recordings.opening import find_recordings, identify
from arenatrack.storage.result_folder import find_result_folders
from arenatrack.storage.run_record import read_record


def ask_before_replacing(context: Context, command: Command, given: Mapping[str, str]) -> None:
    if not (command.is_assay and "out" in given):
        return
    records = [read_record(folder) for folder in find_result_folders(Path(given["out"]).expanduser())]
    others = {one["input"]["fingerprint"]: one for one in records if one.get("command") not in (None, command.name)}
    if not others:
        return
    try:
        if "input" in given:
            own = [identify(path).fingerprint for path in find_recordings(Path(given["input"]).expanduser())]
        else:
            with context.open_image() as recording:
                own = [recording.source().fingerprint]
    except RecordingError:  # the run itself will say so
        return
    if replaced := [others[fingerprint] for fingerprint in own if fingerprint in others]:
        labels = {(COMMANDS[one["command"]].menu_label or "").removesuffix("...") for one in replaced}
        what = (
            f"The saved result of {replaced[0]['input']['name']}"
            if len(replaced) == 1
            else f"{len(replaced)} saved results"
        )
        context.link.send("confirm", text=f"{what}, made by {' and '.join(sorted(labels))}, will be replaced. Go on?")
        if not context.link.wait_for("answer").fields["yes"]:
            raise UsageError("Nothing was replaced. Choose another --out to keep both results.")
