"""Laying a set-up on a trial: where its apparatus lies there, and which of its parts still hold."""

import json
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import TypeVar

import cv2
import numpy as np

from arenatrack.model.arrays import Image, Points
from arenatrack.model.calibration import as_matrix
from arenatrack.model.errors import ArenaTrackError, RecordingError
from arenatrack.model.parts import Box
from arenatrack.model.regions import Polygon, Region, is_whole_frame
from arenatrack.model.result import Observation
from arenatrack.model.setup import Known, Placement, Setup
from arenatrack.pipeline.moving import SCALES, moved_settings, options_in_pixels, options_with_places
from arenatrack.pipeline.settings import AssaySettings
from arenatrack.recordings.base import fingerprint
from arenatrack.recordings.cropped import crop
from arenatrack.recordings.opening import open_recording
from arenatrack.storage.setup_file import describe_learnt
from arenatrack.tracking.sample import take_sample
from arenatrack.vision.registration import ANIMAL_DETAIL, find_bump, share_with_detail

S = TypeVar("S", bound=AssaySettings)
UNMOVED = np.eye(2, 3)
# A plain floor has detail in under this share of its picture.
_PLAIN_SHARE = 0.01
# The options that overrule what a set-up has learnt, if they are not as they were then.
_OF_FLOOR = ("grid", "arena_shape")
_OF_ANIMAL = ("polarity", "body_length_px", "level_grey", "threshold_grey", "animal_at", "teaching")


class OtherRigError(ArenaTrackError):
    """The trial does not show the apparatus of a set-up that it must fit."""


def locate(reference: Image, arenas: Sequence[Region], picture: Image) -> Points | None:
    """The 2x3 map from the reference to the picture, or None if that shows another rig."""
    if reference.shape != picture.shape:
        return None
    detail = share_with_detail(picture)
    if detail < _PLAIN_SHARE or (detail < ANIMAL_DETAIL and share_with_detail(reference) < _PLAIN_SHARE):
        return UNMOVED  # nothing says that it has moved
    return find_bump(reference, picture, arenas)


def locate_in_box(reference: Image, arenas: Sequence[Region], picture: Image, box: Box | None) -> Points | None:
    """As `locate`. The apparatus beside the box looks the same, and must not be taken for it."""
    if not box or reference.shape != picture.shape:
        return locate(reference, arenas, picture)
    own = [arena_in_box(arena, box) for arena in arenas]
    matrix = locate(crop(reference, box), own, crop(picture, box))
    if matrix is None or matrix is UNMOVED:
        return matrix
    return chained(box.from_picture, matrix, box.to_picture)


def arena_in_box(arena: Region, box: Box) -> Region:
    """In the box's own pixels. One that was not found is the whole of the box."""
    if is_whole_frame(arena):
        return Polygon.whole_frame((box.bottom - box.top, box.right - box.left))
    return arena.transformed(box.from_picture)


def chained(*matrices: Points) -> Points:
    """The 2x3 map that does these in turn."""
    total = np.eye(3)
    for matrix in matrices:
        total = np.vstack([matrix, (0, 0, 1)]) @ total
    return total[:2]


def warped(picture: Image, matrix: Points) -> Image:
    return cv2.warpAffine(picture, matrix, picture.shape[::-1], borderMode=cv2.BORDER_REPLICATE)


def fingerprint_of(setup: Setup) -> str:
    """Its options are left out, as a result stores those as its own."""
    return fingerprint([setup.picture.tobytes(), json.dumps(describe_learnt(setup)).encode()])


def place(settings: AssaySettings, picture: Image) -> Placement | None:
    """Where the set-up of these settings lies in the picture, if they have one."""
    if not (setup := settings.setup):
        return None
    matrix = locate_in_box(setup.picture, setup.floor.arenas, picture, setup.box)
    if matrix is None and setup.must_fit:
        raise OtherRigError
    is_unseen = matrix is UNMOVED and share_with_detail(setup.picture) > ANIMAL_DETAIL
    return replace(placement_at(settings, matrix), is_unseen=is_unseen)


def placement_at(settings: AssaySettings, matrix: Points | None) -> Placement:
    setup = settings.setup
    assert setup
    given = _given_beside(setup, settings)
    if matrix is None:
        return Placement(setup.name, fingerprint_of(setup), None, state=setup.state, given=given)
    moved = tuple(name for name in options_in_pixels(settings) if name in setup.applied)
    has_its_floor = not settings.arena and _are_as_learnt(settings, setup, _OF_FLOOR)
    return Placement(
        setup.name,
        fingerprint_of(setup),
        as_matrix(matrix),
        moved,
        has_its_floor,
        file_px_per_cm=setup.file_px_per_cm,
        is_of_further_rig=setup.is_further,
        state=setup.state,
        given=given,
    )


def _given_beside(setup: Setup, settings: AssaySettings) -> list[str]:
    """The options that differ from the set-up's, or from their defaults where it has none."""
    names = (settings.changed | (settings.model_fields_set & setup.options.keys())) - set(setup.applied)
    values = json.loads(json.dumps(settings.model_dump(mode="json", include=names)))
    return sorted(name for name, value in values.items() if value != setup.options.get(name))


def known_from(settings: AssaySettings, placement: Placement | None) -> Known:
    """What the tracker need not learn again."""
    setup = settings.setup
    if not (setup and placement and placement.matrix):
        return Known()
    arenas = tuple(arena.transformed(np.array(placement.matrix)) for arena in setup.floor.arenas)
    floor = replace(setup.floor, arenas=arenas) if placement.has_its_floor else None
    return Known(floor, setup.animal if _are_as_learnt(settings, setup, _OF_ANIMAL) else None)


def _are_as_learnt(settings: AssaySettings, setup: Setup, names: Sequence[str]) -> bool:
    given = settings.model_dump(mode="json", include=settings.changed & set(names))
    return all(json.loads(json.dumps(value)) == setup.options.get(name) for name, value in given.items())


def placed_settings(settings: S, placement: Placement | None) -> S:
    """With the set-up's options in the trial's own pixels, so that they stand without it."""
    setup = settings.setup
    if not (setup and placement):
        return settings
    if placement.matrix is None:  # places and pixels mean nothing on another rig
        of_rig = [*options_with_places(settings), *SCALES, "ignore", "zone_groups", "body_length_px"]
        defaults = {name: type(settings).model_fields[name].default for name in of_rig if name in setup.applied}
        return settings.model_copy(update=defaults | {"setup": None})
    matrix = np.array(placement.matrix)
    changes: dict[str, object] = {"setup": None}
    if "ignore" in setup.applied and not setup.floor.is_guess:
        changes["ignore"] = tuple(
            area.transformed(matrix) if _lies_on(area, setup.floor.arenas) else area for area in settings.ignore
        )
    return moved_settings(settings, placement.moved, matrix).model_copy(update=changes)


def _lies_on(area: Region, arenas: Sequence[Region]) -> bool:
    return any(arena.contains(np.array([area.centre]))[0] for arena in arenas)


def locate_drawing(drawn_on: Path, arenas: Sequence[Region], picture: Image) -> Points | None:
    """As `locate`, with the recording on which the user has drawn as the reference."""
    reference = _picture_of(drawn_on, drawn_on.stat().st_mtime_ns if drawn_on.exists() else 0)
    if reference.shape != picture.shape:
        raise RecordingError(f"The pictures of {drawn_on.name} have another size. Draw the zones on this one.")
    return locate(reference, arenas, picture)


@lru_cache(maxsize=1)
def _picture_of(path: Path, changed_ns: int) -> Image:
    """All trials of a batch ask for the same."""
    with open_recording(path) as recording:
        return take_sample(recording).median


def with_drawing_moved(settings: S, matrix: Points | None, placement: Placement | None) -> S:
    """With the places that were drawn on `drawn_on` in the trial's own pixels. Those of a set-up are there already."""
    if matrix is None or not settings.drawn_on:
        return settings
    names = [name for name in options_with_places(settings) if not (placement and name in placement.moved)]
    return moved_settings(settings, names, matrix)


def own_settings(observation: Observation, settings: S) -> S:
    """With all that came from a set-up or from `drawn_on` in the observation's pixels."""
    details = observation.details
    shift = None if details.apparatus_shift is None else np.array(details.apparatus_shift)
    return with_drawing_moved(placed_settings(settings, details.placement), shift, details.placement)
