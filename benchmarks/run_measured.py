"""Runs its arguments as a command, and prints the seconds, processor seconds and peak megabytes, with any helpers'."""

import resource
import subprocess
import sys
import threading
import time
from contextlib import suppress

import psutil

_LOOK_EVERY_S = 0.25


def _watch_memory(totals: list[int]) -> None:
    """The system keeps each process's own peak, but not that of several together."""
    while True:
        time.sleep(_LOOK_EVERY_S)
        with suppress(psutil.Error):
            totals.append(sum(child.memory_info().rss for child in psutil.Process().children(recursive=True)))


if __name__ == "__main__":
    totals: list[int] = []
    threading.Thread(target=_watch_memory, args=[totals], daemon=True).start()
    began = time.perf_counter()
    subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    seconds = time.perf_counter() - began
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    largest_bytes = used.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(seconds, used.ru_utime + used.ru_stime, max([largest_bytes, *totals]) / 1e6)
