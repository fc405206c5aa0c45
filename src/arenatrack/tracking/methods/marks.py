"""Animals with a colour mark each."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from arenatrack.model.errors import NothingFoundError
from arenatrack.model.regions import Region
from arenatrack.model.setup import Known
from arenatrack.model.track import Appearance
from arenatrack.recordings.base import Burst, Recording, to_channel
from arenatrack.tracking.detect.colour_marks import MarkDetector, MarkLearner
from arenatrack.tracking.detections import Detections, FrameConditions
from arenatrack.tracking.follow import Linked, LinkedAnimal, Method, Plan
from arenatrack.tracking.followed import Followed
from arenatrack.tracking.link.pinned import link_one
from arenatrack.tracking.presence import Path
from arenatrack.tracking.sample import BURSTS, FEW_BURSTS, Sample, sample_from
from arenatrack.tracking.scan import Scan
from arenatrack.tracking.scene.arena import (
    FAR_OUT_SHARE_OF_SAMPLE,
    ArenaShape,
    constrain_to_arena,
    innermost_holding,
)
from arenatrack.vision.marks import colour_of_hue
from arenatrack.vision.projection import project_median


@dataclass(frozen=True, kw_only=True)
class ByMarks(Method[MarkDetector]):
    """`marks` gives each name's colour."""

    marks: Mapping[str, str]
    given: Region | None = None
    shape: ArenaShape = "auto"

    def take_sample(self, recording: Recording, bursts: int = BURSTS) -> Sample:
        """Hues and sizes need fewer frames than a background does."""
        coloured = recording.bursts(FEW_BURSTS, 0, "rgb")
        greys = [Burst(burst.frame, grey := to_channel(burst.image, "brightest"), grey) for burst in coloured]
        sample = sample_from(recording, greys, "brightest")
        return replace(sample, in_colour={burst.frame: sample.levels.to_bytes(burst.image) for burst in coloured})

    def learn(self, recording: Recording, sample: Sample, known: Known) -> Plan[MarkDetector]:
        images = list(sample.in_colour.values())
        median = project_median(images)
        constraints = constrain_to_arena(sample, self.given, self.shape, len(self.marks), self.hints, known)
        bounds = constraints.arenas[0]
        learnt = MarkLearner(self.marks, images, median, bounds)
        moving_px = np.array([(spot.x_px, spot.y_px) for spot in learnt.moving]).reshape(-1, 2)
        arena = innermost_holding(constraints.guessed_arenas, moving_px, learnt.longest_px, FAR_OUT_SHARE_OF_SAMPLE)
        try:
            learnt = MarkLearner(self.marks, images, median, arena) if arena else learnt
        except NothingFoundError:  # a mark rests outside it
            arena = None
        detector = MarkDetector(sample, learnt, bounds, arena or bounds)
        return Plan(sample, constraints, detector, learnt.longest_px, moving_px)

    def link(self, plan: Plan[MarkDetector], detections: Detections, conditions: FrameConditions) -> Linked:
        animals = []
        candidates = []
        for label, (name, usual) in enumerate(zip(self.marks, plan.detector.learnt.usual, strict=True)):
            length_px = self.hints.body_length_px or usual.length_px
            own = detections.select(detections.label == label)
            pointer = self.hints.pointers[label] if label < len(self.hints.pointers) else None
            rows, _ = link_one(own, pointer, conditions, plan.sample.interval_s, length_px)
            area_px2 = float(np.median(own.area_px2[rows])) if len(rows) else usual.area_px2
            path = Path.of(own.select(rows), len(conditions.is_blank), area_px2)
            appearance = Appearance.of_label(length_px, usual.width_px, usual.area_px2)
            animals.append(LinkedAnimal(name, path, appearance))
            candidates.append(own.candidates())
        return Linked(animals, candidates)

    def conclude(self, plan: Plan[MarkDetector], scanned: Scan, linked: Linked, followed: Followed) -> Followed:
        learnt = plan.detector.learnt
        colours = {name: colour_of_hue(hue_deg) for name, hue_deg in zip(self.marks, learnt.hues, strict=True)}
        # Only the grey frames have been brought to one place of the camera.
        stills = followed.stills if plan.sample.camera_moves else plan.sample.in_colour
        return replace(followed, pictures={"trail": learnt.median}, colours=colours, stills=stills)
