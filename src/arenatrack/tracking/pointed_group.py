"""Several animals that the user has pointed at: which track is which, and one account of those followed apart."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from arenatrack.model.teaching import Pointer
from arenatrack.model.track import State, Track
from arenatrack.tracking.followed import Followed
from arenatrack.tracking.scene.floor import find_floor
from arenatrack.tracking.scene.question import Question, Teaching
from arenatrack.tracking.scene.reading import Reading
from arenatrack.tracking.scene.sample import Sample

# A point is on an animal whose centre is within this many body lengths.
_ON_BODY = 0.6


def have_one_shade(reading: Reading) -> bool:
    """Whether the bodies under the points are nearer to each other in grey than to the floor, so one look serves."""
    bodies = [body for body in reading.pointed if body]
    return bool(np.ptp([body.level_grey for body in bodies]) < max(body.contrast_grey for body in bodies))


def in_order_of_pointers(followed: Followed, pointers: Sequence[Pointer]) -> list[Track]:
    """Named 1, 2 and so on as the points are, and the rest after them. Empty unless each point has its own track."""
    left, ordered = list(followed.tracks), []
    for x, y, frame in pointers:
        xy_px = np.subtract((x, y), 0 if followed.camera_shift_px is None else followed.camera_shift_px[frame])
        distances = np.nan_to_num([math.dist(track.xy_px[frame], xy_px) for track in left], nan=np.inf)
        ordered.append(left.pop(int(distances.argmin())))
        if distances.min() > _ON_BODY * ordered[-1].body_length_px:
            return []
    return [replace(track, animal=str(name)) for name, track in enumerate(ordered + left, 1)]


def as_one(each: Sequence[Followed], sample: Sample, question: Question) -> Followed:
    """Each animal has had its own reading of the scene and its own scan."""
    tracks = [replace(one.tracks[0], animal=str(name)) for name, one in enumerate(each, 1)]
    positions = np.concatenate([track.xy_px[track.state == State.SEEN] for track in tracks])
    arena, is_guess = find_floor(sample, question, positions, max(track.body_length_px for track in tracks))
    trails = np.array([one.pictures["trail"] for one in each])
    farthest = np.abs(trails.astype(np.int16) - sample.median).argmax(axis=0)
    teachings = [one.teaching for one in each if one.teaching]
    looks = tuple(look for teaching in teachings if teaching.channel == teachings[0].channel for look in teaching.looks)
    return replace(
        each[0],
        tracks=tracks,
        arenas=[arena],
        arena_is_guess=is_guess,
        pictures={"trail": np.take_along_axis(trails, farthest[None], axis=0)[0]},
        close_calls=sorted({frame for one in each for frame in one.close_calls}),
        candidates=[one.candidates[0] for one in each],
        teaching=Teaching(teachings[0].channel, looks),
    )
