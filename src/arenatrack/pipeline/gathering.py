"""From measured animals to a result: zones, the audit's verdict, and the tables."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import datetime
from itertools import product

import numpy as np
import pandas as pd

from arenatrack.model import doubt_kinds as kinds
from arenatrack.model.arrays import Values
from arenatrack.model.calibration import Calibration
from arenatrack.model.doubt import TELLING_SHARE, Doubt, verdict_on
from arenatrack.model.front_end import current_words
from arenatrack.model.plurals import counted
from arenatrack.model.regions import Region
from arenatrack.model.result import Correction, Observation, Result
from arenatrack.model.track import State, find_pauses
from arenatrack.pipeline.arena import calibration_for, choose_calibration, floor_of
from arenatrack.pipeline.arena_size import notes_on_tilt
from arenatrack.pipeline.imported_regions import is_rescaled
from arenatrack.pipeline.measuring import Measured, measure_animal
from arenatrack.pipeline.settings import AssaySettings
from arenatrack.pipeline.setup_checks import check_placement
from arenatrack.pipeline.tables import clock_times, doubts_table, tables_of, track_table
from arenatrack.pipeline.zones import add_zones, is_found_maze
from arenatrack.tracking.audit.audit import audit


def gather(
    observation: Observation,
    animals: Sequence[Measured],
    calibration: Calibration,
    settings: AssaySettings,
    own_zones: Sequence[Region] = (),
    *,
    is_trial: bool = False,
    has_open_floor: bool = True,
    checks_outline: bool = True,
) -> Result:
    """Add the user's zones, audit the tracks and make the tables.

    `own_zones` are those that the assay measured itself. A trial is often only a small part of its recording.
    Only an open floor has a centre and a wall zone. `checks_outline` asks whether another edge could be the wall,
    which is no question for a water line or the cells of a grid.
    """
    zones, floor_zones = add_zones(
        observation,
        animals,
        calibration,
        settings,
        own_zones,
        has_open_floor=has_open_floor,
        checks_outline=checks_outline,
    )
    tracks = [animal.track for animal in animals]
    spans = {animal.track.animal: (animal.first, animal.last) for animal in animals}
    found = audit(observation, tracks, spans, settings.ignore, is_trial=is_trial, is_arena_given=bool(settings.arena))
    is_cut_by_user = settings.first_s is not None or settings.last_s is not None
    setup_doubts, setup_notes = check_placement(observation, tracks, settings)
    scale_doubts = calibration_for(floor_of(observation), settings)[1] if settings.arena_size_cm else []
    doubts = [doubt for doubt in observation.doubts if not _is_outside(doubt, spans.values())]
    doubts += [*setup_doubts, *scale_doubts]
    doubts += _unless_left_out_by_user(found.doubts, observation, is_cut_by_user)
    doubts += [replace(doubt, animal=animal.track.animal) for animal in animals for doubt in animal.doubts]
    time_s = tracks[0].time_s
    notes = _notes_on_recording(observation, time_s, has_open_floor) + setup_notes
    if settings.floor_size_cm and not settings.calibration:
        notes += notes_on_tilt(floor_of(observation), settings.floor_size_cm)
    if observation.details.method not in ("", settings.method):
        notes.append(
            f"The tracks are of the {observation.details.method} method, and only the measures are of the "
            f"{settings.method} one. For its own tracks, analyse the recording with --method and --redo."
        )
    if has_open_floor and is_found_maze(observation, settings):
        notes.append("A maze of corridors has no centre and wall measures. For its arms, use plus-maze or y-maze.")
    if settings.body_points and not any(track.offsets_px for track in tracks):
        notes.append("There are no body points. They come from the outlines of unmarked animals, or from a track file.")

    own_frames = _own_frames(observation, animals)
    shared = [doubt.text for doubt in doubts if doubt.animal is None] + notes
    warnings, rows = list(shared), []
    for animal in animals:
        name = animal.track.animal
        own_notes = found.notes[name] + animal.warnings
        if not (is_trial or is_cut_by_user or observation.details.trial):
            own_notes += _note_on_absence(animal, observation, doubts)
        whose = f"Animal {name}: " if len(animals) > 1 else ""
        own = [doubt.text for doubt in doubts if doubt.animal == name] + own_notes
        warnings += [whose + text for text in own]
        notes += [whose + text for text in own_notes]
        trust = {
            "measured_fraction": min(animal.measured_fraction * len(time_s) / len(time_s[own_frames]), 1),
            "verdict": verdict_on(doubt for doubt in doubts if doubt.concerns(name)),
            "warnings": " ".join(shared + own),
        }
        rows.append({"recording": observation.source.name, "animal": name, **animal.columns, **trust})
    summary = pd.DataFrame(rows)
    summary = summary.astype({name: "Int64" for name in summary.columns if name.endswith("_frame")})
    table = pd.concat(
        [
            track_table(animal, [a.track.animal for a in animals], calibration, settings.method == "published")
            for animal in animals
        ]
    )
    table = table[table["frame"].between(own_frames.start, own_frames.stop - 1)] if observation.details.trial else table
    table = table.sort_values("frame", kind="stable", ignore_index=True)
    table["zone"] = table["zone"].astype("category")
    if is_rescaled(observation) and calibration.unit != "cm":
        table["x_file"], table["y_file"] = calibration.to_floor(table[["x_px", "y_px"]].to_numpy()).T
    if start_time := start_time_of(observation, settings):
        codes, texts = pd.factorize(clock_times(start_time, time_s))
        table["clock_time"] = pd.Categorical.from_codes(codes[table["frame"]], texts)
    words = current_words()
    doubts = [replace(doubt, cause=words(doubt.cause), remedy=words(doubt.remedy)) for doubt in doubts]
    tables = tables_of(animals, settings.bin_s) | ({"doubts": doubts_table(doubts, len(time_s))} if doubts else {})
    zones = [*own_zones, *zones]
    result = Result(observation, tracks, spans, calibration, table, summary, zones, warnings, tables)
    return replace(result, doubts=doubts, notes=notes, floor_zones=floor_zones)


def gather_empty(observation: Observation, settings: AssaySettings, corrections: Sequence[Correction]) -> Result:
    """For an arena or a trial without an animal, of any assay."""
    settings = settings.model_copy(update={"zones": (), "zone_groups": {}, "arena_size_cm": None, "wall_zone_cm": None})
    calibration = choose_calibration(observation, settings)
    animal = measure_animal(observation.tracks[0], (0, -1), calibration, settings)
    animal.columns = {"empty": True}
    return gather(observation, [animal], calibration, settings, has_open_floor=False)


def _own_frames(observation: Observation, animals: Sequence[Measured]) -> slice:
    """All, or those of one trial. A correction may reach beyond where it was cut."""
    if not (trial := observation.details.trial):
        return slice(0, len(animals[0].track.state))
    first, last = animals[0].track.span
    return slice(min(trial.first, first), max(trial.last, last) + 1) if first <= last else trial.frames


def _is_outside(doubt: Doubt, spans: Iterable[tuple[int, int]]) -> bool:
    """Whether it is about frames of the recording that are not measured."""
    overlaps = (first <= end and start <= last for (first, last), (start, end) in product(doubt.frames, spans))
    return doubt.kind == "recording" and bool(doubt.frames) and not any(overlaps)


def _unless_left_out_by_user(doubts: list[Doubt], observation: Observation, is_cut: bool) -> list[Doubt]:
    """Absent time is in doubt only as far as the tracker itself left it out."""
    absent = {track.animal: track.state == State.ABSENT for track in observation.tracks}

    def is_by_user(doubt: Doubt) -> bool:
        own = absent[str(doubt.animal)]
        return is_cut or own[doubt.covers(len(own))].mean() < 1 / 2

    return [doubt for doubt in doubts if doubt.kind != kinds.ABSENT or not is_by_user(doubt)]


def _note_on_absence(animal: Measured, observation: Observation, doubts: Sequence[Doubt]) -> list[str]:
    """Time that the tracker has left out, which makes the measures those of a shorter trial."""
    track = animal.track
    if not track.located.any() or any(one.kind == kinds.ABSENT and one.concerns(track.animal) for one in doubts):
        return []
    tracked = next((one for one in observation.tracks if one.animal == track.animal), track)
    share = np.mean((track.state == State.ABSENT) & (tracked.state == State.ABSENT))
    if share <= TELLING_SHARE:
        return []
    return [
        f"Only the time from {track.time_s[animal.first]:.1f} to {track.time_s[animal.last]:.1f} s is measured, as a "
        "hand seemed to bring or take the animal. A lid, a card or a shadow can pass for a hand."
    ]


def _notes_on_recording(observation: Observation, time_s: Values, has_open_floor: bool) -> list[str]:
    notes = list(observation.warnings)
    if len(resumes := find_pauses(time_s)):
        missing_s = (time_s[resumes] - time_s[resumes - 1]).sum()
        notes.append(
            f"The recording pauses {counted(len(resumes), 'time')}, for {missing_s:.0f} s. That adds no distance."
        )
    if observation.arena_is_guess and has_open_floor:
        remedy = "--circle or --arena" if observation.details.imported else "--arena"
        notes.append(f"The arena is only a guess, so the centre and wall measures are empty. For them, give {remedy}.")
    return notes


def start_time_of(observation: Observation, settings: AssaySettings) -> datetime | None:
    recorded = observation.details.start_time
    return settings.start_time or (datetime.fromisoformat(recorded) if recorded else None)
