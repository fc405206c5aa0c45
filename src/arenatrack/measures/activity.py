"""Activity over time: bins, immobility, and the response to a stimulus."""

import numpy as np
import pandas as pd

from arenatrack.measures.motion import Motion
from arenatrack.model.arrays import Values
from arenatrack.model.track import runs_of

# Under this share of the speed for immobility an animal has stopped. Above it, it may be walking slowly.
_STOPPED_SHARE = 0.25
# A change of posture shifts a body's centre by less than this many body lengths.
_WALK_BODIES = 0.5
# In a straight line, it seldom shifts it by this many.
_STRAIGHT_WALK_BODIES = 0.1
_STRAIGHT_SHARE = 0.8


def distance_between(motion: Motion, edges_s: Values) -> tuple[Values, Values]:
    """The distance between each two edges, and the time observed there. A step is shared out by time."""
    observed_s = np.cumsum(np.where(np.isnan(motion.steps), 0, motion.intervals_s))
    distance, seen_s = (np.diff(np.interp(edges_s, motion.time_s, total)) for total in (motion.distance, observed_s))
    return np.where(seen_s > 0, distance, np.nan), seen_s


def measure_bins(motion: Motion, bin_s: float, unit: str) -> pd.DataFrame:
    """Bins from the start of the measures. One in which the animal was never observed is empty, not 0."""
    count = max(int(np.ceil(motion.duration_s / bin_s - 1e-9)), 1)
    edges_s = np.minimum(motion.time_s[0] + bin_s * np.arange(count + 1), motion.time_s[-1])
    distance, seen_s = distance_between(motion, edges_s)
    columns = {"start_s": edges_s[:-1], "end_s": edges_s[1:], "observed_s": seen_s, f"distance_{unit}": distance}
    return pd.DataFrame(columns | {f"mean_speed_{unit}_s": distance / np.maximum(seen_s, 1e-9)})


def measure_immobility(
    motion: Motion, slowest_speed: float, least_s: float, body_length: float | None = None
) -> tuple[float, int]:
    """The time in, and number of, spells of at least `least_s` below a speed, judged over one second.

    With a `body_length`, an animal that walks on steadily below that speed, as a crayfish does, is not immobile.
    """
    if len(motion.time_s) < 2:
        return 0.0, 0
    middle_s = motion.time_s - np.nan_to_num(motion.intervals_s) / 2
    ahead, behind = (np.clip(middle_s + lag, motion.time_s[0], motion.time_s[-1]) for lag in (0.5, -0.5))
    moved = np.interp(ahead, motion.time_s, motion.distance) - np.interp(behind, motion.time_s, motion.distance)
    is_slow = ~np.isnan(motion.steps) & (moved < slowest_speed * (ahead - behind))
    # At either end of a spell, that second reaches into the movement. There each step speaks for itself.
    is_at_end = ~is_slow & (motion.speed < slowest_speed)
    if body_length:
        is_stopped = moved < _STOPPED_SHARE * slowest_speed * (ahead - behind)
        for start, stop in runs_of(is_slow & ~is_stopped):
            is_slow[start:stop] = not _is_walk(motion, start, stop, body_length)
    spells = [(start, stop) for start, stop in runs_of(is_slow | is_at_end) if is_slow[start:stop].any()]
    spells_s = np.array([motion.time_s[stop - 1] - motion.time_s[start - 1] for start, stop in spells])
    return float(spells_s[spells_s >= least_s].sum()), int((spells_s >= least_s).sum())


def _is_walk(motion: Motion, start: int, stop: int, body_length: float) -> bool:
    """Whether steps without a stop take the animal somewhere. Swaying and grooming do not."""
    xy = motion.xy[start - 1 : stop]
    reach = np.nan_to_num(np.hypot(*(xy - xy[0]).T)).max()
    is_straight = reach > _STRAIGHT_SHARE * motion.steps[start:stop].sum()
    return bool(reach > body_length * (_STRAIGHT_WALK_BODIES if is_straight else _WALK_BODIES))


def measure_reaction_s(motion: Motion, stimulus_s: float, distance: float) -> float:
    """Time from the stimulus to the first frame `distance` away from where the animal was (Cedeno-Moreno et al. 2023).

    It is a straight-line distance, so jitter cannot add up to it. NaN if the animal never gets so far,
    or if where it was at the stimulus is not known to within a second or a frame.
    """
    if (start := sighting_at(motion, stimulus_s)) is None:
        return np.nan
    away = np.flatnonzero(np.hypot(*(motion.xy[start:] - motion.xy[start]).T) >= distance)
    return float(motion.time_s[start + away[0]] - stimulus_s) if len(away) else np.nan


def sighting_at(motion: Motion, moment_s: float) -> int | None:
    """The last frame with a position up to this moment, or else the next, if it is within a second or a frame."""
    located = np.flatnonzero(~np.isnan(motion.xy[:, 0]))
    if len(located) < 2:
        return None
    time_s = motion.time_s[located]
    nearby = np.flatnonzero(np.abs(time_s - moment_s) <= max(1.0, 1.01 * np.median(np.diff(time_s))))
    if not len(nearby):
        return None
    return int(located[nearby[max(int(np.searchsorted(time_s[nearby], moment_s + 1e-9, "right")) - 1, 0)]])
