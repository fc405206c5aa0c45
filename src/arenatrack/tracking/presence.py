"""When the animal is in the arena. It is absent only if a hand is seen to bring or take it; else it is lost."""

from dataclasses import dataclass, replace
from typing import TypeVar

import cv2
import numpy as np

from arenatrack.model.arrays import Points, Values
from arenatrack.model.track import Appearance, State, Track, runs_of, usual_interval_s
from arenatrack.tracking.constraints import LONGEST_HELD_S
from arenatrack.tracking.detections import Detections, FrameConditions
from arenatrack.tracking.link.gaps import fill_gaps
from arenatrack.tracking.link.jumps import find_jumps, longest_step

# A hand had to do with the animal if it was within this many body lengths of it, this shortly before or after.
_HAND_WITHIN_BODIES, _HAND_WITHIN_S = 1.5, 1.0
# What reaches in for more than this share of a recording, and for this long, is a cable, a flag or moving water.
_FIXTURE_SHARE, _FIXTURE_S = 0.5, 8.0
# An animal let go is followed for longer than this. A glove or a splash is not.
SHORTEST_VISIT_S = 0.7
# Unless it shows the animal this well, in so many frames or straight from the hand, and no hand comes after it.
# Then it is the swim before a dive.
_SURE_SCORE, _FEWEST_SURE_FRAMES = 0.8, 3
# A body this many times too small or too large is not whole. Near a hand, less means that it is under or in it.
_SIZE_IN_THE_OPEN = 2.0
_SIZE_NEAR_HAND = 1.4
# A body this many times smaller or larger than usual is mostly hidden, or merged with something.
_TRUSTED_SIZE = 2.5
# An animal that is covered and then shows this many body lengths away was moved.
_MOVED_BODIES = 0.2
# Shares of a run of frames.
_MOSTLY, _NEARLY_ALWAYS = 0.5, 0.8


@dataclass(frozen=True)
class Path:
    """What a linker chose for one animal, with an entry for each frame. `size` is in body areas."""

    xy_px: Points
    size: Values
    score: Values
    touches_hand: Values
    is_doubtful: Values

    @classmethod
    def of(cls, chosen: Detections, frame_count: int, body_area_px2: float) -> "Path":
        path = cls.through(np.full((frame_count, 2), np.nan))
        path.xy_px[chosen.frame] = chosen.xy_px
        path.size[chosen.frame] = chosen.area_px2 / body_area_px2
        path.score[chosen.frame] = chosen.score
        path.touches_hand[chosen.frame] = chosen.touches_hand
        return path

    @classmethod
    def through(cls, xy_px: Points) -> "Path":
        """For positions that are taken as they are."""
        ones = np.ones(len(xy_px), np.float32)
        nowhere = np.zeros(len(xy_px), bool)
        return cls(xy_px, ones, ones.copy(), nowhere, nowhere.copy())

    @property
    def located(self) -> Values:
        return np.asarray(~np.isnan(self.xy_px[:, 0]))

    def is_whole(self, factor: float | Values = _SIZE_IN_THE_OPEN) -> Values:
        """The frames in which the body is found, and has its usual size to within this factor."""
        return np.asarray(self.located & (np.abs(np.log(self.size)) < np.log(factor)))


ByFrame = TypeVar("ByFrame", Path, FrameConditions)
ALL_FRAMES = slice(None)


def mark_presence(
    animal: str,
    path: Path,
    conditions: FrameConditions,
    time_s: Values,
    look: Appearance,
    max_gap_s: float,
    *,
    is_put_in: bool = False,
    frames: slice = ALL_FRAMES,
) -> Track:
    """The track, with a state for every frame. `is_put_in` says that the animal would show if it were there.

    `frames` are those of its trial, which are judged as if the recording had no others.
    """
    visit = _Visit(_only(frames, path), _only(frames, conditions), time_s[frames], look.body_length_px)
    first, last, was_brought, was_taken = visit.find(is_put_in)
    is_released = was_brought or (is_put_in and first > 0)
    first, last = (frame + (frames.start or 0) for frame in (first, last))
    xy = path.xy_px.copy()
    xy[:first] = xy[last + 1 :] = np.nan
    state = np.where(np.isnan(xy[:, 0]), State.LOST, State.SEEN).astype(np.uint8)
    if is_released:
        state[:first] = State.ABSENT
    if was_taken:
        state[last + 1 :] = State.ABSENT
    fill_gaps(xy, state, time_s, max_gap_s)
    is_odd = path.is_doubtful | path.touches_hand | ~path.is_whole(_TRUSTED_SIZE)
    doubtful = np.where(state == State.SEEN, is_odd, state != State.ABSENT) | find_jumps(xy, look.body_length_px)
    return Track(animal, time_s, xy, state, doubtful, look, is_released)


def _only(frames: slice, by_frame: ByFrame) -> ByFrame:
    return replace(by_frame, **{name: column[frames] for name, column in vars(by_frame).items()})


def find_handling(path: Path, track: Track, conditions: FrameConditions) -> list[tuple[int, int]]:
    """The first and last frame of each time, after the release, that a hand holds the animal and moves it."""
    is_free = (track.state == State.SEEN) & ~path.touches_hand
    has_hand = conditions.has_hand
    spells = []
    for start, stop in runs_of(~is_free):
        if start == 0 or stop == len(is_free):
            continue
        is_held = has_hand[start:stop].mean() > _MOSTLY
        is_long = track.time_s[stop] - track.time_s[start - 1] > SHORTEST_VISIT_S
        is_moved = np.hypot(*(track.xy_px[stop] - track.xy_px[start - 1])) > track.body_length_px
        if is_held and is_long and is_moved:
            spells.append((start, stop - 1))
    return spells


class Hands:
    """When a hand is over the arena, and where. `reach` is the number of frames within which it matters."""

    def __init__(self, conditions: FrameConditions, time_s: Values, body_length_px: float) -> None:
        interval_s = usual_interval_s(time_s)
        has_hand = conditions.has_hand
        self.is_fixture = has_hand.mean() > _FIXTURE_SHARE and has_hand.sum() * interval_s > _FIXTURE_S
        self.is_in_view: Values = has_hand & ~self.is_fixture
        self.reach = max(round(_HAND_WITHIN_S / interval_s), 1)
        self._boxes = conditions.hand_box_px
        self._length_px = body_length_px

    def is_near(self, frame: int, xy_px: Points) -> bool:
        around = slice(max(frame - self.reach, 0), frame + self.reach + 1)
        boxes = self._boxes[around][self.is_in_view[around]]
        distances = np.hypot(*(np.clip(xy_px, boxes[:, :2], boxes[:, 2:]) - xy_px).T)
        return bool((distances < _HAND_WITHIN_BODIES * self._length_px).any())


class _Visit:
    def __init__(self, path: Path, conditions: FrameConditions, time_s: Values, body_length_px: float) -> None:
        self._path = path
        self._time_s = time_s
        self._interval_s = usual_interval_s(time_s)
        self._length_px = body_length_px
        self._hands = hands = Hands(conditions, time_s, body_length_px)
        self._reach = hands.reach
        self._has_hand = hands.is_in_view
        self._touched = path.touches_hand & ~hands.is_fixture

    def find(self, is_put_in: bool) -> tuple[int, int, bool, bool]:
        """The first and last frame in which the animal is free, and whether a hand brought it and took it.

        The release is the first frame with the whole animal clear of the hand (after Forero et al. 2023).
        """
        located = np.flatnonzero(self._path.located)
        if not len(located):
            return 0, -1, False, False
        count = len(self._time_s)
        # A hand is not seen whole in every frame, least of all while it only just reaches in.
        hand_about = cv2.dilate(self._has_hand.view(np.uint8)[None], np.ones((1, self._reach | 1), np.uint8))[0] > 0
        if not (is_put_in or hand_about.any()) or not (span := self._trim(hand_about)):
            return int(located[0]), int(located[-1]), False, False
        # An animal does not come from nowhere. Even if no hand showed, one may be there.
        first, last = span
        hand_about[first : self._first_whole(first) + self._reach] |= first > 0
        hand_about[max(last - self._reach, 0) : last + 1] |= last < count - 1
        first, last = self._trim(hand_about) or span

        before, after = slice(0, first), slice(last + 1, count)
        was_brought = self._is_hand_near(first) and not self._is_plain_for_long(before)
        was_taken = self._is_hand_near(last) and not self._is_plain_for_long(after)
        if not is_put_in:  # an animal that stays in plain view was neither brought nor taken
            was_brought &= not self._is_always_plain(before)
            was_taken &= not self._is_always_plain(after)
        # Without a hand, glimpses are the animal too. In water they must run on to the recording's own ends.
        if not was_brought and (not is_put_in or self._is_plain_for_long(before) or self._runs_on(0, first)):
            first = int(located[0])
        if not was_taken and (not is_put_in or self._is_plain_for_long(after) or self._runs_on(last, count - 1)):
            last = int(located[-1])
        return first, last, was_brought, was_taken

    def _first_whole(self, first: int) -> int:
        """A glove may hold the animal, or pass for it, for some seconds before it shows in its own size."""
        held = slice(first, first + max(round(LONGEST_HELD_S / self._interval_s), 1))
        return first + int(self._path.is_whole(_SIZE_NEAR_HAND)[held].argmax())

    def _trim(self, hand_about: Values) -> tuple[int, int] | None:
        """Cut the path wherever it breaks or jumps, and drop the pieces at its ends that are glove or splash."""
        path = self._path
        is_whole = path.is_whole(np.where(hand_about, _SIZE_NEAR_HAND, _SIZE_IN_THE_OPEN))
        free = np.flatnonzero(is_whole & ~self._touched)
        if len(free) < 2:
            return None
        steps = np.hypot(*np.diff(path.xy_px[free], axis=0).T) / self._length_px
        longest = longest_step(steps, 1)
        breaks = steps > np.where(hand_about[free[1:]], longest / 2, longest)
        breaks |= (np.diff(self._time_s[free]) > SHORTEST_VISIT_S) & (np.diff(free) > 2)
        # Seen alone, then in or under the hand, then alone again: the first was not yet the release.
        breaks |= np.diff(np.cumsum(self._touched)[free]) > 0
        is_covered = hand_about & (~path.located | (path.size > _SIZE_NEAR_HAND))
        breaks |= (np.diff(np.cumsum(is_covered)[free]) > 0) & (steps > _MOVED_BODIES)
        pieces = np.split(free, np.flatnonzero(breaks) + 1)
        visits = [piece for piece in pieces if self._is_visit(piece)] or [max(pieces, key=len)]
        first, last = int(visits[0][0]), int(visits[-1][-1])
        for piece in pieces:
            is_let_go = self._touched[max(piece[0] - self._reach, 0) : piece[0]].any()
            is_sure = (is_let_go or len(piece) >= _FEWEST_SURE_FRAMES) and path.score[piece].mean() > _SURE_SCORE
            between = slice(piece[-1], first + 1)
            is_held_again = (self._has_hand[between] | (path.size[between] > _SIZE_NEAR_HAND)).any()
            if is_sure and piece[0] < first and not is_held_again:
                first = int(piece[0])
        return first, last

    def _is_visit(self, piece: Values) -> bool:
        duration_s = len(piece) * self._interval_s
        is_beside_hand = self._has_hand[piece].mean() > _NEARLY_ALWAYS
        return duration_s >= (LONGEST_HELD_S if is_beside_hand else SHORTEST_VISIT_S)

    def _is_hand_near(self, frame: int) -> bool:
        return self._hands.is_near(frame, self._path.xy_px[frame])

    def _is_plain_for_long(self, frames: slice) -> bool:
        """Whether it shows for longer than a hand holds it, and nearly all the way to the recording's end."""
        is_plain = self._path.is_whole()[frames]
        return bool(is_plain.sum() * self._interval_s > LONGEST_HELD_S and is_plain.mean() > _MOSTLY)

    def _is_always_plain(self, frames: slice) -> bool:
        is_plain = self._path.is_whole()[frames]
        return bool(is_plain.sum() > _NEARLY_ALWAYS * len(is_plain))

    def _runs_on(self, first: int, last: int) -> bool:
        steps_px = np.hypot(*np.diff(self._path.xy_px[first : last + 1], axis=0).T)
        return bool((steps_px < self._length_px).all())
