"""Sharing the processor's cores among threads of our own."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from typing import TypeVar

import cv2

T = TypeVar("T")
R = TypeVar("R")

# Beyond this many, our threads mostly wait for Python's lock.
MOST_THREADS = 4


def count_threads() -> int:
    """How many of our own can work at once."""
    return min(max(cv2.getNumThreads(), 1), MOST_THREADS)


@contextmanager
def taking_the_cores() -> Iterator[int]:
    """How many this process should use: 1 if they are taken. OpenCV's own threads rest, as they would only spin."""
    if (cores := cv2.getNumThreads()) <= 1:
        yield 1
        return
    cv2.setNumThreads(1)
    try:
        yield cores
    finally:
        cv2.setNumThreads(cores)


def map_on_cores(work: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """The results in the items' order. It pays for work on pictures, which mostly runs outside Python's lock."""
    if (count := count_threads()) == 1:
        return [work(item) for item in items]
    context = copy_context()
    with taking_the_cores(), ThreadPoolExecutor(count) as pool:
        return list(pool.map(lambda item: context.copy().run(work, item), items))
