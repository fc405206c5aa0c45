"""The measures that every assay reports of each animal."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from arenatrack.measures.activity import measure_immobility
from arenatrack.measures.motion import Motion, measure_motion, smoothing_reach
from arenatrack.measures.zones import Visits, column_name, find_visits, measure_stay, times_of
from arenatrack.model.arrays import Points, Values
from arenatrack.model.calibration import Calibration
from arenatrack.model.doubt import Doubt
from arenatrack.model.errors import NothingFoundError, UsageError
from arenatrack.model.parts import Trial
from arenatrack.model.result import Correction, Observation
from arenatrack.model.track import State, Track
from arenatrack.pipeline.settings import AssaySettings
from arenatrack.tracking.body_points import without_stray_points
from arenatrack.tracking.corrections import apply_corrections
from arenatrack.tracking.link.gaps import fill_gaps

# Smoothing takes up to a sixth off a steady path. Where it takes over this share, enough is left to add distance.
_TELLING_WAVERING = 0.2


class Presence(NamedTuple):
    """Whether the animal is in a zone in each measured frame. Only zones that are `is_listed` go into visits.csv."""

    inside: Values
    visits: Visits
    is_listed: bool = True


@dataclass
class Measured:
    """One animal over the frames `first` to `last`. An assay adds its own columns, notes and doubts.

    In `motion` a hidden animal is at rest. `known_motion` leaves that time out, if it may move while it is hidden.
    """

    track: Track
    first: int
    last: int
    motion: Motion
    known_motion: Motion
    unit: str
    columns: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)
    max_gap_s: float = 0
    least_stay_s: float = 0
    # Whether the tracker, and not the user, has ended the trial before the recording's end.
    is_taken_out: bool = False
    # By the zone's part of a column's name.
    presences: dict[str, Presence] = field(default_factory=dict)
    # Rows for the result's tables, by their name.
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)

    @property
    def xy_px(self) -> Points:
        return self.track.xy_px[self.first : self.last + 1]

    @property
    def is_hidden(self) -> Values:
        return np.asarray(self.track.state[self.first : self.last + 1] == State.HIDDEN)

    @property
    def measured_fraction(self) -> float:
        """The share of the whole recording's frames that the measures rest on."""
        is_known = self.track.located | (self.track.state == State.HIDDEN)
        return float(is_known[self.first : self.last + 1].sum() / len(is_known))

    def point_px(self, name: str) -> Points:
        """A body point, with its short losses bridged as those of the centre are."""
        xy_px = self.track.point_px(name)
        state = np.where(np.isnan(xy_px[:, 0]), State.LOST, State.SEEN)
        fill_gaps(xy_px, state, self.track.time_s, self.max_gap_s)
        xy_px[~self.track.located] = np.nan
        return xy_px[self.first : self.last + 1]

    def presence(self, inside: Values, is_known: Values, depth: Values | None = None, margin: float = 0) -> Presence:
        """With the visits of `find_visits` that last long enough. A shorter one still adds to the time inside."""
        visits = find_visits(inside, is_known, depth, margin)
        start_s, end_s = times_of(self.motion, visits)
        return Presence(inside, list(compress(visits, end_s - start_s >= self.least_stay_s - 1e-9)))

    def add_zone(self, name: str, inside: Values, *, visits: bool = True, is_known: bool = True) -> None:
        found = find_visits(inside, ~np.isnan(self.motion.xy[:, 0]))
        self.add_presence(name, Presence(inside, found, is_listed=visits), has_entries=visits, is_known=is_known)

    def add_presence(self, name: str, presence: Presence, *, has_entries: bool = True, is_known: bool = True) -> None:
        stay = measure_stay(self.motion, presence.inside, presence.visits)
        zone = column_name(name)
        if f"time_{zone}_s" in self.columns:
            raise UsageError(f"Two zones are called {zone}, as case and signs such as + do not count. Rename one.")
        values = {f"time_{zone}_s": stay.time_s, f"distance_{zone}_{self.unit}": stay.distance}
        if has_entries:
            values |= {f"entries_{zone}": stay.entries, f"latency_{zone}_s": stay.latency_s}
        values[f"time_{zone}_percent"] = stay.percent
        if is_known and self.track.located.any():
            self.columns |= values
            self.presences[zone] = presence
        else:
            self.columns |= dict.fromkeys(values, np.nan)


def measure_animal(
    track: Track,
    span: tuple[int, int],
    calibration: Calibration,
    settings: AssaySettings,
    *,
    moves_unseen: bool = False,
) -> Measured:
    """Duration, distance, speed, acceleration and immobility. With `moves_unseen`, hidden time is no rest."""
    first, last = span
    part = slice(first, last + 1)
    time_s = track.time_s[part]
    xy = calibration.to_floor(track.xy_px[part])
    is_found = bool(track.located[part].any())
    body_length = 0.0
    if is_found:
        body_length = track.size_px / calibration.px_per_unit(tuple(np.nanmedian(track.xy_px[part], axis=0)))
    is_hidden = track.state[part] == State.HIDDEN
    is_raw = settings.method == "published"
    smoothing_s, least_move = (0, 0) if is_raw else (settings.smoothing_s, settings.least_move_bodies * body_length)
    motion = measure_motion(time_s, xy, smoothing_s, least_move, is_hidden)
    known = measure_motion(time_s, xy, smoothing_s, least_move) if moves_unseen else motion
    warnings = []
    if body_length and smoothing_reach(time_s, smoothing_s):
        unsmoothed = measure_motion(time_s, xy, 0, least_move, is_hidden)
        warnings = _note_on_wavering(motion, unsmoothed, body_length)
    elif body_length and smoothing_s:  # the frames are too few to smooth, so only a longer least move can show it
        steadier = measure_motion(time_s, xy, 0, 2 * least_move, is_hidden)
        warnings = _note_on_wavering(steadier, motion, body_length)
    slowest_speed = settings.immobile_bodies_per_s * body_length
    is_users_limit = "immobile_bodies_per_s" in settings.changed  # which is then applied as it stands
    immobility = measure_immobility(
        known, slowest_speed, settings.least_immobile_s, None if is_users_limit else body_length
    )
    unit, speed = calibration.unit, known.speed
    columns = {
        "duration_s": motion.duration_s,
        f"distance_{unit}": np.nansum(motion.steps) if is_found else np.nan,
        f"raw_distance_{unit}": np.nansum(motion.raw_steps) if is_found else np.nan,
        "seen_fraction": np.isin(track.state[part], [State.SEEN, State.CORRECTED]).mean() if is_found else 0.0,
        f"mean_speed_{unit}_s": known.mean_speed,
        f"max_speed_{unit}_s": np.nanmax(speed) if np.isfinite(speed).any() else np.nan,
        f"mean_abs_acceleration_{unit}_s2": known.mean_abs_acceleration,
        "immobile_s": immobility[0] if body_length else np.nan,
        "immobile_spells": immobility[1] if body_length else np.nan,
    }
    return Measured(
        track,
        first,
        last,
        motion,
        known,
        unit,
        columns,
        warnings,
        max_gap_s=settings.bridged_s,
        least_stay_s=settings.least_stay_s,
    )


def _note_on_wavering(steadier: Motion, rougher: Motion, body_length: float) -> list[str]:
    """It is no doubt, as a study would then lose just those animals that go about least."""
    distance = np.nansum(rougher.steps)
    wavering = distance - np.nansum(steadier.steps)
    if wavering <= max(_TELLING_WAVERING * distance, body_length):
        return []
    return [
        f"The centre wavers, as when the outline keeps changing. That is {wavering / distance:.0%} of the tracked "
        "path, so distance and speed may be too high, and immobility too low. "
        "Compare them only between trials that were filmed alike."
    ]


def corrected_tracks(
    observation: Observation, settings: AssaySettings, corrections: Sequence[Correction], max_gap_s: float | None = None
) -> list[Track]:
    """Between the first and the last time, with the user's corrections, and with short gaps bridged."""
    time_s = observation.tracks[0].time_s
    if settings.first_s is not None and settings.first_s >= time_s[-1]:
        raise NothingFoundError(f"--first-s is not before the recording's end at {time_s[-1]:.1f} s. Check it.")
    if settings.last_s is not None and settings.last_s <= time_s[0]:
        raise NothingFoundError(f"--last-s is not after the track's start at {time_s[0]:.1f} s. Check it.")
    first, last = (None if s is None else int(np.abs(time_s - s).argmin()) for s in (settings.first_s, settings.last_s))
    if trial := observation.details.trial:
        first, last = _within(trial, first, last, time_s)
    max_gap_s = settings.bridged_s if max_gap_s is None else max_gap_s
    tracks = [without_stray_points(track) for track in observation.tracks]
    close_calls = observation.details.close_calls
    return apply_corrections(tracks, corrections, max_gap_s, observation.candidates, (first, last), close_calls)


def _within(trial: Trial, first: int | None, last: int | None, time_s: Values) -> tuple[int | None, int | None]:
    """A trial of a split recording can only be shortened."""
    if (first is not None and first >= trial.last) or (last is not None and last <= trial.first):
        raise NothingFoundError(
            f"--first-s and --last-s count from the start of the file, in which this trial lasts from "
            f"{time_s[trial.first]:.1f} to {time_s[trial.last]:.1f} s. Give times within it, or use --trial-times."
        )
    return (
        first if first is not None and first >= trial.first else None,
        last if last is not None and last <= trial.last else None,
    )
