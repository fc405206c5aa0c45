"""The scene for many animals at once: what they look like, and the floor under those that rest."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from arenatrack.model.arrays import Image
from arenatrack.model.track import Appearance
from arenatrack.tracking.motionless import look_from_stillness, remove_still
from arenatrack.tracking.places import Place
from arenatrack.tracking.sample import Sample
from arenatrack.tracking.scene import Hints, learn_scene
from arenatrack.vision.blobs import count_pixels, grow, remove_limbs
from arenatrack.vision.lighting import Lighting
from arenatrack.vision.projection import project_extreme, project_median
from arenatrack.vision.still import bare_floor

# Learning the animals' size needs no more detail than this.
_LEARNING_SIZE_PX = 1400


@dataclass(frozen=True)
class Crowd:
    """`threshold` is each pixel's least change for an animal, and 255 outside the arenas.

    `looks` and `still` have an entry for each arena: `still` counts the animals known only by their look.
    `with_still` is the background with those animals left in.
    """

    background: Image
    with_still: Image
    threshold: Image
    looks: list[Appearance]
    still: list[int]
    images: list[Image]


def change_from(image: Image, background: Image, sign: int) -> Image:
    return cv2.subtract(image, background) if sign > 0 else cv2.subtract(background, image)


def learn_crowd(sample: Sample, places: Sequence[Place], animals_each: int, hints: Hints) -> Crowd | None:
    """None if no arena holds anything like an animal."""
    within = np.zeros_like(sample.median)
    for place in places:
        within[place.window] |= place.mask
    rough = Lighting(sample.median, min(sample.median.shape) / 6)
    images = [rough.level(image) for image in sample.images]
    median = project_median(images)
    in_motion = _look_from_motion(images, median, within, hints) if len(images) >= 3 else None
    found = (
        (in_motion, in_motion.body_width_px) if in_motion else look_from_stillness(median, places, animals_each, hints)
    )
    if found is None:
        return None
    look, widest_px = found

    # A resting animal is in the median. It is whatever stands out there and is gone in some frame.
    floor = bare_floor(median, look.sign, 2 * widest_px + 4)
    barest = project_extreme(images, "min" if look.sign > 0 else "max")
    background = np.maximum(barest, floor) if look.sign > 0 else np.minimum(barest, floor)
    revealed = grow(cv2.threshold(change_from(median, background, look.sign), 0.6 * look.threshold_grey, 255, 0)[1], 2)
    background = np.where(revealed > 0, background, median)

    threshold, with_still, looks, still = np.full_like(median, 255), background.copy(), [], []
    learnt = [_own_look(images, background, place, look, animals_each, hints) for place in places]
    # The first look is that of the clearest animals. A still one is more likely an average one.
    movers = sorted((own for own, moving in learnt if moving), key=lambda own: own.contrast_grey)
    usual = movers[len(movers) // 2] if movers else look
    for place, (own, moving) in zip(places, learnt, strict=True):
        things = remove_still(background, floor, place, usual, animals_each - moving)
        own = own if moving else usual
        local = background[place.window].astype(np.float32)
        # A dark animal takes a share of the light, so its contrast is less on a dim floor.
        relative = np.clip(local / max(float(np.median(local[place.mask > 0])), 1), 0.6, 1.2) if look.sign < 0 else 1
        np.copyto(
            threshold[place.window], np.asarray(own.threshold_grey * relative).astype(np.uint8), where=place.mask > 0
        )
        for thing in things:  # one that lies in haze or shade is fainter than the rest
            if not hints.threshold_grey and thing.contrast < 1.4 * own.threshold_grey:
                threshold[place.window][(thing.surroundings > 0) & (place.mask > 0)] = thing.contrast / 2
        looks.append(own)
        still.append(len(things))
    return Crowd(background, with_still, threshold, looks, still, images)


def _look_from_motion(images: list[Image], median: Image, within: Image, hints: Hints) -> Appearance | None:
    scale = max(max(median.shape) / _LEARNING_SIZE_PX, 1)
    *few, middle, mask = (
        cv2.resize(image, None, fx=1 / scale, fy=1 / scale, interpolation=cv2.INTER_AREA)
        for image in [*images[:: max(len(images) // 10, 1)], median, within]
    )
    length = hints.body_length_px and hints.body_length_px / scale
    scene = learn_scene(
        few, middle, cv2.threshold(mask, 127, 255, 0)[1], Hints(hints.polarity, hints.threshold_grey, length)
    )
    if scene is None or scene.seen_share < 0.25:
        return None
    look = scene.appearance
    sizes = look.body_length_px * scale, look.body_width_px * scale, look.body_area_px2 * scale**2
    return Appearance(look.polarity, look.level_grey, look.contrast_grey, look.threshold_grey, *sizes)


def _own_look(
    images: list[Image], background: Image, place: Place, look: Appearance, animals: int, hints: Hints
) -> tuple[Appearance, int]:
    """The look of this arena's animals, and how many of them show in most frames."""
    changes = [
        cv2.bitwise_and(change_from(image[place.window], background[place.window], look.sign), place.mask)
        for image in images[::3]
    ]
    peak = float(np.median([cv2.blur(change, (3, 3)).max() for change in changes]))
    contrast = float(np.clip(0.9 * peak, 0.45 * look.contrast_grey, look.contrast_grey))
    threshold = hints.threshold_grey or contrast / 2
    areas, counts = [], []
    for change in changes:
        mask = remove_limbs(cv2.threshold(change, threshold, 255, 0)[1], look.body_width_px)
        sizes = np.sort(
            [count_pixels(c) for c in cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]]
        )
        sizes = sizes[sizes > 0.3 * look.body_area_px2][-animals:]
        areas += sizes.tolist()
        counts.append(int(np.maximum(np.rint(sizes / look.body_area_px2), 1).sum()))
    area = float(np.median(areas)) if len(areas) > len(changes) / 2 else look.body_area_px2
    grown = float(np.sqrt(area / look.body_area_px2))
    length = hints.body_length_px or look.body_length_px * grown
    own = Appearance(look.polarity, look.level_grey, contrast, threshold, length, look.body_width_px * grown, area)
    return own, int(np.sort(counts)[len(counts) // 2] if animals == 1 else np.quantile(counts, 0.8))
