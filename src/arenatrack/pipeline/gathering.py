"""From measured animals to a result: zones, the audit's verdict, and the tables."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from arenatrack.measures.activity import measure_bins
from arenatrack.measures.arena_zones import centre_and_wall
from arenatrack.measures.motion import find_pauses
from arenatrack.measures.zones import column_name
from arenatrack.model.arrays import Values
from arenatrack.model.calibration import Calibration
from arenatrack.model.doubt import Doubt, verdict_on
from arenatrack.model.errors import UsageError
from arenatrack.model.front_end import current_words
from arenatrack.model.plurals import counted
from arenatrack.model.regions import Region
from arenatrack.model.result import Observation, Result
from arenatrack.model.track import State
from arenatrack.pipeline.measuring import Measured
from arenatrack.pipeline.settings import AssaySettings
from arenatrack.tracking.audit import kinds
from arenatrack.tracking.audit.audit import audit


def gather(
    observation: Observation,
    animals: Sequence[Measured],
    calibration: Calibration,
    settings: AssaySettings,
    own_zones: Sequence[Region] = (),
    *,
    is_trial: bool = False,
) -> Result:
    """Add the user's zones, audit the tracks and make the tables.

    `own_zones` are those that the assay measured itself. A trial is often only a small part of its recording.
    """
    zones = _add_zones(observation, animals, calibration, settings, own_zones)
    tracks = [animal.track for animal in animals]
    spans = {animal.track.animal: (animal.first, animal.last) for animal in animals}
    found = audit(observation, tracks, spans, settings.ignore, is_trial=is_trial)
    is_cut_by_user = settings.first_s is not None or settings.last_s is not None
    doubts = [*observation.doubts, *_unless_left_out_by_user(found.doubts, observation, is_cut_by_user)]
    doubts += [replace(doubt, animal=animal.track.animal) for animal in animals for doubt in animal.doubts]
    time_s, notes = tracks[0].time_s, _notes_on_recording(observation, tracks[0].time_s)

    shared = [doubt.text for doubt in doubts if doubt.animal is None] + notes
    warnings, rows = list(shared), []
    for animal in animals:
        name = animal.track.animal
        own_notes, whose = found.notes[name] + animal.warnings, f"Animal {name}: " * (len(animals) > 1)
        own = [doubt.text for doubt in doubts if doubt.animal == name] + own_notes
        warnings += [whose + text for text in own]
        notes += [whose + text for text in own_notes]
        trust = {
            "measured_fraction": animal.measured_fraction,
            "verdict": verdict_on(doubt for doubt in doubts if doubt.concerns(name)),
            "warnings": " ".join(shared + own),
        }
        rows.append({"recording": observation.source.name, "animal": name, **animal.columns, **trust})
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
    words = current_words()
    doubts = [replace(doubt, cause=words(doubt.cause), remedy=words(doubt.remedy)) for doubt in doubts]
    tables = _bins(animals, settings.bin_s) | ({"doubts": _doubts_table(doubts, len(time_s))} if doubts else {})
    zones = [*own_zones, *zones]
    return Result(observation, tracks, spans, calibration, table, summary, zones, warnings, tables, None, doubts, notes)


def _unless_left_out_by_user(doubts: list[Doubt], observation: Observation, is_cut: bool) -> list[Doubt]:
    """Absent time is in doubt only as far as the tracker itself left it out."""
    absent = {track.animal: track.state == State.ABSENT for track in observation.tracks}

    def is_by_user(doubt: Doubt) -> bool:
        own = absent[str(doubt.animal)]
        return is_cut or own[doubt.covers(len(own))].mean() < 1 / 2

    return [doubt for doubt in doubts if doubt.kind != kinds.ABSENT or not is_by_user(doubt)]


def _notes_on_recording(observation: Observation, time_s: Values) -> list[str]:
    notes = list(observation.warnings)
    if len(resumes := find_pauses(time_s)):
        missing_s = (time_s[resumes] - time_s[resumes - 1]).sum()
        notes.append(
            f"The recording pauses {counted(len(resumes), 'time')}, for {missing_s:.0f} s. That adds no distance."
        )
    if observation.arena_is_guess:
        remedy = "--circle or --arena" if observation.details.imported else "--arena"
        notes.append(f"The arena is only a guess, so the centre and wall measures are empty. For them, give {remedy}.")
    return notes


def _add_zones(
    observation: Observation,
    animals: Sequence[Measured],
    calibration: Calibration,
    settings: AssaySettings,
    own_zones: Sequence[Region],
) -> list[Region]:
    """Measure the centre, the wall and the user's zones, and return the last."""
    # A result's rois.zip, given back with more zones, also holds the ones that are there anyway.
    known = [*observation.arenas, *own_zones]
    zones = [
        zone
        for zone in settings.zones
        if not any(zone.name == other.name and np.allclose(zone.bounds, other.bounds, atol=1) for other in known)
    ]
    if settings.wall_zone_cm and calibration.unit != "cm" and "wall_zone_cm" in settings.changed:
        raise UsageError("--wall-zone-cm needs a scale. Give --px-per-cm or --calibration.")
    wall_width = settings.wall_zone_cm if calibration.unit == "cm" else None
    for number, animal in enumerate(animals):
        arena = observation.arenas[number if len(observation.arenas) > 1 else 0]
        for name, inside in centre_and_wall(arena, calibration, animal.motion.xy, wall_width).items():
            if name not in [column_name(zone.name) for zone in zones]:  # the user's own outranks it
                animal.add_zone(name, inside, is_known=not observation.arena_is_guess)
        for zone in zones:
            animal.add_zone(zone.name, zone.contains(animal.xy_px))
    return zones


def _doubts_table(doubts: Sequence[Doubt], frame_count: int) -> pd.DataFrame:
    rows = []
    for doubt in doubts:
        frames = np.flatnonzero(doubt.covers(frame_count)) if doubt.frames else range(frame_count)
        when = {"first_frame": frames[0], "last_frame": frames[-1], "frames": len(frames)}
        rows.append({"kind": doubt.kind, "animal": doubt.animal, **when, "cause": doubt.cause, "remedy": doubt.remedy})
    return pd.DataFrame(rows)


def start_time_of(observation: Observation, settings: AssaySettings) -> datetime | None:
    recorded = observation.details.start_time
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
