"""Ways to get the empty background from a sample, each right for another kind of behaviour."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Literal, NamedTuple

import cv2
import numpy as np

from arenatrack.model.arrays import Image
from arenatrack.model.detection import Detection
from arenatrack.model.look import Look
from arenatrack.model.regions import Ellipse
from arenatrack.tracking.detect.contrast import NEVER, ContrastDetector
from arenatrack.tracking.scene.surroundings import stands_out
from arenatrack.tracking.scene.workspace import Workspace
from arenatrack.vision.blobs import contrast_to, fill_outline, grow, remove_limbs, window_around
from arenatrack.vision.edges import enlarge
from arenatrack.vision.floor import bare_floor, bare_well
from arenatrack.vision.noise import SHAKE_SHARE, edge_slack

# The threshold follows the floor's shade at each pixel, between these shares of the usual one.
_LEAST_THRESHOLD, _MOST_THRESHOLD = 0.35, 1.25
# Where the animal would have under this share of its contrast, it cannot show, and a low threshold finds only noise.
_CANNOT_SHOW = 0.15
# A body stands out from the noise if its threshold is this many standard deviations.
NOISE_FACTOR = 2.5
# A place is bared where it changes by this share of the threshold.
_BARED_SHARE = 0.6
# A body's blurred edge reaches this many pixels beyond it, and its shadow this many body widths more.
_BLUR_PX, _FRINGE_WIDTHS = 2, 1 / 3
# The floor under a still body is filled in across this many body widths: one animal, or some side by side.
_FILL_WIDTHS_ALONE, _FILL_WIDTHS_GROUP = 2.5, 3.5
# A still object must match the look this well, and have floor along this share of its outline.
_LEAST_STILL_SCORE, _LEAST_STILL_OUTLINE = 0.35, 0.35
# An object that is bared over this share of its area at some time has stirred.
_STIRRED_SHARE = 0.15
# Stirring counts as much as this in score when still objects are ranked.
_STIRRED_BONUS = 0.5
# The object that is taken must lead the next by this much to be the only one of its kind.
_CLEAR_LEAD = 0.25
# The animals that move are counted in the frames that show most of them, short of the top fifth.
_COUNT_QUANTILE = 0.8
# A detection with this score is counted as an animal.
PLAUSIBLE = 0.5
# The animals are counted in every so many frames of the sample.
_COUNTED_EVERY = 5
# For each animal, so many more still objects are weighed.
_SPARE_OBJECTS_EACH = 3


def make_detector(workspace: Workspace, look: Look, background: Image) -> ContrastDetector:
    animals_each = workspace.constraints.animals_each
    threshold = threshold_for(workspace, look, background)
    is_exact = workspace.level_grey is not None
    return ContrastDetector(
        look, workspace.step, background, threshold, workspace.arena_numbers, animals_each, is_exact=is_exact
    )


def threshold_for(workspace: Workspace, look: Look, background: Image) -> Image:
    """Halfway between the animal's shade and the floor's at each pixel, or else up to the user's level."""
    levels = np.arange(256)
    share = look.sign * (look.level_grey - levels) / look.contrast_grey if look.sign else np.ones(len(levels))
    least = max(min(NOISE_FACTOR * workspace.noise_grey, look.threshold_grey), 1)
    table = look.threshold_grey * np.where(share < _CANNOT_SHOW, 1, np.clip(share, _LEAST_THRESHOLD, _MOST_THRESHOLD))
    if workspace.level_grey is not None and look.sign:
        table = look.sign * (workspace.level_grey - levels)
        table[table <= 0] = NEVER  # the floor itself passes it there
    threshold = cv2.LUT(background, np.clip(np.rint(table), least, NEVER - 1).astype(np.uint8))
    if workspace.sample.camera_moves:
        threshold = np.maximum(threshold, edge_slack(background, SHAKE_SHARE))
    threshold[workspace.is_outside] = NEVER
    return threshold


class Background(NamedTuple):
    """`by_look` numbers the arenas with an animal that was recognised by its look alone.

    `has_twin` says that another still object would have done nearly as well.
    """

    kind: Literal["median", "resting removed", "still removed"]
    image: Image
    by_look: frozenset[int] = frozenset()
    has_twin: bool = False


class _Object(NamedTuple):
    body: Detection
    has_stirred: bool
    is_inside: bool
    merit: float


class Backgrounds:
    """The candidates for one look."""

    def __init__(self, workspace: Workspace, look: Look) -> None:
        self._workspace = workspace
        self._look = look
        self._constraints = workspace.constraints
        self._fringe_px = _BLUR_PX + _FRINGE_WIDTHS * look.width_px / workspace.step

    def emptier(self) -> Iterator[Background]:
        """For when the median shows too few animals. They must be darker or lighter than the floor."""
        last = self._workspace.median
        resting_removed = Background("resting removed", self._resting_removed)
        still_removed = () if self._constraints.in_water else self._remove_still()  # a swimmer bares all its places
        for background in (resting_removed, *still_removed):
            if self._differ(background.image, last):
                last = background.image
                yield background

    def arenas_with_still_objects(self) -> set[int]:
        """By their numbers: those in which the median shows something like the animal."""
        return {still.body.label for still in self._rank_still_objects(self._floor())} if self._look.sign else set()

    def _differ(self, first: Image, second: Image) -> bool:
        changed = np.count_nonzero(cv2.absdiff(first, second) > _BARED_SHARE * self._look.threshold_grey)
        return bool(changed * self._workspace.step**2 > _STIRRED_SHARE * self._look.area_px2)

    @cached_property
    def _bared(self) -> Image:
        """Where the median has the animal's shade, and some frames have the floor's."""
        look, workspace = self._look, self._workspace
        change = contrast_to(workspace.median, workspace.barest(look.sign), look.sign)
        is_like_animal = look.sign * (workspace.median - np.float32(look.level_grey)) > -look.threshold_grey
        bared = (change > _BARED_SHARE * look.threshold_grey) & is_like_animal & ~workspace.is_outside
        return np.asarray(bared.view(np.uint8) * np.uint8(255))

    @cached_property
    def _resting_removed(self) -> Image:
        workspace = self._workspace
        places = self._with_fringe(remove_limbs(self._bared, self._look.limb_px / workspace.step / 2))
        return np.where(places > 0, workspace.barest(self._look.sign), workspace.median)

    def _with_fringe(self, mask: Image) -> Image:
        """A body's blurred edge, its shadow and the roots of its limbs."""
        return grow(mask, self._fringe_px)

    def _remove_still(self) -> Iterator[Background]:
        """Paint out the objects like the animal that stir, and as many more as there are animals missing."""
        floor, missing = self._floor(), self._count_missing()
        objects = self._rank_still_objects(floor)
        yield self._paint_out(objects, floor, missing.copy(), self._bodies_in)
        if self._constraints.animals_each > 1:  # a large object may be a huddle, or one large animal
            yield self._paint_out(objects, floor, missing, lambda _: 1)

    def _paint_out(
        self, objects: list[_Object], floor: Image, missing: list[int], count: Callable[[Detection], int]
    ) -> Background:
        look, image = self._look, self._resting_removed.copy()
        keep = np.minimum if look.sign > 0 else np.maximum
        by_look = set()
        best_left = -np.inf
        worst_taken = np.inf
        for body, has_stirred, _, merit in objects:
            if not has_stirred and missing[body.label] <= 0:
                best_left = max(best_left, merit)
                continue
            assert body.outline is not None
            window = window_around(cv2.boundingRect(body.outline), self._fringe_px + 1, floor.shape)
            mask = fill_outline(body.outline, window)
            if cv2.mean(self._bared[window], mask)[0] < 255 / 2:  # or else it has been counted already
                missing[body.label] -= count(body)
            if not has_stirred:
                by_look.add(body.label)
                worst_taken = min(worst_taken, merit)
            np.copyto(image[window], keep(floor[window], image[window]), where=self._with_fringe(mask) > 0)
        return Background("still removed", image, frozenset(by_look), worst_taken - best_left < _CLEAR_LEAD)

    def _bodies_in(self, detection: Detection) -> int:
        return max(round(detection.area_px2 / self._look.area_px2), 1)

    def _floor(self) -> Image:
        workspace, look = self._workspace, self._look
        widths = _FILL_WIDTHS_ALONE if self._constraints.animals_each == 1 else _FILL_WIDTHS_GROUP
        floor = workspace.median.copy()
        content = workspace.sample.content_at(workspace.step)
        floor[content] = bare_floor(
            workspace.median[content], look.sign, widths * look.width_px / workspace.step + 2 * _BLUR_PX
        )
        keep = np.minimum if look.sign > 0 else np.maximum
        for well in self._constraints.arenas:
            if isinstance(well, Ellipse):
                x, y = enlarge(np.array(well.centre), 1 / workspace.step)
                radii = well.major_radius_px / workspace.step, well.minor_radius_px / workspace.step
                small = Ellipse(well.name, x, y, *radii, well.angle_deg)
                window, by_wall = bare_well(workspace.median, small, look.length_px / workspace.step)
                floor[window] = keep(floor[window], by_wall)
        return floor

    def _count_missing(self) -> list[int]:
        each = self._constraints.animals_each
        images = self._workspace.images[::_COUNTED_EVERY]
        detector = make_detector(self._workspace, self._look, self._resting_removed)
        counts = np.zeros((len(images), len(self._constraints.arenas)))
        for number, image in enumerate(images):
            for body in detector.bodies_in(image):
                counts[number, body.label] += (body.score > PLAUSIBLE) * self._bodies_in(body)
        return [each - int(count) for count in np.quantile(counts, _COUNT_QUANTILE, axis=0)]

    def _rank_still_objects(self, floor: Image) -> list[_Object]:
        """The likeliest first. If some are inside an arena, those outside must have stirred."""
        workspace = self._workspace
        spare = _SPARE_OBJECTS_EACH * self._constraints.animals_each
        detector = replace(make_detector(workspace, self._look, floor), spare=spare)
        ranked = []
        for thing in detector.bodies_in(workspace.median):
            assert thing.outline is not None
            outline_share = stands_out(workspace.median, thing, self._look, workspace.step)
            if thing.score < _LEAST_STILL_SCORE or outline_share < _LEAST_STILL_OUTLINE:
                continue
            window = window_around(cv2.boundingRect(thing.outline), 0, floor.shape)
            has_stirred = cv2.mean(self._bared[window], fill_outline(thing.outline, window))[0] > 255 * _STIRRED_SHARE
            xy = np.array([thing[:2]])
            is_inside = any(arena.contains(xy)[0] for arena in self._constraints.guessed_arenas)
            merit = thing.score + outline_share + _STIRRED_BONUS * has_stirred
            ranked.append(_Object(thing, has_stirred, is_inside, merit))
        if any(entry.is_inside for entry in ranked):
            ranked = [entry for entry in ranked if entry.is_inside or entry.has_stirred]
        return sorted(ranked, key=lambda entry: -entry.merit)
