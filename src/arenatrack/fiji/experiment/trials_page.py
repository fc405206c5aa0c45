"""The step Trials: look at the doubtful ones, correct them, accept them or leave them out, and give them groups."""

from typing import Literal

import cv2
import numpy as np
import pandas as pd

from arenatrack.commands.stored import StoredResult
from arenatrack.commands.telling import headlines
from arenatrack.fiji.experiment.trial_list import Row, TrialList
from arenatrack.fiji.experiment.window import BACK, BESIDE, Button, Event, Page, Window
from arenatrack.fiji.review import PAUSE_S, Reviewer
from arenatrack.fiji.showing import describe_paths
from arenatrack.model.arrays import Image
from arenatrack.model.errors import ArenaTrackError, UsageError
from arenatrack.model.plurals import counted
from arenatrack.recordings.opening import identify
from arenatrack.report.check import draw_paths, encode_png
from arenatrack.storage.overall import write_overall_summary
from arenatrack.studies.project import OUTDATED, Project
from arenatrack.studies.sheet import leaving_out

_PICTURE_PX = 230, 170
_COMPARE = Button("compare", "Compare")
_RUN = Button("run", "Run waiting videos")
_OF_A_TRIAL = [
    Button("accept", "Accept (K)", "k"),
    Button("leave out", "Leave out (E)", "e"),
    Button("next trial", "Next trial (Space)", "space"),
]
_VIEW = Button("view", "Video or path (V)", "v")
# Review Track's other keys change a trial's numbers, so they must not act when a group is typed into the wrong cell.
_KEYS_OF_THE_TABLE = ("next", "previous", "dismiss", "undo", "animal")


class TrialsPage:
    def __init__(self, window: Window, project: Project) -> None:
        self._window = window
        self._project = project
        self._list = TrialList(project)
        self._number = 0
        self._reviewer: Reviewer | None = None
        self._shows_video = True
        self._thumbnail = b""
        self._problem = ""
        self._has_corrected = False

    @property
    def _row(self) -> Row:
        return self._list.rows[self._number]

    def run(self) -> Literal["next", "back", "run"]:
        self._show(is_moved=True)
        try:
            self._attempt(Event("select", {"row": 0}))
            while True:
                is_unsaved = self._reviewer and not self._reviewer.is_saved
                event = self._window.wait(PAUSE_S if is_unsaved else None) or Event("pause", {})
                if event.name in (BACK.name, _RUN.name):
                    return "back" if event.name == BACK.name else "run"
                if self._attempt(event) and event.name == _COMPARE.name:
                    return "next"
        finally:
            self._save()
            if self._has_corrected:
                write_overall_summary(self._project.results)

    def _attempt(self, event: Event) -> bool:
        before = self._number
        self._problem = ""
        try:
            self._handle(event)
        except ArenaTrackError as error:
            self._problem = str(error)
        self._show(is_moved=event.name != "select" and self._number != before)
        return not self._problem

    def _handle(self, event: Event) -> None:
        if event.name == _COMPARE.name:
            self._check_groups()
        elif event.name == "pause":
            self._save()
        elif event.name == "edit":
            for number, column, text in event.fields["cells"]:
                self._list.rows[int(number)].line[column] = text.strip()
            self._list.sheet.save()
        elif event.name == "hide":
            self._project.hides_groups = not self._project.hides_groups
            self._project.save()
        elif self._list.rows:
            self._handle_for_trial(event)

    def _handle_for_trial(self, event: Event) -> None:
        if event.name == "select":
            self._select(int(event.fields["row"]))
        elif event.name in (button.name for button in _OF_A_TRIAL):
            self._decide(event.name)
            self._select(min(self._number + 1, len(self._list.rows) - 1))
        elif event.name == _VIEW.name:
            self._shows_video = not self._shows_video
            self._show_trial()
        elif event.fields.get("is_key_in_window") and event.name not in _KEYS_OF_THE_TABLE:
            raise UsageError(
                "To type a name, click its yellow cell. To correct, press the button, or its key in the video."
            )
        elif self._reviewer and (self._shows_video or event.name in ("undo", "no-arrival")):
            self._correct(event)
        elif self._reviewer:
            raise UsageError("That needs a frame of the video. Press V to see it.")

    def _decide(self, decision: str) -> None:
        row = self._row
        if decision == "next trial" or not (row.folder and self._reviewer):
            return
        if decision == "leave out" or row.state == "left out":
            row.line |= dict.fromkeys(leaving_out(row.line), "")
            row.line["include"] = "no" if decision == "leave out" else ""
            self._list.sheet.save()
        if decision == "accept":
            self._reviewer.accept()
            self._take_result()

    def _correct(self, event: Event) -> None:
        assert self._reviewer
        before = self._reviewer.result
        self._reviewer.handle({"frame": 0, **event.fields})
        if self._reviewer.result is before:
            return
        self._take_result()
        self._draw_path()
        if self._reviewer.result.observation is not before.observation:  # its recording was cut in another way
            folder = self._reviewer.stored.folder
            self._list = TrialList(self._project)
            self._number = next(
                n for n, row in enumerate(self._list.rows) if row.folder and row.folder.name == folder.name
            )

    def _take_result(self) -> None:
        assert self._reviewer
        self._list.take(self._reviewer.result)
        self._has_corrected = True

    def _save(self) -> None:
        if self._reviewer:
            self._reviewer.save(with_overall_summary=False)

    def _select(self, number: int) -> None:
        self._save()
        self._number = number
        self._reviewer = None
        self._thumbnail = b""
        if self._row.folder:
            self._reviewer = Reviewer(self._window.context, StoredResult(self._row.folder), BESIDE, self._row.track)
        self._show_trial()

    def _show_trial(self) -> None:
        """The video at the first doubt, or else the path over the projection."""
        if not (reviewer := self._reviewer):
            assert self._row.video
            try:
                identify(self._row.video)
                self._window.show_video(self._row.video)
            except ArenaTrackError:  # the row says why it has no result
                self._window.show_picture(self._row.name, np.zeros(_PICTURE_PX[::-1], np.uint8))
            return
        try:
            video = reviewer.stored.find_recording() if self._shows_video else None
        except UsageError:
            video = None
            self._shows_video = False
            self._problem = "Its video is not where it was analysed, so only its path is shown."
        if video:
            self._window.show_video(video)
            reviewer.show_first_doubt()
        self._draw_path()

    def _draw_path(self) -> None:
        assert self._reviewer
        result = self._reviewer.result
        picture = draw_paths(result.steadied(), result.observation.pictures["trail"])
        self._thumbnail = encode_png(_shrunk(picture))
        if self._shows_video:
            self._window.link.send("overlay", on=BESIDE, **describe_paths(result))
        else:
            self._window.show_picture(f"Path of {self._row.name}", picture)

    def _check_groups(self) -> None:
        if not any(row.line.get("group") for row in self._list.rows):
            raise UsageError("Type or paste each animal's group into the table first.")
        self._list.sheet.save()

    def _show(self, *, is_moved: bool) -> None:
        rows, reviewer = self._list.rows, self._reviewer
        hide = Button("hide", "Show groups" if self._project.hides_groups else "Hide groups")
        is_waiting = any(not row.folder or row.state == OUTDATED for row in rows)
        to_check = sum(row.state in ("failed", "doubtful") for row in rows)
        buttons = [*_OF_A_TRIAL, *(Button(*one) for one in reviewer.buttons), _VIEW] if reviewer else _OF_A_TRIAL[-1:]
        page = Page(
            "trials",
            "Check the doubtful trials, and give the groups",
            f"{counted(to_check, 'trial')} left to check.\n{self._describe_trial()}"
            if rows
            else "There are no results yet.",
            self._problem,
            table=self._list.describe() | ({"selected": self._number} if is_moved else {}),
            text_height=_PICTURE_PX[1] + 6,
            picture=self._thumbnail,
            buttons=buttons,
            navigation=[hide, *([_RUN] if is_waiting else []), BACK, _COMPARE],
            tool="rectangle",
            more=reviewer.time_line if reviewer and self._shows_video else {},
        )
        self._window.show(page)

    def _describe_trial(self) -> str:
        row, reviewer = self._row, self._reviewer
        if not reviewer:
            return f"\n{row.name}\n{row.message}"
        doubts = [
            doubt.text.replace(" with Review Track", "")
            for doubt in reviewer.result.doubts
            if doubt.concerns(row.track)
        ]
        said = [reviewer.note.replace(" with Review Track", "")] if reviewer.note else []
        if row.is_outdated:
            said.append("The apparatus has changed since. Run it again, or leave it out if its video is gone.")
        if made := [correction.in_words for correction in reviewer.stored.corrections]:
            said.append(f"Corrections: {', '.join(made)}.")
        measures = [f"{name}: {value}" for name, value in headlines(pd.Series(row.measures)).items()]
        return "\n".join(
            [
                "",
                f"{row.name}: {row.state}",
                *said,
                *(text for text in doubts if text not in "".join(said)),
                "",
                *measures,
            ]
        )


def _shrunk(picture: Image) -> Image:
    scale = min(_PICTURE_PX[0] / picture.shape[1], _PICTURE_PX[1] / picture.shape[0])
    return cv2.resize(picture, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
