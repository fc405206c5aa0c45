"""Several apparatus under one camera: where each lies, and which of the user's options are its own."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

from arenatrack.model.errors import UsageError
from arenatrack.model.parts import Box
from arenatrack.model.regions import Place, is_whole_frame
from arenatrack.model.result import Observation
from arenatrack.model.setup import Floor, Known
from arenatrack.model.teaching import Pointer
from arenatrack.pipeline.moving import centre_of, moved_settings, options_with_places
from arenatrack.pipeline.placing import arena_in_box, locate
from arenatrack.pipeline.settings import AssaySettings, TrialSettings
from arenatrack.tracking.sample import Sample
from arenatrack.tracking.scene.boxes import boxes_around, find_boxes

S = TypeVar("S", bound=TrialSettings)


@dataclass(frozen=True)
class Apparatus(Generic[S]):
    """One of several. Its `settings` hold only the places that lie in its box, in the pixels of the whole picture."""

    name: str
    box: Box
    settings: S


def lay_out(settings: TrialSettings, sample: Sample) -> list[Box]:
    """Around the arenas that the user has drawn or set up, and else as the picture suggests."""
    setup = settings.setup
    arenas = settings.arena
    if setup and setup.picture.shape == sample.median.shape and (not arenas or "arena" in setup.applied):
        matrix = locate(setup.picture, setup.floor.arenas, sample.median)
        arenas = tuple(arena if matrix is None else arena.transformed(matrix) for arena in setup.floor.arenas)
    return (
        boxes_around(arenas, sample.median) if len(arenas) == settings.arenas else find_boxes(sample, settings.arenas)
    )


def each_apparatus(settings: S, boxes: Sequence[Box]) -> list[Apparatus[S]]:
    if settings.setup and len(settings.setup.floor.arenas) != len(boxes):
        raise UsageError(
            f"The set-up {settings.setup.name} has {len(settings.setup.floor.arenas)} arenas, not {len(boxes)}. "
            "Make one with the same --arenas."
        )
    each = []
    for number, box in enumerate(boxes):
        changes = _places_in(box, boxes, settings)
        if settings.arena:
            changes["arena"] = (settings.arena[number].named("arena"),)
        if settings.setup:
            changes["setup"] = replace(settings.setup, floor=floor_among(settings.setup.floor, number), box=box)
        name = settings.arena[number].name if settings.arena else str(number + 1)
        each.append(Apparatus(name, box, settings.model_copy(update=changes)))
    return each


def _places_in(box: Box, boxes: Sequence[Box], settings: TrialSettings) -> dict[str, Any]:
    def is_own(place: Any) -> bool:
        xy_px = centre_of(place)
        return box == min(boxes, key=lambda one: (not one.holds(*xy_px), math.dist(one.as_arena().centre, xy_px)))

    own: dict[str, Any] = {}
    for name in [*options_with_places(settings), "animal_at"]:
        value = getattr(settings, name)
        if name == "platform":
            own[name] = value if is_own(value) else "auto"
        elif name == "cue_lamps":
            own[name] = lamps_for(box, value)
        else:
            own[name] = tuple(filter(is_own, value))
    return own


def lamps_for(box: Box, lamps: Sequence[Place]) -> tuple[Place, ...]:
    """For each cue, the lamps in the box. Without one, the first serves all chambers."""
    own = [lamp for lamp in lamps if box.holds(lamp.x, lamp.y)]
    for lamp in lamps:
        if all(lamp.name != one.name for one in own):
            own.append(lamp)
    return tuple(own)


def floor_among(floor: Floor, number: int) -> Floor:
    """One apparatus's own, from a set-up of several."""
    arena = floor.arenas[number]
    return Floor((arena.named("arena"),), is_guess=is_whole_frame(arena))


def settings_in_box(settings: S, box: Box) -> S:
    """With what tracking needs in the box's own pixels."""
    names = [*options_with_places(settings), "ignore"]
    pointers = pointers_in_box(settings.animal_at, box)
    return moved_settings(settings, names, box.from_picture).model_copy(update={"animal_at": pointers})


def pointers_in_box(pointers: Sequence[Pointer], box: Box) -> tuple[Pointer, ...]:
    return tuple(one._replace(x_px=one.x_px - box.left, y_px=one.y_px - box.top) for one in pointers)


def known_in_box(known: Known, box: Box) -> Known:
    if not known.floor:
        return known
    return replace(known, floor=replace(known.floor, arenas=(arena_in_box(known.floor.arena, box),)))


def check_places(observation: Observation, settings: AssaySettings) -> None:
    """One apparatus's result must not be measured with the places of another."""
    if not (box := observation.details.box):
        return
    for name in set(options_with_places(settings)) - {"cue_lamps"}:
        value = getattr(settings, name)
        if not any(box.holds(*centre_of(place)) for place in ([value] if name == "platform" else value)):
            raise UsageError(
                f"--{name.replace('_', '-')} lies outside this result's arena. To have it copied there, run the assay "
                "on the recording again, which needs no decoding."
            )
