"""The scan's detector for unmarked animals: the contrast detector, on the whole frame or just around a lone animal."""

from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np

from arenatrack.model.arrays import Image
from arenatrack.model.detection import Detection
from arenatrack.model.look import MERGED_SIZE
from arenatrack.model.regions import Region
from arenatrack.recordings.base import fingerprint
from arenatrack.tracking.constraints import LEAN_BODIES, number_pixels
from arenatrack.tracking.detect.centre import CentreFinder
from arenatrack.tracking.detect.contrast import NEVER, ContrastDetector
from arenatrack.tracking.detect.ends import with_ends
from arenatrack.tracking.detect.narrow import is_narrow
from arenatrack.tracking.detect.unstretched import UnstretchedSearch
from arenatrack.tracking.detector import BatchSearch, View
from arenatrack.tracking.scene.backgrounds import threshold_for
from arenatrack.tracking.scene.pale_animals import find_pale_animals
from arenatrack.tracking.scene.scene import Scene
from arenatrack.tracking.scene.workspace import largest_object_px
from arenatrack.tracking.watch import LOOK_AROUND_S, Watcher
from arenatrack.vision.blobs import Window, fill_outline, grow, remove_limbs, window_around
from arenatrack.vision.hand import HandFinder
from arenatrack.vision.portrait import take_portrait

# An animal's reflection in the wall is fainter than it is. So only this many times the threshold counts there,
# which is nearly its full contrast.
_WALL_FACTOR = 1.6
# Taken off the score of a body beyond that. The arena may be only one chamber, so it is not ruled out.
_OUTSIDE_PENALTY = 0.3
# Where other things look like the animal, a glance could stay on one of them and miss its coming.
_UNRIVALLED = 0.85
# A lone animal is plain if it has this score and nothing else has that one.
_PLAIN_SCORE, _RIVAL_SCORE = 0.8, 0.4
# It is then looked for within this many body lengths, and must keep its area to within this factor.
_GLANCE_BODIES, _STEADY_AREA = 0.9, 1.15
# An animal that was pointed at may be one of many, so this many more detections are kept.
_KEPT_AMONG_OTHERS = 20
# In a group, the bodies' portraits are taken this often. Those in between would show nothing new.
_PORTRAIT_S = 0.1


def _make_finder(scene: Scene, arenas: Sequence[Region], numbers: Image, *, is_strict: bool) -> ContrastDetector:
    """`numbers` gives each reduced pixel's arena, and -1 outside them."""
    constraints, hypothesis = scene.constraints, scene.hypothesis
    look, workspace = hypothesis.look, hypothesis.workspace
    step = workspace.step
    background = hypothesis.background.image
    contrast_shares = dict[int, float]()
    if len(arenas) > 1 and not constraints.hints.threshold_grey:
        background, contrast_shares = find_pale_animals(hypothesis)

    threshold = threshold_for(workspace, look, background)
    penalty = None
    within = _mask_of(numbers)
    is_beyond = grow(within, 1) == 0
    if is_strict and not constraints.leans_out:
        threshold[is_beyond] = NEVER
    else:
        numbers = workspace.arena_numbers
        is_near = grow(within, LEAN_BODIES * look.length_px / step) > 0
        if not is_narrow(look, step):  # a narrow body does not merge with its reflection
            on_wall = is_near & is_beyond & (threshold < NEVER)
            threshold[on_wall] = np.minimum(_WALL_FACTOR * threshold[on_wall], NEVER - 1)
        penalty = None if is_strict else np.where(is_near, 0, _OUTSIDE_PENALTY).astype(np.float32)
    for number, share in contrast_shares.items():
        own = (numbers == number) & (threshold < NEVER)
        threshold[own] = np.ceil(share * threshold[own])

    return ContrastDetector(
        look,
        step,
        background,
        threshold,
        numbers,
        constraints.animals_each,
        penalty,
        contrast_shares,
        is_quick=not constraints.hints.wants_body_points,
        is_exact=workspace.level_grey is not None,
    )


def _make_watcher(scene: Scene, finder: ContrastDetector, within: Image) -> Watcher:
    look, step, background = finder.look, finder.step, finder.background
    sample = scene.hypothesis.workspace.sample
    object_px = largest_object_px(look, scene.constraints)
    bodies_in_huddle = (object_px / look.length_px) ** 2
    body_px = (object_px / step, look.width_px / step)
    area_px2 = bodies_in_huddle * look.area_px2 / step**2
    hands = HandFinder(
        background, within, look.sign, look.contrast_grey, body_px, area_px2, is_shaky=sample.camera_moves
    )
    return Watcher(sample, background, step, object_px, hands, finder.animals * look.area_px2)


def _mask_of(arena_numbers: Image) -> Image:
    return np.asarray((arena_numbers >= 0).view(np.uint8) * np.uint8(255))


class BodyDetector:
    """With `is_strict`, nothing outside `arenas` counts. Otherwise the one arena is where the animals mostly are."""

    has_memory = False

    def __init__(self, scene: Scene, arenas: Sequence[Region], *, is_strict: bool) -> None:
        self.scene = scene
        hints, animals_each = scene.constraints.hints, scene.constraints.animals_each
        sample = scene.hypothesis.workspace.sample
        numbers = number_pixels(arenas, sample.median.shape, scene.hypothesis.workspace.step)
        finder = _make_finder(scene, arenas, numbers, is_strict=is_strict)
        is_pointed_at = bool(hints.pointers) and len(arenas) == 1
        self._finder = replace(finder, spare=_KEPT_AMONG_OTHERS) if is_pointed_at else finder
        may_show = (finder.threshold < NEVER).view(np.uint8)
        self._searched = window_around(cv2.boundingRect(may_show), finder.look.length_px / finder.step, may_show.shape)
        is_unrivalled = scene.hypothesis.evaluation.merits.alone > _UNRIVALLED
        self._may_glance = is_unrivalled and not is_pointed_at
        self._finds_ends = hints.wants_body_points
        # Anything like the animal would draw the centre to itself. A narrow or swimming body has no parts to lose.
        is_centred = animals_each == 1 and is_unrivalled and not (finder.narrow or scene.constraints.in_water)
        self._centres = None
        if is_centred:
            self._centres = CentreFinder(finder.look, finder.step, finder.threshold, finder.arena_numbers)

        self.watcher = _make_watcher(scene, finder, _mask_of(numbers))
        may_skip_stretching = finder.animals > 1 and UnstretchedSearch.suits(finder) and not self._finds_ends
        self.batch: BatchSearch | None = (
            UnstretchedSearch(self._finder, self.watcher, self._searched) if may_skip_stretching else None
        )
        self.channel = sample.channel
        self.stride = int(LOOK_AROUND_S / sample.interval_s) + 1
        self.keeps_outlines = animals_each > 1
        self._portrait_stride = max(round(_PORTRAIT_S / sample.interval_s), 1)
        pictures = fingerprint(one.tobytes() for one in (finder.background, finder.threshold, finder.arena_numbers))
        self.key = f"{finder.look} {animals_each} {self.channel} {self.stride} {is_pointed_at} {pictures}"
        if self._finds_ends:
            self.key += " ends"
        if self._centres:
            self.key += " centred"

    def __getstate__(self) -> dict[str, object]:
        """A helper only searches, and so is not sent the scene with its sample of frames."""
        return {name: value for name, value in vars(self).items() if name != "scene"}

    def search(self, view: View) -> list[Detection]:
        assert view.steady is not None
        return [] if view.conditions.light.is_blank else self._find(view, view.steady[self._searched], self._searched)

    def follow(self, view: View, last: list[Detection]) -> list[Detection] | None:
        if self._finder.animals == 1:
            return self._glance(view, last) if self._may_glance else None
        steady = self.watcher.steady(view.frame, view.conditions, self._searched)
        if self.watcher.has_light_changed(steady, self._searched):
            return None
        return self._find(view, steady, self._searched)

    def is_free(self, view: View, detection: Detection) -> bool:
        """With all that joins it in either polarity, it must be one body."""
        if view.steady is None or detection.outline is None:
            return False
        look, step = self._finder.look, self._finder.step
        window = window_around(cv2.boundingRect(detection.outline), look.length_px / step, view.steady.shape)
        change = cv2.absdiff(view.steady[window], self._finder.background[window])
        solid = remove_limbs(cv2.threshold(change, look.threshold_grey, 1, 0)[1], look.limb_px / step / 2)
        body = fill_outline(detection.outline, window)
        _, labels = cv2.connectedComponents(cv2.bitwise_or(solid, body))
        area_px2 = np.count_nonzero(labels == labels[body > 0][0]) * step**2
        return bool(detection.score > _PLAIN_SCORE and area_px2 < MERGED_SIZE * look.area_px2)

    def _glance(self, view: View, last: list[Detection]) -> list[Detection] | None:
        """The animal, if it was plain to see and is plainly near where it was."""
        if not last or last[0].score < _PLAIN_SCORE or (len(last) > 1 and last[1].score > _RIVAL_SCORE):
            return None
        body, step = last[0], self._finder.step
        reach_px = _GLANCE_BODIES * max(body.length_px, self._finder.look.length_px) / step + 2
        window = window_around((body.x_px / step, body.y_px / step, 0, 0), reach_px, view.trail.shape)
        found = self._find(view, self.watcher.steady(view.frame, view.conditions, window), window)
        is_same = found and 1 / _STEADY_AREA < found[0].area_px2 / body.area_px2 < _STEADY_AREA
        return found if is_same else None

    def _find(self, view: View, steady: Image, window: Window) -> list[Detection]:
        contrast = self._finder.contrast_of(steady, window)
        find = self._finder.find if window is self._searched else self._finder.find_lone
        found = find(steady, contrast, window)
        if found and view.conditions.is_calm:  # an arm would blot out the trail, and draw the centre to itself
            trail = view.trail[window]
            cv2.max(trail, contrast, trail)
            if self._centres:
                found = [self._centres.centred(body, contrast, window) for body in found]
        if self.keeps_outlines and view.frame.index % self._portrait_stride == 0:
            found = [self._with_portrait(body, steady, window) for body in found]
        if self._finds_ends:
            return [with_ends(body, contrast, window, self._finder.look, self._finder.step) for body in found]
        return found

    def _with_portrait(self, body: Detection, steady: Image, window: Window) -> Detection:
        assert body.outline is not None
        outline = (body.outline - (window[1].start, window[0].start)).astype(np.int32)
        return body._replace(portrait=take_portrait(steady, outline, self._finder.look, self._finder.step))

    def draw_trail(self, trail: Image) -> Image:
        """The median with every place where an animal was, unspoilt by changes of light."""
        scene = self.scene
        in_median = self._finder.contrast_of(scene.hypothesis.workspace.median)
        has_shade = scene.look.sign and self.channel == scene.sample.channel
        is_light = scene.look.sign > 0 if has_shade else bool(np.median(scene.sample.median) < 255 / 2)
        return scene.painted(cv2.subtract(trail, in_median), is_light=is_light)
