"""run.json: what was analysed, by which version and with which settings."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from arenatrack.model.errors import StorageError
from arenatrack.model.source import Source
from arenatrack.model.version import __version__
from arenatrack.storage.plain_json import to_json
from arenatrack.storage.safe_writing import replacing_file

FORMAT = 1
RUN = "run.json"


def new_record(source: Source) -> dict[str, Any]:
    return {"format": FORMAT, "version": __version__, "input": asdict(source)}


def write_record(folder: Path, record: dict[str, Any]) -> None:
    with replacing_file(folder / RUN) as draft:
        draft.write_text(to_json(record, indent=1, allow_nan=False) + "\n", encoding="utf-8")


def read_record(folder: Path) -> dict[str, Any]:
    try:
        record: dict[str, Any] = json.loads((folder / RUN).read_bytes())
        version = int(record["format"])
    except FileNotFoundError as error:
        raise StorageError(f"{folder} is not a result folder: it has no {RUN}. Choose one that does.") from error
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise StorageError(f"{folder / RUN} is damaged. Move that folder away and analyse again.") from error
    if version > FORMAT:
        raise StorageError(f"{folder} was written by a newer ArenaTrack (format {version}). Update ArenaTrack.")
    return record


def read_record_if_any(folder: Path) -> dict[str, Any]:
    return read_record(folder) if (folder / RUN).is_file() else {}
