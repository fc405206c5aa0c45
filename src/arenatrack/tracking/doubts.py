"""What the tracker itself knows to be doubtful. The audit looks for what it does not know."""

import numpy as np

from arenatrack.model import doubt_kinds as kinds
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


def check_camera(conditions: FrameConditions, sample: Sample) -> tuple[list[Doubt], list[str]]:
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
    return [], [
        f"The camera moved by about {shifts_px.max():.0f} px during the recording. The shift was followed, and is left "
        "out of distances and zones, but a turn or a zoom is not. Check the path, and fix the camera more firmly."
    ]


def doubts_about_frames(conditions: FrameConditions) -> list[Doubt]:
    blank = np.flatnonzero(conditions.is_blank)
    if len(blank) <= NOTICEABLE_SHARE * len(conditions.is_blank):
        return []
    cause = (
        f"The picture is dark or blank in {counted(len(blank), 'frame')}, first at frame {blank[0]}, so nothing "
        "can be seen there."
    )
    return [Doubt(kinds.BLANK, cause, "Check the camera and the lights.", frames=spells_of(conditions.is_blank))]
