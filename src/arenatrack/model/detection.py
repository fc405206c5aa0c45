"""One thing found in one frame: a body, a colour mark or a tag."""

from typing import NamedTuple

from arenatrack.model.arrays import Image


class Detection(NamedTuple):
    """`score` is 1 for a perfect match with what is looked for, and under 0 for what is more likely something else.

    `label` numbers its compartment, its colour or its tag. Length and width are those of the ellipse with the
    same second moments. `level_grey` is its own shade, and `contrast_grey` its difference from the floor.
    """

    x_px: float
    y_px: float
    score: float
    label: int = 0
    area_px2: float = 0.0
    length_px: float = 0.0
    width_px: float = 0.0
    level_grey: float = 0.0
    contrast_grey: float = 0.0
    hue_deg: float = 0.0
    # In the pixels of the reduced picture that was searched.
    outline: Image | None = None
    # The fields of `Ends`, if body points are wanted and this may be one body.
    ends: tuple[float, ...] = ()
    # In a group, every few frames: its small picture.
    portrait: bytes = b""

    @property
    def xy_px(self) -> tuple[float, float]:
        return self.x_px, self.y_px
