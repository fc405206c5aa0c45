"""Another tool's tracks as an observation, which any assay can then measure."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from arenatrack.model.calibration import Calibration, as_matrix
from arenatrack.model.details import Details
from arenatrack.model.errors import NothingFoundError
from arenatrack.model.regions import Ellipse, Polygon, Region
from arenatrack.model.result import Observation
from arenatrack.model.source import Source
from arenatrack.model.track import Appearance, track_through
from arenatrack.recordings.base import fingerprint
from arenatrack.storage.foreign.gaps import with_gaps_marked
from arenatrack.storage.foreign.tracks import ForeignTracks

_CANVAS_PX = 600


def observe_imported(
    tracks: ForeignTracks,
    file: Source,
    arena: Region | None,
    circle: Sequence[float] | None,
    body_length_px: float | None,
) -> Observation:
    """Tracks in real units are drawn on a blank picture, north up. `circle` is x, y and radius in the file's units."""
    mark = fingerprint([tracks.time_s.tobytes(), np.vstack(list(tracks.paths.values())).tobytes()])
    rows = len(tracks.time_s)
    tracks = with_gaps_marked(tracks)
    points = np.vstack(list(tracks.paths.values()))
    if np.isnan(points).all():
        raise NothingFoundError(f"{tracks.name} holds no position. Export it again with the animal's centre.")
    low = np.nanmin(points, axis=0)
    high = np.nanmax(points, axis=0)
    if circle:
        low = np.minimum(low, np.subtract(circle[:2], circle[2]))
        high = np.maximum(high, np.add(circle[:2], circle[2]))
    matrix, scale = np.eye(3), 1.0
    if tracks.unit == "cm" or tracks.y_is_up or low.min() < 0 or high.max() < 50 or high.max() > 8000:
        scale = 0.92 * _CANVAS_PX / max((high - low).max(), 1e-6)
        matrix[:2, :2] = np.diag([scale, -scale if tracks.y_is_up else scale])
        matrix[:2, 2] = _CANVAS_PX / 2 - matrix[:2, :2] @ (low + high) / 2
    corners = np.array([low, high]) @ matrix[:2, :2].T + matrix[:2, 2]
    is_guess = not circle and arena is None
    if circle:
        x, y = matrix[:2] @ [*circle[:2], 1]
        arena = Ellipse.circle("arena", x, y, circle[2] * scale)
    elif arena is None:
        arena = Polygon.rectangle("arena", *corners.min(axis=0) - 1, *corners.max(axis=0) + 1)

    width, height = np.maximum(corners.max(axis=0), arena.bounds[2:]).astype(int) + _CANVAS_PX // 25
    look = Appearance("dark", 0.0, 0.0, 0.0, body_length_px * scale, 0.0, 0.0) if body_length_px else None
    own = []
    for name, xy in tracks.paths.items():
        track = track_through(name, tracks.time_s, xy @ matrix[:2, :2].T + matrix[:2, 2], look)
        offsets_px = {part: (at - xy) @ matrix[:2, :2].T for part, at in tracks.points.get(name, {}).items()}
        own.append(replace(track, offsets_px=offsets_px))
    back = Calibration(as_matrix(np.linalg.inv(matrix)), tracks.unit, "the imported file's own units")
    details = Details(
        imported=True, file_to_px=as_matrix(matrix), calibration=back.describe(), missing_rows=len(tracks.time_s) - rows
    )
    source = Source(tracks.name, file.path, file.size_bytes, mark)
    pictures = {"trail": np.full((height, width), 90, np.uint8)}
    return Observation(source, [arena], own, pictures, None, list(tracks.warnings), details, arena_is_guess=is_guess)
