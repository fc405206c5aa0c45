"""A mark's colour from a click on the animal."""

import numpy as np

from arenatrack.assays.encounters import PICK
from arenatrack.fiji.context import Context
from arenatrack.fiji.panel import describe_buttons
from arenatrack.model.errors import CancelledError
from arenatrack.vision.blobs import window_around
from arenatrack.vision.levels import Levels


def pick_colours(context: Context, marks: str) -> str:
    """The option `marks` with #RRGGBB in place of each `pick`. They come from the file, even if it is shown in grey."""
    pairs = [pair.strip().partition("=") for pair in marks.split(",")]
    if context.is_unattended or not context.image or all(colour.strip() != PICK for _, _, colour in pairs):
        return marks
    picked = []
    with context.open_image() as recording:
        for name, _, colour in pairs:
            if colour.strip() == PICK:
                text = f"Click the mark of {name}, in any frame."
                context.link.send(
                    "panel",
                    on="input",
                    title="Pick Colours",
                    text=text,
                    buttons=describe_buttons({"close": ("q", "Cancel")}),
                )
                click = context.link.wait_for("event").fields
                if click["name"] != "click":
                    raise CancelledError
                picture = recording.image(click["frame"], "rgb")
                patch = Levels.of([picture]).to_bytes(picture)[
                    window_around((click["x"], click["y"], 0, 0), 2, picture.shape)
                ]
                pixels = patch.reshape(-1, 3)
                purest = pixels[np.argsort(np.ptp(pixels, axis=1))[len(pixels) // 2 :]]
                colour = "#" + bytes(np.rint(purest.mean(axis=0)).astype(np.uint8)).hex()
            picked.append(f"{name}={colour}")
    context.link.send("no panel")
    return ",".join(picked)
