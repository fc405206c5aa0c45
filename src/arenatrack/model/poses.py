"""Tracks as a dataset of the `movement` package."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from arenatrack.model.errors import UsageError
from arenatrack.model.track import State, Track, usual_interval_s


def to_poses(tracks: Sequence[Track]) -> Any:
    """The keypoints are `centroid` and any body points. Confidence is 1, or 0.5 for a bridged position."""
    try:
        from movement.io.load_poses import from_numpy
    except ImportError as error:
        raise UsageError("This needs the package movement. Install it with: pip install movement") from error

    names = list(dict.fromkeys(name for track in tracks for name in track.offsets_px if name != "centroid"))
    # By animal, keypoint, frame and axis.
    points = np.array([[track.xy_px, *map(track.point_px, names)] for track in tracks])
    sureness = np.array([np.where(track.state == State.INTERPOLATED, 0.5, 1) for track in tracks])
    confidence = np.where(np.isnan(points[..., 0]), np.nan, sureness[:, None])
    time_s = tracks[0].time_s
    dataset = from_numpy(
        points.transpose(2, 3, 1, 0),
        confidence.transpose(2, 1, 0),
        [track.animal for track in tracks],
        ["centroid", *names],
        fps=1 / usual_interval_s(time_s),
        source_software="ArenaTrack",
    )
    return dataset.assign_coords(time=time_s)
