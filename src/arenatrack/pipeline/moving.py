"""Options that hold places or a scale, carried from one picture to another by a 2x3 map."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from arenatrack.model.arrays import Points
from arenatrack.model.calibration import Calibration, as_matrix
from arenatrack.model.regions import Place, Region, zoom_of
from arenatrack.model.teaching import Pointer
from arenatrack.pipeline.settings import AssaySettings

S = TypeVar("S", bound=AssaySettings)
SCALES = ("px_per_cm", "calibration")


def options_with_places(settings: AssaySettings) -> list[str]:
    """Those that lie on the apparatus. The areas to ignore may belong to the picture, as a clock does."""
    return [name for name, value in settings if name != "ignore" and _holds_places(name, value)]


def options_in_pixels(settings: AssaySettings) -> list[str]:
    """The places and the scale, which hold for one position of the camera."""
    return [*options_with_places(settings), *(name for name in SCALES if getattr(settings, name))]


def _holds_places(name: str, value: Any) -> bool:
    if name == "platform":
        return "," in value
    return isinstance(value, tuple) and any(isinstance(item, Region | Place) for item in value)


def centre_of(place: Region | Place | Pointer | str) -> tuple[float, float]:
    """Of one of the places that an option holds. A platform's is text."""
    if isinstance(place, str):
        x, y = map(float, place.split(","))
        return x, y
    return place.centre if isinstance(place, Region) else (place.x, place.y) if isinstance(place, Place) else place[:2]


def moved_settings(settings: S, names: Iterable[str], matrix: Points) -> S:
    return settings.model_copy(update={name: _moved(name, getattr(settings, name), matrix) for name in names})


def _moved(name: str, value: Any, matrix: Points) -> Any:
    if name == "px_per_cm":
        return value * round(zoom_of(matrix), 6)
    if name == "platform":
        return "{:.2f},{:.2f}".format(*matrix @ [*centre_of(value), 1])
    if isinstance(value, Calibration):
        back = np.linalg.inv(np.vstack([matrix, (0, 0, 1)]))
        return replace(value, matrix=as_matrix(np.array(value.matrix) @ back))
    return tuple(item.transformed(matrix) for item in value)
