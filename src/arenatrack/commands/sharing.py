"""Trials from one rig share the platform that the successful ones reveal."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from arenatrack.commands.stored import StoredResult
from arenatrack.model.arrays import Points
from arenatrack.model.calibration import Matrix
from arenatrack.model.errors import NothingFoundError
from arenatrack.model.progress import report_progress
from arenatrack.model.regions import Region
from arenatrack.model.result import Observation, Result
from arenatrack.model.source import arena_of
from arenatrack.pipeline.arena import as_pool
from arenatrack.pipeline.pool_places import from_pool, to_pool
from arenatrack.storage.observation_file import read_observation
from arenatrack.storage.result_folder import find_result_folders
from arenatrack.storage.run_record import read_record, read_record_if_any
from arenatrack.studies.outcomes import Done, Failure, done_with

# Trials agree on a platform if this share of them have their own within so many of its radii.
_AGREEING_SHARE = 0.7
_SAME_PLACE_RADII = 1.5
_DISAGREE = "The trials do not agree on one platform, so each keeps its own. Analyse each platform's trials apart."
_NONE_FOUND = "No trial shows the platform, so there is none to share. Give --platform X,Y."


def share_platform(outcomes: list[Done | Failure]) -> list[Done | Failure]:
    """For each pool of each set-up. Trials that have a shared platform keep it, and later ones take theirs."""
    by_rig: dict[tuple[str | None, str], dict[int, Done]] = {}
    for number, done in enumerate(outcomes):
        if isinstance(done, Done) and done.folder:
            by_rig.setdefault(_pool_of(read_record(done.folder)), {})[number] = done
    shared = list(outcomes)
    for trials in by_rig.values():
        for number, done in zip(trials, _share_in_rig(list(trials.values())), strict=True):
            shared[number] = done
    return shared


def with_settled_platform(result: Result) -> Result:
    """A trial that is added by itself takes the one that the results beside it share."""
    if not result.folder or _settled_place(result.folder) is None:
        return result
    (done,) = _share_in_rig([done_with(result.folder.name, result)])
    return replace(StoredResult(result.folder).measure(), warnings=list(done.warnings), notes=list(done.notes))


def _pool_of(record: Mapping[str, Any]) -> tuple[str | None, str]:
    """By its set-up, and by its name if there are several under the camera."""
    setup = record.get("setup")
    return setup and setup["name"], arena_of(record["input"].get("part", ""))


def _settled_place(folder: Path) -> Points | None:
    """The one that the results of this pool share already, in this run or an earlier one."""
    pool = _pool_of(read_record(folder))
    for other in find_result_folders(folder.parent) if pool[0] else ():
        record = read_record_if_any(other)
        if record and record["settings"].get("platform") == "shared" and _pool_of(record) == pool:
            observation = read_observation(other)
            if xy_px := observation.details.shared_platform:
                return _in_pool(observation, xy_px)
    return None


def platform_of_rig(results: Sequence[Result], pool: Region) -> Points:
    """Its centre in the pixels of the set-up that these trials were analysed with, whose pool this is."""
    return from_pool(_agreed_place(results, None), pool, None)


def _share_in_rig(trials: list[Done]) -> list[Done]:
    stored = [StoredResult(done.folder) for done in trials if done.folder]
    settled = [_in_pool(one.observation, xy) for one in stored if (xy := one.observation.details.shared_platform)]
    new = [one for one in stored if not one.observation.details.shared_platform]
    try:
        place = _agreed_place(
            [one.measure() for one in new], settled[0] if settled else _settled_place(stored[0].folder)
        )
    except NothingFoundError as error:
        return [
            replace(done, warnings=[*done.warnings, str(error)], notes=[*done.notes, str(error)])
            if one in new
            else done
            for done, one in zip(trials, stored, strict=True)
        ]
    shared = []
    for count, (done, trial) in enumerate(zip(trials, stored, strict=True)):
        report_progress("Sharing the platform", count / len(trials))
        if trial in new:
            observation = trial.observation
            place_px = from_pool(place, observation.arenas[0], _matrix_of(observation)).round(2).tolist()
            trial.observation = replace(observation, details=replace(observation.details, shared_platform=place_px))
            done = replace(
                done_with(done.name, trial.save(with_overall_summary=False)),
                was_skipped=done.was_skipped,
                part=done.part,
            )
        shared.append(done)
    return shared


def _agreed_place(results: Sequence[Result], settled: Points | None) -> Points:
    """In radii of the pool, as the set-up lies. Raises NothingFoundError if there is none."""
    found = [(result, as_pool(zone)) for result in results for zone in result.zones if zone.name == "platform"]
    if not found:
        if settled is None:
            raise NothingFoundError(_NONE_FOUND)
        return settled
    places = np.array([_in_pool(result.observation, platform.centre) for result, platform in found])
    radius = np.median([platform.radius_px / as_pool(result.arenas[0]).radius_px for result, platform in found])
    place = np.median(places, axis=0) if settled is None else settled
    if np.mean(np.hypot(*(places - place).T) <= _SAME_PLACE_RADII * radius) < _AGREEING_SHARE:
        raise NothingFoundError(_DISAGREE)
    return np.asarray(place)


def _in_pool(observation: Observation, xy_px: Sequence[float]) -> Points:
    return to_pool(xy_px, observation.arenas[0], _matrix_of(observation))


def _matrix_of(observation: Observation) -> Matrix | None:
    placement = observation.details.placement
    return placement.matrix if placement else None
