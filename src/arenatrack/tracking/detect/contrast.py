"""Finding bodies by their contrast to the empty background: one animal, a group, or one in each compartment."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import cv2
import numpy as np

from arenatrack.model.arrays import Image
from arenatrack.model.detection import Detection
from arenatrack.model.look import MERGED_SIZE, Look
from arenatrack.tracking.detect.narrow import NarrowFinder, is_narrow
from arenatrack.tracking.detect.pieces import INCOMPLETE_BELOW
from arenatrack.tracking.detect.scoring import SMALLEST, Scorer
from arenatrack.vision.blobs import (
    EVERYWHERE,
    Window,
    all_outlines_of,
    axes_px,
    contrast_to,
    count_pixels,
    fill_marks,
    fill_outline,
    outlines_of,
    remove_limbs,
    window_around,
)
from arenatrack.vision.noise import COMPRESSION_GREY

# A threshold that no pixel can pass.
NEVER = 255
# A body in a dim corner or blurred by speed is looked for down to this share of the threshold.
_FAINT_SHARE = 0.6
_FAINT_THRESHOLDS = np.r_[np.rint(_FAINT_SHARE * np.arange(NEVER)).clip(COMPRESSION_GREY), NEVER].astype(np.uint8)
# Under this many body areas, the body is faint, and is looked for with a lower threshold.
_FAINT_BELOW = 0.4
# What has merged with a body can be cut away if its shade differs by this share of the animal's contrast.
_PALER_SHARE = 0.2
# Of a noisy picture only the largest patches are measured: so many for each detection that is kept.
_PATCHES_PER_DETECTION = 4
_SQUARE = np.ones((3, 3), np.uint8)


@dataclass(frozen=True, eq=False)
class ContrastDetector:
    """Its pictures are reduced by `step`. `threshold` is each pixel's least contrast for a body.

    `arena_numbers` gives each pixel's arena, and `penalty` what is taken off the score of a body there.
    `contrast_shares` has, for each arena with a pale animal, its share of the usual contrast.
    Besides one for each animal, it keeps `spare` more detections of an arena for the linker to choose from.
    With `is_quick`, narrow bodies in compartments come without outlines.
    With `is_exact`, nothing under the threshold counts, however faint the body.
    """

    look: Look
    step: int
    background: Image
    threshold: Image
    arena_numbers: Image
    animals_each: int
    penalty: Image | None = None
    contrast_shares: Mapping[int, float] = field(default_factory=dict)
    spare: int = 3
    is_quick: bool = False
    is_exact: bool = False

    @cached_property
    def animals(self) -> int:
        return self.animals_each * (int(self.arena_numbers.max()) + 1)

    @cached_property
    def faint_threshold(self) -> Image:
        return self.threshold if self.is_exact else cv2.LUT(self.threshold, _FAINT_THRESHOLDS)

    @cached_property
    def _scorer(self) -> Scorer:
        return Scorer(self.look, self.step, self.arena_numbers, self.animals_each, self.penalty, self.contrast_shares)

    @property
    def _most_kept(self) -> int:
        return self.animals_each + self.spare

    @cached_property
    def narrow(self) -> NarrowFinder | None:
        if not is_narrow(self.look, self.step):
            return None
        return NarrowFinder(
            self.look,
            self.step,
            self.background,
            self.threshold,
            self.animals_each,
            self._scorer,
            self._most_patches,
            self._most_kept,
            # Where each arena has one animal and outlines are not wanted, a coarser mask shows its place well enough.
            is_coarse=self.is_quick and self.animals > self.animals_each == 1,
        )

    def contrast_of(self, image: Image, window: Window = EVERYWHERE) -> Image:
        contrast = contrast_to(image, self.background[window], self.look.sign)
        if self.look.sign:
            return contrast
        # Where its dark and light parts meet, or match the floor's pattern, a mixed body has no contrast.
        size = int(self.look.width_px / self.step / 2) | 1
        return cv2.blur(contrast, (size, size))

    def bodies_in(self, image: Image, window: Window = EVERYWHERE) -> list[Detection]:
        """As `find`, for whoever needs no contrast."""
        return self.find(image, self.contrast_of(image, window), window)

    def find(self, image: Image, contrast: Image, window: Window = EVERYWHERE) -> list[Detection]:
        """The likeliest bodies of each arena, best first. `image` and `contrast` show only the window."""
        faint = cv2.compare(contrast, self.faint_threshold[window], cv2.CMP_GT)
        faint = self.without_grain(faint)
        if self.narrow:
            return self.narrow.find(contrast, faint, window)
        origin = window[1].start, window[0].start
        found = [
            body
            for outline in self._largest(outlines_of(faint))
            for body in self._measure_wide(image, contrast, faint, self.threshold[window], outline, origin)
        ]
        return self._scorer.best_of(found, self._most_kept)

    def find_lone(self, image: Image, contrast: Image, window: Window) -> list[Detection]:
        """The same, but quicker where the window holds just one clear and whole body."""
        if not self.narrow:
            clear = cv2.compare(contrast, self.threshold[window], cv2.CMP_GT)
            mask = remove_limbs(clear, self.look.limb_px / self.step)
            area = cv2.countNonZero(mask)
            size = area * self.step**2 / self.look.area_px2
            if INCOMPLETE_BELOW <= size <= MERGED_SIZE and len(outlines := outlines_of(mask)) == 1:
                body = self._measure_body(image, contrast, mask, area, outlines[0], (window[1].start, window[0].start))
                return [body] if body else []
        return self.find(image, contrast, window)

    def without_grain(self, faint: Image) -> Image:
        """A textured floor leaves thousands of specks."""
        return remove_limbs(faint, 2) if self.look.limb_px / self.step >= 2 else faint

    @property
    def _most_patches(self) -> int:
        return _PATCHES_PER_DETECTION * self._most_kept * self.animals // self.animals_each

    def _largest(self, outlines: Sequence[Image]) -> list[Image]:
        """Those that are worth measuring."""
        least_px2 = SMALLEST * self.look.area_px2 / self.step**2
        patches = [(area, outline) for outline in outlines if (area := count_pixels(outline)) >= least_px2]
        return [outline for _, outline in sorted(patches, key=lambda patch: -patch[0])[: self._most_patches]]

    def _measure_wide(
        self, image: Image, contrast: Image, faint: Image, threshold: Image, outline: Image, origin: tuple[int, int]
    ) -> Iterator[Detection | None]:
        """The bodies within one faint patch."""
        patch = window_around(cv2.boundingRect(outline), 2, contrast.shape)
        image, contrast = image[patch], contrast[patch]
        faint = cv2.bitwise_and(faint[patch], fill_outline(outline, patch))
        mask = self._mask_of_bodies(cv2.bitwise_and(cv2.compare(contrast, threshold[patch], cv2.CMP_GT), faint), faint)
        if self.animals_each == 1 and cv2.countNonZero(mask) * self.step**2 > MERGED_SIZE * self.look.area_px2:
            mask = self._without_paler(mask, image)
        left = patch[1].start + origin[0]
        top = patch[0].start + origin[1]
        pieces = all_outlines_of(mask)
        if len(pieces) == 1:
            yield self._measure_body(image, contrast, mask, cv2.countNonZero(mask), pieces[0], (left, top))
            return
        for piece in self._largest(pieces):
            rows, columns = part = window_around(cv2.boundingRect(piece), 1, mask.shape)
            own = cv2.bitwise_and(fill_outline(piece, part), mask[part])
            piece = piece - np.array([columns.start, rows.start], np.int32)
            corner = left + columns.start, top + rows.start
            yield self._measure_body(image[part], contrast[part], own, cv2.countNonZero(own), piece, corner)

    def _measure_body(
        self, image: Image, contrast: Image, mask: Image, area: int, outline: Image, corner: tuple[int, int]
    ) -> Detection | None:
        # Pixels that a body only partly covers count by how much, or its centre would move in steps.
        # Those inside it count in full, whatever its markings and the floor under it.
        coverage = cv2.max(cv2.min(contrast, cv2.dilate(mask, _SQUARE)), cv2.erode(mask, _SQUARE))
        moments = cv2.moments(cv2.threshold(coverage, self.look.contrast_grey, 0, cv2.THRESH_TRUNC)[1])
        if not moments["m00"]:  # a look that was proposed from noise may have under one grey level of contrast
            return None
        x = corner[0] + moments["m10"] / moments["m00"]
        y = corner[1] + moments["m01"] / moments["m00"]
        length, width = axes_px(moments)
        shades = cv2.mean(image, mask)[0], cv2.mean(contrast, mask)[0]
        return self._scorer.describe(x, y, area, length, width, *shades, outline + np.array(corner, np.int32))

    def _mask_of_bodies(self, clear: Image, faint: Image) -> Image:
        body_px2 = self.look.area_px2 / self.step**2
        limb_px = self.look.limb_px / self.step
        mask = remove_limbs(clear, limb_px)
        if cv2.countNonZero(mask) < INCOMPLETE_BELOW * body_px2:
            mask = remove_limbs(fill_marks(clear, faint, self.look.width_px / self.step), limb_px)
        if cv2.countNonZero(mask) < _FAINT_BELOW * body_px2:
            mask = remove_limbs(faint, limb_px)
        return mask

    def _without_paler(self, mask: Image, image: Image) -> Image:
        """A lone animal without the shadow, reflection or bedding that it touches, if that is plainly paler."""
        look = self.look
        shades = np.sort(look.sign * image[mask > 0].astype(np.int16))[::-1]
        count = max(int(look.area_px2 / self.step**2), 1)
        own = shades[count // 2]
        rest = shades[(count + len(shades)) // 2]
        if not look.sign or own - rest < _PALER_SHARE * look.contrast_grey:
            return mask
        core = (look.sign * image.astype(np.int16) > (own + rest) / 2).view(np.uint8) * mask
        core = remove_limbs(core, look.limb_px / self.step)
        return core if cv2.countNonZero(core) > _FAINT_BELOW * count else mask
