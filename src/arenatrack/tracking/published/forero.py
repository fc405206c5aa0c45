"""The water-maze tracker exactly as Forero et al. (2023) describe it, for `--method published`."""

from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from arenatrack.model.arrays import Image
from arenatrack.model.errors import NothingFoundError
from arenatrack.model.regions import Ellipse, Region
from arenatrack.model.setup import Floor, Known
from arenatrack.model.track import State, Track
from arenatrack.recordings.base import Recording
from arenatrack.tracking.constraints import Hints
from arenatrack.tracking.evidence import EvidenceRecorder
from arenatrack.tracking.follow import Tracker
from arenatrack.tracking.followed import Followed, no_animal
from arenatrack.tracking.sample import Sample
from arenatrack.tracking.scan import Checkpoint
from arenatrack.tracking.scene.arena import ArenaShape
from arenatrack.tracking.scene.learn import choose_arena
from arenatrack.vision.projection import project_extreme
from arenatrack.vision.round_arena import find_hough_circles
from arenatrack.vision.threshold import threshold_first_minimum

_THRESHOLD_GREY = 20


@dataclass(frozen=True, kw_only=True)
class AfterForero(Tracker):
    """Without an arena or a `shape` to look for, the pool is found in the paper's way too."""

    given: Region | None = None
    shape: ArenaShape | None = None

    def follow(
        self, recording: Recording, sample: Sample, known: Known, checkpoint: Checkpoint | None = None
    ) -> Followed:
        floor = Floor((self.given,)) if self.given else known.floor
        if self.shape and not floor:
            floor = choose_arena(recording, sample, self.shape)
        return _follow(recording, sample, self.hints, floor)


def _follow(recording: Recording, sample: Sample, hints: Hints, floor: Floor | None) -> Followed:
    """Subtract the minimum projection, threshold, drop what joins the outside, keep the largest object."""
    time_s = recording.require_times_s()
    polarity = hints.polarity or "light"
    threshold_grey = hints.threshold_grey or _THRESHOLD_GREY
    recorder = EvidenceRecorder(sample, len(recording), hints.body_length_px)

    def frames(label: str) -> Iterator[tuple[int, Image]]:
        for frame in recording.frames("mean", label):
            recorder.see(frame)
            image = sample.levels.to_bytes(frame.image)
            yield frame.index, image if polarity == "light" else 255 - image

    minimum = project_extreme((image for _, image in frames("Projecting")), "min")
    floor = floor or Floor((_find_pool(minimum),))
    outside = 255 - floor.arena.mask(minimum.shape)
    outside[[0, -1]] = outside[:, [0, -1]] = 255  # so that there is an outside even when the arena is the frame
    maximum = minimum.copy()
    xy = np.full((len(time_s), 2), np.nan)
    for index, image in frames("Tracking"):
        np.maximum(maximum, image, out=maximum)
        objects = cv2.threshold(cv2.subtract(image, minimum), threshold_grey, 255, cv2.THRESH_BINARY)[1] | outside
        count, _, stats, centres = cv2.connectedComponentsWithStats(objects)
        if count > 2:  # the largest is the outside, with the arm and any animal that it holds
            xy[index] = centres[1 + np.argsort(stats[1:, cv2.CC_STAT_AREA])[-2]]
    located = ~np.isnan(xy[:, 0])
    if not located.any():
        raise no_animal(arenas=floor.arenas)
    state = np.where(located, State.SEEN, State.LOST).astype(np.uint8)
    state[: np.argmax(located)] = State.ABSENT
    track = Track("1", time_s, xy, state, state == State.LOST, release_seen=not located[0])
    pictures = {"trail": maximum if polarity == "light" else 255 - maximum}
    return Followed([track], floor, pictures, sample.stills, recorder.evidence(), sample.doubts)


def _find_pool(minimum: Image) -> Ellipse:
    threshold = threshold_first_minimum(minimum)
    dark = (minimum <= (threshold or 0)).astype(np.uint8) * 255
    contour = dark - cv2.erode(dark, np.ones((3, 3), np.uint8))
    circles = find_hough_circles(contour)
    if threshold is None or not len(circles):
        raise NothingFoundError(
            "The published method found no pool: it needs a dark pool on a light floor, or the reverse. "
            "Use the default method, or draw the pool and give it with --arena."
        )
    return Ellipse.circle("arena", *circles[0].tolist())
