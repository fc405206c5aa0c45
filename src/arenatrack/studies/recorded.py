"""The results that a study is of: those of an assay, of `rhythms`, or both."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path, PurePath, PureWindowsPath
from typing import Any, cast

import pandas as pd

from arenatrack.model.arrays import Points
from arenatrack.model.calibration import Matrix
from arenatrack.model.errors import UsageError
from arenatrack.model.regions import Region, region_from_description
from arenatrack.model.result import Result
from arenatrack.pipeline.site import from_file
from arenatrack.storage.observation_file import read_observation
from arenatrack.storage.result_folder import describe_result, read_summary, read_track
from arenatrack.storage.run_record import read_record_if_any
from arenatrack.studies.earlier import has_new_corrections
from arenatrack.tabular.tables import read_csv

RHYTHMS, MEAN_DAYS = "rhythms.csv", "daily_profile.csv"
# Measures a result folder with other settings, and writes nothing.
Remeasure = Callable[[Path, dict[str, Any]], Result]


@dataclass(frozen=True)
class Recorded:
    """One folder. `record` is its run.json, which a folder of rhythms from a table of counts does not have."""

    folder: Path
    record: dict[str, Any]
    summary: pd.DataFrame
    # If the study has measured it again, this stands in for the folder's own track.csv.
    new_track: pd.DataFrame | None = field(default=None, repr=False)

    @property
    def path(self) -> str:
        """Of the recording, as far as it is known."""
        source = self.record.get("input", {})
        is_own_file = Path(source.get("path", "")).name == source.get("name")  # one table may hold many recordings
        return str(source["path"] if is_own_file and not source.get("part") else self.folder.name)

    @property
    def file(self) -> PurePath:
        """The recording's name, in its folder if that is known. It may have been analysed on Windows."""
        source = self.record.get("input", {})
        return PureWindowsPath(source.get("path", "")).parent / str(source.get("name", self.folder.name))

    @property
    def settings(self) -> dict[str, Any]:
        return dict(self.record.get("settings", {}))

    @property
    def is_imported(self) -> bool:
        """Older results do not say so, but only a video gives an animal's width."""
        looks = [animal["appearance"] for animal in self.record["animals"]]
        return bool(self.record.get("is_imported", not any(look and look["body_width_px"] for look in looks)))

    def measured_track(self) -> pd.DataFrame:
        """The rows that the measures cover."""
        track = read_track(self.folder) if self.new_track is None else self.new_track
        return track[track.filter(like="speed_").iloc[:, 0].notna()]

    def to_pixels(self, x: float, y: float) -> Points:
        """From the coordinates of the file that was imported. A recording's are pixels already."""
        return from_file(read_observation(self.folder).details.file_to_px, x, y)

    def arena_of(self, animal: str) -> Region:
        arenas = self.record["arenas"]
        return region_from_description(next((arena for arena in arenas if arena["name"] == animal), arenas[0]))

    @property
    def arena(self) -> Region:
        """Its only one."""
        return region_from_description(self.record["arenas"][0])

    @property
    def setup_matrix(self) -> Matrix | None:
        """The map from its set-up's picture to its own."""
        return cast(Matrix | None, (self.record.get("setup") or {}).get("matrix"))

    @property
    def platform(self) -> Region | None:
        zones = [zone for zone in self.record.get("zones", []) if zone["name"] == "platform"]
        return region_from_description(zones[0]) if zones else None

    def measured_again(self, remeasure: Remeasure, changes: dict[str, Any]) -> "Recorded":
        result = remeasure(self.folder, changes)
        record = self.record | describe_result(result) | {"settings": self.settings | changes}
        return Recorded(self.folder, record, result.summary, result.track)


def read_recorded(folders: Sequence[Path]) -> dict[str, Recorded]:
    """By the folder's name."""
    if len({folder.name for folder in folders}) < len(folders):
        raise UsageError("Two result folders have the same name, so a sheet cannot tell them apart. Rename one.")
    found: dict[str, Recorded] = {}
    parts_of: dict[str, dict[str, Path]] = {}
    for folder in folders:
        record = read_record_if_any(folder)
        if record:
            _refuse_double(
                folder, record["input"].get("part", ""), parts_of.setdefault(record["input"]["fingerprint"], {})
            )
        # A correction is saved first. The tables may then fail to be written, as when one is open in Excel.
        if record.get("own_work") and has_new_corrections(folder):
            raise UsageError(f"The tables in {folder} lack its latest corrections. Run measure on that folder.")
        found[folder.name] = Recorded(folder, record, _summary_with_rhythms(folder, bool(record)))
    return found


def _refuse_double(folder: Path, part: str, others: dict[str, Path]) -> None:
    """`others` are the recording's parts so far, to which this one is added. A whole holds them all."""
    for name, other in others.items():
        shorter, longer = sorted((part, name), key=len)
        if not shorter or f"{longer}-".startswith(f"{shorter}-") or shorter[0] != longer[0]:
            raise UsageError(
                f"{other} and {folder} are results of the same recording, which would count twice. Move one away."
            )
    others[part] = folder


def _summary_with_rhythms(folder: Path, has_summary: bool) -> pd.DataFrame:
    if not (folder / MEAN_DAYS).is_file():
        return read_summary(folder)
    rhythms = read_csv(folder / RHYTHMS).assign(recording=folder.name)
    if not has_summary:
        return rhythms
    both = read_summary(folder).merge(rhythms, "left", ["recording", "animal"], suffixes=("", "_of_rhythms"))
    if "verdict_of_rhythms" in both:
        # An animal with too little data for a rhythm still has its other measures.
        both.loc[both["verdict_of_rhythms"].eq("doubtful") & both["verdict"].eq("sound"), "verdict"] = "doubtful"
    both["warnings"] = (
        both.filter(regex="^warnings").astype(object).fillna("").astype(str).agg(" ".join, axis=1).str.strip()
    )
    return both.drop(columns=both.filter(like="_of_rhythms").columns)


def joined_summaries(recorded: dict[str, Recorded]) -> pd.DataFrame:
    return pd.concat([one.summary for one in recorded.values()], ignore_index=True)
