"""Whether a detection is a thing of its own, and not a shadow, a corner of something, or a place left empty."""

import cv2
import numpy as np

from arenatrack.model.arrays import Image
from arenatrack.model.detection import Detection
from arenatrack.model.look import Look
from arenatrack.vision.blobs import fill_outline, grow, remove_limbs, window_around

# The ring that is looked at begins beyond the body's blurred edge, and is this share of the body's width wide.
_BLUR_PX, _RING_WIDTHS = 1, 0.4
# A floor has a pattern if its shade varies by this many grey levels over at least so many pixels.
_PATTERN_GREY, _PATTERN_PX2 = 5, 20
# The rest of a body is looked for within this many of its lengths.
_WHOLE_BODIES = 4


def stands_out(image: Image, detection: Detection, look: Look, step: int) -> float:
    """The share of a ring around it that is floor.

    It is near 1 for an animal in the open, a half for one at a wall of its own shade, less for a corner of
    something larger, and 0 for the place from which something has gone.
    """
    assert detection.outline is not None
    reach_px = _BLUR_PX + max(_RING_WIDTHS * look.width_px / step, 1)
    window = window_around(cv2.boundingRect(detection.outline), reach_px + 1, image.shape)
    body = fill_outline(detection.outline, window)
    ring = image[window][grow(body, reach_px) > grow(body, _BLUR_PX)]
    if not len(ring):
        return 0.0
    level = cv2.mean(image[window], body)[0]
    return float(np.count_nonzero(look.sign * (level - ring) > detection.contrast_grey / 2) / len(ring))


def share_of_whole(image: Image, detection: Detection, look: Look, step: int) -> float:
    """Its share of the object that has its shade in the frame. Less than 1 means that the rest is in the background.

    What goes on and on is a wall that it touches, and is not counted.
    """
    assert detection.outline is not None
    window = window_around(cv2.boundingRect(detection.outline), _WHOLE_BODIES * look.length_px / step, image.shape)
    body = fill_outline(detection.outline, window)
    halfway = cv2.mean(image[window], body)[0] - look.sign * detection.contrast_grey / 2
    alike = cv2.threshold(image[window], halfway, 255, cv2.THRESH_BINARY if look.sign > 0 else cv2.THRESH_BINARY_INV)[1]
    _, labels = cv2.connectedComponents(cv2.bitwise_or(remove_limbs(alike, look.limb_px / step), body))
    whole = labels == labels[body > 0][0]
    goes_on = whole[[0, -1]].any() or whole[:, [0, -1]].any()
    return 1.0 if goes_on else cv2.countNonZero(body) / np.count_nonzero(whole)


def floor_shows_through(image: Image, background: Image, detection: Detection) -> float:
    """The correlation of its inside with the floor's pattern there, from 0 to 1. On a plain floor it is 0."""
    assert detection.outline is not None
    window = window_around(cv2.boundingRect(detection.outline), 1, image.shape)
    inside = cv2.erode(fill_outline(detection.outline, window), np.ones((3, 3), np.uint8)) > 0
    own = image[window][inside]
    floor = background[window][inside]
    if len(own) < _PATTERN_PX2 or floor.std() < _PATTERN_GREY or not own.std():
        return 0.0
    return max(float(np.corrcoef(own, floor)[0, 1]), 0)
