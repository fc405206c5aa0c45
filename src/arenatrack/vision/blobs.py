"""Shapes in binary pictures."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import cv2
import numpy as np

from arenatrack.model.arrays import Image

Window = tuple[slice, slice]


@dataclass(frozen=True)
class Shape:
    """Length and width are those of the ellipse with the same second moments."""

    x_px: float
    y_px: float
    area_px2: float
    length_px: float
    width_px: float


def measure_shape(mask: Image) -> Shape:
    m = cv2.moments(mask, binaryImage=True)
    area = m["m00"]
    mean, split = (m["mu20"] + m["mu02"]) / 2, np.hypot((m["mu20"] - m["mu02"]) / 2, m["mu11"])
    length, width = (4 * float(np.sqrt(max(v, 0) / area + 1 / 12)) for v in (mean + split, mean - split))
    return Shape(m["m10"] / area, m["m01"] / area, area, length, width)


@cache
def disc(diameter_px: int) -> Image:
    """A round kernel of the nearest odd size, so that it shifts nothing."""
    size = max(diameter_px, 1) // 2 * 2 + 1
    return cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (size, size))


def grow(mask: Image, radius_px: float) -> Image:
    """The mask widened by `radius_px` on every side."""
    if radius_px <= 8:
        return cv2.dilate(mask, disc(2 * round(radius_px) + 1))
    distance = cv2.distanceTransform((mask == 0).astype(np.uint8), cv2.DIST_L2, 5)
    return np.where(distance <= radius_px, np.uint8(255), np.uint8(0))


def thickness_px(mask: Image) -> float:
    """The diameter of the largest circle that fits inside."""
    padded = cv2.copyMakeBorder(mask, 1, 1, 1, 1, cv2.BORDER_CONSTANT)
    return 2 * float(cv2.distanceTransform(padded, cv2.DIST_L2, 3).max()) - 1


def remove_limbs(mask: Image, body_width_px: float) -> Image:
    """Remove what is under 0.4 of the body's width: tail, legs, antennae, a cable, a ripple."""
    if 0.4 * body_width_px < 2:
        return mask
    if 0.4 * body_width_px > 40:  # the same opening, in a time that does not grow with the disc
        radius_px = 0.2 * body_width_px
        return cv2.bitwise_and(
            mask, grow((cv2.distanceTransform(mask, cv2.DIST_L2, 5) > radius_px).view(np.uint8), radius_px)
        )
    return cv2.morphologyEx(mask, cv2.MORPH_OPEN, disc(int(0.4 * body_width_px)))


def fill_marks(mask: Image, faint: Image, body_width_px: float) -> Image:
    """Add the `faint` pixels that lie between parts of the mask: a dye mark, a tag or a highlight."""
    kernel = disc(min(int(1.2 * body_width_px), 31))
    return cv2.bitwise_and(cv2.morphologyEx(mask, cv2.MORPH_CLOSE, kernel), cv2.bitwise_or(mask, faint))


class Piece(NamedTuple):
    x_px: float
    y_px: float
    area_px2: float
    box: Sequence[int]
    mask: Image


def split_pieces(mask: Image) -> list[Piece]:
    """The connected pieces. By outlines, which is several times quicker than labelling when there is only one."""
    contours, pieces = cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0], []
    for contour in contours:
        own = (
            mask
            if len(contours) == 1
            else cv2.bitwise_and(cv2.drawContours(np.zeros_like(mask), [contour], -1, (255,), -1), mask)
        )
        m = cv2.moments(own)
        pieces.append(Piece(m["m10"] / m["m00"], m["m01"] / m["m00"], m["m00"] / 255, cv2.boundingRect(contour), own))
    return pieces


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


def touches_border(mask: Image) -> bool:
    return bool(mask[0].any() or mask[-1].any() or mask[:, 0].any() or mask[:, -1].any())


def count_pixels(contour: Image) -> float:
    """A contour runs through the centres of its edge pixels, so half of those lie outside it."""
    return cv2.contourArea(contour) + cv2.arcLength(contour, True) / 2 + 1
