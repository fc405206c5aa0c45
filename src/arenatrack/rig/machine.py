"""What an unattended run needs of the computer: that it stays awake, and that no other run has the folder."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from arenatrack.model.errors import StorageError
from arenatrack.rig.logs import Events
from arenatrack.storage.locks import lock_in, try_to_take


@contextmanager
def sole_recorder(folder: Path) -> Iterator[None]:
    lock = lock_in(folder, "recorder")
    if not try_to_take(lock):
        raise StorageError(f"Another run is recording into {folder}. Stop that one, or give another --out.")
    try:
        yield
    finally:
        lock.release()


@contextmanager
def kept_awake(events: Events) -> Iterator[None]:
    from wakepy import keep

    with keep.running(on_fail="pass") as mode:
        if not mode.active:
            events.note("may sleep", "This computer cannot be kept awake from here. Turn sleep off in its settings.")
        yield
