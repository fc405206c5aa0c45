"""What changed options do to tracks that exist already. `changes` has the options that the user gives anew."""

from dataclasses import replace
from typing import Any

import numpy as np

from arenatrack.model.errors import UsageError
from arenatrack.model.result import Observation
from arenatrack.pipeline.arena import given_arena
from arenatrack.pipeline.imported import look_of_import, with_room_for
from arenatrack.pipeline.imported_regions import place_regions
from arenatrack.pipeline.settings import SCALE_OPTIONS


def with_regions_placed(
    observation: Observation, changes: dict[str, Any], *, is_stored: bool
) -> tuple[Observation, dict[str, Any]]:
    changes = dict(changes)
    zones_in = changes.pop("zones_in", "auto")
    for name in ("arena", "zones"):
        if changes.get(name):
            observation, changes[name] = place_regions(
                observation, changes[name], zones_in, changes.get("calibration"), is_stored=is_stored
            )
            if observation.details.imported:
                observation = with_room_for(observation, changes[name])
    return observation, changes


def with_arena(observation: Observation, changes: dict[str, Any]) -> Observation:
    if not (arena := given_arena(changes.get("arena", ()))):
        return observation
    if len(observation.arenas) > 1:
        raise UsageError("Other compartments need the recording. Run compartments again with --arena.")
    return replace(observation, arenas=[arena], arena_is_guess=False)


def outranked_by(observation: Observation, changes: dict[str, Any]) -> set[str]:
    """The stored settings that give way to a new set-up or a new scale."""
    names = set(changes)
    if setup := changes.get("setup"):
        earlier = observation.details.placement
        names |= {"arena", *setup.options, *(earlier.moved if earlier else ())}
    return names | (SCALE_OPTIONS if names & SCALE_OPTIONS else set())


def with_changes(observation: Observation, changes: dict[str, Any]) -> Observation:
    if placement := observation.details.placement:  # what is given directly lies where it is given
        moved = [name for name in placement.moved if name not in changes]
        has_its_floor = placement.has_its_floor and "arena" not in changes
        given = sorted({*placement.given, *changes})
        placement = replace(placement, moved=moved, has_its_floor=has_its_floor, given=given)
        observation = replace(observation, details=replace(observation.details, placement=placement))
    observation = with_arena(observation, changes)
    if "frame_interval_s" in changes:
        steps_s = np.diff(observation.tracks[0].time_s)
        if observation.details.missing_rows or (len(steps_s) and steps_s.max() > 1.5 * np.median(steps_s)):
            raise UsageError(
                "This recording has dropped frames or pauses, which one interval would erase. "
                "Analyse the recording again with --frame-interval-s."
            )
        first = np.rint(observation.tracks[0].time_s[0] / np.median(steps_s)) if len(steps_s) else 0
        time_s = (first + np.arange(len(steps_s) + 1)) * changes["frame_interval_s"]
        tracks = [replace(track, time_s=time_s) for track in observation.tracks]
        observation = replace(observation, tracks=tracks)
    if "body_length_px" in changes:
        length_px = changes["body_length_px"] * abs((observation.details.file_to_px or [[1]])[0][0])
        of_import = look_of_import(length_px) if observation.details.imported else None
        looks = [
            replace(t.appearance, body_length_px=length_px) if t.appearance else of_import for t in observation.tracks
        ]
        observation = replace(
            observation, tracks=[replace(t, appearance=look) for t, look in zip(observation.tracks, looks, strict=True)]
        )
    return observation
