"""Zones and landmarks that were set in one apparatus, copied to those that have none."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Generic, TypeVar

import cv2
import numpy as np

from arenatrack.model.arrays import Image, Points
from arenatrack.model.doubt import Doubt
from arenatrack.model.parts import Box
from arenatrack.model.regions import Region, zoom_of
from arenatrack.model.setup import Floor
from arenatrack.pipeline.arenas import Apparatus
from arenatrack.pipeline.moving import moved_settings, options_with_places
from arenatrack.pipeline.placing import chained, locate_in_box, warped
from arenatrack.pipeline.settings import TrialSettings
from arenatrack.vision.registration import MOST_ZOOM

S = TypeVar("S", bound=TrialSettings)
# Turns are clockwise, as the picture shows them.
ORIENTATIONS = {
    "same": ((1, 0), (0, 1)),
    "mirrored": ((-1, 0), (0, 1)),
    "flipped": ((1, 0), (0, -1)),
    "turned-90": ((0, -1), (1, 0)),
    "turned-180": ((-1, 0), (0, -1)),
    "turned-270": ((0, 1), (-1, 0)),
}
# Two floors are of one shape if this share of the one is covered by the other.
_SAME_SHAPE = 0.9


@dataclass
class Copied(Generic[S]):
    """An apparatus's settings with the places that it lacked, their options' `names`, and what is to be said of it."""

    settings: S
    names: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)


def copy_places(each: Sequence[Apparatus[S]], floors: Sequence[Floor], picture: Image) -> list[Copied[S]]:
    """Each option is copied from the first apparatus that has it. All is in the pixels of `picture`."""
    orientations = each[0].settings.orientations or ["same"] * len(each)
    copies = [Copied(apparatus.settings) for apparatus in each]
    for target, copy in enumerate(copies):
        for source, origin in enumerate(each):
            has = options_with_places(copy.settings)
            if not (names := [name for name in options_with_places(origin.settings) if name not in has]):
                continue
            turn = np.array(ORIENTATIONS[orientations[target]]) @ np.transpose(ORIENTATIONS[orientations[source]])
            rough = _about(turn, origin.box.as_arena().centre, each[target].box.as_arena().centre)
            matrix = _by_floors(floors[source], floors[target], turn, picture.shape)
            matrix = _by_picture(picture, rough, each[target].box) if matrix is None else matrix
            moved = moved_settings(origin.settings, names, rough if matrix is None else matrix)
            copy.settings = copy.settings.model_copy(update={name: getattr(moved, name) for name in names})
            copy.names += names
            flags = " and ".join("--" + name.replace("_", "-") for name in names)
            copy.notes.append(f"Copied from arena {origin.name}: {flags}.")
            if matrix is None:
                cause = (
                    f"The apparatus does not look like that of arena {origin.name}, so the copied places may be off."
                )
                copy.doubts.append(Doubt("zones", cause, "Check --orientations, or set them in this arena too."))
    return copies


def doubts_about_sizes(floors: Sequence[Floor], settings: TrialSettings) -> list[Doubt]:
    """One size in cm is taken for them all."""
    sizes_px = [np.sqrt(floor.arena.area_px2) for floor in floors if not floor.is_guess]
    if not (settings.floor_size_cm and sizes_px) or max(sizes_px) < MOST_ZOOM * min(sizes_px):
        return []
    cause = "The floors of the arenas differ in size in the picture, but all are given the same size in cm."
    return [Doubt("scale", cause, "Check the outlines in arena.png. Mend them with --arena, or give --px-per-cm.")]


def _about(linear: Points, source_px: Sequence[float] | Points, target_px: Sequence[float] | Points) -> Points:
    """The 2x3 map with this linear part that takes the one point to the other."""
    return np.column_stack([linear, np.subtract(target_px, linear @ source_px)])


def _by_floors(source: Floor, target: Floor, turn: Points, shape: tuple[int, ...]) -> Points | None:
    """Floors lie in one plane. The tops of the walls do not, and each box shows them from another side."""
    if source.is_guess or target.is_guess:
        return None
    zoom = np.sqrt(target.arena.area_px2 / source.arena.area_px2)
    matrix = _about(zoom * turn, _centroid(source.arena), _centroid(target.arena))
    corners = source.arena.transformed(matrix).outlines()[0]
    wanted = target.arena.outlines()[0]
    if len(corners) == len(wanted):  # it may stand a little askew
        nearest = wanted[np.linalg.norm(corners[:, None] - wanted, axis=2).argmin(axis=1)]
        matrix = chained(matrix, _best_similarity(corners, nearest))
    moved, own = source.arena.transformed(matrix).mask(shape), target.arena.mask(shape)
    is_same = np.count_nonzero(moved & own) > _SAME_SHAPE * np.count_nonzero(own)
    return matrix if is_same and 1 / MOST_ZOOM < zoom_of(matrix) < MOST_ZOOM else None


def _centroid(region: Region) -> Points:
    moments = cv2.moments(region.outlines()[0].astype(np.float32))
    return np.array([moments["m10"] / moments["m00"], moments["m01"] / moments["m00"]])


def _best_similarity(points: Points, wanted: Points) -> Points:
    """By least squares, with the points as complex numbers."""
    factor, shift = np.polyfit(points @ [1, 1j], wanted @ [1, 1j], 1)
    return np.array([(factor.real, -factor.imag, shift.real), (factor.imag, factor.real, shift.imag)])


def _by_picture(picture: Image, rough: Points, target: Box) -> Points | None:
    rest = locate_in_box(warped(picture, rough), [target.as_arena()], picture, target)
    return None if rest is None else chained(rough, rest)
