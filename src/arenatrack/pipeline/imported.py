"""Another tool's tracks as an observation, which any assay can then measure."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from arenatrack.model.calibration import Calibration, as_matrix
from arenatrack.model.details import Details
from arenatrack.model.errors import NothingFoundError
from arenatrack.model.regions import Ellipse, Polygon, Region, zoom_of
from arenatrack.model.result import Observation
from arenatrack.model.source import Source
from arenatrack.model.track import Appearance, track_through, usual_interval_s
from arenatrack.recordings.base import fingerprint
from arenatrack.storage.foreign.gaps import with_gaps_marked
from arenatrack.storage.foreign.tracks import ForeignTracks

_CANVAS_PX = 600
_MARGIN_PX = 24
_BLANK_GREY = 90
# The least and the greatest side of a picture that shows a track as it is.
_SIDES_PX = 50, 8000
# Pose networks put a few points just beyond the picture's edge.
_OUT_OF_VIEW_SHARE = 0.05


def observe_imported(
    tracks: ForeignTracks,
    file: Source,
    circle: Sequence[float] | None,
    body_length_px: float | None,
    *,
    is_of_picture: bool = False,
) -> Observation:
    """A track that does not fit a picture as it is gets scaled to a blank one, and `file_to_px` says how.

    `circle` is x, y and radius in the file's units. `is_of_picture` says that its pixels are those of a known picture.
    """
    elapsed_s = tracks.time_s - tracks.time_s[0]
    mark = fingerprint([elapsed_s.tobytes(), np.vstack(list(tracks.paths.values())).tobytes()])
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
    is_in_view = np.nanquantile(points, _OUT_OF_VIEW_SHARE, axis=0).min() >= 0
    fits = is_of_picture or (is_in_view and _SIDES_PX[0] <= high.max() <= _SIDES_PX[1])
    if tracks.unit == "cm" or tracks.y_is_up or not fits:
        scale = 0.92 * _CANVAS_PX / max((high - low).max(), 1e-6)
        matrix[:2, :2] = np.diag([scale, -scale if tracks.y_is_up else scale])
        matrix[:2, 2] = _CANVAS_PX / 2 - matrix[:2, :2] @ (low + high) / 2
    corners = np.array([low, high]) @ matrix[:2, :2].T + matrix[:2, 2]
    arena: Region
    if circle:
        x, y = matrix[:2] @ [*circle[:2], 1]
        arena = Ellipse.circle("arena", x, y, circle[2] * scale)
    else:
        arena = Polygon.rectangle("arena", *corners.min(axis=0) - 1, *corners.max(axis=0) + 1)

    width, height = np.maximum(corners.max(axis=0), arena.bounds[2:]).astype(int) + _MARGIN_PX
    look = look_of_import(body_length_px * scale) if body_length_px else None
    own = []
    for name, xy in tracks.paths.items():
        track = track_through(name, tracks.time_s, xy @ matrix[:2, :2].T + matrix[:2, 2], look)
        offsets_px = {part: (at - xy) @ matrix[:2, :2].T for part, at in tracks.points.get(name, {}).items()}
        own.append(replace(track, offsets_px=offsets_px))
    back = Calibration(as_matrix(np.linalg.inv(matrix)), tracks.unit, "the imported file's own units")
    details = Details(
        imported=True,
        file_to_px=as_matrix(matrix),
        calibration=back.describe(),
        missing_rows=len(tracks.time_s) - rows,
        body_parts=tracks.body_parts,
    )
    source = Source(tracks.name, file.path, file.size_bytes, mark)
    notes = list(tracks.warnings)
    if tracks.time_s[0] > usual_interval_s(tracks.time_s):
        notes.append(
            f"The first row is at {tracks.time_s[0]:g} s. Times count from the file's 0, and latencies from that row."
        )
    pictures = {"trail": np.full((height, width), _BLANK_GREY, np.uint8)}
    return Observation(source, [arena], own, pictures, None, notes, details, arena_is_guess=not circle)


def look_of_import(body_length_px: float) -> Appearance:
    return Appearance("dark", 0.0, 0.0, 0.0, body_length_px, 0.0, 0.0)


def with_room_for(observation: Observation, regions: Sequence[Region]) -> Observation:
    """With a blank picture that reaches beyond the regions."""
    bottom_right = np.max([region.bounds[:1:-1] for region in regions], axis=0)
    reach = np.minimum(bottom_right, _SIDES_PX[1]).astype(int) + _MARGIN_PX
    shape = np.maximum(observation.pictures["trail"].shape[:2], reach)
    return replace(observation, pictures={"trail": np.full(shape, _BLANK_GREY, np.uint8)})


def laid_as(observation: Observation, earlier: Observation) -> Observation:
    """On the picture of an earlier import of the same file."""
    own, wanted = (np.array(one.details.file_to_px or np.eye(3)) for one in (observation, earlier))
    if np.allclose(own, wanted):
        return observation
    matrix = (wanted @ np.linalg.inv(own))[:2]
    tracks = [
        replace(
            track,
            xy_px=track.xy_px @ matrix[:, :2].T + matrix[:, 2],
            offsets_px={name: offsets @ matrix[:, :2].T for name, offsets in track.offsets_px.items()},
            appearance=track.appearance and look_of_import(track.body_length_px * zoom_of(matrix)),
        )
        for track in observation.tracks
    ]
    details = replace(
        observation.details, file_to_px=earlier.details.file_to_px, calibration=earlier.details.calibration
    )
    arenas = [arena.transformed(matrix) for arena in observation.arenas]
    return replace(observation, tracks=tracks, arenas=arenas, details=details, pictures=earlier.pictures)
