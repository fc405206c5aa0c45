"""What has been learnt of one recording before it is scanned."""

from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np

from arenatrack.model.arrays import Image, Points
from arenatrack.model.doubt import Doubt
from arenatrack.model.look import Look
from arenatrack.model.regions import Region
from arenatrack.model.teaching import Teaching
from arenatrack.tracking.constraints import Constraints
from arenatrack.tracking.sample import Sample
from arenatrack.tracking.scene.arena import FAR_OUT_SHARE_OF_SAMPLE, innermost_holding
from arenatrack.tracking.scene.hypothesis import Hypothesis
from arenatrack.vision.blobs import contrast_to


@dataclass(frozen=True)
class Scene:
    """`sample` is in grey. The hypothesis has its own, which may be of a colour.

    `is_from_setup` says that the set-up's look fitted, so that nothing was searched for.
    `is_seldom_seen` says that the animal was found only in frames that were picked for holding something.
    """

    sample: Sample
    constraints: Constraints
    hypothesis: Hypothesis
    runner_up: Hypothesis | None = None
    is_from_setup: bool = False
    is_seldom_seen: bool = False
    doubts: tuple[Doubt, ...] = ()
    notes: tuple[str, ...] = ()

    def describe(self) -> dict[str, Any]:
        return {
            "is_taught": self.is_taught,
            "is_from_setup": self.is_from_setup,
            "chosen": self.hypothesis.describe(),
            "runner_up": self.runner_up and self.runner_up.describe(),
        }

    @property
    def is_taught(self) -> bool:
        return bool(self.constraints.hints.pointers or self.constraints.hints.teaching)

    @property
    def look(self) -> Look:
        return self.hypothesis.look

    @property
    def teaching(self) -> Teaching | None:
        """If the user has pointed at the animal."""
        return self.hypothesis.teaching if self.constraints.hints.pointers else None

    @property
    def positions_px(self) -> Points:
        return self.hypothesis.positions_px

    @property
    def likeliest_arena(self) -> Region | None:
        """Among the guessed ones, as far as the sample shows."""
        guesses = self.constraints.guessed_arenas
        return innermost_holding(guesses, self.positions_px, self.look.length_px, FAR_OUT_SHARE_OF_SAMPLE)

    def empty_picture(self) -> Image:
        """The median, without an animal that sat still for long enough to be in it."""
        workspace = self.hypothesis.workspace
        if not self.look.sign or workspace.sample.channel != self.sample.channel:
            return self.sample.median
        in_median = contrast_to(workspace.median, self.hypothesis.background.image, self.look.sign)
        return self.painted(in_median, is_light=self.look.sign < 0)

    def painted(self, contrast: Image, *, is_light: bool) -> Image:
        """The median, made lighter or darker by a reduced picture. What is faint in that is noise or light."""
        median, step = self.sample.median, self.hypothesis.workspace.step
        _, contrast = cv2.threshold(contrast, self.look.threshold_grey / 2, 0, cv2.THRESH_TOZERO)
        contrast = cv2.resize(contrast, None, fx=step, fy=step)
        contrast = np.pad(contrast, [(0, full - part) for full, part in zip(median.shape, contrast.shape, strict=True)])
        return cv2.add(median, contrast) if is_light else cv2.subtract(median, contrast)

    @property
    def question(self) -> Constraints:
        """The name under which programs for version 0.4 read `constraints`."""
        return self.constraints

    @property
    def reading(self) -> Hypothesis:
        """The name under which programs for version 0.4 read `hypothesis`."""
        return self.hypothesis
