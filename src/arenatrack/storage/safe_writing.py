"""Writing so that a crash, a kill or a full disk leaves what was there before."""

import os
import shutil
import time
import uuid
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from arenatrack.model.errors import StorageError


@contextmanager
def explaining_failure(place: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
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


@contextmanager
def replacing_file(path: Path) -> Iterator[Path]:
    """A path to write to, which takes the place of `path` when the block ends well."""
    draft = path.with_name(_new_draft_name() + path.suffix)
    with explaining_failure(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
            _move(draft, path)
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def replacing_folder(folder: Path, outdated: Collection[str]) -> Iterator[Path]:
    """An empty folder to fill, which takes the place of `folder` when the block ends well.

    Whatever `folder` held is carried over, apart from the files in `outdated`, such as `encounters/001.png`.
    """
    draft, old = _draft_of(folder), _set_aside(folder)
    with explaining_failure(folder):
        recover(folder)
        for leftover in (draft, old):
            shutil.rmtree(leftover, ignore_errors=True)
        draft.mkdir(parents=True)
        try:
            yield draft
            if folder.exists():
                _carry_over(folder, draft, outdated)
                _move(folder, old)
            _move(draft, folder)
        finally:
            discard_draft(folder)
        shutil.rmtree(old, ignore_errors=True)


def discard_draft(folder: Path) -> None:
    """Clear up after a write that was stopped."""
    recover(folder)
    shutil.rmtree(_draft_of(folder), ignore_errors=True)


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
            _link_or_copy(str(entry), str(draft / name))


def _link_or_copy(source: str, target: str) -> None:
    try:
        os.link(source, target, follow_symlinks=False)
    except (OSError, NotImplementedError):  # FAT drives and some network shares have no links
        shutil.copy2(source, target, follow_symlinks=False)
