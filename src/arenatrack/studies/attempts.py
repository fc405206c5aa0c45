"""What a worker does with one recording of a batch."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Protocol

from arenatrack.model.result import Finding, Result
from arenatrack.model.setup import Setup
from arenatrack.model.source import Source
from arenatrack.pipeline.assay import Assay
from arenatrack.pipeline.placing import OtherRigError
from arenatrack.pipeline.settings import TrialSettings
from arenatrack.recordings.base import Recording
from arenatrack.recordings.opening import open_recording
from arenatrack.storage.progress_file import noting_progress
from arenatrack.studies.outcomes import Failure, Outcomes, outcomes_of
from arenatrack.studies.parts import process_parts


class Job(Protocol):
    """An assay or a single step: whatever is done to each recording."""

    def process(self, recording: Recording, settings: Any, folder: Path | None) -> Result | Finding: ...


@dataclass(frozen=True)
class Pending:
    """A recording that is yet to be analysed, the shape of its pictures, where its result will go, and its settings."""

    path: Path
    source: Source = field(compare=False)
    size: tuple[int, ...]
    folder: Path | None
    settings: Any = field(compare=False)


def process(job: Job, recording: Recording, settings: Any, folder: Path | None) -> Result | Finding | Outcomes:
    if isinstance(job, Assay) and is_divided(settings):
        return process_parts(job, recording, settings, folder)
    return job.process(recording, settings, folder)


def process_on_rig(
    job: Job, recording: Recording, settings: Any, folder: Path | None, setups: Sequence[Setup]
) -> Result | Finding | Outcomes:
    """With the first of a batch's own set-ups that it fits. Raises OtherRigError if it fits none."""
    for setup in setups:
        with suppress(OtherRigError):
            return process(job, recording, settings.model_copy(update={"setup": replace(setup, must_fit=True)}), folder)
    raise OtherRigError


def is_divided(settings: Any) -> bool:
    return isinstance(settings, TrialSettings) and settings.is_divided


def attempt(job: Job, trial: Pending, setups: Sequence[Setup] = ()) -> Outcomes:
    """It must fit one of the batch's own `setups`, if any are offered."""
    settings = trial.settings

    def work() -> Result | Finding | Outcomes:
        with open_recording(trial.path, settings.frame_interval_s) as recording, noting_progress(trial.folder):
            if not setups:
                return process(job, recording, settings, trial.folder)
            return process_on_rig(job, recording, settings, trial.folder, setups)

    outcomes = outcomes_of(str(trial.path), work)
    return [replace(one, folder=one.folder or trial.folder) if isinstance(one, Failure) else one for one in outcomes]
