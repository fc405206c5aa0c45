"""What is known of an apparatus when its zones are placed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from arenatrack.model.arrays import Image, Points
from arenatrack.model.calibration import Matrix
from arenatrack.model.errors import UsageError
from arenatrack.model.evidence import Evidence
from arenatrack.model.regions import Place, Region


class NotPlacedError(UsageError):
    """The apparatus was not found. The track is still worth keeping, since zones can be given afterwards."""


@dataclass(frozen=True)
class Site:
    """`arena` is None if it is only a guess. `picture` shows it without the animal, unless the track was imported."""

    arena: Region | None
    picture: Image | None
    body_length_px: float
    file_to_px: Matrix | None = None
    px_per_cm: float | None = None
    # From where it lies in its set-up.
    turn_deg: float = 0
    evidence: Evidence | None = None

    def to_pixels(self, places: Sequence[Place]) -> Points:
        points = [from_file(self.file_to_px, place.x, place.y) for place in places]
        return np.reshape(points, (-1, 2))

    def radius_px(self, place: Place) -> float | None:
        return place.radius and place.radius * abs(self.file_to_px[0][0] if self.file_to_px else 1)


def from_file(file_to_px: Matrix | None, x: float, y: float) -> Points:
    """From the coordinates of an imported file to pixels. A recording's are pixels already, and it has no map."""
    return np.asarray(np.array(file_to_px or np.eye(3))[:2] @ [x, y, 1])
