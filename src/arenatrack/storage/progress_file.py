"""How far each trial of a batch is. Its worker is another process, and perhaps on another computer."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from arenatrack.model.progress import also_to
from arenatrack.storage.locks import BOOKKEEPING

_EVERY_S = 0.5
# A file that has not been written for this long is that of a run that was killed.
_STALE_S = 30


@contextmanager
def noting_progress(folder: Path | None) -> Iterator[None]:
    """Of the work on the result that goes into this folder."""
    if folder is None:
        yield
        return
    path = folder.parent / BOOKKEEPING / f"{folder.name}.progress"
    noted_at = 0.0

    def note(label: str, done: float) -> None:
        nonlocal noted_at
        if time.monotonic() > noted_at + _EVERY_S:
            noted_at = time.monotonic()
            with suppress(OSError):
                path.write_text(f"{label} {done:.0%}", encoding="utf-8")

    try:
        with also_to(note):
            yield
    finally:
        with suppress(OSError):
            path.unlink(missing_ok=True)


def read_progress(out: Path) -> dict[str, str]:
    """By the result folder's name."""
    found = {}
    for path in (out / BOOKKEEPING).glob("*.progress"):
        with suppress(OSError, ValueError):
            if time.time() < path.stat().st_mtime + _STALE_S:
                found[path.stem] = path.read_text("utf-8")
    return found
