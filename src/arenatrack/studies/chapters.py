"""Corrections follow their frames when a take's files are joined, and when they are taken apart again."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise
from pathlib import Path

from arenatrack.model.result import EDITS, Correction
from arenatrack.model.source import Source
from arenatrack.recordings.chapters import files_in
from arenatrack.recordings.opening import open_recording
from arenatrack.storage.claims import Claims
from arenatrack.storage.corrections_file import read_corrections
from arenatrack.storage.moving_corrections import move_corrections, without_doubles
from arenatrack.storage.observation_file import read_observation
from arenatrack.storage.run_record import read_record_if_any

# These mean the same in a take as in one of its files. A release that was set in a later file would cut the take short.
_KEPT_IN_A_JOIN = (*EDITS, "flip", "arrival")


def copy_into_take(claims: Claims, source: Source, folder: Path) -> None:
    """From the results of its later files. The first file's folder is the take's own."""
    files = files_in(Path(source.path))
    if len(files) < 2:
        return
    results = {Path(one.path): place for place, one in claims.results_of(source, folder.name).items() if not one.part}
    later = {file: results[file] for file in files[1:] if file in results}
    later = {file: own for file, own in later.items() if read_corrections(own) and _has_lone_animals(own)}
    if not later:
        return
    copied = [
        _shifted(correction, frames.start)
        for file, frames in _frames_of(files).items()
        if file in later
        for correction in read_corrections(later[file])
        if correction.kind in _KEPT_IN_A_JOIN
    ]
    own = read_corrections(folder)
    move_corrections({folder: own}, {folder: without_doubles([own, copied])})


def hand_back_to_files(folder: Path, folders: Mapping[Path, Path]) -> None:
    """If `folder` holds the result of a take, and its files now have these `folders` of their own.

    A correction that spans two files stays, and is then refused by name.
    """
    record = read_record_if_any(folder)
    files = files_in(Path(record["input"]["path"])) if "input" in record else []
    if len(files) < 2 or not folders.keys() >= set(files) or not _has_lone_animals(folder):
        return
    earlier = {folders[file]: read_corrections(folders[file]) for file in files}
    wanted = dict(earlier)
    for file, frames in list(_frames_of(files).items())[1:]:
        own = [one for one in wanted[folder] if one.frame in frames and one.final_frame in frames]
        wanted[folder] = [one for one in wanted[folder] if one not in own]
        # What was copied into the take may have been undone there.
        was_copied = not read_record_if_any(folders[file])
        left = [one for one in earlier[folders[file]] if not (was_copied and one.kind in _KEPT_IN_A_JOIN)]
        wanted[folders[file]] = without_doubles([left, [_shifted(one, -frames.start) for one in own]])
    move_corrections(earlier, wanted)


def _has_lone_animals(folder: Path) -> bool:
    """The animals of a group are numbered anew in each file."""
    observation = read_observation(folder)
    return len(observation.tracks) == len(observation.arenas)


def _frames_of(files: Sequence[Path]) -> dict[Path, range]:
    """Each file's frames in the take."""
    lengths = []
    for file in files:
        with open_recording(file) as recording:
            lengths.append(len(recording))
    edges = pairwise(accumulate(lengths, initial=0))
    return {file: range(*own) for file, own in zip(files, edges, strict=True)}


def _shifted(correction: Correction, frames: int) -> Correction:
    last_frame = None if correction.last_frame is None else correction.last_frame + frames
    return replace(correction, frame=correction.frame + frames, last_frame=last_frame)
