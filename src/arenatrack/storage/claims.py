"""Which folder under OUT belongs to which recording. A result is found by its fingerprint, and follows its file."""

import itertools
import json
import logging
import re
import uuid
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path, PureWindowsPath
from typing import Any

from arenatrack.model.errors import ArenaTrackError, StorageError
from arenatrack.model.source import Source
from arenatrack.recordings.base import file_source
from arenatrack.recordings.chapters import files_in
from arenatrack.storage.locks import BOOKKEEPING, lock_in, locking_out, locking_result, recover_all, try_to_take
from arenatrack.storage.naming import LEFT_BY, OWN_WORK
from arenatrack.storage.run_record import read_record, read_record_if_any, write_record
from arenatrack.storage.safe_writing import check_writable, explaining_failure
from arenatrack.storage.sheet_lines import rename_lines

log = logging.getLogger("arenatrack")


class Claims:
    """One run's folders. Until it ends, no other run gives them to another recording."""

    def __init__(self, out: Path, notice: Path) -> None:
        self.folders: list[Path] = []
        self.out = out
        # All the files of a batch, whose results no copy of them may take.
        self.inputs: Collection[Path] = ()
        self._notice = notice
        self._taken: set[str] = set()
        self._stored: dict[Path, Source] = {}

    def claim(self, name: str, source: Source, *, is_table: bool = False) -> Path:
        """The folder that has its result. Else `name`, or `name-2` and so on if that is taken.

        A table's fingerprint is that of its tracks, so it is also known by its file, as it may be read another way.
        """
        with locking_out(self.out):
            promised = self._promised_by_others()
            if folder := self._earlier_result(name, source, is_table):
                folder = self._follow(folder, name, source, promised)
            else:
                folder = self._free_folder(name, source, promised)
                self._warn_if_replaced(source, folder)
            with explaining_failure(self.out), self._notice.open("a", encoding="utf-8") as notice:
                notice.write(json.dumps([folder.name.casefold(), source.fingerprint]) + "\n")
        self.folders.append(folder)
        self._taken.add(folder.name.casefold())
        return folder

    def results_of(self, source: Source, name: str) -> dict[Path, Source]:
        """The folders that hold any of this recording's frames: it may have been divided or joined in another way.

        Those that are called after its `name` are its own even if they are of a copy, as `claim` would have it.
        """
        files = set(files_in(Path(source.path)))

        def overlaps(folder: Path, stored: Source) -> bool:
            if stored.fingerprint == source.fingerprint:
                has_the_name = folder.name == _as_folder_name(f"{name}-{stored.part}" if stored.part else name)
                return has_the_name or stored.path == source.path or not _is_still_there(stored, is_table=False)
            own = files_in(Path(stored.path)) if stored.continues or source.continues else []
            return len(own) + len(files) > 2 and not files.isdisjoint(own)

        with locking_out(self.out):
            for folder in [folder for folder, stored in self._stored.items() if overlaps(folder, stored)]:
                del self._stored[folder]  # it may have been written anew since it was read
            self._look_again()
        return {folder: stored for folder, stored in self._stored.items() if overlaps(folder, stored)}

    def rename(self, folder: Path, name: str, source: Source) -> Path:
        """One of the results of the recording `name`, whose part is now called as in `source`."""
        with locking_out(self.out):
            self._look_again()
            return self._follow(folder, f"{name}-{source.part}", source, self._promised_by_others())

    def _promised_by_others(self) -> dict[str, str]:
        promised: dict[str, str] = {}
        for notice in set((self.out / BOOKKEEPING).glob("run-*.claims")) - {self._notice}:
            lock = lock_in(self.out, notice.stem)
            if not lock.is_locked and try_to_take(lock):  # that run was killed
                lock.release()
                _withdraw(notice)
            with suppress(OSError, ValueError):
                promised |= dict(map(json.loads, notice.read_text("utf-8").splitlines()))
        return promised

    def _look_again(self) -> None:
        recover_all(self.out)
        for folder in set(self.out.iterdir()) - self._stored.keys():
            with suppress(StorageError):  # a damaged one is refused if its name is wanted
                if not folder.name.startswith(".") and (record := read_record_if_any(folder)):
                    self._stored[folder] = Source(**record["input"])

    def _earlier_result(self, name: str, source: Source, is_table: bool) -> Path | None:
        """A copy of a file that is still in its place gets a result of its own, unless it is called or filed alike."""
        self._look_again()
        ranked = []
        for folder, stored in self._stored.items():
            if stored.part != source.part:
                continue
            is_in_place = stored.path == source.path and stored.name == source.name
            is_same_file = is_in_place and stored.size_bytes == source.size_bytes
            is_same = stored.fingerprint in (source.fingerprint, *source.continues) or (is_table and is_same_file)
            is_its_first_chapter = source.fingerprint in stored.continues[:1] and _begins_with(stored, source)
            if (is_same or is_its_first_chapter) and folder.name.casefold() not in self._taken and folder.is_dir():
                has_moved = stored.path != source.path and bool(stored.path) and not _is_still_there(stored, is_table)
                is_own = is_same_file or has_moved or is_its_first_chapter or stored.fingerprint in source.continues
                has_the_name = folder.name == _as_folder_name(name)
                is_copied = _is_filed_alike(stored, source) and Path(stored.path) not in self.inputs
                if is_own or has_the_name or is_copied:
                    ranked.append((is_same_file, _has_own_work(folder), has_the_name, folder))
        return max(ranked)[-1] if ranked else None

    def _follow(self, folder: Path, name: str, source: Source, promised: dict[str, str]) -> Path:
        """A result takes its file's new place, and its new name."""
        stored = self._stored[folder]
        is_unjoined = source.fingerprint in stored.continues  # the result is still that of all its files
        has_new_name = (stored.name, stored.part) != (source.name, source.part)
        has_changed = has_new_name or stored.path != source.path
        is_of_no_file = not source.path and stored.part == source.part
        if not has_changed or is_of_no_file or is_unjoined:
            return folder
        with locking_result(folder):
            record: dict[str, Any] = read_record(folder)
            record["input"] |= {key: value for key, value in asdict(source).items() if key in ("name", "path", "part")}
            is_renamed = has_new_name and folder.name.casefold() != _as_folder_name(name).casefold()
            write_record(folder, record | ({"is_finished": False} if has_new_name else {}))
            if is_renamed and folder.name.casefold() not in promised:
                unused = (one for one in self._numbered(name) if not one.exists())
                target = next(one for one in unused if one.name.casefold() not in promised)
                del self._stored[folder]
                with explaining_failure(folder):
                    folder.rename(target)
                with suppress(ArenaTrackError):  # the study will say that a line matches no result
                    rename_lines(self.out, {folder.name: target.name})
                return target
        return folder

    def _warn_if_replaced(self, source: Source, folder: Path) -> None:
        for earlier, stored in self._stored.items():
            is_in_place = (stored.path, stored.name, stored.part) == (source.path, source.name, source.part)
            if source.path and is_in_place and stored.fingerprint != source.fingerprint and earlier != folder:
                words = "%s has changed since it was analysed. Its new result is %s, and %s is still of the old file."
                log.warning(words, source.name, folder.name, earlier.name)

    def _numbered(self, name: str) -> Iterator[Path]:
        name = _as_folder_name(name)
        for number in itertools.count(1):
            folder = self.out / (name if number == 1 else f"{name}-{number}")
            if folder.name.casefold() not in self._taken:
                yield folder

    def _free_folder(self, name: str, source: Source, promised: dict[str, str]) -> Path:
        return next(
            folder
            for folder in self._numbered(name)
            if promised.get(folder.name.casefold(), source.fingerprint) == source.fingerprint
            and _is_free_for(folder, source)
        )


@contextmanager
def claiming(out: Path) -> Iterator[Claims]:
    check_writable(out)
    run = f"run-{uuid.uuid4().hex[:12]}"
    notice = out / BOOKKEEPING / f"{run}.claims"
    lock = lock_in(out, run)
    try_to_take(lock)
    try:
        yield Claims(out, notice)
    finally:
        lock.release()
        _withdraw(notice)


def _withdraw(notice: Path) -> None:
    with suppress(OSError):
        notice.unlink(missing_ok=True)
        notice.with_suffix(".lock").unlink(missing_ok=True)


def _as_folder_name(name: str) -> str:
    name = re.sub(r'[<>:"/\\|?*\x00-\x1f]', "_", name).strip(" .") or "recording"
    is_reserved = re.fullmatch(r"summary\.csv|setups?|study", name, re.I)
    # Windows keeps these for devices, with any extension.
    name = re.sub(r"^(con|prn|aux|nul|com[\d¹²³]|lpt[\d¹²³])(?= *(\.|$))", r"\1_", name, flags=re.I)
    return f"{name}_" if is_reserved else name


def _is_still_there(stored: Source, is_table: bool) -> bool:
    place, *others = files_in(Path(stored.path))
    if not (stored.path and place.exists()):
        return False
    with suppress(OSError):  # another recording may have taken its name
        return is_table or bool(others) or place.is_dir() or file_source(place).fingerprint == stored.fingerprint
    return True


def _is_filed_alike(stored: Source, source: Source) -> bool:
    """With the same name, in a folder of the same name: all the videos have been copied, as to another drive."""
    return bool(source.path) and PureWindowsPath(stored.path).parts[-2:] == PureWindowsPath(source.path).parts[-2:]


def _begins_with(joined: Source, chapter: Source) -> bool:
    return files_in(Path(joined.path))[0] == Path(chapter.path)


def _has_own_work(folder: Path) -> bool:
    return any((folder / name).is_file() for name in OWN_WORK)


def _is_of_the_system(file: Path) -> bool:
    return file.name.startswith(".") or file.name.casefold() in ("thumbs.db", "desktop.ini")


def _is_free_for(folder: Path, source: Source) -> bool:
    with locking_result(folder):
        if not folder.exists():
            return True
        if record := read_record_if_any(folder):
            stored = Source(**record["input"])
            return (stored.fingerprint, stored.part) == (source.fingerprint, source.part)
        with suppress(OSError):
            if (folder / LEFT_BY).read_text("utf-8") == source.fingerprint:
                return True
        return folder.is_dir() and all(file.name in OWN_WORK or _is_of_the_system(file) for file in folder.iterdir())
