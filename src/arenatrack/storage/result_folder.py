"""A recording's result folder."""

import filecmp
import logging
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from arenatrack.model.errors import StorageError, UsageError
from arenatrack.model.result import Result
from arenatrack.model.track import usual_interval_s
from arenatrack.recordings.base import fingerprint
from arenatrack.recordings.file_names import natural_key
from arenatrack.storage.corrections_file import CORRECTIONS, read_corrections
from arenatrack.storage.locks import locking_result
from arenatrack.storage.naming import LEFT_BY, OWN_WORK
from arenatrack.storage.observation_file import describe_animal, write_observation
from arenatrack.storage.rois import regions_to_zip
from arenatrack.storage.run_record import RUN, new_record, read_record, read_record_if_any, write_record
from arenatrack.storage.safe_writing import explaining_failure, replacing_file, replacing_folder
from arenatrack.tabular.sheets import read_sheet
from arenatrack.tabular.tables import TEXT_COLUMNS, read_csv, write_csv

log = logging.getLogger("arenatrack")
SUMMARY = "summary.csv"
_RHYTHM_FILES = ("rhythms.html", "rhythms.csv", "periodograms.csv", "daily_profile.csv")
# A file's bytes, or for a large one a function that writes it.
Content = bytes | Callable[[Path], None]


def write_result(
    folder: Path, result: Result, command: str, settings: dict[str, Any], files: Mapping[str, Content]
) -> None:
    """Write the folder whole or not at all. Files that the last run did not write are the user's, and stay.

    It counts as up to date only after `mark_finished`.
    """
    earlier = read_record_if_any(folder)
    if earlier.get("command") not in (None, command):
        log.warning("The result of %s in %s is replaced by that of %s.", earlier["command"], folder, command)
    outdated = _written_by_us(folder, earlier)
    with replacing_folder(folder, outdated) as draft:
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
        derived = earlier.get("derived_files", [name for name in _RHYTHM_FILES if (folder / name).is_file()])
        if derived and not _has_same_track(folder, draft):
            log.warning("The rhythms in %s were of the old track, and are removed. Run rhythms again.", folder)
            outdated |= set(derived)
            derived = []
        record = new_record(result.observation.source) | {
            "command": command,
            "settings": settings,
            **describe_result(result),
            "own_work": own_work_in(folder),
            "steps": earlier.get("steps", {}),
            "files": sorted(entry.relative_to(draft).as_posix() for entry in draft.rglob("*")),
            "derived_files": derived,
            "is_finished": False,
        }
        write_record(draft, record)


def remove_result(folder: Path) -> bool:
    """All that ArenaTrack has written, if it is a result. The user's corrections and other files stay."""
    with locking_result(folder), explaining_failure(folder):
        record = read_record_if_any(folder)
        if "command" not in record:
            return False
        names = {*_written_by_us(folder, record), *record.get("derived_files", []), RUN, LEFT_BY}
        with replacing_folder(folder, names):
            pass
        if (folder / CORRECTIONS).is_file() and not read_corrections(folder):
            (folder / CORRECTIONS).unlink()
        if not any(folder.iterdir()):
            folder.rmdir()
        elif any(file.name not in OWN_WORK for file in folder.iterdir()):
            (folder / LEFT_BY).write_text(record["input"]["fingerprint"], "utf-8")
    return True


def _written_by_us(folder: Path, record: dict[str, Any]) -> set[str]:
    names = set(record.get("files", []))
    if "derived_files" not in record:  # it was written when only the folder of pictures was listed
        names |= {f"encounters/{picture.name}" for picture in folder.glob("encounters/[0-9][0-9][0-9].png")}
    return names


def _has_same_track(folder: Path, draft: Path) -> bool:
    return (folder / "track.csv").is_file() and filecmp.cmp(folder / "track.csv", draft / "track.csv", shallow=False)


def mark_finished(folder: Path) -> None:
    """All that belongs to it elsewhere, such as its rows in a database, is written too."""
    write_record(folder, read_record(folder) | {"is_finished": True})


def note_derived(folder: Path, files: Sequence[Path]) -> None:
    """Files that another command made from this result, which go when its track changes."""
    write_record(folder, read_record(folder) | {"derived_files": sorted(file.name for file in files)})


def describe_result(result: Result) -> dict[str, Any]:
    """Its part of run.json."""
    placement = result.observation.details.placement
    return {
        "arenas": [arena.describe() for arena in result.arenas],
        "arena_is_guess": result.observation.arena_is_guess,
        "zones": [zone.describe() for zone in result.zones],
        "picture_size_px": result.observation.pictures["trail"].shape[1::-1],
        "calibration": result.calibration.describe(),
        "animals": [describe_animal(track) for track in result.tracks],
        "setup": placement and asdict(placement),
        "scene": result.observation.details.scene,
        "orientation": result.observation.details.orientation,
        "is_imported": result.observation.details.imported,
        "usual_interval_s": usual_interval_s(result.tracks[0].time_s),
        "is_corrected": any(correction.kind != "dismiss" for correction in result.corrections),
        "body_parts": list(result.observation.details.body_parts),
        "verdict": result.verdict,
        "doubts": [asdict(doubt) for doubt in result.doubts],
        "dismissed": [asdict(doubt) for doubt in result.dismissed],
        "notes": result.notes,
        "warnings": result.warnings,
    }


def own_work_in(folder: Path) -> str:
    return fingerprint((folder / name).read_bytes() for name in OWN_WORK if (folder / name).is_file())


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


def read_summary(folder: Path) -> pd.DataFrame:
    """Under the folder's present name."""
    return _read_table(folder / SUMMARY, ["recording", "animal"]).assign(recording=folder.name)


def read_track(folder: Path) -> pd.DataFrame:
    return _read_table(folder / "track.csv", ["frame", "animal"])


def _read_table(path: Path, needed: list[str]) -> pd.DataFrame:
    """Also after a spreadsheet has saved it in its own way."""
    with suppress(ValueError, OSError):
        table = read_csv(path)
        if set(needed) <= set(table):
            return table
    try:
        sheet = read_sheet(path, needed)
        numbers = {c: sheet.numbers(c) for c in sheet.table if c not in TEXT_COLUMNS and sheet.has_numbers(c)}
    except UsageError as error:
        raise StorageError(f"{path} cannot be read. Run measure on that folder to write it anew.") from error
    flags = {"TRUE": True, "FALSE": False, "true": True, "false": False, "": None}
    table = sheet.table.map(lambda cell: flags.get(cell, cell))
    return table.assign(**numbers).infer_objects().reset_index(drop=True)


def join_summaries(tables: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
