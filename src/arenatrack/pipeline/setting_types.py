"""The kinds of value that settings have, each with how it is read from text and how it is stored."""

import math
import re
from dataclasses import asdict, dataclass
from datetime import datetime
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator

from arenatrack.model.calibration import Calibration
from arenatrack.model.errors import UsageError
from arenatrack.model.parts import TrialTime
from arenatrack.model.regions import Place, Region, region_from_description
from arenatrack.model.setup import Setup
from arenatrack.model.teaching import Pointer, Teaching
from arenatrack.pipeline.outline_text import from_outline_text, is_outline_text
from arenatrack.storage.calibration_file import read_calibration, to_calibration
from arenatrack.storage.rois import read_regions
from arenatrack.storage.setup_file import read_setup
from arenatrack.storage.teaching_file import read_teaching, to_teaching
from arenatrack.storage.trial_times_file import read_trial_times
from arenatrack.tabular.moments import parse_moment


@dataclass(frozen=True)
class Role:
    """Tells front ends what a field is, where its type does not."""

    kind: Literal["file", "folder", "regions", "points", "input", "results"] | None = None
    rare: bool = False
    positional: bool = False
    # Not in Fiji's dialog, where the same is done by clicking.
    scripted: bool = False
    # Regions that Fiji takes from the ROI Manager, not from the selection.
    from_manager: bool = False
    # In Fiji's preview, what a click marks to add a place to this field, such as "an object".
    clicks: str = ""


RARE, SCRIPTED = Role(rare=True), Role(scripted=True)


def _as_text(value: Any) -> Any:
    """Numbers as they are typed in a shell: one row of them, several, or a dictionary of rows by name."""

    def is_row(row: Any) -> bool:
        return isinstance(row, list | tuple | np.ndarray) and all(isinstance(number, Real) for number in row)

    if isinstance(value, dict):
        rows = [(f"{name}=", row) for name, row in value.items()]
    elif isinstance(value, list | tuple) and value:
        rows = [("", row) for row in ([value] if is_row(value) else value)]
    else:
        return value
    if not all(is_row(row) for _, row in rows):
        return value
    return ";".join(name + ",".join(np.format_float_positional(n, trim="-") for n in row) for name, row in rows)


def _to_regions(value: Any, usual_name: str = "") -> tuple[Region, ...]:
    value = _as_text(value)
    if isinstance(value, str) and (not value or is_outline_text(value)):
        return from_outline_text(value, usual_name)
    if isinstance(value, str | PathLike):
        return tuple(read_regions(Path(value)))
    try:
        items = [value] if isinstance(value, Region | dict) else list(value or ())
        return tuple(item if isinstance(item, Region) else region_from_description(item) for item in items)
    except (TypeError, KeyError) as error:
        raise ValueError("give an ImageJ .roi or RoiSet.zip file") from error


# Stored as shapes and not as a file's name, so that a result folder stands alone.
Regions = Annotated[
    tuple[Region, ...],
    PlainValidator(lambda value: _to_regions(value)),
    PlainSerializer(lambda regions: [region.describe() for region in regions]),
    Role("regions"),
]


def _to_calibration(value: Any) -> Calibration | None:
    if value is None or isinstance(value, Calibration):
        return value
    return to_calibration(value) if isinstance(value, dict) else read_calibration(Path(value))


def _to_pointers(value: Any) -> tuple[Pointer, ...]:
    if isinstance(value, list | tuple) and value and isinstance(value[0], Real):
        value = [value]
    if not isinstance(value, str):
        value = ";".join(one if isinstance(one, str) else "{},{}@{}".format(*one, *[""] * 3) for one in value or ())
    parts = [re.fullmatch(r"(-?[\d.]+),(-?[\d.]+)@(\d+)", part) for part in re.sub(r"\s", "", value).split(";") if part]
    if not all(parts):
        raise ValueError("give X,Y@FRAME for each animal, with ; between them, as in 210,95@0;340,180@0")
    return tuple(Pointer(float(part[1]), float(part[2]), int(part[3])) for part in parts if part)


def _to_places(value: Any) -> tuple[Place, ...]:
    """From text, from pairs of numbers, or from a dictionary of them by name."""
    value = _as_text(value)
    if isinstance(value, dict):
        value = [f"{name}={','.join(map(str, numbers))}" for name, numbers in value.items()]
    if not isinstance(value, str):
        value = ";".join(str(one) if isinstance(one, str | Place) else ",".join(map(str, one)) for one in value or ())
    places = []
    for part in filter(str.strip, value.split(";")):
        name, _, numbers = part.rpartition("=")
        if not re.fullmatch(r"-?\d+\.?\d*,-?\d+\.?\d*(,\d+\.?\d*)?", re.sub(r"\s", "", numbers)):
            raise ValueError("give X,Y for each place, with ; between them, as in 210,95;340,180")
        places.append(Place(name.strip(), *map(float, numbers.split(","))))
    return tuple(places)


def _to_teaching(value: Any) -> Teaching | None:
    if value is None or isinstance(value, Teaching):
        return value
    return to_teaching(value) if isinstance(value, dict) else read_teaching(Path(value))


def to_setup(value: Any) -> Setup | None:
    if value is None or isinstance(value, Setup):
        return value
    if not isinstance(value, str | PathLike):
        raise UsageError("--setup takes the folder that the setup command has written.")
    return read_setup(Path(value).expanduser())


def _to_trial_times(value: Any) -> tuple[TrialTime, ...]:
    """From a table, from text such as `10-70;1:40-2:40`, or from pairs of numbers."""
    if isinstance(value, str) and is_times_text(value):
        value = [map(_to_seconds, part.split("-")) for part in value.split(";") if part.strip()]
    elif isinstance(value, str | PathLike):
        value = read_trial_times(Path(value).expanduser())
    try:
        times = sorted(TrialTime(float(start), float(end), *map(str, names)) for start, end, *names in value or ())
    except TypeError as error:
        raise ValueError("give a table with start_s and end_s, or seconds as in 10-70;100-160") from error
    if any(not 0 <= time.start_s < time.end_s < math.inf for time in times):
        raise ValueError("give each trial's start and a later end, in seconds, as in 10-70;100-160")
    return tuple(times)


def is_times_text(value: str) -> bool:
    return bool(re.fullmatch(r"(\s*(\d+:)*[\d.]+\s*-\s*(\d+:)*[\d.]+\s*(;|$))+\s*", value))


def _to_seconds(time: str) -> float:
    """From `100`, or as a video player shows it: `1:40` or `0:01:40`."""
    return sum(float(part) * 60.0**power for power, part in enumerate(reversed(time.split(":"))))


def to_sides(value: Any) -> Any:
    """From `40`, `40x30`, a number or a pair."""
    if value is None or isinstance(value, list | tuple):
        return value
    sides = re.split(r"[x\u00d7*]", str(value).lower())
    if len(sides) > 2 or not all(side.strip()[-1:].isdecimal() for side in sides):
        raise ValueError("give the floor's diameter or its two sides, as in 40 or 40x30")
    return sides


def _to_moment(value: Any) -> Any:
    return parse_moment(value) if isinstance(value, str) else value


def _to_names(value: Any) -> Any:
    return [name.strip() for name in value.split(",") if name.strip()] if isinstance(value, str) else value


def _to_pairs(value: Any) -> Any:
    pairs = list(value.items()) if isinstance(value, dict) else [pair.split("=") for pair in _to_names(value)]
    if any(len(pair) != 2 for pair in pairs) or len({name.strip() for name, _ in pairs}) < len(pairs):
        raise ValueError("give pairs with different names, as in name=value,other=value")
    return {str(name).strip(): str(item).strip() for name, item in pairs}


CalibrationFile = Annotated[
    Calibration | None,
    PlainValidator(_to_calibration),
    PlainSerializer(lambda calibration: calibration and calibration.describe()),
    Role("file"),
]
Pointers = Annotated[
    tuple[Pointer, ...], PlainValidator(_to_pointers), PlainSerializer(lambda pointers: ";".join(map(str, pointers)))
]
Places = Annotated[
    tuple[Place, ...], PlainValidator(_to_places), PlainSerializer(lambda places: ";".join(map(str, places)))
]
Areas = Annotated[
    tuple[Region, ...],
    PlainValidator(lambda value: _to_regions(value, "ignored")),
    PlainSerializer(lambda regions: [region.describe() for region in regions]),
    Role("regions"),
]
TeachingFile = Annotated[
    Teaching | None,
    PlainValidator(_to_teaching),
    PlainSerializer(lambda teaching: teaching and asdict(teaching)),
    Role("file", rare=True),
]
TrialTimes = Annotated[
    tuple[TrialTime, ...],
    PlainValidator(_to_trial_times),
    PlainSerializer(lambda times: [list(time) for time in times]),
    Role("file", rare=True),
]
Orientation = Literal["same", "mirrored", "flipped", "turned-90", "turned-180", "turned-270"]
Orientations = Annotated[tuple[Orientation, ...], BeforeValidator(_to_names), RARE]
SetupFolder = Annotated[Setup | None, PlainValidator(to_setup), Role("folder")]
Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]
Sides = Annotated[Annotated[tuple[Positive, ...], Field(min_length=1, max_length=2)] | None, BeforeValidator(to_sides)]
AnimalCount = Annotated[int, Field(ge=1, le=200)]
Frame = Annotated[int, Field(ge=0)]
Point = Annotated[
    tuple[float, float], BeforeValidator(lambda value: value.split(",") if isinstance(value, str) else value)
]
Moment = Annotated[datetime, BeforeValidator(_to_moment)]
Names = Annotated[tuple[str, ...], BeforeValidator(_to_names)]
Pairs = Annotated[dict[str, str], BeforeValidator(_to_pairs)]
File = Annotated[Path | None, Role("file")]
Folder = Annotated[Path | None, Role("folder")]
