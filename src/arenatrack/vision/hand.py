"""Finding a hand over the arena, whatever the shade of glove and sleeve."""

import cv2
import numpy as np

from arenatrack.model.arrays import Image
from arenatrack.vision.blobs import count_pixels, disc, grow, outlines_of
from arenatrack.vision.illumination import Illumination

# The picture is reduced until the animal is this many pixels wide, and at least to this size: a hand is never small.
_BODY_WIDTH_PX, _MOST_PX = 4, 240
# A hand with its arm is up to this many body lengths across. Only what is far larger is light.
_HAND_BODIES = 3
# Over the arena a hand differs from the floor by this share of the animal's contrast. Outside, an arm may hardly
# differ from the floor, but nothing ripples there either, so a far fainter change counts, down to compression's.
_INSIDE_SHARE, _OUTSIDE_SHARE, _FAINTEST_GREY = 1 / 4, 1 / 16, 10
# A camera that trembles changes every edge by up to this share of its height. One that shakes, by all.
_TREMBLE_SHARE = 1 / 4
# Ripples and reflections reach this many body lengths beyond the arena's edge.
_SPLASH_BODIES = 1 / 4
# Floor that is shaded by less than this share of what lies on both sides of it is a gap between hand and animal.
_GAP_SHARE, _GAP_PX = 0.75, 5
# In body areas and body lengths: what may be a hand if it comes from well outside the arena.
_LEAST_AREA, _LEAST_LENGTH = 1.5, 1.5
# And what is more than the animal with its shadow and its reflection.
_SURE_AREA, _SURE_LENGTH = 4, 2.4
# A sleeve may have the room's own shade. Over the arena, so many body areas are then enough if they have this share
# of the animal's contrast, which its shadow has not.
_STRONG_AREA, _STRONG_SHARE = 1.8, 1 / 2


class HandFinder:
    """A hand is a solid change that crosses the arena's edge and is too large or too long for the animals.

    Sizes are in the pixels of `background`. `sign` is that of the animal's contrast.
    """

    def __init__(
        self,
        background: Image,
        within: Image,
        sign: int,
        contrast_grey: float,
        body_px: tuple[float, float],
        body_area_px2: float,
        *,
        is_shaky: bool = False,
    ) -> None:
        length_px, width_px = body_px
        height, width = background.shape
        scale = max(width_px / _BODY_WIDTH_PX, max(height, width) / _MOST_PX, 1)
        self._size = max(round(width / scale), 1), max(round(height / scale), 1)
        self._sign = sign or -1
        self._area = max(body_area_px2 / scale**2, _BODY_WIDTH_PX**2)
        self._length = max(length_px / scale, _BODY_WIDTH_PX)
        self._background = self._reduce(background)
        self._illumination = Illumination(self._background, _HAND_BODIES * self._length)
        self._within = cv2.threshold(cv2.resize(within, self._size, interpolation=cv2.INTER_AREA), 127, 255, 0)[1]
        inside = max(_INSIDE_SHARE * contrast_grey, _FAINTEST_GREY)
        outside = max(_OUTSIDE_SHARE * contrast_grey, _FAINTEST_GREY)
        self._strong_grey = max(_STRONG_SHARE * contrast_grey, _FAINTEST_GREY)
        edges = cv2.morphologyEx(self._background, cv2.MORPH_GRADIENT, disc(3))
        trembling = outside + (1.0 if is_shaky else _TREMBLE_SHARE) * edges
        is_near = grow(self._within, _SPLASH_BODIES * self._length) > 0
        self._threshold = np.clip(trembling, is_near * inside, 255).astype(np.uint8)
        self._edge = 255 - cv2.erode(self._within, disc(3), borderValue=(0,))
        self._far = 255 - grow(self._within, self._length)
        self._far[[0, -1]] = self._far[:, [0, -1]] = 255

    def find(self, image: Image) -> Image | None:
        """A reduced mask of the hand and of all that it touches."""
        small = self._reduce(image)
        if not self._may_be_hand(self._changed(small)):
            return None
        small = self._illumination.measure(small).undo(small)
        if not self._may_be_hand(changed := self._changed(small)):
            return None
        change = cv2.addWeighted(small, self._sign, self._background, -self._sign, 0, dtype=cv2.CV_16S)
        either_side = cv2.morphologyEx(change, cv2.MORPH_CLOSE, disc(_GAP_PX))
        changed[(self._within > 0) & (change > 0) & (change < _GAP_SHARE * either_side)] = 0
        # Opening drops ripples and cables, which would join the animal to anything.
        solid = cv2.morphologyEx(changed, cv2.MORPH_OPEN, disc(3))
        over_arena = cv2.bitwise_and(solid, self._within)
        # An arm vanishes where it crosses a rim of its own shade.
        bridged = cv2.morphologyEx(solid, cv2.MORPH_CLOSE, np.ones((int(self._length) | 1,) * 2, np.uint8))
        solid = cv2.bitwise_or(solid, cv2.bitwise_and(bridged, self._edge))
        strong = over_arena * (cv2.absdiff(small, self._background) > self._strong_grey)
        hand = None
        for outline in outlines_of(solid):
            if (area := count_pixels(outline) / self._area) < _LEAST_AREA:
                continue
            piece: Image = cv2.drawContours(np.zeros_like(solid), [outline], -1, (255,), cv2.FILLED)
            piece &= solid
            if (piece & over_arena).any() and (piece & self._edge).any():
                length = 2 * cv2.minEnclosingCircle(outline)[1] / self._length
                is_from_afar = length > _LEAST_LENGTH and (piece & self._far).any()
                is_strong = cv2.countNonZero(piece & strong) > _STRONG_AREA * self._area
                if area > _SURE_AREA or length > _SURE_LENGTH or is_from_afar or is_strong:
                    hand = piece if hand is None else hand | piece
        return hand

    def _reduce(self, image: Image) -> Image:
        """By picking pixels, as averaging them would close the gap between a hand and the animal that it lets go."""
        return cv2.resize(image, self._size, interpolation=cv2.INTER_NEAREST_EXACT)

    def _changed(self, small: Image) -> Image:
        return cv2.compare(cv2.absdiff(small, self._background), self._threshold, cv2.CMP_GT)

    def _may_be_hand(self, changed: Image) -> bool:
        return cv2.countNonZero(changed) > 2 * self._area and cv2.hasNonZero(cv2.bitwise_and(changed, self._edge))
