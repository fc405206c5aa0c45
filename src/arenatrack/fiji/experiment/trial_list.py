"""The table of an experiment's trials: each animal's verdict and main measures, beside its line in the sheet."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from arenatrack.fiji.experiment.run_page import colour_of
from arenatrack.model.result import Result
from arenatrack.report.groups import main_measures
from arenatrack.report.wording import readable_name, readable_value
from arenatrack.studies.editable_sheet import EditableSheet, Line
from arenatrack.studies.project import OUTDATED, Project
from arenatrack.studies.recorded import Recorded
from arenatrack.studies.sheet import leaving_out

_WORST_FIRST = ("no result", "waiting", OUTDATED, "failed", "doubtful", "sound", "left out")
# The window has room for so many beside the rest. The others are shown for the selected trial.
_MOST_MEASURES = 2
_LABELS = {
    "animal": {"width": 66, "keeps_end": True},
    "group": {"width": 58},
    "day": {"width": 34},
    "type": {"width": 50},
}


@dataclass
class Row:
    """A video without a result has no `folder`, and `message` says why."""

    name: str
    verdict: str
    folder: Path | None = None
    track: str = ""
    measures: dict[str, Any] = field(default_factory=dict)
    line: Line = field(default_factory=dict)
    video: Path | None = None
    message: str = ""
    is_outdated: bool = False

    @property
    def state(self) -> str:
        if leaving_out(self.line):
            return "left out"
        return OUTDATED if self.is_outdated else self.verdict


class TrialList:
    """The worst come first. They keep their order while they are corrected."""

    def __init__(self, project: Project) -> None:
        self._project = project
        summary = project.summary()
        recorded = {folder.name: Recorded(folder, record, summary) for folder, record in project.records().items()}
        self.sheet = EditableSheet(project.sheet, summary, recorded)
        outdated = project.outdated()
        self._measures = main_measures(summary, project.assay)[:_MOST_MEASURES]
        self._labels = ["animal", "group", "day", *(["type"] if project.assay == "water-maze" else [])]
        self.rows = [self._waiting(path) for path in project.waiting()]
        has_several = summary["recording"].duplicated(keep=False)
        for cells, is_one_of_several in zip(summary.to_dict("records"), has_several, strict=True):
            recording, track = cells["recording"], cells["animal"]
            name = f"{recording}: {track}" if is_one_of_several else recording
            verdict = cells.get("verdict") if pd.notna(cells.get("verdict")) else "doubtful"
            folder = project.results / recording
            line = self.sheet.line(recording, track)
            self.rows.append(Row(name, verdict, folder, track, cells, line, is_outdated=folder in outdated))
        self.rows.sort(key=lambda row: _WORST_FIRST.index(row.state))

    def _waiting(self, video: Path) -> Row:
        name = self._project.name_of(video)
        if message := self._project.failures.get(name):
            return Row(name, "no result", video=video, message=message)
        return Row(name, "waiting", video=video, message="It has not been analysed yet, or has changed since.")

    def take(self, result: Result) -> None:
        """After a correction."""
        by_track = {cells["animal"]: cells for cells in result.summary.to_dict("records")}
        for row in (row for row in self.rows if row.folder and result.folder and row.folder.name == result.folder.name):
            row.measures = by_track.get(row.track, row.measures)
            row.verdict = row.measures["verdict"]

    def describe(self) -> dict[str, Any]:
        """As PageTable.java takes it. A row's key is its number."""
        labels = [name for name in self._labels if not (name == "group" and self._project.hides_groups)]
        columns = [
            {"name": "trial", "label": "Trial", "width": 100, "keeps_end": True},
            {"name": "verdict", "label": "Verdict", "width": 62, "is_coloured": True},
            *({"name": name, "label": readable_name(name), "width": 84} for name in self._measures),
            *({"name": name, "label": name.capitalize(), "is_editable": True} | _LABELS[name] for name in labels),
        ]
        rows = [
            {
                "key": str(number),
                "cells": [
                    row.name,
                    row.state,
                    *(readable_value(row.measures.get(name)) for name in self._measures),
                    *(row.line.get(name, "") for name in labels),
                ],
                "colour": colour_of(row.state),
                "is_editable": row.folder is not None,
            }
            for number, row in enumerate(self.rows)
        ]
        return {"columns": columns, "rows": rows}
