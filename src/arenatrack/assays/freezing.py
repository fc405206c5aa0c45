"""Freezing in fear conditioning: by bout, by time bin and by cue."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from arenatrack.measures.freezing import find_freezing, speed_of_points, windows
from arenatrack.measures.zones import column_name, column_names, find_visits, percent, seconds_inside
from arenatrack.model.arrays import Values
from arenatrack.model.doubt import Doubt, spells_of
from arenatrack.model.errors import UsageError
from arenatrack.model.parts import Box
from arenatrack.model.regions import Place
from arenatrack.model.result import Correction, Observation, Result
from arenatrack.model.track import Track, find_pauses, runs_of
from arenatrack.pipeline.apparatus import ApparatusSettings, method_for_one, only_track
from arenatrack.pipeline.arena import choose_calibration
from arenatrack.pipeline.arenas import lamps_for
from arenatrack.pipeline.assay import Assay
from arenatrack.pipeline.gathering import gather
from arenatrack.pipeline.measuring import Measured, Presence, measure_animal
from arenatrack.pipeline.placing import own_settings
from arenatrack.pipeline.setting_types import RARE, NotNegative, Places, Positive, Role
from arenatrack.pipeline.zones import presence_in, zone_groups
from arenatrack.recordings.base import Recording
from arenatrack.report.freezing_plot import plot_freezing
from arenatrack.report.page import Figure
from arenatrack.tracking.follow import Tracker
from arenatrack.tracking.lamps import LampMeter, cue_of, doubt_about_lamp, glow_of
from arenatrack.tracking.pixel_speed import ChangeCounter
from arenatrack.tracking.sample import take_sample
from arenatrack.vision.bands import without_bands

_CUE = r"([^=;]+)=\s*(\d+\.?\d*)\s*-\s*(\d+\.?\d*)\s*"
# Five frames a second, with room for uneven timing.
_LONGEST_INTERVAL_S = 0.24
_TOO_FEW_FRAMES = Doubt("freezing", "With so few frames a second, short movements are missed.", "Film at 5 or more.")
# An animal may groom on the spot, but hardly for this share of a trial while it freezes for under that share of it.
_LONG_ON_THE_SPOT, _LITTLE_FREEZING = 1 / 3, 0.1
# In body lengths a second.
_USUAL_LIMIT = 0.1
# In one real recording each, freezing mostly stays under a hundredth of the limit, and grooming over a fifth of it.
_RESTLESS_SHARE = 0.1
# Bouts above that matter if they are this share of the trial, which is ten points of freezing.
_TELLING_RESTLESSNESS = 0.1
# The pixels were compared elsewhere if a correction has moved the track by so many body lengths, for so much of it.
_MOVED_BODIES, _MOVED_SHARE = 0.5, 0.05
# With less of a trial's or a cue's time, its percentage of freezing may be over ten points off.
_LEAST_OBSERVED = 0.9
_CAMERA_MOVES = Doubt("freezing", "The camera moves, and that passes for movement of the animal.", "Fix it in place.")


class FreezingSettings(ApparatusSettings):
    cues: str = Field(
        "", description="Times in the recording, in seconds, as in tone=120-150;tone=210-240;shock=148-150."
    )
    cue_lamps: Annotated[Places, Role(clicks="a cue's lamp")] = Field(
        (),
        description="Lamps that are lit during a cue, as in tone=20,30;shock=50,30. In Fiji, click them.",
    )
    freezing_bodies_per_s: Annotated[Positive, RARE] = Field(
        _USUAL_LIMIT, description="Freezing is movement of the body below this many body lengths a second."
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
    return method_for_one(recording, _with_lamps_ignored(settings, recording.image(0).shape))


def _with_lamps_ignored(settings: FreezingSettings, shape: tuple[int, ...]) -> FreezingSettings:
    glows = [glow_of(lamp, shape) for lamp in settings.cue_lamps]
    return settings.model_copy(update={"ignore": (*settings.ignore, *glows)})


def add_pixel_speed(
    recording: Recording, observations: list[Observation], settings: FreezingSettings
) -> list[Observation]:
    """And the cues from any lamps, in one more pass for all chambers."""
    sample = take_sample(recording)
    levels, unbanded = sample.levels, sample.median if sample.is_banded else None
    del sample  # its frames are not needed during the pass
    time_s = recording.require_times_s()
    before, after = windows(time_s)
    counters = {
        n: ChangeCounter(one.tracks[0], before, after, one.pictures["plain"])
        for n, one in enumerate(observations)
        if one.tracks[0].appearance
    }
    meters = [LampMeter(_lamps_of(observation, settings), len(time_s)) for observation in observations]
    for frame in recording.frames(label="Measuring movement"):
        image = levels.to_bytes(frame.image)
        even = image if unbanded is None else without_bands(image, unbanded)
        for counter in counters.values():
            counter.see(frame.index, even)
        for meter in meters:
            meter.see(frame.index, image)
    added = []
    for number, (observation, meter) in enumerate(zip(observations, meters, strict=True)):
        cues, doubts = meter.cues(observation.tracks[0])
        doubts += [] if observation.camera_shift_px is None else [_CAMERA_MOVES]
        speed = counters[number].speed() if number in counters else np.full(len(time_s), np.nan)
        details = replace(observation.details, lamp_cues=cues)
        added.append(replace(observation, pixel_speed=speed, details=details, doubts=[*observation.doubts, *doubts]))
    return added


def _lamps_of(observation: Observation, settings: FreezingSettings) -> Sequence[Place]:
    lamps = own_settings(observation, settings).cue_lamps
    height, width = observation.pictures["trail"].shape[:2]
    if outside := [lamp for lamp in lamps if not Box(0, 0, width, height).holds(lamp.x, lamp.y)]:
        raise UsageError(f"The lamp at {outside[0]} is outside the picture of {width} by {height}. Mend --cue-lamps.")
    return lamps_for(observation.details.box, lamps) if observation.details.box else lamps


def _cues_of(observation: Observation, settings: FreezingSettings) -> list[tuple[str, float, float]]:
    """Typed ones take the place of a lamp with the same name. One trial of several has only its own."""
    typed = _typed_names(settings)
    cues = [*settings.read_cues(), *(cue for cue in observation.details.lamp_cues if column_name(cue[0]) not in typed)]
    if trial := observation.details.trial:
        first_s, last_s = observation.tracks[0].time_s[[trial.first, trial.last]]
        return [(name, start_s, end_s) for name, start_s, end_s in cues if end_s > first_s and start_s < last_s]
    return cues


def _typed_names(settings: FreezingSettings) -> set[str]:
    return {column_name(name) for name, _, _ in settings.read_cues()}


def _without_doubts_about_typed_cues(observation: Observation, settings: FreezingSettings) -> Observation:
    typed = _typed_names(settings)
    names = map(cue_of, settings.cue_lamps)
    settled = [doubt_about_lamp(name) for name in names if column_name(name) in typed]
    return replace(observation, doubts=[doubt for doubt in observation.doubts if doubt not in settled])


def _body_speed(observation: Observation, track: Track) -> Values:
    if observation.pixel_speed is not None:
        return observation.pixel_speed
    if not observation.details.imported:
        raise UsageError("Freezing is measured from the pixels. Run freezing on the recording itself.")
    if not (track.offsets_px and track.size_px):
        raise UsageError("Freezing needs a file with body points: nose and tail base, or others and --body-length-px.")
    return speed_of_points(track)


def measure(observation: Observation, settings: FreezingSettings, corrections: Sequence[Correction]) -> Result:
    observation = _without_doubts_about_typed_cues(observation, settings)
    calibration = choose_calibration(observation, settings)
    track = only_track(observation, settings, corrections)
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
    if cues := _cues_of(observation, settings):
        _add_cues(animal, frozen_s, observed_s, cues)
    elif settings.read_cues() or observation.details.lamp_cues:
        animal.warnings.append("No cue lies within this trial. Their times count from the start of the file.")
    _add_freezing_in_zones(animal, frozen_s, observed_s, settings)
    intervals_s = np.delete(np.diff(time_s), find_pauses(time_s) - 1)
    if intervals_s[intervals_s < _LONGEST_INTERVAL_S].sum() < _LEAST_OBSERVED * intervals_s.sum():
        animal.doubts.append(_TOO_FEW_FRAMES)
    if observation.pixel_speed is not None:
        animal.doubts += _doubts_about_pixels(animal, observation.tracks[0])
        animal.doubts += _doubts_about_restless_bouts(animal, speed, settings.freezing_bodies_per_s)
    settings = _with_lamps_ignored(settings, observation.pictures["trail"].shape)
    return gather(observation, [animal], calibration, settings, has_open_floor=False)


def _add_freezing_in_zones(animal: Measured, frozen_s: Values, observed_s: Values, settings: FreezingSettings) -> None:
    """The percentage is of the time in that zone."""
    zones = {zone.name: [zone] for zone in settings.own_zones} | zone_groups(settings, settings.own_zones)
    for name, regions in zones.items():
        is_inside = presence_in(animal, regions, settings).inside
        animal.columns[f"freezing_in_{column_name(name)}_s"] = frozen_s[is_inside].sum()
        animal.columns[f"freezing_in_{column_name(name)}_percent"] = percent(
            frozen_s[is_inside].sum(), observed_s[is_inside].sum()
        )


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


def _doubts_about_restless_bouts(animal: Measured, speed: Values, limit: float) -> Iterator[Doubt]:
    """Paws and a nodding head change too little of the body to reach the limit, but they never stop."""
    is_restless = np.zeros(len(speed), bool)
    for start, stop in runs_of(animal.presences["freezing"].inside):
        is_restless[start:stop] = np.median(speed[start:stop]) > _RESTLESS_SHARE * min(limit, _USUAL_LIMIT)
    restless_s = seconds_inside(animal.motion, is_restless).sum()
    if restless_s > _TELLING_RESTLESSNESS * animal.columns["duration_s"]:
        cause = f"In {restless_s:.0f} s of the freezing, a little of the body keeps moving. That is grooming, or noise."
        remedy = "If it grooms, put --freezing-bodies-per-s below those stretches in freezing.png. Else dismiss this."
        yield Doubt("freezing", cause, remedy, frames=spells_of(is_restless, animal.first))


def _add_cues(animal: Measured, frozen_s: Values, observed_s: Values, cues: list[tuple[str, float, float]]) -> None:
    """A row for each time that a cue is on, and for the baseline before the first. A column for each name."""
    time_s = animal.motion.time_s
    if all(column_name(name) != "baseline" for name, _, _ in cues):
        cues = [("baseline", time_s[0], max(min(start for _, start, _ in cues), time_s[0])), *cues]
    table = pd.DataFrame(cues, columns=["cue", "start_s", "end_s"])
    for name, seconds in (("observed_s", observed_s), ("freezing_s", frozen_s)):
        table[name] = np.diff(np.interp(table[["start_s", "end_s"]], time_s, np.cumsum(seconds)))[:, 0]
    table["freezing_percent"] = 100 * table["freezing_s"] / table["observed_s"].where(table["observed_s"] > 0)
    animal.tables["cues"] = table
    for name, own in table.groupby(np.array(column_names(table["cue"].tolist())), sort=False):
        animal.columns[f"freezing_{name}_percent"] = percent(own["freezing_s"].sum(), own["observed_s"].sum())
    filmed_s = np.diff(table[["start_s", "end_s"]].clip(time_s[0], time_s[-1]))[:, 0]
    for cue in table[table["observed_s"] < _LEAST_OBSERVED * filmed_s].itertuples():
        cause = f"The animal is seen for only {cue.observed_s:.1f} s of {cue.cue} at {cue.start_s:.0f} s."
        is_in_cue = (time_s >= cue.start_s) & (time_s <= cue.end_s)
        remedy = "Its freezing is of that time alone. Point at the animal with --animal-at, or leave the trial out."
        animal.doubts.append(Doubt("cues", cause, remedy, frames=spells_of(is_in_cue, animal.first)))
    if table["end_s"].max() > time_s[-1] + 1:
        animal.warnings.append(f"A cue lasts beyond the end at {time_s[-1]:.0f} s. Only what was filmed of it counts.")


def figures(result: Result, settings: FreezingSettings) -> list[Figure]:
    (track,) = result.tracks
    visits = result.tables.get("visits", pd.DataFrame(columns=["zone", "start_s", "end_s"]))
    bouts = visits.loc[visits["zone"] == "freezing", ["start_s", "end_s"]].to_numpy(float)
    speed = _body_speed(result.observation, track)
    shown = trial.frames if (trial := result.observation.details.trial) else slice(None)
    png = plot_freezing(
        track.time_s[shown], speed[shown], settings.freezing_bodies_per_s, bouts, _cues_of(result.observation, settings)
    )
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
