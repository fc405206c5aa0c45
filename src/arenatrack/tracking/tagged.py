"""Following tagged animals through a recording of any length."""

import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from typing import Protocol

import numpy as np

from arenatrack.model.arrays import Image, Points, Values
from arenatrack.model.errors import NothingFoundError
from arenatrack.model.track import Appearance, State, Track
from arenatrack.recordings.base import Frame, Recording
from arenatrack.recordings.opening import natural_key
from arenatrack.recordings.stretches import map_stretches
from arenatrack.tracking.sample import Sample
from arenatrack.vision.aruco_tags import DICTIONARIES, ArucoReader
from arenatrack.vision.shape_tags import Reading, ShapeReader

# The paper's lobsters are four discs long. Jitter and immobility are judged by this body length.
_BODY_IN_TAGS = 4
_CHECKPOINT_S = 60
_VOTING_FRAMES = 15
NO_TAG = "No tag was found. Check --family, and that a tag is at least 14 pixels across and sharp."

Positions = dict[str, Points]


class Reader(Protocol):
    # Whether it needs every frame in order.
    has_memory: bool

    def read(self, image: Image) -> list[Reading]: ...


def find_disc_px(images: Sequence[Image], within: Image, expected_px: float | None) -> float:
    """The size at which most tags read clearly. A tag is above the floor, so a scale is only a hint."""

    def best_of(sizes: Values, pictures: Sequence[Image]) -> tuple[float, float]:
        scores = []
        for size in sizes:
            reader = ShapeReader(size, within)
            # Any round speck is a plain circle at some size, so that tag counts least.
            readings = [reading for image in pictures for reading in reader.read(image)]
            scores.append(sum((0.15 - r.misfit) * (0.2 if r.name == "circle" else 1) for r in readings))
        good = np.array(scores) >= 0.8 * max(scores)
        return float(np.exp(np.log(sizes[good]).mean())), max(scores)

    sizes = expected_px * np.geomspace(0.85, 1.4, 5) if expected_px else np.geomspace(14, min(within.shape) / 3, 24)
    for pictures in (images[2::5], images):
        size, score = best_of(sizes, pictures)
        if score:
            return best_of(size * np.geomspace(0.85, 1.18, 7), pictures)[0]
    raise NothingFoundError(NO_TAG)


def find_dictionary(images: Sequence[Image], within: Image, given: str | None) -> tuple[str, float]:
    """The ArUco dictionary whose numbers recur most, and the tags' side in pixels."""
    best: tuple[int, str, list[float]] = 0, "", []
    for name in [given] if given else DICTIONARIES:
        reader, counts, sides = ArucoReader(name, within), Counter[str](), []
        for image in images[:: max(len(images) // 6, 1)]:
            if readings := reader.read(image):
                counts.update(reading.name for reading in readings)
                sides += reader.sides_px
        best = max(best, (sum(count**2 for count in counts.values()), name, sides), key=lambda entry: entry[0])
    if not best[0]:
        raise NothingFoundError(NO_TAG)
    return best[1], float(np.median(best[2]))


def read_tags(
    recording: Recording,
    sample: Sample,
    reader: Reader,
    start: int,
    found: Positions,
    save: Callable[[int, Positions], None],
) -> Positions:
    """Add the frames from `start` on to `found`. `save` gets the work so far every minute, and at a stop."""
    is_read, saved_at, writing = np.arange(len(recording) + 1) < start, time.monotonic(), threading.Lock()

    def read(frames: Iterator[Frame]) -> None:
        nonlocal saved_at
        last = None
        for frame in frames:
            readings = reader.read(sample.levels.to_bytes(frame.image))
            with writing:
                for name, x, y, _ in readings:
                    if name not in found:
                        found[name] = np.full((len(recording), 2), np.nan, np.float32)
                    found[name][frame.index] = x, y
                is_read[frame.index if last is None else last : frame.index + 1] = True  # with any that was skipped
                last = frame.index
                if time.monotonic() > saved_at + _CHECKPOINT_S:
                    save(int(np.argmin(is_read)), found)
                    saved_at = time.monotonic()

    stride = len(recording) if reader.has_memory else 1
    try:
        with closing(
            map_stretches(recording, sample.channel, "Reading tags", read, start=start, stride=stride)
        ) as ends:
            for end, _ in ends:
                is_read[:end] = True  # the damaged frames too
    finally:
        save(int(np.argmin(is_read)), found)
    return found


def to_tracks(
    found: Positions, time_s: Values, tag_px: float, body_length_px: float | None, *, is_checked: bool
) -> list[Track]:
    """With `is_checked`, stray readings, and names read only by chance, are dropped."""
    length_px = body_length_px or _BODY_IN_TAGS * tag_px
    look = Appearance("light", 255.0, 255.0, 0.0, length_px, tag_px, length_px * tag_px)
    tracks, outvoted = [], _outvoted(found, tag_px) if is_checked else {}
    for name in sorted(found, key=natural_key):
        xy = found[name].astype(float)
        if is_checked:
            xy[outvoted[name]] = np.nan
            xy[_strays(xy, tag_px)] = np.nan
        seen = ~np.isnan(xy[:, 0])
        if seen.sum() >= (min(5, len(time_s) / 10) if is_checked else 1):
            state = np.where(seen, State.SEEN, State.LOST).astype(np.uint8)
            state[: np.argmax(seen)] = State.ABSENT
            tracks.append(Track(name, time_s, xy, state, state == State.LOST, look))
    if not tracks:
        raise NothingFoundError(NO_TAG)
    return tracks


def _outvoted(found: Positions, tag_px: float) -> dict[str, Values]:
    """For each name, the frames in which the same spot is read far more often, just before and after, as another."""
    seen = {name: ~np.isnan(xy[:, 0]) for name, xy in found.items()}
    lags = np.r_[-_VOTING_FRAMES:0, 1 : _VOTING_FRAMES + 1]
    outvoted = {}
    for name, xy in found.items():
        own = np.convolve(seen[name], np.ones(2 * _VOTING_FRAMES + 1))[_VOTING_FRAMES:-_VOTING_FRAMES]
        rare = np.flatnonzero(seen[name] & (own < _VOTING_FRAMES / 2))
        nearby = (rare[:, None] + lags).clip(0, len(xy) - 1)
        votes = [
            (np.linalg.norm(found[other][nearby] - xy[rare, None], axis=2) < tag_px / 2).sum(axis=1)
            for other in found
            if other != name
        ]
        outvoted[name] = rare[np.max(votes, axis=0) > 2 * own[rare]] if votes else rare[:0]
    return outvoted


def _strays(xy: Points, tag_px: float) -> Values:
    """Readings that the animal would have had to leap to and straight back from."""
    seen = np.flatnonzero(~np.isnan(xy[:, 0]))
    if len(seen) < 5:
        return np.empty(0, int)
    steps, gaps = np.hypot(*np.diff(xy[seen], axis=0).T), np.diff(seen)
    reach = max(2 * tag_px, 3 * float(np.quantile(steps / gaps, 0.9)))
    is_leap = steps > reach * np.sqrt(gaps)
    comes_back = np.hypot(*(xy[seen[2:]] - xy[seen[:-2]]).T) < 0.5 * np.minimum(steps[:-1], steps[1:])
    return np.asarray(seen[1:-1][is_leap[:-1] & is_leap[1:] & comes_back])
