"""The recording with its tracks drawn on it."""

from collections.abc import Iterator

import numpy as np

from arenatrack.model.arrays import Image
from arenatrack.model.result import Result
from arenatrack.recordings.base import Recording
from arenatrack.report import colours
from arenatrack.report.check import Canvas, path_pieces, zone_colour
from arenatrack.vision.levels import Levels

_TAIL_FRAMES = 90


def draw_frames(result: Result, recording: Recording) -> Iterator[Image]:
    levels = Levels.of(recording.sample(4, "rgb") if recording.image(0).dtype != np.uint8 else [recording.image(0)])
    for frame in recording.frames("rgb", "Drawing"):
        canvas = Canvas(levels.to_bytes(frame.image), (1, 1920))
        for region, colour in [
            *((a, colours.ARENA) for a in result.arenas),
            *((z, zone_colour(z)) for z in result.zones),
        ]:
            canvas.lines(region.outlines(), colour, closed=True)
        for number, track in enumerate(result.tracks):
            colour = colours.of_animals(result)[number]
            xy = track.xy_px[frame.index]
            canvas.lines(path_pieces(track, (max(frame.index - _TAIL_FRAMES, 0), frame.index)), colour, 2)
            if not np.isnan(xy[0]):
                canvas.dot(xy, colours.DOUBT if track.doubtful[frame.index] else colour, 3)
                if len(result.tracks) > len(result.arenas):
                    canvas.label(track.animal, xy + 6, colour, "la")
        image = canvas.finish()
        yield np.ascontiguousarray(image[: len(image) // 2 * 2, : image.shape[1] // 2 * 2])
