"""Things that differ from the background in a few sampled frames, found without knowing their size."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import cv2
import numpy as np

from arenatrack.model.arrays import Image
from arenatrack.model.cores import MOST_THREADS, taking_the_cores
from arenatrack.vision.blobs import (
    Shape,
    Window,
    disc,
    fill_marks,
    largest_piece,
    measure_shape,
    remove_limbs,
    thickness_px,
    window_around,
)
from arenatrack.vision.light import LightMeter, difference

# Compression alone changes flat areas by up to about this many grey levels.
FAINTEST_CONTRAST = 10
_KEPT_PER_POLARITY = 4


@dataclass(frozen=True)
class Sighting:
    """One object in one sampled frame. `sign` is 1 if it is lighter than the background, else -1.

    A ghost is no object: it is the floor, showing where the background wrongly holds one.
    An intruder is part of something larger that reaches in from the picture's border, such as an arm.
    """

    sample: int
    sign: int
    shape: Shape
    thickness_px: float
    contrast: float
    level: float
    is_ghost: bool
    is_intruder: bool
    window: Window = field(repr=False)
    mask: Image = field(repr=False)
    # Pixels of the recording in one of the picture that was searched.
    scale: int = 1

    @property
    def strength(self) -> float:
        return self.shape.area_px2 * self.contrast**2

    @property
    def xy(self) -> tuple[float, float]:
        x, y = self.shape.x_px + self.window[1].start, self.shape.y_px + self.window[0].start
        return x * self.scale, y * self.scale


def measure_noise(images: Sequence[Image], background: Image) -> float:
    """The standard deviation of a still pixel, in grey levels."""
    step = max(max(background.shape) // 100, 1)
    changes = [cv2.absdiff(image[::step, ::step], background[::step, ::step]) for image in images]
    return 1.4826 * float(np.median(changes))


def find_sightings(images: Sequence[Image], background: Image, within: Image | None = None) -> list[Sighting]:
    """The strongest few dark and light objects in each picture, optionally only `within` a mask."""
    meter = LightMeter(background, max(background.shape) / 16)
    # Averaging 3x3 pixels leaves about half of the noise, as neighbours share some of it.
    faintest = max(3 * measure_noise(images, background), 0.7 * FAINTEST_CONTRAST)

    def search(number: int, image: Image) -> list[Sighting]:
        gain, local = meter.measure(image)
        change = cv2.blur(cv2.subtract(difference(image, background, gain), local), (3, 3))
        return _Search(number, image, background, change, faintest, within).run()

    with taking_the_cores() as cores, ThreadPoolExecutor(min(cores, MOST_THREADS)) as pool:
        return [sighting for found in pool.map(search, range(len(images)), images) for sighting in found]


class _Search:
    def __init__(
        self,
        number: int,
        image: Image,
        background: Image,
        change: Image,
        faintest: float,
        within: Image | None,
    ) -> None:
        self.number, self.image, self.background = number, image, background
        self.change, self.faintest, self.within = change, faintest, within
        self.size = cv2.convertScaleAbs(change)

    def run(self) -> list[Sighting]:
        found = []
        for sign in (1, -1):
            signed = cv2.addWeighted(self.change, sign, self.change, 0, 0, dtype=cv2.CV_8U)
            if self.within is not None:
                signed = cv2.bitwise_and(signed, self.within)
            low = max(self.faintest, 0.2 * int(signed.max()))
            contours, _ = cv2.findContours(
                cv2.threshold(signed, low, 1, cv2.THRESH_BINARY)[1], cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE
            )
            largest = sorted(contours, key=cv2.contourArea, reverse=True)[: 3 * _KEPT_PER_POLARITY]
            patches = [self._patch(signed, contour) for contour in largest]
            patches.sort(key=lambda patch: -cv2.norm(patch[1], cv2.NORM_L2SQR))
            found += [self._describe(sign, *patch) for patch in patches[:_KEPT_PER_POLARITY]]
        return [sighting for sighting in found if sighting]

    @staticmethod
    def _patch(signed: Image, contour: Image) -> tuple[Window, Image]:
        left, top, width, height = cv2.boundingRect(contour)
        window = window_around((left, top, width, height), 3 + max(width, height) / 2, signed.shape)
        inside = np.zeros_like(signed[window])
        cv2.drawContours(inside, [contour], -1, (255,), -1, offset=(-window[1].start, -window[0].start))
        return window, cv2.bitwise_and(signed[window], inside)

    def _describe(self, sign: int, window: Window, signed: Image) -> Sighting | None:
        # An edge lies at half the contrast. That also leaves out shadows and ripples.
        half = _quantile(signed[signed > 0], 0.95) / 2
        faint = (signed >= half / 2).view(np.uint8)
        mask = largest_piece(fill_marks((signed >= half).view(np.uint8), faint, thickness_px(faint)))
        thickness = thickness_px(mask)
        mask = largest_piece(remove_limbs(mask, thickness))
        inside = mask > 0
        if inside.sum() < 5 or (contrast := _quantile(signed[inside], 0.6)) < FAINTEST_CONTRAST:
            return None
        shape = measure_shape(mask)
        level = _quantile(self.image[window][inside], 0.5)
        is_ghost = self._is_ghost(sign, window, mask, level)
        is_intruder = self._is_intruder(window, inside, shape, contrast)
        return Sighting(self.number, sign, shape, thickness, contrast, level, is_ghost, is_intruder, window, mask)

    def _is_ghost(self, sign: int, window: Window, mask: Image, level: float) -> bool:
        """A ghost blends with its surroundings in the frame, and has its outline in the background."""
        image, background = self.image[window], self.background[window]
        around = _quantile(image[mask == 0], 0.5) if not mask.all() else level
        if sign * (level - around) > sign * (around - _quantile(background[mask > 0], 0.5)):
            return False
        outline = cv2.morphologyEx(mask, cv2.MORPH_GRADIENT, disc(3))
        edge_in_image, edge_in_background = (
            cv2.mean(cv2.morphologyEx(picture, cv2.MORPH_GRADIENT, disc(3)), outline)[0]
            for picture in (image, background)
        )
        return edge_in_background > 0.6 * edge_in_image

    def _is_intruder(self, window: Window, inside: Image, shape: Shape, contrast: float) -> bool:
        changed = cv2.threshold(self.size, max(contrast / 4, self.faintest), 1, cv2.THRESH_BINARY)[1]
        rows, columns = np.nonzero(inside & (changed[window] > 0))
        if not len(rows):
            return False
        seed = int(columns[0]) + window[1].start, int(rows[0]) + window[0].start
        area, _, _, (left, top, width, height) = cv2.floodFill(changed, None, seed, (2,), flags=8)
        full_height, full_width = changed.shape
        at_border = left == 0 or top == 0 or left + width == full_width or top + height == full_height
        is_long = max(width, height) > min(changed.shape) / 3
        return bool(at_border and (area > 3 * shape.area_px2 or is_long))


def _quantile(values: Image, fraction: float) -> float:
    at = min(int(fraction * len(values)), len(values) - 1)
    return float(np.partition(values, at)[at])


def strongest_per_sample(sightings: Sequence[Sighting]) -> list[Sighting]:
    best: dict[int, Sighting] = {}
    for sighting in sorted(sightings, key=lambda s: s.strength):
        best[sighting.sample] = sighting
    return [best[sample] for sample in sorted(best)]
