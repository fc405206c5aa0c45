"""The picture of a recording in which nothing was found: one frame, what changes, and what was rejected."""

from collections.abc import Sequence

import cv2
import numpy as np

from arenatrack.model.arrays import Image
from arenatrack.model.errors import Rejected
from arenatrack.model.regions import Ellipse, Region
from arenatrack.report import colours
from arenatrack.report.check import Canvas

_SIDE_PX, _TEXT_PX, _LINE_PX = (640, 900), 15, 24
# A change of fewer grey levels than this is noise, and is not tinted.
_FAINTEST_GREY = 10
# A change of this many is fully tinted.
_CLEAR_GREY = 50
_SMALLEST_RING_PX = 6


def draw_refusal(
    images: Sequence[Image], median: Image, arenas: Sequence[Region], rejected: Sequence[Rejected]
) -> Image:
    """`images` are grey frames from the whole recording."""
    frame = Canvas(images[len(images) // 2], _SIDE_PX)
    changes = Canvas(_tinted(images, median), _SIDE_PX)
    key = [("Left: a frame from the middle. Right: all that changes, in blue.", colours.ZONE)]
    for arena in arenas:
        changes.lines(arena.outlines(), colours.ARENA, 2, closed=True)
    if arenas:
        key.append(("Yellow: where the animals were looked for.", colours.ARENA))
    for thing, colour in zip(rejected, colours.REJECTED, strict=False):
        radius_px = max(thing.length_px / 2, _SMALLEST_RING_PX / changes.scale)
        rings = [Ellipse.circle("", x, y, radius_px).outlines()[0] for x, y in thing.places_px.tolist()]
        changes.lines(rings, colour, closed=True)
        key.append(
            (f"Ringed in this colour: a {thing.polarity} thing of {thing.length_px:.0f} px. {thing.reason}", colour)
        )
    pictures = np.hstack([frame.finish(), changes.finish()])
    strip = np.zeros((_LINE_PX * len(key) + _LINE_PX // 2, max(pictures.shape[1], 2 * _SIDE_PX[0]), 3), np.uint8)
    legend = Canvas(strip, (strip.shape[1],) * 2, _TEXT_PX)
    for line, (text, colour) in enumerate(key):
        legend.label(text, np.array([_LINE_PX / 2, _LINE_PX * (line + 0.75)]), colour, "lm")
    return np.vstack([np.pad(pictures, [(0, 0), (0, strip.shape[1] - pictures.shape[1]), (0, 0)]), legend.finish()])


def _tinted(images: Sequence[Image], median: Image) -> Image:
    change = np.zeros_like(median)
    for image in images:
        cv2.max(change, cv2.absdiff(image, median), change)
    share = np.clip((change.astype(np.float32) - _FAINTEST_GREY) / (_CLEAR_GREY - _FAINTEST_GREY), 0, 1)[..., None]
    return np.asarray((1 - share) * median[..., None] + share * colours.to_rgb(colours.ZONE), np.uint8)
