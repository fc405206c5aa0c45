"""A result's tables besides its summary: the track, the time bins, the visits and the doubts."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from arenatrack.measures.activity import measure_bins
from arenatrack.measures.zones import seconds_inside, times_of
from arenatrack.model.arrays import Values
from arenatrack.model.calibration import Calibration
from arenatrack.model.doubt import Doubt
from arenatrack.model.errors import UsageError
from arenatrack.model.track import NOSE, TAIL, State, Track
from arenatrack.pipeline.measuring import Measured


def tables_of(animals: Sequence[Measured], bin_s: float) -> dict[str, pd.DataFrame]:
    """The bins, the visits and the assay's own tables, each with the rows of all animals."""
    present = [animal for animal in animals if len(animal.motion.time_s) > 1]
    if max((animal.motion.duration_s for animal in present), default=0) / bin_s > 1e6:
        raise UsageError("--bin-s gives over a million bins. Make it longer.")
    parts: dict[str, dict[str, pd.DataFrame]] = {}
    for animal in present:
        for name, table in ({"bins": _bins(animal, bin_s)} | _visits(animal) | animal.tables).items():
            parts.setdefault(name, {})[animal.track.animal] = table
    return {name: pd.concat(own, names=["animal"]).reset_index(0).reset_index(drop=True) for name, own in parts.items()}


def _bins(animal: Measured, bin_s: float) -> pd.DataFrame:
    motion = animal.motion
    bins = measure_bins(motion, bin_s, animal.unit)
    if animal.known_motion is not motion:
        moving = [f"distance_{animal.unit}", f"mean_speed_{animal.unit}_s"]
        bins[moving] = measure_bins(animal.known_motion, bin_s, animal.unit)[moving]
    edges_s = np.r_[bins["start_s"], motion.time_s[-1]]
    is_observed = bins["observed_s"].to_numpy() > 0
    columns = {}
    for zone, presence in animal.presences.items():
        so_far_s = np.interp(edges_s, motion.time_s, np.cumsum(seconds_inside(motion, presence.inside)))
        entries = np.histogram(times_of(motion, presence.visits)[0], edges_s)[0]
        columns[f"time_{zone}_s"] = np.where(is_observed, np.diff(so_far_s), np.nan)
        columns[f"entries_{zone}"] = np.where(is_observed, entries, np.nan)
    return pd.concat([bins, pd.DataFrame(columns)], axis=1) if columns else bins


def _visits(animal: Measured) -> dict[str, pd.DataFrame]:
    tables = []
    for zone, presence in animal.presences.items():
        if presence.is_listed:
            start_s, end_s = times_of(animal.motion, presence.visits)
            tables.append(
                pd.DataFrame({"zone": zone, "start_s": start_s, "end_s": end_s, "duration_s": end_s - start_s})
            )
    return {"visits": pd.concat(tables).sort_values("start_s", kind="stable")} if tables else {}


def _body_columns(track: Track) -> dict[str, Values]:
    """The heading is from the tail's base to the nose, anticlockwise from the right as the picture shows it."""
    if not {NOSE, TAIL} & track.offsets_px.keys():
        return {}
    nose_px = track.point_px(NOSE)
    tail_px = track.point_px(TAIL)
    right, down = (nose_px - (tail_px if TAIL in track.offsets_px else track.xy_px)).T
    return {
        "nose_x_px": nose_px[:, 0],
        "nose_y_px": nose_px[:, 1],
        "tail_x_px": tail_px[:, 0],
        "tail_y_px": tail_px[:, 1],
        "heading_deg": np.degrees(np.arctan2(-down, right)) % 360,
        "elongation": np.full(len(right), np.nan) if track.elongation is None else track.elongation,
    }


def doubts_table(doubts: Sequence[Doubt], frame_count: int) -> pd.DataFrame:
    rows = []
    for doubt in doubts:
        frames = np.flatnonzero(doubt.covers(frame_count)) if doubt.frames else range(frame_count)
        when = {"first_frame": frames[0], "last_frame": frames[-1], "frames": len(frames)}
        rows.append({"kind": doubt.kind, "animal": doubt.animal, **when, "cause": doubt.cause, "remedy": doubt.remedy})
    return pd.DataFrame(rows)


def track_table(animal: Measured, names: list[str], calibration: Calibration, starts_at_rest: bool) -> pd.DataFrame:
    track = animal.track
    motion = animal.motion
    unit = calibration.unit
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
    speed, acceleration = animal.known_motion.speed, animal.known_motion.acceleration
    if starts_at_rest and len(speed) > 1:  # as the crayfish paper's table has it
        speed[0], acceleration[0] = 0, speed[1] / motion.intervals_s[1]
    columns[f"speed_{unit}_s"] = in_span(speed)
    columns[f"acceleration_{unit}_s2"] = in_span(acceleration)
    return pd.DataFrame(columns | _body_columns(track) | {"zone": _zones_by_frame(animal)})


def _zones_by_frame(animal: Measured) -> pd.Categorical:
    """The names of all that the animal is in, with + between them."""
    codes, names = np.zeros(len(animal.track.time_s), int), [""]
    own = codes[animal.first : animal.last + 1]
    for zone, presence in animal.presences.items():
        if f"time_{zone}_s" in animal.columns:  # the others are behaviours, such as freezing
            earlier, places = np.unique(own[presence.inside], return_inverse=True)
            own[presence.inside] = len(names) + places
            names += [f"{names[code]}+{zone}".lstrip("+") for code in earlier]
    return pd.Categorical.from_codes(codes - 1, names[1:])


def clock_times(start_time: datetime, time_s: Values) -> Values:
    """ISO 8601 text, all with the start's own offset from UTC if it has one."""
    local = np.datetime64(start_time.replace(tzinfo=None), "ms") + np.rint(time_s * 1000).astype("timedelta64[ms]")
    offset = start_time.isoformat(timespec="seconds")[19:]
    return np.asarray(np.char.add(np.datetime_as_string(local), offset), object)
