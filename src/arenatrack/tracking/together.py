"""Several unmarked animals in one arena: optimal assignment by motion and size, with touching bodies split."""

import cv2
import numpy as np

from arenatrack.model.arrays import Image, Points, Values
from arenatrack.model.errors import NothingFoundError
from arenatrack.model.regions import Region
from arenatrack.model.track import Appearance, State, Track
from arenatrack.recordings.base import Recording
from arenatrack.tracking.blob_finder import BlobFinder
from arenatrack.tracking.crowd import learn_crowd
from arenatrack.tracking.linking import fill_gaps
from arenatrack.tracking.places import places_of
from arenatrack.tracking.sample import Sample
from arenatrack.tracking.scene import Hints
from arenatrack.tracking.single import NO_ANIMAL
from arenatrack.vision.edges import enlarge
from arenatrack.vision.splitting import first_guess, split_bodies, spread_of

# Costs are in body lengths. Leaving an animal unplaced costs more than any step, and less than sharing a lone body.
_UNPLACED, _FARTHEST = 3.0, 2.0
# An exchange of two animals that costs less than this more could as well be the truth.
_CLOSE_CALL = 0.25


class _Herd:
    """What is known of each animal, in the finder's reduced pixels."""

    def __init__(self, count: int, look: Appearance, step: int) -> None:
        self._length, self._width, self._area = (
            look.body_length_px / step,
            look.body_width_px / step,
            look.body_area_px2 / step**2,
        )
        self.xy, self._velocity = np.full((count, 2), np.nan), np.zeros((count, 2))
        self._spreads = np.tile(np.diag([self._length, self._width]) ** 2 / 16, (count, 1, 1))
        self._areas, self._alone_frames = np.full(count, self._area), np.zeros(count)
        self._missed = np.zeros(count)

    def update(self, blobs: list[Points]) -> tuple[Values, Values]:
        """Place the animals on this frame's patches. Returns which were placed, and whose identity is in doubt."""
        expected = self.xy + 0.7 * self._velocity
        owners, doubtful = self._assign(blobs, expected)
        before = self.xy.copy()
        for blob in set(owners[owners >= 0].tolist()):
            points, animals = blobs[blob], np.flatnonzero(owners == blob)
            if len(animals) == 1:
                self._see_alone(int(animals[0]), points)
                continue
            points = points[:: len(points) // 600 + 1]
            if not (np.linalg.norm(expected[animals, None] - points, axis=2).min(axis=1) < self._length).all():
                centres, spreads = first_guess(points, len(animals), self._length, self._width)
                order = _pair(np.nan_to_num(np.linalg.norm(expected[animals, None] - centres, axis=2), nan=1e4))
                self.xy[animals], self._spreads[animals] = centres[order], spreads[order]
            else:
                self.xy[animals], self._spreads[animals] = split_bodies(
                    points, expected[animals], self._spreads[animals], self._areas[animals]
                )
            # Side by side they can still be told apart. One over the other, they cannot.
            doubtful[animals] |= len(blobs[blob]) < 0.8 * self._areas[animals].sum()
        placed = owners >= 0
        steps = np.nan_to_num(self.xy - before) * (placed & (self._missed == 0))[:, None]
        self._velocity = np.where(placed[:, None], 0.5 * self._velocity + 0.5 * steps, 0.8 * self._velocity)
        doubtful |= placed & (np.nan_to_num(np.hypot(*(self.xy - expected).T)) > 2 * self._length)
        self._missed = np.where(placed, 0, self._missed + 1)
        return placed, doubtful

    def _see_alone(self, animal: int, points: Points) -> None:
        self.xy[animal] = points.mean(axis=0)
        if 0.4 < len(points) / self._areas[animal] < 1.7:
            self._alone_frames[animal] += 1
            self._areas[animal] += (len(points) - self._areas[animal]) / min(self._alone_frames[animal] + 1, 200)
            self._spreads[animal] = spread_of(points)

    def _assign(self, blobs: list[Points], expected: Points) -> tuple[Values, Values]:
        """Each animal's patch, or -1. A patch has a seat for each animal, and those it has no room for cost more."""
        count = len(expected)
        if not blobs:
            return np.full(count, -1), np.zeros(count, bool)
        sizes = np.array([len(points) for points in blobs])
        to_centre = np.linalg.norm(expected[:, None] - [points.mean(axis=0) for points in blobs], axis=2)
        reach = np.array([np.ptp(points, axis=0).max() / 2 for points in blobs])
        steps = np.maximum(to_centre - np.maximum(reach - self._length / 2, 0), 0.3 * to_centre) / self._length
        steps = np.nan_to_num(steps / np.sqrt(1 + self._missed[:, None]), nan=1)
        costs = np.minimum(steps, _FARTHEST) + 0.02 * np.minimum(steps, 20)
        seats = [(b, n) for b, size in enumerate(sizes) for n in range(min(int(size / self._areas.min() + 1.5), count))]
        blob, seat = np.array(seats).T
        room = sizes[blob] / np.median(self._areas)
        crowding = np.where(
            seat == 0, 8 * np.maximum(0.45 - room, 0), 0.3 + 2.5 * np.maximum(0.7 * (seat + 1) + 0.2 - room, 0)
        )
        is_lone = sizes[blob] < 1.4 * self._areas.max()
        unlike = np.minimum(np.abs(np.log(sizes[blob] / self._areas[:, None])), 0.6) * (is_lone & (seat == 0))
        # Until an animal has been seen alone its size is a guess, which must not put two on one large body.
        unlike[self._alone_frames == 0] /= 3
        table = np.hstack([costs[:, blob] + crowding + unlike, np.full((count, count), _UNPLACED)])
        chosen = _pair(table)
        owners = np.r_[blob, np.full(count, -1)][chosen]
        exchanged = table[:, chosen] + table[:, chosen].T - np.add.outer(*[table[np.arange(count), chosen]] * 2)
        is_rival = (owners[:, None] != owners) & (owners[:, None] >= 0) & (owners >= 0) & ~np.isnan(expected[:, :1])
        return owners, ((exchanged < _CLOSE_CALL) & is_rival).any(axis=1)


def _pair(costs: Points) -> Values:
    from scipy.optimize import linear_sum_assignment

    return np.asarray(linear_sum_assignment(costs)[1])


def _pixels(contour: Image) -> Points:
    left, top, width, height = cv2.boundingRect(contour)
    mask = cv2.drawContours(np.zeros((height, width), np.uint8), [contour], -1, (1,), -1, offset=(-left, -top))
    return np.asarray(np.reshape(cv2.findNonZero(mask), (-1, 2)) + np.array([left, top]), float)


def follow_together(
    recording: Recording, sample: Sample, arena: Region, count: int, hints: Hints, max_gap_s: float
) -> tuple[list[Track], Image, int]:
    """Tracks named 1, 2 and so on in reading order of where they are first seen, the trail, and how many never move."""
    time_s = recording.require_times_s()
    crowd = learn_crowd(sample, places_of([arena], sample.median.shape), count, hints)
    if crowd is None:
        raise NothingFoundError(NO_ANIMAL)
    finder, look = BlobFinder(crowd), crowd.looks[0]
    herd = _Herd(count, look, finder.step)
    xy, doubtful = np.full((count, len(time_s), 2), np.nan), np.zeros((count, len(time_s)), bool)
    for frame in recording.frames(sample.channel, "Tracking"):
        blobs = sorted(finder.find(sample.levels.to_bytes(frame.image))[1], key=lambda blob: -blob[1])[: 2 * count + 4]
        largest = 3 * count * look.body_area_px2 / finder.step**2
        placed, doubtful[:, frame.index] = herd.update([_pixels(contour) for contour, area in blobs if area < largest])
        xy[placed, frame.index] = enlarge(herd.xy[placed], finder.step)

    firsts = np.array([path[np.argmax(~np.isnan(path[:, 0]))] for path in xy])
    tracks = []
    for number, animal in enumerate(np.lexsort((firsts[:, 0], np.floor(firsts[:, 1] / look.body_length_px))), 1):
        state = np.where(np.isnan(xy[animal, :, 0]), State.LOST, State.SEEN).astype(np.uint8)
        fill_gaps(xy[animal], state, time_s, max_gap_s)
        tracks.append(Track(str(number), time_s, xy[animal], state, doubtful[animal] | (state != State.SEEN), look))
    return tracks, finder.trail(), crowd.still[0]
