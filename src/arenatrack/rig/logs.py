"""Tables that grow a line at a time and are whole after a crash."""

import csv
import io
import logging
import os
import time
from collections.abc import Sequence
from pathlib import Path

from arenatrack.rig.clock import Clock, as_iso
from arenatrack.storage.event_log import EVENTS
from arenatrack.tabular.tables import as_text

# What is older than this survives a power cut.
_SYNC_S = 1.0


class Log:
    def __init__(self, path: Path, columns: Sequence[str]) -> None:
        self._file = path.open("ab+", buffering=0)
        self._synced_s = time.monotonic()
        if not self._file.tell():
            self.add(*columns)
        else:  # drop a last line that a full disk cut short
            self._file.seek(start := max(self._file.tell() - 4096, 0))
            self._file.truncate(start + self._file.read().rfind(b"\n") + 1)

    def add(self, *cells: object) -> None:
        csv.writer(line := io.StringIO(), lineterminator="\n").writerow(map(as_text, cells))
        data = line.getvalue().encode()
        if (written := self._file.write(data)) < len(data):
            self._file.truncate(self._file.tell() - written)
            raise OSError(28, os.strerror(28))
        if time.monotonic() > self._synced_s + _SYNC_S:
            os.fsync(self._file.fileno())
            self._synced_s = time.monotonic()

    def close(self) -> None:
        self._file.close()


class Events:
    """events.csv: all that happened, other than frames and lights. Troubles are kept for the closing message too."""

    def __init__(self, folder: Path, clock: Clock) -> None:
        self._log = Log(folder / EVENTS, ("clock_time", "event", "detail"))
        self._clock = clock
        self.troubles: list[str] = []

    def note(self, event: str, detail: str = "", *, is_trouble: bool = False) -> None:
        when = as_iso(self._clock.now())
        logging.getLogger("arenatrack").info("%s %s %s", when[11:19], event, detail)
        if is_trouble:
            self.troubles.append(f"{when[:19]} {event}: {detail}")
        self._log.add(when, event, detail)

    def close(self) -> None:
        self._log.close()
