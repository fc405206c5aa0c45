"""The one way in which every front end runs a command."""

import logging
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, cast

from threadpoolctl import threadpool_limits

from arenatrack.commands.catalogue import COMMANDS, Command
from arenatrack.commands.joining import join_files
from arenatrack.commands.options import Option, options_of
from arenatrack.commands.sharing import share_platform, with_settled_platform
from arenatrack.commands.tool import Outcome, Tool
from arenatrack.model.errors import UsageError
from arenatrack.model.front_end import current_words
from arenatrack.model.result import Finding, Result
from arenatrack.pipeline.assay import Assay
from arenatrack.pipeline.outline_text import is_outline_text
from arenatrack.pipeline.setting_types import is_times_text
from arenatrack.pipeline.validation import tidy_keys, unknown_name, validate
from arenatrack.recordings.joined import JoinedRecording
from arenatrack.recordings.opening import find_recordings, open_recording
from arenatrack.storage.overall import write_overall_summary
from arenatrack.storage.run_record import RUN, read_record
from arenatrack.storage.settings_file import read_toml
from arenatrack.studies.attempts import is_divided
from arenatrack.studies.batch import finish_batch, process_many, process_one
from arenatrack.studies.outcomes import Batch, Outcomes
from arenatrack.studies.project import setup_of_experiment
from arenatrack.studies.replacing import remove_results_of_files, warn_of_days_counted_twice

log = logging.getLogger("arenatrack")
# For what the outcome holds too, which a front end may show in its own way.
outcome_log = log.getChild("outcome")


def run_command(command: Command, given: Mapping[str, Any]) -> Outcome:
    """One recording gives its own result, or raises. A folder of them, or several, gives a Batch."""
    target = command.load()
    values = resolve_values(command, given)
    outcome: Outcome
    with threadpool_limits(1, "blas"):  # in a user's own Python it is too late for `use_one_blas_thread`
        if isinstance(target, Tool):
            outcome = target.run(validate(target.settings, values))
        else:
            outcome = _run_on_recordings(target, values)
    words = current_words()
    if isinstance(outcome, Batch):
        for done in outcome.done:
            for warning in done.warnings:
                outcome_log.warning("%s: %s", done.name, words(warning))
        for failure in outcome.failures:
            outcome_log.error("%s: %s", failure.name, failure.message)
    else:
        for warning in outcome.warnings:
            outcome_log.warning("%s", words(warning))
    return outcome


def resolve_values(command: Command, given: Mapping[str, Any], folder: Path | None = None) -> dict[str, Any]:
    """The options that were given, laid over those of the settings file. Their paths count from `folder`."""
    options = {option.name: option for option in options_of(command)}
    values = {
        name: value
        for name, value in given.items()
        if value is not None and not (name == "input" and isinstance(value, tuple) and not value)
    }
    values = _with_paths_from(folder, values, options) if folder else values
    if file := values.pop("settings", None):
        values = _with_paths_from(Path(file).parent, tidy_keys(read_toml(Path(file))), options) | values
    for name, value in values.items():
        if name not in options:
            raise unknown_name(name, options)
        if options[name].kind == "file" and isinstance(value, str | Path) and not is_times_text(str(value)):
            values[name] = Path(value).expanduser().absolute()  # it may be stored, and used again from elsewhere
        if options[name].choices and isinstance(value, str):
            values[name] = next((c for c in options[name].choices if c.lower() == value.strip().lower()), value)
    return values


def _with_paths_from(folder: Path, values: dict[str, Any], options: dict[str, Option]) -> dict[str, Any]:
    for name, value in values.items():
        if name in options and options[name].is_path and isinstance(value, str) and not _is_written_out(value):
            values[name] = folder / Path(value.replace("\\", os.sep)).expanduser()
    return values


def _is_written_out(value: str) -> bool:
    return is_outline_text(value) or is_times_text(value)


def _run_on_recordings(job: Any, values: dict[str, Any]) -> Outcome:
    given = values.pop("input", [])
    out = values.pop("out", None)
    jobs = values.pop("jobs", None)
    scheduler = values.pop("scheduler", None)
    redo = str(values.pop("redo", False)).lower() in ("true", "1", "yes")
    inputs = list(given) if isinstance(given, list | tuple) else [given]
    out = None if out is None else Path(out).expanduser()
    may_use_setup = isinstance(job, Assay) and not values.get("setup") and values.get("method") != "published"
    if out and may_use_setup and (setup := setup_of_experiment(out, job.name)):
        log.info("%s holds an experiment, so its set-up is used.", out)
        values["setup"] = setup
    settings = validate(job.settings, values)
    if is_divided(settings):
        settings.check_dividing()
    if not inputs:
        raise UsageError("No input was given. Name a video, a TIFF stack or a folder.")
    if jobs is not None and not (str(jobs).isdecimal() and int(jobs) > 0):
        raise UsageError(f"jobs cannot be {jobs!r}: it should be a whole number from 1.")
    if not all(isinstance(input, str | os.PathLike) for input in inputs):
        if len(inputs) > 1:
            raise UsageError("A batch takes files and folders. Give arrays and open images one at a time.")
        return _finished(process_one(job, inputs[0], settings, out, redo=redo), settings, out)
    named = [Path(input).expanduser() for input in inputs]
    if isinstance(job, Assay) and all((path / RUN).is_file() and "command" in read_record(path) for path in named):
        measure = COMMANDS["measure"].load()  # stored tracks, such as those of tags for encounters
        return cast(
            Outcome, measure.run(validate(measure.settings, values | {"input": named, "out": out, "assay": job.name}))
        )
    files = list({path.resolve(): path for name in named for path in find_recordings(name)}.values())
    _check_names_of_times(files, settings)
    if (paths := join_files(files, settings, are_named=set(files) <= set(named))) is None:
        with JoinedRecording([open_recording(path, settings.frame_interval_s) for path in files]) as joined:
            outcome = process_one(job, joined, settings, out, redo=redo)
        if out and not settings.joins_days:
            remove_results_of_files(out, files)
        return _finished(outcome, settings, out)
    is_lone = paths == named and not isinstance(given, list)
    if len(paths) == 1 and (is_lone or len(files) > 1) and not scheduler:
        return _finished(process_one(job, paths[0], settings, out, redo=redo), settings, out)
    if len(paths) > 1 and getattr(settings, "animal_at", None):
        raise UsageError(
            "--animal-at points into one recording. Give it to the setup command with that one first, and then give "
            "the batch --setup. Or analyse that one alone, and give its teaching.json with --teaching."
        )
    return _finished(process_many(job, paths, settings, out, jobs and int(jobs), scheduler, redo), settings, out)


def _finished(outcomes: Result | Finding | Outcomes, settings: Any, out: Path | None) -> Outcome:
    """Several are a batch, whether they are of several recordings or of the parts of one."""
    is_shared = getattr(settings, "platform", None) == "shared"
    if out and getattr(settings, "joins_days", False):
        warn_of_days_counted_twice(out)
    if not isinstance(outcomes, list):
        return with_settled_platform(outcomes) if is_shared and isinstance(outcomes, Result) else outcomes
    if is_shared:
        if out is None:
            raise UsageError("--platform shared works on stored results. Give --out.")
        outcomes = share_platform(outcomes)
    if out:
        write_overall_summary(out)
    return finish_batch(outcomes, out)


def _check_names_of_times(files: list[Path], settings: Any) -> None:
    named = {time.recording: time for time in getattr(settings, "trial_times", ()) if time.recording}
    files = [file.parent.resolve() / file.name for file in files]
    meant = {name: [file for file in files if time.is_of(file)] for name, time in named.items()}
    for name, own in meant.items():
        if len(own) > 1:
            advice = "To tell them apart, add their folders, as in day1/rat1."
            log.warning("In --trial-times, %s fits %d recordings, which all get its times. %s", name, len(own), advice)
    if unused := sorted(name for name, own in meant.items() if not own):
        log.warning("--trial-times names recordings that are not among the inputs: %s.", ", ".join(unused))
