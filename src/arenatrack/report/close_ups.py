"""The strip of close-ups, with every position marked."""

import cv2
import numpy as np

from arenatrack.model.arrays import Image
from arenatrack.model.evidence import CloseUp
from arenatrack.model.regions import Ellipse
from arenatrack.model.result import Result
from arenatrack.model.track import NOSE, State
from arenatrack.report import colours
from arenatrack.report.check import Canvas
from arenatrack.report.wording import readable_time

_COLUMNS, _GAP_PX, _TEXT_PX, _BORDER_PX = 4, 3, 12, 3
# In body lengths, so that the ring does not hide the animal. It is never smaller than so many pixels.
_RING_BODIES, _SMALLEST_RING_PX = 0.7, 5


def draw_close_ups(result: Result) -> Image:
    """For a result whose tracks are in the pixels of the background."""
    tiles = [_draw_one(close_up, result) for close_up in result.observation.close_ups]
    tiles += [np.full_like(tiles[0], 255)] * (-len(tiles) % _COLUMNS)
    tiles = [np.pad(tile, [(0, _GAP_PX), (0, _GAP_PX), (0, 0)], constant_values=255) for tile in tiles]
    return np.vstack([np.hstack(tiles[start : start + _COLUMNS]) for start in range(0, len(tiles), _COLUMNS)])


def _draw_one(close_up: CloseUp, result: Result) -> Image:
    side, frame = len(close_up.image), close_up.frame
    canvas = Canvas(close_up.image, (side, side), _TEXT_PX)
    own = next(track for track in result.tracks if track.animal == close_up.animal)
    for track, colour in zip(result.tracks, colours.of_animals(result), strict=True):
        xy = (track.xy_px[frame] - close_up.corner_px + 0.5) / close_up.scale - 0.5
        if ((xy >= 0) & (xy < side)).all():
            radius_px = max(_RING_BODIES * track.body_length_px / close_up.scale, _SMALLEST_RING_PX)
            canvas.lines(
                Ellipse.circle("", xy[0], xy[1], radius_px).outlines(), colour, 1 + (track is own), closed=True
            )
            if radius_px > _SMALLEST_RING_PX:
                canvas.dot(xy, colour, 2)
            if NOSE in track.offsets_px and not np.isnan(to_nose := track.offsets_px[NOSE][frame]).any():
                canvas.lines([np.array([xy, xy + to_nose / close_up.scale])], colour, 2)
    name = f"{own.animal} at " if len(result.tracks) > 1 else ""
    canvas.label(name + readable_time(own.time_s[frame]), np.array([6, 4]), "#FFFFFF", "la")
    if own.state[frame] not in (State.SEEN, State.CORRECTED):
        canvas.label(State(own.state[frame]).name.lower(), np.array([6, side - 5]), "#FFFFFF", "ld")
    picture = canvas.finish().copy()
    spells = (spell for doubt in result.doubts if doubt.concerns(own.animal) for spell in doubt.frames)
    if any(first <= frame <= last for first, last in spells):
        cv2.rectangle(picture, (0, 0), (side - 1, side - 1), colours.to_rgb(colours.DOUBT), 2 * _BORDER_PX)
    return picture
