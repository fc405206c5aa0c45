"""A recording's report: one self-contained page, and its pictures as files."""

import base64
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from arenatrack.model.front_end import current_words
from arenatrack.model.result import Result
from arenatrack.model.version import __version__
from arenatrack.report.check import draw_paths, draw_regions, encode_png
from arenatrack.report.close_ups import draw_close_ups
from arenatrack.report.colours import STATES
from arenatrack.report.groups import grouped_measures, main_measures
from arenatrack.report.heat import draw_occupancy
from arenatrack.report.line_plots import draw_charts
from arenatrack.report.plots import motion_charts
from arenatrack.report.time_line import time_line_of
from arenatrack.report.wording import readable_name, readable_value

CLOSE_UPS = "close-ups.png"
_WITH_TRAIL = "The path should run along the animal's own trail in the picture."
_WITH_MOMENTS = "The picture shows the animal at some moments of this trial, and the path should pass through each."
_WITHOUT_TRAIL = "The path should keep to the floor and make no leaps."
# As many columns as the page has room for.
_MOST_COLUMNS = 11


@dataclass(frozen=True)
class Figure:
    file_name: str
    title: str
    caption: str
    png: bytes
    is_small: bool = False

    @property
    def address(self) -> str:
        return "data:image/png;base64," + base64.b64encode(self.png).decode()


@cache
def _templates() -> jinja2.Environment:
    loader = jinja2.PackageLoader("arenatrack.report")
    templates = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    templates.filters |= {"name": readable_name, "value": readable_value, "rows": _rows, "blocks": _blocks}
    templates.filters["own_words"] = lambda text: current_words()(text)
    templates.globals |= {"version": __version__, "state_colours": STATES}
    return templates


def _rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    """As `to_dict` gives them, which is slow for a table of many columns."""
    rows = table.to_numpy(object).tolist()
    return [{name: None if cell is pd.NA else cell for name, cell in zip(table, row, strict=True)} for row in rows]


def _blocks(table: pd.DataFrame) -> list[pd.DataFrame]:
    """A wide table as several, each led by the first column and without columns that are wholly empty."""
    table = table[[name for name in table if table[name].notna().any()] or table.columns]
    first, rest = table.columns[:1], table.columns[1:]
    count = max(-(-len(rest) // _MOST_COLUMNS), 1)
    return [table[[*first, *part]] for part in np.array_split(np.array(rest), count)]


def _lacks_trail(result: Result) -> bool:
    """Marks, tags and other tools' tracks are not found against a background, and leave no trail on it."""
    looks = [track.appearance for track in result.tracks if track.appearance]
    return result.observation.details.imported or any(look.is_by_label for look in looks)


def render_page(template: str, **values: Any) -> bytes:
    return _templates().get_template(template).render(values).encode(errors="replace")


def render_report(result: Result, command: str, settings: dict[str, Any], extra: list[Figure]) -> dict[str, bytes]:
    """The page and its pictures, by file name."""
    with ThreadPoolExecutor(1) as helper:  # drawing and compressing mostly run outside Python's lock
        top = helper.submit(_top_figures, result)
        motion = Figure(
            "motion.png",
            "Motion",
            "Time counts from the recording's first frame.",
            encode_png(draw_charts(motion_charts(result))),
        )
        heat = Figure(
            "occupancy.png",
            "Occupancy",
            "Where the time was spent, as a kernel density within the arena's outline.",
            encode_png(draw_occupancy(result)),
        )
    figures = [*extra, motion, heat]
    if (plain := result.observation.pictures.get("plain")) is not None:
        caption = "The yellow line should run along the foot of the wall, and not along its top."
        arena = draw_regions(plain, result.arenas, result.zones, side_px=(560, 1000))
        figures.insert(0, Figure("arena.png", "The arena", caption, encode_png(arena)))
    page = render_page(
        "report.html",
        result=result,
        meaning=_meaning_of_verdict(result),
        notes=result.notes,
        command=command,
        settings=settings,
        summary=result.summary,
        main=main_measures(result.summary, command),
        groups=grouped_measures(result.summary, command),
        top=top.result(),
        time_line=time_line_of(result),
        figures=figures,
    )
    return {"report.html": page} | {figure.file_name: figure.png for figure in [*top.result(), *figures]}


def _top_figures(result: Result) -> list[Figure]:
    how = _WITHOUT_TRAIL if _lacks_trail(result) else _WITH_MOMENTS if result.observation.details.trial else _WITH_TRAIL
    check = Figure(
        "check.png",
        "Check the path",
        f"{how} It goes from the green dot to the black one, "
        "and the yellow line should follow the arena's edge. Red marks doubtful positions.",
        encode_png(draw_paths(result, result.observation.pictures["trail"])),
    )
    if not result.observation.close_ups:
        return [check]
    caption = "Each ring should hold its animal. Red frames are moments in doubt."
    if "nose_x_px" in result.track:
        caption += " The line should run from the centre to the nose."
    return [check, Figure(CLOSE_UPS, "Close-ups", caption, encode_png(draw_close_ups(result)))]


def _meaning_of_verdict(result: Result) -> str:
    if result.verdict == "sound":
        has_pixels = result.observation.evidence is not None
        return "No check found a fault." if has_pixels else "No fault was found in the track. Pixels were not checked."
    verdicts = result.summary["verdict"]
    others = (
        f" {(verdicts == 'sound').sum()} of {len(verdicts)} animals are sound." if (verdicts == "sound").any() else ""
    )
    return ("Do not use these numbers as they are." if result.verdict == "failed" else "Check before use.") + others
