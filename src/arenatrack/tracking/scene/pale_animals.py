"""Compartments whose animal is far paler than the others."""

import cv2
import numpy as np

from arenatrack.model.arrays import Image
from arenatrack.tracking.constraints import number_pixels
from arenatrack.tracking.scene.hypothesis import Hypothesis
from arenatrack.vision.blobs import contrast_to
from arenatrack.vision.noise import COMPRESSION_GREY

# An animal with over this share of the usual contrast is found anyway.
_FOUND_ANYWAY = 0.7
# Its peak must be this many times that of the other polarity, which shows what noise and light alone make.
_ABOVE_NOISE = 3
# Every so many frames of the sample are looked at.
_EVERY = 4
# A peak is measured against the mean of a square of this many body lengths.
_AROUND_BODIES = 2


def find_pale_animals(hypothesis: Hypothesis) -> tuple[Image, dict[int, float]]:
    """The background, and for each such compartment the share of the usual contrast that its animal has.

    A still object that was taken for the animal of such a compartment goes back into the background.
    """
    look, workspace = hypothesis.look, hypothesis.workspace
    if not look.sign:
        return hypothesis.background.image, {}
    is_by_look = np.isin(workspace.arena_numbers, list(hypothesis.background.by_look))
    with_objects = np.where(is_by_look, workspace.median, hypothesis.background.image)
    # Only the floor counts. Beyond the wall, a lamp that changes leaves more than noise does.
    floors = number_pixels(workspace.constraints.arenas, workspace.sample.median.shape, workspace.step)
    numbers = np.where(workspace.is_outside, -1, floors).ravel()
    inside = np.flatnonzero(numbers >= 0)
    inside = inside[np.argsort(numbers[inside], kind="stable")]
    arenas, starts = np.unique(numbers[inside], return_index=True)
    size = max(int(look.width_px / workspace.step / 2), 1) | 1

    around = int(_AROUND_BODIES * look.length_px / workspace.step) | 1

    def usual_peaks(sign: int) -> list[float]:
        contrasts = (contrast_to(image, with_objects, sign) for image in workspace.images[::_EVERY])
        # What is left of a change of light is wide, and a body stands out from it.
        blobs = (cv2.subtract(cv2.blur(own, (size, size)), cv2.blur(own, (around, around))) for own in contrasts)
        peaks = [np.maximum.reduceat(own.ravel()[inside], starts) for own in blobs]
        return list(np.median(peaks, axis=0))

    peaks = usual_peaks(look.sign)
    noises = usual_peaks(-look.sign)
    usual = max(float(np.median(peaks)), look.contrast_grey)
    contrast_shares = {
        int(arena): float(peak / usual)
        for arena, peak, noise in zip(arenas, peaks, noises, strict=True)
        if _ABOVE_NOISE * max(noise, COMPRESSION_GREY) < peak < _FOUND_ANYWAY * usual
    }
    is_pale = np.isin(workspace.arena_numbers, list(contrast_shares))
    return np.where(is_pale, with_objects, hypothesis.background.image), contrast_shares
