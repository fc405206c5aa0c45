"""Following animals with a user's own function for finding them in a picture."""

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from arenatrack.model.arrays import Image
from arenatrack.model.detection import Detection
from arenatrack.model.errors import NothingFoundError, UsageError
from arenatrack.model.regions import Ellipse
from arenatrack.recordings.base import Channel, Recording
from arenatrack.tracking.detect.labels import LabelDetector
from arenatrack.tracking.detect.look import Look
from arenatrack.tracking.doubts import doubts_about_frames, notes_on_camera
from arenatrack.tracking.followed import Followed
from arenatrack.tracking.link.best_path import link_best_path
from arenatrack.tracking.presence import Path, mark_presence
from arenatrack.tracking.scan import Scan
from arenatrack.tracking.scene.floor import find_floor
from arenatrack.tracking.scene.question import Question
from arenatrack.tracking.scene.sample import Sample
from arenatrack.tracking.unmarked import link_animals

# From an 8-bit picture to the x and y of each animal in it, and optionally a score from 0 to 1.
FindAnimals = Callable[[Image], Iterable[Sequence[float]]]


class OwnDetector(LabelDetector):
    # The function need not be safe for threads, and may remember the last frame.
    has_memory = True
    keeps_outlines = True

    def __init__(
        self, find: FindAnimals, sample: Sample, question: Question, channel: Channel, length_px: float
    ) -> None:
        super().__init__(sample, channel, question.arenas[0], length_px, "own")
        self._find = find
        # Nothing is known of the body but its length, so all are alike: round, and half as wide as that.
        self.look = Look("mixed", 0, 1, 1, length_px, length_px / 2, math.pi * (length_px / 4) ** 2, 0)
        self._outline = Ellipse.circle("", 0, 0, length_px / 4).outlines()[0][::15, None]

    def read(self, image: Image) -> list[Detection]:
        found, look = [], self.look
        for animal in self._find(image):
            if np.shape(animal) not in ((2,), (3,)):
                raise UsageError(f"The detector gave {animal!r}. It must give a list of (x, y) or (x, y, score).")
            x, y, score = (*map(float, animal), 1.0)[:3]
            if math.isfinite(x + y) and score > 0:
                outline = np.rint(self._outline + np.array([x, y]))
                found.append(
                    Detection(x, y, min(score, 1), 0, look.area_px2, look.length_px, look.width_px, outline=outline)
                )
        return found


def link_own(
    recording: Recording, sample: Sample, question: Question, look: Look, scanned: Scan, max_gap_s: float
) -> Followed:
    detections = scanned.detections
    conditions = scanned.conditions
    time_s = recording.require_times_s()
    if not len(detections):
        raise NothingFoundError("The detector found nothing in any frame. Try it on one picture of the recording.")
    if question.animals_each > 1:
        tracks, close_calls = link_animals(recording, sample, question, scanned, look, 1, max_gap_s)
    else:
        chosen = detections.select(link_best_path(detections, sample.interval_s, look.length_px))
        path = Path.of(chosen, len(time_s), look.area_px2)
        tracks = [mark_presence("1", path, conditions, time_s, look.appearance(), max_gap_s)]
        close_calls = []
    positions = np.concatenate([track.xy_px[track.located] for track in tracks])
    arena, is_guess = find_floor(sample, question, positions, look.length_px)
    return Followed(
        tracks,
        [arena],
        {"trail": sample.median},
        notes_on_camera(conditions, max(sample.median.shape)),
        camera_shift_px=conditions.shift_if_any_px,
        evidence=scanned.evidence,
        doubts=doubts_about_frames(conditions),
        arena_is_guess=is_guess,
        stills=sample.stills,
        close_calls=close_calls,
        candidates=[detections.candidates()],
    )
