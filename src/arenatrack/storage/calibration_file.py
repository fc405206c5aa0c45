"""A calibration as a JSON file."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from arenatrack.model.calibration import Calibration
from arenatrack.model.errors import UsageError
from arenatrack.storage.safe_writing import replacing_file
from arenatrack.tabular.text import read_text

FORMAT = 1


def write_calibration(path: Path, calibration: Calibration) -> None:
    with replacing_file(path) as draft:
        draft.write_text(json.dumps({"format": FORMAT, **calibration.describe()}, indent=1) + "\n", encoding="utf-8")


def to_calibration(description: Any) -> Calibration:
    calibration = TypeAdapter(Calibration).validate_python(description)
    if (
        "matrix" not in description
        or np.shape(calibration.matrix) != (3, 3)
        or not np.isfinite(calibration.matrix).all()
        or not abs(np.linalg.det(calibration.matrix)) > 0
    ):
        raise ValueError("it has no usable matrix")
    return calibration


def read_calibration(path: Path) -> Calibration:
    text = read_text(path)
    try:
        description = json.loads(text)
        is_newer = description["format"] > FORMAT
        calibration = to_calibration(description)
    except (ValueError, KeyError, TypeError) as error:
        raise UsageError(f"{path.name} is not a calibration file. Make one with the calibrate command.") from error
    if is_newer:
        raise UsageError(f"{path.name} was written by a newer ArenaTrack. Update ArenaTrack.")
    return calibration
