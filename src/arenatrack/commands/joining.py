"""Which of the files that were named are one recording."""

from collections.abc import Sequence
from itertools import pairwise, product
from pathlib import Path
from typing import Any

from arenatrack.model.errors import UsageError
from arenatrack.recordings.chapters import as_one_path, files_in, group_chapters, has_gap
from arenatrack.recordings.joined import clock_time_of


def join_files(paths: Sequence[Path], settings: Any, *, are_named: bool) -> list[Path] | None:
    """A path for each recording. None if they are all one that no path can name, such as the days of an experiment.

    The files `are_named` one by one, or else are whatever a folder holds.
    """
    join = getattr(settings, "join", "no")
    if len(paths) < 2 or join == "no":
        return list(paths)
    if settings.joins_days:
        is_one_folder = len({path.resolve().parent for path in paths}) == 1
        are_days = is_one_folder and bool(settings.start_time or all(map(clock_time_of, paths)))
        return None if join == "yes" or are_days else list(paths)
    if join == "auto":
        return list(paths)
    takes = group_chapters(paths)
    if len(takes) == len(paths):
        if not are_named:
            raise UsageError(
                "Nothing in the names or times of these files shows which belong together. Name those of one trial "
                "as rat1_part1 and rat1_part2, or give them one by one. Or leave out --join."
            )
        takes = [list(paths)]
    for take in takes:
        _check_take(take, settings)
    joined = [as_one_path(take) for take in takes]
    if joined == [None]:
        return None
    return [path for take, one in zip(takes, joined, strict=True) for path in ([one] if one else take)]


def _check_take(files: list[Path], settings: Any) -> None:
    for earlier, later in pairwise(files):
        if has_gap(earlier, later):
            raise UsageError(f"A file is missing between {earlier.name} and {later.name}. Add it, or leave out --join.")
    first, *others = files_in(path) if (path := as_one_path(files)) else files
    for time, other in product(getattr(settings, "trial_times", ()), others):
        if time.recording and time.is_of(other.resolve()):
            raise UsageError(f"--trial-times names {other.name}, which is joined to {first.name}. Count from that one.")
