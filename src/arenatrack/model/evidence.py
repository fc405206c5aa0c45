"""What a result keeps of the pixels, so that it can be checked again after a correction, with no decoding."""

from dataclasses import dataclass

from arenatrack.model.arrays import Image, Points, Values

# So that any difference of two bytes fits into one with a sign.
CONTRAST_UNIT_GREY = 2


@dataclass(frozen=True)
class Evidence:
    """Small maps of moments from the whole recording, made without the tracker's background, threshold or look.

    `frames` has two for each moment, a little apart. `movement` is how much each pixel changes between them, and
    `contrast` how much lighter it is in the first than in `median`. Both are 0 where that is only noise.
    All are reduced by `step`, with the camera's shift and changes of light undone.
    """

    frames: Values
    step: int
    median: Image
    movement: Image
    contrast: Image


@dataclass(frozen=True)
class CloseUp:
    """A part of one frame around `animal`. One of its pixels spans `scale` of the background's, from `corner_px` on."""

    frame: int
    animal: str
    corner_px: tuple[float, float]
    scale: float
    image: Image


@dataclass(frozen=True)
class Candidates:
    """The detections that the tracks were chosen from, in order of frame and in the background's pixels."""

    frame: Values
    xy_px: Points
    area_px2: Values
