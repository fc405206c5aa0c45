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
)
from arenatrack.commands.running import resolve_values
from arenatrack.commands.stored import StoredResult
from arenatrack.commands.telling import headlines
from arenatrack.fiji.context import Context
from arenatrack.fiji.panel import describe_buttons, folder_to_work_on, show_recording
from arenatrack.fiji.showing import show_rows, show_tracks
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
_PAUSE_S = 1.5


def review_in_fiji(context: Context, values: dict[str, Any]) -> None:
    """A macro's corrections are made at once, with no panel."""
    settings = validate(ReviewSettings, resolve_values(COMMANDS["review"], folder_to_work_on(context, values)))
    stored = StoredResult(settings.input)
    if context.is_unattended or settings.model_fields_set != {"input"}:
        show_rows(context.link, "Results", review_stored(stored, settings).summary)
    else:
        _Review(context, stored).run()


class _Review:
    def __init__(self, context: Context, stored: StoredResult) -> None:
        self._link = context.link
        self._stored = stored
        self._image = show_recording(context, stored)
        self._context = context
        self._range_start: int | None = None
        self._result = stored.measure()
        self._number = 0
        self._note = ""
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
        if "nose_x_px" in self._result.track:
            self._buttons["flip"] = ("l", "Flip nose up to here")
        if "arrival_frame" in self._result.summary:
            self._buttons |= {"arrival": ("a", "Arrival is here"), "no-arrival": ("x", "No arrival")}
        if stored.observation.details.trial:
            self._buttons |= {"cut": ("c", "New trial begins here"), "join": ("j", "Join with trial before")}
        if len(self._result.tracks) > 1:
            self._buttons |= {"animal": ("t", "Next animal"), "swap": ("s", "Swap with nearest")}
        self._buttons |= {"dismiss": ("d", "Dismiss this doubt"), "undo": ("u", "Undo"), "close": ("q", "Done")}

    def run(self) -> None:
        show_tracks(self._link, self._image, self._result)
        self._link.send("front", on=self._image, folder=str(self._stored.folder.resolve()))
        self._link.send("go", on=self._image, frame=self._result.tracks[0].span[0])
        saved = self._result
        try:
            while True:
                self._show_panel()
                event = self._link.receive("event", timeout_s=None if saved is self._result else _PAUSE_S)
                if event is None:
                    saved = self._result = self._stored.save()
                elif event.fields["name"] == "close":
                    break
                else:
                    self._handle(event.fields)
        finally:
            if saved is not self._result:
                self._result = self._stored.save()
        show_rows(self._link, "Results", self._result.summary)

    def _show_panel(self) -> None:
        track = self._result.tracks[self._number]
        lines = [
            self._note or "Click the animal to correct its position in this frame.",
            "",
            f"Animal {track.animal}: {counted(int(self._result.in_doubt(track).sum()), 'doubtful frame')}",
            *([self._stored.folder.name] if self._stored.observation.source.part else []),
            f"Corrections: {len(self._stored.corrections)}",
            *(f"{name}: {value}" for name, value in headlines(self._result.summary.iloc[self._number]).items()),
        ]
        self._link.send(
            "panel",
            on=self._image,
            title="Review Track",
            text="\n".join(lines),
            buttons=describe_buttons(self._buttons),
            time_line=_describe_time_line(self._result, self._number),
            frames=len(track.state),
        )

    def _handle(self, event: Mapping[str, Any]) -> None:
        name = event["name"]
        frame = event["frame"]
        animal = self._result.tracks[self._number].animal
        if name in ("next", "previous"):
            self._go_to_doubt(frame, forward=name == "next")
        elif name == "animal":
            self._number = (self._number + 1) % len(self._result.tracks)
        elif name == "swap":
            self._swap(frame)
        elif name == "range":
            self._range_start = frame
            self._note = f"The range begins at frame {frame}. Go to its other end, and say what it is."
        elif name in ("absent", "hidden", "bridge", "flip"):
            first, last = sorted((frame if self._range_start is None else self._range_start, frame))
            correction = Correction(animal, name, first, last_frame=last)
            self._range_start = None
            self._add(correction, f"Saved: {name} from frame {first} to {last}.")
        elif name == "follow":
            self._follow()
        elif name == "dismiss":
            self._dismiss()
        elif name in ("cut", "join"):
            self._mend_cut(frame if name == "cut" else None)
        elif name == "undo":
            self._change(self._stored.corrections[:-1], {"undo": True}, "The last correction is undone.")
        else:
            place = (round(event["x"] - 0.5, 2), round(event["y"] - 0.5, 2)) if name == "click" else (None, None)
            if name == "no-arrival" and (trial := self._stored.observation.details.trial):
                frame = trial.first  # a correction belongs to the trial that has its frame
            correction = Correction(animal, "position" if name == "click" else name, frame, *place)
            more = " F tracks on from there." if name == "click" else ""
            self._add(correction, f"Saved: {correction.kind} at frame {frame}.{more}")

    def _add(self, correction: Correction, note: str) -> None:
        self._change([*self._stored.corrections, correction], as_options(correction), note)

    def _mend_cut(self, frame: int | None) -> None:
        try:
            correction = join_with_previous(self._stored) if frame is None else cut_at(self._stored, frame)
        except ArenaTrackError as error:
            self._note = current_words()(str(error))
            return
        self._add(correction, "Saved. The trials are numbered anew, so check your sheet of groups.")

    def _follow(self) -> None:
        clicks = self._stored.corrections[-1:]
        if not clicks or clicks[0].kind != "position":
            self._note = "First click the animal, in the frame from which it is to be tracked."
            return
        correction = replace(clicks[0], kind="follow")
        try:
            check_followable(self._stored, correction)
        except ArenaTrackError as error:
            self._note = current_words()(str(error))
            return
        self._add(correction, f"Saved: tracked on from frame {correction.frame} until the path rejoins.")

    def _dismiss(self) -> None:
        if not self._shown or self._shown not in self._result.doubts:
            self._note = "First go to a doubt with N, and look at it."
            return
        kind = self._shown.kind
        corrections = dismissals(self._result, kind, self._shown.animal or self._result.tracks[self._number].animal)
        note = f"Saved: the doubt '{kind}' is dismissed."
        self._change([*self._stored.corrections, *corrections], as_options(corrections[0]), note)

    def _swap(self, frame: int) -> None:
        tracks = self._result.tracks
        own = self._result.tracks[self._number]
        gaps = [np.inf if track is own else np.hypot(*(track.xy_px[frame] - own.xy_px[frame])) for track in tracks]
        partner = tracks[int(np.argmin(np.nan_to_num(gaps, nan=1e9, posinf=2e9)))].animal
        swap = Correction(own.animal, "swap", frame, partner=partner)
        note = f"Saved: {own.animal} and {partner} are swapped from frame {frame} on."
        self._add(swap, note)

    def _change(self, corrections: list[Correction], options: dict[str, Any], note: str) -> None:
        folder = self._stored.folder  # a cut or a join leads to another
        try:
            self._result = self._stored.correct(corrections)
            self._note = note
        except ArenaTrackError as error:
            self._note = f"Not saved. {error}"
            return
        show_tracks(self._link, self._image, self._result)
        self._context.record("review", {"input": folder, **options})

    def _go_to_doubt(self, frame: int, forward: bool) -> None:
        """The selected animal's doubts, then on to the next animal that has any."""
        tracks = self._result.tracks
        for turn in range(len(tracks) + 1):
            number = (self._number + (turn if forward else -turn)) % len(tracks)
            stops = stops_for(self._result, tracks[number])
            ahead = [stop for stop in stops if turn or (stop > frame if forward else stop < frame)]
            if ahead:
                self._number = number
                found = ahead[0 if forward else -1]
                state = State(tracks[number].state[found]).name.lower()
                self._note = f"Frame {found}: {state}, and doubtful. Click the animal to correct it."
                self._shown = stops[found]
                if self._shown:
                    self._note = f"Frame {found}: {state}. {self._shown.text}"
                self._link.send("go", on=self._image, frame=found)
                return
        self._note = "No frame is doubtful."


def _describe_time_line(result: Result, number: int) -> list[dict[str, Any]]:
    bar = time_line_of(result).bars[number]
    pieces = [(piece, 0.0) for piece in bar.states] + [(piece, 0.6) for piece in bar.doubts]
    return [
        {"colour": STATES[one.name], "start": one.start / 100, "width": one.width / 100, "top": top, "height": 1 - top}
        for one, top in pieces
    ]
