"""Finding what might be the animal in each frame."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import cv2
import numpy as np

from arenatrack.model.arrays import Image
from arenatrack.recordings.base import Frame
from arenatrack.tracking.hand import HandFinder
from arenatrack.tracking.scene import Scene
from arenatrack.vision.blobs import Window, count_pixels, fill_marks, grow, remove_limbs, split_pieces, window_around
from arenatrack.vision.light import Levels, LightMeter, difference

# A hand takes longer than this from the edge to an animal at the wall.
_LOOK_AROUND_S = 0.2
_MOST_CANDIDATES = 4
# In body areas: a rearing animal, nearer to the camera, and one that is mostly hidden.
_LARGER_THAN_ANIMAL = 3.0
_SMALLEST_GLIMPSE = 0.15


class Candidate(NamedTuple):
    """`likeness` is 1 for the learnt size and shade, and under 0 for a poor match."""

    x_px: float
    y_px: float
    likeness: float
    size_bodies: float
    is_touched: bool


class Seen(NamedTuple):
    frame: int
    candidates: list[Candidate]
    hand_in_view: bool


class _Find(NamedTuple):
    """A candidate with the light that it was measured in."""

    candidate: Candidate
    gain: float
    offset: int


class Detector:
    """Searches a coarse copy of the whole frame, then measures each find at full size.

    While there is one plain find and no hand, the next few frames are searched only around it.
    `within` masks the arena. With `leans_out`, a body also counts where it reaches up the wall.
    """

    def __init__(self, scene: Scene, levels: Levels, within: Image, leans_out: bool, interval_s: float) -> None:
        # Every frame that is a multiple of this is searched whole, with no memory of those before.
        self.stride = int(_LOOK_AROUND_S / interval_s) + 1
        self._levels = levels
        # Of two pictures, each pixel that is more like the animal.
        self.keep = cv2.max if scene.appearance.sign > 0 else cv2.min
        self._look = look = scene.appearance
        self._background = background = scene.background
        height, width = background.shape
        step = max(look.body_width_px / 4, 1)  # the body stays four coarse pixels wide
        self._coarse_size = max(round(width / step), 1), max(round(height / step), 1)
        self._step = width / self._coarse_size[0], height / self._coarse_size[1]
        self._coarse_area = look.body_area_px2 / (self._step[0] * self._step[1])
        self._coarse_length = look.body_length_px / step
        self._coarse_background = self._reduce(background)
        self._meter = LightMeter(self._coarse_background, max(self._coarse_length, max(self._coarse_size) / 24))
        self._threshold = self._local_thresholds(within, leans_out)
        self._coarse_threshold = cv2.resize(self._threshold, self._coarse_size, interpolation=cv2.INTER_NEAREST_EXACT)
        self._coarse_threshold = (self._coarse_threshold * 0.7).astype(np.int16)
        coarse_within = cv2.resize(within, self._coarse_size, interpolation=cv2.INTER_AREA)
        self._hand = HandFinder(
            self._coarse_background, coarse_within, look.contrast_grey, self._coarse_area, self._coarse_length
        )

    def _reduce(self, image: Image) -> Image:
        return cv2.resize(image, self._coarse_size, interpolation=cv2.INTER_LINEAR)

    def _local_thresholds(self, within: Image, leans_out: bool) -> Image:
        """Halfway between the animal's shade and the floor's at each pixel, and out of reach outside."""
        look = self._look
        local_contrast = look.sign * (look.level_grey - self._background.astype(np.float32))
        relative = np.clip(local_contrast / look.contrast_grey, 0.5, 1.25)
        threshold = np.where(within > 0, look.threshold_grey * relative, 10_000)
        if leans_out:  # a reflection is fainter than the body, so only nearly full contrast counts
            wall = (grow(within, look.body_length_px / 2) > 0) & (within == 0)
            threshold[wall] = 1.6 * look.threshold_grey * relative[wall]
        return threshold.astype(np.int16)

    def follow(self, frames: Iterable[Frame]) -> tuple[list[Seen], Image]:
        """What each frame shows, and the projection that shows where the animal has been."""
        seen, trail, plain = [], self._background.copy(), None
        for frame in frames:
            if plain and frame.index % self.stride and (plain := self._glance(frame, plain, trail)):
                seen.append(Seen(frame.index, [plain.candidate], False))
                continue
            image = self._levels.to_bytes(frame.image)
            finds, hand_in_view = self._search(image)
            if finds and not hand_in_view:  # black frames and arms would blot out the trail
                self.keep(trail, image, trail)
            plain = finds[0] if len(finds) == 1 and not hand_in_view and finds[0].candidate.likeness > 0.9 else None
            seen.append(Seen(frame.index, [find.candidate for find in finds], hand_in_view))
        return seen, trail

    def _glance(self, frame: Frame, last: _Find, trail: Image) -> _Find | None:
        """The animal, if it is plainly near where it was. That part of the frame then goes into the trail."""
        x, y, _, size, _ = last.candidate
        window = window_around((x, y, 0, 0), 0.8 * self._look.body_length_px + 2, trail.shape)
        patch = self._levels.to_bytes(frame.picture[window])
        found = self._measure(patch, window, last.gain, last.offset)
        if len(found) != 1 or not 0.87 < found[0].size_bodies / size < 1.15:
            return None
        trail[window] = self.keep(trail[window], patch)
        return _Find(found[0], last.gain, last.offset)

    def _search(self, image: Image) -> tuple[list[_Find], bool]:
        """The best finds first, and whether a hand is over the arena."""
        coarse = self._reduce(image)
        gain, local = self._meter.measure(coarse)
        change = difference(coarse, self._coarse_background, gain, self._look.sign)
        change = cv2.subtract(change, local) if self._look.sign > 0 else cv2.add(change, local)
        hand = self._hand.find(change)
        found = cv2.compare(change, self._coarse_threshold, cv2.CMP_GT)
        finds: list[_Find] = []
        for box in self._largest_boxes(found):
            left, top, width, height = box
            offset = self._look.sign * int(local[top + height // 2, left + width // 2])
            window = self._window_of(box)
            for candidate in self._measure(image[window], window, gain, offset):
                if hand is not None:
                    candidate = candidate._replace(is_touched=self._is_at(hand, candidate))
                if not any(math.dist(candidate[:2], other.candidate[:2]) < 1 for other in finds):
                    finds.append(_Find(candidate, gain, offset))
        return sorted(finds, key=lambda find: -find.candidate.likeness)[:_MOST_CANDIDATES], hand is not None

    def _largest_boxes(self, found: Image) -> list[tuple[int, int, int, int]]:
        contours, _ = cv2.findContours(found, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
        sized = [(count_pixels(contour), number) for number, contour in enumerate(contours)]
        likely = sorted((s for s in sized if s[0] >= _SMALLEST_GLIMPSE * self._coarse_area), reverse=True)
        boxes = (cv2.boundingRect(contours[number]) for _, number in likely[: 2 * _MOST_CANDIDATES])
        return [(box[0], box[1], box[2], box[3]) for box in boxes]

    def _is_at(self, hand: Image, candidate: Candidate) -> bool:
        x, y = ((value + 0.5) / step - 0.5 for value, step in zip(candidate[:2], self._step, strict=True))
        return bool(hand[window_around((x, y, 0, 0), 1, hand.shape)].any())

    def _window_of(self, box: Sequence[int]) -> Window:
        look, (step_x, step_y) = self._look, self._step
        full_box = box[0] * step_x, box[1] * step_y, box[2] * step_x, box[3] * step_y
        margin = max(look.body_length_px - max(full_box[2:]), 0) + look.body_width_px / 2 + 1
        return window_around(full_box, margin, self._background.shape)

    def _measure(self, patch: Image, window: Window, gain: float, offset: int) -> list[Candidate]:
        look = self._look
        change = difference(patch, self._background[window], gain, look.sign)
        threshold = self._threshold[window]
        mask = remove_limbs(cv2.compare(change, threshold + offset, cv2.CMP_GT), look.body_width_px)
        if cv2.countNonZero(mask) < 0.85 * look.body_area_px2:  # marked, in a dim corner, or blurred by speed
            is_dim = cv2.countNonZero(mask) < 0.4 * look.body_area_px2
            clear = cv2.compare(change, (threshold * (0.7 if is_dim else 1)).astype(np.int16) + offset, cv2.CMP_GT)
            faint = cv2.compare(change, threshold // 2 + offset, cv2.CMP_GT)
            mask = remove_limbs(fill_marks(clear, faint, look.body_width_px), look.body_width_px)
        return self._describe(mask, patch, window, gain)

    def _describe(self, mask: Image, patch: Image, window: Window, gain: float) -> list[Candidate]:
        look = self._look
        pieces = sorted(split_pieces(mask), key=lambda piece: -piece.area_px2)
        candidates = []
        while pieces:
            body = pieces.pop(0)
            x, y, area = body.x_px, body.y_px, body.area_px2
            for piece in list(pieces):  # a cue, a cable or a patch of the other colour can cut the body in two
                is_near = math.hypot(piece.x_px - x, piece.y_px - y) < 0.7 * look.body_length_px
                if is_near and area < 0.7 * look.body_area_px2 and area + piece.area_px2 < 1.2 * look.body_area_px2:
                    share = piece.area_px2 / (area := area + piece.area_px2)
                    x, y = x + share * (piece.x_px - x), y + share * (piece.y_px - y)
                    pieces = [other for other in pieces if other is not piece]
            size = area / look.body_area_px2
            if _SMALLEST_GLIMPSE <= size <= _LARGER_THAN_ANIMAL and not _is_cut(
                body.box, window, self._background.shape
            ):
                shade_error = (cv2.mean(patch, body.mask)[0] / gain - look.level_grey) / look.contrast_grey
                likeness = 1 - (math.log(size) / 2) ** 2 - 2 * shade_error**2
                candidates.append(Candidate(x + window[1].start, y + window[0].start, likeness, size, False))
        return candidates


def _is_cut(box: Sequence[int], window: Window, shape: tuple[int, ...]) -> bool:
    """Whether a piece runs out of the window, and so belongs to a neighbour that has its own."""
    left, top, width, height = box
    rows, columns = window
    return bool(
        (left == 0 < columns.start)
        or (top == 0 < rows.start)
        or columns.start + left + width == columns.stop < shape[1]
        or rows.start + top + height == rows.stop < shape[0]
    )
