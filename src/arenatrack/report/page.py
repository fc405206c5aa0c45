"""A recording's report: one self-contained page, and its pictures as files."""

import base64
from dataclasses import dataclass
from functools import cache
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from arenatrack.model.result import Result
from arenatrack.model.version import __version__
from arenatrack.report.check import draw_paths, encode_png
from arenatrack.report.heat import draw_occupancy
from arenatrack.report.line_plots import draw_charts
from arenatrack.report.plots import motion_charts
from arenatrack.report.wording import readable_name, readable_value

_WITH_TRAIL = "The path should run along the animal's own trail in the picture."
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
    templates.globals["version"] = __version__
    return templates


def _rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    return list(table.to_dict("records"))


def _blocks(table: pd.DataFrame) -> list[pd.DataFrame]:
    """A wide table as several, each led by the first column and without columns that are wholly empty."""
    table = table[[name for name in table if table[name].notna().any()] or table.columns]
    first, rest = table.columns[:1], table.columns[1:]
    count = max(-(-len(rest) // _MOST_COLUMNS), 1)
    return [table[[*first, *part]] for part in np.array_split(np.array(rest), count)]


def _lacks_trail(result: Result) -> bool:
    """Marks, tags and other tools' tracks are not found against a background, and leave no trail on it."""
    looks = [track.appearance for track in result.tracks if track.appearance]
    return bool(result.observation.facts.get("imported")) or any(not look.threshold_grey for look in looks)


def render_page(template: str, **values: Any) -> bytes:
    return _templates().get_template(template).render(values).encode(errors="replace")


def render_report(result: Result, command: str, settings: dict[str, Any], extra: list[Figure]) -> dict[str, bytes]:
    """The page and its pictures, by file name."""
    check = Figure(
        "check.png",
        "Check the path",
        f"{_WITHOUT_TRAIL if _lacks_trail(result) else _WITH_TRAIL} It goes from the green dot to the black one, "
        "and the yellow line should follow the arena's edge. Red marks doubtful positions.",
        encode_png(draw_paths(result, result.observation.pictures["trail"])),
    )
    motion = Figure(
        "motion.png",
        "Motion",
        "Time counts from the recording's first frame.",
        encode_png(draw_charts(motion_charts(result))),
    )
    heat = Figure(
        "occupancy.png",
        "Occupancy",
        "Where the time was spent, as a kernel density.",
        encode_png(draw_occupancy(result)),
    )
    figures = [*extra, motion, heat]
    summary = result.summary.drop(columns=["recording", "warnings"])
    page = render_page(
        "report.html",
        result=result,
        command=command,
        settings=settings,
        summary=summary,
        check=check,
        figures=figures,
    )
    return {"report.html": page} | {figure.file_name: figure.png for figure in [check, *figures]}
