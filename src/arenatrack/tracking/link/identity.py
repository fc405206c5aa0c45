"""Who is who after a meeting that motion does not settle, by what each animal looks like.

Animals that are seen at the same time are different ones, so no labels are needed (Perez-Escudero et al. 2014).
"""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from arenatrack.model.arrays import Image, Values
from arenatrack.model.doubt import TELLING_SHARE

# An animal is learnt from at most so many portraits, and judged by no fewer than so many.
_MOST_PORTRAITS, _FEWEST_PORTRAITS = 600, 5
# Two animals are told apart if this share of their portraits is named right, on average over the two. One alone proves
# little: in another part of the arena, both may look like the same one.
_AGREEING_SHARE = 0.8


class Meeting(NamedTuple):
    """From `frame` on, these animals could as well have each other's paths."""

    frame: int
    animals: frozenset[int]


class Naming(NamedTuple):
    """`sources` says for each animal and frame which of the given paths is its own. `unsettled` are of those paths."""

    sources: Values
    unsettled: list[Meeting]


def name_by_appearance(portraits: Image, numbers: Values, meetings: Sequence[Meeting]) -> Naming:
    """`numbers` has for each path and frame the number of its portrait, or -1.

    The animals are learnt around the longest time without a meeting. From there the names are handed on, both ways.
    """
    count = numbers.shape[1]
    cuts = np.unique([0, *(meeting.frame for meeting in meetings), count])
    longest = int(np.diff(cuts).argmax())
    start, stop = cuts[longest : longest + 2].tolist()
    earlier = [meeting for meeting in meetings if meeting.frame <= start]
    later = [meeting for meeting in meetings if meeting.frame >= stop]
    judge = _Judge([portraits[_between(earlier, later, path, numbers)] for path in range(len(numbers))])

    onward = _hand_on(judge, portraits, numbers, later)
    back = _hand_on(judge, portraits, numbers[:, ::-1], [_mirrored(meeting, count) for meeting in reversed(earlier)])
    sources = np.hstack([back.sources[:, ::-1][:, :start], onward.sources[:, start:]])
    unsettled = [*(_mirrored(meeting, count) for meeting in reversed(back.unsettled)), *onward.unsettled]
    return Naming(sources, unsettled)


def _between(earlier: Sequence[Meeting], later: Sequence[Meeting], path: int, numbers: Values) -> Values:
    """Some of a path's portraits from its last meeting to its next, which are surely of one animal."""
    start = next((meeting.frame for meeting in reversed(earlier) if path in meeting.animals), None)
    stop = next((meeting.frame for meeting in later if path in meeting.animals), None)
    own = numbers[path, start:stop]
    own = own[own >= 0]
    return np.asarray(own[:: len(own) // _MOST_PORTRAITS + 1])


def _mirrored(meeting: Meeting, frame_count: int) -> Meeting:
    """In a recording that is played backwards."""
    return meeting._replace(frame=frame_count - meeting.frame)


def _hand_on(judge: "_Judge", portraits: Image, numbers: Values, meetings: Sequence[Meeting]) -> Naming:
    """Paths that may be mixed up stay so, through further meetings, until they are apart for long enough to tell."""
    animals, count = numbers.shape
    sources = np.repeat(np.arange(animals, dtype=np.int16)[:, None], count, axis=1)
    unsettled: list[Meeting] = []
    mixed: dict[frozenset[int], list[Meeting]] = {}
    for place, meeting in enumerate(meetings):
        joined = [paths for paths in mixed if paths & meeting.animals]
        paths = meeting.animals.union(*joined)
        pending = [one for group in joined for one in mixed.pop(group)]
        mixed[paths] = sorted([*pending, meeting], key=lambda one: one.frame)

        in_order = np.array(sorted(paths))
        names = np.argsort(sources[:, meeting.frame])[in_order]
        passed, coming = meetings[: place + 1], meetings[place + 1 :]
        order = judge.match(names, [portraits[_between(passed, coming, path, numbers)] for path in in_order])
        if order is not None:
            settled = mixed.pop(paths)
            exchanged = set(in_order[in_order[order] != in_order].tolist())
            # Anywhere but at their own meeting, the exchanged animals would leap to each other's places.
            where = next((one for one in reversed(settled) if len(one.animals & exchanged) > 1), meeting)
            sources[names, where.frame :] = in_order[order, None]
            unsettled += _telling(settled, meeting.frame, count)
    unsettled += [one for own_meetings in mixed.values() for one in _telling(own_meetings, count, count)]
    return Naming(sources, sorted(unsettled, key=lambda one: one.frame))


def _telling(meetings: list[Meeting], settled_at: int, frame_count: int) -> list[Meeting]:
    return [meeting for meeting in meetings if settled_at - meeting.frame > TELLING_SHARE * frame_count]


class _Judge:
    """Linear discriminants (Fisher 1936), for those animals that they tell apart in portraits that were held out."""

    def __init__(self, portraits: list[Image]) -> None:
        self._are_distinct = np.eye(len(portraits), dtype=bool)
        self._known = [animal for animal, own in enumerate(portraits) if len(own) >= 2 * _FEWEST_PORTRAITS]
        if len(self._known) < 2:
            return
        self._fit([own[: len(own) // 2] for own in portraits])
        held_out = {animal: self._scores(portraits[animal][len(portraits[animal]) // 2 :]) for animal in self._known}
        for one, other in combinations(self._known, 2):
            self._are_distinct[one, other] = self._are_distinct[other, one] = _are_told_apart(one, other, held_out)
        self._fit(portraits)

    def match(self, animals: Values, stretches: list[Image]) -> Values | None:
        """For each of the animals, which of the stretches of portraits is its own. None if that cannot be told."""
        if min(map(len, stretches)) < _FEWEST_PORTRAITS or not self._are_distinct[np.ix_(animals, animals)].all():
            return None
        scores = [self._scores(stretch) for stretch in stretches]
        votes = [np.bincount(own[:, animals].argmax(axis=1), minlength=len(animals)) / len(own) for own in scores]
        order = linear_sum_assignment(np.transpose(votes), maximize=True)[1]
        by_animal = {animal: scores[stretch] for animal, stretch in zip(animals, order, strict=True)}
        is_settled = all(_are_told_apart(one, other, by_animal) for one, other in combinations(animals, 2))
        return np.asarray(order) if is_settled else None

    def _fit(self, portraits: list[Image]) -> None:
        means = np.zeros((len(portraits), portraits[0].shape[1]))
        means[self._known] = [portraits[animal].mean(axis=0) for animal in self._known]
        deviations = np.vstack([portraits[animal] - means[animal] for animal in self._known])
        covariance = deviations.T @ deviations / len(deviations)
        # There are often fewer portraits than pixels, so the mean variance is added to each pixel's.
        covariance += max(np.diag(covariance).mean(), 1) * np.eye(len(covariance))
        self._weights = np.linalg.solve(covariance, means.T)
        self._offsets = (means.T * self._weights).sum(axis=0) / 2

    def _scores(self, portraits: Image) -> Values:
        return np.asarray(portraits @ self._weights - self._offsets)


def _are_told_apart(one: int, other: int, scores: Mapping[int, Values]) -> bool:
    """`scores` says for each animal's portraits how like every animal they are."""
    right = [np.mean(scores[own][:, own] > scores[own][:, rival]) for own, rival in ((one, other), (other, one))]
    return bool(np.mean(right) >= _AGREEING_SHARE)
