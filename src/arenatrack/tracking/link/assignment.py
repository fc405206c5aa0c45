"""Which of several unmarked animals is which: each segment goes to those whose motion and look fit it best."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import combinations, groupby

import cv2
import numpy as np
from scipy.optimize import linear_sum_assignment

from arenatrack.model.arrays import Points, Values
from arenatrack.model.look import Look
from arenatrack.tracking.detections import Detections
from arenatrack.tracking.link.identity import Meeting, name_by_appearance
from arenatrack.tracking.link.occupancy import Segment, find_segments
from arenatrack.tracking.link.tracklets import find_tracklets
from arenatrack.vision.blobs import fill_outline
from arenatrack.vision.edges import enlarge
from arenatrack.vision.splitting import first_guess, split_bodies, spread_of, variances_of

# Costs are in body lengths. Beyond this distance a step is a jump, and costs only this share more.
_FARTHEST, _BEYOND_SHARE = 2.0, 0.05
# What it costs to place an animal that has not been seen yet.
_FIRST_SIGHT = 1.0
# Within a large patch, only this share of the distance to its centre counts.
_CENTRE_SHARE = 1 / 3
# An animal is expected to keep this share of its velocity, which is taken over so many frames.
_MOMENTUM, _VELOCITY_FRAMES = 0.7, 3
# What a look costs that is off by one standard deviation, squared, and the most that a look can cost.
_LOOK_COST, _MOST_LOOK_COST = 0.1, 1.5
# A look is known well after this many frames alone, and is the mean of at most that many.
_KNOWN_FRAMES, _REMEMBERED_FRAMES = 12, 500
# However steady it seems, an animal's area varies by this share, and its shade by this share of its contrast.
_LEAST_VARIATION = 0.05
# An exchange of two animals could as well be the truth if it costs less than this more, and this share more.
_CLOSE_CALL, _CLOSE_SHARE = 0.25, 1.0
# Bodies in a patch with under this share of their areas lie over each other, and cannot be told apart.
_OVERLAP_SHARE = 0.8
# So many of a patch's pixels are enough to share it out.
_MOST_POINTS = 300


@dataclass(frozen=True)
class GroupPaths:
    """Arrays of animals by frames. `rows` are the detections that they are in, or -1.

    `close_calls` lists the frames from which two animals may be exchanged, as neither motion nor appearance tells.
    """

    xy_px: Points
    rows: Values
    is_doubtful: Values
    close_calls: list[int] = field(default_factory=list)


def link_group(
    detections: Detections, animals: int, look: Look, step: int, frame_count: int, interval_s: float
) -> GroupPaths:
    """`step` is how far the picture was reduced in which the outlines were taken."""
    group = _Group(detections, animals, look, step, frame_count)
    if len(detections):
        tracklets = find_tracklets(detections, interval_s, look.length_px)
        group.follow(find_segments(detections, tracklets, animals, look.area_px2, frame_count))
    meetings = sorted(group.meetings, key=lambda meeting: meeting.frame)
    return _named(group.paths, meetings, detections) if meetings else group.paths


def _named(paths: GroupPaths, meetings: list[Meeting], detections: Detections) -> GroupPaths:
    """With the animals exchanged wherever their appearance says so."""
    is_alone = (paths.rows >= 0) & (np.bincount(paths.rows.ravel() + 1)[paths.rows + 1] == 1)
    numbers = np.where(is_alone, detections.portrait[paths.rows], -1)
    sources, unsettled = name_by_appearance(detections.portraits, numbers, meetings)
    frames = np.arange(sources.shape[1])
    is_doubtful = paths.is_doubtful.copy()
    for frame, animals in unsettled:
        is_doubtful[list(animals), frame] = True
    is_doubtful = is_doubtful[sources, frames]
    close_calls = sorted({meeting.frame for meeting in unsettled})
    return GroupPaths(paths.xy_px[sources, frames], paths.rows[sources, frames], is_doubtful, close_calls)


def _close_calls(costs: Points, chosen: Values, slots: list[Segment]) -> Iterator[list[int]]:
    """The pairs of animals that could as well be exchanged. `chosen` is the animal of each slot."""
    slot_of = {animal: slot for slot, animal in enumerate(chosen.tolist())}
    for pair in combinations(range(costs.shape[1]), 2):
        # An animal without a slot is still lost, and could as well be the one that has come back.
        placed = [(slot_of[one], one, other) for one, other in (pair, pair[::-1]) if one in slot_of]
        are_together = len(placed) == 2 and slots[placed[0][0]] is slots[placed[1][0]]
        kept = sum(costs[slot, one] for slot, one, _ in placed)
        exchanged = sum(costs[slot, other] for slot, _, other in placed)
        if placed and not are_together and exchanged - kept < _CLOSE_CALL + _CLOSE_SHARE * kept:
            yield list(pair)


class _Group:
    def __init__(self, detections: Detections, animals: int, look: Look, step: int, frame_count: int) -> None:
        self._detections = detections
        self._xy = detections.xy_px
        self._look = look
        self._step = step
        shape = animals, frame_count
        self.paths = GroupPaths(np.full((*shape, 2), np.nan), np.full(shape, -1, np.int32), np.zeros(shape, bool))
        self.meetings: list[Meeting] = []
        self._last_frames = np.full(animals, -1)
        self._last_frames_alone = np.full(animals, -1)
        self._spreads = np.tile(np.diag(variances_of(look.length_px, look.width_px)), (animals, 1, 1))
        # Traits are the log of the area, and the shade in units of the contrast.
        self._traits = np.column_stack([np.log(detections.area_px2), detections.level_grey / look.contrast_grey])
        self._own_traits = np.tile([np.log(look.area_px2), look.level_grey / look.contrast_grey], (animals, 1))
        self._frames_alone = np.zeros(animals)
        self._frames_first_alone = np.full(animals, frame_count)
        self._variation = np.ones(2)

    def follow(self, segments: list[Segment]) -> None:
        lone = [self._traits[segment.rows] for segment in segments if segment.animals == 1]
        deviations = np.concatenate([own - own.mean(axis=0) for own in lone] or [np.ones((1, 2))])
        self._variation = np.hypot(deviations.std(axis=0), _LEAST_VARIATION)
        for frame, beginning in groupby(segments, lambda segment: int(self._detections.frame[segment.rows[0]])):
            slots = [segment for segment in beginning for _ in range(segment.animals)]
            owners = self._assign(slots, frame)
            for _, own in groupby(zip(slots, owners, strict=True), lambda pair: id(pair[0])):
                (segment, *_), animals = zip(*own, strict=True)
                self._place(segment, np.array(animals), frame)
        for segment in reversed([segment for segment in segments if segment.animals > 1]):
            self._share_backwards(segment)

    def _share_backwards(self, segment: Segment) -> None:
        """Animals that are together from the start have no past to go by, so they are followed back from parting."""
        frames = self._detections.frame[segment.rows]
        animals = np.flatnonzero(self.paths.rows[:, frames[0]] == segment.rows[0])
        xy_px = self.paths.xy_px
        parting = frames[-1] + 1
        if self._has_past(animals, frames[0]) or parting == xy_px.shape[1] or np.isnan(xy_px[animals, parting]).any():
            return
        spreads = np.array([spread_of(self._pixels(row)) for row in self.paths.rows[animals, parting]])
        areas = np.exp(self._own_traits[animals, 0])
        for row, frame in zip(segment.rows[::-1], frames[::-1], strict=True):
            xy_px[animals, frame], spreads = split_bodies(self._pixels(row), xy_px[animals, frame + 1], spreads, areas)

    def _expected(self, animals: Values, frame: int) -> Points:
        """The places within a shared patch are only guesses, so an animal is carried through a brief crossing."""
        alone = self._last_frames_alone[animals]
        lasts = np.where((alone >= 0) & (frame - alone <= _VELOCITY_FRAMES), alone, self._last_frames[animals])
        befores = np.maximum(lasts - _VELOCITY_FRAMES, 0)
        xy = self.paths.xy_px[animals, lasts]
        velocity = np.nan_to_num(xy - self.paths.xy_px[animals, befores]) / np.maximum(lasts - befores, 1)[:, None]
        return np.asarray(xy + _MOMENTUM * velocity * np.minimum(frame - lasts, _VELOCITY_FRAMES)[:, None])

    def _assign(self, slots: list[Segment], frame: int) -> Values:
        """The animal for each slot, from those that are not in a segment."""
        free = np.flatnonzero(self._last_frames < frame)
        costs = self._motion_costs(slots, free, frame) + self._look_costs(slots, free)
        chosen = linear_sum_assignment(costs)[1]
        is_known = self._last_frames[free] >= 0
        own_costs = costs[np.arange(len(slots)), chosen]
        self.paths.is_doubtful[free[chosen], frame] = (own_costs > _FARTHEST) & is_known[chosen]
        for pair in _close_calls(costs, chosen, slots):
            if is_known[pair].all():
                self.meetings.append(Meeting(frame, frozenset(free[pair].tolist())))
        return np.asarray(free[chosen])

    def _motion_costs(self, slots: list[Segment], animals: Values, frame: int) -> Points:
        firsts = [segment.rows[0] for segment in slots]
        length_px = self._look.length_px
        to_centre = np.linalg.norm(self._xy[firsts, None] - self._expected(animals, frame), axis=2)
        # An animal in a large patch may be far from its centre.
        spread_px = np.maximum(self._detections.length_px[firsts] - length_px, 0)[:, None] / 2
        steps = np.maximum(to_centre - spread_px, _CENTRE_SHARE * to_centre) / length_px
        steps /= np.sqrt(frame - self._last_frames[animals])
        costs = np.minimum(steps, _FARTHEST) + _BEYOND_SHARE * steps
        return np.where(self._last_frames[animals] < 0, _FIRST_SIGHT, costs)

    def _look_costs(self, slots: list[Segment], animals: Values) -> Points:
        """A lone segment is judged by all of its frames, so what an animal looks like after a meeting names it."""
        traits = np.array([self._traits[segment.rows[:_REMEMBERED_FRAMES]].mean(axis=0) for segment in slots])
        squares = (((traits[:, None] - self._own_traits[animals]) / self._variation) ** 2).sum(axis=2)
        frames_alone = np.array([len(segment.rows) * (segment.animals == 1) for segment in slots])
        certainty = np.minimum(np.minimum.outer(frames_alone, self._frames_alone[animals]) / _KNOWN_FRAMES, 1)
        return np.asarray(certainty * np.minimum(_LOOK_COST * squares, _MOST_LOOK_COST))

    def _place(self, segment: Segment, animals: Values, frame: int) -> None:
        frames = slice(frame, frame + len(segment.rows))
        self.paths.rows[animals, frames] = segment.rows
        if len(animals) > 1:
            for offset, row in enumerate(segment.rows):
                self._share(row, animals, frame + offset)
            has_past = self._has_past(animals, frame)
            if has_past and self._overlap(segment.rows, animals).any() and frames.stop < self.paths.rows.shape[1]:
                self.meetings.append(Meeting(frames.stop, frozenset(animals.tolist())))
            return
        (animal,) = animals
        self.paths.xy_px[animal, frames] = self._xy[segment.rows]
        self._last_frames[animal] = self._last_frames_alone[animal] = frames.stop - 1
        self._frames_first_alone[animal] = min(self._frames_first_alone[animal], frame)
        self._spreads[animal] = spread_of(self._pixels(segment.rows[-1]))
        known = min(self._frames_alone[animal], _REMEMBERED_FRAMES)
        total = known * self._own_traits[animal] + self._traits[segment.rows].sum(axis=0)
        self._own_traits[animal] = total / (known + len(segment.rows))
        self._frames_alone[animal] += len(segment.rows)

    def _share(self, row: int, animals: Values, frame: int) -> None:
        points, look = self._pixels(row), self._look
        expected = self._expected(animals, frame)
        areas = np.exp(self._own_traits[animals, 0])
        expected[self._last_frames[animals] < 0] = np.nan
        if (np.linalg.norm(expected[:, None] - points, axis=2).min(axis=1) < look.length_px).all():
            centres, spreads = split_bodies(points, expected, self._spreads[animals], areas)
        else:
            centres, spreads = first_guess(points, len(animals), look.length_px, look.width_px)
            order = linear_sum_assignment(np.nan_to_num(np.linalg.norm(expected[:, None] - centres, axis=2)))[1]
            centres, spreads = centres[order], spreads[order]
        self.paths.xy_px[animals, frame] = centres
        self._spreads[animals] = spreads
        self.paths.is_doubtful[animals, frame] |= self._overlap(row, animals)
        self._last_frames[animals] = frame

    def _has_past(self, animals: Values, frame: int) -> bool:
        """Whether any of them was seen alone before."""
        return bool((self._frames_first_alone[animals] < frame).any())

    def _overlap(self, rows: int | Values, animals: Values) -> Values:
        areas_px2 = np.exp(self._own_traits[animals, 0])
        return np.asarray(self._detections.area_px2[rows] < _OVERLAP_SHARE * areas_px2.sum())

    def _pixels(self, row: int) -> Points:
        outline = self._detections.outline(row)
        left, top, width, height = cv2.boundingRect(outline)
        rows, columns = np.nonzero(fill_outline(outline, (slice(top, top + height), slice(left, left + width))))
        points = np.column_stack([columns + left, rows + top]).astype(float)
        return enlarge(points[:: len(points) // _MOST_POINTS + 1], self._step)
