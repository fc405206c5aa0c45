"""Animals with a tag each. Gaps are left open, as they may turn out to be stays in a burrow."""

import math
from dataclasses import asdict, dataclass, replace

import numpy as np

from arenatrack.model.doubt import Doubt
from arenatrack.model.errors import NothingFoundError
from arenatrack.model.regions import Polygon, Region
from arenatrack.model.setup import Floor, Known
from arenatrack.model.track import Appearance, State
from arenatrack.recordings.base import Recording
from arenatrack.tracking.constraints import Constraints
from arenatrack.tracking.detect.tags import BODY_IN_TAGS, NO_TAG, Reader, TagDetector, find_dictionary, find_disc_px
from arenatrack.tracking.detections import Detections, FrameConditions
from arenatrack.tracking.follow import Linked, LinkedAnimal, Method, Plan
from arenatrack.tracking.followed import Followed
from arenatrack.tracking.link.by_label import drop_misreadings, paths_by_label
from arenatrack.tracking.presence import Path
from arenatrack.tracking.published.garcia import PublishedReader
from arenatrack.tracking.sample import BURSTS, Sample, take_sample_in_any_light
from arenatrack.tracking.scan import Checkpoint, Scan, from_arrays, scan
from arenatrack.vision.aruco_tags import DICTIONARIES, ArucoReader
from arenatrack.vision.shape_tags import NAMES, ShapeReader

# The tags' size is learnt anew from a recording that has grown. Within this share, they are read alike.
_SAME_SIZE = 0.1
_ONLY_A_CIRCLE = Doubt(
    "tags", "Only a plain circle was found, which a round glint can pass for.", "For square tags give --family aruco."
)


@dataclass(frozen=True, kw_only=True)
class ByTags(Method[TagDetector]):
    """`kind` is `aruco`, one of its dictionaries, or else the method by which shapes are read.

    `kept` has what was read when the experiment had fewer files, and gets what is read now.
    """

    kind: str
    given: Region | None = None
    expected_disc_px: float | None = None
    kept: Checkpoint | None = None

    def take_sample(self, recording: Recording, bursts: int = BURSTS) -> Sample:
        """Always in full, as the animals may be in their burrows for most of the time."""
        return take_sample_in_any_light(recording)

    def learn(self, recording: Recording, sample: Sample, known: Known) -> Plan[TagDetector]:
        floor = Floor((self.given or Polygon.whole_frame(sample.median.shape),), is_guess=not self.given)
        if known.floor and not known.floor.is_guess:
            floor = known.floor
        within = floor.arena.mask(sample.median.shape)
        reader: Reader
        if self.kind in ("aruco", *DICTIONARIES):
            kind, tag_px = find_dictionary(sample.images, within, None if self.kind == "aruco" else self.kind)
            reader = ArucoReader(kind, within, tag_px)
        else:
            kind = self.kind
            tag_px = find_disc_px(sample.images, within, self.expected_disc_px)
            reader = PublishedReader(tag_px, within) if kind == "published" else ShapeReader(tag_px, within)
        length_px = self.hints.body_length_px or BODY_IN_TAGS * tag_px
        detector = TagDetector(sample, reader, kind, tag_px, floor.arena, length_px)
        return Plan(sample, Constraints(floor.arenas, hints=self.hints, floor=floor), detector, length_px)

    def detect(self, recording: Recording, plan: Plan[TagDetector], checkpoint: Checkpoint | None = None) -> Scan:
        # A camera's shift counts from the background, which is learnt anew.
        if not self.kept or plan.detector.has_memory or plan.sample.camera_moves:
            return super().detect(recording, plan, checkpoint)
        tag_px = plan.detector.tag_px
        key = f"{plan.detector.kind} {self.hints.body_length_px} {plan.constraints.arenas[0].describe()}"
        stored = self.kept.load(key)
        is_alike = stored and math.isclose(float(stored["tag_px"]), tag_px, rel_tol=_SAME_SIZE)
        earlier = from_arrays(stored) if stored and is_alike else None
        (scanned,) = scan(recording, [plan.loop_for(len(recording))], checkpoint, earlier)
        self.kept.save(key, scanned.detections.columns() | asdict(scanned.conditions) | {"tag_px": np.array(tag_px)})
        return scanned

    def link(self, plan: Plan[TagDetector], detections: Detections, conditions: FrameConditions) -> Linked:
        tag_px = plan.detector.tag_px
        paths = paths_by_label(detections, len(conditions.is_blank))
        if self.kind != "published":  # whose readings are taken as they come
            paths = drop_misreadings(paths, tag_px)
        if not paths:
            raise NothingFoundError(NO_TAG)
        appearance = Appearance.of_label(plan.body_length_px, tag_px, plan.body_length_px * tag_px, grey=255.0)
        names = {label: str(label) if plan.detector.kind in DICTIONARIES else NAMES[label] for label in sorted(paths)}
        return Linked([LinkedAnimal(name, Path.through(paths[label]), appearance) for label, name in names.items()])

    def conclude(self, plan: Plan[TagDetector], scanned: Scan, linked: Linked, followed: Followed) -> Followed:
        # A tag cannot jump to another animal.
        tracks = [replace(track, doubtful=track.state == State.LOST) for track in followed.tracks]
        doubts = [_ONLY_A_CIRCLE] if [track.animal for track in tracks] == ["circle"] else []
        return replace(
            followed,
            tracks=tracks,
            doubts=[*followed.doubts, *doubts],
            tag_px=plan.detector.tag_px,
            tag_kind=plan.detector.kind,
        )
