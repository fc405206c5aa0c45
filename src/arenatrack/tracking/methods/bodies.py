"""What the methods for unmarked animals share: they find bodies by background subtraction."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from arenatrack.model.look import Look
from arenatrack.model.regions import Region
from arenatrack.model.teaching import Pointer
from arenatrack.model.track import Track
from arenatrack.tracking.body_points import with_body_points
from arenatrack.tracking.comings import find_trials
from arenatrack.tracking.constraints import LONGEST_HELD_S, Constraints
from arenatrack.tracking.detections import Detections, FrameConditions
from arenatrack.tracking.doubts import hops_at_random
from arenatrack.tracking.follow import Linked, LinkedAnimal, Method, Plan
from arenatrack.tracking.followed import Followed, no_animal
from arenatrack.tracking.link.pinned import link_one
from arenatrack.tracking.methods.body_detector import BodyDetector
from arenatrack.tracking.presence import Path
from arenatrack.tracking.scan import Scan
from arenatrack.tracking.scene.hypothesis import SWARM
from arenatrack.tracking.scene.scene import Scene

# Bodies with under this share of all that looks like them are a few among many.
_ONE_OF_MANY = 0.6

BodyPlan = Plan[BodyDetector]


def plan_for(scene: Scene, arenas: Sequence[Region], *, is_strict: bool) -> BodyPlan:
    """With `is_strict`, nothing outside `arenas` counts."""
    detector = BodyDetector(scene, arenas, is_strict=is_strict)
    return Plan(scene.sample, scene.constraints, detector, scene.look.length_px, scene.positions_px, scene)


@dataclass(frozen=True, kw_only=True)
class BodyMethod(Method[BodyDetector]):
    def link(self, plan: BodyPlan, detections: Detections, conditions: FrameConditions) -> Linked:
        scene = plan.detector.scene
        if plan.constraints.animals_each > 1:
            step = scene.hypothesis.workspace.step
            return link_several(detections, conditions, plan.constraints, scene.look, step, plan.sample.interval_s)
        animal = link_lone("1", scene, detections, conditions, self.hints.pointers)
        assert animal.path
        return Linked([animal], [detections.candidates()], np.flatnonzero(animal.path.is_doubtful).tolist())

    def conclude(self, plan: BodyPlan, scanned: Scan, linked: Linked, followed: Followed) -> Followed:
        scene = plan.detector.scene
        tracks = followed.tracks
        if self.hints.wants_body_points:
            tracks = [with_body_points(track, scanned.detections) for track in tracks]
        trials = []
        if plan.constraints.animals == 1 and (path := linked.animals[0].path):
            (track,) = tracks
            trials = find_trials(path, scanned.conditions, track.time_s, track.body_length_px, in_water=self.is_put_in)
        return replace(
            followed,
            tracks=tracks,
            trials=trials,
            pictures={"trail": plan.detector.draw_trail(scanned.trail)},
            background=scene.empty_picture(),
            scene=scene.describe(),
            teaching=scene.teaching,
            doubts=[*followed.doubts, *scene.doubts],
            warnings=[*followed.warnings, *scene.notes],
        )


def refuse_if_no_animal(tracks: Sequence[Track], scene: Scene) -> None:
    hypothesis = scene.hypothesis
    if not any(track.located.any() for track in tracks):
        raise no_animal([hypothesis.rejected_as("It could not be followed.")], scene.constraints.arenas)
    seen_s = max(track.located.sum() for track in tracks) * scene.sample.interval_s
    if scene.is_seldom_seen and seen_s < LONGEST_HELD_S:
        raise no_animal([hypothesis.rejected_as("It shows no longer than a glove would.")], scene.constraints.arenas)
    # In time-lapse an animal hops at random too, but it is not one of many.
    is_one_of_many = hypothesis.evaluation.merits.alone < _ONE_OF_MANY and not hypothesis.pointed
    if is_one_of_many and all(map(hops_at_random, tracks)):
        raise no_animal([hypothesis.rejected_as(SWARM)], scene.constraints.arenas)


def link_lone(
    name: str, scene: Scene, detections: Detections, conditions: FrameConditions, pointers: Sequence[Pointer]
) -> LinkedAnimal:
    appearance = scene.look.appearance()
    pointer = pointers[0] if pointers else None
    is_alone = len(scene.constraints.arenas) > 1
    rows, meetings = link_one(
        detections, pointer, conditions, scene.sample.interval_s, appearance.body_length_px, is_alone=is_alone
    )
    chosen = detections.select(rows)
    if len(chosen):  # this animal's own size, over the whole recording
        area_px2 = float(np.median(chosen.area_px2))
        length_px = float(np.median(chosen.length_px))
        appearance = replace(appearance, body_area_px2=area_px2, body_length_px=length_px)
    if given_px := scene.constraints.hints.body_length_px:
        appearance = replace(appearance, body_length_px=given_px)
    path = Path.of(chosen, len(conditions.is_blank), appearance.body_area_px2)
    path.is_doubtful[meetings] = True
    return LinkedAnimal(name, path, appearance)


def link_several(
    detections: Detections,
    conditions: FrameConditions,
    constraints: Constraints,
    look: Look,
    step: int,
    interval_s: float,
) -> Linked:
    """A group, named 1, 2 and so on in reading order of where they are first seen."""
    from arenatrack.tracking.link.assignment import link_group  # SciPy takes a while to load

    group = link_group(detections, constraints.animals_each, look, step, len(conditions.is_blank), interval_s)
    appearance = replace(look.appearance(), body_length_px=constraints.hints.body_length_px or look.length_px)
    first_x, first_y = np.transpose(
        [xy[np.argmax(rows >= 0)] for xy, rows in zip(group.xy_px, group.rows, strict=True)]
    )
    animals = []
    for name, animal in enumerate(np.lexsort((first_x, np.floor(first_y / appearance.body_length_px))), 1):
        touches_hand = np.r_[detections.touches_hand, False][group.rows[animal]]
        path = Path.through(group.xy_px[animal])
        path = replace(path, touches_hand=touches_hand, is_doubtful=group.is_doubtful[animal])
        animals.append(LinkedAnimal(str(name), path, appearance))
    return Linked(animals, [detections.candidates()], group.close_calls)
