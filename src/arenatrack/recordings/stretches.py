"""Working on several stretches of one recording at once, each with a decoder and a thread of its own.

A decoder's own threads wait for each other at every frame, and so leave cores idle.
"""

import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing
from itertools import islice, pairwise
from typing import Protocol, TypeVar

from arenatrack.model.arrays import Channel, Values
from arenatrack.model.cores import MOST_THREADS, taking_the_cores
from arenatrack.model.errors import CancelledError
from arenatrack.model.progress import report_progress
from arenatrack.recordings.ahead import read_ahead
from arenatrack.recordings.base import Frame, Recording

T = TypeVar("T")
T_co = TypeVar("T_co", covariant=True)

# In frames: enough to pay for opening the file again, and few enough for threads to end together.
_SHORTEST, _LONGEST = 100, 4000


class Helpers(Protocol[T_co]):
    """Other processes that can do the same work."""

    def attempt(self, stretch: range, threads: int) -> T_co | None:
        """None if none is idle, or if it fails. The work is then done here, where any error in it can be raised."""

    def stop(self) -> None: ...


def read_stretch(
    recording: Recording, channel: Channel, stretch: range, time_s: Values, threads: int
) -> Generator[Frame, None, None]:
    """With more than one of `threads`, decoding goes on during the work."""
    with closing(recording.pictures(channel, stretch, threads)) as pictures:
        read = read_ahead if threads > 1 and recording.reads_ahead else _in_batches
        with closing(read(pictures, recording.frames_at_once)) as ready:
            for index, picture in ready:
                yield Frame(index, float(time_s[index]), picture)


def _in_batches(items: Iterator[T], at_once: int) -> Generator[T, None, None]:
    while batch := list(islice(items, at_once)):
        yield from batch


def map_stretches(
    recording: Recording,
    channel: Channel,
    label: str,
    work: Callable[[Iterator[Frame]], T],
    *,
    start: int = 0,
    stride: int = 1,
    helpers: Helpers[T] | None = None,
) -> Generator[tuple[int, T], None, None]:
    """What `work` makes of each stretch from `start` on, in order, with the frame after that stretch.

    All but the first begin at a multiple of `stride`. Work that remembers nothing across such a
    frame gives the same result however the recording is cut. If a stretch does not decode as it
    would have in order, it is thrown away, and the rest is read in order.
    """
    stretches = _cut(recording.entry_points(), range(start, len(recording)), stride)
    if len(stretches) < 2:
        yield len(recording), work(recording.frames(channel, label, start, in_windows=True))
        return
    time_s = recording.require_times_s()
    stopping = threading.Event()
    done = dict.fromkeys(stretches, 0)
    with taking_the_cores() as cores, ThreadPoolExecutor(count := min(cores, len(stretches), MOST_THREADS)) as pool:

        def watched(stretch: range, frames: Iterator[Frame]) -> Iterator[Frame]:
            for frame in frames:
                if stopping.is_set():
                    raise CancelledError
                done[stretch] = frame.index - stretch.start
                yield frame

        def work_on(stretch: range) -> T:
            # While the last one is read, the other threads run out of work, and it can have their cores.
            threads = cores if stretch == stretches[-1] else cores // count
            if helpers and (result := helpers.attempt(stretch, threads)) is not None:
                done[stretch] = len(stretch)
                return result
            with closing(read_stretch(recording, channel, stretch, time_s, threads)) as frames:
                return work(watched(stretch, frames))

        futures = {stretch: pool.submit(work_on, stretch) for stretch in stretches}
        try:
            for stretch in stretches:
                while True:
                    report_progress(label, (start + sum(done.values())) / len(recording))
                    if wait([futures[stretch]], 0.1).done:
                        break
                if not recording.joins_at(stretch.start):
                    break
                yield stretch.stop, futures.pop(stretch).result()
            else:
                return
        finally:
            stopping.set()
            if helpers:
                helpers.stop()
            pool.shutdown(cancel_futures=True)
    recording.read_in_order()
    yield len(recording), work(recording.frames(channel, label, stretch.start, in_windows=True))


def _cut(entry_points: Sequence[int], frames: range, stride: int) -> list[range]:
    edges = [frames.start]
    for entry in entry_points:
        edge = -(-entry // stride) * stride
        # They shorten towards the end, so that no thread is left working alone for long.
        least = min(max((frames.stop - edges[-1]) // 8, _SHORTEST), _LONGEST)
        if edge - edges[-1] >= least and frames.stop - edge >= _SHORTEST // 2:
            edges.append(edge)
    return [range(*pair) for pair in pairwise([*edges, frames.stop])]
