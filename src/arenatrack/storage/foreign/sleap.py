"""SLEAP's files. Its analysis exports need nothing more, and the others are read by its own library, sleap-io."""

import json
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from arenatrack.model.arrays import Points, Values
from arenatrack.model.errors import UsageError
from arenatrack.storage.foreign.poses import Part, Poses, tracks_of
from arenatrack.storage.foreign.tracks import ForeignTracks, Wishes
from arenatrack.tabular.sheets import Rows, sheet_from, tidy_name

_UNTRACKED = "1"
_AXES = ["track", "node", "frame", "xy"]
# The order in an analysis file that does not state its own.
_USUAL_AXES = ["track", "xy", "node", "frame"]
_MAY_END_EARLY = (
    "The file does not say how long the video is, so the trial ends with the last instance. "
    "If the animal is out of sight after that, use SLEAP's analysis H5."
)


def read_sleap_table(path: Path, name: str, rows: Rows, delimiter: str, wishes: Wishes) -> ForeignTracks | None:
    header = next((number for number, row in enumerate(rows[:8]) if "frame_idx" in map(tidy_name, row)), None)
    if header is None:
        return None
    parts = [cell[:-2] for cell in rows[header] if cell.lower().endswith(".x")]
    if {"node", "x", "y"} <= set(rows[header]) or (parts and parts[0].startswith("inst0.")):
        return read_with_sleap_io(path, name, wishes)
    if not parts:
        return None
    sheet = sheet_from(name, rows, header, delimiter)
    if missing := [part for part in parts if tidy_name(f"{part}.y") not in sheet.table]:
        raise UsageError(f"{name} has no column {missing[0]}.y. Export the file from SLEAP again.")
    points = {part: np.column_stack([sheet.numbers(tidy_name(f"{part}.{axis}")) for axis in "xy"]) for part in parts}
    tracks = sheet.labels("track") if "track" in sheet.table else np.full(len(sheet.table), "")
    return _from_instances(name, sheet.filled("frame_idx"), tracks, points, wishes, None)


def read_sleap_analysis(file: Any, name: str, wishes: Wishes) -> ForeignTracks:
    axes = json.loads(file["tracks"].attrs.get("dims", "[]")) or _USUAL_AXES
    tracks = file["tracks"][()].transpose([axes.index(axis) for axis in _AXES])
    parts = [part.decode() for part in file["node_names"][()]]
    names = [track.decode() for track in file["track_names"][()]] or [_UNTRACKED]
    if (*tracks.shape[:2], tracks.shape[3]) != (len(names), len(parts), 2):
        raise UsageError(f"The axes of {name} are not in SLEAP's usual order. Export it again, or as CSV.")
    if len(set(names)) < len(names):
        raise UsageError(f"Two tracks of {name} have the same name. Rename one in SLEAP, and export it again.")
    frames = np.arange(tracks.shape[2])
    animals = {
        track: Poses(frames, dict(zip(parts, map(Part, own), strict=True)), frames)
        for track, own in zip(names, tracks, strict=True)
    }
    return _tracks_of(name, animals, wishes)


def read_with_sleap_io(path: Path, name: str, wishes: Wishes) -> ForeignTracks:
    try:
        import sleap_io
    except ImportError as error:
        raise UsageError(
            f"{path.name} is in a layout of SLEAP's that needs an extra. Run: pip install sleap-io. "
            "Or use Export Analysis CSV in SLEAP."
        ) from error
    try:
        is_project = path.suffix.lower() != ".csv"
        labels = sleap_io.load_slp(str(path), open_videos=False) if is_project else sleap_io.load_csv(str(path))
    except Exception as error:  # it raises whatever the damage leads to
        raise UsageError(f"{path.name} cannot be read by sleap-io. Use Export Analysis CSV in SLEAP.") from error
    if len({id(frame.video) for frame in labels}) > 1 or len(labels.skeletons) > 1:
        raise UsageError(f"{path.name} holds several videos or skeletons. Use Export Analysis CSV in SLEAP for each.")
    # What the user has labelled replaces the prediction that it was made from.
    found = [(frame.frame_idx, one) for frame in labels for one in (*frame.user_instances, *frame.unused_predictions)]
    if not found:
        raise UsageError(f"{name} holds no position. Run inference in SLEAP.")
    xy = np.array([instance.numpy() for _, instance in found])
    points = dict(zip(labels.skeleton.node_names, xy.swapaxes(0, 1), strict=True))
    tracks = np.array([instance.track.name if instance.track else "" for _, instance in found])
    shape = labels[0].video.backend_metadata.get("shape")
    frame_count = int(shape[0]) if shape else None
    return _from_instances(name, np.array([frame for frame, _ in found]), tracks, points, wishes, frame_count)


def _from_instances(
    name: str, frames: Values, tracks: Values, points: dict[str, Points], wishes: Wishes, frame_count: int | None
) -> ForeignTracks:
    """A frame without an animal has no instance. `frame_count` is the video's, if the file tells it."""
    animals = {}
    for track in dict.fromkeys(tracks.tolist()):
        own = np.flatnonzero(tracks == track)
        own = own[np.argsort(frames[own], kind="stable")]
        if len(twice := frames[own][1:][np.diff(frames[own]) == 0]):
            whose = f"of {track}" if track else "and no tracks to tell them apart"
            raise UsageError(
                f"{name} has several instances in frame {twice[0]:.0f} {whose}. "
                "Run tracking in SLEAP, or delete the extra instances there, and export it again."
            )
        animals[track or _UNTRACKED] = Poses(frames[own], {part: Part(xy[own]) for part, xy in points.items()}, own)
    if frame_count is None:
        read = _tracks_of(name, animals, wishes)
        return replace(read, warnings=[*read.warnings, _MAY_END_EARLY])
    steps = np.diff(np.unique(frames))
    step = int(np.median(steps)) if len(steps) else 1
    before = np.arange(frames.min() % step, frames.min(), step)
    after = np.arange(frames.max() + step, frame_count, step)
    return _tracks_of(name, {animal: _padded(poses, before, after) for animal, poses in animals.items()}, wishes)


def _padded(poses: Poses, before: Values, after: Values) -> Poses:
    """With these frames too, in which the animal is not seen."""
    widths = len(before), len(after)
    parts = {name: Part(np.pad(xy, (widths, (0, 0)), constant_values=np.nan)) for name, (xy, _) in poses.parts.items()}
    return Poses(np.concatenate([before, poses.frames, after]), parts, np.pad(poses.lines, widths, "edge"))


def _tracks_of(name: str, animals: dict[str, Poses], wishes: Wishes) -> ForeignTracks:
    """SLEAP begins a new track whenever it has lost an animal. A track that the user has named is an animal."""
    unnamed = [track for track in animals if re.fullmatch(rf"track_?\d+|{_UNTRACKED}", track)]
    return tracks_of(name, animals, wishes, [unnamed])
