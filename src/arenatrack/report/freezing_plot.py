"""The body's movement over time, with the bouts of freezing and the cues."""

from collections.abc import Sequence

import numpy as np

from arenatrack.model.arrays import Values
from arenatrack.report.colours import animal_colour
from arenatrack.report.plots import literal, new_figure, to_bytes


def plot_freezing(
    time_s: Values, speed: Values, limit: float, bouts_s: Values, cues: Sequence[tuple[str, float, float]]
) -> bytes:
    figure, ((plot,),) = new_figure(9, 3)
    across = plot.get_xaxis_transform()
    plot.broken_barh([(start, end - start) for start, end in bouts_s], (0, 1), transform=across, color="#CFE6F5")
    plot.plot(time_s, np.maximum(speed, limit / 20), color="black", linewidth=0.6)
    plot.axhline(limit, color="grey", linestyle="--", linewidth=1)
    for name, start_s, end_s in cues:
        plot.plot([start_s, end_s], [1.03, 1.03], transform=across, color=animal_colour(0), linewidth=4, clip_on=False)
        plot.text((start_s + end_s) / 2, 1.06, literal(name), transform=across, ha="center", fontsize=8)
    plot.set(xlabel="Time (s)", ylabel="Body lengths a second", yscale="log", ylim=(limit / 25, limit * 100))
    plot.yaxis.set_major_formatter("{x:g}")
    return to_bytes(figure)
