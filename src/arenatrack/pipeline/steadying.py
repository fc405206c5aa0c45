"""Measuring as if the camera had stood still.

Positions are kept in each frame's own pixels, so that they lie on the animal when they are shown on the recording.
Arenas, zones and the pictures behind the figures are in the pixels of the background.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

from arenatrack.model.arrays import Points
from arenatrack.model.result import Correction, Observation, Result
from arenatrack.model.track import Track


def in_frames(tracks: Sequence[Track], shift_px: Points | None) -> list[Track]:
    return [track if shift_px is None else replace(track, xy_px=track.xy_px + shift_px) for track in tracks]


def measure_steadily(
    measure: Callable[[Observation, Sequence[Correction]], Result],
    observation: Observation,
    corrections: Sequence[Correction],
) -> Result:
    shift_px = observation.camera_shift_px
    if shift_px is None:
        return replace(measure(observation, corrections), observation=observation)
    steady = replace(observation, tracks=in_frames(observation.tracks, -shift_px), camera_shift_px=None)
    result = measure(steady, [_steadied(correction, shift_px) for correction in corrections])
    return replace(result.shifted(shift_px), observation=observation)


def _steadied(correction: Correction, shift_px: Points) -> Correction:
    if correction.x_px is None or correction.y_px is None or not 0 <= correction.frame < len(shift_px):
        return correction
    x, y = shift_px[correction.frame].tolist()
    return replace(correction, x_px=correction.x_px - x, y_px=correction.y_px - y)
