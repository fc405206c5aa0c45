"""A lone animal's centre, by mean shift (Comaniciu and Meer 2002) over all that stands out around its detection.

The centre of an outline leaps whenever the outline gains or loses the head or a leg, and each leap adds distance.
Here a pixel counts by how far it passes the threshold, so a slight change of the picture moves the centre slightly.
"""

import math

import cv2
import numpy as np

from arenatrack.model.arrays import Image
from arenatrack.model.detection import Detection
from arenatrack.model.look import Look
from arenatrack.vision.blobs import Window, remove_limbs, window_around
from arenatrack.vision.edges import enlarge

# Pixels count in full within this many body lengths of the centre, which is as far as the body goes.
_BODY_BODIES = 0.5
# From there they count less and less, up to this many.
_REACH_BODIES = 0.9
# The first shift brings a part of the body to about its middle, and the next ones settle it.
_MOST_SHIFTS = 3
# Tails and cables are left out as limbs are, but with this margin in body widths, since a head can pass for a limb.
_HEAD_MARGIN_WIDTHS = 0.1


class CentreFinder:
    """Its pictures are reduced by `step`. `threshold` and `arena_numbers` are those of `ContrastDetector`."""

    def __init__(self, look: Look, step: int, threshold: Image, arena_numbers: Image) -> None:
        self._step = step
        self._threshold = threshold
        self._arena_numbers = arena_numbers
        self._has_neighbours = arena_numbers.max() > 0
        self._tail_px = (look.limb_px - _HEAD_MARGIN_WIDTHS * look.width_px) / step
        length_px = look.length_px / step
        self._reach_px = math.ceil(_REACH_BODIES * length_px)
        offsets = np.arange(-self._reach_px, self._reach_px + 1)
        distances_bodies = np.hypot(offsets, offsets[:, None]) / length_px
        self._kernel = np.interp(distances_bodies, [_BODY_BODIES, _REACH_BODIES], [255, 0]).astype(np.uint8)

    def centred(self, body: Detection, contrast: Image, window: Window) -> Detection:
        """`contrast` shows only the window. A body that is fainter than the threshold keeps its own centre."""
        step, left, top = self._step, window[1].start, window[0].start
        x = enlarge(body.x_px, 1 / step) - left
        y = enlarge(body.y_px, 1 / step) - top
        for _ in range(_MOST_SHIFTS):
            pixel = round(x), round(y)
            if not (mean := self._mean_around(*pixel, body.label, contrast, window)):
                return body
            x, y = mean
            if math.dist(mean, pixel) < 1:
                break
        return body._replace(x_px=enlarge(left + x, step), y_px=enlarge(top + y, step))

    def _mean_around(self, x: int, y: int, arena: int, contrast: Image, window: Window) -> tuple[float, float] | None:
        rows, columns = part = window_around((x, y, 0, 0), self._reach_px, contrast.shape)
        threshold = self._threshold[window][part]
        excess = cv2.subtract(contrast[part], threshold)
        if self._has_neighbours:
            excess[self._arena_numbers[window][part] != arena] = 0
        weights = remove_limbs(cv2.divide(excess, threshold, scale=255), self._tail_px)
        # The picture's edge may cut the kernel.
        kernel = self._kernel[rows.start - y + self._reach_px :, columns.start - x + self._reach_px :]
        kernel = kernel[: weights.shape[0], : weights.shape[1]]
        moments = cv2.moments(cv2.multiply(weights, kernel, scale=1 / 255))
        if not moments["m00"]:
            return None
        return columns.start + moments["m10"] / moments["m00"], rows.start + moments["m01"] / moments["m00"]
