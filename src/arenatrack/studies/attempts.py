"""What a worker does with one recording of a batch."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Protocol

from arenatrack.model.result import Finding, Result
from arenatrack.model.setup import Setup
from arenatrack.pipeline.placing import OtherRigError
from arenatrack.recordings.base import Recording
from arenatrack.recordings.opening import open_recording
from arenatrack.studies.outcomes import Done, Failure, outcome_of


class Job(Protocol):
    """An assay or a single step: whatever is done to each recording."""

    def process(self, recording: Recording, settings: Any, folder: Path | None) -> Result | Finding: ...


@dataclass(frozen=True)
class Pending:
    """A recording that is yet to be analysed, the shape of its pictures, and where its result will go."""

    path: Path
    size: tuple[int, ...]
    folder: Path | None


def attempt(job: Job, trial: Pending, settings: Any, setups: Sequence[Setup] = ()) -> Done | Failure:
    """With the first of the batch's own `setups` that it fits, if any are offered."""

    def process() -> Result | Finding:
        with open_recording(trial.path, settings.frame_interval_s) as recording:
            if not setups:
                return job.process(recording, settings, trial.folder)
            for setup in setups:
                with suppress(OtherRigError):
                    own = settings.model_copy(update={"setup": replace(setup, must_fit=True)})
                    return job.process(recording, own, trial.folder)
            raise OtherRigError

    outcome = outcome_of(str(trial.path), process)
    return replace(outcome, folder=trial.folder) if isinstance(outcome, Failure) else outcome
