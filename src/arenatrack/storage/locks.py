"""Locks between runs that share a folder. The system frees them when a process ends, however it ends."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from arenatrack.model.progress import report_progress
from arenatrack.storage.safe_writing import explaining_failure, recover, set_aside_in

# The hidden folder under OUT with the locks, and with what else runs must know of each other.
BOOKKEEPING = ".arenatrack"
_PATIENCE_S = 0.5


def lock_in(out: Path, name: str) -> BaseFileLock:
    with explaining_failure(out):
        (out / BOOKKEEPING).mkdir(parents=True, exist_ok=True)
    return FileLock(out.resolve() / BOOKKEEPING / f"{name}.lock", is_singleton=True)


def try_to_take(lock: BaseFileLock, patience_s: float = 0) -> bool:
    with explaining_failure(Path(lock.lock_file).parent):
        try:
            lock.acquire(timeout=patience_s)
        except Timeout:
            return False
    return True


@contextmanager
def _holding(lock: BaseFileLock) -> Iterator[None]:
    while not try_to_take(lock, _PATIENCE_S):
        report_progress("Waiting for another run", 0)  # which also lets the user cancel
    try:
        yield
    finally:
        lock.release()


@contextmanager
def locking_out(out: Path) -> Iterator[None]:
    """For handing out folders and writing the overall summary. Never take it while a result is locked."""
    with _holding(lock_in(out, "out")):
        yield


@contextmanager
def locking_result(folder: Path) -> Iterator[None]:
    """For reading a result and writing it back. One thread may take it again."""
    with _holding(lock_in(folder.resolve().parent, f"result-{folder.resolve().name.casefold()}")):
        yield


def recover_all(out: Path) -> None:
    """Put back the results whose replacement was killed, and wait for those that are being replaced."""
    for folder in set_aside_in(out):
        with locking_result(folder):
            recover(folder)
