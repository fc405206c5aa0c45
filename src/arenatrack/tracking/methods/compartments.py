"""One unmarked animal, or none, in each of several boxes or wells."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from arenatrack.model.doubt import Doubt
from arenatrack.model.doubt_kinds import EMPTY
from arenatrack.model.errors import NothingFoundError
from arenatrack.model.regions import Region
from arenatrack.model.setup import Floor, Known
from arenatrack.model.teaching import Pointer
from arenatrack.model.track import Track, absent_track
from arenatrack.recordings.base import Recording
from arenatrack.tracking.constraints import Constraints
from arenatrack.tracking.detections import Detections, FrameConditions
from arenatrack.tracking.follow import Linked, LinkedAnimal
from arenatrack.tracking.followed import Followed
from arenatrack.tracking.methods.bodies import BodyMethod, BodyPlan, link_lone, plan_for
from arenatrack.tracking.sample import BURSTS, Sample, take_sample_in_any_light
from arenatrack.tracking.scan import Checkpoint, Scan
from arenatrack.tracking.scene.backgrounds import Backgrounds
from arenatrack.tracking.scene.compartments import Layout, learn_compartments, one_compartment
from arenatrack.tracking.scene.learn import learn_scene
from arenatrack.tracking.scene.scene import Scene

# Noise and shadows give the odd patch in an empty compartment too: a path must earn this share of a perfect one.
_LEAST_EVIDENCE = 0.05


class AllEmptyError(NothingFoundError):
    def __init__(self, floor: Floor) -> None:
        super().__init__("No animal was found in any compartment. Point at one with --animal-at.")
        self.floor = floor


@dataclass(frozen=True, kw_only=True)
class InCompartments(BodyMethod):
    layout: Layout

    def take_sample(self, recording: Recording, bursts: int = BURSTS) -> Sample:
        return take_sample_in_any_light(recording, bursts)

    def learn(self, recording: Recording, sample: Sample, known: Known) -> BodyPlan:
        scene = None
        floor = known.floor or self.layout.floor_in(sample)
        leans_out = not (self.layout.given or self.layout.grid)  # what the user has drawn is taken exactly
        if not floor:
            arenas, scene = learn_compartments(recording, sample, self.hints)
            floor = Floor(tuple(arenas)) if arenas else one_compartment(recording, sample)
        constraints = Constraints(floor.arenas, 1, self.hints, leans_out=leans_out, floor=floor, expected=known.animal)
        try:
            scene = scene or learn_scene(recording, sample, constraints)
        except NothingFoundError as error:
            if not error.arenas:  # it is the compartments that are at fault
                raise
            raise AllEmptyError(floor) from error
        return replace(plan_for(scene, floor.arenas, is_strict=True), constraints=constraints)

    def follow(
        self, recording: Recording, sample: Sample, known: Known, checkpoint: Checkpoint | None = None
    ) -> Followed:
        try:
            return super().follow(recording, sample, known, checkpoint)
        except AllEmptyError as empty:
            tracks = [absent_track(arena.name, recording.require_times_s()) for arena in empty.floor.arenas]
            pictures = dict.fromkeys(("trail", "last", "composite"), sample.median)
            return Followed(tracks, empty.floor, pictures, sample.stills)

    def link(self, plan: BodyPlan, detections: Detections, conditions: FrameConditions) -> Linked:
        arenas = plan.constraints.arenas
        by_arena = detections.by_label()
        animals = []
        candidates = []
        for number, arena in enumerate(arenas):
            own = by_arena.get(number) or detections.select(np.empty(0, int))
            pointers = [pointer for pointer in self.hints.pointers if _nearest(arenas, pointer) is arena]
            candidates.append(own.candidates())
            if own.score.sum() <= (0 if pointers else _LEAST_EVIDENCE * len(conditions.is_blank)):
                animals.append(LinkedAnimal(arena.name))
            else:
                animals.append(link_lone(arena.name, plan.detector.scene, own, conditions, pointers))
        return Linked(animals, candidates)

    def conclude(self, plan: BodyPlan, scanned: Scan, linked: Linked, followed: Followed) -> Followed:
        followed = super().conclude(plan, scanned, linked, followed)
        scene = plan.detector.scene
        pictures = {"last": plan.sample.laters[-1], "composite": plan.sample.composite(is_light=scene.look.sign > 0)}
        unmoving = [plan.constraints.arenas[number].name for number in sorted(scene.hypothesis.background.by_look)]
        doubts = [*followed.doubts, *_doubts_about_empty(scene, followed.tracks)]
        return replace(followed, pictures=followed.pictures | pictures, unmoving=unmoving, doubts=doubts)


def _doubts_about_empty(scene: Scene, tracks: Sequence[Track]) -> list[Doubt]:
    """The audit looks for movement in an empty compartment, and so misses an animal that sleeps or is dead."""
    if not (empty := {number for number, track in enumerate(tracks) if not track.located.any()}):
        return []
    suspect = empty & Backgrounds(scene.hypothesis.workspace, scene.look).arenas_with_still_objects()
    cause = "The compartment was taken to be empty, but something like a motionless animal lies in it."
    remedy = "If it is one, point at it with --animal-at."
    return [Doubt(EMPTY, cause, remedy, tracks[number].animal) for number in sorted(suspect)]


def _nearest(arenas: Sequence[Region], pointer: Pointer) -> Region:
    xy_px = pointer.x_px, pointer.y_px
    holding = [arena for arena in arenas if arena.contains(np.array([xy_px]))[0]]
    return min(holding or arenas, key=lambda arena: math.dist(arena.centre, xy_px))
