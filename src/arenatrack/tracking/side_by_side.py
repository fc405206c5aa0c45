"""Several apparatus in one picture. Each is tracked in its own box as if it had been filmed alone, in one pass."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from arenatrack.model.arrays import Image
from arenatrack.model.evidence import Evidence
from arenatrack.model.parts import Box
from arenatrack.model.regions import Region, is_whole_frame
from arenatrack.recordings.base import Recording
from arenatrack.tracking.follow import Plan
from arenatrack.tracking.followed import Followed
from arenatrack.tracking.sample import Sample
from arenatrack.tracking.scan import Checkpoint, Scan, scan


def scan_side_by_side(
    recording: Recording, plans: dict[Box, Plan[Any]], checkpoint: Checkpoint | None
) -> dict[Box, Scan]:
    """Only animals that are told from the floor by different colours need a pass each."""
    scans: dict[Box, Scan] = {}
    for channel in dict.fromkeys(plan.detector.channel for plan in plans.values()):
        boxes = [box for box, plan in plans.items() if plan.detector.channel == channel]
        loops = [plans[box].loop_for(len(recording), box) for box in boxes]
        scans.update(zip(boxes, scan(recording, loops, checkpoint), strict=True))
    return scans


def in_picture(followed: Followed, box: Box, whole: Sample) -> Followed:
    """What was found in a box, in the pixels of the whole picture."""
    corner_px = np.array([box.left, box.top], np.float32)

    def moved(xy_px: Sequence[float] | None) -> Any:
        return xy_px and (xy_px[0] + box.left, xy_px[1] + box.top)

    trail = whole.median.copy()
    trail[box.slices] = followed.pictures["trail"]
    return replace(
        followed,
        tracks=[replace(track, xy_px=track.xy_px + corner_px) for track in followed.tracks],
        floor=replace(followed.floor, arenas=(arena_in_picture(followed.floor.arena, box),)),
        pictures={"trail": trail},
        stills=whole.stills,
        evidence=followed.evidence and _evidence_in_picture(followed.evidence, box),
        candidates=[replace(table, xy_px=table.xy_px + corner_px) for table in followed.candidates],
        background=None if followed.background is None else alone_in(followed.background, box, whole.median.shape),
        cover_px=moved(followed.cover_px),
        trials=[replace(trial, cover_px=moved(trial.cover_px)) for trial in followed.trials],
    )


def arena_in_picture(arena: Region, box: Box) -> Region:
    return box.as_arena() if is_whole_frame(arena) else arena.transformed(box.to_picture)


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
