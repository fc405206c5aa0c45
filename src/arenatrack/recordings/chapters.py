"""Chapters: the files into which a camera cuts one long take, as GoPros and camcorders do.

A run of chapters is named like one file, by its first and its last: `videos/GH010042.MP4|GH030042.MP4`.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from arenatrack.model.errors import RecordingError
from arenatrack.recordings.file_names import VIDEO_SUFFIXES, natural_key
from arenatrack.recordings.joined import clock_time_of
from arenatrack.recordings.video_file import VideoFile

# No file on Windows can have this in its name.
_UP_TO = "|"
# GH010042 and GH020042, or on older models GOPR0042 and GP010042.
_GOPRO = re.compile(r"(?:GOPR|G[HXP](?P<chapter>\d\d))(?P<take>\d{4})", re.IGNORECASE)
_NUMBERED_PART = re.compile(r"(?P<take>.*(?<![a-z])(?:part|chapter|segment))[ _-]?(?P<chapter>\d+)", re.IGNORECASE)
# Clocks in files count whole seconds. Nobody changes an animal within this time.
_SEAM_S = 2
# Cameras cut at about 2 or 4 GB, or after some minutes. A file is no chapter if it is both smaller and shorter.
_LEAST_BYTES, _LEAST_S = 10**9, 10


def files_in(path: Path) -> list[Path]:
    """The chapters that the path stands for, or else the path itself."""
    first, is_run, last = path.name.partition(_UP_TO)
    names = [file.name for file in _videos_beside(path)] if is_run else []
    if first not in names or last not in names:
        return [path]
    return [path.with_name(name) for name in names[names.index(first) : names.index(last) + 1]]


def as_one_path(files: Sequence[Path]) -> Path | None:
    """None unless they are neighbours in one folder."""
    first, last = min(files, key=_filming_order), max(files, key=_filming_order)
    path = first if first == last else first.with_name(f"{first.name}{_UP_TO}{last.name}")
    return path if set(files_in(path)) == set(files) else None


def group_chapters(files: Sequence[Path]) -> list[list[Path]]:
    """Each take's files, in the order in which they were filmed."""
    takes: list[list[Path]] = []
    for file in sorted(files, key=lambda file: (natural_key(str(file.parent)), _filming_order(file))):
        if takes and _continues(takes[-1][-1], file):
            takes[-1].append(file)
        else:
            takes.append([file])
    return takes


def has_gap(earlier: Path, later: Path) -> bool:
    """Whether their numbers show that a chapter between them is missing."""
    first, second = _take_and_chapter(earlier), _take_and_chapter(later)
    return bool(first and second and first[0] == second[0] and second[1] > first[1] + 1)


def neighbouring_chapter(file: Path) -> Path | None:
    """A file beside this one that seems to be of the same take."""
    videos = _videos_beside(file)
    if file not in videos:
        return None
    place = videos.index(file)
    if place > 0 and _continues(videos[place - 1], file):
        return videos[place - 1]
    return videos[place + 1] if place + 1 < len(videos) and _continues(file, videos[place + 1]) else None


def _videos_beside(path: Path) -> list[Path]:
    suffix = path.suffix.lower()
    if suffix not in VIDEO_SUFFIXES or not path.parent.is_dir():
        return []
    alike = (file for file in path.parent.iterdir() if file.suffix.lower() == suffix and not file.name.startswith("."))
    return sorted(alike, key=_filming_order)


def _take_and_chapter(file: Path) -> tuple[str, int] | None:
    match = _GOPRO.fullmatch(file.stem) or _NUMBERED_PART.fullmatch(file.stem)
    return (match["take"].casefold(), int(match["chapter"] or 0)) if match else None


def _filming_order(file: Path) -> tuple[list[tuple[int, str]], int]:
    take, chapter = _take_and_chapter(file) or (file.name, 0)
    return natural_key(take), chapter


def _continues(earlier: Path, later: Path) -> bool:
    if earlier.parent != later.parent or {earlier.suffix.lower(), later.suffix.lower()} - VIDEO_SUFFIXES:
        return False
    first, second = _take_and_chapter(earlier), _take_and_chapter(later)
    if first and second:
        return first[0] == second[0] and first[1] < second[1]
    with suppress(RecordingError, OSError):  # a file that cannot be read has its own failure
        return _meet_in_time(earlier, later)
    return False


def _meet_in_time(earlier: Path, later: Path) -> bool:
    first, second = VideoFile(earlier, {}), VideoFile(later, {})
    if (first.declared_s or 0) < _LEAST_S or not second.declared_s:
        return False
    starts = [_start_of(first), _start_of(second)]
    if starts[0] and starts[1]:
        return abs(starts[1].timestamp() - starts[0].timestamp() - (first.declared_s or 0)) <= _SEAM_S
    # A camcorder's files tell only when they were closed.
    closed_apart_s = later.stat().st_mtime - earlier.stat().st_mtime
    return earlier.stat().st_size > _LEAST_BYTES and abs(closed_apart_s - second.declared_s) <= _SEAM_S


def _start_of(video: VideoFile) -> datetime | None:
    with suppress(ValueError):
        return clock_time_of(video.path) or datetime.fromisoformat(video.creation_time)
    return None
