"""Following one animal through a recording."""

from contextlib import closing
from dataclasses import dataclass

import numpy as np

from arenatrack.model.arrays import Image
from arenatrack.model.errors import NothingFoundError
from arenatrack.model.regions import Region
from arenatrack.model.track import State, Track, usual_interval_s
from arenatrack.recordings.base import Recording
from arenatrack.recordings.stretches import map_stretches
from arenatrack.tracking.detector import Detector
from arenatrack.tracking.doubts import looks_like_an_animal
from arenatrack.tracking.linking import Detections, link
from arenatrack.tracking.sample import Sample, add_liveliest_frames
from arenatrack.tracking.scene import Hints, learn_scene
from arenatrack.vision.blobs import grow

NO_ANIMAL = (
    "No animal was found: nothing in the arena moves as one. If there is one, check the arena with "
    "find-arena, or give --arena, --polarity or --body-length-px. For one that never moves, use compartments."
)


@dataclass(frozen=True)
class Followed:
    track: Track
    trail: Image


def follow_animal(
    recording: Recording, sample: Sample, arena: Region, hints: Hints, max_gap_s: float, *, in_water: bool
) -> Followed:
    """Learn the animal from the sample, then find it in every frame in one pass.

    An animal `in_water` cannot lean out of the arena, and is absent until it is first seen.
    """
    time_s = recording.require_times_s()
    within = arena.mask(sample.median.shape)
    if not within.any():
        raise NothingFoundError("The arena lies outside the picture. Draw it on this recording.")
    scene = learn_scene(sample.images, sample.median, within, hints)
    if (scene is None or scene.seen_share < 0.15) and len(recording) > len(sample.images):
        livelier = add_liveliest_frames(sample, recording, within)
        scene = learn_scene(livelier.images, sample.median, within, hints) or scene
    if scene is None:
        raise NothingFoundError(NO_ANIMAL)

    detector = Detector(scene, sample.levels, grow(within, 1), not in_water, usual_interval_s(time_s))
    detections, trail = Detections(len(time_s)), scene.background
    for _, (seen, part) in map_stretches(
        recording, sample.channel, "Tracking", detector.follow, stride=detector.stride
    ):
        trail = detector.keep(trail, part)
        for frame in seen:
            detections.add(*frame)

    track = link("1", detections, time_s, scene.appearance, max_gap_s, is_put_in=in_water)
    before = _count_black_frames(recording, sample, int(np.argmax(track.located)))
    track.state[:before], track.doubtful[:before] = State.ABSENT, False
    if not (track.state == State.SEEN).any() or not looks_like_an_animal(track, detections):
        raise NothingFoundError(NO_ANIMAL)
    return Followed(track, trail)


def _count_black_frames(recording: Recording, sample: Sample, most: int) -> int:
    """A camera that is starting gives black frames, in which the animal is not lost."""
    darkest = 0.15 * np.quantile(sample.median[::8, ::8], 0.9)
    with closing(recording.pictures(sample.channel, range(most), 1)) as pictures:
        lit = (n for n, picture in pictures if np.quantile(sample.levels.to_bytes(picture[::8, ::8]), 0.9) >= darkest)
        return next(lit, most)
