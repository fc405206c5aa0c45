"""Several animals that the user has pointed at. If together they are not found, each is followed by itself."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from arenatrack.model.errors import NothingFoundError, UsageError
from arenatrack.model.setup import Known
from arenatrack.model.teaching import Pointer, Teaching
from arenatrack.model.track import State, Track
from arenatrack.recordings.base import Recording
from arenatrack.tracking.followed import Followed
from arenatrack.tracking.link.from_point import ON_BODY
from arenatrack.tracking.methods.arena import InArena
from arenatrack.tracking.methods.bodies import BodyPlan
from arenatrack.tracking.sample import Sample
from arenatrack.tracking.scan import Checkpoint
from arenatrack.tracking.scene.floor import find_floor
from arenatrack.tracking.scene.hypothesis import Hypothesis


@dataclass(frozen=True, kw_only=True)
class PointedGroup(InArena):
    def learn(self, recording: Recording, sample: Sample, known: Known) -> BodyPlan:
        """For them all if one look serves, and else for the first."""
        with suppress(NothingFoundError):
            plan = super().learn(recording, sample, known)
            if _have_one_shade(plan.detector.scene.hypothesis):
                return plan
        return self._one_by_one()[0].learn(recording, sample, known)

    def follow(
        self, recording: Recording, sample: Sample, known: Known, checkpoint: Checkpoint | None = None
    ) -> Followed:
        plan = self.learn(recording, sample, known)
        if plan.constraints.animals_each > 1:
            with suppress(NothingFoundError):
                followed = self.track(recording, plan, self.detect(recording, plan, checkpoint))
                if tracks := _in_order_of_pointers(followed, self.hints.pointers):
                    return replace(followed, tracks=tracks)
        return _as_one([method.follow(recording, sample, known) for method in self._one_by_one()], plan)

    def _one_by_one(self) -> list[InArena]:
        if len(self.hints.pointers) < self.animals:
            raise UsageError(
                "The animals are not alike, so each needs a point of its own. Give them all with --animal-at."
            )
        each = [replace(self.hints, pointers=[pointer]) for pointer in self.hints.pointers]
        return [InArena(given=self.given, shape=self.shape, hints=hints, max_gap_s=self.max_gap_s) for hints in each]


def _have_one_shade(hypothesis: Hypothesis) -> bool:
    """Whether the bodies under the points are nearer to each other in grey than to the floor."""
    bodies = [body for body in hypothesis.pointed if body]
    return bool(np.ptp([body.level_grey for body in bodies]) < max(body.contrast_grey for body in bodies))


def _in_order_of_pointers(followed: Followed, pointers: Sequence[Pointer]) -> list[Track]:
    """Named 1, 2 and so on as the points are, and the rest after them. Empty unless each point has its own track."""
    left = list(followed.tracks)
    ordered = []
    for x, y, frame in pointers:
        xy_px = np.subtract((x, y), 0 if followed.camera_shift_px is None else followed.camera_shift_px[frame])
        distances = np.nan_to_num([math.dist(track.xy_px[frame], xy_px) for track in left], nan=np.inf)
        ordered.append(left.pop(int(distances.argmin())))
        if distances.min() > ON_BODY * ordered[-1].body_length_px:
            return []
    return [replace(track, animal=str(name)) for name, track in enumerate(ordered + left, 1)]


def _as_one(each: Sequence[Followed], plan: BodyPlan) -> Followed:
    """Each animal has had its own look and its own scan."""
    tracks = [replace(one.tracks[0], animal=str(name)) for name, one in enumerate(each, 1)]
    positions = np.concatenate([track.xy_px[track.state == State.SEEN] for track in tracks])
    trails = np.array([one.pictures["trail"] for one in each])
    farthest = np.abs(trails.astype(np.int16) - plan.sample.median).argmax(axis=0)
    teachings = [one.teaching for one in each if one.teaching]
    looks = tuple(look for teaching in teachings if teaching.channel == teachings[0].channel for look in teaching.looks)
    return replace(
        each[0],
        tracks=tracks,
        floor=find_floor(plan.sample, plan.constraints, positions, max(track.body_length_px for track in tracks)),
        pictures={"trail": np.take_along_axis(trails, farthest[None], axis=0)[0]},
        doubts=list(dict.fromkeys(doubt for one in each for doubt in one.doubts)),
        warnings=list(dict.fromkeys(warning for one in each for warning in one.warnings)),
        trials=[],
        close_calls=sorted({frame for one in each for frame in one.close_calls}),
        candidates=[one.candidates[0] for one in each],
        teaching=Teaching(teachings[0].channel, looks),
    )
