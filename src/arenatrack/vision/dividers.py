"""Whether the walls between a box's chambers are where they are taken to be.

Chambers are rectangles in a row, from their first corner on.
"""

from collections.abc import Sequence

import numpy as np

from arenatrack.model.arrays import Image, Values
from arenatrack.model.regions import Region
from arenatrack.vision.edges import read_along

# So many lines are read from one side of the box to the other. A wall crosses most of them, and a cup does not.
_LINES = 40
# A wall is a step of at least so many grey levels. Where it is expected, a third of another's step is enough.
_LEAST_STEP_GREY, _AS_CLEAR = 10, 1 / 3


def has_wall_within(picture: Image, chambers: Sequence[Region], body_length_px: float) -> bool:
    """And no such wall at a border between two."""
    at_borders, elsewhere = _steps_grey(picture, chambers, body_length_px)
    return _is_clearer(elsewhere, at_borders)


def has_clearer_walls(picture: Image, chambers: Sequence[Region], others: Sequence[Region], body_px: float) -> bool:
    """Whether the walls run between these chambers, and not between the others."""
    own, theirs = (_steps_grey(picture, row, body_px)[0] for row in (chambers, others))
    return _is_clearer(own, theirs)


def _is_clearer(step_grey: float, other_grey: float) -> bool:
    return step_grey > _LEAST_STEP_GREY and other_grey < _AS_CLEAR * step_grey


def _steps_grey(picture: Image, chambers: Sequence[Region], body_length_px: float) -> tuple[float, float]:
    """At the faintest border between two chambers, and at the clearest line across any of them."""
    corners = [chamber.outlines()[0] for chamber in chambers]
    (start, next_start, _, across), end = corners[0], corners[-1][1]
    along = (next_start - start) / np.hypot(*(next_start - start))
    distances = np.arange(np.hypot(*(end - start)))
    starts = np.linspace(start, across, _LINES)
    greys = read_along(picture.astype(np.float32), starts, np.tile(along, (_LINES, 1)), distances)
    steps_grey = np.median(np.nan_to_num(np.abs(greys[:, 2:] - greys[:, :-2])), axis=0)

    def is_within(bodies: float, distance: float) -> Values:
        return np.asarray(np.abs(distances[1:-1] - distance) < bodies * body_length_px)

    borders = [is_within(1 / 2, (own[0] - start) @ along) for own in corners[1:]]
    is_elsewhere = ~np.any([*borders, is_within(1, 0), is_within(1, distances[-1])], axis=0)
    at_borders = min(steps_grey[border].max(initial=0) for border in borders)
    return float(at_borders), float(steps_grey[is_elsewhere].max(initial=0))
