"""A video's frames, counted and timed from its packets and never from its header."""

from dataclasses import dataclass

import numpy as np

from arenatrack.recordings.frame_times import warning_of_hole
from arenatrack.recordings.video_file import VideoFile

# A file that was cut may begin with frames from before its first keyframe. No codec stores more than this out of order.
_MOST_REORDERED = 16


@dataclass(frozen=True)
class VideoIndex:
    """Each frame's timestamp in showing order, and the frames at which decoding can start.

    After a seek FFmpeg may guess timestamps wrongly. So `in_file` keeps them in the file's own order,
    and `landmarks` gives the place in it of each keyframe, by its timestamp and size.
    """

    stamps: list[int]
    keyframes: list[int]
    in_file: list[int]
    landmarks: dict[tuple[int, int], int]


def read_index(file: VideoFile) -> VideoIndex:
    name = file.path.name
    broken = early = 0
    stamps = list[int]()
    in_file = list[int]()
    landmarks = dict[tuple[int, int], int]()
    with file.open(threads=1) as container:
        for stamp, packet in file.packets(container):
            if packet.is_keyframe:
                landmarks[stamp, packet.size] = len(in_file)
            in_file.append(stamp)
            broken += packet.is_corrupt
            if not packet.is_discard and stamp >= file.first_stamp:
                stamps.append(stamp)
            elif not packet.is_discard and len(stamps) > _MOST_REORDERED:
                early += 1
    if repeats := len(stamps) - len(set(stamps)) + early:
        file.damage["times"] = (
            f"{repeats} frames of {name} repeat the time of another or go back before the first, and were "
            "left out. If the file was joined from parts, analyse the parts instead."
        )
    stamps = sorted(set(stamps))
    _check_length(file, stamps)
    if broken:
        file.damage["packets"] = (
            f"{name} is damaged or cut off in {broken} places; {len(stamps)} frames were found. Copy it again."
        )
    keyframes = sorted({0, *np.searchsorted(stamps, [stamp for stamp, _ in landmarks]).tolist()} - {len(stamps)})
    return VideoIndex(stamps, keyframes, in_file, landmarks)


def _check_length(file: VideoFile, stamps: list[int]) -> None:
    name = file.path.name
    found_s = float((stamps[-1] - stamps[0]) * file.time_base)
    if warning := warning_of_hole(np.array(stamps) * float(file.time_base), name):
        file.damage["hole"] = warning
    # Transport streams state no length, but consist of whole packets.
    if file.format == "mpegts" and all(file.path.stat().st_size % size for size in (188, 192, 204)):
        file.damage["short"] = f"{name} is cut off after {found_s:.1f} s ({len(stamps)} frames). Copy it again."
    # Headers round, and count the last frame's own duration.
    slack_s = 0.5 + 3 * found_s / len(stamps)
    if file.declared_s and file.declared_s > found_s + slack_s:
        file.damage["short"] = (
            f"{name} holds {found_s:.1f} s ({len(stamps)} frames) but its header says "
            f"{file.declared_s:.1f} s. If it was cut off, copy it again."
        )
