"""Sharing the processor's cores among threads of our own."""

from collections.abc import Iterator
from contextlib import contextmanager

import cv2

# Beyond this many, our threads mostly wait for Python's lock.
MOST_THREADS = 4


@contextmanager
def taking_the_cores() -> Iterator[int]:
    """How many this process should use. Meanwhile OpenCV's own threads rest, as they would only spin."""
    cores = max(cv2.getNumThreads(), 1)
    cv2.setNumThreads(1)
    try:
        yield cores
    finally:
        cv2.setNumThreads(cores)
