"""Writing so that a crash, a kill or a full disk leaves what was there before."""

import os
import shutil
import stat
import time
import uuid
import zipfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from arenatrack.model.errors import StorageError

# What reading a damaged or empty .npz file raises.
UNREADABLE = (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error)
# Windows refuses a longer path, unless it is set up to allow it. For a folder it leaves room for a file's name.
_LONGEST_PATH = 247


@contextmanager
def explaining_failure(place: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if os.name == "nt" and (length := len(str(Path(error.filename or place).absolute()))) > _LONGEST_PATH:
            raise StorageError(
                f"{place} cannot be written: a path in it has {length} characters, which is too long for Windows. "
                "Choose a results folder with a shorter path, or give the recording a shorter name."
            ) from error
        raise StorageError(
            f"{place} cannot be written ({error.strerror or error}). Check that the disk has room, that you may "
            "write there, and that no file in it is open in another program."
        ) from error


def nearest_existing(folder: Path) -> Path:
    """The folder, or the closest one above it, for asking about a place without making it."""
    return next(place for place in [folder.resolve(), *folder.resolve().parents] if place.exists())


def check_writable(folder: Path) -> None:
    """Fail now, and not after an hour of work."""
    with explaining_failure(folder):
        folder.mkdir(parents=True, exist_ok=True)
        # Not by tempfile, which on Windows tries billions of names in a folder that may not be written.
        probe = folder / _new_draft_name()
        probe.touch()
        probe.unlink()


def _new_draft_name() -> str:
    return f".{uuid.uuid4().hex[:8]}.partial"


def _move(source: Path, target: Path) -> None:
    """On Windows, a virus scanner or a sync client locks a new file for a moment."""
    for wait_s in (0.05, 0.1, 0.2, 0.4, 0.8):
        try:
            source.replace(target)
            return
        except PermissionError:
            time.sleep(wait_s)
    source.replace(target)


def _sync(path: Path) -> None:
    """From the system's memory to the disk. Windows and some network drives cannot do that for a folder."""
    is_folder = path.is_dir()
    try:
        handle = os.open(path, os.O_RDONLY if is_folder else os.O_RDWR)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
    except OSError:
        if not is_folder:
            raise


def _remove_tree(folder: Path) -> None:
    """Windows deletes no file that is marked as read-only."""
    shutil.rmtree(folder, ignore_errors=True)
    for entry in folder.rglob("*"):
        with suppress(OSError):
            if not entry.is_symlink():
                entry.chmod(stat.S_IRWXU)
    shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def replacing_file(path: Path) -> Iterator[Path]:
    """A path to write to, which takes the place of `path` when the block ends well. It is then on the disk."""
    draft = path.with_name(_new_draft_name() + path.suffix)
    with explaining_failure(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
            _sync(draft)
            _move(draft, path)
            _sync(path.parent)
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def replacing_folder(folder: Path, outdated: Collection[str], *, is_own_work: bool = False) -> Iterator[Path]:
    """An empty folder to fill, which takes the place of `folder` when the block ends well.

    Whatever `folder` held is carried over, apart from the files in `outdated`, such as `encounters/001.png`.
    What `is_own_work` of the user's cannot be made again, and is on the disk when the block ends.
    """
    draft, old = _draft_of(folder), _set_aside(folder)
    with explaining_failure(folder):
        recover(folder)
        for leftover in (draft, old):
            _remove_tree(leftover)
        draft.mkdir(parents=True)
        try:
            yield draft
            for entry in draft.rglob("*") if is_own_work else ():
                _sync(entry)
            if _is_working_in(folder):
                _replace_each_file(folder, draft, outdated)
                return
            if folder.exists():
                _carry_over(folder, draft, outdated)
                _move(folder, old)
            _move(draft, folder)
            if is_own_work:
                _sync(folder.parent)
        finally:
            discard_draft(folder)
        _remove_tree(old)


def _is_working_in(folder: Path) -> bool:
    with suppress(OSError):  # the working folder is gone
        return Path.cwd().resolve().is_relative_to(folder.resolve())
    return False


def _replace_each_file(folder: Path, draft: Path, outdated: Collection[str]) -> None:
    """For the folder that the user's shell is in, which must stay. Its record goes first, and says it is unfinished."""
    names = [entry.relative_to(draft) for entry in draft.rglob("*") if entry.is_file()]
    for name in sorted(names, key=lambda name: name.suffix != ".json"):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        _move(draft / name, folder / name)
    for name in set(map(Path, outdated)) - set(names):
        if (folder / name).is_file() and (folder / name).resolve().is_relative_to(folder.resolve()):
            (folder / name).unlink()


def discard_draft(folder: Path) -> None:
    """Clear up after a write that was stopped."""
    recover(folder)
    _remove_tree(_draft_of(folder))


def _draft_of(folder: Path) -> Path:
    return folder.with_name(f".{folder.name}.partial")


def _set_aside(folder: Path) -> Path:
    return folder.with_name(f".{folder.name}.old")


def set_aside_in(out: Path) -> list[Path]:
    """The folders that are being replaced, or were when a run was killed."""
    return [old.with_name(old.name[1:].removesuffix(".old")) for old in out.glob(".*.old")]


def recover(folder: Path) -> None:
    """Put back a folder whose replacement was killed between its two renames."""
    if _set_aside(folder).exists() and not folder.exists():
        _set_aside(folder).rename(folder)


def _carry_over(folder: Path, draft: Path, outdated: Collection[str], within: str = "") -> None:
    for entry in (folder / within).iterdir():
        name = f"{within}{entry.name}"
        if entry.is_dir() and not entry.is_symlink():
            if name not in outdated:
                (draft / name).mkdir(parents=True, exist_ok=True)
            _carry_over(folder, draft, outdated, f"{name}/")
        elif name not in outdated and not (draft / name).exists():
            (draft / name).parent.mkdir(parents=True, exist_ok=True)
            _link_or_copy(entry, draft / name)


def _link_or_copy(source: Path, target: Path) -> None:
    """A read-only file is copied: links share that mark, and the old one must lose it to be deleted."""
    if source.lstat().st_mode & stat.S_IWRITE:
        with suppress(OSError, NotImplementedError):  # FAT drives and some network shares have no links
            os.link(source, target, follow_symlinks=False)
            return
    shutil.copyfile(source, target, follow_symlinks=False)
    if not target.is_symlink():
        _sync(target)
        shutil.copystat(source, target)
