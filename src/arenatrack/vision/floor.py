"""Guessing the floor under things that never move, from the floor around them."""

from collections.abc import Iterator

import cv2
import numpy as np

from arenatrack.model.arrays import Image
from arenatrack.model.regions import Ellipse
from arenatrack.vision.blobs import Window, disc, window_around

# A wider disc is applied to a reduced copy, as its cost grows with its area.
_WIDEST_DISC_PX = 21
# Still things are looked for up to each of these widths, as shares of the picture's shorter side.
_STILL_WIDTHS = (1 / 40, 1 / 8, 1 / 2)
# A narrower disc would not fill even a blurred speck.
_NARROWEST_DISC_PX = 7
# Bars beside a picture are within this of pure black or white, after compression.
_BAR_GREY = 6
# Compression smears a bar's edge over this many pixels.
_BAR_EDGE_PX = 3
# Less picture than this share of each side is no picture between bars, but a lit thing in the dark.
_LEAST_CONTENT = 0.2
# A picture between bars ends in a straight line: at least this share of its outermost row is not bar.
_STRAIGHT_SHARE = 0.5
# The rings of a well begin this far outside its wall.
_OUTSIDE_HALF_PIXELS = 2


def bare_floor(image: Image, sign: int, width_px: float) -> Image:
    """The picture without whatever is lighter (sign 1) or darker (-1) than around it and under `width_px` wide."""
    if width_px <= _WIDEST_DISC_PX:
        # Beyond the border there is taken to be plain floor, so that a thing which the border cuts is filled too.
        operation = cv2.MORPH_OPEN if sign > 0 else cv2.MORPH_CLOSE
        margin = int(width_px)
        wider = cv2.copyMakeBorder(
            image, margin, margin, margin, margin, cv2.BORDER_CONSTANT, value=(float(np.median(image[::4, ::4])),)
        )
        return cv2.morphologyEx(wider, operation, disc(int(width_px)))[margin:-margin, margin:-margin]
    scale = _WIDEST_DISC_PX / width_px
    size = max(round(image.shape[1] * scale), 1), max(round(image.shape[0] * scale), 1)
    small = cv2.resize(image, size, interpolation=cv2.INTER_AREA)
    floor = cv2.resize(bare_floor(small, sign, _WIDEST_DISC_PX), image.shape[::-1], interpolation=cv2.INTER_LINEAR)
    return np.asarray((np.minimum if sign > 0 else np.maximum)(floor, image))


def bare_floors(image: Image, sign: int) -> Iterator[Image]:
    """Without ever wider things, for when the animal's size is not known."""
    for share in _STILL_WIDTHS:
        yield bare_floor(image, sign, max(share * min(image.shape), _NARROWEST_DISC_PX))


def bare_well(image: Image, well: Ellipse, reach_px: float) -> tuple[Window, Image]:
    """The well with each ring near its wall at its median, which removes an animal that merges with the wall."""
    left, top, right, bottom = well.bounds
    window = window_around((left, top, right - left, bottom - top), 2, image.shape)
    rows, columns = np.mgrid[window]
    radii = np.hypot(*well.to_unit_circle(np.column_stack([columns.ravel(), rows.ravel()])).T)
    half_pixels_in = np.rint(2 * well.radius_px * (1 - radii)).astype(int)
    floor = image[window].flatten()
    near = np.flatnonzero((half_pixels_in >= -_OUTSIDE_HALF_PIXELS) & (half_pixels_in < 2 * reach_px))
    rings = half_pixels_in[near] + _OUTSIDE_HALF_PIXELS
    counts = np.bincount(rings)
    # Sorted ring by ring, and within each by shade.
    shades = np.sort(rings * 256 + floor[near]) % 256
    floor[near] = shades[(counts.cumsum() - counts + counts // 2)[rings]]
    return window, floor.reshape(rows.shape)


def find_content(image: Image) -> Window:
    """The picture without the black or white bars that pad it to another format."""
    height, width = image.shape
    for is_picture in (image > _BAR_GREY, image < 255 - _BAR_GREY):
        rows = _between_bars(is_picture)
        columns = _between_bars(is_picture.T)
        inner = is_picture[rows, columns]
        if rows.stop - rows.start < _LEAST_CONTENT * height or columns.stop - columns.start < _LEAST_CONTENT * width:
            continue
        if min(inner[0].mean(), inner[-1].mean()) < _STRAIGHT_SHARE:
            rows = slice(0, height)
        if min(inner[:, 0].mean(), inner[:, -1].mean()) < _STRAIGHT_SHARE:
            columns = slice(0, width)
        if image[rows, columns].shape != image.shape:
            return rows, columns
    return slice(0, height), slice(0, width)


def _between_bars(is_picture: Image) -> slice:
    """Bars come in pairs."""
    filled = np.flatnonzero(is_picture.mean(axis=1) > _LEAST_CONTENT / 2)
    if not len(filled) or min(filled[0], len(is_picture) - 1 - filled[-1]) <= _BAR_EDGE_PX:
        return slice(0, len(is_picture))
    return slice(int(filled[0]) + _BAR_EDGE_PX, int(filled[-1]) + 1 - _BAR_EDGE_PX)
