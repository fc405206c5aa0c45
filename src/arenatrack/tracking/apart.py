"""One animal in each of many compartments, all in one pass."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from arenatrack.model.arrays import Image, Values
from arenatrack.model.regions import Region
from arenatrack.model.track import State, Track, track_through
from arenatrack.recordings.base import Recording
from arenatrack.tracking.blob_finder import BlobFinder
from arenatrack.tracking.crowd import learn_crowd
from arenatrack.tracking.detector import Candidate
from arenatrack.tracking.linking import Detections, link
from arenatrack.tracking.places import places_of
from arenatrack.tracking.sample import Sample
from arenatrack.tracking.scene import Hints
from arenatrack.vision.blobs import disc, largest_piece, measure_shape
from arenatrack.vision.edges import enlarge
from arenatrack.vision.projection import project_extreme
from arenatrack.vision.threshold import threshold_otsu


@dataclass(frozen=True)
class Apart:
    """`unmoving` names the animals that were recognised by their look alone."""

    tracks: list[Track]
    pictures: dict[str, Image]
    unmoving: list[str]


def absent_track(animal: str, time_s: Values) -> Track:
    count = len(time_s)
    return Track(
        animal, time_s, np.full((count, 2), np.nan), np.full(count, State.ABSENT, np.uint8), np.zeros(count, bool)
    )


def follow_apart(
    recording: Recording, sample: Sample, arenas: Sequence[Region], hints: Hints, max_gap_s: float
) -> Apart:
    time_s, places = recording.require_times_s(), places_of(arenas, sample.median.shape)
    crowd = learn_crowd(sample, places, 1, hints)
    if crowd is None:
        return Apart(
            [absent_track(arena.name, time_s) for arena in arenas],
            _pictures(sample.median, [sample.median], sample.median, -1),
            [],
        )
    owners = np.full(sample.median.shape, -1, np.int16)
    for number, place in enumerate(places):
        owners[place.window][place.mask > 0] = number
    finder, detections = BlobFinder(crowd), [Detections(len(time_s)) for _ in arenas]
    image = sample.median
    for frame in recording.frames(sample.channel, "Tracking"):
        image = sample.levels.to_bytes(frame.image)
        weights, blobs = finder.find(image)
        found: dict[int, list[Candidate]] = {}
        for contour, area in blobs:
            left, top, width, height = cv2.boundingRect(contour)
            owner = int(owners[(top + height // 2) * finder.step, (left + width // 2) * finder.step])
            if owner >= 0 and (size := area * finder.step**2 / crowd.looks[owner].body_area_px2) < 4:
                x, y = max(left - 2, 0), max(top - 2, 0)
                moments = cv2.moments(weights[y : top + height + 2, x : left + width + 2])
                xy = (
                    enlarge(x + moments["m10"] / moments["m00"], finder.step),
                    enlarge(y + moments["m01"] / moments["m00"], finder.step),
                )
                found.setdefault(owner, []).append(Candidate(*xy, 1 - (math.log(size) / 2.3) ** 2, size, False))
        for owner, candidates in found.items():
            candidates = sorted(candidates, key=lambda c: -c.likeness)[:3] if len(candidates) > 1 else candidates
            detections[owner].add(frame.index, candidates, False)

    tracks = []
    for arena, look, seen in zip(arenas, crowd.looks, detections, strict=True):
        track = link(arena.name, seen, time_s, look, max_gap_s, is_put_in=False, by_hand=False)
        # Noise and shadows give the odd patch in an empty compartment too.
        is_empty = np.mean((track.state == State.SEEN) & ~track.doubtful) < 0.03
        tracks.append(absent_track(arena.name, time_s) if is_empty else track)
    unmoving = [arena.name for arena, count in zip(arenas, crowd.still, strict=True) if count]
    return Apart(tracks, _pictures(finder.trail(), crowd.images, image, crowd.looks[0].sign), unmoving)


def _pictures(trail: Image, images: list[Image], last: Image, sign: int) -> dict[str, Image]:
    return {"trail": trail, "last": last, "composite": project_extreme(images[::4], "max" if sign > 0 else "min")}


def follow_apart_published(recording: Recording, sample: Sample, arenas: Sequence[Region], hints: Hints) -> Apart:
    """One Otsu threshold for the whole test, opening, closing and the centroid (Cedeno-Moreno et al. 2023)."""
    time_s, places = recording.require_times_s(), places_of(arenas, sample.median.shape)
    sign = 1 if hints.polarity == "light" else -1
    first = sample.levels.to_bytes(recording.image(0))
    level = hints.threshold_grey or threshold_otsu(np.concatenate([first[p.window][p.mask > 0] for p in places]))
    xy, trail, image = np.full((len(places), len(time_s), 2), np.nan), first.copy(), first
    for frame in recording.frames("luma", "Tracking"):
        image = sample.levels.to_bytes(frame.image)
        trail = np.maximum(trail, image) if sign > 0 else np.minimum(trail, image)
        mask = cv2.threshold(image, level, 255, cv2.THRESH_BINARY if sign > 0 else cv2.THRESH_BINARY_INV)[1]
        mask = cv2.morphologyEx(cv2.morphologyEx(mask, cv2.MORPH_OPEN, disc(3)), cv2.MORPH_CLOSE, disc(3))
        for number, place in enumerate(places):
            if (body := largest_piece(mask[place.window] & place.mask)).any():
                shape = measure_shape(body)
                xy[number, frame.index] = shape.x_px + place.window[1].start, shape.y_px + place.window[0].start
    tracks = [
        absent_track(arena.name, time_s) if np.isnan(path).all() else track_through(arena.name, time_s, path)
        for arena, path in zip(arenas, xy, strict=True)
    ]
    return Apart(tracks, _pictures(trail, sample.images, image, sign), [])
