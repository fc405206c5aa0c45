"""Sharing the processor's cores among threads of our own."""

import os
import sys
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
# How many cores a process is given by the one that starts it. OpenCV heeds this by itself only on Linux.
CORES_VARIABLE = "OPENCV_FOR_THREADS_NUM"
# On Windows and macOS, OpenCV says that it has one thread only if it was given none.
# On Linux, work that another thread has under way would divide by that 0.
_NO_THREADS = 1 if sys.platform == "linux" else 0


def keep_to_given_cores() -> None:
    cv2.setNumThreads(_NO_THREADS if (cores := count_own_cores()) == 1 else cores)


def count_own_cores() -> int:
    given = os.environ.get(CORES_VARIABLE, "")
    cores = cv2.getNumThreads()
    return max(min(cores, int(given)) if given.isdecimal() else cores, 1)


def count_threads() -> int:
    """How many of our own can work at once."""
    return min(count_own_cores(), MOST_THREADS)


@contextmanager
def taking_the_cores() -> Iterator[int]:
    """How many this process should use: 1 if they are taken. OpenCV's own threads rest, as they would only spin."""
    if (cores := count_own_cores()) == 1:
        yield 1
        return
    cv2.setNumThreads(_NO_THREADS)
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
