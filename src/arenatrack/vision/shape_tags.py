"""The four tags of Garcia et al. (2019): a white circle or triangle, with or without a hole, on a black disc."""

from functools import cache

import cv2
import numpy as np

from arenatrack.model.arrays import Image, Points, Values
from arenatrack.model.detection import Detection
from arenatrack.vision.edges import enlarge

NAMES = ("circle", "circle-hole", "triangle", "triangle-hole")
DISC_CM = 4.0
# In radii of the 40 mm disc: a circle 26 mm across, a triangle with sides of 26 mm, and a hole 10 mm across.
CIRCLE, TRIANGLE, HOLE = 13 / 20, 26 / np.sqrt(3) / 20, 5 / 20

_AXIS = np.linspace(-0.9, 0.9, 19)
_GRID = np.array([(x, y) for y in _AXIS for x in _AXIS if np.hypot(x, y) <= 0.91], np.float32)
_CENTRAL = _GRID[np.hypot(*_GRID.T) <= 0.8]
_AROUND = 1.35 * np.array([(np.cos(turn), np.sin(turn)) for turn in np.arange(18) * np.pi / 9], np.float32)
_BLURS = (0.05, 0.09, 0.13)
# A lens and a sensor blur by about this much anyway.
_PIXEL_BLUR_PX = 0.7
_CANDIDATES = 32
# The share of a tag's pattern that a template may leave unexplained, and how many times worse any other name must fit.
_MISFIT, _MARGIN = 0.09, 2.0
_LEAST_CONTRAST = 12


def white_part(name: str, turn_rad: float = 0.0) -> Points:
    """The outline of a tag's white shape, in radii of its disc."""
    corners, radius = (3, TRIANGLE) if name.startswith("triangle") else (60, CIRCLE)
    angles = turn_rad + np.linspace(0, 2 * np.pi, corners, endpoint=False)
    return np.asarray(radius * np.column_stack([np.cos(angles), np.sin(angles)]))


@cache
def _templates() -> tuple[Points, Values]:
    """Each tag at every turn, a little nearer and farther, sharp and blurred; and which tag each row is."""
    rows, owners = [], []
    for number, name in enumerate(NAMES):
        for turn in np.linspace(0, 2 * np.pi / 3, 15, endpoint=False) if name.startswith("triangle") else [0.0]:
            picture = np.zeros((161, 161), np.float32)
            cv2.fillPoly(picture, [np.rint(80 + 60 * white_part(name, turn)).astype(np.int32)], (1,))
            cv2.circle(picture, (80, 80), round(60 * HOLE), (0 if name.endswith("hole") else 1,), -1)
            for blur in _BLURS:
                blurred = cv2.GaussianBlur(picture, (0, 0), 60 * blur)
                for size in (0.9, 1.0, 1.1):
                    rows.append(blurred[tuple(np.rint(80 + 60 * _GRID / size).astype(int).T[::-1])])
                    owners.append(number)
    return _normalised(np.array(rows)), np.searchsorted(owners, range(len(NAMES)))


def _normalised(rows: Points) -> Points:
    centred = rows - rows.mean(axis=1, keepdims=True)
    return np.asarray(centred / (np.sqrt((centred**2).sum(axis=1, keepdims=True)) + 1e-6))


class ShapeReader:
    """Reads each frame afresh, by pattern alone, so neither stillness nor the level of light matters."""

    has_memory = False

    def __init__(self, disc_px: float, within: Image) -> None:
        self._radius = float(disc_px) / 2
        # A large tag may be sharper than any template. The blur that it lacks comes from reading four places for one.
        lack = np.sqrt(max(_BLURS[0] ** 2 - (_PIXEL_BLUR_PX / self._radius) ** 2, 0))
        soft = np.vstack([_GRID + lack * np.array([x, y]) for x in (-1, 1) for y in (-1, 1)])
        self._grid, self._central, self._around, self._soft = (
            np.ascontiguousarray(self._radius * grid.T[:, None], np.float32)
            for grid in (_GRID, _CENTRAL, _AROUND, soft)
        )
        self._step = max(int(self._radius / 5), 1)
        self._size = within.shape[1] // self._step, within.shape[0] // self._step
        self._within = cv2.resize(within, self._size, interpolation=cv2.INTER_NEAREST)
        self._darkest, self._least_ratio = np.full_like(self._within, 16), np.full_like(self._within, 25)
        radius = self._radius / self._step
        self._inner, reach = 2 * round(0.45 * radius) + 1, round(0.85 * radius)
        self._ring = np.zeros((2 * reach + 1,) * 2, np.uint8)
        angles = np.linspace(0, 2 * np.pi, 12, endpoint=False)
        self._ring[tuple(np.rint(reach + 0.85 * radius * np.array([np.sin(angles), np.cos(angles)])).astype(int))] = 1

    def read(self, image: Image) -> list[Detection]:
        """At most one reading of each tag. A doubtful one, or two that claim one name equally, gives none.

        A label is the tag's place in `NAMES`, and a score the share of its pattern that the template explains.
        """
        places = self._candidates(image)
        if not len(places):
            return []
        for round_number in range(3):  # onto the white shape's centroid
            if round_number == 1:  # most candidates are plainly no tag by now
                rough = (_normalised(_patches(image, places, self._grid)) @ _templates()[0][::9].T).max(axis=1)
                if not len(places := places[rough > 0.7]):
                    return []
            patches = _patches(image, places, self._central)
            low, high = patches.min(axis=1, keepdims=True), patches.max(axis=1, keepdims=True)
            weights = np.clip(patches - (0.6 * low + 0.4 * high), 0, 0.3 * (high - low)) + 1e-3
            places = places + self._radius * (weights @ _CENTRAL) / weights.sum(axis=1, keepdims=True)
        patches = _patches(image, places, self._soft).reshape(len(places), 4, -1).mean(axis=1)
        templates, starts = _templates()
        misfits = 1 - np.maximum(np.maximum.reduceat(_normalised(patches) @ templates.T, starts, axis=1), 0) ** 2
        best, second = np.sort(misfits, axis=1)[:, :2].T
        black, white = np.sort(patches, axis=1)[:, [len(_GRID) // 5, -len(_GRID) // 12]].T
        is_clear = (
            (best < _MISFIT) & (second > _MARGIN * best) & (white - black > _LEAST_CONTRAST) & (black < 0.55 * white)
        )
        # A pebble lies on the sand itself. A tag's disc is darker than what is around it, or plainly black.
        around = np.sort(_patches(image, places, self._around), axis=1)[:, 2 * len(_AROUND) // 3]
        is_clear &= black < np.maximum(0.7 * around, 0.2 * white)
        readings = [
            Detection(float(places[n, 0]), float(places[n, 1]), 1 - float(best[n]), int(misfits[n].argmin()))
            for n in np.flatnonzero(is_clear)
        ]
        return _unrivalled(readings, self._radius)

    def _candidates(self, image: Image) -> Points:
        """Where a small square is brighter than even the brightest point of a ring around it."""
        part = image[: self._size[1] * self._step, : self._size[0] * self._step]
        small = cv2.resize(part, self._size, interpolation=cv2.INTER_LINEAR)
        inner, ring = cv2.blur(small, (self._inner,) * 2), cv2.dilate(small, self._ring)
        # Against the ring's level, so that a dim tag outranks a bright pebble on sand.
        ratio = cv2.bitwise_and(cv2.divide(inner, cv2.max(ring, self._darkest), scale=32), self._within)
        peaks = np.flatnonzero(ratio >= cv2.max(cv2.dilate(ratio, np.ones_like(self._ring)), self._least_ratio))
        # Every pixel of a blank or overexposed area is a peak, and would crowd the tags out.
        peaks = peaks[cv2.subtract(inner, cv2.erode(small, self._ring)).ravel()[peaks] > _LEAST_CONTRAST / 4]
        rows, columns = np.divmod(peaks[np.argsort(255 - ratio.ravel()[peaks])[:_CANDIDATES]], self._size[0])
        return np.asarray(enlarge(np.column_stack([columns, rows]), self._step), np.float32)


def _patches(image: Image, places: Points, offsets_px: Image) -> Points:
    """A row of grey levels for each place. The offsets' shape is (2, 1, points)."""
    x, y = np.ascontiguousarray(places.T)[..., None] + offsets_px
    return cv2.remap(image, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE).astype(np.float32)


def _unrivalled(readings: list[Detection], radius_px: float) -> list[Detection]:
    kept = []
    for label in range(len(NAMES)):
        if claims := sorted((r for r in readings if r.label == label), key=lambda r: -r.score):
            first = claims[0]
            rivals = [r for r in claims if np.hypot(r.x_px - first.x_px, r.y_px - first.y_px) > radius_px]
            if not rivals or 1 - rivals[0].score > _MARGIN * (1 - first.score):
                kept.append(first)
    return kept
