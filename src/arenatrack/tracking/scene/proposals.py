"""The looks that are worth trying, in the order in which they are likely to be the animal's."""

import math
from collections.abc import Iterator

import numpy as np

from arenatrack.model.arrays import Image
from arenatrack.model.look import Look
from arenatrack.model.track import Polarity, sign_of
from arenatrack.recordings.base import spread
from arenatrack.tracking.constraints import Constraints
from arenatrack.tracking.sample import Sample
from arenatrack.tracking.scene.looks import propose_looks, pyramid_of
from arenatrack.tracking.scene.workspace import Workspace
from arenatrack.vision.blobs import contrast_to
from arenatrack.vision.edges import step_for
from arenatrack.vision.floor import bare_floors

# Looks are proposed from this many frames, of at most this size.
_FRAMES, _SIZE_PX = 8, 1400


class Proposals:
    """`moving` are the looks of what differs from the median, clearest first. The rest are made only if needed."""

    def __init__(self, sample: Sample, constraints: Constraints) -> None:
        self._constraints = constraints
        self.workspace = workspace = Workspace(sample, constraints, step_for(max(sample.median.shape), _SIZE_PX), None)
        self._images = [workspace.images[number] for number in spread(len(workspace.images), _FRAMES)]
        self._within = (~workspace.is_outside).view(np.uint8) * np.uint8(255)
        self._polarities: list[Polarity] = (
            [constraints.hints.polarity] if constraints.hints.polarity else ["dark", "light"]
        )
        moving = [look for polarity in self._polarities for look in self._against(workspace.median, polarity)]
        self.moving = sorted(moving, key=lambda look: -look.contrast_grey * math.sqrt(look.area_px2))

    def others(self) -> Iterator[Look]:
        """From what roams or rests, and then from what never moves."""
        workspace = self.workspace
        for polarity in self._polarities:
            yield from self._against(workspace.restless(sign_of(polarity)), polarity)
            yield from self._against(workspace.barest(sign_of(polarity)), polarity)
        if not self._constraints.hints.polarity:
            yield from self._against(workspace.median, "mixed")
        content = workspace.sample.content_at(workspace.step)
        picture = workspace.median[content]
        for polarity in self._polarities:
            for floor in bare_floors(picture, sign_of(polarity)):
                contrast = contrast_to(picture, floor, sign_of(polarity)) & self._within[content]
                yield from self._in([picture], [contrast], polarity)

    def _against(self, background: Image, polarity: Polarity) -> list[Look]:
        contrasts = [contrast_to(image, background, sign_of(polarity)) & self._within for image in self._images]
        return self._in(self._images, contrasts, polarity)

    def _in(self, images: list[Image], contrasts: list[Image], polarity: Polarity) -> list[Look]:
        pyramids = [pyramid_of(contrast) for contrast in contrasts]
        constraints = self._constraints
        return propose_looks(images, pyramids, self.workspace.step, polarity, constraints.animals, constraints.hints)
