"""A picture of each encounter, with the physiological signal under it."""

from typing import Any

import cv2
import numpy as np

from arenatrack.model.arrays import Image, Points
from arenatrack.model.result import Result
from arenatrack.report import colours
from arenatrack.report.check import Canvas, path_pieces
from arenatrack.storage.signals import Signal

_SIDE_PX, _STRIP_PX = 400, 110
# Shown before and after, to see how they came and went.
MARGIN_S = 1.0


def draw_encounter(result: Result, row: dict[str, Any], signal: Signal | None) -> Image:
    time_s, picture = result.tracks[0].time_s, result.observation.pictures["trail"]
    first, start, touch, end, last = (
        np.searchsorted(
            time_s, [row["start_s"] - MARGIN_S, row["start_s"], row["touch_s"], row["end_s"], row["end_s"] + MARGIN_S]
        )
        .clip(0, len(time_s) - 1)
        .tolist()
    )
    pair = [(n, track) for n, track in enumerate(result.tracks) if track.animal in (row["animal"], row["partner"])]
    points = np.vstack([track.xy_px[first : last + 1] for _, track in pair])
    low, high = np.nanmin(points, axis=0), np.nanmax(points, axis=0)
    zoom = _SIDE_PX / max(1.4 * (high - low).max(), max(picture.shape) / 4)
    shift = _SIDE_PX / 2 - zoom * (low + high) / 2

    def placed(xy: Points) -> Points:
        return np.asarray(xy * zoom + shift)

    view = cv2.warpAffine(picture, np.column_stack([zoom * np.eye(2), shift]), (_SIDE_PX, _SIDE_PX))
    view = view if view.ndim == 3 else np.dstack([view] * 3)
    canvas = Canvas(np.vstack([view, np.full((_STRIP_PX * bool(signal), _SIDE_PX, 3), 255, np.uint8)]), (1, 10_000))
    for place, (number, track) in enumerate(pair):
        colour = colours.of_animals(result)[number]
        canvas.lines([placed(piece) for piece in path_pieces(track, (first, last))], colour)
        canvas.lines([placed(piece) for piece in path_pieces(track, (start, end))], colour, 3)
        canvas.dot(placed(track.xy_px[touch]), colour, 5)
        canvas.label(track.animal, np.array([8, 8 + 18 * place]), colour, "la")
    if signal:
        _draw_signal(canvas, signal, time_s[[first, start, end, last]].tolist())
    return canvas.finish()


def _draw_signal(canvas: Canvas, signal: Signal, times_s: list[float]) -> None:
    """Each column's least and greatest value, on one scale for all encounters. The encounter itself is shaded."""
    begin_s, start_s, end_s, stop_s = times_s
    left, right = (round(_SIDE_PX * (t - begin_s) / max(stop_s - begin_s, 1e-9)) for t in (start_s, end_s))
    canvas.rgb[_SIDE_PX:, left : right + 1] = 228
    shown = signal.between(begin_s, stop_s)
    if shown.stop - shown.start > 1:
        x = _SIDE_PX * (signal.time_s[shown] - begin_s) / (stop_s - begin_s)
        y = _SIDE_PX + _STRIP_PX / 2 * (1 - 0.95 * signal.values[shown] / signal.peak)
        canvas.lines([np.column_stack([x, y])], "#202020")
