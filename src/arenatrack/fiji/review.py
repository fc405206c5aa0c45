"""Review Track: step through doubtful frames and correct them by clicking."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from arenatrack.commands.catalogue import COMMANDS
from arenatrack.commands.review import (
    ReviewSettings,
    as_options,
    check_followable,
    cut_at,
    dismissals,
    join_with_previous,
    review_stored,
    stops_for,
    with_new,
)
from arenatrack.commands.running import resolve_values
from arenatrack.commands.stored import StoredResult
from arenatrack.commands.telling import headlines
from arenatrack.fiji.context import Context
from arenatrack.fiji.panel import folder_to_work_on, show_recording
from arenatrack.fiji.showing import redraw_path, show_rows, show_tracks
from arenatrack.model.doubt import Doubt
from arenatrack.model.errors import ArenaTrackError
from arenatrack.model.front_end import current_words
from arenatrack.model.plurals import counted
from arenatrack.model.result import Correction, Result
from arenatrack.model.track import State
from arenatrack.pipeline.validation import validate
from arenatrack.report.colours import STATES
from arenatrack.report.time_line import time_line_of

# Corrections are saved at once. The report, which takes a second, waits for a pause.
PAUSE_S = 1.5


def review_in_fiji(context: Context, values: dict[str, Any]) -> None:
    """A macro's corrections are made at once, with no panel."""
    settings = validate(ReviewSettings, resolve_values(COMMANDS["review"], folder_to_work_on(context, values)))
    is_by_hand = not context.is_unattended and settings.model_fields_set == {"input"}
    stored = StoredResult(settings.input)
    result = _review_with_panel(context, stored) if is_by_hand else review_stored(stored, settings)
    show_rows(context.link, "Results", result, replaces=True)
    redraw_path(context.link, result)


def _review_with_panel(context: Context, stored: StoredResult) -> Result:
    link = context.link
    image = show_recording(context, stored)
    reviewer = Reviewer(context, stored, image)
    show_tracks(link, image, reviewer.result)
    link.send("front", on=image, folder=str(stored.folder.resolve()))
    link.send("go", on=image, frame=reviewer.result.tracks[0].span[0])
    buttons = [*reviewer.buttons, ("close", "Done (Q)", "q")]
    described = [{"name": name, "label": label, "key": key} for name, label, key in buttons]
    try:
        while True:
            link.send(
                "panel", on=image, title="Review Track", text=reviewer.text, buttons=described, **reviewer.time_line
            )
            event = link.receive("event", timeout_s=None if reviewer.is_saved else PAUSE_S)
            if event is None:
                reviewer.save()
                redraw_path(link, reviewer.result)
            elif event.fields["name"] == "close":
                return reviewer.result
            else:
                reviewer.handle(event.fields)
    finally:
        reviewer.save()


class Reviewer:
    """Turns the user's keys and clicks on the image with the key `image` into corrections of one result."""

    def __init__(self, context: Context, stored: StoredResult, image: str, animal: str = "") -> None:
        self.stored = stored
        self.result = stored.measure()
        self.note = ""
        self.is_saved = True
        self._link = context.link
        self._image = image
        self._context = context
        self._range_start: int | None = None
        self._number = next((number for number, track in enumerate(self.result.tracks) if track.animal == animal), 0)
        self._shown: Doubt | None = None
        self._buttons = {
            "previous": ("p", "Previous doubt"),
            "next": ("n", "Next doubt"),
            "follow": ("f", "Track on from click"),
            "range": ("b", "Range begins here"),
            "absent": ("o", "Absent up to here"),
            "hidden": ("h", "Hidden up to here"),
            "bridge": ("g", "Bridge up to here"),
            "release": ("r", "Release is here"),
        }
        if "nose_x_px" in self.result.track:
            self._buttons["flip"] = ("l", "Flip nose up to here")
        if "arrival_frame" in self.result.summary:
            self._buttons |= {"arrival": ("a", "Arrival is here"), "no-arrival": ("x", "No arrival")}
        if stored.observation.details.trial:
            self._buttons |= {"cut": ("c", "New trial begins here"), "join": ("j", "Join with trial before")}
        if len(self.result.tracks) > 1:
            self._buttons |= {"animal": ("t", "Next animal"), "swap": ("s", "Swap with nearest")}
        self._buttons |= {"dismiss": ("d", "Dismiss this doubt"), "undo": ("u", "Undo")}

    @property
    def buttons(self) -> list[tuple[str, str, str]]:
        """Each one's name, label and key."""
        return [(name, f"{label} ({key.upper()})", key) for name, (key, label) in self._buttons.items()]

    @property
    def text(self) -> str:
        track = self.result.tracks[self._number]
        lines = [
            self.note or "Click the animal to correct its position in this frame.",
            "",
            f"Animal {track.animal}: {counted(int(self.result.in_doubt(track).sum()), 'doubtful frame')}",
            *([self.stored.folder.name] if self.stored.observation.source.part else []),
            f"Corrections: {len(self.stored.corrections)}",
            *(f"{name}: {value}" for name, value in headlines(self.result.summary.iloc[self._number]).items()),
        ]
        return "\n".join(lines)

    @property
    def time_line(self) -> dict[str, Any]:
        return {"time_line": _describe_time_line(self.result, self._number), "frames": len(self.result.tracks[0].state)}

    def save(self, *, with_overall_summary: bool = True) -> None:
        """The report and tables. The corrections themselves are saved as they are made."""
        if not self.is_saved:
            self.stored.save(with_overall_summary=with_overall_summary)
            self.is_saved = True

    def show_first_doubt(self) -> None:
        """Or else the release."""
        track = self.result.tracks[self._number]
        doubts = {frame: doubt for frame, doubt in stops_for(self.result, track).items() if doubt}
        frame = next(iter(doubts), max(self.result.spans[track.animal][0], 0))
        self._shown = doubts.get(frame)
        show_tracks(self._link, self._image, self.result)
        self._link.send("go", on=self._image, frame=frame)

    def accept(self) -> None:
        """Dismiss all doubts about the animal."""
        animal = self.result.tracks[self._number].animal
        for kind in dict.fromkeys(doubt.kind for doubt in self.result.doubts if doubt.concerns(animal)):
            self._add("Accepted.", *dismissals(self.result, kind, animal))

    def handle(self, event: Mapping[str, Any]) -> None:
        name = event["name"]
        frame = event["frame"]
        animal = self.result.tracks[self._number].animal
        if name in ("next", "previous"):
            self._go_to_doubt(frame, forward=name == "next")
        elif name == "animal":
            self._number = (self._number + 1) % len(self.result.tracks)
        elif name == "swap":
            self._swap(frame)
        elif name == "range":
            self._range_start = frame
            self.note = f"The range begins at frame {frame}. Go to its other end, and say what it is."
        elif name in ("absent", "hidden", "bridge", "flip"):
            first, last = sorted((frame if self._range_start is None else self._range_start, frame))
            correction = Correction(animal, name, first, last_frame=last)
            self._range_start = None
            self._add(f"Saved: {name} from frame {first} to {last}.", correction)
        elif name == "follow":
            self._follow()
        elif name == "dismiss":
            self._dismiss()
        elif name in ("cut", "join"):
            self._mend_cut(frame if name == "cut" else None)
        elif name == "undo":
            self._change(self.stored.corrections[:-1], {"undo": True}, "The last correction is undone.")
        else:
            place = (round(event["x"] - 0.5, 2), round(event["y"] - 0.5, 2)) if name == "click" else (None, None)
            if name == "no-arrival" and (trial := self.stored.observation.details.trial):
                frame = trial.first  # a correction belongs to the trial that has its frame
            correction = Correction(animal, "position" if name == "click" else name, frame, *place)
            more = " F tracks on from there." if name == "click" else ""
            self._add(f"Saved: {correction.in_words}.{more}", correction)

    def _add(self, note: str, *corrections: Correction) -> None:
        """One macro call makes them all."""
        if (changed := with_new(self.stored.corrections, corrections)) == self.stored.corrections:
            self.note = "That is saved already. U undoes the last correction."
        else:
            self._change(changed, as_options(corrections[0]), note)

    def _mend_cut(self, frame: int | None) -> None:
        try:
            correction = join_with_previous(self.stored) if frame is None else cut_at(self.stored, frame)
        except ArenaTrackError as error:
            self.note = current_words()(str(error))
            return
        self._add("Saved. The trials are numbered anew. A new one needs its animal and group.", correction)

    def _follow(self) -> None:
        clicks = self.stored.corrections[-1:]
        if not clicks or clicks[0].kind != "position":
            self.note = "First click the animal, in the frame from which it is to be tracked."
            return
        correction = replace(clicks[0], kind="follow")
        try:
            check_followable(self.stored, correction)
        except ArenaTrackError as error:
            self.note = current_words()(str(error))
            return
        self._add(f"Saved: tracked on from frame {correction.frame} until the path rejoins.", correction)

    def _dismiss(self) -> None:
        if not self._shown or self._shown not in self.result.doubts:
            self.note = "First go to a doubt with N, and look at it."
            return
        kind = self._shown.kind
        corrections = dismissals(self.result, kind, self._shown.animal or self.result.tracks[self._number].animal)
        self._add(f"Saved: the doubt '{kind}' is dismissed.", *corrections)

    def _swap(self, frame: int) -> None:
        tracks = self.result.tracks
        own = self.result.tracks[self._number]
        gaps = [np.inf if track is own else np.hypot(*(track.xy_px[frame] - own.xy_px[frame])) for track in tracks]
        partner = tracks[int(np.argmin(np.nan_to_num(gaps, nan=1e9, posinf=2e9)))].animal
        swap = Correction(own.animal, "swap", frame, partner=partner)
        self._add(f"Saved: {own.animal} and {partner} are swapped from frame {frame} on.", swap)

    def _change(self, corrections: list[Correction], options: dict[str, Any], note: str) -> None:
        folder = self.stored.folder  # a cut or a join leads to another
        try:
            self.result = self.stored.correct(corrections)
            self.note = note
            self.is_saved = False
        except ArenaTrackError as error:
            self.note = f"Not saved. {error}"
            return
        show_tracks(self._link, self._image, self.result)
        self._context.record("review", {"input": folder, **options})

    def _go_to_doubt(self, frame: int, forward: bool) -> None:
        """The selected animal's doubts, then on to the next animal that has any."""
        tracks = self.result.tracks
        for turn in range(len(tracks) + 1):
            number = (self._number + (turn if forward else -turn)) % len(tracks)
            stops = stops_for(self.result, tracks[number])
            ahead = [stop for stop in stops if turn or (stop > frame if forward else stop < frame)]
            if ahead:
                self._number = number
                found = ahead[0 if forward else -1]
                state = State(tracks[number].state[found]).name.lower()
                self.note = f"Frame {found}: {state}, and doubtful. Click the animal to correct it."
                self._shown = stops[found]
                if self._shown:
                    self.note = f"Frame {found}: {state}. {self._shown.text}"
                self._link.send("go", on=self._image, frame=found)
                return
        self.note = "No frame is doubtful."


def _describe_time_line(result: Result, number: int) -> list[dict[str, Any]]:
    bar = time_line_of(result).bars[number]
    pieces = [(piece, 0.0) for piece in bar.states] + [(piece, 0.6) for piece in bar.doubts]
    return [
        {"colour": STATES[one.name], "start": one.start / 100, "width": one.width / 100, "top": top, "height": 1 - top}
        for one, top in pieces
    ]
