"""From what the user names to recordings: the one way in that all commands share."""

import json
import logging
import re
import struct
from collections import Counter
from contextlib import suppress
from os import PathLike
from pathlib import Path

import numpy as np
import tifffile

from arenatrack.model.arrays import Image
from arenatrack.model.errors import RecordingError
from arenatrack.model.setup import SETUP_FILE
from arenatrack.model.source import Source
from arenatrack.recordings.arrays import ArrayRecording
from arenatrack.recordings.base import Recording
from arenatrack.recordings.chapters import files_in
from arenatrack.recordings.file_names import PICTURE_SUFFIXES, TIFF_SUFFIXES, VIDEO_SUFFIXES, natural_key
from arenatrack.recordings.images import ImageRecording
from arenatrack.recordings.joined import JoinedRecording
from arenatrack.recordings.tiff import TiffRecording
from arenatrack.recordings.video import VideoRecording

Input = str | PathLike[str] | Recording | Image
# How the name of an exported video ends.
TRACKED = "_tracked"
# These files show that a folder is a set-up or a study, whose pictures are no recordings.
_OF_OURS = (SETUP_FILE, "study.html")
# A drive's or a file server's own folders, which hold deleted files and previews.
_OF_THE_SYSTEM = {"$recycle.bin", "recycler", "system volume information", "lost+found", "#recycle", "@eadir"}


def open_recording(input: Input, frame_interval_s: float | None = None) -> Recording:
    """Open a video, a TIFF stack, a picture, a folder of numbered pictures, or an array of frames.

    An array is (frames, height, width) or (frames, height, width, 3), or one such picture.
    `frame_interval_s` overrides the times in the file.
    """
    if isinstance(input, Recording):
        recording = input
    elif isinstance(input, np.ndarray):
        recording = _open_array(input)
    else:
        try:
            recording = _open_path(Path(input))
        except OSError as error:
            raise RecordingError(f"{input} cannot be opened ({error.strerror}). Check its permissions.") from error
    if frame_interval_s:
        recording.frame_interval_s = frame_interval_s
    return recording


def _open_array(array: Image) -> Recording:
    is_one_picture = array.ndim == 2 or (array.ndim == 3 and array.shape[2] == 3)
    frames = array[None] if is_one_picture else array
    if not frames.size or not (frames.ndim == 3 or (frames.ndim == 4 and frames.shape[3] <= 4)):
        raise RecordingError(f"An array of shape {array.shape} is no recording. Give (frames, height, width).")
    return ArrayRecording("array", len(frames), frames.__getitem__)


def _open_path(path: Path) -> Recording:
    if len(chapters := files_in(path)) > 1:
        return JoinedRecording([_open_path(chapter) for chapter in chapters], path)
    if path.is_dir():
        if files := _numbered_pictures(path):
            return _open_pictures(path, files)
        raise RecordingError(
            f"The folder {path} holds no video, TIFF stack or numbered pictures. Choose the recordings' folder."
        )
    if not path.is_file():
        raise RecordingError(f"{path} does not exist. Check the name and the folder.")
    if not path.stat().st_size:
        raise RecordingError(f"{path.name} is empty (0 bytes). Copy it again from the camera.")
    if path.suffix.lower() in TIFF_SUFFIXES:
        return TiffRecording(path)
    return ImageRecording(path, [path]) if path.suffix.lower() in PICTURE_SUFFIXES else VideoRecording(path)


def _open_pictures(folder: Path, files: list[Path]) -> Recording:
    recording = ImageRecording(folder, files)
    if files[0].suffix.lower() in TIFF_SUFFIXES:
        with TiffRecording(files[0]) as first:
            recording.px_per_cm = first.px_per_cm
    return recording


def find_recordings(path: Path) -> list[Path]:
    """The recordings at `path`, subfolders included and results and set-ups left out, in natural order.

    If there are none it is `path` itself, so that opening it says what is wrong.
    """
    return (_without_copies(_search(path)) if path.is_dir() else []) or [path]


def _without_copies(found: list[Path]) -> list[Path]:
    """What `export` or `convert` has made of another of them would count its trial twice."""
    copies = [file for file in found if _is_exported_from(file, found) or _is_converted_from(file, found)]
    for file in copies:
        logging.getLogger("arenatrack").warning("%s was made from another recording here, and is left out.", file)
    return [file for file in found if file not in copies]


def _is_exported_from(file: Path, others: list[Path]) -> bool:
    """A result's name may have folders before its recording's, and a trial or an arena after it."""
    patterns = (rf"(.*_)?{re.escape(other.stem)}(-.*)?{TRACKED}" for other in others)
    return file.stem.endswith(TRACKED) and any(re.fullmatch(pattern, file.stem) for pattern in patterns)


def _is_converted_from(stack: Path, others: list[Path]) -> bool:
    with suppress(OSError, ValueError, LookupError, TypeError):
        origin = json.loads((stack.parent / "run.json").read_bytes())["input"]
        namesakes = [other for other in others if other.name == origin["name"] and other != stack]
        return any(other.stat().st_size == origin["size_bytes"] for other in namesakes)
    return False


def _search(folder: Path) -> list[Path]:
    entries = _entries(folder)
    if _numbered_pictures(folder):
        found = [folder]
    else:
        found = [e for e in entries if e.is_file() and e.suffix.lower() in VIDEO_SUFFIXES | TIFF_SUFFIXES]
    for entry in entries:
        if entry.is_dir() and entry.name.casefold() not in _OF_THE_SYSTEM:
            try:
                found += _search_below(entry)
            except PermissionError:
                logging.getLogger("arenatrack").warning("%s may not be read, and is left out.", entry)
    # Beside recordings, loose pictures are snapshots. Alone, they are stills to be taken one by one.
    return found or [
        e for e in entries if e.is_file() and e.suffix.lower() in PICTURE_SUFFIXES and not e.stem.endswith(".refused")
    ]


def _search_below(folder: Path) -> list[Path]:
    if (folder / "run.json").exists():  # results, of which only a converted stack is a recording
        return [stack for stack in [folder / f"{folder.name}.tif"] if stack.is_file()]
    return [] if folder.is_symlink() or any((folder / own).exists() for own in _OF_OURS) else _search(folder)


def _entries(folder: Path) -> list[Path]:
    return sorted((e for e in folder.iterdir() if not e.name.startswith(".")), key=lambda e: natural_key(e.name))


def _numbered_pictures(folder: Path) -> list[Path]:
    """The frames, if nearly all pictures here share one name apart from its numbers."""
    files = [entry for entry in _entries(folder) if entry.is_file()]
    pictures = [
        file
        for file in files
        if file.suffix.lower() in PICTURE_SUFFIXES | TIFF_SUFFIXES and not file.stem.endswith(".refused")
    ]
    if len(pictures) < 2 or any(file.suffix.lower() in VIDEO_SUFFIXES for file in files):
        return []
    patterns = [re.sub(r"[0-9]+", "#", file.name.casefold()) for file in pictures]
    commonest, count = Counter(patterns).most_common(1)[0]
    frames = [file for file, pattern in zip(pictures, patterns, strict=True) if pattern == commonest]
    if count < 0.8 * len(pictures) or _is_stack(frames[0]) or _is_stack(frames[-1]):
        return []
    return frames


def _is_stack(path: Path) -> bool:
    if path.suffix.lower() not in TIFF_SUFFIXES:
        return False
    try:
        with tifffile.TiffFile(path) as tiff:
            return tiff.pages.is_multipage or (tiff.imagej_metadata or {}).get("images", 1) > 1
    except (ValueError, OSError, struct.error):
        return False


def identify(path: Path) -> Source:
    with open_recording(path) as recording:
        return recording.source()
