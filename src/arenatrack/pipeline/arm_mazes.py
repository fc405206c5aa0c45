"""What the plus maze, the zero maze and the Y maze share."""

from collections.abc import Iterable, Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from arenatrack.measures.arms import arms_around, hub_corners, hub_through
from arenatrack.measures.zones import percent
from arenatrack.model.arrays import Image, Points
from arenatrack.model.doubt import Doubt
from arenatrack.model.doubt_kinds import LOST
from arenatrack.model.errors import UsageError
from arenatrack.model.regions import Place, Region
from arenatrack.pipeline.apparatus import long_losses
from arenatrack.pipeline.measuring import Measured, Presence
from arenatrack.pipeline.setting_types import Places, Role
from arenatrack.pipeline.settings import AssaySettings
from arenatrack.pipeline.site import NotPlacedError, Site
from arenatrack.pipeline.zones import called, presence_in
from arenatrack.tracking.audit.paths import MEND
from arenatrack.vision.arm_maze import find_arm_maze
from arenatrack.vision.edges import enlarge, reduce_for_search
from arenatrack.vision.straight_edges import StraightEdges

# Where no outline gives their length, arms reach this many widths from the centre. Few are longer than 8.
_LONGEST_ARM_WIDTHS = 10
# The centre of a body that has all four paws on an arm is about this many body lengths in.
FOUR_PAWS_BODIES = 0.25

Hub = Annotated[
    Places,
    Role(clicks="a corner of the centre"),
    Field(description="The corners at which the arms meet, as X,Y;X,Y;... Default: found in the recording."),
]


def place_arms(site: Site, hub: Sequence[Place], count: int) -> tuple[list[Region], Region]:
    """The arms, clockwise from the top and without names, and the hub. From the clicks, the arena or the picture."""
    if hub and len(hub) != count:
        raise UsageError(f"--hub needs the {count} corners at which the arms meet, and has {len(hub)}.")
    outline = site.arena.outlines()[0] if site.arena else None
    if outline is None or hub_corners(outline, count) is None:
        outline = None if hub or site.picture is None else _find_outline(site.picture)
    corners = site.to_pixels(hub) if hub else None if outline is None else hub_corners(outline, count)
    if corners is None:
        raise NotPlacedError(
            f"No maze with {count} arms was found. Give the corners where they meet with --hub, or draw --zones."
        )
    centre = corners.mean(axis=0)
    width_px = 2 * np.hypot(*(corners - centre).T).mean() * np.sin(np.pi / count)
    if not np.linalg.matrix_rank(corners - centre, tol=width_px / 10) == 2:
        raise UsageError("The points of --hub lie on a line. Give the corners at which the arms meet.")
    length_px = _LONGEST_ARM_WIDTHS * width_px if outline is None else np.hypot(*(outline - centre).T).max() + width_px
    return [*arms_around(corners, length_px, site.turn_deg)], hub_through(corners)


def _find_outline(picture: Image) -> Points | None:
    small, scale = reduce_for_search(picture)
    outlines = find_arm_maze(StraightEdges(small))
    return np.asarray(enlarge(outlines[-1], scale)) if outlines else None


def add_arms(animal: Measured, zones: Sequence[Region], settings: AssaySettings) -> dict[str, Presence]:
    """Measure each zone, and return the arms by name."""
    hub = next(iter(called(zones, "centre", "center")), None)
    presences = {zone.name: presence_in(animal, [zone], settings, None if zone is hub else hub) for zone in zones}
    for name, presence in presences.items():
        animal.add_presence(name, presence)
    arms = {name: presence for name, presence in presences.items() if not hub or name != hub.name}
    if losses := [loss for loss in long_losses(animal) if not _is_within_an_arm(loss, animal, arms.values())]:
        cause = f"The animal is lost at frame {losses[0][0]} for long enough to enter an arm unseen."
        animal.doubts.append(Doubt(LOST, cause, MEND, frames=tuple(losses)))
    return arms


def _is_within_an_arm(loss: tuple[int, int], animal: Measured, arms: Iterable[Presence]) -> bool:
    """Or before the animal is first seen, or after it is last."""
    first, last = (frame - animal.first for frame in loss)
    is_in_visit = any(start < first and last < stop - 1 for arm in arms for start, stop in arm.visits)
    return is_in_visit or loss[0] == animal.first or loss[1] == animal.last


def score_open_arms(animal: Measured, zones: Sequence[Region], settings: AssaySettings) -> None:
    """The open arms' share of the time on arms, and of the entries into them (Pellow et al. 1985)."""
    arms = add_arms(animal, zones, settings)
    for kind in ("open", "closed"):
        own = [arms[zone.name] for zone in called(zones, kind)]
        if kind not in animal.presences:  # unless one ROI holds both arms
            visits = sorted(visit for arm in own for visit in arm.visits)
            animal.add_presence(kind, Presence(np.any([arm.inside for arm in own], axis=0), visits, is_listed=False))
    columns = animal.columns
    columns["arm_entries"] = columns["entries_open"] + columns["entries_closed"]
    columns["open_arm_time_percent"] = percent(
        columns["time_open_s"], columns["time_open_s"] + columns["time_closed_s"]
    )
    columns["open_arm_entries_percent"] = percent(columns["entries_open"], columns["arm_entries"])


def open_and_closed_zones(zones: Sequence[Region]) -> list[Region]:
    """The user's own, if some are called open and some closed."""
    open_arms = called(zones, "open")
    closed_arms = called(zones, "closed")
    return [*open_arms, *closed_arms, *called(zones, "centre", "center")[:1]] if open_arms and closed_arms else []
