"""The water maze's own measures: the platform and arrival."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from arenatrack.model.arrays import Points, Values
from arenatrack.model.regions import Ellipse
from arenatrack.model.track import runs_of

# Under this many platform radii a second an animal rests: 5 cm/s for the usual platform, the usual limit.
RESTING_RADII_PER_S = 1.0
# A floating animal drifts steadily; one on the platform only shifts about.
_DRIFT_RADII_PER_S = 0.2
# One that swims on has been at the platform only if its centre came within so many radii.
_TOUCHING_RADII = 1.2
# One that ends twice as far away as a visit reaches has swum on, unless it was snatched away.
_FAR_RADII = 4
# An animal may start as the hand comes for it.
_STARTLE_S = 0.5
# Turning on the spot moves a body's centre by less than this.
_SETTING_OFF_RADII = 0.5
# A hand lowers an animal within this time. One that then moves under so many body lengths in so long may be held.
_LOWERING_S = 1.0
_HELD_BODIES, _HELD_S = 0.05, 0.4
_PUBLISHED_STILL_FRAMES = 7


def platform_in(pool: Ellipse, x_px: float, y_px: float, share_of_pool: float) -> Ellipse:
    """A round platform, foreshortened as the pool is."""
    radii = pool.major_radius_px * share_of_pool, pool.minor_radius_px * share_of_pool
    return Ellipse("platform", float(x_px), float(y_px), *radii, pool.angle_deg)


@dataclass(frozen=True)
class Arrival:
    """`index` counts in the arrays given. `rest_s` is how long the animal was seen to rest there.

    `sets_off` says that it is on its way again when it is last seen.
    """

    index: int
    platform: Ellipse
    rest_s: float
    sets_off: bool = False


def find_arrival_at(
    platform: Ellipse,
    time_s: Values,
    xy_px: Points,
    least_rest_s: float,
    end_radii: float = 1,
    *,
    must_touch: bool = True,
) -> Arrival | None:
    """The start of the first visit to a known platform in which the animal rests, or with which the swim ends.

    Swimming over it is no arrival, nor is floating past.
    One that hangs on its edge to the end is on it, though its centre is not.
    """
    located = np.flatnonzero(~np.isnan(xy_px[:, 0]))
    time_s = time_s[located]
    xy = platform.to_unit_circle(xy_px[located])
    radii = np.hypot(*xy.T)
    for start, stop in runs_of(radii <= 2):
        swims_on = time_s[-1] - time_s[stop - 1] > (_STARTLE_S if radii[-1] > _FAR_RADII else least_rest_s)
        if must_touch and swims_on and radii[start:stop].min() > _TOUCHING_RADII:
            continue
        rest_s = _resting_s(time_s[start:stop], xy[start:stop])
        on_it = np.flatnonzero(radii[start:stop] <= 1)
        ends_on_it = stop == len(xy) and radii[-1] <= end_radii
        if rest_s >= least_rest_s or ends_on_it:
            nearest = radii[start:stop] <= np.median(radii[start:stop])
            return Arrival(int(located[start + (on_it[0] if len(on_it) else np.argmax(nearest))]), platform, rest_s)
    return None


def find_final_rest(pool: Ellipse, share_of_pool: float, time_s: Values, xy_px: Points) -> Arrival | None:
    """Where the swim ends, if the animal rests there without drifting and the place is clear of the wall."""
    located = np.flatnonzero(~np.isnan(xy_px[:, 0]))
    if len(located) < 2:
        return None
    time_s, xy_px = time_s[located], xy_px[located]
    # The very last frames may show the animal shrinking from the hand.
    centre = np.median(xy_px[time_s >= time_s[-1] - 2], axis=0)
    for _ in range(2):
        platform = platform_in(pool, centre[0], centre[1], share_of_pool)
        xy = platform.to_unit_circle(xy_px)
        radii = np.hypot(*xy.T)
        visits = runs_of(radii <= 2)
        if not visits:
            return None
        stay = slice(*visits[-1])
        resting = _is_resting(time_s[stay], xy[stay])
        if resting.sum() < 2 or time_s[-1] - time_s[stay][resting][-1] > _STARTLE_S:
            return None
        centre = np.median(xy_px[stay][resting], axis=0)
    drift = np.hypot(*np.polyfit(time_s[stay][resting] - time_s[-1], xy[stay][resting], 1)[0])
    if drift > _DRIFT_RADII_PER_S or is_at_wall(pool, centre, share_of_pool):
        return None
    index = located[stay.start + np.argmax(radii[stay] <= 1)]
    sets_off = np.hypot(*(xy[-1] - xy[stay][resting][-1])) > _SETTING_OFF_RADII
    return Arrival(int(index), platform, _resting_s(time_s[stay], xy[stay]), bool(sets_off))


def find_earlier_rest(
    pool: Ellipse, share_of_pool: float, time_s: Values, xy_px: Points, least_s: float
) -> Arrival | None:
    """The first rest of this length that would be an arrival if the swim ended with it."""
    located = np.flatnonzero(~np.isnan(xy_px[:, 0]))
    xy = platform_in(pool, 0, 0, share_of_pool).to_unit_circle(xy_px[located])
    for start, stop in runs_of(_is_resting(time_s[located], xy)):
        first, last = located[[start, stop - 1]]
        is_long = time_s[last] - time_s[first] >= least_s
        if is_long and (rest := find_final_rest(pool, share_of_pool, time_s[: last + 1], xy_px[: last + 1])):
            return rest
    return None


def is_at_wall(pool: Ellipse, xy_px: Points, share_of_pool: float) -> bool:
    """Whether a platform there would be within half its radius of the wall, where none is ever put."""
    return bool(np.hypot(*pool.to_unit_circle(xy_px[None])[0]) > 1 - 1.5 * share_of_pool)


def longest_float_s(platform: Ellipse, time_s: Values, xy_px: Points) -> float:
    """The longest unbroken rest, with the platform's size as the yardstick for speed."""
    located = ~np.isnan(xy_px[:, 0])
    time_s = time_s[located]
    xy = platform.to_unit_circle(xy_px[located])
    return max((float(time_s[b - 1] - time_s[a]) for a, b in runs_of(_is_resting(time_s, xy))), default=0.0)


def is_short_of_limit(swim_s: Any, time_limit_s: Any) -> Any:
    """For one swim or a column of them. A stopwatch may end a full swim up to a second early."""
    return swim_s < time_limit_s - 1


def _is_resting(time_s: Values, xy: Points) -> Values:
    """By the speed over half a second, so that neither frame rate nor jitter matters."""
    if len(time_s) < 2:
        return np.zeros(len(time_s), bool)
    before, after = (np.clip(time_s + lag, time_s[0], time_s[-1]) for lag in (-0.25, 0.25))
    moves = [np.interp(after, time_s, values) - np.interp(before, time_s, values) for values in xy.T]
    return np.asarray(np.hypot(*moves) / (after - before) < RESTING_RADII_PER_S)


def _resting_s(time_s: Values, xy: Points) -> float:
    return float(np.diff(time_s) @ _is_resting(time_s, xy)[1:])


def find_pause_at_start(time_s: Values, xy_px: Points, body_length_px: float) -> int | None:
    """The index at which the animal first swims off, if it lies still just after the release, as in an unseen hand."""
    located = np.flatnonzero(~np.isnan(xy_px[:, 0]))
    time_s, xy_px = time_s[located], xy_px[located]
    ahead_px = np.column_stack([np.interp(time_s + _HELD_S, time_s, values) for values in xy_px.T])
    stays = (np.hypot(*(ahead_px - xy_px).T) < _HELD_BODIES * body_length_px) & (time_s + _HELD_S <= time_s[-1])
    for start, stop in runs_of(stays)[:1]:
        if time_s[start] - time_s[0] < _LOWERING_S:
            return int(located[np.searchsorted(time_s, time_s[stop - 1] + _HELD_S)])
    return None


def find_arrival_published(xy_px: Points) -> int | None:
    """The first of seven still frames in a row (Forero et al. 2023).

    The paper says only that the movement is close to zero. Here that is under half a pixel a frame.
    """
    still = np.hypot(*np.diff(xy_px, axis=0).T) < 0.5
    return next((start for start, stop in runs_of(still) if stop - start >= _PUBLISHED_STILL_FRAMES), None)
