"""A set-up's folder. setup.json and reference.png are read back; the rest is for people and for Fiji."""

import json
import math
from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
from pydantic import PositiveFloat, TypeAdapter

from arenatrack.model.arrays import Image
from arenatrack.model.errors import UsageError
from arenatrack.model.regions import region_from_description
from arenatrack.model.setup import SETUP_FILE, ExpectedAnimal, Floor, Setup
from arenatrack.model.version import __version__
from arenatrack.recordings.base import fingerprint
from arenatrack.storage.observation_file import to_doubt
from arenatrack.storage.plain_json import to_json
from arenatrack.storage.safe_writing import replacing_folder
from arenatrack.storage.teaching_file import to_teaching
from arenatrack.tabular.text import read_text

FORMAT = 1
REFERENCE = "reference.png"


def describe_learnt(setup: Setup) -> dict[str, Any]:
    floor = {
        "is_guess": setup.floor.is_guess,
        "arenas": [arena.describe() for arena in setup.floor.arenas],
        "doubts": [asdict(doubt) for doubt in setup.floor.doubts],
    }
    learnt: dict[str, Any] = json.loads(to_json({"floor": floor, "animal": setup.animal and asdict(setup.animal)}))
    return learnt


def write_setup(folder: Path, setup: Setup, summary: Mapping[str, Any], files: Mapping[str, bytes]) -> None:
    """Whole or not at all. `summary` is for the reader, and other files in the folder stay."""
    description = {
        "format": FORMAT,
        "version": __version__,
        "assay": setup.assay,
        "learnt_from": setup.trials,
        "file_px_per_cm": setup.file_px_per_cm,
        "summary": summary,
        "options": setup.options,
        **describe_learnt(setup),
    }
    with replacing_folder(folder.resolve(), (), is_own_work=True) as draft:
        (draft / SETUP_FILE).write_text(to_json(description, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")
        (draft / REFERENCE).write_bytes(imagecodecs.png_encode(np.ascontiguousarray(setup.picture), level=3))
        for name, content in files.items():
            (draft / name).write_bytes(content)


def is_setup(path: Path) -> bool:
    return (path / SETUP_FILE).is_file() or (path.name == SETUP_FILE and path.is_file())


def read_setup(path: Path) -> Setup:
    """From its folder, or from a file in it."""
    folder = (path.parent if path.is_file() else path).resolve()
    if not is_setup(folder):
        raise UsageError(f"{path} is not a set-up: it has no {SETUP_FILE}. Make one with the setup command.")
    try:
        picture = imagecodecs.png_decode((folder / REFERENCE).read_bytes())
        if picture.ndim != 2 or picture.dtype != np.uint8:
            raise ValueError
    except (OSError, ValueError, imagecodecs.PngError) as error:
        raise UsageError(f"{folder / REFERENCE} is missing or changed. Copy the whole set-up again.") from error
    text = read_text(folder / SETUP_FILE)
    try:
        description = json.loads(text)
        is_newer = description["format"] > FORMAT
        setup = None if is_newer else _to_setup(folder.name, picture, description)
    except json.JSONDecodeError as error:
        raise UsageError(f"{folder / SETUP_FILE} is not valid JSON ({error}). Mend that place.") from None
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise UsageError(
            f"{folder / SETUP_FILE} lacks a part, or has one of the wrong kind. Undo any change by hand, or make it "
            "again with the setup command."
        ) from error
    if not setup:
        raise UsageError(f"The set-up {folder.name} was written by a newer ArenaTrack. Update ArenaTrack.")
    content = json.dumps([setup.options, describe_learnt(setup)], sort_keys=True).encode()
    return replace(setup, state=fingerprint([picture.tobytes(), content]))


def _to_setup(name: str, picture: Image, description: dict[str, Any]) -> Setup:
    stored = description["floor"]
    arenas = tuple(map(region_from_description, stored["arenas"]))
    if not arenas or not all(0 < arena.area_px2 < math.inf for arena in arenas):
        raise ValueError
    floor = Floor(arenas, TypeAdapter(bool).validate_python(stored["is_guess"]), tuple(map(to_doubt, stored["doubts"])))
    animal = None
    if stored := description["animal"]:
        animal = TypeAdapter(ExpectedAnimal).validate_python(stored | {"teaching": to_teaching(stored["teaching"])})
    trials = tuple(map(str, description["learnt_from"]))
    scale = TypeAdapter(PositiveFloat | None).validate_python(description["file_px_per_cm"])
    return Setup(name, str(description["assay"]), picture, floor, animal, dict(description["options"]), trials, scale)


def read_summary_of(folder: Path) -> dict[str, str]:
    """What a set-up that can be read says of each of its parts."""
    return dict(json.loads(read_text(folder / SETUP_FILE)).get("summary", {}))
