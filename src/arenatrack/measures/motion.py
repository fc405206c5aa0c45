"""Distance, speed and acceleration."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from arenatrack.model.arrays import Points, Values
from arenatrack.model.track import find_pauses, runs_of, usual_interval_s

# An animal that covers the least move within this time is on its way, and none of that is jitter.
_BRISK_S = 0.25


@dataclass(frozen=True)
class Motion:
    """A path in floor coordinates, with one entry a frame.

    A step belongs to the frame that it ends in, and is NaN in the first frame and next to a gap.
    """

    time_s: Values
    xy: Points
    steps: Values

    @property
    def raw_steps(self) -> Values:
        return np.where(np.isnan(self.steps), np.nan, step_lengths(self.xy))

    @property
    def intervals_s(self) -> Values:
        return np.diff(self.time_s, prepend=np.nan)

    @property
    def duration_s(self) -> float:
        return float(self.time_s[-1] - self.time_s[0]) if len(self.time_s) else np.nan

    @property
    def distance(self) -> Values:
        """The running sum of steps. A gap adds nothing."""
        return np.nancumsum(self.steps)

    @property
    def speed(self) -> Values:
        """Step / interval: a backward difference, as in Cedeno-Moreno et al. (2023)."""
        return np.asarray(self.steps / self.intervals_s)

    @property
    def acceleration(self) -> Values:
        """Change of speed to the next step / the time between the steps: a forward difference, as in the same paper."""
        middles_s = self.time_s - self.intervals_s / 2
        return np.asarray(np.diff(self.speed, append=np.nan) / np.diff(middles_s, append=np.nan))

    @property
    def mean_speed(self) -> float:
        """Distance / the time for which there are steps, so that a gap does not count as rest."""
        return self._time_weighted_mean(self.speed)

    @property
    def mean_abs_acceleration(self) -> float:
        """Of the size of the acceleration, since the signed mean is near 0 for any path."""
        return self._time_weighted_mean(np.abs(self.acceleration))

    def between(self, from_s: float, to_s: float) -> "Motion":
        """The frames in this time, without the step that leads into the first."""
        part = (self.time_s >= from_s) & (self.time_s <= to_s)
        steps = self.steps[part]
        steps[:1] = np.nan
        return Motion(self.time_s[part], self.xy[part], steps)

    def _time_weighted_mean(self, values: Values) -> float:
        known = ~np.isnan(values)
        return float(np.average(values[known], weights=self.intervals_s[known])) if known.any() else np.nan


def step_lengths(xy: Points) -> Values:
    return np.asarray(np.hypot(*np.diff(xy, axis=0, prepend=np.full((1, 2), np.nan)).T))


def measure_motion(
    time_s: Values, xy: Points, smoothing_s: float = 0.0, least_move: float = 0.0, hidden: Values | None = None
) -> Motion:
    """Steps along the path once jitter is out of it. With both options at 0 they are the raw steps.

    Jitter adds length to any path, most of all a resting animal's. So positions are smoothed over
    `smoothing_s`, and the path then moves on only when the animal is `least_move` from where it was.
    """
    steady = np.full_like(xy, np.nan)
    located = ~np.isnan(xy[:, 0])
    resumes = find_pauses(time_s)
    cuts = np.union1d(np.flatnonzero(np.diff(located, prepend=False, append=False)), resumes).astype(int)
    for start, stop in pairwise(cuts.tolist()):
        if not located[start]:
            continue
        part = slice(start, stop)
        steady[part] = _hold_still(time_s[part], smooth(time_s[part], xy[part], smoothing_s), least_move)
    steps = step_lengths(steady)
    if hidden is not None:  # known to be at rest in a shelter, which is not the same as unobserved
        steps[1:][(hidden[1:] | hidden[:-1]) & (hidden | located)[1:] & (hidden | located)[:-1]] = 0
    steps[resumes] = np.nan
    return Motion(time_s, xy, steps)


def smoothing_reach(time_s: Values, window_s: float) -> int:
    """The frames on either side of a point that smooth it. One would not, as a parabola passes through any three."""
    reach = min(int(window_s / 2 / usual_interval_s(time_s) + 0.5), (len(time_s) - 1) // 2)
    return reach if reach >= 2 else 0


def smooth(time_s: Values, xy: Points, window_s: float) -> Points:
    """A parabola fitted around each point, which does not cut corners as a running mean does.

    This is the filter of Savitzky and Golay (1964), with true times so that uneven frames are right.
    """
    if not (reach := smoothing_reach(time_s, window_s)):
        return xy
    centres = np.clip(np.arange(len(time_s)), reach, len(time_s) - 1 - reach)
    offsets = range(-reach, reach + 1)
    sums = np.zeros((5, len(time_s)))
    for offset in offsets:
        lag = (time_s[centres + offset] - time_s) / window_s
        power = np.ones(len(time_s))
        for total in sums:
            total += power
            power *= lag
    # The first row of the normal equations' inverse, by Cramer's rule, gives the parabola's value at the point itself.
    s0, s1, s2, s3, s4 = sums
    constant = s2 * s4 - s3**2
    linear = s2 * s3 - s1 * s4
    square = s1 * s3 - s2**2
    x, y = xy.T.copy()
    smoothed = np.zeros((2, len(time_s)))
    for offset in offsets:
        others = centres + offset
        lag = (time_s[others] - time_s) / window_s
        weights = constant + lag * (linear + lag * square)
        smoothed += weights * x[others], weights * y[others]
    return np.asarray(smoothed / (s0 * constant + s1 * linear + s2 * square)).T


def _hold_still(time_s: Values, xy: Points, least_move: float) -> Points:
    """Straight lines between positions at least `least_move` apart. A brisk run is kept as it is."""
    if not least_move or len(xy) < 2:
        return xy
    steps = np.nan_to_num(step_lengths(xy))
    is_anchor = np.zeros(len(xy), bool)
    is_anchor[[0, -1]] = True
    for start, stop in runs_of(steps[1:] > least_move * np.diff(time_s) / _BRISK_S):
        is_anchor[start : stop + 1] |= np.ptp(xy[start : stop + 1], axis=0).max() > 2 * least_move
    x0, y0, limit = 0.0, 0.0, least_move**2
    for frame, (x, y, is_kept) in enumerate(zip(xy[:, 0].tolist(), xy[:, 1].tolist(), is_anchor.tolist(), strict=True)):
        if is_kept or (x - x0) ** 2 + (y - y0) ** 2 >= limit:
            is_anchor[frame] = True
            x0 = x
            y0 = y
    # By squared steps, so that a move after a long rest stays at the moment when it was made.
    effort = np.cumsum(steps**2 + 1e-6 * limit)
    return np.column_stack([np.interp(effort, effort[is_anchor], xy[is_anchor, axis]) for axis in (0, 1)])
