"""Running a batch's recordings side by side."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from arenatrack.model.cores import CORES_VARIABLE, keep_to_given_cores
from arenatrack.model.errors import UsageError
from arenatrack.model.front_end import Words, current_words, speaking
from arenatrack.model.progress import progress_part, report_progress
from arenatrack.model.threads import ONE_BLAS_THREAD

T = TypeVar("T")


class Workers:
    """This process, this computer's cores, or a cluster. The processes serve for one round of tasks after another."""

    def __init__(self, jobs: int | None, scheduler: str | None, most_tasks: int) -> None:
        self._count = min(jobs or count_cores(), most_tasks)
        self._scheduler = scheduler
        self._closing = ExitStack()
        self._pool: Executor | None = None

    def start(self, needed: object) -> None:
        """Have the processes import what they need for `needed`, ahead of their tasks."""
        if self._count > 1 and not self._scheduler:
            for _ in range(self._count):
                self._started().submit(id, needed)

    def run(
        self, function: Callable[..., T], tasks: Sequence[tuple[Any, ...]], names: Sequence[str]
    ) -> list[T | BaseException | None]:
        """Each task's result, its error, or None if its process died."""
        function = partial(_speaking, current_words(), function)
        outcomes: dict[int, T | BaseException | None] = {}
        if not tasks or (min(self._count, len(tasks)) <= 1 and not self._scheduler):
            for number, task in enumerate(tasks):
                with progress_part(Path(names[number]).name, number, len(tasks)):
                    outcomes[number] = function(*task)
        else:
            outcomes = dict(run_all(self._started(), function, tasks))
        # One crash takes a whole local pool down. Tried alone, only the file that caused it fails.
        for number in [number for number, outcome in outcomes.items() if outcome is None and not self._scheduler]:
            self.close()
            with local_workers(1) as pool:
                outcomes[number] = dict(run_all(pool, function, [tasks[number]]))[0]
        return [outcomes[number] for number in range(len(tasks))]

    def close(self) -> None:
        self._closing.close()
        self._pool = None

    def _started(self) -> Executor:
        if not self._pool:
            workers = cluster_workers(self._scheduler) if self._scheduler else local_workers(self._count)
            self._pool = self._closing.enter_context(workers)
        return self._pool


def _speaking(words: Words, function: Callable[..., T], *task: Any) -> T:
    """Another process does not know which front end it works for."""
    with speaking(words):
        return function(*task)


def count_cores() -> int:
    import loky

    return int(loky.cpu_count())


def _prepare_worker(parent: int, in_background: bool) -> None:
    import psutil

    keep_to_given_cores()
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
        env=ONE_BLAS_THREAD | {CORES_VARIABLE: str(1 if in_background else max(count_cores() // count, 1))},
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
