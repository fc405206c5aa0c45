"""Many recordings through one command. What is done already is skipped, and a bad file does not stop the rest."""

import logging
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from arenatrack.model.errors import ArenaTrackError, StorageError
from arenatrack.model.result import Finding, Result
from arenatrack.model.source import Source
from arenatrack.pipeline.assay import Assay
from arenatrack.pipeline.placing import OtherRigError, fingerprint_of
from arenatrack.pipeline.refusal import refusal_path
from arenatrack.recordings.base import Recording
from arenatrack.recordings.opening import Input, open_recording
from arenatrack.report.overview import RefusalCard, TrialCard, render_overview
from arenatrack.report.page import CLOSE_UPS
from arenatrack.report.wording import listed
from arenatrack.storage.claims import Claims, claiming
from arenatrack.storage.kept import Kept
from arenatrack.storage.locks import locking_result
from arenatrack.storage.naming import name_without_extension, propose_names
from arenatrack.storage.overall import write_overall_summary, write_overview
from arenatrack.storage.result_folder import read_summary
from arenatrack.storage.run_record import read_record
from arenatrack.storage.safe_writing import discard_draft
from arenatrack.studies.attempts import Job, Pending, attempt, is_divided, process, process_on_rig
from arenatrack.studies.chapters import copy_into_take, hand_back_to_files
from arenatrack.studies.earlier import changed_settings, has_new_corrections, measure_again
from arenatrack.studies.outcomes import Batch, Done, Failure, Outcomes, described, explained, outcomes_of
from arenatrack.studies.own_options import with_own_options
from arenatrack.studies.project import PROJECT_FILE
from arenatrack.studies.replacing import remove_replaced
from arenatrack.studies.rigs import Rigs
from arenatrack.studies.workers import Workers

log = logging.getLogger("arenatrack")
OVERVIEW = "index.html"
_ALONE = "It was analysed without a set-up, so its arena and scale are its own. --redo gives it those of its rig."


def process_one(
    job: Job, input: Input, settings: Any, out: Path | None, *, redo: bool = False
) -> Result | Finding | Outcomes:
    with ExitStack() as stack:
        recording = open_recording(input, settings.frame_interval_s)
        if recording is not input:
            stack.callback(recording.close)
        if not out:
            return process(job, recording, settings, None)
        source = recording.source()
        name = propose_names([recording.path])[0] if recording.path else name_without_extension(recording.name)
        claims = stack.enter_context(claiming(out))
        folder = claims.claim(name, source)
        stack.callback(write_overall_summary, out)
        if redo:
            Kept.undivided(out, source).discard()
        if isinstance(job, Assay) and not is_divided(settings):
            copy_into_take(claims, source, folder)
        outcome = _process_beside_others(job, recording, settings, folder)
        if isinstance(job, Assay):
            remove_replaced(
                claims, source, name, [one.folder for one in outcome] if isinstance(outcome, list) else [folder]
            )
        return outcome


def _process_beside_others(job: Job, recording: Recording, settings: Any, folder: Path) -> Result | Finding | Outcomes:
    """A trial that joins a batch's results gets the arena and scale of its rig, if it is of one."""
    if isinstance(job, Assay) and _uses_rigs(settings):
        setups = Rigs(job, settings, folder.parent).setups_for(recording.image(0).shape)
        with suppress(OtherRigError):
            return process_on_rig(job, recording, settings, folder, setups)
    return process(job, recording, settings, folder)


def _uses_rigs(settings: Any) -> bool:
    """A paper's own procedure learns nothing from other trials."""
    return not settings.setup and settings.method != "published"


def process_many(
    job: Job,
    paths: Sequence[Path],
    settings: Any,
    out: Path | None,
    jobs: int | None,
    scheduler: str | None,
    redo: bool,
) -> Outcomes:
    outcomes: dict[Path, Outcomes] = {}
    sources: dict[Path, Source] = {}
    with ExitStack() as stack:
        claims = stack.enter_context(claiming(out.resolve())) if out else None
        if out and claims:
            stack.callback(_tidy_up, out, claims.folders)
        trials = []
        names = dict(zip((path.resolve() for path in paths), propose_names(paths), strict=True))
        if claims:
            claims.inputs = names.keys()
        for path, name in names.items():
            try:
                with open_recording(path) as recording:
                    sources[path] = recording.source()
                    folder = claims.claim(name, sources[path]) if claims else None
                    own = settings
                    if claims and not redo and isinstance(job, Assay) and _is_of_experiment(settings, claims.out):
                        own = with_own_options(settings, job.name, sources[path], name, claims)
                    trials.append(Pending(path, sources[path], recording.image(0).shape, folder, own))
                if out and redo:
                    Kept.undivided(out, sources[path]).discard()
            except ArenaTrackError as error:
                outcomes[path] = [Failure(str(path), str(error))]
        workers = stack.enter_context(closing(Workers(jobs, scheduler, len(trials))))
        if not isinstance(job, Assay):
            outcomes |= _run_each(attempt, job, trials, workers)
        else:
            if claims and not is_divided(settings):
                _carry_corrections(claims, trials)
            outcomes |= _analyse(job, trials, settings, out, workers, redo=redo)
            for path, parts in outcomes.items():
                if claims and any(isinstance(one, Done) and not one.was_skipped for one in parts):
                    remove_replaced(claims, sources[path], names[path], [one.folder for one in parts])
    return [one if one.part else replace(one, name=str(path)) for path in paths for one in outcomes[path.resolve()]]


def _is_of_experiment(settings: Any, out: Path) -> bool:
    return bool(settings.setup) and (out / PROJECT_FILE).is_file()


def _carry_corrections(claims: Claims, trials: list[Pending]) -> None:
    """A folder that cannot be read is left to its own trial, which then says so."""
    folders = {trial.path: trial.folder for trial in trials if trial.folder}
    for trial in trials:
        with suppress(ArenaTrackError):
            copy_into_take(claims, trial.source, folders[trial.path])
            hand_back_to_files(folders[trial.path], folders)


def _analyse(
    assay: Assay[Any], trials: list[Pending], settings: Any, out: Path | None, workers: Workers, *, redo: bool
) -> dict[Path, Outcomes]:
    rigs = Rigs(assay, settings, out) if _uses_rigs(settings) else None
    if rigs and trials:
        rigs.take_on_options()
        rigs.begin_with(trials[0])
    own_setups = [fingerprint_of(setup) for setup in rigs.setups] if rigs else []
    outcomes: dict[Path, Outcomes] = {}
    tracked: list[Pending] = []
    pending: list[Pending] = []
    replaced: set[str] = set()
    for trial in trials:
        changed = None
        if trial.folder and not redo and not is_divided(trial.settings):
            with suppress(StorageError), locking_result(trial.folder):
                changed = changed_settings(trial.folder, trial.source, assay.name, trial.settings, own_setups)
                if changed == set() and not has_new_corrections(trial.folder):
                    outcomes[trial.path] = [_skipped(trial.folder, has_rigs=bool(rigs))]
        if trial.path not in outcomes:
            (pending if changed is None else tracked).append(trial)
            replaced |= changed or set()
    if replaced:
        log.warning("Earlier results differ in %s. They are measured again with this run's.", listed(sorted(replaced)))
    if len(pending) > 1:
        workers.start(assay)  # while the set-up is learnt
    outcomes |= _run_each(partial(_attempt_measuring, first_rig=rigs.first if rigs else None), assay, tracked, workers)
    return outcomes | (rigs.analyse(pending, workers) if rigs else _run_each(attempt, assay, pending, workers))


def _skipped(folder: Path, *, has_rigs: bool) -> Done:
    record = read_record(folder)
    done = replace(described(folder.name, read_summary(folder), record, folder), was_skipped=True)
    if record["setup"] or not has_rigs:
        return done
    return replace(done, warnings=[*done.warnings, _ALONE], notes=[*done.notes, _ALONE])


def _attempt_measuring(assay: Assay[Any], trial: Pending, first_rig: str | None) -> Outcomes:
    assert trial.folder
    return outcomes_of(str(trial.path), partial(measure_again, assay, trial.settings, trial.folder, first_rig))


def _run_each(work: Callable[..., Outcomes], job: Job, trials: list[Pending], workers: Workers) -> dict[Path, Outcomes]:
    ended = workers.run(work, [(job, trial) for trial in trials], [str(trial.path) for trial in trials])
    return {trial.path: explained(str(trial.path), outcome) for trial, outcome in zip(trials, ended, strict=True)}


def _tidy_up(out: Path, folders: Sequence[Path]) -> None:
    """Also after a stop, which may have killed a worker as it wrote."""
    for folder in folders:
        with locking_result(folder):
            discard_draft(folder)
    write_overall_summary(out)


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
