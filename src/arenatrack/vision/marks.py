"""Colour marks, found by hue, which shadow and blur leave nearly unchanged."""

import colorsys
import math
import re
from collections.abc import Sequence

import cv2
import numpy as np

from arenatrack.model.arrays import Image, Values
from arenatrack.model.detection import Detection
from arenatrack.model.errors import UsageError
from arenatrack.vision.blobs import outlines_of

# Hue in degrees. Paints stray from these, so each colour takes whatever is nearest to it.
HUES = {"red": 0, "orange": 28, "yellow": 56, "green": 125, "cyan": 180, "blue": 222, "purple": 272, "violet": 272}
HUES |= {"magenta": 305, "pink": 335}
# What OpenCV's 256 hues are in degrees.
_HUES_DEG = np.arange(256) * 360 / 256
_HUE_CIRCLE = np.exp(1j * np.radians(_HUES_DEG))
# A paint is usually within the first of these of its name's hue, and always within the second.
PAINT_SPREAD_DEG, _WIDEST_DEG = 20, 45
# Shade and blur move single pixels of a paint by up to this.
_PIXEL_SPREAD_DEG = 25
# Two colours must be this far apart. Paints are looked for in bands that reach that far to each side.
_LEAST_APART_DEG, _BAND_DEG = 15, 10
_AREA_POWER = 0.5
# The floor's tint is the median of a quarter of the picture's side.
_FLOOR_CELLS, _FLOOR_WINDOW_CELLS = 64, 17
# Added to the brightness, as the tint of nearly black pixels is noise.
_DARK_GREY = 8
# A mark's edge lies at this share of the strongest colour in view.
_EDGE_SHARE = 1 / 3
# Colour is stored for squares of four pixels, so less is no mark. So many spots of each colour are kept.
_SMALLEST_SPOT_PX2, _MOST_SPOTS = 4, 3
# Under this difference between a pixel's channels it is grey, with compression's stains.
_LEAST_CHROMA = 20


def hue_of(colour: str) -> float:
    """From a name, or from #RRGGBB as a click in Fiji gives it."""
    if re.fullmatch(r"#[0-9a-fA-F]{6}", colour):
        channels = bytes.fromhex(colour[1:])
        if max(channels) - min(channels) < _LEAST_CHROMA / 2:
            raise UsageError(
                f"{colour} is nearly grey, and cannot be tracked as a colour. Pick the mark's purest part."
            )
        return 360 * colorsys.rgb_to_hsv(*channels)[0]
    if colour.lower() not in HUES:
        raise UsageError(f"There is no colour {colour}. Give #RRGGBB, or one of: {', '.join(HUES)}.")
    return HUES[colour.lower()]


def colour_of_hue(hue_deg: float) -> str:
    """As #RRGGBB, a little dark, so that even yellow shows on a white page."""
    return "#" + bytes(round(255 * share) for share in colorsys.hsv_to_rgb(hue_deg / 360, 1, 0.9)).hex().upper()


class MarkFinder:
    """With `scene`, a picture of the arena, a pixel must also differ in tint from the floor under it.

    The floor's tint comes from a wide median filter, so that a mark that never moves is no part of it.
    `own_hues` are those of the paints, in degrees. Without them each colour takes whatever is nearest to it.
    """

    def __init__(
        self,
        colours: Sequence[str],
        scene: Image | None = None,
        within: Image | None = None,
        own_hues: Sequence[float] | None = None,
    ) -> None:
        self._hues = np.array([hue_of(colour) for colour in colours])
        apart = apart_deg(self._hues[:, None], self._hues)[np.triu_indices(len(colours), 1)]
        if (apart < _LEAST_APART_DEG).any():
            raise UsageError(f"Two of the colours {', '.join(colours)} are too alike to tell apart. Use others.")
        distance = apart_deg(_HUES_DEG[:, None], self._hues if own_hues is None else np.array(own_hues))
        distance[distance > (_WIDEST_DEG if own_hues is None else _PIXEL_SPREAD_DEG)] = np.inf
        self._owner = np.where(np.isfinite(distance.min(axis=1)), distance.argmin(axis=1) + 1, 0).astype(np.uint8)
        self._within = within
        self._floor_tint = None
        if scene is not None:
            coarse = cv2.resize(scene, (_FLOOR_CELLS, _FLOOR_CELLS), interpolation=cv2.INTER_AREA)
            floor = cv2.resize(cv2.medianBlur(coarse, _FLOOR_WINDOW_CELLS), scene.shape[1::-1]).astype(np.float32)
            self._floor_tint = (255 * floor / (floor.max(axis=2, keepdims=True) + _DARK_GREY)).astype(np.uint8)

    def find(self, rgb: Image) -> list[list[Detection]]:
        """For each colour, its strongest few spots. `contrast_grey` is their mean strength of colour."""
        hue, strength = self._hue_and_strength(rgb)
        owners = cv2.LUT(hue, self._owner)
        return [
            _spots(
                cv2.bitwise_and(strength, cv2.inRange(owners, np.array([label + 1]), np.array([label + 1]))), hue, label
            )
            for label in range(len(self._hues))
        ]

    def learn_hues(self, images: Sequence[Image]) -> list[float]:
        """Each colour's own paint: of the spots in narrow bands of hue, the one that is nearest and clearest."""
        found: list[list[float]] = [[] for _ in self._hues]
        for hue, strength in map(self._hue_and_strength, images):
            for label, named in enumerate(self._hues):
                spots = []
                for middle in named + np.arange(-_WIDEST_DEG, _WIDEST_DEG, _BAND_DEG) + _BAND_DEG / 2:
                    in_band = (apart_deg(_HUES_DEG, middle) <= _BAND_DEG) & (self._owner == label + 1)
                    spots += _spots(cv2.bitwise_and(strength, cv2.LUT(hue, in_band * np.uint8(255))), hue, label)
                if spots:
                    found[label].append(max(spots, key=lambda spot: _merit(spot, named)).hue_deg)
        return [
            min(own, key=lambda hue: apart_deg(np.array(own), hue).sum()) if own else float(named)
            for own, named in zip(found, self._hues, strict=True)
        ]

    def strength_in(self, rgb: Image) -> Image:
        """How strongly coloured each pixel is, whatever its hue."""
        return self._hue_and_strength(rgb)[1]

    def _hue_and_strength(self, rgb: Image) -> tuple[Image, Image]:
        hue, _, brightest = cv2.split(cv2.cvtColor(rgb, cv2.COLOR_RGB2HSV_FULL))
        strength = _chroma(rgb)
        if self._floor_tint is not None:  # what the floor would look like at this pixel's brightness
            brightness = cv2.merge([cv2.add(brightest, np.full_like(brightest, _DARK_GREY))] * 3)
            floor = cv2.multiply(self._floor_tint, brightness, scale=1 / 255)
            strength = cv2.min(strength, _chroma(cv2.addWeighted(rgb, 1, floor, -1, 128)))
        strength = cv2.threshold(strength, _LEAST_CHROMA, 0, cv2.THRESH_TOZERO)[1]
        return hue, strength if self._within is None else cv2.bitwise_and(strength, self._within)


def strength_of(spot: Detection) -> float:
    return spot.area_px2 * spot.contrast_grey


def apart_deg(first: Values | float, second: Values | float) -> Values:
    return np.asarray(np.abs((first - second + 180) % 360 - 180))


def _merit(spot: Detection, named_deg: float) -> float:
    off_deg = float(apart_deg(spot.hue_deg, named_deg))
    # Purity counts in full and size far less: a ball may be far smaller than a shirt of the next hue.
    return math.log(spot.contrast_grey * spot.area_px2**_AREA_POWER) - (off_deg / PAINT_SPREAD_DEG) ** 2 / 2


def _spots(strength: Image, hue: Image, label: int) -> list[Detection]:
    edge = _EDGE_SHARE * cv2.minMaxLoc(strength)[1]
    mask = cv2.morphologyEx(cv2.threshold(strength, edge, 255, 0)[1], cv2.MORPH_CLOSE, np.ones((3, 3), np.uint8))
    spots = []
    for outline in sorted(outlines_of(mask), key=cv2.contourArea, reverse=True)[: 2 * _MOST_SPOTS]:
        left, top, width, height = cv2.boundingRect(outline)
        window = slice(top, top + height), slice(left, left + width)
        area = cv2.countNonZero(mask[window])
        moments = cv2.moments(cv2.bitwise_and(strength[window], mask[window]))
        if area >= _SMALLEST_SPOT_PX2 and moments["m00"]:
            x = left + moments["m10"] / moments["m00"]
            y = top + moments["m01"] / moments["m00"]
            length = 2 * cv2.minEnclosingCircle(outline)[1] + 1
            turns = np.bincount(hue[window].ravel(), (strength[window] & mask[window]).ravel(), len(_HUES_DEG))
            hue_deg = float(np.angle(turns @ _HUE_CIRCLE, deg=True)) % 360
            spots.append(Detection(x, y, 1.0, label, area, length, area / length, 0, moments["m00"] / area, hue_deg))
    return sorted(spots, key=strength_of, reverse=True)[:_MOST_SPOTS]


def _chroma(rgb: Image) -> Image:
    red, green, blue = cv2.split(rgb)
    return cv2.subtract(cv2.max(cv2.max(red, green), blue), cv2.min(cv2.min(red, green), blue))
