"""Reading a long table once, however often it is asked for."""

from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")


def while_unchanged(read: Callable[[Path], T], most_files: int) -> Callable[[Path], T]:
    """`read`, with its last results kept until their files change. The results must not be altered."""
    remembered = lru_cache(most_files)(lambda path, _modified, _size: read(path))

    def read_or_recall(path: Path) -> T:
        if not path.is_file():
            return read(path)
        result: T = remembered(path.resolve(), path.stat().st_mtime_ns, path.stat().st_size)
        return result

    return read_or_recall
