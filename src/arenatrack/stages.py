"""The stages of `track` one by one, for looking between them or for putting in a detector of your own.

with arenatrack.open_recording("mouse.mp4") as recording:
    scene = stages.learn_scene(recording)
    detected = stages.detect(recording, scene)  # or stages.detect_with(recording, your_function, 40)
    observation = stages.link(detected)
result = stages.measure(observation, px_per_cm=8)
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, cast

import pandas as pd

from arenatrack.assays.track import TrackSettings, default_method
from arenatrack.commands.catalogue import ASSAYS, COMMANDS
from arenatrack.model.errors import UsageError
from arenatrack.model.result import Observation, Result
from arenatrack.pipeline.adopting import adopt_setup
from arenatrack.pipeline.changing import with_changes
from arenatrack.pipeline.observing import observed, start
from arenatrack.pipeline.validation import unknown_name, validate
from arenatrack.recordings.base import Recording
from arenatrack.storage.claims import claiming
from arenatrack.storage.corrections_file import read_corrections
from arenatrack.storage.naming import name_without_extension
from arenatrack.storage.overall import write_overall_summary
from arenatrack.tracking.detections import Detections
from arenatrack.tracking.follow import Method, Plan
from arenatrack.tracking.followed import Followed
from arenatrack.tracking.methods.arena import InArena, plan_in_arena
from arenatrack.tracking.methods.own_detector import ByFunction, FindAnimals
from arenatrack.tracking.scan import Scan
from arenatrack.tracking.scene.scene import Scene

__all__ = ["Detected", "Scene", "detect", "detect_with", "learn_scene", "link", "measure"]
_COLUMNS = "frame", "x_px", "y_px", "score", "area_px2", "length_px", "width_px"


@dataclass(frozen=True)
class Detected:
    """All that may be an animal, in every frame, before any of it is joined into tracks."""

    recording: Recording
    detections: Detections = field(repr=False)
    _method: Method[Any] = field(repr=False)
    _plan: Plan[Any] = field(repr=False)
    _scanned: Scan = field(repr=False)

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each detection. `score` is 1 for a perfect match with the animal's look."""
        return pd.DataFrame({name: getattr(self.detections, name) for name in _COLUMNS})

    def follow(self, max_gap_s: float, table: pd.DataFrame | None = None) -> Followed:
        scanned = replace(self._scanned, detections=self._edited(self.table if table is None else table))
        return replace(self._method, max_gap_s=max_gap_s).track(self.recording, self._plan, scanned)

    def _edited(self, table: pd.DataFrame) -> Detections:
        """A row's index says which detection it is, with its outline and shade."""
        is_known = table.index.isin(range(len(self.detections))).all() and {*_COLUMNS} <= {*table}
        if not is_known or (table["frame"] != self.detections.frame[table.index.to_numpy(int)]).any():
            raise UsageError("Drop rows of the table or change their values, but keep its index, frames and columns.")
        table = table.dropna(subset=_COLUMNS).sort_index()
        kept = self.detections.select(table.index.to_numpy(int))
        return replace(kept, **{name: table[name].to_numpy(getattr(kept, name).dtype) for name in _COLUMNS})


def learn_scene(recording: Recording, **options: Any) -> Scene:
    """The background and the animal's look, from a sample of frames. The options are those of `track`."""
    trial = start(lambda _, settings: default_method(settings), recording, _settings_for(recording, options))
    return default_method(trial.settings).learn(recording, trial.sample, trial.known).detector.scene


def detect(recording: Recording, scene: Scene) -> Detected:
    """Read every frame, and find what differs from the background as the animal does."""
    return _detected(recording, InArena(hints=scene.constraints.hints), plan_in_arena(scene))


def detect_with(
    recording: Recording, find: FindAnimals, body_length_px: float, *, in_colour: bool = False, **options: Any
) -> Detected:
    """Read every frame in order, and let `find` say where the animals are. It needs no scene.

    `find` gets an 8-bit picture, grey or RGB, and returns a list of (x, y) or (x, y, score) in pixels, with a score
    from 0 to 1. The options are those of `track`, such as `animals` and `arena`.
    """
    settings = _settings_for(recording, options | {"body_length_px": body_length_px})
    trial = start(lambda _, settings: default_method(settings), recording, settings)
    usual = default_method(trial.settings)
    method = ByFunction(
        find=find,
        channel="rgb" if in_colour else "luma",
        body_length_px=body_length_px,
        given=usual.given,
        shape=usual.shape,
        animals=usual.animals,
        hints=usual.hints,
    )
    return _detected(recording, method, method.learn(recording, trial.sample, trial.known))


def _detected(recording: Recording, method: Method[Any], plan: Plan[Any]) -> Detected:
    scanned = method.detect(recording, plan)
    return Detected(recording, scanned.detections.outside(method.hints.ignored), method, plan, scanned)


def link(detected: Detected, max_gap_s: float = 1.0, table: pd.DataFrame | None = None) -> Observation:
    """Join the detections into a track for each animal, and find the arena that holds them.

    What you have changed in `detected.table` counts. Or give some of its rows as `table`.
    """
    return observed(detected.recording, detected.follow(max_gap_s, table))


def measure(observation: Observation, out: str | Path | None = None, *, assay: str = "track", **options: Any) -> Result:
    """Any assay's measures and the verdict, without decoding. With `out`, a result folder is written in it.

    Gaps are bridged afresh, so give `max_gap_s` here too if you gave it to `link`.
    """
    if assay not in ASSAYS:
        raise unknown_name(assay, ASSAYS, "assay")
    chosen = COMMANDS[assay].load()
    settings = validate(chosen.settings, options)
    changes = {name: value for name, value in settings if name in options and value is not None}
    observation = adopt_setup(with_changes(observation, changes), settings)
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
    return settings
