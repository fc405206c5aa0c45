"""The one way from a recording to tracks: learn, scan, link, mark presence. A method declares its part of each."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar, Generic, NamedTuple, TypeVar

import numpy as np

from arenatrack.model.arrays import Points
from arenatrack.model.evidence import Candidates
from arenatrack.model.parts import Box
from arenatrack.model.setup import Floor, Known
from arenatrack.model.track import Appearance, State, absent_track
from arenatrack.recordings.base import Recording
from arenatrack.tracking.constraints import Constraints, Hints
from arenatrack.tracking.detections import Detections, FrameConditions
from arenatrack.tracking.detector import Detector
from arenatrack.tracking.doubts import check_camera, doubts_about_frames
from arenatrack.tracking.evidence import EvidenceRecorder
from arenatrack.tracking.followed import Followed
from arenatrack.tracking.frame_loop import FrameLoop
from arenatrack.tracking.mishaps import doubts_about_apparatus, doubts_about_stalls
from arenatrack.tracking.occupied import take_occupied_sample
from arenatrack.tracking.presence import ALL_FRAMES, Path, mark_presence
from arenatrack.tracking.sample import BURSTS, Sample, take_sample
from arenatrack.tracking.scan import Checkpoint, Scan, scan
from arenatrack.tracking.scene.arena import FAR_OUT_SHARE_OF_SAMPLE
from arenatrack.tracking.scene.floor import find_floor
from arenatrack.tracking.scene.scene import Scene

D = TypeVar("D", bound=Detector, covariant=True)


@dataclass(frozen=True)
class Plan(Generic[D]):
    """All that is learnt before the scan. `positions_px` are where the sample shows the animals.

    Only unmarked animals need a `scene`.
    """

    sample: Sample
    constraints: Constraints
    detector: D
    body_length_px: float
    positions_px: Points = field(default_factory=lambda: np.empty((0, 2)))
    scene: Scene | None = None

    def loop_for(self, frame_count: int, box: Box | None = None) -> FrameLoop:
        sample = self.scene.hypothesis.workspace.sample if self.scene else self.sample  # it may be of a colour
        has_trials = self.constraints.hints.has_trials
        recorder = EvidenceRecorder(sample, frame_count, self.body_length_px, has_trials=has_trials)
        return FrameLoop(self.detector, recorder, FrameConditions.calm(frame_count), box)

    def likeliest_floor(self) -> Floor:
        """As far as the sample shows."""
        return find_floor(
            self.sample, self.constraints, self.positions_px, self.body_length_px, FAR_OUT_SHARE_OF_SAMPLE
        )


class LinkedAnimal(NamedTuple):
    """An empty compartment's animal has a name alone."""

    name: str
    path: Path | None = None
    appearance: Appearance | None = None


class Linked(NamedTuple):
    """`candidates` and `close_calls` are as in `Followed`."""

    animals: list[LinkedAnimal]
    candidates: Sequence[Candidates] = ()
    close_calls: Sequence[int] = ()


@dataclass(frozen=True, kw_only=True)
class Tracker(ABC):
    """Whatever turns a recording into tracks: a `Method`, or a paper's own procedure."""

    hints: Hints = field(default_factory=Hints)

    def take_sample(self, recording: Recording, bursts: int = BURSTS) -> Sample:
        return take_occupied_sample(recording) if self.hints.has_trials else take_sample(recording, bursts=bursts)

    @abstractmethod
    def follow(
        self, recording: Recording, sample: Sample, known: Known, checkpoint: Checkpoint | None = None
    ) -> Followed: ...


@dataclass(frozen=True, kw_only=True)
class Method(Tracker, Generic[D]):
    """A detector, a linker and a rule of presence."""

    # Whether the animal would show if it were there, and so is absent until it is first seen.
    is_put_in: ClassVar[bool] = False

    max_gap_s: float = 0

    @abstractmethod
    def learn(self, recording: Recording, sample: Sample, known: Known) -> Plan[D]:
        """Raises NothingFoundError if there is nothing to follow."""

    @abstractmethod
    def link(self, plan: Plan[D], detections: Detections, conditions: FrameConditions) -> Linked: ...

    def conclude(self, plan: Plan[D], scanned: Scan, linked: Linked, followed: Followed) -> Followed:
        """Add what only this method knows."""
        return followed

    def follow(
        self, recording: Recording, sample: Sample, known: Known, checkpoint: Checkpoint | None = None
    ) -> Followed:
        plan = self.learn(recording, sample, known)
        return self.track(recording, plan, self.detect(recording, plan, checkpoint))

    def detect(self, recording: Recording, plan: Plan[D], checkpoint: Checkpoint | None = None) -> Scan:
        (scanned,) = scan(recording, [plan.loop_for(len(recording))], checkpoint)
        return scanned

    def track(self, recording: Recording, plan: Plan[D], scanned: Scan, frames: slice = ALL_FRAMES) -> Followed:
        """From the table of detections to tracks, and the floor that holds them. Only those of `frames` count."""
        scanned = replace(scanned, detections=scanned.detections.within(frames).outside(self.hints.ignored))
        conditions = scanned.conditions
        time_s = recording.require_times_s()
        linked = self.link(plan, scanned.detections, conditions)
        tracks = [
            mark_presence(
                name, path, conditions, time_s, appearance, self.max_gap_s, is_put_in=self.is_put_in, frames=frames
            )
            if path and appearance
            else absent_track(name, time_s)
            for name, path, appearance in linked.animals
        ]
        # The whole track may show that what the sample took for the arena is one chamber of it.
        positions_px = np.concatenate([track.xy_px[track.state == State.SEEN] for track in tracks])
        camera_doubts, camera_notes = check_camera(conditions, plan.sample, tracks)
        floor = find_floor(plan.sample, plan.constraints, positions_px, plan.body_length_px)
        if frames == ALL_FRAMES:
            camera_doubts += doubts_about_apparatus(plan.sample, floor.arenas)
            camera_doubts += doubts_about_stalls(recording, plan.sample, tracks)
        followed = Followed(
            tracks,
            floor,
            {"trail": plan.sample.median},
            plan.sample.stills,
            scanned.evidence,
            doubts_about_frames(conditions) + camera_doubts,
            warnings=camera_notes,
            camera_shift_px=conditions.shift_if_any_px,
            close_calls=list(linked.close_calls),
            candidates=list(linked.candidates),
        )
        return self.conclude(plan, scanned, linked, followed)
