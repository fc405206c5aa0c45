"""A recording's result folder, and the summary of all of them."""

import json
from collections.abc import Callable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from arenatrack.model.result import Result
from arenatrack.model.version import __version__
from arenatrack.recordings.base import fingerprint
from arenatrack.recordings.opening import natural_key
from arenatrack.storage.naming import OWN_WORK
from arenatrack.storage.observation_file import describe_animal, write_observation
from arenatrack.storage.rois import regions_to_zip
from arenatrack.storage.run_record import RUN, new_record, read_record_if_any, write_record
from arenatrack.storage.safe_writing import replacing_file, replacing_folder
from arenatrack.tabular.tables import read_csv, write_csv

SUMMARY = "summary.csv"
# A file's bytes, or for a large one a function that writes it.
Content = bytes | Callable[[Path], None]


def write_result(
    folder: Path, result: Result, command: str, settings: dict[str, Any], files: Mapping[str, Content]
) -> None:
    """Write the folder whole or not at all. Files that the last run did not write are the user's, and stay."""
    earlier = read_record_if_any(folder)
    with replacing_folder(folder, earlier.get("files", [])) as draft:
        for name, table in {"track": result.track, "summary": result.summary, **result.tables}.items():
            write_csv(draft / f"{name}.csv", table)
        for name, content in files.items():
            (draft / name).parent.mkdir(exist_ok=True)
            if isinstance(content, bytes):
                (draft / name).write_bytes(content)
            else:
                content(draft / name)
        (draft / "rois.zip").write_bytes(regions_to_zip([*result.arenas, *result.zones]))
        write_observation(draft, result.observation)
        record = new_record(result.observation.source) | {
            "command": command,
            "settings": settings,
            **describe_result(result),
            "own_work": _own_work(folder),
            "steps": earlier.get("steps", {}),
            "files": sorted(entry.name for entry in draft.iterdir()),
        }
        write_record(draft, record)


def describe_result(result: Result) -> dict[str, Any]:
    """Its part of run.json."""
    return {
        "arenas": [arena.describe() for arena in result.arenas],
        "arena_is_guess": result.observation.arena_is_guess,
        "zones": [zone.describe() for zone in result.zones],
        "picture_size_px": result.observation.pictures["trail"].shape[1::-1],
        "calibration": result.calibration.describe(),
        "animals": [describe_animal(track) for track in result.tracks],
        "scene": result.observation.facts.get("scene"),
        "verdict": result.verdict,
        "doubts": [asdict(doubt) for doubt in result.doubts],
        "notes": result.notes,
        "warnings": result.warnings,
    }


def _own_work(folder: Path) -> str:
    return fingerprint((folder / name).read_bytes() for name in OWN_WORK if (folder / name).is_file())


def is_up_to_date(folder: Path, command: str, settings: dict[str, Any]) -> bool:
    """Whether this version wrote the folder with these settings and these corrections, and all of it is there."""
    record, wanted = (
        read_record_if_any(folder),
        {"version": __version__, "command": command, "own_work": _own_work(folder)},
    )
    is_same = all(record.get(key) == value for key, value in wanted.items()) and record["settings"] == json.loads(
        json.dumps(settings)
    )
    return is_same and all((folder / name).exists() for name in record["files"])


def write_files(folder: Path, files: Mapping[str, bytes], tables: Mapping[str, pd.DataFrame]) -> list[Path]:
    """Files beside whatever else the folder holds, each whole or not at all."""
    for name, table in tables.items():
        with replacing_file(folder / f"{name}.csv") as draft:
            write_csv(draft, table)
    for name, content in files.items():
        with replacing_file(folder / name) as draft:
            draft.write_bytes(content)
    return [folder / name for name in [*files, *(f"{name}.csv" for name in tables)]]


def find_result_folders(out: Path) -> list[Path]:
    """The analysed recordings directly under `out`, in natural order."""
    folders = (f.parent for f in out.glob(f"*/{SUMMARY}") if (f.parent / RUN).is_file())
    return sorted((f for f in folders if not f.name.startswith(".")), key=lambda f: natural_key(f.name))


def write_overall_summary(out: Path) -> None:
    """OUT/summary.csv, from every result folder there and not only this run's."""
    if tables := [read_csv(folder / SUMMARY) for folder in find_result_folders(out)]:
        with replacing_file(out / SUMMARY) as draft:
            write_csv(draft, join_summaries(tables))


def join_summaries(tables: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
