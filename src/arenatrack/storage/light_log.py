"""lights.csv: each change of the lights as the recorder's board confirmed it."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from arenatrack.model.details import LightChange
from arenatrack.model.errors import RecordingError
from arenatrack.tabular.sheets import read_sheet

LIGHT_LOG = "lights.csv"
COLUMNS = ("clock_time", "light", "level", "ramp_s")
INFRARED = "infrared"


def read_light_changes(folder: Path, start_time: datetime) -> list[LightChange]:
    """The changes of the lights that animals can see. Empty if there is no log."""
    if not (folder / LIGHT_LOG).is_file() or start_time.tzinfo is None:
        return []
    if (folder / LIGHT_LOG).read_bytes()[-2:] in (b"", b"\0\0"):  # as a power cut may leave it
        return []
    sheet = read_sheet(folder / LIGHT_LOG, COLUMNS)
    if len(sheet.table) and not sheet.table["ramp_s"].iloc[-1]:  # a power cut may leave half of a last line
        sheet = replace(sheet, table=sheet.table.iloc[:-1])
    rows = zip(
        sheet.table["clock_time"], sheet.table["light"], sheet.filled("level"), sheet.filled("ramp_s"), strict=True
    )
    try:
        changes = [
            ((datetime.fromisoformat(t) - start_time).total_seconds(), n, float(v), float(r)) for t, n, v, r in rows
        ]
    except (ValueError, TypeError) as error:
        raise RecordingError(
            f"{folder / LIGHT_LOG} has a clock_time that is not as recorded ({error}). Restore it."
        ) from error
    return [change for change in changes if change[1] != INFRARED]


def lights_on(changes: Sequence[LightChange], duration_s: float, since_s: float = -2) -> list[tuple[float, str]]:
    """Each time that a light comes on during the recording, or in the moment before its first frame, and which."""
    levels: dict[str, float] = {}
    found = []
    for time_s, light, level, _ in changes:
        if level > 0 and not levels.get(light) and since_s <= time_s <= duration_s:
            found.append((time_s, light))
        levels[light] = level
    return found


def dark_spells_s(changes: Sequence[LightChange], duration_s: float) -> list[tuple[float, float]]:
    """From and to when every light is off. A ramp counts from its middle."""
    levels: dict[str, float] = {}
    spells, dark_since = [], 0.0 if changes else None
    for time_s, light, level, ramp_s in changes:
        levels[light] = level
        at_s = min(max(time_s + ramp_s / 2, 0), duration_s)
        if any(levels.values()) and dark_since is not None:
            spells.append((dark_since, at_s))
            dark_since = None
        elif not any(levels.values()) and dark_since is None:
            dark_since = at_s
    return [(a, b) for a, b in [*spells, (duration_s if dark_since is None else dark_since, duration_s)] if b > a]
