"""Trying one hypothesis on the sample's bursts, and scoring how much its bodies behave like the animals."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from arenatrack.model.arrays import Points
from arenatrack.model.detection import Detection
from arenatrack.model.regions import Region
from arenatrack.tracking.detect.contrast import ContrastDetector
from arenatrack.tracking.scene.change import Change, Explained
from arenatrack.tracking.scene.merits import Merits
from arenatrack.tracking.scene.surroundings import floor_shows_through, share_of_whole, stands_out
from arenatrack.tracking.scene.workspace import Workspace
from arenatrack.vision.blobs import count_pixels, window_around

# Of like detections the one in a rarely taken place is preferred, by this much score.
_NOVELTY_BONUS = 0.25
# Two detections within this many body lengths are in one place.
_SAME_PLACE = 0.5
# A body is looked for again within this many body lengths in its burst's second frame.
_BURST_REACH = 1.5
# In time-lapse a body need not be near its last place.
_TIME_LAPSE_S = 0.25
# The slower measures are taken of about this many bodies.
_MOST_INSPECTED = 16
# A patch holds one more animal for each body area, once it is within this share of that.
_ROOM_SLACK = 0.35
# An animal that is only inferred from such room counts as this much of one that is seen.
_SHARED_WORTH = 0.6
# Animals of one group may differ twofold in area, so room to spare counts against a look only by this power.
_SPARE_ROOM_POWER = 0.3
# Several animals roam as much as this quantile of them does, so that finding a still one as well costs nothing.
_LIVELIER = 0.6
# A mixed body cannot be told from its surroundings by shade, so it gets what a body near a wall would.
# That is only as far as it roams: where it stays, it cannot be told from the place that it has just left.
_MIXED_OUTLINE = 0.6
# Nor can its share of the whole be measured, so it gets that of a body with a tail.
_MIXED_WHOLE = 0.9
# Fish and worms are up to this many times as long as wide.
_SLENDER = 5
# At this contrast, and at this area, a blob is as likely to be a real object as a stain or a speck of noise.
_TELLING_GREY, _TELLING_PX2 = 25, 12
# The strokes of writing, such as a clock, are thinner than this share of the picture.
_STROKE_SHARE = 0.05
# Writing stands within this share of the picture from its edge.
_MARGIN_SHARE = 0.12
# This share of it stays that close to one spot. It fills under that share of its ellipse, or of all like it.
_CONFINED_SHARE, _ONE_SOLID_BODY = 0.9, 0.7
# White writing is at least this light, after blurring.
_WHITE_GREY = 205
# What is left of a body's compactness if the picture's border cuts it, as it does an arm or a cable.
_CUT_BY_BORDER = 0.7
# What lies free in the picture may be a worm, so its shape counts only by this power.
_FREE_SHAPE_POWER = 0.25


@dataclass(frozen=True)
class Evaluation:
    """`bodies` are those taken for animals in each burst. `is_outside` says that none is in a guessed arena."""

    merits: Merits
    bodies: list[list[Detection]]
    explained: Explained
    is_outside: bool


def evaluate_detector(detector: ContrastDetector, workspace: Workspace, change: Change) -> Evaluation | None:
    """On the bursts of `change`. None if it finds nothing."""
    bursts, constraints = change.bursts, workspace.constraints
    images = [workspace.images[burst] for burst in bursts]
    found = [detector.bodies_in(image) for image in images]
    if not any(found):
        return None
    choices = [_choose(_within(found, fence), detector) for fence in [None, *constraints.guessed_arenas]]
    bodies, found_share, alone = max(choices, key=lambda choice: choice[1] ** 2 * choice[2])
    novelty = _novelty(bodies, detector.look.length_px)
    placed = [(number, body) for number, own in enumerate(bodies) for body in own]
    inspected = placed[:: len(placed) // _MOST_INSPECTED + 1]
    look = detector.look
    explained = change.explained_by(bodies, detector.step)
    outlines = [stands_out(images[number], body, look, detector.step) for number, body in inspected if look.sign]
    wholes = [share_of_whole(images[number], body, look, detector.step) for number, body in inspected if look.sign]
    shown = [floor_shows_through(images[number], detector.background, body) for number, body in inspected]
    is_inside = any(arena.contains(_positions(bodies)).any() for arena in constraints.guessed_arenas)
    is_writing = not is_inside and _is_writing([body for _, body in placed], alone, detector, workspace)
    merits = Merits(
        found=found_share,
        alone=alone,
        steady=_steadiness(bodies),
        lasting=float(np.mean([_lasts(body, bursts[number], detector, workspace) for number, body in inspected])),
        explaining=explained.change,
        roaming=float(np.mean(novelty)) if detector.animals == 1 else float(np.quantile(novelty, _LIVELIER)),
        distinct=float(np.mean(outlines)) if look.sign else _MIXED_OUTLINE * float(np.mean(novelty)),
        whole=float(np.mean(wholes)) if look.sign else _MIXED_WHOLE,
        unwritten=float(not is_writing),
        opaque=1 - float(np.mean(shown)),
        compact=float(np.median([_compactness(body, workspace) for _, body in inspected])),
        clear=_saturating(look.contrast_grey, _TELLING_GREY) * _saturating(look.area_px2, _TELLING_PX2),
    )
    return Evaluation(merits, bodies, explained, is_outside=bool(constraints.guessed_arenas) and not is_inside)


def _saturating(value: float, halfway: float) -> float:
    return value / (value + halfway)


def _positions(found: Sequence[Sequence[Detection]]) -> Points:
    return np.array([body[:2] for own in found for body in own]).reshape(-1, 2)


def _within(found: list[list[Detection]], fence: Region | None) -> list[list[Detection]]:
    if fence is None:
        return found
    is_inside = iter(fence.contains(_positions(found)))
    return [[body for body in own if next(is_inside)] for own in found]


def _novelty(found: Sequence[Sequence[Detection]], length_px: float) -> list[float]:
    """For each detection, the share of the other bursts that have none in its place."""
    counts = np.array([len(own) for own in found if own], int)
    if not len(counts):
        return []
    x, y = _positions(found).astype(np.float32).T
    is_near = (x[:, None] - x) ** 2 + (y[:, None] - y) ** 2 < (_SAME_PLACE * length_px) ** 2
    taken = np.logical_or.reduceat(is_near, np.cumsum(counts) - counts, axis=1)
    return list(1 - taken.mean(axis=1))


def _choose(found: list[list[Detection]], detector: ContrastDetector) -> tuple[list[list[Detection]], float, float]:
    """Each burst's animals, how well their number is made up, and their share of all detections."""
    novelty = iter(_novelty(found, detector.look.length_px))
    chosen: list[list[Detection]] = []
    filled = taken = left = 0.0
    for own in found:
        by_arena: dict[int, list[tuple[Detection, float]]] = {}
        for body in own:
            by_arena.setdefault(body.label, []).append((body, next(novelty)))
        chosen.append([])
        for bodies in by_arena.values():
            bodies.sort(key=lambda entry: -entry[0].score - _NOVELTY_BONUS * entry[1])
            animals = bodies[: detector.animals_each]
            rivals = bodies[detector.animals_each :]
            chosen[-1] += [body for body, _ in animals]
            total = sum(body.score for body, _ in animals)
            filled += total / len(animals) * _count_animals(animals, detector)
            taken += total
            left += sum(body.score for body, _ in rivals)
    return chosen, float(filled) / (len(found) * detector.animals), taken / (taken + left) if taken else 0.0


def _count_animals(bodies: Sequence[tuple[Detection, float]], detector: ContrastDetector) -> float:
    """For bodies with their novelty: one each, and less for each further animal that one has room for.

    Huddles stay where they are. A large body that goes about is one large animal.
    """
    if detector.animals_each == 1:
        return 1
    rooms = [max(int(body.area_px2 / detector.look.area_px2 + _ROOM_SLACK), 1) for body, _ in bodies]
    huddled = sum((room - 1) * (1 - novelty) for room, (_, novelty) in zip(rooms, bodies, strict=True))
    count = len(bodies) + _SHARED_WORTH * min(huddled, detector.animals_each - len(bodies))
    # Room for more animals than there are means that a body has been taken for several.
    return float(count * min(detector.animals_each / sum(rooms), 1) ** _SPARE_ROOM_POWER)


def _steadiness(bodies: Sequence[Sequence[Detection]]) -> float:
    """Animals differ and merge, so the largest is compared with the largest of bursts that show as many, and so on."""
    by_count: dict[int, list[list[float]]] = {}
    for own in filter(None, bodies):
        by_count.setdefault(len(own), []).append(sorted(math.log(body.area_px2) for body in own))
    deviations = [np.abs(logs - np.median(logs, axis=0)).ravel() for logs in by_count.values()]
    return math.exp(-float(np.concatenate(deviations).mean()))


def _lasts(body: Detection, burst: int, detector: ContrastDetector, workspace: Workspace) -> bool:
    if workspace.sample.interval_s > _TIME_LAPSE_S:
        return True
    step = detector.step
    reach_px = (_BURST_REACH * detector.look.length_px + body.length_px / 2) / step
    window = window_around((body.x_px / step, body.y_px / step, 0, 0), reach_px, detector.background.shape)
    again = detector.bodies_in(workspace.later(burst)[window], window)
    return any(other.score > body.score / 2 and 1 / 2 < other.area_px2 / body.area_px2 < 2 for other in again)


def _is_writing(bodies: list[Detection], alone: float, detector: ContrastDetector, workspace: Workspace) -> bool:
    """Clocks and counters are thin strokes that keep to one spot at the picture's margin.

    So may an animal, but it is one solid body, and seldom pure white.
    """
    look = detector.look
    shape = workspace.sample.median.shape
    xy_px = _positions([bodies])
    middle = np.median(xy_px, axis=0)
    is_confined = np.mean(np.hypot(*(xy_px - middle).T) < _MARGIN_SHARE * max(shape)) > _CONFINED_SHARE
    if not (is_confined and is_at_margin(middle, shape) and look.width_px < _STROKE_SHARE * max(shape)):
        return False
    filling = np.median([body.area_px2 / (math.pi / 4 * body.length_px * body.width_px) for body in bodies])
    return bool(min(filling, alone) < _ONE_SOLID_BODY or look.level_grey > _WHITE_GREY)


def is_at_margin(xy_px: Points, shape: tuple[int, ...]) -> bool:
    size_px = np.array(shape[::-1])
    return bool((np.minimum(xy_px, size_px - xy_px) < _MARGIN_SHARE * size_px).any())


def _compactness(body: Detection, workspace: Workspace) -> float:
    assert body.outline is not None
    solidity = count_pixels(body.outline) / count_pixels(cv2.convexHull(body.outline))
    slenderness = body.length_px**2 * math.pi / 4 / body.area_px2
    left, top, width, height = cv2.boundingRect(body.outline)
    rows, columns = workspace.sample.content_at(workspace.step)
    is_cut = left <= columns.start or top <= rows.start or left + width >= columns.stop or top + height >= rows.stop
    shape = min(solidity, 1) * min(_SLENDER / slenderness, 1)
    return _CUT_BY_BORDER * shape if is_cut else shape**_FREE_SHAPE_POWER
