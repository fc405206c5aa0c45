"""A visible platform or a flag at the end of a swim, with which the animal merges."""

from dataclasses import replace

import cv2
import numpy as np

from arenatrack.model.look import MERGED_SIZE
from arenatrack.model.track import State, Track
from arenatrack.tracking.presence import Path
from arenatrack.tracking.scene.hypothesis import Hypothesis
from arenatrack.vision.blobs import contrast_to, largest_piece, window_around
from arenatrack.vision.edges import enlarge
from arenatrack.vision.projection import project_rank

# It is looked for within this many body lengths of where the animal was last seen,
# in the sampled frames in which the animal was that many lengths away. It takes at least so many.
_REACH_BODIES, _AWAY_BODIES, _FEWEST_FRAMES = 1.5, 3, 3
# It has the animal's shade in this share of those frames, as a flag waves, and over this share of a body's area.
_SHOWN_SHARE, _LEAST_AREA = 0.3, 0.3


def find_cover(track: Track, hypothesis: Hypothesis) -> tuple[float, float] | None:
    """The centre of a thing of the animal's shade that lay at the end of its path before it came there."""
    look = hypothesis.look
    workspace = hypothesis.workspace
    step = hypothesis.workspace.step
    end = track.xy_px[track.located][-1]
    is_away = np.hypot(*(track.xy_px[workspace.sample.frames] - end).T) > _AWAY_BODIES * look.length_px
    if is_away.sum() < _FEWEST_FRAMES or not look.sign:
        return None
    window = window_around((*end / step, 0, 0), _REACH_BODIES * look.length_px / step, workspace.median.shape)
    water = np.full_like(workspace.median[window], np.median(workspace.median[window]))
    contrasts = [contrast_to(workspace.images[number][window], water, look.sign) for number in np.flatnonzero(is_away)]
    shown = project_rank(contrasts, int((1 - _SHOWN_SHARE) * len(contrasts))) > look.threshold_grey
    moments = cv2.moments(largest_piece(shown.view(np.uint8)), binaryImage=True)
    if moments["m00"] * step**2 < _LEAST_AREA * look.area_px2:
        return None
    x = window[1].start + moments["m10"] / moments["m00"]
    y = window[0].start + moments["m01"] / moments["m00"]
    return enlarge(x, step), enlarge(y, step)


def lose_under(cover: tuple[float, float], track: Track, path: Path) -> Track:
    """The track without its last stay at the cover, from when the two first merge."""
    is_away = np.hypot(*(track.xy_px - cover).T) > _REACH_BODIES * track.body_length_px
    comes = int(np.flatnonzero(is_away).max(initial=0))
    merged = comes + np.flatnonzero((path.size[comes:] > MERGED_SIZE) & track.located[comes:])
    if not len(merged):
        return track
    is_under = (np.arange(len(track.state)) >= merged[0]) & (track.state != State.ABSENT)
    return replace(
        track,
        xy_px=np.where(is_under[:, None], np.nan, track.xy_px),
        state=np.where(is_under, State.LOST, track.state).astype(np.uint8),
        doubtful=track.doubtful | is_under,
    )
