"""Animals that no frame shows anywhere else, and that are known by their look alone."""

from collections.abc import Sequence

import numpy as np

from arenatrack.model.arrays import Image
from arenatrack.model.regions import Ellipse
from arenatrack.model.track import Appearance, Polarity, sign_of
from arenatrack.tracking.places import Place
from arenatrack.tracking.scene import Hints
from arenatrack.vision.still import StillObject, bare_floor, bare_well, find_still_objects


def look_from_stillness(
    median: Image, places: Sequence[Place], animals_each: int, hints: Hints
) -> tuple[Appearance, float] | None:
    """The usual animal, and the width of the widest."""
    polarities: list[Polarity] = [hints.polarity] if hints.polarity else ["dark", "light"]
    found: dict[Polarity, list[tuple[StillObject, float]]] = {polarity: [] for polarity in polarities}
    for place in places[:: max(len(places) // 24, 1)]:
        inside = place.mask > 0
        picture = np.where(inside, median[place.window], np.median(median[place.window][inside])).astype(np.uint8)
        for polarity in polarities:
            things = find_still_objects(
                picture, bare_floor(picture, sign_of(polarity), min(picture.shape) / 2), place.mask
            )
            for thing in things[:animals_each]:
                level = float(np.median(picture[thing.mask > 0]))
                # The floor between an animal and the wall stands out too, but has the floor's own shade.
                is_floor = sign_of(polarity) * (level - np.median(picture)) <= thing.contrast / 3
                if 0.001 < thing.shape.area_px2 / inside.sum() < 0.3 and not is_floor:
                    found[polarity].append((thing, level))
    polarity = max(polarities, key=lambda p: sum(thing.strength for thing, _ in found[p]))
    if not found[polarity]:
        return None
    clearest = max((thing for thing, _ in found[polarity]), key=lambda thing: thing.strength)
    rows = [
        (level, t.contrast, t.shape.length_px, t.thickness_px, t.shape.area_px2)
        for t, level in found[polarity]
        if t.strength > clearest.strength / 10 or t.shape.area_px2 > clearest.shape.area_px2 / 4
    ]
    # The lower of two, as the other may be animals that touch.
    level, contrast, length, width, area = np.quantile(rows, 0.5, axis=0, method="lower").tolist()
    threshold, length = hints.threshold_grey or contrast / 2, hints.body_length_px or length
    widest_px = max(row[3] for row in rows) if animals_each > 1 else width
    return Appearance(polarity, level, contrast, threshold, length, width, area), widest_px


def remove_still(background: Image, floor: Image, place: Place, look: Appearance, missing: int) -> list[StillObject]:
    """Take up to `missing` things of the animals' size and shade out of the background, and return them."""
    if missing <= 0:
        return []
    picture, bare = background[place.window], floor[place.window]
    if isinstance(place.arena, Ellipse):
        by_wall = bare_well(picture, place.arena, (place.window[1].start, place.window[0].start), look.body_length_px)
        bare = np.minimum(bare, by_wall) if look.sign > 0 else np.maximum(bare, by_wall)
    things = find_still_objects(picture, bare, place.mask, 0.45 * look.contrast_grey)

    def unlikeness(thing: StillObject) -> float:
        found = thing.shape.area_px2, thing.shape.length_px, thing.thickness_px, thing.contrast
        wanted = look.body_area_px2, look.body_length_px, look.body_width_px, look.contrast_grey
        return float(np.abs(np.log(np.divide(found, wanted))) @ (0.5, 1, 0.5, 2))

    largest = 1.5 + missing  # in bodies, as they may lie together
    alike = [thing for thing in things if 0.3 < thing.shape.area_px2 / look.body_area_px2 < largest]
    things = sorted(alike, key=unlikeness)[:missing]
    for thing in things:
        np.copyto(picture, bare, where=thing.surroundings > 0)
    return things
