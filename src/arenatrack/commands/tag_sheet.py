"""Tags to print at true size."""

from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from arenatrack.commands.tool import Notice, Tool
from arenatrack.model.errors import UsageError
from arenatrack.pipeline.setting_types import Positive, Role
from arenatrack.pipeline.settings import Settings
from arenatrack.storage.safe_writing import replacing_file
from arenatrack.vision.aruco_tags import dictionary_of
from arenatrack.vision.shape_tags import DISC_CM, HOLE, NAMES, white_part

# What both A4 and US Letter can print.
_PAGE_CM, _MARGIN_CM = (21.0, 27.9), 1.5


class TagSheetSettings(Settings):
    out: Annotated[Path, Role("file")] = Field(description="The PDF file to write, or a folder for tags.pdf.")
    family: Literal["shapes", "aruco"] = Field("shapes", description="The paper's four shapes, or ArUco squares.")
    count: Annotated[int, Field(ge=1, le=1000)] = Field(12, description="How many tags. The four shapes repeat.")
    tag_cm: Positive = Field(DISC_CM, description="The disc's diameter, or the black square's side.")


def _write(settings: TagSheetSettings) -> Notice:
    from matplotlib.backends.backend_pdf import PdfPages
    from matplotlib.figure import Figure
    from matplotlib.patches import Circle, Polygon

    size = settings.tag_cm
    pitch = 1.3 * settings.tag_cm + 0.5
    columns, rows = (
        int((side - 2 * _MARGIN_CM - spare) / pitch) for side, spare in zip(_PAGE_CM, (0, 1.5), strict=True)
    )
    if not columns:
        raise UsageError("A tag of that size does not fit on a page. Give a smaller --tag-cm.")
    path = settings.out if settings.out.suffix.lower() == ".pdf" else settings.out / "tags.pdf"
    with replacing_file(path) as draft, PdfPages(draft) as document:
        for first in range(0, settings.count, columns * rows):
            figure = Figure((_PAGE_CM[0] / 2.54, _PAGE_CM[1] / 2.54))
            page = figure.add_axes((0, 0, 1, 1))
            for place, number in enumerate(range(first, min(first + columns * rows, settings.count))):
                x = _MARGIN_CM + (place % columns + 0.5) * pitch
                y = _MARGIN_CM + (place // columns + 0.5) * pitch
                name = str(number) if settings.family == "aruco" else NAMES[number % 4]
                page.text(x, y + 0.65 * size + 0.2, name, ha="center", va="center", fontsize=7)
                if settings.family == "aruco":
                    cells = dictionary_of("4x4_1000").generateImageMarker(number, 6)
                    page.pcolormesh(*(np.linspace(c - size / 2, c + size / 2, 7) for c in (x, y)), cells, cmap="gray")
                    continue
                page.add_patch(Circle((x, y), size / 2, facecolor="black"))
                page.add_patch(Polygon(white_part(name, -np.pi / 2) * size / 2 + np.array([x, y]), facecolor="white"))
                page.add_patch(Circle((x, y), HOLE * size / 2, facecolor="black", visible=name.endswith("hole")))
            page.plot([_MARGIN_CM, _MARGIN_CM + 10], [26, 26], "k|-")
            page.text(_MARGIN_CM, 25.6, "Print at 100%. This line must be 10 cm long.", fontsize=9)
            page.set(xlim=(0, _PAGE_CM[0]), ylim=(_PAGE_CM[1], 0))
            page.set_axis_off()
            document.savefig(figure)
    advice = ["Leave a white margin round each square when you cut."] if settings.family == "aruco" else []
    return Notice([f"Print at 100% on matt paper: {path.resolve()}", *advice], files=[path])


TAG_SHEET = Tool(TagSheetSettings, _write)
