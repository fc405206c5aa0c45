"""One unmarked animal, or a group, in one arena."""

from dataclasses import dataclass, replace

import numpy as np

from arenatrack.model.regions import Region
from arenatrack.model.setup import Known
from arenatrack.model.track import Track
from arenatrack.recordings.base import Recording
from arenatrack.tracking.follow import Linked
from arenatrack.tracking.followed import Followed
from arenatrack.tracking.methods.bodies import BodyMethod, BodyPlan, plan_for, refuse_if_no_animal
from arenatrack.tracking.sample import Sample
from arenatrack.tracking.scan import Scan
from arenatrack.tracking.scene.arena import ArenaShape, constrain_to_arena
from arenatrack.tracking.scene.learn import learn_scene
from arenatrack.tracking.scene.scene import Scene

_ONE_BY_LOOK = "The animal never leaves its place, so it was recognised by its look. Look at check.png."
_SOME_BY_LOOK = "Some animals never leave their place, so they were recognised by their look. Look at check.png."


@dataclass(frozen=True, kw_only=True)
class InArena(BodyMethod):
    given: Region | None = None
    shape: ArenaShape = "auto"
    animals: int = 1

    def learn(self, recording: Recording, sample: Sample, known: Known) -> BodyPlan:
        constraints = constrain_to_arena(sample, self.given, self.shape, self.animals, self.hints, known)
        return plan_in_arena(learn_scene(recording, sample, constraints))

    def conclude(self, plan: BodyPlan, scanned: Scan, linked: Linked, followed: Followed) -> Followed:
        refuse_if_no_animal(followed.tracks, plan.detector.scene)
        followed = super().conclude(plan, scanned, linked, followed)
        if not plan.detector.scene.hypothesis.background.by_look:
            return followed
        if len(followed.tracks) > 1:
            return replace(followed, warnings=[*followed.warnings, _SOME_BY_LOOK])
        if not _travels(followed.tracks[0]):
            return replace(followed, warnings=[*followed.warnings, _ONE_BY_LOOK])
        return followed


def plan_in_arena(scene: Scene) -> BodyPlan:
    return plan_for(scene, [scene.likeliest_arena or scene.constraints.arenas[0]], is_strict=False)


def _travels(track: Track) -> bool:
    return bool(np.ptp(track.xy_px[track.located], axis=0).max() > track.body_length_px)
