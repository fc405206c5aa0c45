"""Encounters between animals, or an animal and a robot, after Guerra et al. (2010)."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import permutations
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import AfterValidator, Field

from arenatrack.assays import tags, track
from arenatrack.measures.encounters import Rules, find_encounters, root_mean_square, running_mean
from arenatrack.measures.zones import column_name
from arenatrack.model.cores import map_on_cores
from arenatrack.model.doubt import REVIEW, TELLING_SHARE, Doubt, spells_of
from arenatrack.model.doubt_kinds import LOST
from arenatrack.model.errors import NothingFoundError, UsageError
from arenatrack.model.result import Correction, Observation, Result
from arenatrack.model.track import State, Track, find_pauses
from arenatrack.pipeline.arena import choose_calibration, given_arena
from arenatrack.pipeline.assay import Assay
from arenatrack.pipeline.gathering import gather
from arenatrack.pipeline.measuring import Measured, corrected_tracks, measure_animal
from arenatrack.pipeline.setting_types import RARE, AnimalCount, File, NotNegative, Pairs, Positive
from arenatrack.pipeline.settings import AssaySettings, Shape
from arenatrack.recordings.base import Recording
from arenatrack.report.check import encode_png
from arenatrack.report.encounter_pictures import KEY, draw_encounter
from arenatrack.report.page import Figure
from arenatrack.storage.labels_file import match_labels, read_labels
from arenatrack.storage.signals import Signal, read_signal
from arenatrack.tracking.follow import Tracker
from arenatrack.tracking.methods.marks import ByMarks
from arenatrack.vision.marks import MarkFinder
from arenatrack.vision.shape_tags import DISC_CM

# Without a scale, the paper's distances are carried over by the length of its crickets.
_CRICKET_CM = 2.5
_MOST_PICTURES = 500
PICK = "pick"
GUESSED_SCALE = "With no scale,"


def _check_marks(marks: dict[str, str]) -> dict[str, str]:
    if PICK in marks.values():
        raise ValueError("a colour can be picked only in Fiji, on the open recording; give a name or #RRGGBB")
    if marks:
        MarkFinder(list(marks.values()))
    return marks


class EncounterSettings(AssaySettings):
    marks: Annotated[Pairs, AfterValidator(_check_marks)] | None = Field(
        None, description="Names and colours, as in robot=red,cricket=green. In Fiji, cricket=pick asks for a click."
    )
    animals: AnimalCount = Field(2, description="How many animals, if they have neither marks nor tags.")
    family: Annotated[Literal["none", "shapes", "aruco"], RARE] = Field("none", description="The animals' tags.")
    tag_cm: tags.TagSize = DISC_CM
    dictionary: tags.Dictionary = "auto"
    near_cm: Positive = Field(4.0, description="Closer than this is an encounter.")
    signal: File = Field(None, description="A physiological signal: CSV, WAV or Spike2.")
    signal_offset_s: Annotated[float, RARE] = Field(0.0, description="The video's time at the signal's time 0.")
    signal_channel: Annotated[int, Field(ge=1), RARE] = Field(1, description="Which of its channels, from 1.")
    encounter_smoothing_s: Annotated[NotNegative, RARE] = Field(
        1.0, description="The running mean that encounters are found on."
    )
    escape_cm_s: Annotated[Positive, RARE] = Field(
        0.2, description="An escape ends when the animal is slower than this."
    )
    follow_s: Annotated[NotNegative, RARE] = Field(2.0, description="A follow lasts at least this long.")
    follow_cm: Annotated[NotNegative, RARE] = Field(2.0, description="In a follow the partner moves at least this far.")
    wall_zone_cm: Annotated[Positive | None, RARE] = Field(2.5, description="The wall zone's width.")
    arena_shape: Shape = "auto"
    method: Annotated[Literal["default", "published"], RARE] = Field(
        "default", description="published: distances are not smoothed and gaps not bridged. The tracking is the same."
    )


def choose_method(recording: Recording, settings: EncounterSettings) -> Tracker:
    _signal(settings)  # a bad file is refused before the tracking, not after
    shared = {name: getattr(settings, name) for name in AssaySettings.model_fields} | {
        "method": "default",
        "setup": None,
    }
    if settings.family != "none":
        own = settings.model_dump(include={"family", "tag_cm", "dictionary"})
        return tags.choose_method(recording, tags.TagSettings(**shared, **own))
    if not settings.marks:
        return track.choose_method(
            recording, track.TrackSettings(**shared, animals=settings.animals, arena_shape=settings.arena_shape)
        )
    return ByMarks(
        marks=settings.marks,
        given=given_arena(settings.arena),
        shape=settings.arena_shape,
        hints=settings.hints,
        max_gap_s=settings.max_gap_s,
    )


def _signal(settings: EncounterSettings) -> Signal | None:
    if settings.signal and not settings.signal.exists():
        raise UsageError(f"The signal {settings.signal} does not exist. If it has moved, give --signal to measure.")
    return read_signal(settings.signal, settings.signal_channel, settings.signal_offset_s) if settings.signal else None


def measure(observation: Observation, settings: EncounterSettings, corrections: Sequence[Correction]) -> Result:
    calibration = choose_calibration(observation, settings)
    tracks = corrected_tracks(observation, settings, corrections)
    if len(tracks) < 2 or len(observation.arenas) > 1:
        raise NothingFoundError("Encounters need two or more animals in one arena. Give --marks or --animals.")
    per_cm = 1.0
    if calibration.unit != "cm":
        per_cm = float(np.median([track.body_length_px for track in tracks])) / _CRICKET_CM
        if not per_cm:
            raise UsageError("Encounters need a scale. Give --px-per-cm or --calibration.")
        guess = f"{GUESSED_SCALE} a body or mark was taken as {_CRICKET_CM} cm ({per_cm:.3g} px/cm). Give --px-per-cm."
        observation = replace(observation, warnings=[*observation.warnings, guess])
    body_px = float(np.median([track.size_px for track in tracks]))
    least_move_px = 0 if settings.method == "published" else settings.least_move_bodies * body_px
    rules = Rules(
        settings.near_cm * per_cm,
        settings.escape_cm_s * per_cm,
        settings.follow_s,
        settings.follow_cm * per_cm,
        calibration.unit,
        least_move_px / calibration.px_per_unit(observation.arenas[0].centre),
    )

    time_s = tracks[0].time_s
    rows = []
    for filmed in np.split(np.arange(len(time_s)), find_pauses(time_s)):
        paths = {
            one.animal: running_mean(
                time_s[filmed], calibration.to_floor(one.xy_px[filmed]), settings.encounter_smoothing_s
            )
            for one in tracks
        }
        rows += [
            {"animal": a, "partner": b, **row}
            for a, b in permutations(paths, 2)
            for row in find_encounters(time_s[filmed], paths[a], paths[b], rules)
        ]
    table = _numbered(pd.DataFrame(rows) if rows else _no_encounters(rules))
    animals = [measure_animal(track, track.span, calibration, settings) for track in tracks]
    for animal in animals:
        _summarise(animal, table[table["animal"] == animal.track.animal])
        animal.doubts += _doubts_about_partners(animal, tracks)
    if signal := _signal(settings):
        table = _add_signal(table, animals, signal)
    result = gather(observation, animals, calibration, settings)
    return replace(result, tables={"encounters": table, **result.tables})


def _no_encounters(rules: Rules) -> pd.DataFrame:
    example = find_encounters(np.zeros(1), np.zeros((1, 2)), np.zeros((1, 2)), rules)
    return pd.DataFrame([{"animal": "", "partner": "", **example[0]}]).iloc[:0]


def _numbered(table: pd.DataFrame) -> pd.DataFrame:
    """Each encounter has two rows, one from either side, which share a number."""
    table = table.sort_values("start_s", kind="stable", ignore_index=True)
    keys = [(row.start_s, *sorted([row.animal, row.partner])) for row in table.itertuples()]
    numbers = {key: number for number, key in enumerate(dict.fromkeys(keys), 1)}
    return table.assign(encounter=np.array([numbers[key] for key in keys], int))


def _summarise(animal: Measured, own: pd.DataFrame) -> None:
    unit = animal.unit
    animal.columns |= {
        "encounters": len(own),
        "follows": int(own["follow"].sum()),
        "encounter_time_s": own["duration_s"].sum(),
    }
    animal.columns |= {
        f"mean_{name}": own[name].mean() for name in (f"escape_distance_{unit}", f"escape_speed_{unit}_s")
    }


def _doubts_about_partners(animal: Measured, tracks: Sequence[Track]) -> Iterator[Doubt]:
    for partner in (one for one in tracks if one is not animal.track):
        is_lost = partner.state[animal.first : animal.last + 1] == State.LOST
        if is_lost.sum() > TELLING_SHARE * len(is_lost):
            cause = f"Animal {partner.animal} is lost for {is_lost.mean():.0%} of the time, so encounters are missed."
            yield Doubt(LOST, cause, f"Click it there with {REVIEW}.", frames=spells_of(is_lost, animal.first))


def _add_signal(table: pd.DataFrame, animals: list[Measured], signal: Signal) -> pd.DataFrame:
    time_s = animals[0].track.time_s
    for animal in animals:
        measured = signal.between(time_s[animal.first], time_s[animal.last])
        inside = np.zeros(len(signal.values), bool)
        for row in table[table["animal"] == animal.track.animal].itertuples():
            inside[signal.between(row.start_s, row.end_s)] = True
        values, inside = signal.values[measured], inside[measured]
        animal.columns |= {
            "signal_rms_inside": root_mean_square(values[inside]),
            "signal_rms_outside": root_mean_square(values[~inside]),
        }
        if min(signal.time_s[-1], time_s[-1]) - max(signal.time_s[0], 0) < 0.5 * time_s[-1]:
            cause = "The signal covers under half of the recording."
            animal.doubts.append(Doubt("signal", cause, "Check --signal-offset-s."))
    return table.assign(
        signal_rms=[root_mean_square(signal.values[signal.between(r.start_s, r.end_s)]) for r in table.itertuples()]
    )


def add_labels(result: Result, folder: Path) -> Result:
    if not (labels := read_labels(folder)):
        return result
    matched, strays = match_labels(table := result.tables["encounters"], labels)
    table = table.assign(label=table["encounter"].map(matched))
    summary = result.summary.copy()
    for name, rows in table.groupby(table["label"].map(column_name, na_action="ignore")):
        summary.insert(
            len(summary.columns) - 1, f"labelled_{name}", [(rows["animal"] == a).sum() for a in summary["animal"]]
        )
    stray = (
        [f"{strays} labels fit no encounter of this analysis. They stay in labels.csv, but are not counted."]
        if strays
        else []
    )
    summary["warnings"] = [" ".join([text, *stray]).strip() for text in summary["warnings"]]
    return replace(
        result,
        summary=summary,
        tables=result.tables | {"encounters": table},
        warnings=result.warnings + stray,
        notes=result.notes + stray,
    )


def figures(result: Result, settings: EncounterSettings) -> list[Figure]:
    signal = _signal(settings)
    rows = result.tables["encounters"].drop_duplicates("encounter").head(_MOST_PICTURES)

    def figure_of(row: dict[str, Any]) -> Figure:
        label = row["label"] if pd.notna(row.get("label")) else ""
        return Figure(
            f"encounters/{row['encounter']:03}.png",
            f"Encounter {row['encounter']}",
            f"{row['start_s']:.1f} to {row['end_s']:.1f} s. {KEY} {label}",
            encode_png(draw_encounter(result, row, signal)),
            is_small=True,
        )

    return map_on_cores(figure_of, rows.to_dict("records"))


ENCOUNTERS = Assay("encounters", EncounterSettings, choose_method, measure, figures, add_own_work=add_labels)
