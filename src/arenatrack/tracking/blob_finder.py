"""Every animal-sized patch of a frame in one sweep, however many arenas or animals there are."""

import cv2
import numpy as np

from arenatrack.model.arrays import Image
from arenatrack.tracking.crowd import Crowd, change_from
from arenatrack.vision.blobs import count_pixels, grow, remove_limbs
from arenatrack.vision.edges import shrink
from arenatrack.vision.lighting import Lighting

# Under this share of the usual light a frame shows only noise.
_DARK = 0.04


class BlobFinder:
    """Works on a copy that is reduced until a body is 12 to 24 pixels wide."""

    def __init__(self, crowd: Crowd) -> None:
        self._crowd, self._sign = crowd, crowd.looks[0].sign
        width = float(np.median([look.body_width_px for look in crowd.looks]))
        self.step = max(int(width / 12), 1)
        self._width = width / self.step
        self._least_area = 0.12 * min(look.body_area_px2 for look in crowd.looks) / self.step**2
        self._background, self._threshold = self._reduce(crowd.background), self._reduce(crowd.threshold)
        self._outside = cv2.threshold(self._threshold, 254, 255, cv2.THRESH_BINARY)[1]
        self._lighting = Lighting(self._background, crowd.looks[0].body_length_px / self.step)
        self._gains: Image | float = 0.0
        self._last_light: Image | float = 0.0
        self._lit = self._limit = self._edge_limit = self._background
        self._deepest = np.zeros_like(self._background)

    def _reduce(self, image: Image) -> Image:
        return shrink(image, self.step, cv2.INTER_AREA)

    def _follow_light(self, image: Image) -> None:
        """Relight the background, but only when the light has changed: it costs more than the rest."""
        light = self._lighting.reduce(image)
        if np.count_nonzero(np.abs(light - self._last_light) > 0.03 * light + 2) < 0.05 * light.size:
            return
        gains, self._last_light = self._lighting.gains(light), light
        if np.abs(gains / np.maximum(self._gains, 1e-3) - 1).max() < 0.04:
            return
        self._gains, self._lit = gains, self._lighting.apply(self._background, gains)
        threshold = np.maximum(self._lighting.apply(self._threshold, gains), 3) | self._outside
        threshold |= np.uint8(255 * (np.median(gains) < _DARK))
        shift = cv2.add if self._sign > 0 else cv2.subtract
        self._limit, self._edge_limit = shift(self._lit, threshold), shift(self._lit, threshold // 8)

    def find(self, image: Image) -> tuple[Image, list[tuple[Image, float]]]:
        """Weights for centroids, and each patch's outline and area, all at the reduced size."""
        image = self._reduce(image)
        self._follow_light(image)
        bodies = weights = change_from(image, self._limit, self._sign)
        cv2.max(self._deepest, bodies, self._deepest)
        if self._width >= 8:
            bodies = remove_limbs(cv2.threshold(bodies, 0, 255, 0)[1], self._width)
            # Pixels that the body only partly covers count by how much, or its centre would move in steps.
            near = cv2.dilate(bodies, np.ones((5, 5), np.uint8))
            weights = cv2.bitwise_and(change_from(image, self._edge_limit, self._sign), near)
        contours, _ = cv2.findContours(bodies, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
        sized = [(contour, count_pixels(contour)) for contour in contours]
        return weights, [(contour, area) for contour, area in sized if area >= self._least_area]

    def trail(self) -> Image:
        """The background with every place where an animal was, unspoilt by changes of light."""
        background, with_still = self._crowd.background, self._crowd.with_still
        deepest = cv2.resize(self._deepest, None, fx=self.step, fy=self.step, interpolation=cv2.INTER_LINEAR)
        deepest = np.pad(
            deepest, [(0, full - part) for full, part in zip(background.shape, deepest.shape, strict=True)]
        )
        trail = cv2.addWeighted(background, 1, deepest, 2 * self._sign, 0)
        # Animals that never move are shown as they are.
        return np.where(grow(cv2.absdiff(background, with_still), self.step) > 0, with_still, trail)
