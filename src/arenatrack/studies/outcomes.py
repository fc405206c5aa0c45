"""How each recording of a batch has ended."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from arenatrack.model.doubt import Doubt, Verdict, verdict_on
from arenatrack.model.errors import ArenaTrackError, CancelledError, NothingFoundError
from arenatrack.model.result import Finding, Result
from arenatrack.pipeline.placing import OtherRigError
from arenatrack.storage.observation_file import to_doubt
from arenatrack.storage.result_folder import describe_result, join_summaries


@dataclass(frozen=True)
class Done:
    """What a batch keeps of one recording. The tracks stay on disk, so memory does not grow."""

    name: str
    summary: pd.DataFrame
    warnings: list[str]
    folder: Path | None
    was_skipped: bool = False
    doubts: list[Doubt] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    has_tracks: bool = False
    # Which arena or trial of its recording it is, if that is divided.
    part: str = ""
    # The whole result of such a part, if it is not stored.
    result: Result | None = field(default=None, repr=False)

    @property
    def verdict(self) -> Verdict:
        return verdict_on(self.doubts)


@dataclass(frozen=True)
class Failure:
    """`is_refusal` says that the recording was read, and nothing found in it. `folder` is where it would have gone."""

    name: str
    message: str
    is_refusal: bool = False
    folder: Path | None = None
    # It has only not fitted the set-ups that it was offered, and the batch will learn another.
    is_other_rig: bool = False
    part: str = ""


# Of one recording. There are several if it is divided into arenas or trials.
Outcomes = list[Done | Failure]


@dataclass(frozen=True)
class Batch:
    done: list[Done]
    failures: list[Failure]
    folder: Path | None

    @property
    def summary(self) -> pd.DataFrame:
        return join_summaries([done.summary for done in self.done])

    def __repr__(self) -> str:
        return f"Batch: {len(self.done)} done, {len(self.failures)} failed"


def done_with(name: str, outcome: Result | Finding) -> Done:
    if isinstance(outcome, Finding):
        return Done(name, outcome.summary, outcome.warnings, outcome.folder)
    return described(name, outcome.summary, describe_result(outcome), outcome.folder)


def described(name: str, summary: pd.DataFrame, record: dict[str, Any], folder: Path | None) -> Done:
    doubts = [to_doubt(doubt) for doubt in record["doubts"]]
    return Done(name, summary, record["warnings"], folder, False, doubts, record["notes"], has_tracks=True)


def outcomes_of(name: str, work: Callable[[], Result | Finding | Outcomes]) -> Outcomes:
    """Whatever goes wrong with one input is its own failure, and stops no other."""
    try:
        outcome = work()
        return outcome if isinstance(outcome, list) else [done_with(name, outcome)]
    except OtherRigError:
        return [Failure(name, "", is_other_rig=True)]
    except ArenaTrackError as error:
        return [Failure(name, str(error), isinstance(error, NothingFoundError))]
    except CancelledError:
        raise
    except Exception as error:
        logging.getLogger("arenatrack").exception("A fault in ArenaTrack on %s", name)
        return [Failure(name, f"A fault in ArenaTrack ({error!r}). Please report it with this file.")]


def explained(name: str, outcome: Outcomes | BaseException | None) -> Outcomes:
    """What a worker has sent back, or why it has not."""
    if isinstance(outcome, BaseException):
        return [
            Failure(name, f"Its worker could not run it ({outcome!r}). Install the same ArenaTrack on every worker.")
        ]
    return outcome or [Failure(name, "Its process crashed or ran out of memory. Try it alone, with --jobs 1.")]
