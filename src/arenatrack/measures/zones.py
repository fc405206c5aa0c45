"""Time, distance and visits in parts of the arena."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from arenatrack.measures.motion import Motion
from arenatrack.model.arrays import Points, Values
from arenatrack.model.regions import Ellipse, Region
from arenatrack.model.track import runs_of

# The first frame of each, and the frame after its last.
Visits = list[tuple[int, int]]
_SIGNS = str.maketrans({"+": " plus "} | dict.fromkeys("-\u2212\u2013", " minus "))


@dataclass(frozen=True)
class Stay:
    time_s: float
    distance: float
    entries: int
    latency_s: float
    percent: float


def find_visits(inside: Values, is_known: Values, depth: Values | None = None, margin: float = 0) -> Visits:
    """Starting inside is a visit. Being lost inside and found inside again is not a new one.

    `depth` is the distance from the zone's border, and is negative outside. A visit must reach `margin` into the zone,
    and does not end until the animal is as far out. It still lasts from one crossing of the border to the other.
    """
    frames = np.flatnonzero(is_known)
    inside = is_in = inside[frames]
    if margin and depth is not None and len(frames):
        is_clear = np.abs(depth[frames]) >= margin
        is_in = inside[np.maximum.accumulate(np.where(is_clear, np.arange(len(frames)), 0))]
    starts, stops = np.reshape(runs_of(inside), (-1, 2)).astype(int).T
    clear_starts, clear_stops = np.reshape(runs_of(is_in), (-1, 2)).astype(int).T
    firsts = starts[np.searchsorted(starts, clear_starts, "right") - 1]
    lasts = stops[np.searchsorted(starts, clear_stops - 1, "right") - 1] - 1
    return list(zip(frames[firsts].tolist(), (frames[lasts] + 1).tolist(), strict=True))


def seconds_inside(motion: Motion, inside: Values) -> Values:
    """For each step. It gives half of its time to the zone at either end, and none if it is next to a gap."""
    return np.where(np.isnan(motion.steps), 0, _shares(inside) * motion.intervals_s)


def _shares(inside: Values) -> Values:
    return np.convolve(inside, [0.5, 0.5])[: len(inside)] if len(inside) else inside


def times_of(motion: Motion, visits: Visits) -> tuple[Values, Values]:
    """When each visit begins, and when it ends: at the first frame after it, or else the last of all."""
    starts, stops = np.reshape(visits, (-1, 2)).astype(int).T
    return motion.time_s[starts], motion.time_s[np.minimum(stops, len(motion.time_s) - 1)]


def measure_stay(motion: Motion, inside: Values, visits: Visits | None = None) -> Stay:
    """What the animal did in the frames that are `inside` a zone.

    Zones that tile the arena add up to the whole, in time and in distance. `percent` is of the observed time.
    """
    visits = find_visits(inside, ~np.isnan(motion.xy[:, 0])) if visits is None else visits
    known = ~np.isnan(motion.steps)
    time_s = float(seconds_inside(motion, inside).sum())
    observed_s = motion.intervals_s[known].sum()
    return Stay(
        time_s,
        float(_shares(inside)[known] @ motion.steps[known]),
        len(visits),
        float(motion.time_s[visits[0][0]] - motion.time_s[0]) if visits else np.nan,
        percent(time_s, observed_s),
    )


def percent(part: float, whole: float) -> float:
    return 100 * part / whole if whole > 0 else np.nan


def depth_px(region: Region, xy_px: Points) -> Values:
    """Each point's distance from the region's border, which is negative outside."""
    if isinstance(region, Ellipse) and region.is_circle:
        return np.asarray(region.radius_px - np.hypot(*(xy_px - region.centre).T))
    nearest = np.full(len(xy_px), np.inf)
    for ring in region.outlines():
        for start, side in zip(ring, np.roll(ring, -1, axis=0) - ring, strict=True):
            along = np.clip((xy_px - start) @ side / max(side @ side, 1e-12), 0, 1)
            nearest = np.minimum(nearest, np.hypot(*(xy_px - start - along[:, None] * side).T))
    return np.where(region.contains(xy_px), nearest, -nearest)


def deepest_px(region: Region, steps: int = 40) -> float:
    """About how far from its border a point can be."""
    left, top, right, bottom = region.bounds
    grid = np.meshgrid(np.linspace(left, right, steps + 1), np.linspace(top, bottom, steps + 1))
    return float(depth_px(region, np.reshape(grid, (2, -1)).T).max())


def column_name(zone: str) -> str:
    """A zone's name as part of a column's name."""
    return re.sub(r"\W+", "_", zone.lower()).strip("_") or "zone"


def column_names(names: Sequence[str]) -> list[str]:
    """As `column_name`, but a sign is spelt out where only that tells two apart, as CS+ from CS-."""
    plain = [column_name(name) for name in names]
    signed = [column_name(name.translate(_SIGNS)) for name in names]
    pairs = list(zip(plain, signed, strict=True))
    spellings = Counter(name for name, _ in set(pairs))
    return [with_sign if spellings[name] > 1 else name for name, with_sign in pairs]
