"""An assay's dialog beside its recording: what the tracker would see in the frame on show, and teaching by clicks."""

from collections.abc import Mapping
from contextlib import ExitStack, suppress
from typing import Any

import numpy as np

from arenatrack.commands.catalogue import Command
from arenatrack.commands.options import Option
from arenatrack.commands.running import resolve_values
from arenatrack.fiji.context import Context
from arenatrack.fiji.overlays import (
    LIKELY,
    RIVAL,
    describe_marks,
    describe_names,
    describe_outline,
    describe_regions,
    describe_zone_names,
    ring_around,
)
from arenatrack.model.arrays import Points
from arenatrack.model.errors import ArenaTrackError, CancelledError, NothingFoundError, UsageError
from arenatrack.model.front_end import current_words
from arenatrack.model.plurals import counted
from arenatrack.model.progress import progress_to
from arenatrack.model.regions import Region
from arenatrack.model.teaching import Pointer
from arenatrack.pipeline.assay import Assay
from arenatrack.pipeline.moving import centre_of
from arenatrack.pipeline.outline_text import to_outline_text
from arenatrack.pipeline.placing import fingerprint_of
from arenatrack.pipeline.previewing import Previewed, learn_preview
from arenatrack.pipeline.settings import PIXEL_OPTIONS
from arenatrack.pipeline.validation import validate
from arenatrack.recordings.base import Recording
from arenatrack.recordings.cropped import keeping_bursts
from arenatrack.report import colours
from arenatrack.storage.rois import is_area, to_region

ANIMAL, PLATFORM = "an animal", "the platform"
BUTTONS = {"ignore": "Ignore selection", "first_s": "Start here", "last_s": "End here", "clear": "Clear clicks"}
# A new click replaces the last one.
ONE_PLACE = {"open_arm", "novel", "door", "target", "platform"}
# Once the first has its place, further clicks go to the second.
_THEN = {"novel": "objects"}
# The options that change what is seen in a frame.
_OF_PIXELS = PIXEL_OPTIONS - {"body_points"} | {"arena", "body_length_px", "frame_interval_s"}
# An arena has at least this many times the area of what is ignored in it.
_ARENA_FACTOR = 3
_KEY = "Green: taken for an animal. Orange: something like it."
_KEY_WHEN_POINTED = "Green: taken for an animal. In other frames, tracking keeps to the one that you clicked."


class Previewer:
    """Learns the scene again only when an option has changed, and gives up on that as soon as another does."""

    def __init__(self, context: Context, command: Command, options: list[Option]) -> None:
        self._context, self._link = context, context.link
        self._command, self._options = command, options
        self._assay: Assay[Any] = command.load()
        self._closing = ExitStack()
        self._recording: Recording | None = None
        self._learnt_with: Any = None
        # The areas that have been selected since one was last ignored.
        self._drawn: list[Region] = []
        self._note_selection()
        self._seen: Previewed | ArenaTrackError | None = None

    @property
    def click_choices(self) -> list[str]:
        if "platform" in self._assay.settings.model_fields:
            return [ANIMAL, PLATFORM]
        return [*self._clicked_options, ANIMAL]

    @property
    def _clicked_options(self) -> dict[str, str]:
        """The names of the options that hold places, by what a click marks."""
        return {option.clicks: option.name for option in self._options if option.clicks}

    def close(self) -> None:
        self._closing.close()
        self._link.send("preview", on="input", rois=[], names=[], text="")

    def changes_for(self, event: Mapping[str, Any], values: Mapping[str, str]) -> dict[str, str]:
        """The options that a click or a button sets. An empty one is taken back."""
        name, frame = event["name"], event["frame"]
        self._note_selection()
        if name == "click":
            x = round(event["x"] - 0.5, 1)
            y = round(event["y"] - 0.5, 1)
            if event["clicks_mark"] == PLATFORM:
                return {"platform": f"{x:g},{y:g}"}
            if option := self._clicked_options.get(event["clicks_mark"]):
                option = _THEN[option] if option in _THEN and values.get(option) else option
                earlier = [] if option in ONE_PLACE else [values.get(option, "")]
                return {option: ";".join(filter(None, [*earlier, f"{x:g},{y:g}"]))}
            earlier = [] if len(self.click_choices) > 1 else values.get("animal_at", "").split(";")
            return {"animal_at": ";".join(filter(None, [*earlier, str(Pointer(x, y, frame))]))}
        if name in ("first_s", "last_s"):
            return {name: f"{self._open().require_times_s()[frame]:.3f}".rstrip("0").rstrip(".")}
        if name == "ignore":
            return self._ignore_selection(values)
        clicked = ["animal_at", "platform", "arena", "ignore", "first_s", "last_s", *self._clicked_options.values()]
        return dict.fromkeys(clicked, "") if name == "clear" else {}

    def _note_selection(self) -> None:
        selection = self._context.selection
        if selection and is_area(selection) and not self._context.is_selection_ours:
            with suppress(UsageError):  # it has no area yet
                self._drawn.append(to_region(selection))

    def _ignore_selection(self, values: Mapping[str, str]) -> dict[str, str]:
        """The arena that was drawn before it stays the arena."""
        selection = self._context.selection
        if not (selection and is_area(selection)):
            raise UsageError("Draw the area to ignore first, with any of the area tools.")
        area = to_region(selection)
        # Earlier outlines of about its size are the same area, before its handles were dragged.
        arenas = [one for one in self._drawn if one.area_px2 > _ARENA_FACTOR * area.area_px2][-1:]
        self._drawn.clear()
        self._context.selection = None
        self._link.send("deselect", on="input")
        corners = area.outlines()[0]
        text = ",".join(f"{value:.0f}" for value in corners[:: len(corners) // 24 + 1].ravel())
        arena = to_outline_text([one.named("arena") for one in arenas]) or values.get("arena", "")
        return {"ignore": ";".join(filter(None, [values.get("ignore"), text])), "arena": arena}

    def _open(self) -> Recording:
        if self._recording is None:
            self._recording = self._closing.enter_context(self._context.open_image())
            self._closing.enter_context(keeping_bursts(self._recording))
        return self._recording

    def say(self, text: str) -> None:
        self._link.send("preview", text=current_words()(text))

    def show(self, values: Mapping[str, str], frame: int, *, is_on: bool) -> None:
        if not is_on:
            self._link.send("preview", on="input", rois=[], names=[], text="")
            return
        try:
            settings = self._settings(values)
            of_pixels = settings.model_dump(mode="json", include=set(_OF_PIXELS))
            of_pixels["setup"] = settings.setup and fingerprint_of(settings.setup)
            if of_pixels != self._learnt_with:
                self._show_first_answer(settings, frame)
                self._seen = self._learn(settings)
                self._learnt_with = of_pixels
        except CancelledError:
            return
        except ArenaTrackError as error:
            self.say(str(error))
            return
        self._draw(self._seen, settings, frame)

    def _show_first_answer(self, settings: Any, frame: int) -> None:
        """Trying every reading can take some seconds, so the last look is shown first, with the new options."""
        teaching = self._seen.teaching if isinstance(self._seen, Previewed) else None
        if teaching and settings.polarity in ("auto", teaching.looks[0].polarity) and not settings.teaching:
            seen = self._learn(settings.model_copy(update={"teaching": teaching, "animal_at": ()}))
            if isinstance(seen, Previewed):
                self._draw(seen, settings, frame, "Trying other hypotheses...")
                return
        self.say("Looking at the recording...")

    def _draw(self, seen: Previewed | ArenaTrackError | None, settings: Any, frame: int, last_line: str = "") -> None:
        if isinstance(seen, Previewed):
            rois = [mark for own in seen.placed(settings) for mark in self._marks(own, frame)]
            bodies = seen.bodies_in(frame, settings.animal_at)
            rois += describe_regions(seen.arenas, [])
            rois += [describe_outline(body.outline_px, LIKELY if body.is_likely else RIVAL) for body in bodies]
            names = describe_names(seen.arenas)
            found = sum(body.is_likely for body in bodies)
            key = last_line or (_KEY_WHEN_POINTED if settings.animal_at else _KEY)
            if self._clicked_options:
                zones, key = self._place_zones(seen, settings)
                rois += describe_regions([], zones)
                names += describe_zone_names(zones)
            text = f"{seen.text} Frame {frame} shows {counted(found, 'animal')}.\n{key}"
        else:
            text = str(seen)
            rois = self._marks(settings, frame) + [describe_outline(ring, RIVAL) for ring in _rejected_rings(seen)]
            names = []
        self._link.send("preview", on="input", rois=rois, names=names, text=current_words()(text))

    def _place_zones(self, seen: Previewed, settings: Any) -> tuple[list[Region], str]:
        """The apparatus's zones, and what to say of them."""
        try:
            return seen.zones(self._assay, settings), "Check the zones and their names. Clear clicks starts again."
        except UsageError as error:
            return [], str(error)

    def _settings(self, values: Mapping[str, str]) -> Any:
        if "input" in values:
            raise UsageError("The preview shows the active image. Leave Input empty.")
        resolved = resolve_values(self._command, self._context.resolve(self._options, _known(values, self._options)))
        settings = validate(self._assay.settings, _known(resolved, self._assay.settings.model_fields))
        if settings.method == "published":
            raise UsageError("The published method has no preview.")
        return settings

    def _learn(self, settings: Any) -> Previewed | NothingFoundError:
        recording = self._open()
        asked = self._link.events_received
        recording.frame_interval_s = settings.frame_interval_s or recording.frame_interval_s

        def stop_if_outdated(label: str, done: float) -> None:
            if self._link.events_received > asked:
                raise CancelledError

        try:
            with progress_to(stop_if_outdated):
                return learn_preview(self._assay, recording, settings)
        except NothingFoundError as error:
            return error

    def _marks(self, settings: Any, frame: int) -> list[dict[str, str]]:
        """What the user has clicked and drawn."""
        assert self._context.image
        places = [place for option in self._clicked_options.values() for place in getattr(settings, option)]
        places += [pointer for pointer in settings.animal_at if pointer.frame == frame]
        marks = describe_marks([centre_of(place) for place in places], self._context.image["width"])
        marks += [describe_outline(area.outlines()[0], colours.DOUBT) for area in settings.ignore]
        if "," in getattr(settings, "platform", ""):
            marks += describe_marks([centre_of(settings.platform)], self._context.image["width"], 3)
        return marks


def _known(values: Mapping[str, Any], among: Any) -> dict[str, Any]:
    names = {getattr(one, "name", one) for one in among} - {
        "table_only",
        "plots",
        "open_report",
        "keep_going",
        "own_table",
    }
    return {name: value for name, value in values.items() if name in names}


def _rejected_rings(error: ArenaTrackError | None) -> list[Points]:
    rejected = error.rejected[:1] if isinstance(error, NothingFoundError) else []
    return [
        ring_around(x, y, thing.length_px / 2)
        for thing in rejected
        for x, y in np.unique(thing.places_px.round(), axis=0)
    ]
