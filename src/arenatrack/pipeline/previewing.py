"""What an assay would see in a recording before it is run: each apparatus's floor, animals and zones."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from arenatrack.model.arrays import Image
from arenatrack.model.parts import Box
from arenatrack.model.regions import Region, is_whole_frame
from arenatrack.model.setup import Floor, Placement
from arenatrack.model.teaching import Pointer, Teaching
from arenatrack.pipeline.arenas import each_apparatus, pointers_in_box
from arenatrack.pipeline.assay import Assay
from arenatrack.pipeline.copying import copy_places
from arenatrack.pipeline.dividing import InBox, learn_each_box
from arenatrack.pipeline.observing import start
from arenatrack.pipeline.placing import placed_settings
from arenatrack.pipeline.site import Site
from arenatrack.recordings.base import Recording
from arenatrack.tracking.follow import Method, Plan
from arenatrack.tracking.preview import Body, Preview
from arenatrack.tracking.sample import take_sample
from arenatrack.tracking.side_by_side import alone_in, arena_in_picture


@dataclass(frozen=True)
class OneApparatus:
    preview: Preview
    placement: Placement | None

    @property
    def arenas(self) -> list[Region]:
        return self.preview.arenas

    @property
    def teaching(self) -> Teaching | None:
        return self.preview.teaching

    @property
    def text(self) -> str:
        count = len(self.arenas)
        return f"{count} compartments. {self.preview.text}" if count > 1 else self.preview.text

    @cached_property
    def _picture(self) -> Image:
        return take_sample(self.preview.recording).median

    def bodies_in(self, frame: int, pointers: Sequence[Pointer]) -> list[Body]:
        return self.preview.bodies_in(frame, pointers)

    def placed(self, settings: Any) -> list[Any]:
        """For each apparatus, with a set-up's places where they lie in this recording."""
        return [placed_settings(settings, self.placement)]

    def zones(self, assay: Assay[Any], settings: Any) -> list[Region]:
        (own,) = self.placed(settings)
        return assay.place(_site(self.arenas[0], self._picture, self.preview), own)


@dataclass(frozen=True)
class SeveralApparatus:
    """All is in the pixels of the whole picture."""

    each: list[InBox]
    # Each has an animal of its own.
    teaching = None

    @cached_property
    def _previews(self) -> dict[Box, Preview]:
        """An empty apparatus has none."""
        return {one.apparatus.box: Preview(one.view, one.plan) for one in self.each if isinstance(one.plan, Plan)}

    @cached_property
    def arenas(self) -> list[Region]:
        arenas = []
        for one in self.each:
            box = one.apparatus.box
            preview = self._previews.get(box)
            arena = arena_in_picture(preview.arenas[0], box) if preview else one.floor_if_empty.arena
            arenas.append(arena.named(one.apparatus.name))
        return arenas

    @property
    def text(self) -> str:
        empty = [one.apparatus.name for one in self.each if one.apparatus.box not in self._previews]
        return f"{len(self.each)} arenas." + (f" No animal was found in {' and '.join(empty)}." if empty else "")

    def bodies_in(self, frame: int, pointers: Sequence[Pointer]) -> list[Body]:
        bodies = []
        for box, preview in self._previews.items():
            for body in preview.bodies_in(frame, pointers_in_box(pointers, box)):
                bodies.append(body._replace(outline_px=body.outline_px + box[:2]))
        return bodies

    def placed(self, settings: Any) -> list[Any]:
        """For each apparatus, with the places that are copied to it."""
        each = each_apparatus(settings, [one.apparatus.box for one in self.each])
        placed = [
            replace(apparatus, settings=placed_settings(apparatus.settings, one.begun.placement))
            for apparatus, one in zip(each, self.each, strict=True)
        ]
        floors = [Floor((arena,), is_guess=is_whole_frame(arena)) for arena in self.arenas]
        return [copy.settings for copy in copy_places(placed, floors, self.each[0].begun.sample.median)]

    def zones(self, assay: Assay[Any], settings: Any) -> list[Region]:
        zones = []
        for one, arena, own in zip(self.each, self.arenas, self.placed(settings), strict=True):
            box, whole = one.apparatus.box, one.begun.sample.median
            if preview := self._previews.get(box):
                zones += assay.place(_site(arena, alone_in(whole[box.slices], box, whole.shape), preview), own)
        return zones


Previewed = OneApparatus | SeveralApparatus


def learn_preview(assay: Assay[Any], recording: Recording, settings: Any) -> Previewed:
    """Raises NothingFoundError if there is no animal in any apparatus."""
    if getattr(settings, "arenas", 1) > 1:
        return SeveralApparatus(learn_each_box(assay.method, recording, settings))
    trial = start(assay.method, recording, settings)
    assert isinstance(trial.method, Method)
    return OneApparatus(Preview(recording, trial.method.learn(recording, trial.sample, trial.known)), trial.placement)


def _site(arena: Region, picture: Image, preview: Preview) -> Site:
    length_px = preview.teaching.looks[0].length_px if preview.teaching else 0
    return Site(None if is_whole_frame(arena) else arena, picture, length_px)
