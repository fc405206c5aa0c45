"""The stages of `track` one by one, for looking between them or for putting in a detector of your own.

with arenatrack.open_recording("mouse.mp4") as recording:
    scene = stages.learn_scene(recording)
    detected = stages.detect(recording, scene)  # or stages.detect_with(recording, your_function, 40)
    observation = stages.link(detected)
result = stages.measure(observation, px_per_cm=8)
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, cast

import pandas as pd

from arenatrack.assays.track import TrackSettings, ask_about
from arenatrack.commands.catalogue import ASSAYS, COMMANDS
from arenatrack.model.result import Observation, Result
from arenatrack.pipeline.assay import observed
from arenatrack.pipeline.validation import unknown_name, validate
from arenatrack.recordings.base import Recording
from arenatrack.storage.claims import claiming
from arenatrack.storage.corrections_file import read_corrections
from arenatrack.storage.naming import name_without_extension
from arenatrack.storage.overall import write_overall_summary
from arenatrack.tracking.audit.witness import Witness
from arenatrack.tracking.detections import Detections
from arenatrack.tracking.followed import Followed
from arenatrack.tracking.own_detector import FindAnimals, OwnDetector, link_own
from arenatrack.tracking.scan import scan
from arenatrack.tracking.scene.learn import Scene, learn_or_refuse
from arenatrack.tracking.scene.sample import take_sample
from arenatrack.tracking.unmarked import detect_bodies, link_bodies

__all__ = ["Detected", "Scene", "detect", "detect_with", "learn_scene", "link", "measure"]


@dataclass(frozen=True)
class Detected:
    """All that may be an animal, in every frame, before any of it is joined into tracks."""

    recording: Recording
    detections: Detections = field(repr=False)
    follow: Callable[[float], Followed] = field(repr=False)

    @property
    def table(self) -> pd.DataFrame:
        """A row for each detection. `score` is 1 for a perfect match with the animal's look."""
        names = "frame", "x_px", "y_px", "score", "area_px2", "length_px", "width_px"
        return pd.DataFrame({name: getattr(self.detections, name) for name in names})


def learn_scene(recording: Recording, **options: Any) -> Scene:
    """The background and the animal's look, from a sample of frames. The options are those of `track`."""
    settings = _settings_for(recording, options)
    sample = take_sample(recording)
    return learn_or_refuse(recording, sample, ask_about(sample, settings))


def detect(recording: Recording, scene: Scene) -> Detected:
    """Read every frame, and find what differs from the background as the animal does."""
    detector, scanned = detect_bodies(recording, scene)
    return Detected(recording, scanned.detections, partial(link_bodies, recording, scene, detector, scanned))


def detect_with(
    recording: Recording, find: FindAnimals, body_length_px: float, *, in_colour: bool = False, **options: Any
) -> Detected:
    """Read every frame in order, and let `find` say where the animals are. It needs no scene.

    `find` gets an 8-bit picture, grey or RGB, and returns a list of (x, y) or (x, y, score) in pixels, with a score
    from 0 to 1. The options are those of `track`, such as `animals` and `arena`.
    """
    settings = _settings_for(recording, options | {"body_length_px": body_length_px})
    sample = take_sample(recording)
    question = ask_about(sample, settings)
    detector = OwnDetector(find, sample, question, "rgb" if in_colour else "luma", body_length_px)
    scanned = scan(recording, detector, Witness(sample, len(recording), body_length_px))
    scanned = replace(scanned, detections=scanned.detections.outside(settings.ignore))
    return Detected(
        recording, scanned.detections, partial(link_own, recording, sample, question, detector.look, scanned)
    )


def link(detected: Detected, max_gap_s: float = 1.0) -> Observation:
    """Join the detections into a track for each animal, and find the arena that holds them."""
    return observed(detected.recording, detected.follow(max_gap_s))


def measure(observation: Observation, out: str | Path | None = None, *, assay: str = "track", **options: Any) -> Result:
    """Any assay's measures and the verdict, without decoding. With `out`, a result folder is written in it."""
    if assay not in ASSAYS:
        raise unknown_name(assay, ASSAYS, "assay")
    chosen = COMMANDS[assay].load()
    settings = validate(chosen.settings, options)
    if out is None:
        return cast(Result, chosen.finish(observation, settings, [], None))
    with claiming(Path(out)) as claims:
        folder = claims.claim(name_without_extension(observation.source.name), observation.source)
        result = cast(Result, chosen.finish(observation, settings, read_corrections(folder), folder))
    write_overall_summary(Path(out))
    return result


def _settings_for(recording: Recording, options: dict[str, Any]) -> TrackSettings:
    settings = validate(TrackSettings, options)
    recording.frame_interval_s = settings.frame_interval_s or recording.frame_interval_s
    recording.require_times_s()
    return settings
