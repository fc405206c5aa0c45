"""Animals that never move, found by their look alone: they stand out from the floor around them."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from arenatrack.model.arrays import Image
from arenatrack.model.regions import Ellipse
from arenatrack.vision.blobs import Shape, grow, largest_piece, measure_shape, remove_limbs, thickness_px, window_around

# Without motion to go by, anything fainter could be a stain.
_FAINTEST_STILL = 25


@dataclass(frozen=True)
class StillObject:
    mask: Image
    shape: Shape
    contrast: float
    thickness_px: float

    @property
    def strength(self) -> float:
        return self.shape.area_px2 * self.contrast**2

    @cached_property
    def surroundings(self) -> Image:
        """The mask with its blurred edge, its shadow and the roots of its limbs."""
        return grow(self.mask, 2 + self.thickness_px / 2)


def bare_floor(image: Image, sign: int, width_px: float) -> Image:
    """The picture without whatever is lighter (sign 1) or darker (-1) than around it and under `width_px` wide."""
    operation, size = cv2.MORPH_OPEN if sign > 0 else cv2.MORPH_CLOSE, int(width_px) | 1
    if size <= 25:
        return cv2.morphologyEx(image, operation, cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (size, size)))
    small = cv2.resize(image, None, fx=25 / size, fy=25 / size, interpolation=cv2.INTER_AREA)
    floor = cv2.resize(bare_floor(small, sign, 25), image.shape[::-1], interpolation=cv2.INTER_LINEAR)
    return np.asarray((np.minimum if sign > 0 else np.maximum)(floor, image))


def bare_well(image: Image, well: Ellipse, origin: tuple[int, int], reach_px: float) -> Image:
    """The picture with each ring near the wall at its median, which removes an animal that merges with the wall."""
    rows, columns = np.indices(image.shape)
    radii = np.hypot(*well.to_unit_circle(np.column_stack([columns.ravel(), rows.ravel()]) + np.array(origin)).T)
    rings, floor = np.rint(2 * well.radius_px * (1 - radii)).astype(int), image.ravel().copy()
    for ring in range(-2, int(2 * min(reach_px, 30))):
        if (pixels := rings == ring).any():
            floor[pixels] = np.median(floor[pixels])
    return floor.reshape(image.shape)


def find_still_objects(
    image: Image, floor: Image, within: Image, least_contrast: float = _FAINTEST_STILL
) -> list[StillObject]:
    """Compact things between a picture and its bare floor, strongest first. Walls and edges are too thin or long."""
    rest = cv2.bitwise_and(cv2.blur(cv2.absdiff(image, floor), (3, 3)), within)
    found, taken = list[StillObject](), np.zeros_like(rest)
    for _ in range(12):
        _, peak, _, (x, y) = cv2.minMaxLoc(rest)
        if peak < least_contrast:
            break
        filled: Image = (rest > int(0.45 * peak)).view(np.uint8)
        box = cv2.floodFill(filled, None, (x, y), (255,), flags=8)[3]
        window = window_around(box, min(box[2:]) + 6, rest.shape)
        region = cv2.threshold(filled[window], 1, 255, cv2.THRESH_BINARY)[1]
        thickness = thickness_px(region)
        body = largest_piece(remove_limbs(region, thickness))
        shape, contrast = measure_shape(body), float(np.median(rest[window][body > 0]))
        # What is left of a larger thing's blurred edge hugs that thing.
        is_fringe = (grow(body, 4 + thickness) & taken[window]).any()
        if thickness >= 1.8 and shape.length_px < 8 * thickness and contrast >= 0.8 * least_contrast and not is_fringe:
            mask = np.zeros_like(rest)
            mask[window] = body
            taken[window][body > 0] = 255
            found.append(StillObject(mask, measure_shape(mask), contrast, thickness))
        rest[window][grow(region, 2 + thickness / 8) > 0] = 0
    return sorted(found, key=lambda thing: -thing.strength)
