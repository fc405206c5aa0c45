"""Keeping small copies of some frames as they go by, and making the audit's evidence of them."""

from typing import Any

import cv2
import numpy as np

from arenatrack.model.arrays import Image, Points
from arenatrack.model.evidence import CONTRAST_UNIT_GREY, Evidence
from arenatrack.recordings.base import Frame, spread, to_channel
from arenatrack.tracking.sample import Sample
from arenatrack.vision.bands import without_bands
from arenatrack.vision.camera_shift import move_back
from arenatrack.vision.edges import halve_to, step_for
from arenatrack.vision.illumination import Illumination
from arenatrack.vision.noise import SHAKE_SHARE, edge_slack, least_change_grey
from arenatrack.vision.projection import project_median

# A body whose size is not known is taken to be this share of the picture's shorter side.
USUAL_BODY_SHARE = 1 / 12
# Copies are reduced until a body is at most this long, as far as that keeps the picture between these sizes.
_BODY_PX, _SIZES_PX = 12, (200, 700)
# A hundred moments tell a fault in a tenth of the time from none. Large copies get fewer, to bound time and memory.
_MOST_MOMENTS, _FEWEST_MOMENTS, _BUDGET_PIXELS = 100, 32, 3_000_000
# A recording of several trials gets this many times as many, as each trial is audited on its own.
_FOR_TRIALS = 4
# Between a moment's two frames: long enough for a slow animal to show, and short enough for light to stay the same.
_GAP_S = 0.4
# A short clip still has this many gaps in a row.
_FEWEST_GAPS = 8
# Light is what is far larger than this share of the picture, or than so many bodies.
_OBJECT_SHARE, _OBJECT_BODIES = 1 / 8, 2
# Trembling and compression change an edge by up to this share of its height.
_TREMBLE_SHARE = 0.1
# The median and the noise are taken from about so many moments.
_MEDIAN_MOMENTS = 24


class EvidenceRecorder:
    """Several threads may show it frames at once. `copies` is all that it has seen, for a checkpoint."""

    def __init__(
        self, sample: Sample, frame_count: int, body_length_px: float | None, *, has_trials: bool = False
    ) -> None:
        self._levels = sample.levels
        self._camera_moves = sample.camera_moves
        height, width = sample.median.shape
        self._body_length_px = body_length_px = body_length_px or USUAL_BODY_SHARE * min(height, width)
        finest, coarsest = (step_for(max(height, width), size_px) for size_px in reversed(_SIZES_PX))
        self._step = step = min(max(step_for(body_length_px, _BODY_PX), finest), coarsest)
        shape = height // step, width // step
        self._unbanded = halve_to(sample.median, step) if sample.is_banded else None
        count = min(max(_BUDGET_PIXELS // (shape[0] * shape[1]), _FEWEST_MOMENTS), _MOST_MOMENTS)
        count *= _FOR_TRIALS if has_trials else 1
        gap = max(min(round(_GAP_S / sample.interval_s), frame_count // _FEWEST_GAPS), 1)
        firsts = np.array(spread(frame_count - gap, count) if frame_count > gap else [], int)
        self._frames = np.column_stack([firsts, firsts + gap])
        self._slots = {frame: slot for slot, frame in enumerate(np.unique(self._frames).tolist())}
        self.copies = np.zeros((len(self._slots), *shape), np.uint8)

    def __getstate__(self) -> dict[str, Any]:
        """A helper is not sent the copies, since it returns only those that it makes itself."""
        return vars(self) | {"copies": self.copies.shape}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, copies=np.zeros(state["copies"], np.uint8))

    @property
    def wanted(self) -> list[int]:
        return list(self._slots)

    def see(self, frame: Frame) -> None:
        if (slot := self._slots.get(frame.index)) is not None:
            # From the whole image, so that a frame that is fetched by itself gives exactly the same copy.
            copy = halve_to(self._levels.to_bytes(frame.image), self._step)
            self.copies[slot] = copy if copy.ndim == 2 else to_channel(copy, "brightest")

    def copies_in(self, frames: range) -> dict[int, Image]:
        return {frame: self.copies[slot] for frame, slot in self._slots.items() if frame in frames}

    def add_copies(self, copies: dict[int, Image]) -> None:
        """Those that a like recorder has made in another process."""
        for frame, copy in copies.items():
            self.copies[self._slots[frame]] = copy

    def evidence(self, shift_px: Points | None = None) -> Evidence | None:
        """None for a still picture. `shift_px` is the camera's, in each frame."""
        if not self._slots:
            return None
        copies = {frame: self.copies[slot] for frame, slot in self._slots.items()}
        if shift_px is not None:
            copies = {frame: move_back(copy, tuple(shift_px[frame] / self._step)) for frame, copy in copies.items()}
        if self._unbanded is not None:
            copies = {frame: without_bands(copy, self._unbanded) for frame, copy in copies.items()}
        steady, median = self._under_one_light(copies)
        frames = np.array([pair for pair in self._frames.tolist() if all(frame in steady for frame in pair)])
        if not len(frames):
            return None
        slack = edge_slack(median, SHAKE_SHARE if self._camera_moves else _TREMBLE_SHARE)
        movement = np.array([cv2.absdiff(steady[first], steady[second]) for first, second in frames.tolist()])
        contrast = np.array([cv2.absdiff(steady[first], median) for first in frames[:, 0].tolist()])
        _drop_noise(movement, slack)
        _drop_noise(contrast, slack)
        signed = (contrast // CONTRAST_UNIT_GREY).view(np.int8)
        for picture, first in zip(signed, frames[:, 0].tolist(), strict=True):
            picture *= 1 - 2 * (steady[first] < median).view(np.int8)
        return Evidence(frames, self._step, median, movement, signed)

    def _under_one_light(self, copies: dict[int, Image]) -> tuple[dict[int, Image], Image]:
        """The copies that show anything, and their median."""
        pictures = list(copies.values())
        some = [pictures[number] for number in spread(len(pictures), _MEDIAN_MOMENTS)]
        object_px = max(_OBJECT_SHARE * max(some[0].shape), _OBJECT_BODIES * self._body_length_px / self._step)
        # The recording may be dark for most of its length.
        usual = sorted(some, key=lambda picture: cv2.mean(picture)[0])[len(some) * 3 // 4]
        rough = Illumination(usual, object_px)
        lights = [rough.measure_overall(picture) for picture in some]
        lit = [light.undo(picture) for light, picture in zip(lights, some, strict=True) if not light.is_blank]
        median = project_median(lit or some)
        illumination = Illumination(median, object_px)
        steady = {}
        for frame, copy in copies.items():
            if not (light := illumination.measure(copy)).is_blank:
                steady[frame] = light.undo(copy)
        return steady, median


def _drop_noise(differences: Image, slack: Image) -> None:
    """Each moment has its own noise, as a keyframe or a dim spell changes every pixel."""
    for difference in differences:
        counts = cv2.calcHist([difference[::2, ::2]], [0], None, [256], [0, 256]).ravel()
        noise = int(np.searchsorted(counts.cumsum(), counts.sum() / 2))
        least = cv2.add(slack, np.full_like(slack, least_change_grey(noise)))
        difference &= cv2.compare(difference, least, cv2.CMP_GT)
