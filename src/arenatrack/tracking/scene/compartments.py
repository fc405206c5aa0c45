"""Where the compartments are: as the user has laid them out, or else the cells that keep their animals in."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from arenatrack.model.doubt import Doubt
from arenatrack.model.errors import NothingFoundError
from arenatrack.model.regions import Polygon, Region
from arenatrack.model.setup import Floor
from arenatrack.recordings.base import Recording
from arenatrack.tracking.constraints import Constraints, Hints
from arenatrack.tracking.sample import Sample
from arenatrack.tracking.scene.arena import in_whole_picture
from arenatrack.tracking.scene.choose import search_scene
from arenatrack.tracking.scene.learn import choose_arena, learn_scene
from arenatrack.tracking.scene.scene import Scene
from arenatrack.vision.compartments import divide, find_compartments

# A compartment shows its animal in at least this share of the frames.
_LIVED_IN_SHARE = 0.35
# Cells are a floor's pattern if an animal that explains this share of the change is seen in several of them.
_CROSSER_EXPLAINS = 0.25
_CELLS_CROSSED = 3


@dataclass(frozen=True)
class Layout:
    """The user's regions, or a grid of rows and columns over the one region or the picture."""

    given: Sequence[Region] = ()
    grid: tuple[int, int] | None = None

    def floor_in(self, sample: Sample) -> Floor | None:
        """None if the user has said nothing."""
        if not self.grid:
            return Floor(tuple(self.given)) if self.given else None
        rows, columns = self.grid
        found = [] if self.given else guess_compartments(sample)
        if len(found) == rows * columns:
            return Floor(tuple(found))
        doubt = Doubt(
            "arena",
            f"{len(found)} compartments were found, not {rows * columns}, so the whole picture was divided evenly.",
            "Check their outlines, and give --arena if they are off.",
        )
        whole = self.given[0] if self.given else Polygon.whole_frame(sample.median.shape)
        return Floor(tuple(divide(whole, rows, columns)), doubts=(doubt,) if found else ())


def guess_compartments(sample: Sample) -> list[Region]:
    """The most numerous family, without regard to the animals."""
    return [in_whole_picture(region, sample) for region in next(find_compartments(sample.median[sample.content]), [])]


def one_compartment(recording: Recording, sample: Sample) -> Floor:
    floor = choose_arena(recording, sample, "auto")
    remedy = "If there are more, give --grid, or their ROIs with --arena."
    return Floor(
        (floor.arena.named("1"),), floor.is_guess, (Doubt("arena", "Only one compartment was found.", remedy),)
    )


def learn_compartments(recording: Recording, sample: Sample, hints: Hints) -> tuple[list[Region], Scene | None]:
    """The most numerous family of compartments that keep their animals in, or none. A floor's grid does not."""
    for family in find_compartments(sample.median[sample.content]):
        arenas = [in_whole_picture(region, sample) for region in family]
        try:
            scene = learn_scene(recording, sample, Constraints(arenas, 1, hints, leans_out=True))
        except NothingFoundError:
            scene = None
        if (scene and _are_lived_in(scene)) or not _are_crossed(recording, sample, arenas, hints):
            return arenas, scene
    return [], None


def _are_lived_in(scene: Scene) -> bool:
    """Whether the cells in which something moves have it most of the time."""
    bodies = scene.hypothesis.evaluation.bodies
    by_look = scene.hypothesis.background.by_look
    counts = np.bincount([body.label for own in bodies for body in own if body.label not in by_look] or [0])
    return bool(
        len(by_look) < np.count_nonzero(counts) and np.median(counts[counts > 0]) > _LIVED_IN_SHARE * len(bodies)
    )


def _are_crossed(recording: Recording, sample: Sample, cells: list[Region], hints: Hints) -> bool:
    """Whether one animal accounts for much of what moves, and does not keep to one cell."""
    constraints = Constraints([Polygon.whole_frame(sample.median.shape)], 1, replace(hints, pointers=()))
    for hypothesis in search_scene(recording, sample, constraints, is_brief=True):
        if hypothesis.is_credible and hypothesis.evaluation.merits.explaining > _CROSSER_EXPLAINS:
            return sum(bool(cell.contains(hypothesis.positions_px).any()) for cell in cells) >= _CELLS_CROSSED
    return False
