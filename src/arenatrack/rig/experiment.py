"""An experiment's folder: the checks before it starts, and taking it up again after a stop."""

import json
import math
import shutil
from pathlib import Path
from typing import Any

from arenatrack.model.arrays import Image
from arenatrack.model.errors import StorageError, UsageError
from arenatrack.model.secrets import without_password
from arenatrack.model.version import __version__
from arenatrack.rig.clock import as_iso, local_time
from arenatrack.rig.protocol import Protocol, start_of
from arenatrack.rig.timeline import Timeline
from arenatrack.storage.safe_writing import nearest_existing, replacing_file

EXPERIMENT, FORMAT = "experiment.json", 1
# A start may be this far past, as when it was typed a moment ago.
_LATE_S = 60
# Compressed video is seldom larger than this share of the raw frames.
_VIDEO_SHARE = 0.1


def _describe(protocol: Protocol) -> dict[str, Any]:
    described = protocol.model_dump(mode="json", exclude_none=True)
    described["camera"]["source"] = without_password(protocol.camera.source)
    described.get("analysis", {}).pop("database", None)  # it may hold a password
    return described


def _essentials(described: dict[str, Any]) -> dict[str, Any]:
    """Without what may rightly differ after a restart: where the devices are plugged in, and the analysis."""
    return {
        name: {k: v for k, v in table.items() if k not in ("source", "port")}
        for name, table in described.items()
        if name != "analysis"
    }


def earlier_start_s(folder: Path, protocol: Protocol) -> float | None:
    """When this experiment began, if the folder holds it."""
    if not (folder / EXPERIMENT).is_file():
        return None
    try:
        stored = json.loads((folder / EXPERIMENT).read_bytes())
        if stored["format"] > FORMAT:
            raise ValueError(stored["format"])
        start_s = float(stored["start_s"])
        earlier = Protocol.model_validate(stored["protocol"])
    except (ValueError, KeyError, TypeError) as error:
        raise StorageError(
            f"{folder / EXPERIMENT} is damaged or of a newer version. Record into another folder."
        ) from error
    if _essentials(_describe(earlier)) != _essentials(_describe(protocol)):
        raise UsageError(
            f"{folder} holds an experiment with another protocol. Give that one to resume, or another --out."
        )
    return start_s


def new_start_s(protocol: Protocol, now_s: float) -> float:
    start_s = start_of(protocol.schedule, now_s)
    if start_s < now_s - _LATE_S:
        raise UsageError(f'The start, {as_iso(start_s)}, is past. Give a later one, or start = "now".')
    return start_s


def store_start(folder: Path, protocol: Protocol, start_s: float) -> None:
    facts = {"format": FORMAT, "version": __version__, "start": as_iso(start_s), "start_s": start_s}
    with replacing_file(folder / EXPERIMENT) as draft:
        draft.write_text(json.dumps(facts | {"protocol": _describe(protocol)}, indent=1) + "\n", encoding="utf-8")


def check_disk(folder: Path, protocol: Protocol, timeline: Timeline, image: Image, now_s: float) -> tuple[str, bool]:
    """A line on the space that the rest of the run needs, and whether there is that much."""
    plan = protocol.camera
    frames = sum(
        math.ceil(max(t.end_s - max(t.start_s, now_s), 0) / plan.frame_interval_s - 1e-6) for t in timeline.tests
    )
    frame_bytes = image.nbytes / (3 if image.ndim == 3 and not plan.colour else 1)
    needed = frames * frame_bytes * (_VIDEO_SHARE if plan.format == "video" else 1)
    free = shutil.disk_usage(nearest_existing(folder)).free
    return f"Disk: {frames} frames need about {needed / 1e9:.3g} GB, and {free / 1e9:.3g} GB are free.", needed < free


def describe_timeline(timeline: Timeline, now_s: float) -> list[str]:
    moments = [(test.start_s, f"test {test.number} begins") for test in timeline.tests]
    moments += [(test.end_s - 1e-3, f"test {test.number} ends") for test in timeline.tests]
    for change in timeline.changes:
        if min(now_s, timeline.start_s) - 1e-3 <= change.at_s <= timeline.end_s + 1e-3:
            ramp = f" over {change.ramp_s:g} s" if change.ramp_s else ""
            moments.append((change.at_s, f"{change.light} to {change.level:.0%}{ramp}"))
    lines = [f"{local_time(round(at_s, 2)):%Y-%m-%d %H:%M:%S%z}  {what}" for at_s, what in sorted(moments)]
    return lines if len(lines) <= 80 else [*lines[:60], f"... and {len(lines) - 70} more ...", *lines[-10:]]
