"""Inputs that are results and tables, not recordings."""

from collections.abc import Callable, Sequence
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import BeforeValidator, Field

from arenatrack.model.errors import ArenaTrackError, RecordingError
from arenatrack.model.progress import progress_part
from arenatrack.pipeline.setting_types import Role
from arenatrack.recordings.file_names import natural_key
from arenatrack.storage.result_folder import find_result_folders
from arenatrack.storage.run_record import RUN

T = TypeVar("T")
_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".awd", ".gz", ".h5")


def _to_paths(value: Any) -> Any:
    items = value if isinstance(value, list | tuple) else [value]
    return [item if isinstance(item, str | PathLike) else getattr(item, "folder", item) for item in items]


Inputs = Annotated[tuple[Path, ...], BeforeValidator(_to_paths), Field(min_length=1), Role("results", positional=True)]


def is_result(path: Path) -> bool:
    return (path / RUN).is_file()


def expand(inputs: Sequence[Path]) -> list[Path]:
    """Result folders and files. A folder stands for the results in it, or if there are none for its tables."""
    found = []
    for path in inputs:
        below = [] if is_result(path) or not path.is_dir() else find_result_folders(path)
        if path.is_dir() and not below and not is_result(path):
            tables = (
                file
                for file in path.iterdir()
                if file.suffix.lower() in _TABLES and not file.name.startswith((".", "~$"))
            )
            below = sorted(tables, key=lambda file: natural_key(file.name))
            if not below:
                raise RecordingError(
                    f"{path} holds no results and no tables. Choose the folder that was given as --out."
                )
        elif not path.exists():
            raise RecordingError(f"{path} does not exist. Check the name and the folder.")
        found += below or [path]
    return list(dict.fromkeys(found))


def for_each(paths: Sequence[Path], work: Callable[[Path], T]) -> tuple[list[T], list[str]]:
    """What worked, and what went wrong with the rest. A lone input's error is raised."""
    done, failures = [], []
    for number, path in enumerate(paths):
        try:
            with progress_part(path.name, number, len(paths)):
                done.append(work(path))
        except ArenaTrackError as error:
            if len(paths) == 1:
                raise
            failures.append(f"Failed: {path}: {error}")
    return done, failures
