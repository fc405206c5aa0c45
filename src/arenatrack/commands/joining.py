"""Which of the files that were named are one recording."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from arenatrack.model.errors import UsageError
from arenatrack.recordings.chapters import as_one_path, group_chapters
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
    joined = [as_one_path(take) for take in takes]
    return (
        None
        if joined == [None]
        else [p for take, one in zip(takes, joined, strict=True) for p in ([one] if one else take)]
    )
