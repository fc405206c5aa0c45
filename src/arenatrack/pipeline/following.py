"""Zones that were drawn on one recording, moved to where the apparatus stands in another."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from arenatrack.model.arrays import Points
from arenatrack.model.calibration import Matrix, as_matrix
from arenatrack.model.doubt import Doubt
from arenatrack.model.errors import RecordingError
from arenatrack.model.regions import Ellipse, Place, Polygon, Region
from arenatrack.model.result import Observation
from arenatrack.pipeline.settings import AssaySettings
from arenatrack.recordings.base import Recording
from arenatrack.recordings.opening import open_recording
from arenatrack.tracking.scene.sample import take_sample
from arenatrack.vision.registration import find_shift

S = TypeVar("S", bound=AssaySettings)
# Two pictures of one apparatus correlate better than this, also with other objects in it. Unrelated ones are near 0.
_LEAST_CORRELATION = 0.5


def observe_following(observe: Callable[[Recording, S], Observation], recording: Recording, settings: S) -> Observation:
    """The observation, with the shift from the recording `drawn_on` if that is given."""
    if not settings.drawn_on:
        return observe(recording, settings)
    with open_recording(settings.drawn_on) as other:
        drawn_on = take_sample(other).median
        picture = take_sample(recording).median
    if drawn_on.shape != picture.shape:
        raise RecordingError(f"The pictures of {settings.drawn_on.name} have another size. Draw the zones on this one.")
    observation = None if settings.arena else observe(recording, settings)
    corners = np.reshape([arena.bounds for arena in (observation.arenas if observation else settings.arena)], (-1, 2))
    bounds = (*corners.min(axis=0).tolist(), *corners.max(axis=0).tolist())
    matrix, correlation = find_shift(drawn_on, picture, bounds)
    if correlation < _LEAST_CORRELATION:
        observation = observation or observe(recording, settings)
        cause = (
            f"The apparatus does not look as in {settings.drawn_on.name}, so the zones were left where they were drawn."
        )
        doubt = Doubt("zones", cause, "If they are off in check.png, draw them on this recording.")
        return replace(observation, doubts=[*observation.doubts, doubt])

    observation = observation or observe(recording, moved_settings(settings, as_matrix(matrix)))
    shift_px = math.dist(corners.mean(axis=0), matrix @ [*corners.mean(axis=0), 1])
    note = (
        f"From where they were drawn on {settings.drawn_on.name}, the zones were moved by {shift_px:.0f} px and turned "
        f"by {abs(_turn_deg(matrix)):.1f} degrees."
    )
    details = replace(observation.details, apparatus_shift=as_matrix(matrix))
    return replace(observation, details=details, warnings=observation.warnings + ([note] if shift_px >= 1 else []))


def moved_settings(settings: S, shift: Matrix | None) -> S:
    """With every region and place moved, but for the areas to ignore, which belong to the picture."""
    if shift is None or not settings.drawn_on:
        return settings
    changes = {
        name: tuple(_moved(item, np.array(shift)) for item in value)
        for name, value in settings
        if name != "ignore" and isinstance(value, tuple) and value and isinstance(value[0], Region | Place)
    }
    return settings.model_copy(update=changes)


def _moved(item: Region | Place, matrix: Points) -> Region | Place:
    if isinstance(item, Place):
        x, y = (matrix @ [item.x, item.y, 1]).tolist()
        return replace(item, x=x, y=y)
    if isinstance(item, Ellipse):
        x, y = (matrix @ [*item.centre, 1]).tolist()
        return replace(item, x_px=x, y_px=y, angle_deg=item.angle_deg + _turn_deg(matrix))
    return Polygon.through(item.name, *(ring @ matrix[:, :2].T + matrix[:, 2] for ring in item.outlines()))


def _turn_deg(matrix: Points) -> float:
    return math.degrees(math.atan2(matrix[1, 0], matrix[0, 0]))
