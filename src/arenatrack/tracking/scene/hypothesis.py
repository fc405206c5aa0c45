"""One account of the scene, how it did on the sample, and whether it shows an animal at all."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from arenatrack.model.arrays import Points
from arenatrack.model.detection import Detection
from arenatrack.model.errors import Rejected
from arenatrack.model.look import Look
from arenatrack.model.teaching import Teaching
from arenatrack.tracking.scene.backgrounds import PLAUSIBLE, Background, make_detector
from arenatrack.tracking.scene.evaluation import Evaluation, is_at_margin
from arenatrack.tracking.scene.workspace import Workspace

# Colour has coarser pixels than grey, and stains from compression, so a hypothesis in colour must be clearly better.
_COLOUR_HANDICAP = 0.7
# What lies still outside every outline that could be the arena is more likely a part of the apparatus.
_FURNITURE_HANDICAP = 0.5
# Bodies with this merit for roaming go about. The others stay in one place.
ROAMING = 0.3
# Under this score, what goes about is specks and ripples.
_LEAST_SCORE = 0.025
# Glints come in swarms and are gone a moment later. An animal may have rivals, or be too fast to find again,
# but not both: the two merits must add up to this.
_LEAST_ALONE_AND_LASTING = 1.15
# What stays needs this score, apart from the change that it explains, and floor along this share of its outline.
_LEAST_STAYING_SCORE, _LEAST_STAYING_OUTLINE = 0.08, 0.5
# More if the floor under it is only a guess, as a wedge of shade between two things is filled in just the same.
_LEAST_PAINTED_OUTLINE = 0.65
# A body is alive if it explains this share of all change in the picture.
_MOST_CHANGE = 0.4
# If it keeps changing, it need explain only this share.
_SOME_CHANGE = 0.08
# It keeps changing if it does so in this share of the frames.
_LIVELY_SHARE = 0.5
# A body without any sign of life must lie this free on the floor, and have this contrast.
_LIFELESS_OUTLINE, _LIFELESS_GREY = 0.8, 40
# A lone one must also be this share of all that stands out, and be clear of the margin, where captions are.
_LIFELESS_PROMINENCE = 0.1
# What covers more of the picture or of its arena than this is the floor, or a part of the apparatus.
LARGEST_SHARE = 0.25
# A hypothesis that misses a third of the points keeps a fifth of its score.
_MISSED_POWER = 4
# A look that was taught on another recording must be found this well.
_LEAST_FOUND_TAUGHT = 0.2
SWARM = "It is one of many that come and go, as glints and ripples do."


@dataclass(frozen=True)
class Hypothesis:
    """`pointed` has, for each point that the user has given, the body under it."""

    look: Look
    workspace: Workspace
    background: Background
    evaluation: Evaluation
    pointed: Sequence[Detection | None] = ()

    @property
    def share_pointed(self) -> float:
        return sum(body is not None for body in self.pointed) / len(self.pointed) if self.pointed else 1.0

    @property
    def score(self) -> float:
        is_colour = self.workspace.sample.channel in ("redness", "blueness")
        is_furniture = self.background.kind == "still removed" and self.evaluation.is_outside
        handicap = _COLOUR_HANDICAP**is_colour * _FURNITURE_HANDICAP**is_furniture
        return self.evaluation.merits.score * handicap * self._fit_to_points

    @property
    def _fit_to_points(self) -> float:
        """How well the bodies under the points match the look. It falls steeply with each that is missed."""
        scores = [body.score for body in self.pointed if body]
        return float(np.mean(scores or [1])) * self.share_pointed**_MISSED_POWER

    @property
    def teaching(self) -> Teaching:
        return Teaching(self.workspace.sample.channel, (self.look,))

    @property
    def positions_px(self) -> Points:
        bodies = [body for own in self.evaluation.bodies for body in own if body.score > PLAUSIBLE]
        return np.array([body.xy_px for body in bodies]).reshape(-1, 2)

    def all_positions_px(self) -> Points:
        """In every burst of the sample, and not only in those that it was evaluated on."""
        detector = replace(make_detector(self.workspace, self.look, self.background.image), spare=0)
        found = [body for image in self.workspace.images for body in detector.bodies_in(image)]
        return np.array([body.xy_px for body in found if body.score > PLAUSIBLE]).reshape(-1, 2)

    def differs_from(self, other: "Hypothesis", apart_bodies: float = 0.5) -> bool:
        """Whether most of its bodies are so many of the other's lengths from all of the other's."""
        if len(self.evaluation.bodies) != len(other.evaluation.bodies):
            return True
        is_near = [
            any(math.dist(body.xy_px, one.xy_px) < apart_bodies * other.look.length_px for one in theirs)
            for own, theirs in zip(self.evaluation.bodies, other.evaluation.bodies, strict=True)
            for body in own
        ]
        return bool(np.mean(is_near) < 1 / 2)

    @property
    def is_credible(self) -> bool:
        return self.objection is None

    @property
    def objection(self) -> str | None:
        """Why these are no animals, if they are none. Compartments may be empty, so only the filled ones are judged."""
        merits, constraints = self.evaluation.merits, self.workspace.constraints
        if self.pointed:  # the user vouches for them
            return None if self.share_pointed > 1 / 2 else "It is not what was pointed at."
        arena_px2 = float(np.median([arena.area_px2 for arena in constraints.arenas]))
        if self.look.area_px2 > LARGEST_SHARE * arena_px2 or self.look.length_px**2 > arena_px2:
            return "It is too large for the arena."
        filled = len({body.label for own in self.evaluation.bodies for body in own}) / len(constraints.arenas)
        if constraints.hints.teaching:
            return (
                None if merits.found / filled > _LEAST_FOUND_TAUGHT else "It is seldom seen, or unlike what was taught."
            )
        if not merits.unwritten:
            return "It looks like a clock or a caption."
        if merits.roaming > ROAMING and self.evaluation.explained.lively > ROAMING:
            is_one_each = len(constraints.arenas) > 1 and merits.explaining > _MOST_CHANGE
            if not (is_one_each or merits.alone + merits.lasting > _LEAST_ALONE_AND_LASTING):
                return SWARM
            return None if merits.score / filled > _LEAST_SCORE else "It is faint, seldom seen or ever changing."
        least_outline = _LEAST_PAINTED_OUTLINE if self.background.kind == "still removed" else _LEAST_STAYING_OUTLINE
        if merits.score_by_look / filled < _LEAST_STAYING_SCORE or merits.distinct < least_outline:
            return "It keeps its place, and does not stand out as a body of its own."
        return None if self._may_be_resting() else "It keeps its place, and shows no sign of life."

    def _may_be_resting(self) -> bool:
        merits, constraints = self.evaluation.merits, self.workspace.constraints
        if constraints.in_water:
            return merits.explaining > _MOST_CHANGE and self.evaluation.explained.lively > 0
        is_lively = merits.explaining > _SOME_CHANGE and self.evaluation.explained.lively > _LIVELY_SHARE
        if is_lively or (merits.explaining > _MOST_CHANGE and self.evaluation.explained.lively):
            return True
        if constraints.animals_each > 1 or len(self.evaluation.bodies) == 1:
            return True  # the user vouches for them, or for the still
        if merits.distinct < _LIFELESS_OUTLINE or self.look.contrast_grey < _LIFELESS_GREY:
            return False
        if len(constraints.arenas) > 1:
            return True
        xy_px = np.array(next(filter(None, self.evaluation.bodies))[0][:2])
        is_unmistakable = self.evaluation.explained.prominence > _LIFELESS_PROMINENCE and not self.background.has_twin
        return is_unmistakable and not is_at_margin(xy_px, self.workspace.sample.median.shape)

    def rejected_as(self, reason: str) -> Rejected:
        places_px = np.array([body[:2] for own in self.evaluation.bodies for body in own])
        return Rejected(self.look.polarity, self.look.length_px, places_px, reason)

    def describe(self) -> dict[str, Any]:
        return {
            "score": round(self.score, 3),
            "channel": self.workspace.sample.channel,
            "background": self.background.kind,
            "polarity": self.look.polarity,
            "threshold_grey": round(self.look.threshold_grey, 1),
            "body_length_px": round(self.look.length_px, 1),
            "body_area_px2": round(self.look.area_px2, 1),
            "merits": self.evaluation.merits.describe(),
        }
