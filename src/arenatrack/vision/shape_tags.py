"""The four tags of Garcia et al. (2019): a white circle or triangle, with or without a hole, on a black disc."""

import math
from functools import cache

import cv2
import numpy as np

from arenatrack.model.arrays import Image, Points, Values
from arenatrack.model.detection import Detection
from arenatrack.vision.edges import enlarge, shrink

NAMES = ("circle", "circle-hole", "triangle", "triangle-hole")
DISC_CM = 4.0
# In radii of the 40 mm disc: a circle 26 mm across, a triangle with sides of 26 mm, and a hole 10 mm across.
CIRCLE, TRIANGLE, HOLE = 13 / 20, 26 / np.sqrt(3) / 20, 5 / 20

# In radii of the disc: the points at which a tag is compared, those that fix its centre, and a ring outside it.
_AXIS = np.linspace(-0.9, 0.9, 19)
_GRID = np.array([(x, y) for y in _AXIS for x in _AXIS if np.hypot(x, y) <= 0.91], np.float32)
_CENTRAL = _GRID[np.hypot(*_GRID.T) <= 0.8]
_AROUND = 1.35 * np.array([(np.cos(turn), np.sin(turn)) for turn in np.arange(18) * np.pi / 9], np.float32)
# Templates are drawn with this radius and centre, at so many turns, and at these blurs and sizes in radii.
_DRAWN_PX, _DRAWN_CENTRE_PX, _TURNS = 60, 80, 15
_BLURS, _SIZES = (0.05, 0.09, 0.13), (0.9, 1.0, 1.1)
# A lens and a sensor blur by about this much anyway.
_PIXEL_BLUR_PX = 0.7
# Places are searched for in a copy in which the disc has about this radius, and so many of them are read.
_SEARCH_RADIUS_PX, _CANDIDATES = 5, 32
# In radii: a square inside every white shape, and a ring of so many points on the black of every disc.
_INNER, _RING, _RING_POINTS = 0.45, 0.85, 12
# The ratio of the square's level to the ring's is counted in steps of one over this.
_RATIO_STEPS = 32
# A place is worth reading if that ratio reaches this.
_LEAST_RATIO = 0.78
# A ring counts as no darker than this, or noise would decide the ratio.
_DARKEST_GREY = 16
# A place is moved so many times onto the white shape, whose edge runs between these shares of its contrast.
_CENTRINGS, _EDGE_FROM, _EDGE_TO = 3, 0.4, 0.7
# On the way it must correlate this well with one of every so many templates.
_ROUGH_MATCH, _ROUGH_EVERY = 0.7, 9
# The share of a tag's pattern that a template may leave unexplained, and how many times worse any other name must fit.
_MISFIT, _MARGIN = 0.09, 2.0
# Even the largest shape leaves this share of a tag black.
_BLACK_SHARE = 1 / 5
# Even the smallest shape makes this share white.
_WHITE_SHARE = 1 / 12
# A tag's white is at least this many grey levels above its black.
_LEAST_CONTRAST = 12
# Its black has under this share of its white's level.
_MOST_BLACK = 0.55
# A disc has under this share of the grey level around it.
_DARKER = 0.7
# The level around it is taken at this quantile.
_AROUND_QUANTILE = 2 / 3
# On a dark floor, it is enough that the disc has under this share of its own white.
_PLAINLY_BLACK = 0.2


def white_part(name: str, turn_rad: float = 0.0) -> Points:
    """The outline of a tag's white shape, in radii of its disc."""
    corners, radius = (3, TRIANGLE) if name.startswith("triangle") else (_DRAWN_PX, CIRCLE)
    angles = turn_rad + np.linspace(0, 2 * np.pi, corners, endpoint=False)
    return np.asarray(radius * np.column_stack([np.cos(angles), np.sin(angles)]))


@cache
def _templates() -> tuple[Points, Values]:
    """A column for each tag at every turn, size and blur; and the first column of each tag."""
    rows, owners = [], []
    for number, name in enumerate(NAMES):
        for turn in np.linspace(0, 2 * np.pi / 3, _TURNS, endpoint=False) if name.startswith("triangle") else [0.0]:
            picture = np.zeros((2 * _DRAWN_CENTRE_PX + 1,) * 2, np.float32)
            cv2.fillPoly(
                picture, [np.rint(_DRAWN_CENTRE_PX + _DRAWN_PX * white_part(name, turn)).astype(np.int32)], (1,)
            )
            cv2.circle(
                picture, (_DRAWN_CENTRE_PX,) * 2, round(_DRAWN_PX * HOLE), (0 if name.endswith("hole") else 1,), -1
            )
            for blur in _BLURS:
                blurred = cv2.GaussianBlur(picture, (0, 0), _DRAWN_PX * blur)
                for size in _SIZES:
                    rows.append(
                        blurred[tuple(np.rint(_DRAWN_CENTRE_PX + _DRAWN_PX * _GRID / size).astype(int).T[::-1])]
                    )
                    owners.append(number)
    return np.ascontiguousarray(_normalised(np.array(rows)).T), np.searchsorted(owners, range(len(NAMES)))


def _normalised(rows: Points) -> Points:
    centred = rows - rows.sum(axis=1, keepdims=True) / rows.shape[1]
    lengths = np.sqrt(np.vecdot(centred, centred))
    return np.asarray(centred / (lengths[:, None] + 1e-6))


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
        self._rough_templates = _templates()[0][:, ::_ROUGH_EVERY].copy()
        self._step = max(int(self._radius / _SEARCH_RADIUS_PX), 1)
        size = within.shape[1] // self._step, within.shape[0] // self._step
        self._within = cv2.resize(within, size, interpolation=cv2.INTER_NEAREST)
        self._darkest = np.full_like(self._within, _DARKEST_GREY)
        self._least_ratio = np.full_like(self._within, round(_LEAST_RATIO * _RATIO_STEPS))
        radius = self._radius / self._step
        self._inner = 2 * round(_INNER * radius) + 1
        reach = round(_RING * radius)
        self._ring = np.zeros((2 * reach + 1,) * 2, np.uint8)
        self._square = np.ones_like(self._ring)
        angles = np.linspace(0, 2 * np.pi, _RING_POINTS, endpoint=False)
        self._ring[tuple(np.rint(reach + _RING * radius * np.array([np.sin(angles), np.cos(angles)])).astype(int))] = 1

    def read(self, image: Image) -> list[Detection]:
        """At most one reading of each tag. A doubtful one, or two that claim one name equally, gives none.

        A label is the tag's place in `NAMES`, and a score the share of its pattern that the template explains.
        """
        places = self._candidates(image)
        if len(places):
            places = self._roughly_matching(image, self._centred(image, places))
        if not len(places):
            return []
        for _ in range(_CENTRINGS - 1):
            places = self._centred(image, places)
        return _unrivalled(self._readings_at(image, places), self._radius)

    def _centred(self, image: Image, places: Points) -> Points:
        """Each place moved onto the centroid of the white shape around it."""
        patches = _patches(image, places, self._central)
        low = patches.min(axis=1, keepdims=True)
        high = patches.max(axis=1, keepdims=True)
        whiteness = (patches - low) / np.maximum(high - low, 1)
        weights = np.minimum(np.maximum(whiteness, _EDGE_FROM), _EDGE_TO) - (_EDGE_FROM - 1e-5)
        return np.asarray(places + self._radius * (weights @ _CENTRAL) / weights.sum(axis=1, keepdims=True))

    def _roughly_matching(self, image: Image, places: Points) -> Points:
        """Most candidates are plainly no tag."""
        matches = _normalised(_patches(image, places, self._grid)) @ self._rough_templates
        return np.asarray(places[matches.max(axis=1) > _ROUGH_MATCH])

    def _readings_at(self, image: Image, places: Points) -> list[Detection]:
        patches = _patches(image, places, self._soft).reshape(len(places), 4, -1).sum(axis=1) / 4
        templates, starts = _templates()
        matches = np.maximum.reduceat(_normalised(patches) @ templates, starts, axis=1)
        misfits = 1 - np.maximum(matches, 0) ** 2
        best, second = np.sort(misfits, axis=1)[:, :2].T
        fitting = np.flatnonzero((best < _MISFIT) & (second > _MARGIN * best))
        if not len(fitting):
            return []
        clear = fitting[self._are_white_on_black(image, places[fitting], patches[fitting])]
        rows = zip(places[clear].tolist(), best[clear].tolist(), misfits[clear].argmin(axis=1).tolist(), strict=True)
        return [Detection(x, y, 1 - misfit, label) for (x, y), misfit, label in rows]

    def _are_white_on_black(self, image: Image, places: Points, patches: Points) -> Values:
        levels = np.sort(patches, axis=1)
        black = levels[:, int(_BLACK_SHARE * len(_GRID))]
        white = levels[:, -1 - int(_WHITE_SHARE * len(_GRID))]
        has_contrast = (white - black > _LEAST_CONTRAST) & (black < _MOST_BLACK * white)
        # A pebble lies on the sand itself. A tag's disc is darker than what is around it, or plainly black.
        around = np.sort(_patches(image, places, self._around), axis=1)[:, round(_AROUND_QUANTILE * len(_AROUND))]
        return np.asarray(has_contrast & (black < np.maximum(_DARKER * around, _PLAINLY_BLACK * white)))

    def _candidates(self, image: Image) -> Points:
        """Where a small square is brighter than even the brightest point of a ring around it."""
        small = shrink(image, self._step)
        inner = cv2.blur(small, (self._inner,) * 2)
        ring = cv2.dilate(small, self._ring)
        # Against the ring's level, so that a dim tag outranks a bright pebble on sand.
        ratio = cv2.bitwise_and(cv2.divide(inner, cv2.max(ring, self._darkest), scale=_RATIO_STEPS), self._within)
        is_peak = cv2.compare(ratio, cv2.max(cv2.dilate(ratio, self._square), self._least_ratio), cv2.CMP_GE)
        # Every pixel of a blank or overexposed area is a peak, and would crowd the tags out.
        contrast = cv2.subtract(inner, cv2.erode(small, self._ring))
        has_contrast = cv2.threshold(contrast, _LEAST_CONTRAST / 4, 255, cv2.THRESH_BINARY)[1]
        if (found := cv2.findNonZero(cv2.bitwise_and(is_peak, has_contrast))) is None:
            return np.empty((0, 2), np.float32)
        peaks = np.asarray(found, int).reshape(-1, 2)
        best_first = np.argsort(255 - ratio[peaks[:, 1], peaks[:, 0]], kind="stable")
        return np.asarray(enlarge(peaks[best_first[:_CANDIDATES]], self._step), np.float32)


def _patches(image: Image, places: Points, offsets_px: Image) -> Points:
    """A row of grey levels for each place. The offsets' shape is (2, 1, points)."""
    x = places[:, :1] + offsets_px[0]
    y = places[:, 1:] + offsets_px[1]
    return cv2.remap(image, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE).astype(np.float32)


def _unrivalled(readings: list[Detection], radius_px: float) -> list[Detection]:
    kept = []
    for label in range(len(NAMES)):
        if claims := sorted((r for r in readings if r.label == label), key=lambda r: -r.score):
            first = claims[0]
            rivals = [r for r in claims if math.dist(r[:2], first[:2]) > radius_px]
            if not rivals or 1 - rivals[0].score > _MARGIN * (1 - first.score):
                kept.append(first)
    return kept
