"""Bringing pictures of any depth to 8 bits."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import cv2
import numpy as np

from arenatrack.model.arrays import Image


@dataclass(frozen=True)
class Levels:
    """Brings pictures of any depth to 8 bits, by one scale for the whole recording."""

    black: float
    white: float

    @classmethod
    def of(cls, images: Sequence[Image]) -> Self:
        if images[0].dtype == np.uint8:
            return cls(0.0, 255.0)
        # The median filter keeps single hot pixels from setting the scale.
        clean = (cv2.medianBlur(image, 3) for image in images)
        lows, highs = zip(*((image.min(), image.max()) for image in clean), strict=True)
        low, high = float(min(lows)), float(max(highs))
        black = 0.0 if 0 <= low < high / 2 else low
        if black == 0 and images[0].dtype == np.uint16 and high > 255:
            # Drop the low bits, so that the numbers equal those from the same camera's 8-bit file.
            return cls(0.0, 255.0 * 2 ** (int(high).bit_length() - 8))
        return cls(black, high if high > black else black + 1)

    def to_byte(self, value: float) -> float:
        return (value - self.black) * 255 / (self.white - self.black)

    def to_bytes(self, image: Image) -> Image:
        if image.dtype == np.uint8:
            return image
        scale = 255 / (self.white - self.black)
        return cv2.addWeighted(image, scale, image, 0, -self.black * scale, dtype=cv2.CV_8U)
