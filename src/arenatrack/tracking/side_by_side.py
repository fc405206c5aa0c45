"""Several apparatus in one picture. Each is tracked in its own box as if it had been filmed alone, in one pass."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import cv2
import numpy as np

from arenatrack.model.arrays import Channel, Image
from arenatrack.model.evidence import Evidence
from arenatrack.model.parts import Box
from arenatrack.model.regions import is_whole_frame
from arenatrack.recordings.base import Frame, Recording
from arenatrack.recordings.cropped import crop_frame
from arenatrack.recordings.stretches import map_stretches
from arenatrack.tracking.detections import Detections, FrameConditions
from arenatrack.tracking.follow import Plan
from arenatrack.tracking.followed import Followed
from arenatrack.tracking.frame_loop import FrameLoop, Part, Stretch
from arenatrack.tracking.sample import Sample
from arenatrack.tracking.scan import Scan


def scan_side_by_side(recording: Recording, plans: dict[Box, Plan[Any]]) -> dict[Box, Scan]:
    """Only animals that are told from the floor by different colours need a pass each."""
    by_channel: dict[Channel, dict[Box, FrameLoop]] = {}
    for box, plan in plans.items():
        recorder = plan.recorder_for(len(recording))
        loop = FrameLoop(plan.detector, recorder, FrameConditions.calm(len(recording)))
        by_channel.setdefault(plan.detector.channel, {})[box] = loop
    return {box: scan for channel, loops in by_channel.items() for box, scan in _scan(recording, channel, loops)}


def _scan(recording: Recording, channel: Channel, loops: dict[Box, FrameLoop]) -> Iterator[tuple[Box, Scan]]:
    def work(frames: Iterator[Frame]) -> dict[Box, Part]:
        stretches = {box: Stretch(loop) for box, loop in loops.items()}
        for frame in frames:
            for box, stretch in stretches.items():
                stretch.see(crop_frame(frame, box))
        return {box: stretch.end() for box, stretch in stretches.items()}

    stride = next(iter(loops.values())).detector.stride  # it depends on the frame rate alone
    tables: dict[Box, list[Detections]] = {box: [] for box in loops}
    trails = {box: np.zeros_like(loop.detector.watcher.background) for box, loop in loops.items()}
    for _, parts in map_stretches(recording, channel, "Tracking", work, stride=stride):
        for box, part in parts.items():
            tables[box].append(Detections.join(part.tables))
            cv2.max(trails[box], part.trail, trails[box])
    for box, loop in loops.items():
        evidence = loop.recorder.evidence(loop.conditions.shift_if_any_px)
        yield box, Scan(Detections.join(tables[box]), loop.conditions, trails[box], evidence)


def in_picture(followed: Followed, box: Box, whole: Sample) -> Followed:
    """What was found in a box, in the pixels of the whole picture."""
    corner_px = np.array([box.left, box.top], np.float32)
    arena = followed.floor.arena
    arena = box.as_arena() if is_whole_frame(arena) else arena.transformed(box.to_picture)

    def moved(xy_px: Sequence[float] | None) -> Any:
        return xy_px and (xy_px[0] + box.left, xy_px[1] + box.top)

    trail = whole.median.copy()
    trail[box.slices] = followed.pictures["trail"]
    return replace(
        followed,
        tracks=[replace(track, xy_px=track.xy_px + corner_px) for track in followed.tracks],
        floor=replace(followed.floor, arenas=(arena,)),
        pictures={"trail": trail},
        stills=whole.stills,
        evidence=followed.evidence and _evidence_in_picture(followed.evidence, box),
        candidates=[replace(table, xy_px=table.xy_px + corner_px) for table in followed.candidates],
        background=None if followed.background is None else alone_in(followed.background, box, whole.median.shape),
        cover_px=moved(followed.cover_px),
        trials=[replace(trial, cover_px=moved(trial.cover_px)) for trial in followed.trials],
    )


def alone_in(part: Image, box: Box, shape: tuple[int, ...]) -> Image:
    """A box's picture in its place on a plain ground, so that no neighbour is taken for the apparatus."""
    border = np.concatenate([part[0], part[-1], part[:, 0], part[:, -1]])
    picture = np.full(shape, np.median(border), part.dtype)
    picture[box.slices] = part
    return picture


def _evidence_in_picture(evidence: Evidence, box: Box) -> Evidence:
    before = [(round(box.top / evidence.step), 0), (round(box.left / evidence.step), 0)]
    return replace(
        evidence,
        median=np.pad(evidence.median, before, "edge"),
        movement=np.pad(evidence.movement, [(0, 0), *before]),
        contrast=np.pad(evidence.contrast, [(0, 0), *before]),
    )
