"""Line plots of the motion."""

import io
import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from arenatrack.model.arrays import Values
from arenatrack.model.result import Result
from arenatrack.report.colours import of_animals

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_POINTS = 3000


@dataclass(frozen=True)
class Chart:
    """Lines against time, in a form that both the report and ImageJ draw."""

    title: str
    x_label: str
    y_label: str
    lines: dict[str, tuple[Values, Values]]
    colours: list[str]


def motion_charts(result: Result) -> list[Chart]:
    unit = result.calibration.unit
    longest_s = result.track["time_s"].max()
    time_unit, seconds = ("h", 3600) if longest_s > 3 * 3600 else ("min", 60) if longest_s > 600 else ("s", 1)
    wanted = {
        "Distance": (f"distance_{unit}", unit),
        "Speed": (f"speed_{unit}_s", f"{unit}/s"),
        "Acceleration": (f"acceleration_{unit}_s2", f"{unit}/s²"),
    }
    charts = [
        Chart(title, f"Time ({time_unit})", f"{title} ({u})", {}, of_animals(result))
        for title, (_, u) in wanted.items()
    ]
    rows_of = result.track.groupby("animal", observed=True).indices
    times = result.track["time_s"].to_numpy() / seconds
    frames = result.track["frame"].to_numpy()
    most = max(_MOST_POINTS // len(result.spans), 400)
    for chart, (column, _) in zip(charts, wanted.values(), strict=True):
        values = result.track[column].to_numpy()
        for animal, (first, last) in result.spans.items():
            rows = rows_of[animal][(frames[rows_of[animal]] >= first) & (frames[rows_of[animal]] <= last)]
            chart.lines[animal] = _thin(times[rows], values[rows], most)
    return charts


def _thin(x: Values, y: Values, most: int) -> tuple[Values, Values]:
    """Each stretch's least and greatest value, which draws the same picture with fewer points."""
    if len(x) <= most:
        return x, y
    starts = np.arange(0, len(x), 2 * len(x) // most)
    return np.repeat(x[starts], 2), np.column_stack([np.fmin.reduceat(y, starts), np.fmax.reduceat(y, starts)]).ravel()


def new_figure(
    width_in: float, height_in: float, rows: int = 1, columns: int = 1, *, lays_out: bool = True, **grid: Any
) -> tuple["Figure", Any]:
    """A figure and its 2-D array of axes. It does not go through pyplot, so it needs no screen."""
    from matplotlib.figure import Figure

    figure = Figure((width_in, height_in), dpi=110, layout="constrained" if lays_out else None)
    axes = figure.subplots(rows, columns, squeeze=False, **grid)
    for plot in axes.flat:
        plot.spines[["top", "right"]].set_visible(False)
    return figure, axes


def literal(text: object) -> str:
    """A user's name as Matplotlib must be given it, which takes $ for mathematics and hides a leading _."""
    return str(text).replace("$", r"\$").replace("_", "\u200b_", str(text).startswith("_"))


def to_bytes(figure: "Figure", kind: str = "png") -> bytes:
    import matplotlib

    file = io.BytesIO()
    with warnings.catch_warnings(), matplotlib.rc_context({"svg.fonttype": "none"}):  # text stays editable
        warnings.filterwarnings("ignore", "Glyph .* missing")
        if layout := figure.get_layout_engine():  # once, or it is laid out and drawn anew before every save
            layout.execute(figure)
            figure.set_layout_engine(None)
        figure.savefig(file, format=kind)
    return file.getvalue()
