"""Places in radii of a pool, as its set-up lies. They are the same in every trial, wherever the camera is.

`matrix` is the map from the set-up's picture to the trial's, if it has one.
"""

from collections.abc import Sequence

import numpy as np

from arenatrack.model.arrays import Points
from arenatrack.model.calibration import Matrix
from arenatrack.model.regions import Region
from arenatrack.pipeline.arena import as_pool


def to_pool(xy_px: Sequence[float], pool: Region, matrix: Matrix | None) -> Points:
    return np.asarray(as_pool(pool).to_unit_circle(np.array([xy_px]))[0] @ _turn_of(matrix))


def from_pool(place: Points, pool: Region, matrix: Matrix | None) -> Points:
    return np.asarray(place @ _turn_of(matrix).T @ as_pool(pool).stretch + as_pool(pool).centre)


def _turn_of(matrix: Matrix | None) -> Points:
    linear = np.array(matrix or np.eye(2))[:, :2]
    return np.asarray(linear / np.hypot(*linear[:, 0]))
