"""Finding the trials in a recording for which the camera was left running, from the path of one animal at a time."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from arenatrack.model.arrays import Values
from arenatrack.model.doubt import Doubt
from arenatrack.model.doubt_kinds import TRIALS
from arenatrack.model.parts import Trial, borders_between
from arenatrack.model.track import runs_of, usual_interval_s
from arenatrack.tracking.audit.paths import FASTEST_BODIES_PER_S, LONG_GAP_S, MOST
from arenatrack.tracking.constraints import LONGEST_HELD_S
from arenatrack.tracking.detections import FrameConditions
from arenatrack.tracking.presence import SHORTEST_VISIT_S, Hands, Path

# An animal that goes out of sight comes back within this many body lengths, if it is the same one.
_SAME_PLACE_BODIES = 2
# Between two trials the arena holds neither hand nor animal for at least this long. A hand that guides one stays.
_EMPTY_S = 0.5
# In a trial the animal is alone in the arena for at least this long. A glove or a splash is not.
_SHORTEST_TRIAL_S = 2
# A trial gets this long before and after, where a hand is, for its release and removal to be found in.
_MARGIN_S = 2


def find_trials(
    path: Path, conditions: FrameConditions, time_s: Values, body_length_px: float, *, in_water: bool
) -> list[Trial]:
    """At least one. `in_water`, an animal would show if it were there."""
    hands = Hands(conditions, time_s, body_length_px)
    search = _Search(path, hands, time_s, body_length_px, in_water)
    if not (stays := search.stays()):
        return [Trial(0, len(time_s) - 1, "hand")]
    trials = [Trial(int(stays[0][0]), int(stays[0][-1]), "hand")]
    for stay in stays[1:]:
        if cut_by := search.what_parts(trials[-1].last, int(stay[0])):
            trials.append(Trial(int(stay[0]), int(stay[-1]), cut_by))
        else:
            trials[-1] = Trial(trials[-1].first, int(stay[-1]), trials[-1].cut_by)
    limits = pairwise([0, *borders_between(trials), len(time_s)])
    return [search.with_margins(trial, *limit) for trial, limit in zip(trials, limits, strict=True)]


def doubts_about_comings(trials: Sequence[Trial], time_s: Values, *, in_water: bool) -> list[Doubt]:
    """For a recording that is analysed as one trial. On land, a gap may be a shelter with two doors."""
    later = [trial for trial in trials[1:] if in_water or trial.cut_by == "hand"]
    if not later:
        return []
    cause = (
        f"The recording seems to hold {len(later) + 1} trials: animals come and go, and the second is put in at about "
        f"{time_s[later[0].first]:.0f} s. They were measured as one."
    )
    spells = tuple((trial.first, trial.first) for trial in later)
    is_sure = any(trial.cut_by == "hand" for trial in later)
    return [Doubt(TRIALS, cause, "Give --split-trials to get a result for each.", frames=spells, is_fatal=is_sure)]


@dataclass(frozen=True)
class _Search:
    path: Path
    hands: Hands
    time_s: Values
    body_length_px: float
    in_water: bool

    def stays(self) -> list[Values]:
        """The frames of each time that one animal is in the arena and gets about. A dropping stays where it is."""
        path = self.path
        is_free = path.is_whole() & ~(path.touches_hand & self.hands.is_in_view)
        for start, stop in runs_of(is_free):  # a hand that only just reaches in passes for the animal
            is_glimpse = self.time_s[stop - 1] - self.time_s[start] < SHORTEST_VISIT_S
            is_free[start:stop] = not (is_glimpse and self.hands.is_near(start, path.xy_px[start]))
        free = np.flatnonzero(is_free)
        gaps_s = np.diff(self.time_s[free])
        steps_bodies = np.hypot(*np.diff(path.xy_px[free], axis=0).T) / self.body_length_px
        is_gap = (gaps_s > SHORTEST_VISIT_S) & (np.diff(free) > 1)
        has_moved = steps_bodies > _SAME_PLACE_BODIES
        has_hand = np.diff(np.cumsum(self.hands.is_in_view)[free]) > 0
        breaks = is_gap & (has_moved | has_hand | (self.in_water & (gaps_s > LONG_GAP_S)))
        # However soon it shows elsewhere, a hand may have brought another, or the camera may have been paused.
        breaks |= has_moved & (has_hand | (steps_bodies > FASTEST_BODIES_PER_S * gaps_s))
        return [stay for stay in np.split(free, np.flatnonzero(breaks) + 1) if self._is_of_an_animal(stay)]

    def _is_of_an_animal(self, stay: Values) -> bool:
        # What seems to be a hand for longer than one holds an animal is that animal's reflection, or a door.
        is_long = len(stay) * usual_interval_s(self.time_s) > LONGEST_HELD_S
        alone = stay if is_long else stay[~self.hands.is_in_view[stay]]
        if not len(alone) or self.time_s[alone[-1]] - self.time_s[alone[0]] < _SHORTEST_TRIAL_S:
            return False
        return bool(np.ptp(self.path.xy_px[alone], axis=0).max() > self.body_length_px)

    def what_parts(self, last: int, first: int) -> Literal["hand", "gap"] | None:
        """What shows that the animal of frame `first` is not simply that of the earlier frame `last`, if anything."""
        xy_px, time_s = self.path.xy_px, self.time_s
        gap_s = time_s[first] - time_s[last]
        moved_bodies = np.hypot(*(xy_px[first] - xy_px[last])) / self.body_length_px
        has_moved = moved_bodies > _SAME_PLACE_BODIES
        if self.hands.is_near(first, xy_px[first]):
            is_followed = self._is_followed(last, first)
            if not self.hands.is_near(last, xy_px[last]):
                return "hand" if not is_followed and (has_moved or (self.in_water and gap_s > LONG_GAP_S)) else None
            is_occupied = self.hands.is_in_view[last:first] | (self.path.located[last:first] & is_followed)
            empty_s = gap_s * np.mean(~is_occupied)
            return "hand" if empty_s > _EMPTY_S else None
        if gap_s > LONG_GAP_S:
            return "gap" if has_moved or self.in_water or self.hands.is_near(last, xy_px[last]) else None
        is_paused = has_moved and moved_bodies > FASTEST_BODIES_PER_S * gap_s  # the camera was, between two trials
        return "gap" if is_paused else None

    def _is_followed(self, last: int, first: int) -> bool:
        """Whether the path mostly runs on between these frames, with no leap. Its body may be of an odd size."""
        is_located = self.path.located[last : first + 1]
        steps_px = np.hypot(*np.diff(self.path.xy_px[last : first + 1][is_located], axis=0).T)
        return bool(is_located.mean() > MOST and steps_px.max() < _SAME_PLACE_BODIES * self.body_length_px)

    def with_margins(self, trial: Trial, start: int, stop: int) -> Trial:
        """Within the frames from `start` to before `stop`."""
        first, last, cut_by = trial.first, trial.last, trial.cut_by
        time_s = self.time_s
        earliest, latest = np.searchsorted(time_s, [time_s[first] - _MARGIN_S, time_s[last] + _MARGIN_S]).tolist()
        is_brought = self.in_water or earliest == 0 or self.hands.is_near(first, self.path.xy_px[first])
        is_taken = self.in_water or latest == len(time_s) or self.hands.is_near(last, self.path.xy_px[last])
        first = max(earliest, start) if is_brought else first
        last = min(latest, stop - 1) if is_taken else last
        return Trial(first, last, cut_by if is_brought else "gap", removal_seen=is_taken)
