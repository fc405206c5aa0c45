"""How an animal searches for the platform. Each measure is weighted by time, and its name gives its variant."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from arenatrack.measures.maze import RESTING_RADII_PER_S
from arenatrack.measures.motion import Motion
from arenatrack.model.arrays import Points, Values


@dataclass(frozen=True)
class Maze:
    """In floor coordinates. `other_sites` are the platform's matching places in the other three quadrants."""

    centre: Points
    radius: float
    platform: Points
    platform_radius: float
    other_sites: Mapping[str, Points] = field(default_factory=dict)


def _angle_deg(first: Points, second: Points) -> Values:
    cross = first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]
    return np.asarray(np.degrees(np.abs(np.arctan2(cross, (first * second).sum(axis=-1)))))


def _share(flags: Values, weights: Values) -> float:
    return float(weights @ flags / weights.sum()) if weights.sum() else np.nan


class Search:
    """The steps of a swim, each standing at its own middle. Steps next to a gap are left out."""

    def __init__(self, motion: Motion, centre: Points, radius: float) -> None:
        known = np.flatnonzero(~np.isnan(motion.steps))
        self._radius = radius
        self._xy = (motion.xy[known] + motion.xy[known - 1]) / 2
        self._moves = motion.xy[known] - motion.xy[known - 1]
        self._seconds = motion.intervals_s[known]
        self._lengths = motion.steps[known]
        self._path = motion.xy[~np.isnan(motion.xy[:, 0])]
        self._path_s = (motion.time_s - motion.time_s[:1])[~np.isnan(motion.xy[:, 0])]
        self._places_in_path = np.cumsum(~np.isnan(motion.xy[:, 0]))[known] - 2
        self._from_centre = np.hypot(*(self._xy - centre).T) / radius
        self.is_measurable = self._lengths.sum() > 0

    def thigmotaxis(self) -> float:
        """The share of the time beyond 0.8 of the pool's radius, as in Rtrack."""
        return _share(self._from_centre > 0.8, self._seconds)

    def measures(self, maze: Maze, unit: str) -> dict[str, float | str]:
        proximity, error = self._gallagher(maze)
        in_corridor = self._in_corridor(maze)
        crossings_s = self._crossings_s(maze.platform, maze.platform_radius)
        # The steps of a floating animal are jitter, and point anywhere.
        is_swimming = self._lengths > RESTING_RADII_PER_S * maze.platform_radius * self._seconds
        columns: dict[str, float | str] = {
            f"gallagher_proximity_{unit}": proximity,
            f"gallagher_search_error_{unit}_times_s": error,
            "whishaw_corridor_time_fraction": _share(in_corridor, self._seconds),
            "whishaw_corridor_distance_fraction": _share(in_corridor, self._lengths),
            "initial_heading_error_deg": self._initial_heading_error(maze, is_swimming),
            "mean_heading_error_deg": _share(
                _angle_deg(self._moves, maze.platform - self._xy), self._seconds * is_swimming
            ),
            "path_efficiency": float(np.hypot(*(self._path[-1] - self._path[0])) / self._lengths.sum()),
            "platform_crossings": len(crossings_s),
            "target_quadrant_fraction": self._in_quadrant_of(maze.platform, maze),
            "first_crossing_s": crossings_s[0] if len(crossings_s) else np.nan,
        }
        for name, site in maze.other_sites.items():
            columns[f"{name}_quadrant_fraction"] = self._in_quadrant_of(site, maze)
            columns[f"{name}_site_crossings"] = len(self._crossings_s(site, maze.platform_radius))
        return columns

    def _in_quadrant_of(self, site: Points, maze: Maze) -> float:
        """The share of the time in the quarter of the pool that has the site in its middle."""
        return _share(_angle_deg(self._xy - maze.centre, site - maze.centre) <= 45, self._seconds)

    def _gallagher(self, maze: Maze) -> tuple[float, float]:
        """Mean and integral of the distance to the platform's centre (Gallagher et al. 1993).

        The time that a straight swim would take at the trial's mean speed is dropped from the start. If that is
        all of it, the mean is the last distance, or else the best trials would have no value.
        """
        straight_s = np.hypot(*(self._path[0] - maze.platform)) * self._seconds.sum() / self._lengths.sum()
        counted_s = np.clip(np.cumsum(self._seconds) - straight_s, 0, self._seconds)
        distances = np.hypot(*(self._xy - maze.platform).T)
        proximity = _share(distances, counted_s) if counted_s.any() else float(distances[-1])
        return proximity, float(distances @ counted_s)

    def _in_corridor(self, maze: Maze) -> Values:
        """A band as wide as the platform from the start to it (Whishaw 1985), in HVS Image's variant."""
        return _to_segment(self._xy, self._path[0], maze.platform) <= maze.platform_radius

    def _initial_heading_error(self, maze: Maze, is_swimming: Values) -> float:
        """At the start, between the platform and the point reached after swimming a fifth of the pool's diameter."""
        steps = np.hypot(*np.diff(self._path, axis=0).T)
        steps[self._places_in_path[~is_swimming]] = 0
        swum = np.r_[0, np.cumsum(steps)]
        point = np.array([np.interp(0.4 * maze.radius, swum, values) for values in self._path.T])
        return float(_angle_deg(point - self._path[0], maze.platform - self._path[0]))

    def _crossings_s(self, site: Points, radius: float) -> Values:
        """When each pass over a site begins. Between two, the animal must clear it by a fifth of its radius."""
        touches = _to_segment(site, self._path[:-1], self._path[1:]) <= radius
        ends_clear = np.hypot(*(self._path[1:] - site).T) > 1.2 * radius
        times_s, is_clear = [], True
        for step in np.flatnonzero(touches | ends_clear):
            if touches[step] and is_clear:
                times_s.append(self._path_s[step + 1])
            is_clear = bool(ends_clear[step])
        return np.array(times_s)

    def strategy(self, maze: Maze) -> str:
        """The first rule that holds. The classes are Pathfinder's (Cooke et al. 2019), with lengths in pool radii."""
        length = self._lengths.sum() / maze.radius
        distances = np.hypot(*(self._xy - maze.platform).T) / maze.radius
        straight = np.hypot(*(self._path[0] - maze.platform)) / maze.radius
        reaches = np.hypot(*(self._path[-1] - maze.platform)) <= 2.5 * maze.platform_radius
        towards = _angle_deg(self._xy - self._path[0], maze.platform - self._path[0]) <= 20
        ring = np.abs(self._from_centre - np.hypot(*(maze.platform - maze.centre)) / maze.radius) <= 0.15
        quadrants = len(np.unique(self._xy > maze.centre, axis=0))
        rules = {
            # Half a radius allows for turning round from the wall.
            "direct": reaches and length <= 1.5 * straight + 0.5,
            "thigmotaxis": self.thigmotaxis() >= 0.6,
            "focal": _share(distances <= 0.35, self._seconds) >= 0.6,
            "directed": _share(towards, self._lengths) >= 0.7 and length <= 4,
            "indirect": reaches and length <= 3 * straight + 1,
            "chaining": _share(ring, self._seconds) >= 0.7 and quadrants == 4,
            "scanning": _share(self._from_centre, self._seconds) <= 0.6,
        }
        return next((name for name, holds in rules.items() if holds), "random")


def _to_segment(points: Points, start: Points, end: Points) -> Values:
    along = end - start
    share = np.clip(((points - start) * along).sum(axis=-1) / np.maximum((along**2).sum(axis=-1), 1e-12), 0, 1)
    return np.asarray(np.linalg.norm(points - start - share[..., None] * along, axis=-1))
