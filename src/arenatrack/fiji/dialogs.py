"""A command's dialog, described from its declaration."""

import html
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import cycle
from typing import Any

from arenatrack.commands.catalogue import COMMANDS, Command
from arenatrack.commands.options import Option
from arenatrack.fiji.context import NONE, Context
from arenatrack.fiji.previewing import BUTTONS, Previewer
from arenatrack.model.doubt import REVIEW
from arenatrack.model.errors import ArenaTrackError, CancelledError
from arenatrack.model.front_end import OPTION
from arenatrack.model.secrets import without_password
from arenatrack.pipeline.outline_text import is_outline_text
from arenatrack.report.wording import readable_name

_BROWSE = {"file": ["File"], "regions": ["File"], "folder": ["Folder"], "points": ["File"]}
_BROWSE |= {"input": ["File", "Folder"], "results": ["File", "Folder"]}
# Where an option's own name would be a poor label.
_LABELS = {
    "animal_at": "Animals at",
    "first_s": "First time (s)",
    "last_s": "Last time (s)",
    "ignore": "Areas to ignore",
    "level_grey": "Threshold level",
    "threshold_grey": "Least contrast",
    "hub": "Corners of the centre",
    "drawn_on": "Zones were drawn on",
    "calibration": "Calibration file",
    "setup": "Saved apparatus",
    "arenas": "Apparatus in the picture",
    "teaching": "Teaching file",
    "circle": "Round arena (x,y,radius)",
    "family": "Tag family",
    "grid": "Grid (rows x columns)",
    "join": "Join files",
    "kind": "Projection",
    "length_cm": "Line length (cm)",
    "light_on_s": "Light on at (s)",
    "marks": "Colour marks",
    "near_cm": "Encounter within (cm)",
    "out": "Results folder",
    "port": "Board's port",
    "probe": "Probe trial",
    "settings": "Settings file",
    "sheet": "Sheet of groups",
    "signal": "Signal file",
    "size_cm": "Arena size (cm)",
    "source": "Camera",
    "tag_cm": "Tag size (cm)",
    "xlsx": "Frames in workbook",
}
# These are set by clicks and buttons in the preview.
_CLICKED = {"animal_at", "ignore", "first_s", "last_s", "platform"}
_SELDOM = {"animal_at", "ignore", "arena", "zones", "calibration", "px_per_cm", "platform"}
# ImageJ's dialogs do not scroll, and this many fields fit a laptop's screen.
_MOST_FIELDS = 12
# The preview waits this long for the next key or the slider's next step.
_PAUSE_S = 0.12


def label_of(name: str) -> str:
    return _LABELS.get(name) or readable_name(name)


def in_fiji_words(text: str) -> str:
    """A message that names the shell's options, with the dialog's labels for them."""
    text = text.replace(REVIEW, "Review Track")
    return OPTION.sub(lambda match: f"'{label_of(match[1].replace('-', '_'))}'", text)


def as_text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else f"{value:g}" if isinstance(value, float) else str(value)


def _with_rarity(option: Option, command: Command) -> Option:
    """An assay's first dialog has only what a newcomer needs, and no coordinates."""
    is_seldom = (
        option.clicks or option.name in _SELDOM or (option.name == "arena_size_cm" and command.name == "water-maze")
    )
    return replace(option, rare=True) if command.is_assay and is_seldom else option


class Dialog:
    """Holds the options that differ from their defaults, as text. Rare ones are in a second dialog."""

    def __init__(self, context: Context, command: Command, options: Sequence[Option], remembered: str) -> None:
        self.previewer: Previewer | None = None
        self._is_previewing = any(option.clicks for option in options)
        self._context = context
        self._link = context.link
        self._command = command
        self._options = [_with_rarity(option, command) for option in options if not option.scripted]
        try:
            earlier = dict(json.loads(remembered))
        except (ValueError, TypeError):
            earlier = {}
        self.values: dict[str, str] = {o.name: earlier[o.name] for o in self._options if o.name in earlier}
        self.values |= context.remembered_for_image().get(command.name, {})
        if command.is_assay and context.has_scale:
            self.values.pop("px_per_cm", None)
        if is_outline_text(self.values.get("arena", "")) and context.has_drawn_area:
            del self.values["arena"]

    def ask(self, about: str, problem: str | None) -> dict[str, str]:
        common = [option for option in self._options if not option.rare]
        rare = [option for option in self._options if option.rare]
        while True:
            changed = ", ".join(self._as_set(o) for o in rare if self.values.get(o.name) not in (None, NONE))
            text = " ".join(
                filter(
                    None,
                    [
                        self._command.summary,
                        about and f"\n{about}",
                        changed and f"\nSet under More options: {changed}.",
                    ],
                )
            )
            buttons = ({"more": "More options..."} if rare else {}) | {"defaults": "Defaults"}
            pressed = self._show(common, text, problem, buttons)
            if pressed == "cancel":
                raise CancelledError
            if pressed == "ok":
                return dict(self.values)
            if pressed == "defaults":
                self.values = {name: value for name, value in self.values.items() if name in ("input", "out")}
            else:
                self._show_pages(rare)

    def _as_set(self, option: Option) -> str:
        return label_of(option.name) + (f" {self.values[option.name]}" if option.kind == "number" else "")

    def _show_pages(self, options: list[Option]) -> None:
        count = math.ceil(len(options) / _MOST_FIELDS)
        size = math.ceil(len(options) / count)
        buttons = {"next": "Next page..."} if count > 1 else {}
        for page in cycle(range(count)):
            text = "These are seldom needed." + (f" Page {page + 1} of {count}." if count > 1 else "")
            if self._show(options[page * size : (page + 1) * size], text, None, buttons) != "next":
                return

    def remember(self) -> None:
        """All but what belongs to one recording, which would be silently wrong for the next."""
        kept = {
            o.name: without_password(self.values[o.name])
            for o in self._options
            if o.name in self.values and o.is_remembered and not (o.kind == "regions" and self.values[o.name] == NONE)
        }
        if "," in kept.get("platform", "") and "input" not in self.values:  # a place on this image
            del kept["platform"]
        self._link.send("remember", name=self._command.name, text=json.dumps(kept))

    def remember_clicks(self) -> None:
        """With the image that they were made on. An arena counts if it was drawn there."""
        names = {option.name for option in self._options if option.clicks} | _CLICKED
        own = {n: v for n, v in self.values.items() if n in names or (n == "arena" and is_outline_text(v))}
        kept = self._context.remembered_for_image() | {self._command.name: {} if "input" in self.values else own}
        self._link.send("remember for image", text=json.dumps(kept))

    def _show(self, options: list[Option], text: str, problem: str | None, buttons: Mapping[str, str]) -> str:
        fields = [self._field(option) for option in options]
        # How often this dialog's fields have been set from here, and for each at which of those times it last was.
        self._sets, self._set_at = 0, dict[str, int]()
        self._link.send(
            "dialog",
            title=(self._command.menu_label or "").removesuffix("..."),
            text=text,
            problem=problem,
            fields=fields,
            longest_hint=max((field["hint"] for field in fields), key=len),
            buttons=[{"name": name, "label": label} for name, label in buttons.items()],
            help=self._help(),
            preview=self._describe_preview(),
        )
        answer = self._link.wait_for("answer", "event")
        while answer.kind == "event":
            self._take_event(options, answer.fields)
            # Only the latest of several changes is worth showing.
            if not (later := self._link.receive("answer", "event", timeout_s=_PAUSE_S)) and self.previewer:
                self.previewer.show(self.values, answer.fields["frame"], is_on=self._is_previewing)
            answer = later or self._link.wait_for("answer", "event")
        if answer.fields["button"] != "cancel":
            self._take_values(options, answer.fields)
        return str(answer.fields["button"])

    def _describe_preview(self) -> dict[str, Any] | None:
        if not self.previewer:
            return None
        buttons = [{"name": name, "label": label} for name, label in BUTTONS.items()]
        return {"is_on": self._is_previewing, "choices": self.previewer.click_choices, "buttons": buttons}

    def _take_values(self, options: list[Option], said: Mapping[str, Any]) -> None:
        if "state" in said:  # the user may have drawn something meanwhile
            self._context.update(said["state"])
        for option in options:
            value = said["values"][option.name].strip()
            value = value.strip('"') if option.is_path else value  # Windows' Copy as Path adds quotes
            self.values.pop(option.name, None)
            if value and value != as_text(option.default):
                self.values[option.name] = value

    def _take_event(self, options: list[Option], event: Mapping[str, Any]) -> None:
        if set(event["values"]) != {option.name for option in options}:  # the page before sent it while it closed
            return
        # Fields that were set since this event was sent have newer values than it knows.
        self._take_values([option for option in options if self._set_at.get(option.name, 0) <= event["sets"]], event)
        self._is_previewing = event["is_previewing"]
        if not self.previewer:
            return
        try:
            changes = self.previewer.changes_for(event, self.values)
        except ArenaTrackError as error:
            self._link.send("message", text=in_fiji_words(str(error)))
            return
        self.values = {name: value for name, value in (self.values | changes).items() if value}
        if changes:
            self._sets += 1
            self._set_at |= dict.fromkeys(changes, self._sets)
            self._link.send("set", values=changes)

    def _field(self, option: Option) -> dict[str, Any]:
        return {
            "name": option.name,
            "label": label_of(option.name),
            "type": option.kind,
            "value": self.values.get(option.name, as_text(option.default)),
            "choices": option.choices,
            "columns": 8 if option.kind in ("number", "integer") else 22,
            # A file that is yet to be written cannot be picked, but its folder can.
            "browse": ["Folder"] if option.name == "out" else _BROWSE.get(option.kind, []),
            "hint": in_fiji_words(option.help),
        }

    def _help(self) -> str:
        rows = "".join(
            f"<tr valign=top><td><b>{html.escape(label_of(option.name))}</b><br><tt>{option.name}</tt>"
            f"<td>{html.escape(in_fiji_words(option.help))}"
            for option in self._options
        )
        summary = html.escape(COMMANDS[self._command.name].summary)
        return f"<html><p>{summary} Under each label stands its key in macros.</p><table width=620>{rows}</table>"
