"""The scan's detector for tags, and learning which tags they are and how large."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from arenatrack.model.arrays import Image, Values
from arenatrack.model.cores import map_on_cores
from arenatrack.model.detection import Detection
from arenatrack.model.errors import NothingFoundError
from arenatrack.model.regions import Region
from arenatrack.tracking.detect.labels import LabelDetector
from arenatrack.tracking.sample import Sample
from arenatrack.vision.aruco_tags import DICTIONARIES, SMALLEST_TAG_PX, ArucoReader, cells_across
from arenatrack.vision.shape_tags import NAMES, ShapeReader

NO_TAG = f"No tag was found. Check --family, and that a tag is at least {SMALLEST_TAG_PX} pixels across and sharp."
# The paper's lobsters are four discs long. Jitter and immobility are judged by this body length.
BODY_IN_TAGS = 4
# From, to and count of the sizes that are tried: in times the expected size, and in times the best of a first round.
# A tag rides above the floor, so it looks larger than the floor's scale says.
_AROUND_EXPECTED, _AROUND_BEST = (0.85, 1.4, 5), (0.85, 1.18, 7)
# With no size expected, so many are tried, up to this share of the picture's shorter side.
_SIZES_TRIED, _LARGEST_SHARE = 24, 1 / 3
# A reading speaks for its size by how far its score is above this.
_USELESS_SCORE = 0.85
# Any round speck is a plain circle at some size, so that tag counts only this much.
_CIRCLE_WEIGHT = 0.2
# Sizes that do this well, as a share of the best, are averaged.
_NEARLY_BEST = 0.8
# So many frames are read at first.
_FEW_FRAMES = 8
# The right dictionary reads at least this share of what any other does. Its finer cells may be harder to see.
_READ_SHARE = 1 / 3


class Reader(Protocol):
    # Whether it needs every frame in order.
    has_memory: bool

    def read(self, image: Image) -> list[Detection]: ...


class TagDetector(LabelDetector):
    def __init__(
        self, sample: Sample, reader: Reader, kind: str, tag_px: float, arena: Region, length_px: float
    ) -> None:
        super().__init__(sample, sample.channel, arena, length_px, f"{kind} {tag_px} {length_px} {arena.describe()}")
        self.kind = kind
        self.tag_px = tag_px
        self._reader = reader
        self.has_memory = reader.has_memory

    def read(self, image: Image) -> list[Detection]:
        return self._reader.read(image)


def find_disc_px(images: Sequence[Image], within: Image, expected_px: float | None) -> float:
    """The size at which most shape tags read clearly."""

    def best_of(sizes: Values, pictures: Sequence[Image]) -> tuple[float, float]:
        merits = np.array(map_on_cores(lambda size: _merit(ShapeReader(size, within), pictures), sizes))
        return float(np.exp(np.log(sizes[merits >= _NEARLY_BEST * merits.max()]).mean())), float(merits.max())

    if expected_px:
        sizes = expected_px * np.geomspace(*_AROUND_EXPECTED)
    else:
        sizes = np.geomspace(SMALLEST_TAG_PX, _LARGEST_SHARE * min(within.shape), _SIZES_TRIED)
    few = _few(images)
    others = [image for image in images if not any(image is one for one in few)]
    for pictures in (few, others):
        size, merit = best_of(sizes, pictures)
        if merit:
            return best_of(size * np.geomspace(*_AROUND_BEST), pictures)[0]
    raise NothingFoundError(NO_TAG)


def _few(images: Sequence[Image]) -> Sequence[Image]:
    return images[:: max(len(images) // _FEW_FRAMES, 1)]


def _merit(reader: ShapeReader, images: Sequence[Image]) -> float:
    tags = [tag for image in images for tag in reader.read(image)]
    return sum((tag.score - _USELESS_SCORE) * (_CIRCLE_WEIGHT if NAMES[tag.label] == "circle" else 1) for tag in tags)


def find_dictionary(images: Sequence[Image], within: Image, given: str | None) -> tuple[str, float]:
    """The ArUco dictionary whose numbers recur most, and the tags' side in pixels.

    A fine code can also be read as some number of a coarser dictionary. So a finer one is taken if it reads the tags
    without mending any cell, which cannot happen by chance.
    """

    def read(name: str, *, mends: bool) -> list[Detection]:
        reader = ArucoReader(name, within, mends=mends)
        return [tag for image in _few(images) for tag in reader.read(image)]

    found = {name: read(name, mends=True) for name in ([given] if given else DICTIONARIES)}
    best = max(found, key=lambda name: _recurrence(found[name]))
    if not found[best]:
        raise NothingFoundError(NO_TAG)
    finer = [name for name in found if found[name] and cells_across(name) > cells_across(best)]
    least = _READ_SHARE * _recurrence(found[best])
    best = next((name for name in finer if _recurrence(read(name, mends=False)) >= least), best)
    side_px = float(np.median([tag.length_px for tag in found[best]]))
    return given or _large_enough(best, images, within, side_px), side_px


def _recurrence(tags: list[Detection]) -> float:
    return math.hypot(*Counter(tag.label for tag in tags).values())


def _large_enough(name: str, images: Sequence[Image], within: Image, side_px: float) -> str:
    """The large dictionary that a small one is the beginning of, if a higher number recurs anywhere in the sample."""
    cells, _, size = name.partition("_")
    if not size.isdecimal() or (large := f"{cells}_1000") == name:
        return name
    reader = ArucoReader(large, within, side_px, mends=False)
    higher = Counter(tag.label for image in images for tag in reader.read(image) if tag.label >= int(size))
    return large if max(higher.values(), default=0) > 1 else name
