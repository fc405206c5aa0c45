"""Laying a set-up on tracks that exist already, with no decoding."""

from dataclasses import replace

import cv2
import numpy as np

from arenatrack.model.arrays import Image, Points
from arenatrack.model.errors import UsageError
from arenatrack.model.result import Observation
from arenatrack.model.setup import Floor, Setup
from arenatrack.pipeline.arena import given_arena
from arenatrack.pipeline.imported_regions import is_rescaled
from arenatrack.pipeline.observing import BACKGROUND, with_reference
from arenatrack.pipeline.placing import UNMOVED, fingerprint_of, known_from, locate, placed_settings, placement_at
from arenatrack.pipeline.settings import AssaySettings


def adopt_setup(observation: Observation, settings: AssaySettings) -> Observation:
    """With the floor of the settings' set-up, and with where that lies. Without a set-up it is unchanged."""
    if not settings.setup:
        return observation
    placement = placement_at(settings, _locate_in(observation, settings.setup))
    if earlier := observation.details.placement:
        placement = replace(placement, is_unseen=earlier.is_unseen)
    floor = known_from(settings, placement).floor
    if "arena" in placement.moved and len(observation.arenas) == len(settings.setup.floor.arenas) == 1:
        floor = Floor(tuple(filter(None, [given_arena(placed_settings(settings, placement).arena)])))
    observation = with_reference(observation, settings.setup, placement)
    if not floor:
        return observation
    if len(floor.arenas) + len(observation.arenas) > 2 and _names(floor) != [one.name for one in observation.arenas]:
        raise UsageError(
            "The set-up has other compartments or arenas, which needs the recording. Analyse it with --setup."
        )
    return replace(observation, arenas=list(floor.arenas), arena_is_guess=floor.is_guess)


def beside_first_rig(observation: Observation, first_rig: str | None) -> Observation:
    """`first_rig` is the name of the set-up to which all that this run gives in pixels belongs."""
    if not (first_rig and (placement := observation.details.placement)):
        return observation
    placement = replace(placement, is_of_further_rig=placement.name != first_rig)
    return replace(observation, details=replace(observation.details, placement=placement))


def _names(floor: Floor) -> list[str]:
    return [arena.name for arena in floor.arenas]


def _locate_in(observation: Observation, setup: Setup) -> Points | None:
    details = observation.details
    if details.imported:
        if is_rescaled(observation):
            raise UsageError(
                f"{observation.source.name} is not in the pixels of a picture, so a set-up cannot be laid on it. "
                "Leave out --setup."
            )
        return UNMOVED
    if details.placement and details.placement.fingerprint == fingerprint_of(setup):
        return None if details.placement.matrix is None else np.array(details.placement.matrix)
    return locate(setup.picture, setup.floor.arenas, _without_trail(observation))


def _without_trail(observation: Observation) -> Image:
    """The plainest picture of the apparatus that the result has kept."""
    trail = observation.pictures["trail"]
    if BACKGROUND in observation.pictures:
        return observation.pictures[BACKGROUND]
    if not (evidence := observation.evidence):
        return trail if trail.ndim == 2 else trail.max(axis=2)
    median = cv2.resize(evidence.median, None, fx=evidence.step, fy=evidence.step, interpolation=cv2.INTER_CUBIC)
    return np.pad(median, [(0, full - part) for full, part in zip(trail.shape, median.shape, strict=False)], "edge")
