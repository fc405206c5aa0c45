"""What speaks for a hypothesis of the scene, and how that makes one score."""

import math
from dataclasses import asdict, dataclass

from arenatrack.tracking.constraints import Constraints

# For each merit: what is left of the score when it is 0, and its power. An animal may sit still, share its arena
# with things that move, or jump in every frame, so no single merit can rule a hypothesis out.
_WEIGHTS = {
    "found": (0.0, 1.0),
    "alone": (0.0, 0.75),
    "steady": (0.0, 1.0),
    "lasting": (0.1, 1.0),
    "explaining": (0.02, 0.6),
    "roaming": (0.4, 1.0),
    "distinct": (0.05, 1.0),
    "whole": (0.2, 2.0),
    "unwritten": (0.1, 1.0),
    "opaque": (0.3, 1.0),
    "compact": (0.15, 1.0),
    "clear": (0.0, 0.5),
}
# The search for a hypothesis stops at one whose merits reach this.
_PLAIN = 0.75
# It must also explain this share of the change in the picture.
_EXPLAINING = 0.65
# Bodies that go all over the arena leave ripples and shadows, so they need explain only this share.
_EXPLAINING_ROAMING = 0.35
# Less of the outline will do, as animals keep to walls. A swimmer is in the pool for only a part of the recording.
_PLAIN_OUTLINE, _PLAINLY_SWIMMING = 0.65, 0.5


@dataclass(frozen=True)
class Merits:
    """What speaks for a hypothesis. Each runs from 0 to 1."""

    # How well the stated number of animals is found, frame by frame.
    found: float
    # The chosen bodies' share of all that looks like one.
    alone: float
    # How little their area varies.
    steady: float
    # The share that is found again a moment later.
    lasting: float
    # The share of all change in the picture that lies on them.
    explaining: float
    # How seldom they are in the same place.
    roaming: float
    # The share of their outline that borders on floor.
    distinct: float
    # Their share of the objects that they are part of.
    whole: float
    # 0 if they are like a clock's digits.
    unwritten: float
    # How far they hide the floor's pattern, which a shadow does not.
    opaque: float
    # How far they are from being threads, arcs or stubs at the picture's border.
    compact: float
    # How far their contrast and size are beyond those of noise.
    clear: float

    @property
    def score(self) -> float:
        return self.score_by_look * self._factor("explaining")

    @property
    def score_by_look(self) -> float:
        return math.prod(self._factor(name) for name in _WEIGHTS if name != "explaining")

    def _factor(self, name: str) -> float:
        least, power = _WEIGHTS[name]
        return float((least + (1 - least) * getattr(self, name)) ** power)

    def is_plain(self, constraints: Constraints) -> bool:
        """Whether the animals are all there, nothing else is like them, and little else moves."""
        is_clean = min(self.alone, self.lasting, self.steady, self.whole, self.compact, self.unwritten) > _PLAIN
        is_found = self.found > (_PLAINLY_SWIMMING if constraints.in_water else _PLAIN)
        is_explained = self.explaining > (_EXPLAINING_ROAMING if self.roaming > _PLAIN else _EXPLAINING)
        return is_clean and is_found and is_explained and self.distinct > _PLAIN_OUTLINE

    def describe(self) -> dict[str, float]:
        return {name: round(value, 3) for name, value in asdict(self).items()}
