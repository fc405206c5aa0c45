"""The looks of the animals that a user has pointed at, and whether a hypothesis of the scene finds those animals."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np

from arenatrack.model.arrays import Image
from arenatrack.model.detection import Detection
from arenatrack.model.errors import UsageError
from arenatrack.model.look import Look
from arenatrack.model.teaching import Pointer
from arenatrack.model.track import Polarity, sign_of
from arenatrack.recordings.base import Recording
from arenatrack.tracking.detect.contrast import ContrastDetector
from arenatrack.tracking.sample import Sample
from arenatrack.tracking.scene.hypothesis import LARGEST_SHARE
from arenatrack.tracking.scene.looks import looks_at, median_look, pyramid_of, with_hints
from arenatrack.tracking.scene.workspace import Workspace
from arenatrack.vision.blobs import contrast_to, window_around
from arenatrack.vision.camera_shift import NO_SHIFT, ShiftMeter
from arenatrack.vision.edges import enlarge
from arenatrack.vision.floor import bare_floors
from arenatrack.vision.illumination import Illumination

# Looks are taken from so many of the points, as the animals of a plate are alike.
_MOST_POINTS = 6
# A click may miss a body by this share of its length, and by so many pixels.
_MISS_BODIES, _MISS_PX = 0.15, 2
# Bodies are looked for within this many body lengths of a point: enough for a huddle.
_REACH_BODIES = 3


class Pointed(NamedTuple):
    """A frame under the sample's light, and the point in it. Both are in the background's place."""

    image: Image
    xy_px: tuple[float, float]


def read_pointed(recording: Recording, sample: Sample, pointers: Sequence[Pointer]) -> list[Pointed]:
    height, width = sample.median.shape
    for pointer in pointers:
        if pointer.frame >= len(recording) or not (-1 < pointer.x_px < width and -1 < pointer.y_px < height):
            raise UsageError(
                f"--animal-at {pointer} is not in {recording.name}, which has frames 0 to {len(recording) - 1} "
                f"of {width} by {height} pixels. Give X,Y@FRAME."
            )
    illumination = Illumination(sample.median, max(height, width))
    meter = ShiftMeter(sample.median)
    steady = {}
    for frame in sorted({pointer.frame for pointer in pointers}):
        image = sample.levels.to_bytes(recording.image(frame, sample.channel))
        image = illumination.measure_overall(image).undo(image)
        shift = meter.measure(image) if sample.camera_moves else NO_SHIFT
        places = [np.subtract(pointer[:2], shift) for pointer in pointers if pointer.frame == frame]
        if not all(0 <= x < width and 0 <= y < height for x, y in places):
            shift = NO_SHIFT  # or the very pixels that were pointed at would be cut off
        steady[frame] = meter.undo(image, shift, sample.median), shift
    return [Pointed(steady[frame][0], (x - steady[frame][1][0], y - steady[frame][1][1])) for x, y, frame in pointers]


def propose_pointed_looks(pointed: Sequence[Pointed], workspace: Workspace) -> Iterator[Look]:
    """What differs there from the median, from the barest floor, and from the floor around it."""
    hints = workspace.constraints.hints
    polarities: list[Polarity] = [hints.polarity] if hints.polarity else ["dark", "light"]
    some = pointed[:: math.ceil(len(pointed) / _MOST_POINTS)]
    images = [workspace.level(one.image) for one in some]
    for polarity, floors in _floors_under(images, workspace, polarities, may_be_mixed=not hints.polarity):
        each = []
        for one, image, floor in zip(some, images, floors, strict=True):
            contrast = contrast_to(image, floor, sign_of(polarity))
            x, y = (enlarge(value, 1 / workspace.step) for value in one.xy_px)
            found = looks_at(image, pyramid_of(contrast), (x, y), workspace.step, polarity)
            each.append([look for look in found if look.area_px2 < LARGEST_SHARE * workspace.sample.median.size])
        clearest = [own[0] for own in each if own]
        # Animals of unlike sizes are all found with a look between theirs.
        together = [median_look(clearest)] if len(clearest) > 1 else []
        for look in together + [look for own in each for look in own]:
            yield with_hints(look, hints)


def _floors_under(
    images: list[Image], workspace: Workspace, polarities: list[Polarity], *, may_be_mixed: bool
) -> Iterator[tuple[Polarity, Sequence[Image]]]:
    """Guesses at the floor, each with a picture for every one of the images."""
    for polarity in polarities:
        yield polarity, [workspace.median] * len(images)
    for polarity in polarities:
        yield polarity, [workspace.barest(sign_of(polarity))] * len(images)
    by_polarity = [zip(*(bare_floors(image, sign_of(one)) for image in images), strict=True) for one in polarities]
    for of_one_width in zip(*by_polarity, strict=True):
        yield from zip(polarities, of_one_width, strict=True)
    if may_be_mixed:
        yield "mixed", [workspace.median] * len(images)


def bodies_pointed_at(
    pointed: Sequence[Pointed], detector: ContrastDetector, workspace: Workspace
) -> list[Detection | None]:
    """For each point, the body that the detector finds under it."""
    detector = replace(detector, spare=_MOST_POINTS)
    step, bodies = detector.step, []
    levelled = {id(one.image): workspace.level(one.image) for one in {id(one.image): one for one in pointed}.values()}
    for one in pointed:
        x, y = (enlarge(value, 1 / step) for value in one.xy_px)
        window = window_around((x, y, 0, 0), _REACH_BODIES * detector.look.length_px / step, detector.background.shape)
        found = detector.bodies_in(levelled[id(one.image)][window], window)
        slack_px = (_MISS_BODIES * detector.look.length_px + _MISS_PX) / step
        under = [
            body
            for body in found
            if body.outline is not None and cv2.pointPolygonTest(body.outline, (x, y), True) > -slack_px
        ]
        bodies.append(max(under, key=lambda body: body.score, default=None))
    return bodies
