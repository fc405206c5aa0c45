"""The table of per-frame times that stands beside a stack, since a TIFF holds only one interval."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

import numpy as np

from arenatrack.model.arrays import Values
from arenatrack.model.errors import RecordingError, UsageError
from arenatrack.tabular.caching import while_unchanged
from arenatrack.tabular.moments import parse_moment
from arenatrack.tabular.sheets import read_sheet

_REMEDY = "To do without that file, remove it and give --frame-interval-s."


def times_path(stack: Path) -> Path:
    return stack.with_name(f"{stack.stem}.times.csv")


def format_frame_times(times_s: Values) -> bytes:
    rows = "".join(f"{frame},{time!r}\n" for frame, time in enumerate(times_s.tolist()))
    return f"frame,time_s\n{rows}".encode()


def read_frame_times(stack: Path, count: int) -> Values | None:
    if not times_path(stack).is_file():
        return None
    times = _times_in(times_path(stack))
    # A recorder that is killed may have written one time more than frames.
    times = times[:count] if len(times) == count + 1 else times
    if len(times) != count or not (np.diff(times) > 0).all() or np.isnan(times[0]):
        raise RecordingError(
            f"{times_path(stack).name} does not give a rising time for each of the {count} frames. {_REMEDY}"
        )
    return np.asarray(times - times[0])


def read_start_time(stack: Path) -> datetime | None:
    if not stack.name or not times_path(stack).is_file():
        return None
    with _as_recording_error():
        text = next(iter(read_sheet(times_path(stack), ["time_s"], most_lines=110).table.get("clock_time", [])), "")
    try:
        return parse_moment(text) if text else None
    except ValueError as error:
        raise RecordingError(f"The first clock_time in {times_path(stack).name} cannot be read: {error}.") from error


@contextmanager
def _as_recording_error() -> Iterator[None]:
    try:
        yield
    except UsageError as error:
        raise RecordingError(f"{error} {_REMEDY}") from error


def _read_times(path: Path) -> Values:
    with _as_recording_error():
        return read_sheet(path, ["time_s"]).numbers("time_s")


_times_in = while_unchanged(_read_times, 64)  # the days of one experiment
