"""Who is who after a meeting that motion does not settle, by what each animal looks like.

Animals that are seen at the same time are different ones, so no labels are needed (Perez-Escudero et al. 2014).
"""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from arenatrack.model.arrays import Image, Values
from arenatrack.model.doubt import TELLING_SHARE

# An animal is learnt from at most so many portraits, and judged by no fewer than so many.
_MOST_PORTRAITS, _FEWEST_PORTRAITS = 600, 5
# This share of the mean variance is added to each pixel's, as there are often fewer portraits than pixels.
_SHRINKAGE = 0.1
# Two animals can be told apart if this share of the portraits that were held out is named right.
# A meeting is settled if this share of those after it agrees.
_AGREEING_SHARE = 0.9


class Meeting(NamedTuple):
    """From `frame` on, these animals could as well have each other's paths."""

    frame: int
    animals: frozenset[int]


class Naming(NamedTuple):
    """`sources` says for each animal and frame which of the given paths is its own."""

    sources: Values
    unsettled: list[Meeting]


def name_by_appearance(portraits: Image, numbers: Values, meetings: Sequence[Meeting]) -> Naming:
    """`numbers` has for each path and frame the number of its portrait, or -1.

    The animals are learnt in the longest time without a meeting. From there the names are handed on, both ways.
    """
    count = numbers.shape[1]
    cuts = np.unique([0, *(meeting.frame for meeting in meetings), count])
    longest = int(np.diff(cuts).argmax())
    start, stop = cuts[longest : longest + 2].tolist()
    judge = _Judge([portraits[own[own >= 0]] for own in numbers[:, start:stop]])

    later = [meeting for meeting in meetings if meeting.frame >= stop]
    earlier = [_mirrored(meeting, count) for meeting in reversed(meetings) if meeting.frame <= start]
    onward = _hand_on(judge, portraits, numbers, later)
    back = _hand_on(judge, portraits, numbers[:, ::-1], earlier)
    sources = np.hstack([back.sources[:, ::-1][:, :start], onward.sources[:, start:]])
    return Naming(sources, [*(_mirrored(meeting, count) for meeting in reversed(back.unsettled)), *onward.unsettled])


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
        name_of = np.argsort(sources[:, meeting.frame])
        names = name_of[sorted(paths)]
        own = Meeting(meeting.frame, frozenset(name_of[list(meeting.animals)].tolist()))
        mixed[paths] = sorted([own, *(one for group in joined for one in mixed.pop(group))], key=lambda one: one.frame)

        stretches = []
        for path in sorted(paths):
            end = next((one.frame for one in meetings[place + 1 :] if path in one.animals), count)
            seen = numbers[path, meeting.frame : end]
            stretches.append(portraits[seen[seen >= 0][:_MOST_PORTRAITS]])
        if (order := judge.match(names, stretches)) is not None:
            sources[names, meeting.frame :] = np.array(sorted(paths))[order, None]
            unsettled += _telling(mixed.pop(paths), meeting.frame, count)
    unsettled += [one for own_meetings in mixed.values() for one in _telling(own_meetings, count, count)]
    return Naming(sources, sorted(unsettled, key=lambda one: one.frame))


def _telling(meetings: list[Meeting], settled_at: int, frame_count: int) -> list[Meeting]:
    return [meeting for meeting in meetings if settled_at - meeting.frame > TELLING_SHARE * frame_count]


class _Judge:
    """Linear discriminants (Fisher 1936), for those animals that they tell apart in portraits that were held out."""

    def __init__(self, portraits: list[Image]) -> None:
        portraits = [own[:: len(own) // _MOST_PORTRAITS + 1] for own in portraits]
        self._are_distinct = np.eye(len(portraits), dtype=bool)
        self._known = [animal for animal, own in enumerate(portraits) if len(own) >= 2 * _FEWEST_PORTRAITS]
        if len(self._known) < 2:
            return
        self._fit([own[: len(own) // 2] for own in portraits])
        held_out = {animal: self._scores(portraits[animal][len(portraits[animal]) // 2 :]) for animal in self._known}
        for one, other in combinations(self._known, 2):
            right = [np.mean(held_out[a][:, a] > held_out[a][:, b]) for a, b in ((one, other), (other, one))]
            self._are_distinct[one, other] = self._are_distinct[other, one] = np.mean(right) >= _AGREEING_SHARE
        self._fit(portraits)

    def match(self, animals: Values, stretches: list[Image]) -> Values | None:
        """For each of the animals, which of the stretches of portraits is its own. None if that cannot be told."""
        too_short = sum(len(stretch) < _FEWEST_PORTRAITS for stretch in stretches)
        if too_short > 1 or not self._are_distinct[np.ix_(animals, animals)].all():
            return None
        choices = [self._scores(stretch)[:, animals].argmax(axis=1) for stretch in stretches]
        votes = np.transpose([np.bincount(own, minlength=len(animals)) for own in choices])
        rows, order = linear_sum_assignment(votes, maximize=True)
        return np.asarray(order) if votes[rows, order].sum() >= _AGREEING_SHARE * votes.sum() else None

    def _fit(self, portraits: list[Image]) -> None:
        means = np.zeros((len(portraits), portraits[0].shape[1]))
        means[self._known] = [portraits[animal].mean(axis=0) for animal in self._known]
        deviations = np.vstack([portraits[animal] - means[animal] for animal in self._known])
        covariance = deviations.T @ deviations / len(deviations)
        covariance += _SHRINKAGE * max(np.diag(covariance).mean(), 1) * np.eye(len(covariance))
        self._weights = np.linalg.solve(covariance, means.T)
        self._offsets = (means.T * self._weights).sum(axis=0) / 2

    def _scores(self, portraits: Image) -> Values:
        return np.asarray(portraits @ self._weights - self._offsets)
