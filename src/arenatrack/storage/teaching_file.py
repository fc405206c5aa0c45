"""teaching.json: what the animals that a user pointed at look like, for other recordings from the same rig."""

import json
import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from arenatrack.model.errors import UsageError
from arenatrack.model.teaching import Teaching
from arenatrack.tabular.text import read_text

TEACHING = "teaching.json"


def teaching_to_json(teaching: dict[str, Any]) -> bytes:
    return (json.dumps(teaching, indent=1) + "\n").encode()


def to_teaching(description: Any, name: str = "The teaching") -> Teaching:
    remedy = f"Give the {TEACHING} of a result that was analysed with --animal-at."
    try:
        teaching = TypeAdapter(Teaching).validate_python(description)
    except ValidationError as error:
        problem = error.errors()[0]
        raise UsageError(
            f"{name} is no teaching ({problem['loc'][-1] if problem['loc'] else 'it'}: {problem['msg']}). {remedy}"
        ) from None
    sizes = [
        value for look in teaching.looks for key, value in asdict(look).items() if key not in ("polarity", "level_grey")
    ]
    has_levels = all(math.isfinite(look.level_grey) for look in teaching.looks)
    if not (sizes and has_levels and all(0 < size < math.inf for size in sizes)):
        raise UsageError(f"{name} needs at least one look, with sizes and contrasts over 0. {remedy}")
    return teaching


def read_teaching(path: Path) -> Teaching:
    """Also from the result folder that holds it."""
    path = path / TEACHING if path.is_dir() else path
    try:
        return to_teaching(json.loads(read_text(path)), path.name)
    except json.JSONDecodeError as error:
        raise UsageError(f"{path.name} is not valid JSON ({error}). Give the {TEACHING} of a result.") from None
