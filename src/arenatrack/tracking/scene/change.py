"""What changes in the sample, found without any hypothesis of the scene. A good hypothesis explains it."""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from arenatrack.model.arrays import Image
from arenatrack.model.detection import Detection
from arenatrack.tracking.constraints import Constraints, is_ignored, number_pixels
from arenatrack.tracking.sample import Sample
from arenatrack.vision.blobs import disc
from arenatrack.vision.edges import enlarge, halve_to, step_for
from arenatrack.vision.noise import SHAKE_SHARE, edge_slack, least_change_grey

# Change is measured on copies of at most this size.
_SIZE_PX = 700
# Change counts up to this many grey levels, so that a lamp does not outweigh an animal.
_MOST_GREY = 40
# Light changes a square of this share of the picture's side as a whole.
_LIGHT_SHARE = 1 / 4
# A body accounts for the change within this share of its width around it, where its limbs are.
_REACH_WIDTHS = 0.5
# Less change than one pixel at full weight is none.
_NOTHING = _MOST_GREY
# On a body, this much is a sign of life.
_TWITCH = _NOTHING / 4
# The floor is the median of a window of about two thirds of the picture, and varies by this much through shading.
_FLOOR_CELLS, _FLOOR_WINDOW, _SHADING_GREY = 32, 21, 20
# What is outside the arena counts this much. Its wall is blurred over this many pixels.
_OUTSIDE_WORTH, _WALL_PX = 1 / 8, 5
# Beside change, standing out counts only this much: enough to decide among things that explain none.
_PROMINENCE_WORTH = 0.05


class Explained(NamedTuple):
    """Shares that lie on a hypothesis's bodies."""

    # Of all change, beyond what any patch of their size would have.
    change: float
    # Of the bursts: those in which they change at all.
    lively: float
    # Of all that stands out from the floor in the median.
    prominence: float


class Change:
    """For each burst: the change within it, and the change from it to the next burst."""

    def __init__(self, sample: Sample, constraints: Constraints, bursts: Sequence[int]) -> None:
        self.bursts = bursts
        self._step = step = step_for(max(sample.median.shape), _SIZE_PX)
        self._is_outside = number_pixels(constraints.arenas, sample.median.shape, step) < 0
        self._is_outside |= is_ignored(constraints.hints.ignored, sample.median.shape, step)
        self._slack: Image = np.zeros(self._is_outside.shape, np.uint8)
        if sample.camera_moves:
            self._slack = edge_slack(halve_to(sample.median, step), SHAKE_SHARE)
        images = [sample.images_at(step)[burst] for burst in bursts]
        laters = [halve_to(sample.laters[burst], step) for burst in bursts]
        self._quick = [self._between(image, later) for image, later in zip(images, laters, strict=True)]
        self._slow = [self._between(image, images[(number + 1) % len(images)]) for number, image in enumerate(images)]
        self._prominence = self._prominence_in(sample, constraints, step)
        self._prominence[self._is_outside] = 0
        self._quick_totals = np.array([cv2.sumElems(change)[0] for change in self._quick])
        self._slow_totals = np.array([cv2.sumElems(change)[0] for change in self._slow])

    @staticmethod
    def _prominence_in(sample: Sample, constraints: Constraints, step: int) -> Image:
        """How far each pixel differs from the wide floor around it. Outside a guessed arena that counts less."""
        median = halve_to(sample.median, step)
        content = sample.content_at(step)
        numbers = number_pixels(constraints.guessed_arenas[:1] or constraints.arenas, sample.median.shape, step)
        is_inside = cv2.erode((numbers >= 0).view(np.uint8), disc(_WALL_PX)) > 0
        prominence = np.zeros_like(median)
        prominence[content] = _OUTSIDE_WORTH * _stand_out(median[content])
        if is_inside[content].any():  # the walls must not be taken into the floor
            walled = np.where(is_inside, median, np.median(median[content][is_inside[content]])).astype(np.uint8)
            np.copyto(prominence[content], _stand_out(walled[content]), where=is_inside[content])
        return prominence

    def _between(self, first: Image, second: Image) -> Image:
        difference = cv2.blur(cv2.subtract(first, second, dtype=cv2.CV_16S), (3, 3))
        light = cv2.blur(difference, (int(_LIGHT_SHARE * max(first.shape)) | 1,) * 2)
        # A change counts only as far as it shows both with and without allowing for light.
        size = cv2.min(cv2.convertScaleAbs(difference), cv2.convertScaleAbs(cv2.subtract(difference, light)))
        noise = least_change_grey(float(np.median(size[::8, ::8])))
        change = np.minimum(cv2.subtract(size, cv2.add(self._slack, np.full_like(size, noise))), _MOST_GREY)
        change[self._is_outside] = 0
        return np.asarray(change)

    def explained_by(self, bodies: Sequence[Sequence[Detection]], step: int) -> Explained:
        """Where nothing changes, all that there is to explain is what stands out from the floor."""
        masks = [self._cover(own, step) for own in bodies]
        quick = []
        slow = []
        chance = []
        lively = []
        for number, mask in enumerate(masks):
            both = cv2.bitwise_or(mask, masks[(number + 1) % len(masks)])
            quick.append(cv2.sumElems(cv2.bitwise_and(self._quick[number], mask))[0])
            slow.append(cv2.sumElems(cv2.bitwise_and(self._slow[number], both))[0])
            chance.append(cv2.countNonZero(both) / np.count_nonzero(~self._is_outside))
            if bodies[number]:
                lively.append(max(quick[-1], slow[-1]) > _TWITCH)
        shares = np.r_[quick, slow] / np.maximum(np.r_[self._quick_totals, self._slow_totals], 1)
        # Bursts in which little changes say little. The others count alike, so that one arm decides nothing.
        weights = np.concatenate([_weights(self._quick_totals), _weights(self._slow_totals)])
        prominent = cv2.sumElems(cv2.bitwise_and(self._prominence, masks[0]))[0] / max(float(self._prominence.sum()), 1)
        if weights.sum() < 1:
            return Explained(prominent, 0.0, prominent)
        share = max(float(shares @ weights / weights.sum()) - float(np.mean(chance)), 0)
        return Explained(max(share, _PROMINENCE_WORTH * prominent), float(np.mean(lively or [False])), prominent)

    def _cover(self, bodies: Sequence[Detection], step: int) -> Image:
        mask = np.zeros_like(self._slack)
        for body in bodies:
            assert body.outline is not None
            outline = np.rint(enlarge(body.outline.astype(float), step / self._step)).astype(np.int32)
            reach_px = round(_REACH_WIDTHS * body.width_px / self._step) + 1
            for thickness in (cv2.FILLED, 2 * reach_px):
                cv2.drawContours(mask, [outline], -1, (255,), thickness)
        return mask


def _stand_out(picture: Image) -> Image:
    coarse = cv2.medianBlur(cv2.resize(picture, (_FLOOR_CELLS,) * 2, interpolation=cv2.INTER_AREA), _FLOOR_WINDOW)
    difference = cv2.absdiff(picture, cv2.resize(coarse, picture.shape[::-1]))
    return cv2.subtract(difference, np.full_like(picture, _SHADING_GREY))


def _weights(totals: Image) -> Image:
    return np.asarray(np.minimum(totals / max(float(np.median(totals)), _NOTHING), 1) * (totals >= _NOTHING))
