"""Many recordings through one command. What is done already is skipped, and a bad file does not stop the rest."""

import logging
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, Protocol

import pandas as pd

from arenatrack.model.doubt import Doubt, Verdict, verdict_on
from arenatrack.model.errors import ArenaTrackError, CancelledError, NothingFoundError, StorageError
from arenatrack.model.front_end import Words, current_words, speaking
from arenatrack.model.progress import progress_part
from arenatrack.model.result import Finding, Result
from arenatrack.pipeline.assay import Assay
from arenatrack.pipeline.refusal import refusal_path
from arenatrack.recordings.base import Recording
from arenatrack.recordings.opening import Input, identify, open_recording
from arenatrack.report.overview import RefusalCard, TrialCard, render_overview
from arenatrack.report.page import CLOSE_UPS
from arenatrack.storage.claims import claiming
from arenatrack.storage.locks import locking_result
from arenatrack.storage.naming import name_without_extension, propose_names
from arenatrack.storage.observation_file import to_doubt
from arenatrack.storage.overall import write_overall_summary, write_overview
from arenatrack.storage.result_folder import (
    describe_result,
    is_up_to_date,
    join_summaries,
    read_summary,
)
from arenatrack.storage.run_record import read_record
from arenatrack.storage.safe_writing import discard_draft
from arenatrack.studies.traits import Traits, traits_in
from arenatrack.studies.workers import cluster_workers, count_cores, local_workers, run_all

OVERVIEW = "index.html"


class Job(Protocol):
    """An assay or a single step: whatever is done to each recording."""

    def process(self, recording: Recording, settings: Any, folder: Path | None) -> Result | Finding: ...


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
    # Only a result with tracks has them.
    traits: Traits | None = None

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


def process_one(job: Job, input: Input, settings: Any, out: Path | None) -> Result | Finding:
    with ExitStack() as stack:
        recording = open_recording(input, settings.frame_interval_s)
        folder = None
        if recording is not input:
            stack.callback(recording.close)
        if out:
            name = propose_names([recording.path])[0] if recording.path else name_without_extension(recording.name)
            folder = stack.enter_context(claiming(out)).claim(name, recording.source())
            stack.callback(write_overall_summary, out)
        return job.process(recording, settings, folder)


def process_many(
    job: Job,
    paths: Sequence[Path],
    settings: Any,
    out: Path | None,
    jobs: int | None,
    scheduler: str | None,
    redo: bool,
) -> list[Done | Failure]:
    outcomes: dict[Path, Done | Failure] = {}
    folders: dict[Path, Path | None] = {}
    with ExitStack() as stack:
        claims = stack.enter_context(claiming(out.resolve())) if out else None
        if out and claims:
            stack.callback(_tidy_up, out, claims.folders)
        for path, name in zip(paths, propose_names(paths), strict=True):
            try:
                folder = claims.claim(name, identify(path)) if claims else None
            except ArenaTrackError as error:
                outcomes[path] = Failure(str(path), str(error))
                continue
            if folder and not redo and (done := _done_before(job, settings, path, folder)):
                outcomes[path] = done
            else:
                folders[path] = folder
        tasks = [(job, path.resolve(), settings, folder) for path, folder in folders.items()]
        ended = run_tasks(_attempt, tasks, list(map(str, folders)), jobs, scheduler)
    outcomes |= {path: replace(outcome, name=str(path)) for path, outcome in zip(folders, ended, strict=True)}
    return [outcomes[path] for path in paths]


def _done_before(job: Job, settings: Any, path: Path, folder: Path) -> Done | None:
    with suppress(StorageError), locking_result(folder):
        if isinstance(job, Assay) and is_up_to_date(folder, job.name, settings.model_dump(mode="json")):
            return replace(_described(str(path), read_summary(folder), read_record(folder), folder), was_skipped=True)
    return None


def _tidy_up(out: Path, folders: Sequence[Path]) -> None:
    """Also after a stop, which may have killed a worker as it wrote."""
    for folder in folders:
        with locking_result(folder):
            discard_draft(folder)
    write_overall_summary(out)


def run_tasks(
    attempt: Callable[..., Done | Failure],
    tasks: Sequence[tuple[Any, ...]],
    names: Sequence[str],
    jobs: int | None,
    scheduler: str | None,
) -> list[Done | Failure]:
    """In this process, on this computer's cores, or on a cluster."""
    outcomes: dict[int, Done | Failure | BaseException | None] = {}
    attempt = partial(_attempt_speaking, current_words(), attempt)
    workers = min(jobs or count_cores(), len(tasks))
    if workers <= 1 and not scheduler:
        for number, task in enumerate(tasks):
            with progress_part(Path(names[number]).name, number, len(tasks)):
                outcomes[number] = attempt(*task)
    elif tasks:
        with cluster_workers(scheduler) if scheduler else local_workers(workers) as pool:
            outcomes = dict(run_all(pool, attempt, tasks))
    # One crash takes a whole local pool down. Tried alone, only the file that caused it fails.
    for number in [number for number, outcome in outcomes.items() if outcome is None and not scheduler]:
        with local_workers(1) as pool:
            outcomes[number] = dict(run_all(pool, attempt, [tasks[number]]))[0]
    return [_explained(name, outcomes[number]) for number, name in enumerate(names)]


def _explained(name: str, outcome: Done | Failure | BaseException | None) -> Done | Failure:
    if isinstance(outcome, BaseException):
        return Failure(name, f"Its worker could not run it ({outcome!r}). Install the same ArenaTrack on every worker.")
    return outcome or Failure(name, "Its process crashed or ran out of memory. Try it alone, with --jobs 1.")


def _attempt_speaking(words: Words, attempt: Callable[..., Done | Failure], *task: Any) -> Done | Failure:
    """Another process does not know which front end it works for."""
    with speaking(words):
        return attempt(*task)


def _attempt(job: Job, path: Path, settings: Any, folder: Path | None) -> Done | Failure:
    def process() -> Result | Finding:
        with open_recording(path, settings.frame_interval_s) as recording:
            return job.process(recording, settings, folder)

    outcome = outcome_of(str(path), process)
    return replace(outcome, folder=folder) if isinstance(outcome, Failure) else outcome


def done_with(name: str, outcome: Result | Finding) -> Done:
    if isinstance(outcome, Finding):
        return Done(name, outcome.summary, outcome.warnings, outcome.folder)
    return _described(name, outcome.summary, describe_result(outcome), outcome.folder)


def _described(name: str, summary: pd.DataFrame, record: dict[str, Any], folder: Path | None) -> Done:
    doubts = [to_doubt(doubt) for doubt in record["doubts"]]
    return Done(name, summary, record["warnings"], folder, False, doubts, record["notes"], traits_in(record))


def outcome_of(name: str, work: Callable[[], Result | Finding]) -> Done | Failure:
    """Whatever goes wrong with one input is its own failure, and stops no other."""
    try:
        return done_with(name, work())
    except ArenaTrackError as error:
        return Failure(name, str(error), isinstance(error, NothingFoundError))
    except CancelledError:
        raise
    except Exception as error:
        logging.getLogger("arenatrack").exception("A fault in ArenaTrack on %s", name)
        return Failure(name, f"A fault in ArenaTrack ({error!r}). Please report it with this file.")


def finish_batch(outcomes: Sequence[Done | Failure], out: Path | None) -> Batch:
    """With the page that shows every check picture, if there are any."""
    batch = Batch([o for o in outcomes if isinstance(o, Done)], [o for o in outcomes if isinstance(o, Failure)], out)
    trials = [
        TrialCard(
            done.folder.name,
            done.verdict,
            done.doubts,
            done.notes,
            (done.folder / CLOSE_UPS).is_file(),
            len(done.summary) > 1,
        )
        for done in batch.done
        if done.folder and (done.folder / "check.png").is_file()
    ]
    refusals = [RefusalCard(failure.name, failure.message, _picture_of(failure)) for failure in batch.failures]
    if out and (trials or any(refusal.picture for refusal in refusals)):
        write_overview(out / OVERVIEW, render_overview(trials, refusals))
    return batch


def _picture_of(failure: Failure) -> str | None:
    is_there = failure.is_refusal and failure.folder and refusal_path(failure.folder).is_file()
    return refusal_path(failure.folder).name if failure.folder and is_there else None
