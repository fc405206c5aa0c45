"""One swimmer, which cannot leave its pool and is absent until it is first seen."""

from dataclasses import dataclass, replace

import numpy as np

from arenatrack.model.errors import Rejected
from arenatrack.model.regions import Region
from arenatrack.model.setup import Known
from arenatrack.model.track import Track
from arenatrack.recordings.base import Recording
from arenatrack.tracking.follow import Linked
from arenatrack.tracking.followed import Followed, no_animal
from arenatrack.tracking.methods.bodies import BodyMethod, BodyPlan, plan_for, refuse_if_no_animal
from arenatrack.tracking.methods.cover import find_cover, lose_under
from arenatrack.tracking.presence import find_handling
from arenatrack.tracking.sample import Sample
from arenatrack.tracking.scan import Scan
from arenatrack.tracking.scene.arena import constrain_to_arena
from arenatrack.tracking.scene.learn import learn_scene

# No pool is wider than this many animals. What is smaller is a speck afloat.
_MOST_BODIES_ACROSS = 100


@dataclass(frozen=True, kw_only=True)
class InWater(BodyMethod):
    is_put_in = True

    given: Region | None = None

    def learn(self, recording: Recording, sample: Sample, known: Known) -> BodyPlan:
        constraints = constrain_to_arena(sample, self.given, "circle", 1, self.hints, known, in_water=True)
        scene = learn_scene(recording, sample, constraints)
        pool = scene.likeliest_arena or constraints.arenas[0]
        return replace(plan_for(scene, [pool], is_strict=True), constraints=replace(constraints, arenas=[pool]))

    def conclude(self, plan: BodyPlan, scanned: Scan, linked: Linked, followed: Followed) -> Followed:
        (track,) = followed.tracks
        path = linked.animals[0].path
        assert path
        refuse_if_no_animal([track], plan.detector.scene)
        _refuse_speck(track, followed)
        if cover_px := find_cover(track, plan.detector.scene.hypothesis):
            track = lose_under(cover_px, track, path)
        handled = find_handling(path, track, scanned.conditions)
        followed = replace(followed, tracks=[track], handled=handled, cover_px=cover_px, close_calls=[])
        return super().conclude(plan, scanned, linked, followed)


def _refuse_speck(track: Track, followed: Followed) -> None:
    diameter_px = 2 * np.sqrt(followed.floor.arena.area_px2 / np.pi)
    if track.appearance and diameter_px > _MOST_BODIES_ACROSS * track.body_length_px:
        places_px = track.xy_px[[frame for frame in followed.stills if track.located[frame]]]
        speck = Rejected(track.appearance.polarity, track.body_length_px, places_px, "It is too small for the pool.")
        raise no_animal([speck], followed.floor.arenas)
