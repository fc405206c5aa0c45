"""A result as a notebook shows it."""

from arenatrack.model.result import Result
from arenatrack.report.check import draw_paths, encode_png
from arenatrack.report.page import Figure, render_page


def render_result(result: Result) -> str:
    png = encode_png(draw_paths(result.steadied(), result.observation.pictures["trail"]))
    summary = result.summary.drop(columns=["recording", "warnings"]).set_index("animal")
    return render_page("notebook.html", result=result, check=Figure("check.png", "", "", png), summary=summary).decode()
