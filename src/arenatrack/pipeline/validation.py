"""Checking settings, with a message that names the wrong one and what would be right."""

import difflib
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel, ValidationError

from arenatrack.model.errors import UsageError

M = TypeVar("M", bound=BaseModel)


def unknown_name(name: str, known: Iterable[str], what: str = "setting") -> UsageError:
    known = list(known)
    nearest = difflib.get_close_matches(name, known, 1, 0.5)
    return UsageError(
        f"There is no {what} {name}. "
        + (f"Did you mean {nearest[0]}?" if nearest else f"Choose from: {', '.join(known)}.")
    )


def tidy_keys(values: Mapping[str, Any]) -> dict[str, Any]:
    """`Pool-Diameter-cm` is `pool_diameter_cm`."""
    tidy = {key.strip().lower().replace("-", "_").replace(" ", "_"): value for key, value in values.items()}
    if len(tidy) < len(values):
        raise UsageError(f"A setting is given twice in different spellings among: {', '.join(values)}. Keep one.")
    return tidy


def validate(model: type[M], values: Mapping[str, Any], section: str | None = None) -> M:
    """`section` names a table of a file. Without one, the values are a command's options."""
    for name in values:
        if name not in model.model_fields:
            raise unknown_name(name, model.model_fields, f"[{section}] setting" if section else "setting")
    arrays = {name: value for name, value in values.items() if isinstance(value, np.ndarray) and name != "input"}
    values = {**values, **{name: array.tolist() for name, array in arrays.items()}}
    try:
        return model.model_validate(values)
    except ValidationError as error:
        problem = error.errors()[0]
        cause = problem.get("ctx", {}).get("error")
        if isinstance(cause, UsageError):
            raise cause from None
        name = "".join(
            f"{part} in [{section}]" if section else f"--{part}".replace("_", "-") for part in problem["loc"][:1]
        )
        message = problem["msg"].removeprefix("Value error, ").replace("Input should", "it should")
        if problem["type"] == "float_parsing":
            message = "it should be a number, with a point for decimals, as in 8.5"
        if problem["type"] == "missing":
            raise UsageError(f"{name} is needed. Give it.") from None
        raise UsageError(f"{name} cannot be {problem['input']!r}: {message}." if name else f"{message}.") from None
