"""Letting threads take turns at working on their frames, while the others decode."""

import threading
import time
from collections.abc import Generator, Iterator
from contextlib import nullcontext
from itertools import islice
from typing import TypeVar

T = TypeVar("T")

# Turns are taken if the others' work fits into this share of one thread's decoding. With more, cores would stand idle.
_MOST_WORK_SHARE = 2 / 3


class Turns:
    """Decoding runs outside Python's lock, but work on a frame takes and frees that lock dozens of times.

    Two threads that work at once put each other to sleep at most of those, which can cost as much as the work.
    """

    def __init__(self, threads: int, at_once: int) -> None:
        self._at_once = at_once
        self._others = threads - 1
        self._turn = threading.Lock()

    def in_batches(self, frames: Iterator[T]) -> Generator[T, None, None]:
        """Decodes `at_once` frames, and yields them in its turn. It must be closed, or that turn may never end."""
        decoding_s = working_s = 0.0
        while True:
            began = time.thread_time()
            if not (batch := list(islice(frames, self._at_once))):
                return
            decoded = time.thread_time()
            decoding_s += decoded - began
            takes_turns = working_s * self._others < _MOST_WORK_SHARE * decoding_s
            with self._turn if takes_turns else nullcontext():
                yield from batch
            working_s += time.thread_time() - decoded
