"""Running a batch's recordings side by side."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from arenatrack.model.errors import UsageError
from arenatrack.model.progress import report_progress
from arenatrack.model.threads import ONE_BLAS_THREAD

T = TypeVar("T")


def count_cores() -> int:
    import loky

    return int(loky.cpu_count())


def _prepare_worker(parent: int, in_background: bool) -> None:
    import psutil

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the main process to act on
    threading.Thread(target=_end_with_parent, args=[parent], daemon=True).start()
    if in_background:
        with suppress(psutil.Error):
            psutil.Process().nice(getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", 10))


def _end_with_parent(parent: int) -> None:
    """Not by os.getppid, which on Windows goes on naming a parent that has died."""
    import psutil

    with suppress(psutil.Error):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(1)
    os._exit(1)


@contextmanager
def local_workers(count: int, *, in_background: bool = False) -> Iterator[Executor]:
    """Loky starts fresh processes alike on all systems, and needs no `if __name__` guard in a user's script."""
    import loky

    pool = loky.ProcessPoolExecutor(
        count,
        initializer=_prepare_worker,
        initargs=[os.getpid(), in_background],
        env=ONE_BLAS_THREAD | {"OPENCV_FOR_THREADS_NUM": str(1 if in_background else max(count_cores() // count, 1))},
    )
    try:
        yield pool
    finally:
        pool.shutdown(kill_workers=True)


@contextmanager
def cluster_workers(address: str) -> Iterator[Executor]:
    """Dask runs a task again elsewhere if its worker dies. All workers must see the same paths."""
    try:
        import distributed
    except ImportError as error:
        raise UsageError("--scheduler needs an extra. Run: pip install distributed") from error
    try:
        client = distributed.Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise UsageError(
            f"No scheduler answers at {address}. Start one with 'dask scheduler', and give its address."
        ) from error
    with client:
        if lacking := [worker for worker, has_it in client.run(_can_import("arenatrack")).items() if not has_it]:
            raise UsageError(f"ArenaTrack is not installed on the worker {lacking[0]}. Install it on every worker.")
        yield client.get_executor(pure=False)


def _can_import(package: str) -> Callable[[], bool]:
    """A function that is sent whole, and so also runs where this module is missing."""

    def check() -> bool:
        import importlib.util

        return importlib.util.find_spec(package) is not None

    return check


def run_all(
    pool: Executor, function: Callable[..., T], tasks: Sequence[tuple[Any, ...]]
) -> Iterator[tuple[int, T | BaseException | None]]:
    """Each task's number as it ends, with its result, its error, or None if its worker died. Progress is reported."""
    waiting: dict[Future[T], int] = {pool.submit(function, *task): number for number, task in enumerate(tasks)}
    while waiting:
        done = len(tasks) - len(waiting)
        report_progress(f"{done} of {len(tasks)} recordings", done / len(tasks))
        for future in wait(waiting, 0.2, FIRST_COMPLETED).done:
            is_lost = future.cancelled() or _is_death(future.exception())
            yield waiting.pop(future), None if is_lost else future.exception() or future.result()


def _is_death(error: BaseException | None) -> bool:
    return isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker"  # Dask is only an extra
