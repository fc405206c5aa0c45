"""Freezing in fear conditioning: by bout, by time bin and by cue."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from arenatrack.measures.freezing import WINDOW_S, find_freezing, half_window, speed_of_points
from arenatrack.measures.zones import column_name, find_visits, percent, seconds_inside
from arenatrack.model.arrays import Values
from arenatrack.model.doubt import Doubt, spells_of
from arenatrack.model.errors import UsageError
from arenatrack.model.result import Correction, Observation, Result
from arenatrack.model.track import Track, usual_interval_s
from arenatrack.pipeline.apparatus import ApparatusSettings, method_for_one, only_track
from arenatrack.pipeline.arena import choose_calibration
from arenatrack.pipeline.assay import Assay
from arenatrack.pipeline.gathering import gather
from arenatrack.pipeline.measuring import Measured, Presence, measure_animal
from arenatrack.pipeline.setting_types import RARE, NotNegative, Positive
from arenatrack.recordings.base import Recording
from arenatrack.report.freezing_plot import plot_freezing
from arenatrack.report.page import Figure
from arenatrack.tracking.corrections import bridge_gaps
from arenatrack.tracking.follow import Tracker
from arenatrack.tracking.pixel_speed import measure_pixel_speed
from arenatrack.tracking.sample import take_sample

_CUE = r"([^=;]+)=\s*(\d+\.?\d*)\s*-\s*(\d+\.?\d*)\s*"
_TOO_FEW_FRAMES = Doubt("freezing", "With so few frames a second, short movements are missed.", "Film at 5 or more.")
# An animal may groom on the spot, but hardly for this share of a trial while it freezes for under that share of it.
_LONG_ON_THE_SPOT, _LITTLE_FREEZING = 1 / 3, 0.1
# The pixels were compared elsewhere if a correction has moved the track by so many body lengths, for so much of it.
_MOVED_BODIES, _MOVED_SHARE = 0.5, 0.05
_CAMERA_MOVES = Doubt("freezing", "The camera moves, and that passes for movement of the animal.", "Fix it in place.")


class FreezingSettings(ApparatusSettings):
    cues: str = Field(
        "", description="Times in the recording, in seconds, as in tone=120-150;tone=210-240;shock=148-150."
    )
    freezing_bodies_per_s: Annotated[Positive, RARE] = Field(
        0.1, description="Freezing is movement of the body below this many body lengths a second."
    )
    least_freezing_s: Annotated[NotNegative, RARE] = Field(1.0, description="The shortest bout of freezing.")

    def read_cues(self) -> list[tuple[str, float, float]]:
        cues = [re.fullmatch(_CUE, part) for part in self.cues.split(";") if part.strip()]
        if not all(cue and float(cue[2]) < float(cue[3]) for cue in cues):
            raise UsageError(
                "Give --cues as NAME=START-END in seconds, with ; between them: tone=120-150;tone=210-240."
            )
        return [(cue[1].strip(), float(cue[2]), float(cue[3])) for cue in cues if cue]


def choose_method(recording: Recording, settings: FreezingSettings) -> Tracker:
    settings.read_cues()  # a mistake in them is told before the long part
    return method_for_one(recording, settings)


def add_pixel_speed(recording: Recording, observation: Observation, settings: FreezingSettings) -> Observation:
    (track,) = observation.tracks
    levels = take_sample(recording).levels
    if observation.camera_shift_px is not None:
        observation = replace(observation, doubts=[*observation.doubts, _CAMERA_MOVES])
    return replace(observation, pixel_speed=measure_pixel_speed(recording, track, levels, half_window(track.time_s)))


def _body_speed(observation: Observation, track: Track) -> Values:
    if observation.pixel_speed is not None:
        return observation.pixel_speed
    if not observation.details.imported:
        raise UsageError("Freezing is measured from the pixels. Run freezing on the recording itself.")
    if not (track.offsets_px and track.size_px):
        raise UsageError("Freezing needs a file with body points: nose and tail base, or others and --body-length-px.")
    return speed_of_points(track)


def measure(observation: Observation, settings: FreezingSettings, corrections: Sequence[Correction]) -> Result:
    calibration = choose_calibration(observation, settings)
    track = bridge_gaps(only_track(observation, settings, corrections), settings.bridged_s)
    animal = measure_animal(track, track.span, calibration, settings)
    time_s = animal.motion.time_s
    speed = _body_speed(observation, track)[animal.first : animal.last + 1]
    is_freezing = find_freezing(time_s, speed, settings.freezing_bodies_per_s, settings.least_freezing_s)
    bouts = find_visits(is_freezing, np.ones(len(time_s), bool))
    animal.presences["freezing"] = Presence(is_freezing, bouts)
    frozen_s, observed_s = (seconds_inside(animal.motion, flags) for flags in (is_freezing, ~np.isnan(speed)))
    animal.columns |= {
        "freezing_percent": percent(frozen_s.sum(), observed_s.sum()),
        "freezing_s": frozen_s.sum(),
        "freezing_bouts": len(bouts),
        "mean_freezing_bout_s": frozen_s.sum() / len(bouts) if bouts else np.nan,
    }
    _add_cues(animal, frozen_s, observed_s, settings.read_cues())
    if usual_interval_s(time_s) > WINDOW_S / 2 * 1.01:
        animal.doubts.append(_TOO_FEW_FRAMES)
    if observation.pixel_speed is not None:
        animal.doubts += _doubts_about_pixels(animal, observation.tracks[0])
    return gather(observation, [animal], calibration, settings, has_open_floor=False)


def _doubts_about_pixels(animal: Measured, uncorrected: Track) -> Iterator[Doubt]:
    immobile_s, duration_s = animal.columns["immobile_s"], animal.columns["duration_s"]
    if immobile_s > _LONG_ON_THE_SPOT * duration_s and animal.columns["freezing_s"] < _LITTLE_FREEZING * immobile_s:
        cause = (
            f"The animal stays on the spot for {immobile_s:.0f} s, but the picture around it keeps changing. "
            "Unless it grooms, a cable or a shadow hides its freezing."
        )
        yield Doubt("freezing", cause, "If so, put --freezing-bodies-per-s above the still stretches in freezing.png.")
    moved_px = np.hypot(*(animal.xy_px - uncorrected.xy_px[animal.first : animal.last + 1]).T)
    if (is_moved := moved_px > _MOVED_BODIES * uncorrected.body_length_px).mean() > _MOVED_SHARE:
        cause = "Freezing was measured around the path as it was before your corrections."
        yield Doubt("freezing", cause, "Analyse again with --animal-at.", frames=spells_of(is_moved, animal.first))


def _add_cues(animal: Measured, frozen_s: Values, observed_s: Values, cues: list[tuple[str, float, float]]) -> None:
    """A row for each time that a cue is on, and for the baseline before the first. A column for each name."""
    if not cues:
        return
    time_s = animal.motion.time_s
    if all(column_name(name) != "baseline" for name, _, _ in cues):
        cues = [("baseline", time_s[0], max(min(start for _, start, _ in cues), time_s[0])), *cues]
    table = pd.DataFrame(cues, columns=["cue", "start_s", "end_s"])
    for name, seconds in (("observed_s", observed_s), ("freezing_s", frozen_s)):
        table[name] = np.diff(np.interp(table[["start_s", "end_s"]], time_s, np.cumsum(seconds)))[:, 0]
    table["freezing_percent"] = 100 * table["freezing_s"] / table["observed_s"].where(table["observed_s"] > 0)
    animal.tables["cues"] = table
    for name, own in table.groupby(table["cue"].map(column_name), sort=False):
        animal.columns[f"freezing_{name}_percent"] = percent(own["freezing_s"].sum(), own["observed_s"].sum())
    if table["end_s"].max() > time_s[-1] + 1:
        animal.warnings.append(f"A cue lasts beyond the end at {time_s[-1]:.0f} s. Only what was filmed of it counts.")


def figures(result: Result, settings: FreezingSettings) -> list[Figure]:
    (track,) = result.tracks
    visits = result.tables.get("visits", pd.DataFrame(columns=["zone", "start_s", "end_s"]))
    bouts = visits.loc[visits["zone"] == "freezing", ["start_s", "end_s"]].to_numpy(float)
    speed = _body_speed(result.observation, track)
    png = plot_freezing(track.time_s, speed, settings.freezing_bodies_per_s, bouts, settings.read_cues())
    caption = "Bouts are blue. The dashed limit should lie between the still and the moving stretches."
    return [Figure("freezing.png", "Movement of the body", caption, png)]


FREEZING = Assay(
    "freezing",
    FreezingSettings,
    choose_method,
    measure,
    figures,
    observe_more=add_pixel_speed,
    keeps_background=True,
    has_open_floor=False,
)
