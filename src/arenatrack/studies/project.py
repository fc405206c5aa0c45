"""An experiment as its results folder holds it: the videos, the assay, the set-up, the results and the sheet."""

import json
import os
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import pandas as pd

from arenatrack.model.errors import StorageError, UsageError
from arenatrack.recordings.chapters import files_in
from arenatrack.recordings.opening import find_recordings
from arenatrack.storage.overall import write_overall_summary
from arenatrack.storage.result_folder import SUMMARY, find_result_folders
from arenatrack.storage.run_record import RUN, read_record
from arenatrack.storage.safe_writing import replacing_file
from arenatrack.storage.setup_file import is_setup, read_setup
from arenatrack.storage.sheet_lines import SHEET
from arenatrack.studies.earlier import is_outdated
from arenatrack.tabular.tables import read_csv

FORMAT = 1
PROJECT_FILE = "project.json"
OUTDATED = "outdated"
_SETUP = "setup"


@dataclass
class Project:
    """`failures` says, by a video's path within `videos`, why it got no result when it was last tried.

    `measures` are those that the user has chosen to compare, in place of the assay's main ones. `pairing` is the user's
    answer to whether a name in two groups is one animal.
    """

    results: Path
    videos: Path
    assay: str
    hides_groups: bool = False
    failures: dict[str, str] = field(default_factory=dict)
    measures: list[str] = field(default_factory=list)
    pairing: str = "auto"
    _records: dict[Path, tuple[int, dict[str, Any]]] = field(default_factory=dict, repr=False)

    @classmethod
    def find(cls, folder: Path) -> Self | None:
        """The one whose results these are. Those of a batch that was run in another way serve too."""
        if (folder / PROJECT_FILE).is_file():
            return cls._read(folder)
        records = [record for one in find_result_folders(folder) if "command" in (record := read_record(one))]
        if not records:
            return None
        places = [Path(record["input"]["path"]).parent for record in records if record["input"]["path"]]
        with suppress(ValueError):  # on several drives
            places = [Path(os.path.commonpath(places))]
        return cls(folder, places[0] if places else folder, records[0]["command"])

    @classmethod
    def _read(cls, folder: Path) -> Self:
        path = folder / PROJECT_FILE
        try:
            stored = json.loads(path.read_bytes())
            if stored["format"] > FORMAT:
                raise UsageError(f"{path} was written by a newer ArenaTrack. Update ArenaTrack.")
            videos = (folder / stored["videos"]).resolve()
            failures, measures = dict(stored["failures"]), [str(name) for name in stored.get("measures", [])]
            pairing = str(stored.get("pairing", "auto"))
            return cls(folder, videos, str(stored["assay"]), bool(stored["hides_groups"]), failures, measures, pairing)
        except UsageError:
            raise
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise StorageError(
                f"{path} is damaged. Delete it: the results, set-up and sheet do not need it."
            ) from error

    def save(self) -> None:
        """The videos' folder counts from this one, so that the two can be moved together."""
        videos = self.videos
        with suppress(ValueError):  # on another drive
            videos = Path(os.path.relpath(self.videos, self.results))
        stored = {"format": FORMAT, "videos": videos.as_posix(), "assay": self.assay, "pairing": self.pairing}
        stored |= {"hides_groups": self.hides_groups, "failures": self.failures, "measures": self.measures}
        with replacing_file(self.results / PROJECT_FILE) as draft:
            draft.write_text(json.dumps(stored, indent=1) + "\n", encoding="utf-8")

    @property
    def setup(self) -> Path:
        """Where its set-up is, or will be. A batch of one rig has learnt its own."""
        own = self.results / _SETUP
        learnt = [folder for folder in self.results.glob("setups/*") if is_setup(folder)]
        return learnt[0] if len(learnt) == 1 and not is_setup(own) else own

    @property
    def sheet(self) -> Path:
        return self.results / SHEET

    @property
    def study(self) -> Path:
        return self.results / "study"

    def recordings(self) -> list[Path]:
        """None if the videos are not there, as on a disk that is unplugged."""
        found = find_recordings(self.videos)
        return [] if found == [self.videos] and not self.videos.is_file() else found

    def name_of(self, recording: Path) -> str:
        with suppress(ValueError):
            return recording.resolve().relative_to(self.videos.resolve()).as_posix()
        return recording.name

    def records(self) -> dict[Path, dict[str, Any]]:
        """Of the finished results, by folder. Only those that have changed are read again."""
        records = {}
        for folder in find_result_folders(self.results):
            with suppress(OSError, StorageError):  # it is being written
                changed_ns = (folder / RUN).stat().st_mtime_ns
                if self._records.get(folder, (0, {}))[0] != changed_ns:
                    self._records[folder] = changed_ns, read_record(folder)
                if (record := self._records[folder][1]).get("is_finished", "command" in record):
                    records[folder] = record
        return records

    def verdicts(self, recordings: list[Path]) -> dict[Path, list[str]]:
        """For each, those of its results. One that has moved is known by its name and size."""
        by_place: dict[object, list[str]] = {}
        outdated = self.outdated()
        for folder, record in self.records().items():
            source = record["input"]
            path = Path(source["path"])
            is_replaced = path.is_file() and path.stat().st_size != source["size_bytes"]
            for place in (*([] if is_replaced else files_in(path)), (source["name"], source["size_bytes"])):
                by_place.setdefault(place, []).append(OUTDATED if folder in outdated else record.get("verdict", "done"))
        return {
            path: by_place.get(path.resolve()) or by_place.get((path.name, path.stat().st_size), [])
            for path in recordings
        }

    def outdated(self) -> set[Path]:
        """The results that were made before the set-up was last changed."""
        if not is_setup(self.setup):
            return set()
        setup = read_setup(self.setup)
        return {folder for folder, record in self.records().items() if is_outdated(record, setup)}

    def waiting(self) -> list[Path]:
        """The videos that have no result."""
        return [path for path, verdicts in self.verdicts(self.recordings()).items() if not verdicts]

    def summary(self) -> pd.DataFrame:
        """The rows of all results. Reading them from one file is far quicker, so that is brought up to date first."""
        path = self.results / SUMMARY
        folders = find_result_folders(self.results)
        if not folders:
            return pd.DataFrame(columns=["recording", "animal", "verdict"])
        with suppress(OSError, ValueError, KeyError):
            is_newest = all((folder / RUN).stat().st_mtime_ns <= path.stat().st_mtime_ns for folder in folders)
            if is_newest and set((table := read_csv(path))["recording"]) == {folder.name for folder in folders}:
                return table
        write_overall_summary(self.results)
        return read_csv(path)


def setup_of_experiment(out: Path, assay: str) -> Path | None:
    """The one that was made in the Experiment window. Without it, a result would not compare with the others there."""
    setup = out / _SETUP
    is_experiment = (out / PROJECT_FILE).is_file() and is_setup(setup)
    return setup if is_experiment and read_setup(setup).assay == assay else None
