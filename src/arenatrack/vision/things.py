"""Things that stand on a floor, and holes in it: compact patches that differ from what is around them."""

import cv2
import numpy as np

from arenatrack.model.arrays import Image, Points
from arenatrack.model.regions import Polygon, Region
from arenatrack.vision.blobs import disc, outlines_of
from arenatrack.vision.edges import enlarge

# The floor is searched at about this many pixels across.
_SIDE_PX = 200
# A thing differs from the floor by this many times the floor's own roughness, and by at least this share of its grey.
_ROUGHNESS_FACTOR, _LEAST_SHARE = 6, 0.12
# It fills this share of the circle around it. A wall's shadow or a scratch does not.
_COMPACT = 0.3


def find_things(picture: Image, floor: Region, smallest_px: float, largest_px: float) -> list[Polygon]:
    """Convex outlines of those between two diameters that do not touch the floor's edge, in reading order."""
    left, top, right, bottom = floor.bounds
    scale = max(max(right - left, bottom - top) / _SIDE_PX, 1)
    small = cv2.resize(picture, None, fx=1 / scale, fy=1 / scale, interpolation=cv2.INTER_AREA)
    inside = Polygon.through("", *(enlarge(ring, 1 / scale) for ring in floor.outlines())).mask(small.shape)
    inside = cv2.erode(inside, disc(3))
    if not inside.any():
        return []
    usual = np.median(small[inside > 0])
    around = cv2.medianBlur(np.where(inside, small, usual).astype(np.uint8), min(int(2 * largest_px / scale), 200) | 1)
    difference = cv2.absdiff(small, around)
    least = max(_ROUGHNESS_FACTOR * np.median(difference[inside > 0]), _LEAST_SHARE * max(usual, 64))
    patches = cv2.morphologyEx(np.where(difference > least, inside, 0).astype(np.uint8), cv2.MORPH_CLOSE, disc(3))

    rim, things = inside > cv2.erode(inside, disc(3)), []
    for outline in outlines_of(patches):
        hull: Points = cv2.convexHull(outline)[:, 0]
        _, radius = cv2.minEnclosingCircle(hull)
        is_compact = cv2.contourArea(hull) > _COMPACT * np.pi * radius**2
        if is_compact and smallest_px <= 2 * radius * scale <= largest_px and not rim[hull[:, 1], hull[:, 0]].any():
            things.append(Polygon.through("", enlarge(hull.astype(float), scale)))
    return sorted(things, key=lambda thing: (round(thing.centre[1] / largest_px), thing.centre[0]))
