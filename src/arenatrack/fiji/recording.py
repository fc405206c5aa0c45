"""Record Experiment: the recorder with a live picture and a status panel."""

import time
from contextlib import closing
from typing import Any

from arenatrack.commands.catalogue import COMMANDS
from arenatrack.commands.record import RecordSettings, protocol_of, record
from arenatrack.commands.running import resolve_values
from arenatrack.fiji.context import Context
from arenatrack.fiji.link import Link
from arenatrack.fiji.panel import describe_buttons
from arenatrack.fiji.showing import show_image
from arenatrack.model.errors import CancelledError, DeviceError
from arenatrack.pipeline.validation import validate
from arenatrack.rig.cameras import list_cameras
from arenatrack.rig.clock import Clock
from arenatrack.rig.feed import Feed
from arenatrack.rig.recorder import Status

_PREVIEW_S = 0.2
_AIM = "Nothing is recorded yet. Aim and focus the camera, then press Start."


def describe_cameras() -> str:
    return (
        " ".join(f"{line}." for line in list_cameras()) or "No camera was found. Streams and files can still be given."
    )


def _show_until_started(link: Link, settings: RecordSettings) -> None:
    """A live picture, for aiming and focusing."""
    plan, clock = protocol_of(settings).camera, Clock()
    buttons = describe_buttons({"start": ("s", "Start"), "close": ("q", "Cancel")})
    with closing(Feed(plan, plan.colour, clock)) as feed:
        show_image(link, "live", "Live", feed.first)
        link.send("panel", on="live", title="Record Experiment", text=_AIM, buttons=buttons)
        while not (event := link.receive("event", timeout_s=0)) or event.fields["name"] == "click":
            if (shot := feed.next_shot(clock.now() + _PREVIEW_S)) and not feed.is_behind:
                show_image(link, "live", "Live", shot.image)
    link.send("no panel")
    if event.fields["name"] != "start":
        raise CancelledError


def record_in_fiji(context: Context, values: dict[str, Any]) -> None:
    settings = validate(RecordSettings, resolve_values(COMMANDS["record"], values))
    link = context.link
    shown_at = 0.0
    if not (context.is_macro or context.is_unattended or settings.dry_run or settings.list_devices):
        _show_until_started(link, settings)

    def watch(status: Status) -> None:
        nonlocal shown_at
        link.progress(status.text, status.done)
        if context.is_unattended or time.monotonic() < shown_at + _PREVIEW_S:
            return
        shown_at = time.monotonic()
        show_image(link, "live", "Live", status.image)
        text = status.text.replace(", ", "\n") + "\n\nClosing the picture or Fiji also stops the recording."
        link.send(
            "panel", on="live", title="Record Experiment", text=text, buttons=describe_buttons({"close": ("q", "Stop")})
        )
        if (event := link.receive("event", timeout_s=0)) and event.fields["name"] == "close":
            raise CancelledError

    notice = record(settings, watch)
    context.record("record", values)
    for line in [*notice.lines, *(f"ArenaTrack warning: {warning}" for warning in notice.warnings)]:
        link.log(line)
    if not notice.ok:
        raise DeviceError(" ".join(notice.lines[-2:]))
