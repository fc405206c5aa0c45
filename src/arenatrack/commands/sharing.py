"""Trials from one rig share the platform that the successful ones reveal."""

from dataclasses import replace

import numpy as np

from arenatrack.commands.stored import StoredResult
from arenatrack.model.progress import report_progress
from arenatrack.model.result import Result
from arenatrack.pipeline.arena import as_pool
from arenatrack.studies.batch import Done, Failure, done_with

_DISAGREE = "The trials do not agree on one platform, so each keeps its own. Analyse each platform's trials apart."
_NONE_FOUND = "No trial shows the platform, so there is none to share. Give --platform X,Y."


def share_platform(outcomes: list[Done | Failure]) -> list[Done | Failure]:
    """Places are compared within the pool, so the camera may have moved, though not turned."""
    stored = {n: StoredResult(o.folder) for n, o in enumerate(outcomes) if isinstance(o, Done) and o.folder}
    before = {number: trial.observation.details.shared_platform for number, trial in stored.items()}
    for trial in stored.values():
        _set_shared(trial, None)
    found = np.array([place for trial in stored.values() for place in _own_platform(trial.measure())]).reshape(-1, 3)
    middle = np.median(found, axis=0) if len(found) else None
    agree = middle is not None and np.mean(np.hypot(*(found[:, :2] - middle[:2]).T) <= 1.5 * middle[2]) >= 0.7
    shared = list(outcomes)
    for count, (number, trial) in enumerate(stored.items()):
        report_progress("Sharing the platform", count / len(stored))
        pool = as_pool(trial.observation.arenas[0])
        done = outcomes[number]
        assert isinstance(done, Done)
        place = np.round(middle[:2] @ pool.stretch + pool.centre, 2).tolist() if agree and middle is not None else None
        _set_shared(trial, place)
        if place != before[number]:
            done = replace(done_with(done.name, trial.save(with_overall_summary=False)), was_skipped=done.was_skipped)
        notes = [] if agree else [_DISAGREE if len(found) else _NONE_FOUND]
        shared[number] = replace(done, warnings=done.warnings + notes, notes=done.notes + notes)
    return shared


def _set_shared(trial: StoredResult, place_px: list[float] | None) -> None:
    details = replace(trial.observation.details, shared_platform=place_px)
    trial.observation = replace(trial.observation, details=details)


def _own_platform(result: Result) -> list[tuple[float, ...]]:
    """Its place and radius, in radii of the pool."""
    pool = as_pool(result.arenas[0])
    platforms = [as_pool(zone) for zone in result.zones if zone.name == "platform"]
    return [(*pool.to_unit_circle(np.array([p.centre]))[0], p.radius_px / pool.radius_px) for p in platforms]
