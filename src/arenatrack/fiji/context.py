"""What the user has open in Fiji, turned into a command's options."""

import base64
import json
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from roifile import ImagejRoi

from arenatrack.commands.catalogue import COMMANDS
from arenatrack.commands.options import Option
from arenatrack.fiji.images import open_image, scale_of
from arenatrack.fiji.link import Link
from arenatrack.fiji.macro_options import macro_line
from arenatrack.fiji.wire import unpack_picture
from arenatrack.model.arrays import Image
from arenatrack.model.errors import UsageError
from arenatrack.model.regions import Region
from arenatrack.recordings.base import Recording
from arenatrack.storage.rois import is_area, points_of, to_region

SELECTION, MANAGER, NONE = "selection", "roi-manager", "none"


def decode_roi(text: str, name: str) -> ImagejRoi:
    roi = ImagejRoi.frombytes(base64.b64decode(text))
    return replace(roi, name=roi.name or name)


class Context:
    def __init__(self, link: Link, request: Mapping[str, Any]) -> None:
        self.link = link
        self.update(request)
        self.is_unattended = bool(request["unattended"])
        self.is_macro = request["options"] is not None

    def update(self, state: Mapping[str, Any]) -> None:
        """From what Context.java says is open now."""
        self.image: dict[str, Any] | None = state.get("image")
        self.selection = decode_roi(state["selection"], "selection") if "selection" in state else None
        # Find Arena has made it, and the user has not touched it since.
        self.is_selection_ours = bool(state.get("is_selection_ours"))
        self.rois = [decode_roi(text, str(number)) for number, text in enumerate(state["rois"], 1)]

    def turn_to_recording(self) -> str | None:
        """If the active image is one of our results, turn to its recording. Returns the path of one that is closed."""
        if not (self.image and self.image.get("shown_as")):
            return None
        if not self.image.get("has_source"):
            return self.image.get("recording") or None
        own = {"folder": self.image.get("folder"), "level": self.image.get("level")}
        self.link.send("use source")
        self.update(self.link.wait_for("state").fields)
        self.image |= {name: value for name, value in own.items() if value is not None}
        return None

    def remembered_for_image(self) -> dict[str, dict[str, str]]:
        """By command, what its dialog held of this image alone, such as clicks."""
        with suppress(ValueError, TypeError):
            return dict(json.loads(self.image["remembered"] if self.image else ""))
        return {}

    def changed_in_steps(self, options: Sequence[Option]) -> dict[str, str]:
        """A threshold that the user has set. What a step has only shown does not count."""
        level = (self.image or {}).get("level")
        changed = {"level_grey": level and f"{level:g}", "arena": self.is_selection_ours and NONE}
        return {option.name: value for option in options if (value := changed.get(option.name))}

    @property
    def has_scale(self) -> bool:
        """The picture of a result has one too, but is no input."""
        return bool(self.image and not self.image.get("shown_as") and scale_of(self.image))

    @property
    def has_drawn_area(self) -> bool:
        """Whether the selection is the user's own, and would be taken for the arena."""
        if not self.selection or not is_area(self.selection) or self.is_selection_ours:
            return False
        managed = [to_region(roi).bounds for roi in self.rois if is_area(roi)]
        return to_region(self.selection).bounds not in managed

    @property
    def image_path(self) -> Path | None:
        path = self.image and (self.image.get("video") or self.image.get("file"))
        return Path(path) if path else None

    def open_image(self) -> Recording:
        if self.image is None:
            raise UsageError("No image is open. Open one with Open Recording, or choose an input.")

        def fetch(index: int) -> Image:
            self.link.send("frame", on="input", frame=index)
            return unpack_picture(self.link.wait_for("picture"))

        return open_image(self.image, fetch)

    def record(self, command: str, values: Mapping[str, Any]) -> None:
        self.link.send("record", text=macro_line(COMMANDS[command].menu_label or "", values))

    def describe(self, options: Sequence[Option], given: Collection[str]) -> str:
        """What an empty field of the dialog stands for."""
        if self.image is None or not any(option.kind == "input" for option in options):
            return ""
        notes = [f"An empty input is the active image, {self.image['title']}."]
        implied = self.implied_regions(options)
        implied = {name: regions for name, regions in implied.items() if name not in given}
        if self.is_selection_ours:
            implied.pop("arena", None)
        for name, regions in implied.items():
            notes.append(
                f"{name.capitalize()} from Fiji: {', '.join(r.name for r in regions[:4])}{'...' * (len(regions) > 4)}."
            )
        return " ".join(notes)

    def implied_regions(self, options: Sequence[Option]) -> dict[str, list[Region]]:
        """The selection is the arena and the ROI Manager holds the zones, unless a ROI is called arena or ignore."""
        managed = [to_region(roi) for roi in self.rois if is_area(roi)]
        ignored = [region for region in managed if region.name.lower().startswith("ignore")]
        managed = [region for region in managed if region not in ignored]
        selected = [to_region(self.selection)] if self.selection and is_area(self.selection) else []
        selected = [one for one in selected if all(one.bounds != area.bounds for area in ignored)]
        if any(option.name == "arena" and option.from_manager for option in options):
            found = {"arena": managed or selected}
        else:
            # A zone that was just drawn and added is still selected.
            zones = [region for region in managed if region.name.lower() != "arena"]
            selected = [s for s in selected if all(s.bounds != zone.bounds for zone in zones)]
            found = {"arena": selected or [region for region in managed if region not in zones], "zones": zones}
        found["ignore"] = ignored
        return {o.name: found[o.name] for o in options if found.get(o.name)}

    def resolve(self, options: Sequence[Option], given: Mapping[str, Any]) -> dict[str, Any]:
        """The options with the active image and Fiji's regions in place of the words for them."""
        values = dict(given)
        if "input" not in values:
            values = self.implied_regions(options) | values
        for name in [option.name for option in options if option.kind == "points"]:
            if self.selection and values.get(name, "input" not in given and SELECTION) == SELECTION:
                values[name] = points_of(self.selection)
        for name in [option.name for option in options if option.kind == "regions"]:
            if values.get(name) == NONE:
                values[name] = ()
            elif values.get(name) in (SELECTION, MANAGER):
                rois = self.rois if values[name] == MANAGER else [self.selection] if self.selection else []
                if not rois:
                    raise UsageError(f"{name}={values[name]} was asked for, but it holds no ROI of yours. Draw one.")
                values[name] = [to_region(roi) for roi in rois]
        return values
