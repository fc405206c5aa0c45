"""Finding narrow bodies, which have no limbs to remove and no marks to fill. All patches are measured at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import cv2
import numpy as np

from arenatrack.model.arrays import Image, Points
from arenatrack.model.detection import Detection
from arenatrack.model.look import Look
from arenatrack.tracking.detect.scoring import LARGEST, SMALLEST, Scorer
from arenatrack.vision.blobs import Window, all_outlines_of, outlines_of
from arenatrack.vision.edges import halve_to
from arenatrack.vision.specks import ReadContrast, boxes_of, measure_specks, without_clutter

# A body is narrow under this width, in pixels of the reduced picture.
_NARROW_PX = 5
# In a halved mask, the level above that of a square with one pixel set.
_MORE_THAN_ONE_OF_FOUR = 255 * 1.5 / 4


def is_narrow(look: Look, step: int) -> bool:
    return look.width_px / step < _NARROW_PX


class Patches(NamedTuple):
    """Each one's first and last column and row, and its outline unless the mask was too coarse for that."""

    firsts: Points
    lasts: Points
    outlines: list[Image | None]

    @property
    def pixel_count(self) -> int:
        widths, heights = (self.lasts - self.firsts + 1).T
        return int(widths @ heights)


@dataclass(frozen=True)
class NarrowFinder:
    """It measures up to `most_patches` of a picture, and keeps up to `most_kept` of each arena.

    With `is_coarse`, patches are looked for in a halved mask. The other fields are those of `ContrastDetector`.
    """

    look: Look
    step: int
    background: Image
    threshold: Image
    animals_each: int
    scorer: Scorer
    most_patches: int
    most_kept: int
    is_coarse: bool

    def find(self, contrast: Image, faint: Image, window: Window) -> list[Detection]:
        """`faint` is the mask of all that passes the faint threshold. It and `contrast` show only the window."""
        patches = self.find_patches(faint)
        if patches is None:
            return []
        described = self._describe(lambda rows, columns: contrast[rows, columns], patches, window)
        return self.scorer.best_of(described, self.most_kept)

    def find_patches(self, faint: Image) -> Patches | None:
        """Those that are worth measuring, if there are any."""
        shape = faint.shape
        smallest_px2 = SMALLEST * self.look.area_px2
        longest = LARGEST * self.animals_each * self.look.length_px / self.step
        scale = 2 if self.is_coarse else 1
        faint = halve_to(faint, scale)
        if self.is_coarse and smallest_px2 / self.step**2 > 1:
            # A pixel alone in its square is noise, and most patches along a well's rim are no more than that.
            cv2.threshold(faint, _MORE_THAN_ONE_OF_FOUR, 255, cv2.THRESH_BINARY, faint)
        faint = without_clutter(faint, self.most_patches, longest / scale)

        for find_outlines in (outlines_of, all_outlines_of):  # the slower one only if there may be a ring
            if not (outlines := find_outlines(faint)):
                return None
            firsts, lasts = boxes_of(outlines, shape, scale)
            widths, heights = (lasts - firsts - 1).T
            if (is_short := np.maximum(widths, heights) <= longest).all():
                break

        areas = widths * heights * is_short
        kept = (-areas).argsort(kind="stable")[: self.most_patches]
        kept = kept[areas[kept] * self.step**2 >= smallest_px2]
        if not len(kept):
            return None
        own: list[Image | None] = [None] * len(kept) if self.is_coarse else [outlines[n] for n in kept.tolist()]
        return Patches(firsts[kept], lasts[kept], own)

    def find_among(self, each: Sequence[Patches], read_contrast: ReadContrast, window: Window) -> list[list[Detection]]:
        """What `find` would in each of these frames. Pixels are read patch by patch, in the frames' order."""
        patches = Patches(
            np.concatenate([own.firsts for own in each]),
            np.concatenate([own.lasts for own in each]),
            [outline for own in each for outline in own.outlines],
        )
        described = iter(self._describe(read_contrast, patches, window))
        return [self.scorer.best_of(islice(described, len(own.firsts)), self.most_kept) for own in each]

    def _describe(self, read_contrast: ReadContrast, patches: Patches, window: Window) -> list[Detection | None]:
        """One for each patch, moved from the window to the whole picture."""
        specks = measure_specks(read_contrast, self.threshold[window], patches.firsts, patches.lasts)
        corner = np.array([window[1].start, window[0].start], np.int32)
        specks = specks._replace(x=specks.x + corner[0], y=specks.y + corner[1])
        outlines = [None if outline is None else outline + corner for outline in patches.outlines]
        return self.scorer.describe_specks(specks, self.background, outlines)
