"""The scan's detector for colour marks, and learning their hues and sizes."""

import math
from collections.abc import Mapping, Sequence

import cv2

from arenatrack.model.arrays import Image
from arenatrack.model.detection import Detection
from arenatrack.model.errors import NothingFoundError
from arenatrack.model.regions import Region
from arenatrack.tracking.detect.labels import LabelDetector
from arenatrack.tracking.sample import Sample
from arenatrack.vision.blobs import grow
from arenatrack.vision.edges import enlarge, shrink
from arenatrack.vision.marks import PAINT_SPREAD_DEG, MarkFinder, apart_deg, strength_of

_LEARNING_SIZE_PX = 960
# Hues are learnt from every so many frames of the sample.
_HUE_EVERY = 4
# A mark is reduced to about this many pixels across, which still gives its centre to a small part of one.
_MARK_PX = 7
# A mark rides above the floor, so it shows up to this share of the picture's size beyond the arena.
_PARALLAX_SHARE = 1 / 200
# A mark must show in this share of the sample. Its usual size is this far up the sizes, as it is often partly hidden.
_LEAST_SHOWN, _USUAL_RANK = 1 / 8, 2 / 3
# A mark moves if this share of the sample shows its colour where the median does not.
_MOVING_SHARE = 0.4
# A spot this many times too small or too large has a score of 0.
_WRONG_AREA = 20
# Taken off the score of a spot that is there in most frames. It may rest, but one that moves is likelier.
_FIXTURE_PENALTY = 0.45
# Taken off for being far weaker than the frame's strongest spot, and for lying outside an arena that is only guessed.
_WEAKER_PENALTY, _OUTSIDE_PENALTY = 0.2, 0.5
# An animal is up to this many times as long as its mark.
_BODY_IN_MARKS = 3


class MarkLearner:
    """`marks` gives each name's colour. `images` is a sample in 8-bit RGB, and `median` its median."""

    def __init__(self, marks: Mapping[str, str], images: Sequence[Image], median: Image, arena: Region) -> None:
        self.colours = list(marks.values())
        self.median = median
        within = grow(arena.mask(median.shape), _PARALLAX_SHARE * max(median.shape))
        step = math.ceil(max(median.shape) / _LEARNING_SIZE_PX)
        images = [shrink(image, step) for image in images]
        pictures = (shrink(median, step), shrink(within, step))
        self.hues = MarkFinder(self.colours, *pictures).learn_hues(images[::_HUE_EVERY])
        finder = MarkFinder(self.colours, *pictures, self.hues)
        found = [finder.find(image) for image in images]
        is_always_coloured = grow(finder.strength_in(pictures[0]), 2) > 0
        self.moving: list[Detection] = []
        self.usual: list[Detection] = []
        for label, (name, colour) in enumerate(marks.items()):
            spots = [own[label] for own in found if own[label]]
            if len(spots) < _LEAST_SHOWN * len(images):
                raise NothingFoundError(
                    f"No {colour} mark was found for {name} inside the arena. Check that the recording is in colour, "
                    "or pick the colour by clicking in Fiji."
                )
            moving = [[spot for spot in own if not is_always_coloured[int(spot.y_px), int(spot.x_px)]] for own in spots]
            moves = sum(map(bool, moving)) > _MOVING_SHARE * len(spots)
            best = [_most_like(own, self.hues[label]) for own in (moving if moves else spots) if own]
            best = sorted((_enlarged(spot, step) for spot in best), key=strength_of)
            self.moving += best if moves else []
            self.usual.append(best[int(_USUAL_RANK * len(best))])

    @property
    def longest_px(self) -> float:
        return max(spot.length_px for spot in self.usual)


class MarkDetector(LabelDetector):
    """Marks count only within `bounds`, and for less outside `arena`."""

    def __init__(self, sample: Sample, learnt: MarkLearner, bounds: Region, arena: Region) -> None:
        self.learnt = learnt
        shape = sample.median.shape
        key = f"{learnt.hues} {learnt.usual} {bounds.describe()} {arena.describe()}"
        super().__init__(sample, "rgb", arena, _BODY_IN_MARKS * learnt.longest_px, key)
        self._step = step = max(int(math.sqrt(min(spot.area_px2 for spot in learnt.usual)) / _MARK_PX), 1)
        # A mark that reaches into the arena counts whole, or a robot that leans on the wall would be cut.
        self._beyond_bounds_px, self._beyond_arena_px = (
            step * cv2.distanceTransform(255 - shrink(region.mask(shape), step), cv2.DIST_L2, cv2.DIST_MASK_3)
            for region in (bounds, arena)
        )
        self._slack_px = _PARALLAX_SHARE * max(shape)
        within = cv2.inRange(self._beyond_bounds_px, 0, learnt.longest_px + self._slack_px)
        self._finder = MarkFinder(learnt.colours, shrink(learnt.median, step), within, learnt.hues)
        self._fixtures = self._finder.find(shrink(learnt.median, step))

    def read(self, image: Image) -> list[Detection]:
        return [
            _enlarged(spot, self._step)._replace(score=self._rate(spot, spots[0]))
            for spots in self._finder.find(shrink(image, self._step))
            for spot in spots
            if not self._is_beyond(spot, self._beyond_bounds_px)
        ]

    def _is_beyond(self, spot: Detection, beyond_px: Image) -> bool:
        return bool(
            beyond_px[int(spot.y_px), int(spot.x_px)] > self.learnt.usual[spot.label].length_px / 2 + self._slack_px
        )

    def _rate(self, spot: Detection, strongest: Detection) -> float:
        area_error = math.log(spot.area_px2 * self._step**2 / self.learnt.usual[spot.label].area_px2, _WRONG_AREA)
        is_fixture = _is_among(spot, self._fixtures[spot.label])
        weakness = 1 - strength_of(spot) / strength_of(strongest)
        is_outside = self._is_beyond(spot, self._beyond_arena_px)
        penalty = _FIXTURE_PENALTY * is_fixture + _WEAKER_PENALTY * weakness + _OUTSIDE_PENALTY * is_outside
        return 1 - area_error**2 - _hue_error(spot, self.learnt.hues[spot.label]) ** 2 - penalty


def _is_among(spot: Detection, others: list[Detection]) -> bool:
    return any(math.dist(spot[:2], other[:2]) < other.length_px / 2 for other in others)


def _hue_error(spot: Detection, hue_deg: float) -> float:
    return float(apart_deg(spot.hue_deg, hue_deg)) / PAINT_SPREAD_DEG


def _most_like(spots: list[Detection], hue_deg: float) -> Detection:
    return max(spots, key=lambda spot: math.sqrt(strength_of(spot)) * (1 - _hue_error(spot, hue_deg)))


def _enlarged(spot: Detection, step: int) -> Detection:
    return spot._replace(
        x_px=enlarge(spot.x_px, step),
        y_px=enlarge(spot.y_px, step),
        area_px2=spot.area_px2 * step**2,
        length_px=spot.length_px * step,
        width_px=spot.width_px * step,
    )
