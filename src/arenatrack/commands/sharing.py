"""Trials from one rig share the platform that the successful ones reveal."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from arenatrack.commands.stored import StoredResult
from arenatrack.model.arrays import Points
from arenatrack.model.errors import NothingFoundError
from arenatrack.model.progress import report_progress
from arenatrack.model.regions import Region
from arenatrack.model.result import Observation, Result
from arenatrack.model.source import arena_of
from arenatrack.pipeline.arena import as_pool
from arenatrack.storage.run_record import read_record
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
            record = read_record(done.folder)
            setup = record.get("setup")
            arena = arena_of(record["input"].get("part", ""))
            by_rig.setdefault((setup and setup["name"], arena), {})[number] = done
    shared = list(outcomes)
    for trials in by_rig.values():
        for number, done in zip(trials, _share_in_rig(list(trials.values())), strict=True):
            shared[number] = done
    return shared


def platform_of_rig(results: Sequence[Result], pool: Region) -> Points:
    """Its centre in the pixels of the set-up that these trials were analysed with, whose pool this is."""
    place = _agreed_place(results, None)
    return np.asarray(place @ as_pool(pool).stretch + pool.centre)


def _share_in_rig(trials: list[Done]) -> list[Done]:
    stored = [StoredResult(done.folder) for done in trials if done.folder]
    settled = [_in_pool(one.observation, xy) for one in stored if (xy := one.observation.details.shared_platform)]
    new = [one for one in stored if not one.observation.details.shared_platform]
    try:
        place = _agreed_place([one.measure() for one in new], settled[0] if settled else None)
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
            pool = as_pool(observation.arenas[0])
            place_px = np.round(place @ _turn_of(observation).T @ pool.stretch + pool.centre, 2).tolist()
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
    return np.asarray(as_pool(observation.arenas[0]).to_unit_circle(np.array([xy_px]))[0] @ _turn_of(observation))


def _turn_of(observation: Observation) -> Points:
    """The 2x2 map by which the trial is turned from its set-up."""
    placement = observation.details.placement
    if not (placement and placement.matrix):
        return np.eye(2)
    matrix = np.array(placement.matrix)[:, :2]
    return np.asarray(matrix / np.hypot(*matrix[:, 0]))
