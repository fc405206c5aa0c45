"""The files in OUT that are about all its results. A file of their name that is not ours is never overwritten."""

import itertools
import json
import logging
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import pandas as pd

from arenatrack.model.errors import StorageError
from arenatrack.recordings.base import fingerprint
from arenatrack.storage.locks import BOOKKEEPING, locking_out, locking_result, recover_all
from arenatrack.storage.result_folder import SUMMARY, find_result_folders, join_summaries, read_summary
from arenatrack.storage.safe_writing import explaining_failure, replacing_file
from arenatrack.tabular.tables import write_csv

log = logging.getLogger("arenatrack")
# What shows that a file is ours, if it is from a version that kept no list of what it wrote.
_SIGNS = {SUMMARY: (b"recording,animal,", b",warnings"), "index.html": (b"ArenaTrack", b"check.png")}


def write_overall_summary(out: Path) -> None:
    """OUT/summary.csv, from every result folder there and not only this run's."""
    with locking_out(out):
        tables: list[pd.DataFrame] = []
        recover_all(out)
        for folder in find_result_folders(out):
            try:
                with locking_result(folder):
                    tables.append(read_summary(folder))
            except StorageError as error:
                log.warning("%s It is left out of %s.", error, out / SUMMARY)
        if not tables:
            return
        try:
            with replacing_file(out / SUMMARY) as draft:
                write_csv(draft, join_summaries(tables))
                _make_way(out / SUMMARY, draft.read_bytes())
        except StorageError as error:
            raise StorageError(f"{error} Each recording's own result is saved. Then run measure on {out}.") from error


def write_overview(path: Path, page: bytes) -> None:
    with locking_out(path.parent), replacing_file(path) as draft:
        draft.write_bytes(page)
        _make_way(path, page)


def remove_outdated(out: Path, command: str, written: Sequence[Path]) -> None:
    """Remove what the command's last run wrote into `out` and this one did not, unless the user has changed it."""
    list_path = out / BOOKKEEPING / f"{command}.json"
    earlier = dict[str, str]()
    with suppress(OSError, ValueError):
        earlier = json.loads(list_path.read_bytes())
    marks = {file.relative_to(out).as_posix(): fingerprint([file.read_bytes()]) for file in written}
    for name in earlier.keys() - marks.keys():
        with suppress(OSError):
            if fingerprint([(out / name).read_bytes()]) == earlier[name]:
                (out / name).unlink()
    with replacing_file(list_path) as draft:
        draft.write_text(json.dumps(marks), encoding="utf-8")


def _make_way(path: Path, content: bytes) -> None:
    """Note what is about to be written, and move a file that the user has made or changed to another name."""
    list_path = path.parent / BOOKKEEPING / "written.json"
    written = dict[str, list[str]]()
    with suppress(OSError, ValueError):
        written = json.loads(list_path.read_bytes())
    marks = [fingerprint([content])]
    if path.is_file():
        present = path.read_bytes()
        is_listed = fingerprint([present]) in written.get(path.name, [])
        if is_listed or (path.name not in written and all(sign in present for sign in _SIGNS[path.name])):
            marks.append(fingerprint([present]))  # it is still ours if this write is cut short
        else:
            names = (path.with_stem(f"{path.stem}-yours" + (f"-{n}" if n > 1 else "")) for n in itertools.count(1))
            kept = next(name for name in names if not name.exists())
            with explaining_failure(path):
                path.rename(kept)
            log.warning("%s was not as ArenaTrack left it, so it is kept as %s.", path, kept.name)
    with replacing_file(list_path) as draft:
        draft.write_text(json.dumps(written | {path.name: marks}), encoding="utf-8")
