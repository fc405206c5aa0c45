"""Who is who after a meeting that motion does not settle, by what each animal looks like.

Animals that are seen at the same time are different ones, so no labels are needed (Perez-Escudero et al. 2014).
"""

from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, combinations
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


class _Spell(NamedTuple):
    """Through these meetings, and for so many frames, it is not known which of these animals is which."""

    animals: Values
    meetings: list[Meeting]
    frame_count: int


def name_by_appearance(portraits: Image, numbers: Values, meetings: Sequence[Meeting]) -> Naming:
    """`numbers` has for each path and frame the number of its portrait, or -1.

    The animals are learnt around the longest time without a meeting. From there the names are handed on, both ways.
    """
    animals, count = numbers.shape
    cuts = np.unique([0, *(meeting.frame for meeting in meetings), count])
    longest = int(np.diff(cuts).argmax())
    start, stop = cuts[longest : longest + 2].tolist()
    earlier = [meeting for meeting in meetings if meeting.frame <= start]
    later = [meeting for meeting in meetings if meeting.frame >= stop]
    stretches = _Stretches(portraits, numbers, meetings)
    for meeting in earlier:
        stretches.go_past(meeting)
    judge = _Judge([stretches.portraits_of(path) for path in range(animals)])

    onward, spells = _hand_on(judge, portraits, numbers, later)
    back, spells_before = _hand_on(judge, portraits, numbers[:, ::-1], _mirrored(earlier, count))
    spells += [spell._replace(meetings=_mirrored(spell.meetings, count)) for spell in spells_before]
    return Naming(np.hstack([back[:, ::-1][:, :start], onward[:, start:]]), _telling(spells, animals, count))


def _mirrored(meetings: Sequence[Meeting], frame_count: int) -> list[Meeting]:
    """In a recording that is played backwards."""
    return [meeting._replace(frame=frame_count - meeting.frame) for meeting in reversed(meetings)]


def _telling(spells: Sequence[_Spell], animals: int, frame_count: int) -> list[Meeting]:
    """The meetings of those animals that are mixed up for a telling share of the recording in all."""
    frames_mixed = np.zeros(animals)
    for spell in spells:
        frames_mixed[spell.animals] += spell.frame_count
    is_telling = frames_mixed > TELLING_SHARE * frame_count
    telling = [spell for spell in spells if spell.frame_count and is_telling[spell.animals].any()]
    return _in_order(meeting for spell in telling for meeting in spell.meetings)


def _in_order(meetings: Iterable[Meeting]) -> list[Meeting]:
    return sorted(meetings, key=lambda meeting: meeting.frame)


def _hand_on(
    judge: "_Judge", portraits: Image, numbers: Values, meetings: Sequence[Meeting]
) -> tuple[Values, list[_Spell]]:
    """Paths that may be mixed up stay so, through further meetings, until they are apart for long enough to tell."""
    animals, count = numbers.shape
    sources = np.repeat(np.arange(animals, dtype=np.int16)[:, None], count, axis=1)
    stretches = _Stretches(portraits, numbers, meetings)
    spells = []
    mixed: dict[frozenset[int], list[Meeting]] = {}
    for meeting in meetings:
        stretches.go_past(meeting)
        joined = [paths for paths in mixed if paths & meeting.animals]
        paths = meeting.animals.union(*joined)
        mixed[paths] = list(chain(*map(mixed.pop, joined), [meeting]))

        in_order = np.array(sorted(paths))
        names = np.argsort(sources[:, meeting.frame])[in_order]
        order = judge.match(names, map(stretches.portraits_of, in_order))
        if order is not None:
            settled = _in_order(mixed.pop(paths))
            exchanged = set(in_order[in_order[order] != in_order].tolist())
            # Anywhere but at their own meeting, the exchanged animals would leap to each other's places.
            where = next((one for one in reversed(settled) if len(one.animals & exchanged) > 1), meeting)
            sources[names, where.frame :] = in_order[order, None]
            spells.append(_Spell(names, settled, meeting.frame - settled[0].frame))
    for paths, own in mixed.items():
        names = np.argsort(sources[:, -1])[sorted(paths)]
        spells.append(_Spell(names, own, count - min(one.frame for one in own)))
    return sources, spells


class _Stretches:
    """Each path from its last meeting to its next, where it is surely of one animal."""

    def __init__(self, portraits: Image, numbers: Values, meetings: Sequence[Meeting]) -> None:
        self._portraits = portraits
        self._numbers = numbers
        self._borders = [
            deque([0, *(meeting.frame for meeting in meetings if path in meeting.animals), numbers.shape[1]])
            for path in range(len(numbers))
        ]

    def go_past(self, meeting: Meeting) -> None:
        for path in meeting.animals:
            self._borders[path].popleft()

    def portraits_of(self, path: int) -> Image:
        own = self._numbers[path, self._borders[path][0] : self._borders[path][1]]
        own = own[own >= 0]
        return self._portraits[own[:: len(own) // _MOST_PORTRAITS + 1]]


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

    def match(self, animals: Values, stretches: Iterable[Image]) -> Values | None:
        """For each of the animals, which of the stretches of portraits is its own. None if that cannot be told."""
        if not self._are_distinct[np.ix_(animals, animals)].all():
            return None
        scores = [self._scores(stretch) for stretch in stretches]
        if min(map(len, scores)) < _FEWEST_PORTRAITS:
            return None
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
