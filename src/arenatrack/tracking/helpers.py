"""Processes that help to scan a long video.

Threads alone lose up to two fifths of a scan's time in handing Python's lock to and fro.
"""

import pickle
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from functools import partial
from queue import Empty, SimpleQueue

from arenatrack.model.arrays import Image, Values
from arenatrack.model.cores import count_threads
from arenatrack.model.helper import Helper, HelperError
from arenatrack.model.memory import keep_freed_memory
from arenatrack.recordings.base import ReadingNotes, Recording
from arenatrack.recordings.stretches import read_stretch
from arenatrack.tracking.frame_loop import FrameLoop, Part, run_loops

# In all frames together. Fewer are decoded in about a second, which does not pay for starting a process.
_FEWEST_PIXELS = 1_000_000_000
# They are imported while the scene is learnt. Whatever else a detector needs is imported when it arrives.
_MODULES = "arenatrack.recordings.video", "arenatrack.tracking.methods.body_detector", __name__
_waiting: ContextVar[list[Helper]] = ContextVar("waiting_helpers")


@contextmanager
def starting_helpers(recording: Recording) -> Iterator[None]:
    """For the first scan within it, if the recording is a long video and there are cores to spare."""
    helpers: list[Helper] = []
    with ExitStack() as stack:
        stack.callback(_waiting.reset, _waiting.set(helpers))
        if recording.shareable_pixels >= _FEWEST_PIXELS:
            with suppress(OSError):  # where no process can be started, threads do all the work
                for _ in range(count_threads() - 1):
                    helpers.append(Helper(_MODULES))
                    stack.callback(helpers[-1].stop)
        yield


def take_helpers(recording: Recording, loops: Sequence[FrameLoop]) -> "HelperPool | None":
    """The helpers that are waiting, if any are."""
    waiting = _waiting.get([])
    if not waiting:
        return None
    pool = HelperPool(waiting.copy(), recording, loops)
    waiting.clear()
    return pool


@dataclass(frozen=True)
class _Delivery:
    """All that one loop has found in a stretch. `conditions` are by column, and the recorder's `copies` by frame."""

    part: Part
    conditions: dict[str, Values]
    copies: dict[int, Image]


def _scan_stretch(
    recording: Recording, time_s: Values, loops: Sequence[FrameLoop], stretch: range, threads: int
) -> tuple[list[_Delivery], list[ReadingNotes]]:
    """This runs in the helper, on its own copies of the recording and the loops."""
    keep_freed_memory()
    parts = run_loops(loops, read_stretch(recording, loops[0].detector.channel, stretch, time_s, threads))
    deliveries = []
    for loop, part in zip(loops, parts, strict=True):
        conditions = {name: column[stretch.start : stretch.stop] for name, column in vars(loop.conditions).items()}
        deliveries.append(_Delivery(part, conditions, loop.recorder.copies_in(stretch)))
    return deliveries, recording.notes()


class HelperPool:
    """Leaves the recording and the loops as they would be if a stretch had been scanned in this process."""

    def __init__(self, helpers: list[Helper], recording: Recording, loops: Sequence[FrameLoop]) -> None:
        self._helpers = helpers
        self._recording = recording
        self._loops = loops
        work = partial(_scan_stretch, recording, recording.require_times_s(), loops)
        self._pickled_work = pickle.dumps(work, pickle.HIGHEST_PROTOCOL)
        self._idle = SimpleQueue[Helper]()
        for helper in helpers:
            self._idle.put(helper)

    def attempt(self, stretch: range, threads: int) -> list[Part] | None:
        try:
            helper = self._idle.get_nowait()
            deliveries, notes = helper.call(self._pickled_work, stretch, threads)
        except (Empty, HelperError):
            return None
        self._idle.put(helper)
        for loop, delivery in zip(self._loops, deliveries, strict=True):
            for name, column in delivery.conditions.items():
                getattr(loop.conditions, name)[stretch.start : stretch.stop] = column
            loop.recorder.add_copies(delivery.copies)
        self._recording.add_notes(notes)
        return [delivery.part for delivery in deliveries]

    def stop(self) -> None:
        for helper in self._helpers:
            helper.stop()
