"""The types of the commands' arguments in Python."""

from collections.abc import Mapping, Sequence
from datetime import datetime, time
from os import PathLike
from typing import Any, Protocol, TypeAlias

from arenatrack.model.arrays import Image
from arenatrack.model.calibration import Calibration
from arenatrack.model.regions import Region
from arenatrack.model.result import Result
from arenatrack.recordings.base import Recording


class ImagePlus(Protocol):
    """An image of ImageJ."""

    def getStackSize(self) -> int: ...


class HasAxes(Protocol):
    """An xarray, as PyImageJ makes them."""

    @property
    def dims(self) -> Any: ...


File: TypeAlias = str | PathLike[str]
Recordings: TypeAlias = File | Sequence[File] | Image | Recording | ImagePlus | HasAxes
Results: TypeAlias = File | Result | Sequence[File | Result]
Regions: TypeAlias = File | Region | Sequence[Region]
# The text that the shell takes, or the numbers, names or moment that it stands for.
Structured: TypeAlias = File | Sequence[Any] | Mapping[str, Any] | Image | datetime | time | Calibration
