"""Each kind of outcome, shown as Fiji's users expect."""

from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np
import pandas as pd

from arenatrack.commands.tool import Notice, Outcome
from arenatrack.fiji.link import Link
from arenatrack.fiji.overlays import describe_line, describe_names, describe_regions
from arenatrack.fiji.wire import pack_picture
from arenatrack.model.arrays import Image
from arenatrack.model.result import Finding, Result
from arenatrack.model.track import NOSE
from arenatrack.report import colours
from arenatrack.report.check import path_pieces
from arenatrack.report.groups import main_measures
from arenatrack.report.plots import motion_charts
from arenatrack.studies.outcomes import Batch

STEPS_TABLE = "Steps"
# ImageJ's ROI format counts a line's points in 16 bits.
_LONGEST_LINE = 30_000


@dataclass(frozen=True)
class Showing:
    """`on_input` says that the outcome belongs to the active image, which then gets the overlays."""

    on_input: bool
    table: str
    windows: bool
    plots: bool
    is_macro: bool


def show_outcome(link: Link, outcome: Outcome, how: Showing) -> None:
    if how.windows and isinstance(outcome, Result):
        _show_result(link, outcome, how)
    elif how.windows and isinstance(outcome, Finding):
        _show_finding(link, outcome, how.on_input)
    elif how.windows and isinstance(outcome, Notice):
        for file in [file for file in outcome.files if file.suffix == ".png"][:4]:
            show_image(link, file.name, file.name, decode_png(file.read_bytes()))
    elif how.on_input and isinstance(outcome, Result):
        link.send("front", on="input", folder=_folder_of(outcome))
    if not outcome.summary.empty:
        # A macro may try one recording with several options, and read each one's row.
        show_rows(link, how.table, outcome, replaces=not how.is_macro)
    # A macro's next command is meant for the recording, as it was the active image.
    if how.windows and isinstance(outcome, Result) and not (how.is_macro and how.on_input):
        link.send("front", on="path")


def show_rows(link: Link, title: str, outcome: Outcome, *, replaces: bool) -> None:
    """Add them to a table, with the main measures first. Steps share no columns, so theirs has a row for each value.

    With `replaces`, they take the place of the same animals' last rows.
    """
    summary = outcome.summary
    if title == STEPS_TABLE:
        show_table(link, title, summary.astype(object).melt("recording", var_name="finding"), adds=True)
        return
    leading = ["recording", "animal", "verdict", *main_measures(summary, _assay_behind(summary))]
    leading = [name for name in leading if name in summary]
    known = {"origin": _origin_of(outcome), "replaces": replaces} if "animal" in summary else {}
    show_table(link, title, summary[[*leading, *summary.columns.drop(leading)]], adds=True, **known)


def _folder_of(result: Result) -> str:
    """Which an image keeps for Review Track. An empty one takes the place of an earlier result's."""
    return str(result.folder.resolve()) if result.folder else ""


def _origin_of(outcome: Outcome) -> str | None:
    """What tells its recordings from others of the same name."""
    if isinstance(outcome, Result):
        return str(outcome.folder.resolve().parent) if outcome.folder else outcome.observation.source.fingerprint
    return str(outcome.folder.resolve()) if isinstance(outcome, Batch) and outcome.folder else None


def _assay_behind(summary: pd.DataFrame) -> str:
    own_columns = {"latency_s": "water-maze", "encounters": "encounters", "empty": "compartments", "hidden_s": "tags"}
    own_columns |= {"open_arm_time_percent": "plus-maze", "alternations": "y-maze", "exploration_s": "objects"}
    own_columns |= {"transitions": "chambers", "primary_errors": "barnes-maze", "freezing_s": "freezing"}
    return next((assay for column, assay in own_columns.items() if column in summary), "track")


def show_table(link: Link, title: str, table: pd.DataFrame, *, adds: bool = False, **more: Any) -> None:
    def cell(value: Any) -> float | str | None:
        if pd.isna(value):
            return None
        return float(value) if isinstance(value, int | float | np.number) else str(value)

    rows = [[cell(value) for value in row] for row in table.astype(object).itertuples(index=False)]
    link.send("table", title=title, columns=list(table.columns), rows=rows, adds=adds, **more)


def show_image(link: Link, key: str, title: str, image: Image, px_per_cm: float | None = None, **origin: Any) -> None:
    data, size = pack_picture(image)
    link.send("image", data, on=key, title=title, px_per_cm=px_per_cm, **size, **origin)


def decode_png(png: bytes) -> Image:
    picture = cv2.imdecode(np.frombuffer(png, np.uint8), cv2.IMREAD_COLOR)
    assert picture is not None
    return picture[..., ::-1]


def _ring_radius(body_length_px: float) -> float:
    """ImageJ draws an oval with a whole number of pixels across, so any other would be off centre."""
    return max(round(1.4 * body_length_px), 4) / 2


def show_tracks(link: Link, key: str, result: Result) -> None:
    """The regions, and a ring that follows each animal."""
    link.send(
        "overlay", on=key, rois=describe_regions(result.arenas, result.zones), names=describe_names(result.arenas)
    )
    usual_px = np.sqrt(result.arenas[0].area_px2) / 20
    animals = [
        {
            "name": track.animal,
            "colour": colour,
            "radius": _ring_radius(track.body_length_px or usual_px),
        }
        for track, colour in zip(result.tracks, colours.of_animals(result), strict=True)
    ]
    values = np.vstack(
        [np.column_stack([t.xy_px + 0.5, result.in_doubt(t), t.point_px(NOSE) + 0.5]) for t in result.tracks]
    )
    link.send(
        "tracks",
        values.astype("<f4").tobytes(),
        on=key,
        animals=animals,
        doubt_colour=colours.DOUBT,
        named=len(result.tracks) > len(result.arenas),
    )


def _with_gaps(values: list[float]) -> list[float | None]:
    return [None if np.isnan(value) else value for value in values]


def _show_plots(link: Link, result: Result, origin: dict[str, Any]) -> None:
    name = result.observation.source.name
    for chart in motion_charts(result)[:2]:
        lines = [
            {"name": animal, "colour": chart.colours[n], "x": x.tolist(), "y": _with_gaps(y.tolist())}
            for n, (animal, (x, y)) in enumerate(chart.lines.items())
        ]
        link.send(
            "plot",
            on="plot",
            **origin,
            title=f"{chart.title} of {name}",
            x_label=chart.x_label,
            y_label=chart.y_label,
            lines=lines,
        )
    for title, table in result.tables.items():
        if 0 < len(table) <= 20_000:
            show_table(link, f"{title} of {name}", table)


def describe_paths(result: Result) -> dict[str, Any]:
    """An overlay of the regions and the measured paths."""
    paths = [
        describe_line(piece[start : start + _LONGEST_LINE + 1], f"path {track.animal}", colour)
        for track, colour in zip(result.tracks, colours.of_animals(result), strict=True)
        for piece in path_pieces(track, result.spans[track.animal])
        for start in range(0, len(piece) - 1, _LONGEST_LINE)
    ]
    return {"rois": describe_regions(result.arenas, result.zones) + paths, "names": describe_names(result.arenas)}


def redraw_path(link: Link, result: Result) -> None:
    """In the recording's Path window, if that is open."""
    source = result.observation.source
    link.send("find", on="path", title=f"Path of {source.name}", recording=source.path)
    link.send("overlay", on="path", **describe_paths(result))


def _show_result(link: Link, result: Result, how: Showing) -> None:
    source, calibration, on_input = result.observation.source, result.calibration, how.on_input
    origin = {"recording": source.path, "of_input": on_input}
    if how.plots:
        _show_plots(link, result, origin)
    scale = calibration.px_per_unit(result.arenas[0].centre) if calibration.unit == "cm" else None
    show_image(link, "path", f"Path of {source.name}", result.observation.pictures["trail"], scale, **origin)
    link.send("overlay", on="path", **describe_paths(result))
    folder = _folder_of(result)
    link.send("front", on="path", folder=folder)
    if on_input:
        show_tracks(link, "input", result)
        link.send("go", on="input", frame=min(first for first, _ in result.spans.values()))
        link.send("front", on="input", folder=folder)


def _show_finding(link: Link, found: Finding, on_input: bool) -> None:
    """A finding that is a picture gets a window. Regions, frames and a still's threshold go on the image itself."""
    values = found.values
    is_still = values.get("frames") == 1
    key = "input" if on_input and (found.arenas or ("threshold_grey" in values and is_still)) else "found"
    if key == "found" and found.image is not None:
        title = f"{values.get('kind', 'arena').upper()}_{found.source.name}"
        show_image(
            link, key, title, found.image, values.get("px_per_cm"), recording=found.source.path, of_input=on_input
        )
    if "threshold_grey" in values and found.image is not None:
        link.send("threshold", on=key, low=min(float(found.image.min()), 0), high=values["threshold_grey"])
    if found.arenas:
        regions = describe_regions(found.arenas, found.zones)
        for image in (key, "derived"):  # also on the projection, if that was the active image
            link.send("overlay", on=image, rois=regions, names=[])
        if "release_frame" not in values:
            link.send("manage", on=key, rois=regions)
            link.send("select", on=key, is_found=True, **regions[0])
        elif on_input:
            link.send("go", on=key, frame=values["release_frame"])
    link.send("front", on=key)
    link.send("front", on="derived")
