"""From measured patches to detections: each one's arena and score, and the best few of each arena."""

from collections.abc import Mapping, Sequence
from itertools import compress

import numpy as np

from arenatrack.model.arrays import Image, Values
from arenatrack.model.detection import Detection
from arenatrack.model.look import Look, N
from arenatrack.tracking.detect.pieces import join_pieces
from arenatrack.tracking.detections import DetectionRows
from arenatrack.vision.edges import enlarge
from arenatrack.vision.specks import Specks

# A patch of under this many body areas is a speck.
SMALLEST = 0.12
# In body areas: what an animal can swell to when it rears towards the camera or drags its shadow.
LARGEST = 4.0
_LABEL = Detection._fields.index("label")


class Scorer:
    """Patches are measured in pictures reduced by `step`. Detections are in the recording's own pixels.

    The other arguments are those of `ContrastDetector`.
    """

    def __init__(
        self,
        look: Look,
        step: int,
        arena_numbers: Image,
        animals_each: int,
        penalty: Image | None,
        contrast_shares: Mapping[int, float],
    ) -> None:
        self._look = look
        self._step = step
        self._arena_numbers = arena_numbers
        self._animals_each = animals_each
        self._penalty = penalty
        self._contrast_shares = np.ones(max([int(arena_numbers.max()), *contrast_shares, 0]) + 1)
        self._contrast_shares[list(contrast_shares)] = list(contrast_shares.values())

    def describe(
        self, x: float, y: float, area: int, length: float, width: float, level: float, contrast: float, outline: Image
    ) -> Detection | None:
        """None if it cannot be an animal."""
        step = self._step
        at = round(y), round(x)
        arena = self._arena_numbers.item(at)
        area_px2 = area * step**2
        if arena < 0 or not self._has_animal_size(area_px2):
            return None
        score = self._rate(area_px2, length * step, level, contrast, self._contrast_shares.item(arena))
        if self._penalty is not None:
            score -= self._penalty.item(at)
        if score <= 0:
            return None
        sizes = area_px2, length * step, width * step
        return Detection(enlarge(x, step), enlarge(y, step), score, arena, *sizes, level, contrast, 0.0, outline)

    def describe_specks(self, specks: Specks, background: Image, outlines: Sequence[Image | None]) -> list[Detection]:
        """As `describe` would, for many at once."""
        columns, is_animal = self._rate_specks(specks, background)
        detections = map(Detection, *(column.tolist() for column in columns), outlines)
        return list(compress(detections, is_animal.tolist()))

    def tabulate_specks(
        self, frames: Values, specks: Specks, background: Image, outlines: Sequence[Image | None]
    ) -> DetectionRows:
        """The same as a table, given each speck's frame."""
        columns, is_animal = self._rate_specks(specks, background)
        return DetectionRows(frames, np.column_stack(columns), outlines).select(np.flatnonzero(is_animal))

    def _rate_specks(self, specks: Specks, background: Image) -> tuple[tuple[Values, ...], Values]:
        """The fields of `Detection` up to `outline`, and whether each speck can be an animal."""
        step = self._step
        at = np.rint(specks.y).astype(int), np.rint(specks.x).astype(int)
        arenas = self._arena_numbers[at]
        area_px2 = specks.area * step**2
        length_px = specks.length * step
        levels = background[at] + self._look.sign * specks.contrast
        scores = self._rate(area_px2, length_px, levels, specks.contrast, self._contrast_shares[arenas])
        if self._penalty is not None:
            scores -= self._penalty[at]
        is_animal = (arenas >= 0) & self._has_animal_size(area_px2) & (scores > 0)

        places: tuple[Values, ...] = enlarge(specks.x, step), enlarge(specks.y, step)
        sizes = area_px2, length_px, specks.width * step
        hues_deg = np.zeros(len(scores))
        return (*places, scores, arenas, *sizes, levels, specks.contrast, hues_deg), is_animal

    def _has_animal_size(self, area_px2: float | Values) -> bool | Values:
        bodies = area_px2 / self._look.area_px2
        return (bodies >= SMALLEST) & (bodies <= LARGEST * self._animals_each)

    def _rate(self, area_px2: N, length_px: N, level: N, contrast: N, contrast_share: N) -> N:
        """A pale animal is given the contrast that it is known to lack."""
        look = self._look
        missing = contrast / contrast_share - contrast
        return look.rate(area_px2, length_px, level + look.sign * missing, contrast + missing, self._animals_each)

    def best_of(self, found: list[Detection], count: int) -> list[Detection]:
        """At most so many of each arena, best first."""
        if len({body.label for body in found}) == len(found):
            return found
        by_arena: dict[int, list[Detection]] = {}
        for body in found:
            by_arena.setdefault(body.label, []).append(body)
        best = []
        for bodies in by_arena.values():
            if len(bodies) > 1:
                bodies = sorted(bodies, key=lambda body: -body.score)[:count]
                if self._animals_each == 1:
                    bodies = sorted(join_pieces(bodies, self._look), key=lambda body: -body.score)
            best += bodies
        return best

    def best_rows(self, rows: DetectionRows, count: int) -> DetectionRows:
        """As `best_of` would for each frame. Most rows are alone in their arena, and stay as they are."""
        values = rows.values.copy()
        outlines = list(rows.outlines)
        is_kept = np.ones(len(values), bool)
        for rivals in _rows_that_share_an_arena(rows):
            found = [Detection(*values[row].tolist())._replace(outline=outlines[row]) for row in rivals]
            best = self.best_of(found, count)
            for row, body in zip(rivals, best, strict=False):
                values[row] = body[: values.shape[1]]
                outlines[row] = body.outline
            is_kept[rivals[len(best) :]] = False
        return DetectionRows(rows.frame, values, outlines).select(np.flatnonzero(is_kept))


def _rows_that_share_an_arena(rows: DetectionRows) -> list[list[int]]:
    """A list for each frame and arena that has more than one."""
    arenas = rows.values[:, _LABEL].astype(int)
    keys = rows.frame * (arenas.max(initial=0) + 1) + arenas
    _, key_numbers, counts = np.unique(keys, return_inverse=True, return_counts=True)
    by_key: dict[int, list[int]] = {}
    for row in np.flatnonzero(counts[key_numbers] > 1).tolist():
        by_key.setdefault(keys.item(row), []).append(row)
    return list(by_key.values())
