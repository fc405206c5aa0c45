"""How an apparatus has shifted, turned and grown between two pictures."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import cv2
import numpy as np

from arenatrack.model.arrays import Image, Points
from arenatrack.model.regions import Region, bounds_of, is_whole_frame, turn_deg_of, zoom_of
from arenatrack.vision.blobs import window_around
from arenatrack.vision.floor import find_content

# Pictures are compared at these sizes in turn. The first reaches far, and the last is exact to a fraction of a pixel.
_SIDES_PX = (100, 300)
# What is coarser than this, such as the lighting, is taken out first.
_COARSE_PX = 6
# Detail counts up to this many standard deviations, so that an animal or an object does not outweigh the apparatus.
_MOST_DETAIL = 2
# Less detail than this many grey levels is noise or shading.
_FAINTEST_GREY = 3
# The apparatus's own edges lie within this share of its size around its floor.
_MARGIN_SHARE = 0.08
# A shift, a turn or a zoom that raises the correlation by less than this is within the method's own error.
_LEAST_GAIN = 0.005
# Under this correlation the fit may be a partial one, of another box or another way round. It is then also begun
# from each of these zooms in x and y, of which the last two mirror it, and from these turns.
_PLAIN_CORRELATION = 0.98
_OTHER_ZOOMS = (0.8, 0.8), (1.25, 1.25), (0.85, 1), (1, 0.85), (1.18, 1), (1, 1.18), (-1, 1), (1, -1)
_OTHER_TURNS_DEG = -15, 15, 90, 180, 270
# One fit is truer than another if it leaves under this share of the mismatch, which is 1 less the correlation.
_TRUER_SHARE = 0.5
# It must also be so in this share of the tiles that show the apparatus, of so many each way.
_WIDE_SHARE, _TILES = 1 / 3, 12
# A stretch or a tilt may move a corner by this share of its distance from the middle. Distances err by about as much.
_MOST_DISTORTION = 0.02
# Two pictures of one apparatus correlate better than this, also with other objects in it. Unrelated ones are near 0.
LEAST_CORRELATION = 0.5
# A bumped camera zooms by less than this factor. Beyond it, the apparatus is of another size.
MOST_ZOOM = 1.12
# And it turns by less than this. Beyond it, one corner of a maze could pass for the next.
_MOST_TURN_DEG = 20
# A plain floor with a resting animal has detail in under this share of its picture.
ANIMAL_DETAIL = 0.1
_CRITERIA = cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 30, 1e-4


class Motion(NamedTuple):
    """A turn and a zoom about the apparatus's middle, and a shift of that middle."""

    shift_px: tuple[float, float] = (0, 0)
    turn_deg: float = 0
    zoom: float = 1

    @classmethod
    def of(cls, matrix: Points, middle_px: Points) -> "Motion":
        """The nearest to any 2x3 map."""
        cos = (matrix[0, 0] + matrix[1, 1]) / 2
        sin = (matrix[1, 0] - matrix[0, 1]) / 2
        x, y = (matrix @ [*middle_px, 1] - middle_px).tolist()
        return cls((x, y), math.degrees(math.atan2(sin, cos)), math.hypot(cos, sin))

    def matrix(self, middle_px: Points) -> Points:
        matrix = np.array(cv2.getRotationMatrix2D(middle_px.tolist(), -self.turn_deg, self.zoom), float)
        matrix[:, 2] += self.shift_px
        return matrix


class Fit(NamedTuple):
    """`matrix` is the 2x3 map of a `Motion`, and `correlation` that of the two pictures after it, up to 1.

    A mirrored, stretched or tilted apparatus `is_distorted`: only such a map fits it, and so the motion does not.
    """

    matrix: Points
    correlation: float
    is_distorted: bool = False


def share_with_detail(picture: Image) -> float:
    """The share of the picture that shows anything to go by."""
    detail = _fine_detail(picture[find_content(picture)], min(_SIDES_PX[0] / max(picture.shape), 1))
    return float(np.mean(np.abs(detail) > _FAINTEST_GREY))


def find_bump(reference: Image, picture: Image, arenas: Sequence[Region]) -> Points | None:
    """The 2x3 map from the reference to the picture, or None if no slight move makes the one of the other."""
    matrix, correlation, is_distorted = register(reference, picture, arenas)
    is_slight = 1 / MOST_ZOOM < zoom_of(matrix) < MOST_ZOOM and abs(turn_deg_of(matrix)) < _MOST_TURN_DEG
    return matrix if is_slight and correlation > LEAST_CORRELATION and not is_distorted else None


def register(
    reference: Image, picture: Image, arenas: Sequence[Region], good_enough: float = _PLAIN_CORRELATION
) -> Fit:
    """From the reference to the picture, by the enhanced correlation coefficient (Evangelidis and Psarakis 2008).

    Only the apparatus around the `arenas` is compared, since the room has not moved. Other turns and zooms, a mirror
    and a tilt are tried only if the first fit's correlation is not `good_enough`.
    """
    bounds = bounds_of(arenas)
    coarse, fine = (_Comparison(reference, picture, bounds, side_px) for side_px in _SIDES_PX)
    middle_px = fine.middle_px
    shifted = coarse.find_shift(np.eye(2))
    rough = coarse.refine(shifted)
    # A stretch in the rough fit may be a false one, so it is first tried without.
    affine = fine.refine(max(shifted, Motion.of(rough, middle_px).matrix(middle_px), key=coarse.correlation))
    if fine.correlation(affine) < good_enough:
        starts = [*map(np.diag, _OTHER_ZOOMS), *(Motion(turn_deg=a).matrix(middle_px)[:, :2] for a in _OTHER_TURNS_DEG)]
        others = [rough, *(coarse.refine(coarse.find_shift(start)) for start in starts)]
        other = fine.refine(max(others, key=coarse.correlation))
        affine = other if fine.is_truer(other, affine) and fine.is_widely_truer(other, affine) else affine
    best = affine
    if fine.correlation(affine) < good_enough and all(map(_shows_a_tilt, arenas)):
        tilted = fine.refine(coarse.refine(affine, cv2.MOTION_HOMOGRAPHY), cv2.MOTION_HOMOGRAPHY)
        best = tilted if fine.is_widely_truer(tilted, affine) else affine
    motion = Motion.of(affine, middle_px)
    matrix = motion.matrix(middle_px)
    if fine.is_truer(best, matrix) and _distortion(best, matrix, bounds) > _MOST_DISTORTION:
        return Fit(matrix, fine.correlation(best), is_distorted=True)
    correlation = fine.correlation(matrix)
    # A round pool hardly shows a turn, and noise must not give every trial a scale of its own.
    for name in reversed(Motion._fields):
        simpler = motion._replace(**{name: Motion._field_defaults[name]})
        if (its_own := fine.correlation(simpler.matrix(middle_px))) > correlation - _LEAST_GAIN:
            motion, correlation = simpler, its_own
    return Fit(motion.matrix(middle_px), correlation)


def _shows_a_tilt(arena: Region) -> bool:
    """Four corners do. A round wall that is only pushed aside has its rim off its foot, just as if it were tilted."""
    return len(arena.outlines()[0]) == 4 and not is_whole_frame(arena)


def _distortion(matrix: Points, other: Points, bounds: tuple[float, float, float, float]) -> float:
    """How far apart the two maps put a corner, as a share of its distance from the middle."""
    left, top, right, bottom = bounds
    corners = np.array([[(left, top), (right, top), (right, bottom), (left, bottom)]], float)
    own, theirs = (cv2.perspectiveTransform(corners, _square(one))[0] for one in (matrix, other))
    return float(np.hypot(*(own - theirs).T).max()) / (math.hypot(right - left, bottom - top) / 2)


class _Comparison:
    """Two pictures at a reduced size. Maps are in the pixels of the full ones, and 3x3 if they may be of a tilt."""

    def __init__(self, reference: Image, picture: Image, bounds: tuple[float, ...], side_px: int) -> None:
        scale = min(side_px / max(picture.shape), 1.0)
        self._scale: float = scale
        self._picture = _limited(_fine_detail(picture, scale))
        # Bars beside the picture stay where they are.
        rows, columns = find_content(reference)
        left, top, right, bottom = bounds
        margin_px = _MARGIN_SHARE * max(right - left, bottom - top)
        left, top = max(left - margin_px, columns.start), max(top - margin_px, rows.start)
        right, bottom = min(right + margin_px, columns.stop), min(bottom + margin_px, rows.stop)
        box = (left * scale, top * scale, (right - left) * scale, (bottom - top) * scale)
        rows, columns = window_around(box, 0, self._picture.shape)
        self._template = _limited(_fine_detail(reference, scale))[rows, columns]
        self.middle_px = np.array([left + right, top + bottom]) / 2
        # From the template's pixels, and from the reduced picture's, to full ones.
        self._enlarging = np.array([(1 / scale, 0, 0.5 / scale - 0.5), (0, 1 / scale, 0.5 / scale - 0.5), (0, 0, 1)])
        self._from_template = self._enlarging @ [(1, 0, columns.start), (0, 1, rows.start), (0, 0, 1)]

    def find_shift(self, linear: Points) -> Points:
        """The best map that turns and zooms by this 2x2 matrix."""
        matrix = np.column_stack([linear, self.middle_px - linear @ self.middle_px])
        pad = max(self._picture.shape) // 4
        warp = self._warp(matrix)
        warp[:, 2] -= warp[:, :2] @ (pad, pad)
        around = _sampled(self._picture, warp, [side + 2 * pad for side in self._template.shape])
        matches = cv2.matchTemplate(around, self._template, cv2.TM_CCOEFF_NORMED)
        matrix[:, 2] += linear @ (np.array(cv2.minMaxLoc(matches)[3]) - pad) / self._scale
        return matrix

    def refine(self, matrix: Points, kind: int = cv2.MOTION_AFFINE) -> Points:
        rows = 3 if kind == cv2.MOTION_HOMOGRAPHY else 2
        with suppress(cv2.error):  # the pictures are too unlike for it to converge
            _, warp = cv2.findTransformECC(self._template, self._picture, self._warp(matrix)[:rows], kind, _CRITERIA)
            refined = self._enlarging @ _square(warp) @ np.linalg.inv(self._from_template)
            return max(matrix, refined[:rows], key=self.correlation)
        return matrix

    def correlation(self, matrix: Points) -> float:
        back = _sampled(self._picture, self._warp(matrix), self._template.shape)
        norms = float(np.linalg.norm(back) * np.linalg.norm(self._template))
        return float(np.sum(back * self._template)) / max(norms, 1e-6)

    def is_truer(self, matrix: Points, other: Points) -> bool:
        return 1 - self.correlation(matrix) < _TRUER_SHARE * (1 - self.correlation(other))

    def is_widely_truer(self, matrix: Points, other: Points) -> bool:
        """Two objects that have changed sides fit a half turn better too, but only in a few places."""
        own, theirs = (self._by_tile(self._mismatch(one)) for one in (matrix, other))
        detail = self._by_tile(self._template**2)
        is_truer = (own < _TRUER_SHARE * theirs)[detail > detail.mean() / 2]
        return bool(is_truer.sum() > _WIDE_SHARE * is_truer.size)

    def _mismatch(self, matrix: Points) -> Image:
        back = _sampled(self._picture, self._warp(matrix), self._template.shape)
        return np.asarray((back * self._template.std() / max(back.std(), 1e-6) - self._template) ** 2)

    @staticmethod
    def _by_tile(image: Image) -> Image:
        return cv2.resize(image, (_TILES, _TILES), interpolation=cv2.INTER_AREA)

    def _warp(self, matrix: Points) -> Points:
        """From the template's pixels to the reduced picture's, 3x3."""
        warp = np.linalg.inv(self._enlarging) @ _square(matrix) @ self._from_template
        return np.asarray(warp / warp[2, 2], np.float32)


def _square(matrix: Points) -> Points:
    return matrix if len(matrix) == 3 else np.vstack([matrix, (0, 0, 1)])


def _sampled(picture: Image, warp: Points, shape: Sequence[int]) -> Image:
    return cv2.warpPerspective(picture, warp, tuple(shape[::-1]), flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP)


def _fine_detail(image: Image, scale: float) -> Image:
    small = cv2.resize(image, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA).astype(np.float32)
    return np.asarray(cv2.GaussianBlur(small, (0, 0), 1) - cv2.GaussianBlur(small, (0, 0), _COARSE_PX))


def _limited(detail: Image) -> Image:
    most = _MOST_DETAIL * float(detail.std())
    return np.asarray(detail.clip(-most, most))
