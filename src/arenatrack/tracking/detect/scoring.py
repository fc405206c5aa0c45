"""From measured patches to detections: each one's arena and score, and the best few of each arena."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from arenatrack.model.arrays import Image, Values
from arenatrack.model.detection import Detection
from arenatrack.model.look import Look, N
from arenatrack.tracking.detect.pieces import join_pieces
from arenatrack.vision.edges import enlarge
from arenatrack.vision.specks import Specks

# A patch of under this many body areas is a speck.
SMALLEST = 0.12
# In body areas: what an animal can swell to when it rears towards the camera or drags its shadow.
LARGEST = 4.0


@dataclass(frozen=True)
class Scorer:
    """Patches are measured in pictures reduced by `step`. Detections are in the recording's own pixels.

    The other fields are those of `ContrastDetector`.
    """

    look: Look
    step: int
    arena_numbers: Image
    animals_each: int
    penalty: Image | None
    contrast_shares: Mapping[int, float]

    @cached_property
    def _share_by_arena(self) -> Values:
        count = max([int(self.arena_numbers.max()), *self.contrast_shares, 0]) + 1
        return np.array([self.contrast_shares.get(arena, 1.0) for arena in range(count)])

    def describe(
        self, x: float, y: float, area: int, length: float, width: float, level: float, contrast: float, outline: Image
    ) -> Detection | None:
        """None if it cannot be an animal."""
        step = self.step
        at = round(y), round(x)
        arena = self.arena_numbers.item(at)
        area_px2 = area * step**2
        if arena < 0 or not self._has_animal_size(area_px2):
            return None
        score = self._rate(area_px2, length * step, level, contrast, self._share_by_arena.item(arena))
        if self.penalty is not None:
            score -= self.penalty.item(at)
        if score <= 0:
            return None
        sizes = area_px2, length * step, width * step
        return Detection(enlarge(x, step), enlarge(y, step), score, arena, *sizes, level, contrast, 0.0, outline)

    def describe_specks(
        self, specks: Specks, background: Image, outlines: Sequence[Image | None]
    ) -> list[Detection | None]:
        """As `describe` would, for many at once."""
        step = self.step
        at = np.rint(specks.y).astype(int), np.rint(specks.x).astype(int)
        arenas = self.arena_numbers[at]
        area_px2 = specks.area * step**2
        length_px = specks.length * step
        levels = background[at] + self.look.sign * specks.contrast
        scores = self._rate(area_px2, length_px, levels, specks.contrast, self._share_by_arena[arenas])
        if self.penalty is not None:
            scores -= self.penalty[at]
        is_animal = (arenas >= 0) & self._has_animal_size(area_px2) & (scores > 0)

        places: tuple[Values, ...] = enlarge(specks.x, step), enlarge(specks.y, step)
        sizes = area_px2, length_px, specks.width * step
        hues_deg = np.zeros(len(scores))
        columns = *places, scores, arenas, *sizes, levels, specks.contrast, hues_deg
        detections = map(Detection, *(column.tolist() for column in columns), outlines)
        return [one if counts else None for one, counts in zip(detections, is_animal.tolist(), strict=True)]

    def _has_animal_size(self, area_px2: float | Values) -> bool | Values:
        bodies = area_px2 / self.look.area_px2
        return (bodies >= SMALLEST) & (bodies <= LARGEST * self.animals_each)

    def _rate(self, area_px2: N, length_px: N, level: N, contrast: N, contrast_share: N) -> N:
        """A pale animal is given the contrast that it is known to lack."""
        look = self.look
        missing = contrast / contrast_share - contrast
        return look.rate(area_px2, length_px, level + look.sign * missing, contrast + missing, self.animals_each)

    def best_of(self, described: Iterable[Detection | None], count: int) -> list[Detection]:
        """At most so many of each arena, best first."""
        found = list(filter(None, described))
        if len({body.label for body in found}) == len(found):
            return found
        by_arena: dict[int, list[Detection]] = {}
        for body in found:
            by_arena.setdefault(body.label, []).append(body)
        best = []
        for bodies in by_arena.values():
            if len(bodies) > 1:
                bodies = sorted(bodies, key=lambda body: -body.score)[:count]
                if self.animals_each == 1:
                    bodies = sorted(join_pieces(bodies, self.look), key=lambda body: -body.score)
            best += bodies
        return best
