"""Every report's line plots. They are drawn directly, as loading Matplotlib takes longer than tracking a trial."""

import numpy as np

from arenatrack.model.arrays import Image, Values
from arenatrack.model.track import runs_of
from arenatrack.report.check import Canvas
from arenatrack.report.plots import Chart

_WIDTH, _HEIGHT, _LEFT, _RIGHT, _TOP, _BOTTOM = 1000, 200, 70, 20, 34, 14
_INK, _GRID = "#303840", "#E2E6EA"


def _ticks(values: list[Values], count: int) -> Values:
    """Round numbers that enclose the values."""
    known = np.concatenate([[0.0], *(v[np.isfinite(v)] for v in values)])
    rough = (np.ptp(known) or 1) / count
    power = 10.0 ** np.floor(np.log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
    return np.asarray(step * np.arange(np.floor(known.min() / step), max(np.ceil(known.max() / step), 1) + 0.5))


def draw_charts(charts: list[Chart]) -> Image:
    """One above the other, on the same time axis."""
    canvas = Canvas(
        np.full((_HEIGHT * len(charts) + 42, _WIDTH, 3), 255, np.uint8), (1, _WIDTH), text_px=14, outlined=False
    )
    x_ticks = _ticks([x for x, _ in charts[0].lines.values()], 10)

    def across(x: Values) -> Values:
        return np.interp(x, x_ticks[[0, -1]], [_LEFT, _WIDTH - _RIGHT])

    for row, chart in enumerate(charts):
        y_ticks = _ticks([y for _, y in chart.lines.values()], 4)
        top = row * _HEIGHT + _TOP
        bottom = (row + 1) * _HEIGHT - _BOTTOM
        heights = np.linspace(bottom, top, len(y_ticks))
        canvas.lines([np.array([(_LEFT, y), (_WIDTH - _RIGHT, y)]) for y in heights.round()], _GRID)
        canvas.lines([np.array([(x, top), (x, bottom)]) for x in across(x_ticks).round()], _GRID)
        canvas.label(chart.y_label, np.array([_LEFT, top - 8]), _INK, "ls")
        for tick, y in zip(y_ticks, heights, strict=True):
            canvas.label(f"{tick:g}", np.array([_LEFT - 8, y]), _INK, "rm")
        for number, (name, (x, values)) in enumerate(chart.lines.items()):
            points = np.column_stack([across(x), np.interp(values, y_ticks, heights)])
            colour = chart.colours[number]
            canvas.lines([points[start:stop] for start, stop in runs_of(np.isfinite(values))], colour)
            if row == 0 and 1 < len(chart.lines) <= 6:
                canvas.label(
                    name[:14],
                    np.array([_WIDTH - _RIGHT - 115 * (len(chart.lines) - 1 - number), top - 8]),
                    colour,
                    "rs",
                )
    for tick, x_px in zip(x_ticks, across(x_ticks), strict=True):
        canvas.label(f"{tick:g}", np.array([x_px, _HEIGHT * len(charts)]), _INK)
    canvas.label(charts[0].x_label, np.array([(_LEFT + _WIDTH) / 2, _HEIGHT * len(charts) + 24]), _INK)
    return canvas.finish()
