"""Occupancy maps over the picture."""

import cv2
import numpy as np

from arenatrack.measures.occupancy import occupancy
from arenatrack.model.arrays import Image
from arenatrack.model.regions import Region
from arenatrack.model.result import Result
from arenatrack.model.track import Track
from arenatrack.report import colours
from arenatrack.report.check import Canvas
from arenatrack.vision.blobs import window_around


def draw_occupancy(result: Result) -> Image:
    """All animals in one picture if each has its own arena, and else a panel for each."""
    base = result.observation.pictures["trail"]
    scale = min(700 / max(base.shape), 1) if len(result.arenas) == 1 else min(1400 / max(base.shape), 1)
    base = cv2.resize(base, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    if len(result.arenas) == len(result.tracks):
        picture = _shade(base)
        for track, arena in zip(result.tracks, result.arenas, strict=True):
            _paint(picture, result, track, arena, scale)
        return _with_key(picture, [])
    tracks = result.tracks[:12]
    panels = [_paint(_shade(base), result, track, result.arenas[0], scale) for track in tracks]
    columns = int(np.ceil(np.sqrt(len(panels))))
    (height, width) = base.shape[:2]
    panels += [np.full_like(panels[0], 255)] * (-len(panels) % columns)
    sheet = np.vstack([np.hstack(panels[n : n + columns]) for n in range(0, len(panels), columns)])
    return _with_key(
        sheet, [(t.animal, n % columns * width + 8, n // columns * height + 8) for n, t in enumerate(tracks)]
    )


def _shade(base: Image) -> Image:
    return cv2.cvtColor(base // 2, cv2.COLOR_GRAY2RGB) if base.ndim == 2 else base // 2


def _colour(share: Image) -> Image:
    bgr = cv2.applyColorMap((255 * np.sqrt(share)).astype(np.uint8), cv2.COLORMAP_INFERNO)
    return cv2.cvtColor(bgr, cv2.COLOR_BGR2RGB)


def _paint(picture: Image, result: Result, track: Track, arena: Region, scale: float) -> Image:
    first, last = result.spans[track.animal]
    left, top, right, bottom = (edge * scale for edge in arena.bounds)
    rows, columns = window = window_around((left, top, right - left, bottom - top), 0, picture.shape)
    if last < first or not picture[window].size:
        return picture
    bounds = columns.start, rows.start, columns.stop, rows.stop
    density = occupancy(track.xy_px[first : last + 1] * scale, track.time_s[first : last + 1], bounds)
    size = picture[window].shape[1::-1]
    inside = np.zeros(picture[window].shape[:2], np.uint8)
    cv2.fillPoly(inside, [np.rint(ring * scale - bounds[:2]).astype(np.int32) for ring in arena.outlines()], (1,))
    shares = cv2.resize((density / max(density.max(), 1e-12)).astype(np.float32), size).clip(0, 1)
    cv2.copyTo(_colour(shares), inside, picture[window])
    rings = [np.rint(ring * scale).astype(np.int32) for ring in arena.outlines()]
    cv2.polylines(picture, rings, True, colours.to_rgb(colours.ARENA), 1, cv2.LINE_AA)
    return picture


def _with_key(picture: Image, labels: list[tuple[str, int, int]]) -> Image:
    height, width = picture.shape[:2]
    key = _colour(np.tile(np.linspace(0, 1, width) ** 2, (max(width // 26, 8), 1)))
    canvas = Canvas(np.vstack([picture, key]))
    for text, x, y in labels:
        canvas.label(text, np.array([x, y]), "#FFFFFF", "la")
    for share, anchor, text in ((0.01, "lm", "0"), (0.5, "mm", "25%"), (0.99, "rm", "most time")):
        canvas.label(text, np.array([share * width, height + len(key) / 2]), "#FFFFFF", anchor)
    return canvas.finish()
