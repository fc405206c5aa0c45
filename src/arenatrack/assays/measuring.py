"""The measures that every assay reports, gathered into its two tables."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from arenatrack.assays.settings import AssaySettings
from arenatrack.measures.activity import measure_bins, measure_immobility
from arenatrack.measures.arena_zones import centre_and_wall
from arenatrack.measures.motion import Motion, find_pauses, measure_motion
from arenatrack.measures.zones import column_name, measure_stay
from arenatrack.model.arrays import Points, Values
from arenatrack.model.calibration import Calibration
from arenatrack.model.errors import UsageError
from arenatrack.model.plurals import counted
from arenatrack.model.regions import Region
from arenatrack.model.result import Observation, Result
from arenatrack.model.track import State, Track
from arenatrack.tracking.doubts import doubts_about


@dataclass
class Measured:
    """One animal over the frames `first` to `last`. An assay adds its own columns and warnings."""

    track: Track
    first: int
    last: int
    motion: Motion
    unit: str
    columns: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    @property
    def xy_px(self) -> Points:
        return self.track.xy_px[self.first : self.last + 1]

    def add_zone(self, name: str, inside: Values, *, visits: bool = True) -> None:
        stay, zone = measure_stay(self.motion, inside), column_name(name)
        if f"time_{zone}_s" in self.columns:
            raise UsageError(f"Two zones are called {zone}. Rename one in Fiji's ROI Manager.")
        values = {f"time_{zone}_s": stay.time_s, f"distance_{zone}_{self.unit}": stay.distance}
        if visits:
            values |= {f"entries_{zone}": stay.entries, f"latency_{zone}_s": stay.latency_s}
        self.columns |= values if self.track.located.any() else dict.fromkeys(values, np.nan)


def measure_animal(
    track: Track,
    span: tuple[int, int],
    calibration: Calibration,
    settings: AssaySettings,
) -> Measured:
    """Duration, distance, speed, acceleration and immobility."""
    first, last = span
    part = slice(first, last + 1)
    time_s, xy = track.time_s[part], calibration.to_floor(track.xy_px[part])
    is_found = bool(track.located[part].any())
    body_length = 0.0
    if is_found:
        body_length = track.body_length_px / calibration.px_per_unit(tuple(np.nanmedian(track.xy_px[part], axis=0)))
    if settings.method == "published":
        motion = measure_motion(time_s, xy, hidden=track.state[part] == State.HIDDEN)
    else:
        motion = measure_motion(
            time_s,
            xy,
            settings.smoothing_s,
            settings.least_move_bodies * body_length,
            track.state[part] == State.HIDDEN,
        )
    immobility = measure_immobility(motion, settings.immobile_bodies_per_s * body_length, settings.least_immobile_s)
    unit, speed = calibration.unit, motion.speed
    columns = {
        "duration_s": motion.duration_s,
        f"distance_{unit}": np.nansum(motion.steps) if is_found else np.nan,
        f"raw_distance_{unit}": np.nansum(motion.raw_steps) if is_found else np.nan,
        "seen_fraction": np.isin(track.state[part], [State.SEEN, State.CORRECTED]).mean() if is_found else 0.0,
        f"mean_speed_{unit}_s": motion.mean_speed,
        f"max_speed_{unit}_s": np.nanmax(speed) if np.isfinite(speed).any() else np.nan,
        f"mean_abs_acceleration_{unit}_s2": motion.mean_abs_acceleration,
        "immobile_s": immobility[0] if body_length else np.nan,
        "immobile_spells": immobility[1] if body_length else np.nan,
    }
    return Measured(track, first, last, motion, unit, columns, doubts_about(track, first, last))


def gather(
    observation: Observation,
    animals: Sequence[Measured],
    calibration: Calibration,
    settings: AssaySettings,
    own_zones: Sequence[Region] = (),
) -> Result:
    """Add the user's zones and make the tables. `own_zones` are those that the assay measured itself."""
    rows, shared = [], list(observation.warnings)
    if len(resumes := find_pauses(time_s := animals[0].track.time_s)):
        missing_s = (time_s[resumes] - time_s[resumes - 1]).sum()
        shared.append(
            f"The recording pauses {counted(len(resumes), 'time')}, for {missing_s:.0f} s. That adds no distance."
        )
    warnings = list(shared)
    # A result's rois.zip, given back with more zones, also holds the ones that are there anyway.
    known = [*observation.arenas, *own_zones]
    zones = [
        z
        for z in settings.zones
        if not any(z.name == k.name and np.allclose(z.bounds, k.bounds, atol=1) for k in known)
    ]
    if settings.wall_zone_cm and calibration.unit != "cm" and "wall_zone_cm" in settings.changed:
        raise UsageError("--wall-zone-cm needs a scale. Give --px-per-cm or --calibration.")
    wall_width = settings.wall_zone_cm if calibration.unit == "cm" else None
    for number, animal in enumerate(animals):
        arena = observation.arenas[number if len(observation.arenas) > 1 else 0]
        for name, inside in centre_and_wall(arena, calibration, animal.motion.xy, wall_width).items():
            if name not in [column_name(zone.name) for zone in zones]:  # the user's own outranks it
                animal.add_zone(name, inside)
        for zone in zones:
            animal.add_zone(zone.name, zone.contains(animal.xy_px))
        name = animal.track.animal
        warnings += [f"Animal {name}: {text}" if len(animals) > 1 else text for text in animal.warnings]
        doubts = " ".join([*shared, *animal.warnings])
        rows.append({"recording": observation.source.name, "animal": name, **animal.columns, "warnings": doubts})
    summary = pd.DataFrame(rows)
    summary = summary.astype({name: "Int64" for name in summary.columns if name.endswith("_frame")})
    table = pd.concat(
        [
            _track_table(animal, [a.track.animal for a in animals], calibration, settings.method == "published")
            for animal in animals
        ]
    )
    table = table.sort_values("frame", kind="stable", ignore_index=True)
    if start_time := start_time_of(observation, settings):
        codes, texts = pd.factorize(clock_times(start_time, time_s))
        table["clock_time"] = pd.Categorical.from_codes(codes[table["frame"]], texts)
    spans = {animal.track.animal: (animal.first, animal.last) for animal in animals}
    tracks = [animal.track for animal in animals]
    return Result(
        observation,
        tracks,
        spans,
        calibration,
        table,
        summary,
        [*own_zones, *zones],
        warnings,
        _bins(animals, settings.bin_s),
    )


def start_time_of(observation: Observation, settings: AssaySettings) -> datetime | None:
    recorded = observation.facts.get("start_time")
    return settings.start_time or (datetime.fromisoformat(recorded) if recorded else None)


def _bins(animals: Sequence[Measured], bin_s: float) -> dict[str, pd.DataFrame]:
    present = [animal for animal in animals if len(animal.motion.time_s) > 1]
    if max((animal.motion.duration_s for animal in present), default=0) / bin_s > 1e6:
        raise UsageError("--bin-s gives over a million bins. Make it longer.")
    bins = {animal.track.animal: measure_bins(animal.motion, bin_s, animal.unit) for animal in present}
    return {"bins": pd.concat(bins, names=["animal"]).reset_index(0).reset_index(drop=True)} if bins else {}


def _track_table(animal: Measured, names: list[str], calibration: Calibration, starts_at_rest: bool) -> pd.DataFrame:
    track, motion, unit = animal.track, animal.motion, calibration.unit
    count = len(track.time_s)

    def in_span(values: Values) -> Values:
        column = np.full(count, np.nan)
        column[animal.first : animal.last + 1] = values
        return column

    distance = in_span(motion.distance)
    distance[animal.last + 1 :] = distance[animal.last]
    columns: dict[str, Any] = {
        "frame": np.arange(count),
        "time_s": track.time_s,
        "animal": pd.Categorical.from_codes(np.full(count, names.index(track.animal)), names),
    }
    columns |= {"x_px": track.xy_px[:, 0], "y_px": track.xy_px[:, 1]}
    columns["state"] = pd.Categorical.from_codes(track.state, [state.name.lower() for state in State])
    if unit == "cm":
        columns["x_cm"], columns["y_cm"] = calibration.to_floor(track.xy_px).T
    columns[f"distance_{unit}"] = distance
    speed, acceleration = motion.speed, motion.acceleration
    if starts_at_rest and len(speed) > 1:  # as the crayfish paper's table has it
        speed[0], acceleration[0] = 0, speed[1] / motion.intervals_s[1]
    columns[f"speed_{unit}_s"] = in_span(speed)
    columns[f"acceleration_{unit}_s2"] = in_span(acceleration)
    return pd.DataFrame(columns)


def clock_times(start_time: datetime, time_s: Values) -> Values:
    """ISO 8601 text, all with the start's own offset from UTC if it has one."""
    local = np.datetime64(start_time.replace(tzinfo=None), "ms") + np.rint(time_s * 1000).astype("timedelta64[ms]")
    offset = start_time.isoformat(timespec="seconds")[19:]
    return np.asarray(np.char.add(np.datetime_as_string(local), offset), object)
