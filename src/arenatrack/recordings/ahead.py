"""Decoding a few frames ahead in another thread, so that it overlaps with the work on each frame."""

import queue
import threading
from collections.abc import Generator
from itertools import islice
from typing import TypeVar

T = TypeVar("T")


def read_ahead(items: Generator[T, None, None], at_once: int) -> Generator[T, None, None]:
    """Items pass between the threads `at_once`, since waking a thread costs as much as a small frame."""
    ready: queue.Queue[list[T] | BaseException] = queue.Queue(2)
    stopping = threading.Event()

    def read() -> None:
        try:
            while not stopping.is_set() and (batch := list(islice(items, at_once))):
                ready.put(batch)
            ready.put([])
        except BaseException as error:
            ready.put(error)

    reader = threading.Thread(target=read, daemon=True)
    reader.start()
    try:
        while batch := ready.get():
            if isinstance(batch, BaseException):
                raise batch
            yield from batch
    finally:
        stopping.set()
        while reader.is_alive():  # it may be waiting for room, and must be done before the file is closed
            while not ready.empty():
                ready.get()
            reader.join(0.01)
        items.close()
