"""The crayfish tracker exactly as Cedeno-Moreno et al. (2023) describe it, for `--method published`."""

from dataclasses import dataclass

import cv2
import numpy as np

from arenatrack.model.setup import Floor, Known
from arenatrack.model.track import absent_track, track_through
from arenatrack.recordings.base import Recording
from arenatrack.tracking.constraints import Hints, number_pixels
from arenatrack.tracking.evidence import EvidenceRecorder
from arenatrack.tracking.follow import Tracker
from arenatrack.tracking.followed import Followed
from arenatrack.tracking.sample import Sample
from arenatrack.tracking.scan import Checkpoint
from arenatrack.tracking.scene.compartments import Layout, guess_compartments, one_compartment
from arenatrack.vision.blobs import disc, largest_piece, window_around
from arenatrack.vision.threshold import threshold_otsu

_KERNEL_PX = 3


@dataclass(frozen=True, kw_only=True)
class AfterCedenoMoreno(Tracker):
    layout: Layout

    def follow(
        self, recording: Recording, sample: Sample, known: Known, checkpoint: Checkpoint | None = None
    ) -> Followed:
        floor = known.floor or self.layout.floor_in(sample) or Floor(tuple(guess_compartments(sample)))
        return _follow(recording, sample, floor if floor.arenas else one_compartment(recording, sample), self.hints)


def _follow(recording: Recording, sample: Sample, floor: Floor, hints: Hints) -> Followed:
    """One Otsu threshold for the whole test, opening, closing and the centroid."""
    arenas = floor.arenas
    time_s = recording.require_times_s()
    is_light = hints.polarity == "light"
    first = sample.levels.to_bytes(recording.image(0))
    numbers = number_pixels(arenas, first.shape, 1)
    level = hints.threshold_grey or threshold_otsu(first[numbers >= 0])
    masks = [(numbers == number).view(np.uint8) for number in range(len(arenas))]
    windows = [window_around(cv2.boundingRect(mask), 0, first.shape) for mask in masks]
    masks = [mask[window] * np.uint8(255) for mask, window in zip(masks, windows, strict=True)]
    xy = np.full((len(arenas), len(time_s), 2), np.nan)
    trail = first.copy()
    image = first
    recorder = EvidenceRecorder(sample, len(recording), hints.body_length_px)
    for frame in recording.frames("luma", "Tracking"):
        recorder.see(frame)
        image = sample.levels.to_bytes(frame.image)
        trail = np.maximum(trail, image) if is_light else np.minimum(trail, image)
        bodies = cv2.threshold(image, level, 255, cv2.THRESH_BINARY if is_light else cv2.THRESH_BINARY_INV)[1]
        for operation in (cv2.MORPH_OPEN, cv2.MORPH_CLOSE):
            bodies = cv2.morphologyEx(bodies, operation, disc(_KERNEL_PX))
        for number, (mask, (rows, columns)) in enumerate(zip(masks, windows, strict=True)):
            moments = cv2.moments(largest_piece(bodies[rows, columns] & mask), binaryImage=True)
            if area := moments["m00"]:
                xy[number, frame.index] = moments["m10"] / area + columns.start, moments["m01"] / area + rows.start
    tracks = [
        absent_track(arena.name, time_s) if np.isnan(path).all() else track_through(arena.name, time_s, path)
        for arena, path in zip(arenas, xy, strict=True)
    ]
    composite = sample.composite(is_light=is_light)
    pictures = {"trail": trail, "last": image, "composite": composite}
    return Followed(tracks, floor, pictures, sample.stills, recorder.evidence(), sample.doubts)
