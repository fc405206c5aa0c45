"""What an animal looks like, and how well a detection matches that."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar, cast

import numpy as np

from arenatrack.model.arrays import Values
from arenatrack.model.track import Appearance, Polarity, sign_of

# Each of these errors alone brings a detection's score from 1 to 0.
# A body this many times too small or too large. A fifth of an animal can show beside a shelter.
_LOG_WRONG_AREA = math.log(7)
# A body this many times too long, which is a cable, a rim or an arm.
_LOG_WRONG_LENGTH = math.log(3.5)
# A shade that is off by this share of the animal's contrast, and so is nearly the floor's.
_WRONG_SHADE = 0.75
# Stretching makes a body up to this much longer than usual.
_STRETCH = 1.3
# A patch of this many body areas holds something else too: another animal, a hand, a platform or a shadow.
MERGED_SIZE = 1.5
# The body and its limbs lie within this many body lengths of the centre, and little of a tail or a cable does.
BODY_REACH_BODIES = 0.7

# One body's measure, or those of many.
N = TypeVar("N", float, Values)


@dataclass(frozen=True)
class Look:
    """Sizes are of the body without its limbs, which are all that is thinner than `limb_px`."""

    polarity: Polarity
    level_grey: float
    contrast_grey: float
    threshold_grey: float
    length_px: float
    width_px: float
    area_px2: float
    limb_px: float

    @cached_property
    def sign(self) -> int:
        return sign_of(self.polarity)

    def appearance(self) -> Appearance:
        shades = self.level_grey, self.contrast_grey, self.threshold_grey
        return Appearance(self.polarity, *shades, self.length_px, self.width_px, self.area_px2)

    def rate(self, area_px2: N, length_px: N, level_grey: N, contrast_grey: N, most: int) -> N:
        """1 for the usual body, or for up to `most` of them together. Under 0 it is more likely something else."""
        bodies = area_px2 / self.area_px2
        animals = np.minimum(np.maximum(bodies, 1), most)
        area_error = np.log(bodies / animals) / _LOG_WRONG_AREA
        overlength = length_px / (_STRETCH * self.length_px * animals)
        length_error = np.log(np.maximum(overlength, 1)) / _LOG_WRONG_LENGTH
        # An opaque animal keeps its level on any floor, and a translucent one its contrast. A shadow keeps neither,
        # and the place from which something has gone keeps only the contrast.
        contrast_error = np.minimum(contrast_grey - self.contrast_grey, 0)
        level_error = level_grey - self.level_grey if self.sign else contrast_error
        # It counts half if it is more extreme than the animal, which a shadow or a gap never is.
        level_error = level_error - self.sign * np.maximum(self.sign * level_error, 0) / 2
        shade_squared = (level_error**2 + contrast_error**2) / 2 / (_WRONG_SHADE * self.contrast_grey) ** 2
        return cast(N, 1 - area_error**2 - length_error**2 - shade_squared)
