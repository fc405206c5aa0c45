"""The table of per-frame times that stands beside a stack, since a TIFF holds only one interval."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from arenatrack.model.arrays import Values
from arenatrack.model.errors import RecordingError, UsageError
from arenatrack.model.plurals import counted
from arenatrack.model.track import find_pauses
from arenatrack.tabular.caching import while_unchanged
from arenatrack.tabular.moments import parse_moment

if TYPE_CHECKING:
    from arenatrack.tabular.sheets import Sheet

# So many times may be missing at the end of a table, or this share of them.
_FEW_MISSING, _MISSING_SHARE = 5, 0.05
# A frame comes in a burst if it follows the last in under this share of the mean interval of so many frames around it.
_BURST_SHARE, _FRAMES_AROUND = 1 / 3, 13
# Dropped frames and changes of rate leave far fewer such frames than this share, and bursts of two leave half.
_BURSTING_SHARE = 0.25
# No buffer holds frames back for longer. It is then a pause, or time-lapse.
_LONGEST_WAIT_S = 0.5
# A hole is longer than so many usual intervals, and than this.
_HOLE_INTERVALS = 5
_SHORTEST_HOLE_S = 0.25
_REMEDY = "To do without that file, remove it and give --frame-interval-s."


def times_path(stack: Path) -> Path:
    return stack.with_name(f"{stack.stem}.times.csv")


def format_frame_times(times_s: Values, start: datetime | None = None) -> bytes:
    lines = ["frame,time_s,clock_time" if start else "frame,time_s"]
    for frame, time_s in enumerate(times_s.tolist()):
        clock = f",{(start + timedelta(seconds=time_s)).isoformat()}" if start else ""
        lines.append(f"{frame},{time_s!r}{clock}")
    return "\n".join([*lines, ""]).encode()


def read_frame_times(stack: Path, count: int, damage: dict[str, str]) -> Values | None:
    if not times_path(stack).is_file():
        return None
    times = _times_in(times_path(stack))
    # A recorder that is killed may have written one time more than frames.
    times = times[:count] if len(times) == count + 1 else times
    # And a power cut may take the last ones.
    if len(times) > 1 and 0 < (missing := count - len(times)) <= max(_FEW_MISSING, _MISSING_SHARE * count):
        times = np.r_[times, times[-1] + np.median(np.diff(times)) * np.arange(1, missing + 1)]
        damage["times"] = (
            f"{times_path(stack).name} ends {counted(missing, 'frame')} early, so the usual interval was taken there. "
            "Check that the recording ran evenly to its end."
        )
    if len(times) != count or not (np.diff(times) > 0).all() or np.isnan(times[0]):
        raise RecordingError(
            f"{times_path(stack).name} does not give a rising time for each of the {count} frames. {_REMEDY}"
        )
    return np.asarray(times - times[0])


def warning_of_hole(times_s: Values, name: str, *, may_pause: bool = False) -> str | None:
    """A stack may be taken with pauses on purpose. The measures leave those out, and say so."""
    intervals_s = np.diff(times_s)
    if may_pause:
        intervals_s[find_pauses(times_s) - 1] = 0
    if not len(intervals_s) or intervals_s.max() <= max(_HOLE_INTERVALS * np.median(intervals_s), _SHORTEST_HOLE_S):
        return None
    return (
        f"{name} has no frames for {intervals_s.max():.1f} s after frame {intervals_s.argmax()}: "
        "the camera dropped them, or the file is damaged. Check the path there."
    )


def warning_of_bursts(times_s: Values, name: str) -> str | None:
    """A buffered camera's frames may be stamped when they arrive, which is not when they were taken."""
    intervals_s = np.diff(times_s)
    intervals_s = intervals_s[intervals_s < _LONGEST_WAIT_S]
    if len(intervals_s) < _FRAMES_AROUND:
        return None
    around_s = np.convolve(intervals_s, np.ones(_FRAMES_AROUND) / _FRAMES_AROUND, "same")
    if np.mean(intervals_s < _BURST_SHARE * around_s) < _BURSTING_SHARE:
        return None
    return (
        f"The frames of {name} are timed in bursts, which spoils speeds, distance and freezing. "
        f"If the camera ran evenly, give --frame-interval-s {intervals_s.mean():.5g}."
    )


def read_miniscope_times(video: Path, count: int) -> Values | None:
    """A Miniscope's videos 0.avi, 1.avi and so on share one table. The rate in their headers is not the true one."""
    table = video.with_name("timeStamps.csv")
    if not (video.stem.isdecimal() and table.is_file()):
        return None
    with _as_recording_error():
        times = _read_table(table, ["time_stamp_ms"]).filled("time_stamp_ms") / 1000
    is_last = not video.with_stem(str(int(video.stem) + 1)).exists()
    first = len(times) - count if is_last and int(video.stem) else int(video.stem) * count
    times = times[max(first, 0) : first + count]
    if len(times) != count or not (np.diff(times) > 0).all():
        raise RecordingError(f"{table.name} does not give a rising time for each frame of {video.name}. {_REMEDY}")
    return np.asarray(times - times[0])


def read_start_time(stack: Path) -> datetime | None:
    if not stack.name or not times_path(stack).is_file():
        return None
    with _as_recording_error():
        text = next(iter(_read_table(times_path(stack), ["time_s"], most_lines=110).table.get("clock_time", [])), "")
    try:
        return parse_moment(text) if text else None
    except ValueError as error:
        raise RecordingError(f"The first clock_time in {times_path(stack).name} cannot be read: {error}.") from error


def _read_table(path: Path, columns: list[str], most_lines: int | None = None) -> "Sheet":
    from arenatrack.tabular.sheets import read_sheet  # only now, as a helper starts twice as fast without pandas

    return read_sheet(path, columns, most_lines=most_lines)


@contextmanager
def _as_recording_error() -> Iterator[None]:
    try:
        yield
    except UsageError as error:
        raise RecordingError(f"{error} {_REMEDY}") from error


def _read_times(path: Path) -> Values:
    with _as_recording_error():
        return _read_table(path, ["time_s"]).numbers("time_s")


_times_in = while_unchanged(_read_times, 64)  # the days of one experiment
