"""What the tracker itself knows to be doubtful. The audit looks for what it does not know."""

from collections.abc import Sequence

import numpy as np

from arenatrack.model import doubt_kinds as kinds
from arenatrack.model.arrays import Points, Values
from arenatrack.model.doubt import NOTICEABLE_SHARE, TELLING_SHARE, Doubt, spells_of
from arenatrack.model.plurals import counted
from arenatrack.model.track import State, Track
from arenatrack.tracking.detections import FrameConditions
from arenatrack.tracking.sample import Sample
from arenatrack.vision.camera_shift import PLAIN_SHIFT_PX

# Steps between independent places have a correlation of -0.5. Under this many body lengths they are only jitter.
_RANDOM_CORRELATION, _HOP_BODIES = -0.25, 0.3
# A shift of under this share of the picture's size is not worth a note.
_LEAST_SHIFT_SHARE = 1 / 400


def hops_at_random(track: Track) -> bool:
    """Whether each position is drawn afresh, as when a path goes from glint to glint. An animal keeps its course."""
    steps = np.diff(track.xy_px[track.state == State.SEEN], axis=0)
    if len(steps) < 2 or np.median(np.hypot(*steps.T)) < _HOP_BODIES * track.body_length_px:
        return False
    return bool((steps[1:] * steps[:-1]).sum() < _RANDOM_CORRELATION * (steps**2).sum())


def check_camera(conditions: FrameConditions, sample: Sample, tracks: Sequence[Track]) -> tuple[list[Doubt], list[str]]:
    """Doubts and notes. On a bare floor only resting animals show a shift, and the scan's background has none."""
    least_px = max(PLAIN_SHIFT_PX, _LEAST_SHIFT_SHARE * max(sample.median.shape))
    shifts_px = np.hypot(*conditions.shift_px.T)
    missed_px = [px for frame, px in sample.shifts_px.items() if px > least_px and not shifts_px[frame]]
    if len(missed_px) > TELLING_SHARE * len(sample.shifts_px):
        cause = (
            f"The picture shifts by about {max(missed_px):.0f} px, and has too little detail for that to be followed. "
            "The shift counts as movement of the animals."
        )
        return [Doubt(kinds.CAMERA, cause, "Leave that time out with --first-s or --last-s, and dismiss this.")], []
    if shifts_px.max() <= least_px:
        return [], []
    if (is_hop := np.any([_hops_of(track, conditions.shift_px, least_px) for track in tracks], axis=0)).any():
        cause = (
            f"A shift of about {shifts_px.max():.0f} px is followed in some frames and not in others, as when the "
            "apparatus is pushed and the room stays. That adds to the distance."
        )
        remedy = "Cut the video where the shift happens, and analyse each part by itself."
        return [Doubt(kinds.CAMERA, cause, remedy, frames=spells_of(is_hop, 1))], []
    return [], [
        f"The camera moved by about {shifts_px.max():.0f} px during the recording. The shift was followed, and is left "
        "out of distances and zones, but a turn or a zoom is not. Check the path, and fix the camera more firmly."
    ]


def _hops_of(track: Track, shift_px: Points, least_px: float) -> Values:
    """The steps that are made by a shift that sets in or drops out, if they add up to over a body length.

    A true bump makes a step in the picture instead, and none on the floor.
    """
    steps_px, changes_px = np.diff(track.xy_px, axis=0), np.diff(shift_px, axis=0)
    added_px = np.hypot(*steps_px.T) - np.hypot(*(steps_px + changes_px).T)
    is_hop = np.diff(shift_px.any(axis=1)) & (added_px > least_px)
    return np.asarray(is_hop & (added_px[is_hop].sum() > track.body_length_px))


def doubts_about_frames(conditions: FrameConditions) -> list[Doubt]:
    blank = np.flatnonzero(conditions.is_blank)
    if len(blank) <= NOTICEABLE_SHARE * len(conditions.is_blank):
        return []
    cause = (
        f"The picture is dark or blank in {counted(len(blank), 'frame')}, first at frame {blank[0]}, so nothing "
        "can be seen there."
    )
    return [Doubt(kinds.BLANK, cause, "Check the camera and the lights.", frames=spells_of(conditions.is_blank))]
