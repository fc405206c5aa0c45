"""Following animals with a user's own function for finding them in a picture."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from arenatrack.model.arrays import Channel, Image
from arenatrack.model.detection import Detection
from arenatrack.model.errors import NothingFoundError, UsageError
from arenatrack.model.look import Look
from arenatrack.model.regions import Ellipse, Region
from arenatrack.model.setup import Known
from arenatrack.recordings.base import Recording
from arenatrack.tracking.constraints import Constraints
from arenatrack.tracking.detect.labels import LabelDetector
from arenatrack.tracking.detections import Detections, FrameConditions
from arenatrack.tracking.follow import Linked, LinkedAnimal, Method, Plan
from arenatrack.tracking.link.best_path import link_best_path
from arenatrack.tracking.methods.bodies import link_several
from arenatrack.tracking.presence import Path
from arenatrack.tracking.sample import Sample
from arenatrack.tracking.scene.arena import ArenaShape, constrain_to_arena

# From an 8-bit picture to the x and y of each animal in it, and optionally a score from 0 to 1.
FindAnimals = Callable[[Image], Iterable[Sequence[float]] | None]


class OwnDetector(LabelDetector):
    # The function need not be safe for threads, and may remember the last frame.
    has_memory = True
    keeps_outlines = True

    def __init__(
        self, find: FindAnimals, sample: Sample, constraints: Constraints, channel: Channel, length_px: float
    ) -> None:
        super().__init__(sample, channel, constraints.arenas[0], length_px, "own")
        self._find = find
        # Nothing is known of the body but its length, so all are alike: round, and half as wide as that.
        self.look = Look("mixed", 0, 1, 1, length_px, length_px / 2, math.pi * (length_px / 4) ** 2, 0)
        self._outline = Ellipse.circle("", 0, 0, length_px / 4).outlines()[0][::15, None]

    def read(self, image: Image) -> list[Detection]:
        found, look = [], self.look
        animals = self._find(image)
        for animal in () if animals is None else animals:
            if np.shape(animal) not in ((2,), (3,)):
                raise UsageError(f"The detector gave {animal!r}. It must give a list of (x, y) or (x, y, score).")
            x, y, score = (*map(float, animal), 1.0)[:3]
            if math.isfinite(x + y) and score > 0:
                outline = np.rint(self._outline + np.array([x, y]))
                found.append(
                    Detection(x, y, min(score, 1), 0, look.area_px2, look.length_px, look.width_px, outline=outline)
                )
        return found


@dataclass(frozen=True, kw_only=True)
class ByFunction(Method[OwnDetector]):
    find: FindAnimals
    channel: Channel
    body_length_px: float
    given: Region | None = None
    shape: ArenaShape = "auto"
    animals: int = 1

    def learn(self, recording: Recording, sample: Sample, known: Known) -> Plan[OwnDetector]:
        constraints = constrain_to_arena(sample, self.given, self.shape, self.animals, self.hints, known)
        detector = OwnDetector(self.find, sample, constraints, self.channel, self.body_length_px)
        return Plan(sample, constraints, detector, self.body_length_px)

    def link(self, plan: Plan[OwnDetector], detections: Detections, conditions: FrameConditions) -> Linked:
        if not len(detections):
            raise NothingFoundError("The detector found nothing in any frame. Try it on one picture of the recording.")
        look = plan.detector.look
        if self.animals > 1:
            return link_several(detections, conditions, plan.constraints, look, 1, plan.sample.interval_s)
        chosen = detections.select(link_best_path(detections, plan.sample.interval_s, look.length_px))
        path = Path.of(chosen, len(conditions.is_blank), look.area_px2)
        return Linked([LinkedAnimal("1", path, look.appearance())], [detections.candidates()])
