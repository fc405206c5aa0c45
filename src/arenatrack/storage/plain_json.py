"""JSON of values among which there may be NumPy's own numbers and truth values."""

import json
from typing import Any

import numpy as np


def to_json(value: Any, **options: Any) -> str:
    return json.dumps(value, default=_to_plain, **options)


def _to_plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise TypeError(f"JSON cannot hold a {type(value).__name__}")
