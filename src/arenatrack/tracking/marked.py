"""Animals with a colour mark each, all in one pass."""

import math
from collections.abc import Iterator, Mapping

import cv2

from arenatrack.model.arrays import Image
from arenatrack.model.errors import NothingFoundError
from arenatrack.model.regions import Region
from arenatrack.model.track import Appearance, Track
from arenatrack.recordings.base import Frame, Recording
from arenatrack.recordings.stretches import map_stretches
from arenatrack.tracking.detector import Candidate
from arenatrack.tracking.linking import Detections, link
from arenatrack.vision.blobs import grow
from arenatrack.vision.edges import enlarge, shrink
from arenatrack.vision.light import Levels
from arenatrack.vision.marks import MarkFinder, Spot
from arenatrack.vision.projection import project_median

_LEARNING_SIZE_PX = 960
# A mark is reduced to about this many pixels across, which still gives its centre to a small part of one.
_MARK_PX = 7


def _finder(colours: list[str], median: Image, within: Image, step: int) -> MarkFinder:
    return MarkFinder(colours, shrink(median, step), shrink(within, step))


def follow_marks(
    recording: Recording,
    images: list[Image],
    arena: Region,
    marks: Mapping[str, str],
    body_length_px: float | None,
    max_gap_s: float,
) -> tuple[list[Track], Image]:
    """A track for each name, and the arena without its animals. `images` is a sample in RGB."""
    time_s, colours, levels = recording.require_times_s(), list(marks.values()), Levels.of(images)
    images = [levels.to_bytes(image) for image in images]
    median = project_median(images)
    within = grow(arena.mask(median.shape), max(median.shape) / 200)  # a mark rides above the floor

    step = math.ceil(max(median.shape) / _LEARNING_SIZE_PX)
    finder = _finder(colours, median, within, step)
    found = [finder.find(shrink(image, step)) for image in images]
    usual = [_usual_spot(name, marks[name], [spots[n] for spots in found]) for n, name in enumerate(marks)]
    areas, lengths = [spot.area_px2 * step**2 for spot in usual], [spot.length_px * step for spot in usual]

    step = max(int(math.sqrt(min(areas)) / _MARK_PX), 1)
    # A mark that reaches into the arena counts whole, or a robot that leans on the wall would be cut.
    outside_px = cv2.distanceTransform(255 - within, cv2.DIST_L2, 3)
    finder, detections = (
        _finder(colours, median, grow(within, max(lengths)), step),
        [Detections(len(time_s)) for _ in marks],
    )
    fixtures = finder.find(shrink(median, step))

    def search(frames: Iterator[Frame]) -> list[tuple[int, list[list[Spot]]]]:
        return [(frame.index, finder.find(shrink(levels.to_bytes(frame.image), step))) for frame in frames]

    for index, by_colour in (item for _, part in map_stretches(recording, "rgb", "Tracking", search) for item in part):
        for number, spots in enumerate(by_colour):
            candidates = [_to_candidate(spot, spots[0], fixtures[number], step, areas[number]) for spot in spots]
            candidates = [c for c in candidates if outside_px[int(c.y_px), int(c.x_px)] <= lengths[number] / 2]
            detections[number].add(index, candidates, False)

    tracks = []
    for name, seen, area, length in zip(marks, detections, areas, lengths, strict=True):
        look = Appearance("light", 0.0, 0.0, 0.0, body_length_px or length, area / length, area)
        tracks.append(link(name, seen, time_s, look, max_gap_s, is_put_in=False, by_hand=False))
    return tracks, median


def _usual_spot(name: str, colour: str, spots: list[list[Spot]]) -> Spot:
    strongest = sorted((found[0] for found in spots if found), key=lambda spot: spot.strength)
    if len(strongest) < len(spots) / 8:
        raise NothingFoundError(
            f"No {colour} mark was found for {name} inside the arena. Check that the recording is in colour, "
            "or pick the colour by clicking in Fiji."
        )
    return strongest[len(strongest) * 2 // 3]


def _to_candidate(spot: Spot, strongest: Spot, fixtures: list[Spot], step: int, usual_area: float) -> Candidate:
    size = spot.area_px2 * step**2 / usual_area
    # What is there in most frames may be a resting animal, but anything like it that moves is more likely.
    is_fixture = any(math.hypot(spot.x_px - f.x_px, spot.y_px - f.y_px) < f.length_px / 2 for f in fixtures)
    likeness = 1 - (math.log(size) / 3) ** 2 - 0.45 * is_fixture - 0.2 * (1 - spot.strength / strongest.strength)
    return Candidate(enlarge(spot.x_px, step), enlarge(spot.y_px, step), likeness, size, False)
