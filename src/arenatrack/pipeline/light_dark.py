"""A dark chamber in which the animal cannot be seen, and what can go wrong in taking a loss for a stay there."""

from collections.abc import Iterator

import numpy as np

from arenatrack.measures.hiding import is_at_mouth
from arenatrack.model.doubt import REVIEW, Doubt, spells_of
from arenatrack.model.regions import Region
from arenatrack.model.track import State, runs_of
from arenatrack.pipeline.apparatus import ApparatusSettings, doubts_about_end, doubts_about_start, long_losses
from arenatrack.pipeline.measuring import Measured, Presence

DARK, LIGHT = "dark", "light"
# Unless the user says otherwise, a door reaches this many body lengths from its middle.
DOOR_BODIES = 0.25


def chambers_by_door(animal: Measured, settings: ApparatusSettings) -> dict[str, Presence]:
    """It is in the light while it is seen. A head that shows at the door is within the margin, and so no entry."""
    is_hidden = animal.is_hidden
    is_seen = ~np.isnan(animal.xy_px[:, 0])
    is_known = is_seen | is_hidden
    from_door_px = np.full(len(is_seen), np.inf)
    for start, stop in runs_of(~is_hidden):
        if start and is_seen[start]:  # in a wide door, it may come out anywhere
            from_start_px = np.hypot(*(animal.xy_px[start:stop] - animal.xy_px[start]).T)
            from_door_px[start:stop] = np.maximum(from_start_px - DOOR_BODIES * animal.track.size_px, 0)
    margin_px = settings.margin_bodies * animal.track.size_px
    return {
        LIGHT: animal.presence(is_seen, is_known, from_door_px, margin_px),
        DARK: animal.presence(is_hidden, is_known, from_door_px, margin_px),
    }


def check_dark(animal: Measured, dark: Region, *, is_door: bool) -> None:
    """Add its doubts and notes to the animal."""
    animal.doubts += [*doubts_about_start(animal), *doubts_about_end(animal, dark)]
    animal.doubts += _doubts_about_losses(animal)
    if is_door:
        animal.doubts += _doubts_about_door(animal, dark)
    if animal.is_hidden[:1].any() and not animal.track.release_seen:
        animal.warnings.append(
            "The animal is taken to be in the dark from the first frame. If it is put in later, give --first-s."
        )


def _doubts_about_losses(animal: Measured) -> Iterator[Doubt]:
    """One missed entry changes the latency and the transitions, however long the trial is."""
    if losses := tuple(loss for loss in long_losses(animal) if loss[0] > animal.first):
        time_s = animal.track.time_s[losses[0][0]]
        cause = f"The animal is lost away from the dark chamber, first at {time_s:.1f} s. It may have been in it."
        remedy = f"If so, mark it as hidden with {REVIEW}, or give a wide door as --door X,Y,RADIUS."
        yield Doubt("apparatus", cause, remedy, frames=losses)


def _doubts_about_door(animal: Measured, door: Region) -> Iterator[Doubt]:
    is_hidden = animal.is_hidden
    is_bridged = animal.track.state[animal.first : animal.last + 1] == State.INTERPOLATED
    is_bridged &= animal.track.doubtful[animal.first : animal.last + 1]  # the user's own bridges are not
    is_unseen_at_door = is_bridged & is_at_mouth(animal.track, door)[animal.first : animal.last + 1]
    is_before_entry = ~np.logical_or.accumulate(is_hidden)
    spells = spells_of(is_unseen_at_door & is_before_entry, animal.first)
    if brief := tuple((first, last) for first, last in spells if last > first):
        time_s = animal.track.time_s[brief[0][0]]
        cause = f"The animal vanishes briefly at the door at {time_s:.1f} s, which is not counted as its first entry."
        yield Doubt("apparatus", cause, "If it is one, give --max-gap-s 0.", frames=brief)
    elif not is_hidden.any() and (is_in_door := door.contains(animal.xy_px)).any():
        cause = "The animal is seen in the door and never vanishes there, so all its time counts as time in the light."
        remedy = "If the camera sees into the dark chamber, give --chambers light,dark in place of --door."
        yield Doubt("apparatus", cause, remedy, frames=spells_of(is_in_door, animal.first))
