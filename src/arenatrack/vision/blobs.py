"""Shapes in binary pictures."""

import math
from collections.abc import Sequence
from functools import cache

import cv2
import numpy as np

from arenatrack.model.arrays import Image

Window = tuple[slice, slice]
EVERYWHERE = slice(0, None), slice(0, None)

# Beyond this radius a distance transform is quicker than a kernel.
_LARGEST_KERNEL_RADIUS_PX = 8
# The variance of a point's place within one pixel.
PIXEL_VARIANCE = 1 / 12


def axes_px(moments: dict[str, float]) -> tuple[float, float]:
    """Length and width of the ellipse with these second moments."""
    mean = (moments["mu20"] + moments["mu02"]) / 2
    split = math.hypot((moments["mu20"] - moments["mu02"]) / 2, moments["mu11"])
    along = (mean + split) / moments["m00"] + PIXEL_VARIANCE
    across = max(mean - split, 0) / moments["m00"] + PIXEL_VARIANCE
    return 4 * math.sqrt(along), 4 * math.sqrt(across)


@cache
def disc(diameter_px: int) -> Image:
    """A round kernel of the nearest odd size, so that it shifts nothing."""
    size = max(diameter_px, 1) // 2 * 2 + 1
    return cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (size, size))


def grow(mask: Image, radius_px: float) -> Image:
    """The mask widened by `radius_px` on every side."""
    if radius_px <= _LARGEST_KERNEL_RADIUS_PX:
        return cv2.dilate(mask, disc(2 * round(radius_px) + 1))
    distance = cv2.distanceTransform((mask == 0).astype(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_5)
    return np.where(distance <= radius_px, np.uint8(255), np.uint8(0))


def thickness_px(mask: Image) -> float:
    """The diameter of the largest circle that fits inside."""
    padded = cv2.copyMakeBorder(mask, 1, 1, 1, 1, cv2.BORDER_CONSTANT)
    return 2 * float(cv2.distanceTransform(padded, cv2.DIST_L2, cv2.DIST_MASK_3).max()) - 1


def remove_limbs(mask: Image, limb_px: float) -> Image:
    """Remove what is thinner than `limb_px`: tail, legs, antennae, a cable, a ripple."""
    return mask if limb_px < 2 else cv2.morphologyEx(mask, cv2.MORPH_OPEN, disc(int(limb_px)))


def fill_marks(mask: Image, faint: Image, gap_px: float) -> Image:
    """Add the `faint` pixels that lie between parts of the mask: a dye mark, a tag or a highlight."""
    return cv2.bitwise_and(cv2.morphologyEx(mask, cv2.MORPH_CLOSE, disc(int(gap_px))), faint)


def outlines_of(mask: Image) -> Sequence[Image]:
    return cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]


def all_outlines_of(mask: Image) -> Sequence[Image]:
    """Also of the pieces that lie within a ring."""
    outlines, tree = cv2.findContours(mask, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_SIMPLE)
    if len(outlines) < 2:
        return outlines
    return [
        outline for outline, parent in zip(outlines, tree.reshape(-1, 4)[:, -1].tolist(), strict=True) if parent < 0
    ]


def fill_outline(outline: Image, window: Window) -> Image:
    """255 inside the outline, for a window whose edges are all given."""
    rows, columns = window
    mask = np.zeros((rows.stop - rows.start, columns.stop - columns.start), np.uint8)
    return cv2.drawContours(mask, [outline], -1, (255,), cv2.FILLED, offset=(-columns.start, -rows.start))


def largest_piece(mask: Image) -> Image:
    """255 on the largest connected piece. An empty mask stays empty."""
    count, labels, stats, _ = cv2.connectedComponentsWithStats(mask)
    if count == 1:
        return mask
    return np.asarray((labels == 1 + np.argmax(stats[1:, cv2.CC_STAT_AREA])).astype(np.uint8) * np.uint8(255))


def window_around(box: Sequence[float], margin_px: float, shape: tuple[int, ...]) -> Window:
    """Rows and columns of a box (left, top, width, height) with a margin, cut to the picture."""
    left, top, width, height = box
    return (
        slice(max(int(top - margin_px), 0), min(int(top + height + margin_px + 1), shape[0])),
        slice(max(int(left - margin_px), 0), min(int(left + width + margin_px + 1), shape[1])),
    )


def count_pixels(outline: Image) -> float:
    """An outline runs through the centres of its edge pixels, so half of those lie outside it."""
    return cv2.contourArea(outline) + cv2.arcLength(outline, True) / 2 + 1


def contrast_to(image: Image, background: Image, sign: int) -> Image:
    """How much lighter (sign 1) or darker (-1) than the background each pixel is, or either (0)."""
    if not sign:
        return cv2.absdiff(image, background)
    return cv2.subtract(image, background) if sign > 0 else cv2.subtract(background, image)
