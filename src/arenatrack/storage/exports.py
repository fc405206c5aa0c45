"""Results in the layouts that other tools read."""

import csv
import io
from collections.abc import Sequence

import numpy as np
import pandas as pd

from arenatrack.model.arrays import Points
from arenatrack.model.calibration import Calibration, as_matrix
from arenatrack.model.days import DAY_S, seconds_into_day
from arenatrack.model.errors import NothingFoundError
from arenatrack.model.regions import Ellipse
from arenatrack.model.result import Activity, Result
from arenatrack.model.track import State, runs_of
from arenatrack.tabular.tables import as_text


def _csv(rows: Sequence[Sequence[object]]) -> bytes:
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows([as_text(cell) for cell in row] for row in rows)
    return text.getvalue().encode()


def to_deeplabcut(result: Result) -> bytes:
    """One row for every frame. The likelihood is 1 for a seen position and 0.5 for an interpolated one.

    An imported track gets its own file's coordinates back.
    """
    names = [track.animal for track in result.tracks]
    count = 3 * len(result.tracks)
    head = [
        ["scorer", *["ArenaTrack"] * count],
        *([["individuals", *np.repeat(names, 3).tolist()]] if len(names) > 1 else []),
    ]
    head += [["bodyparts", *["centroid"] * count], ["coords", *["x", "y", "likelihood"] * len(names)]]
    to_file = Calibration(as_matrix(np.linalg.inv(result.observation.details.file_to_px or np.eye(3))))
    columns = [
        np.column_stack(
            [to_file.to_floor(t.xy_px), np.where(t.state == State.INTERPOLATED, 0.5, 1) + 0 * t.xy_px[:, 0]]
        )
        for t in result.tracks
    ]
    return (
        _csv(head) + str(pd.DataFrame(np.hstack(columns)).round(4).to_csv(header=False, lineterminator="\n")).encode()
    )


def to_rtrack(result: Result, name: str) -> tuple[dict[str, bytes], list[dict[str, str]]]:
    """Track and arena files, and their rows of the experiment sheet. y points up, as Rtrack draws it."""
    if len(result.arenas) > 1 or not isinstance(result.arenas[0], Ellipse):
        raise NothingFoundError(f"Rtrack's export needs one round arena, which {name} does not have.")

    pool = result.arenas[0]
    result = result.steadied()
    is_y_down = result.calibration.pixel_area(pool.centre) > 0

    def on_floor(xy_px: Points) -> Points:
        return result.calibration.to_floor(xy_px) * (1, -1 if is_y_down else 1)

    def circle(region: Ellipse) -> str:
        edge = on_floor(region.outlines()[0])
        x, y = middle = (edge.min(axis=0) + edge.max(axis=0)) / 2
        return f"circle {x:.4f} {y:.4f} {np.hypot(*(edge - middle).T).mean():.4f}"

    goal = next((zone for zone in result.zones if zone.name == "platform" and isinstance(zone, Ellipse)), None)
    if goal is None:
        raise NothingFoundError(f"Rtrack needs a platform, and {name} has none. Run measure with --platform.")
    lines = [
        "type = mwm",
        "time.units = s",
        f"arena.bounds = {circle(pool)}",
        f"goal = {circle(goal)}",
    ]
    files = {f"{name}_arena.txt": ("\n".join(lines) + "\n").encode()}
    rows = list[dict[str, str]]()
    for track in result.tracks:
        first, last = result.spans[track.animal]
        table = np.column_stack([track.time_s - track.time_s[first], on_floor(track.xy_px)])[first : last + 1]
        own = name if len(result.tracks) == 1 else f"{name}_{len(rows) + 1}"
        files[f"{own}.csv"] = _csv([["Time", "X", "Y"], *table[~np.isnan(table[:, 1])].round(4).tolist()])
        row = {"_TrackID": own, "_TargetID": own, "_Day": "1", "_Trial": "1", "_Arena": f"{name}_arena.txt"}
        rows.append(row | {"_TrackFile": f"{own}.csv", "_TrackFileFormat": "raw.csv"})
    return files, rows


def to_actogramj(activity: Activity, name: str) -> dict[str, bytes]:
    """ActogramJ reads no times and no gaps. So rows start at midnight, gaps are 0, and a second file lists them."""
    start = activity.start
    lead = round(seconds_into_day(start) / activity.bin_s)
    counts = activity.counts.reindex(range(-lead, len(activity.counts))).reset_index(drop=True)
    gaps = [
        [column, animal, a + 1, b]
        for column, animal in enumerate(counts, 1)
        for a, b in runs_of(counts[animal].isna().to_numpy())
    ]
    about = (
        f"Columns: {', '.join(counts)}\nBin: {activity.bin_s / 60:g} min\nBins in a day: {DAY_S / activity.bin_s:g}\n"
    )
    return {
        f"{name}_actogramj.txt": _csv(counts.fillna(0).round(3).to_numpy().tolist()),
        f"{name}_actogramj_gaps.csv": _csv([["column", "animal", "first_row", "last_row"], *gaps]),
        f"{name}_actogramj_about.txt": (
            about + f"Unit: {activity.unit}\nFirst row: {'midnight' if start else 'the start'}\n"
        ).encode(),
    }
