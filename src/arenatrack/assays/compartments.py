"""One animal in each compartment, and its response to light, after Cedeno-Moreno et al. (2023)."""

import re
from collections.abc import Iterator, Sequence
from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator, Field

from arenatrack.measures.activity import distance_between, measure_reaction_s, sighting_at
from arenatrack.model.arrays import Values
from arenatrack.model.details import Details
from arenatrack.model.doubt import REVIEW, TELLING_SHARE, Doubt
from arenatrack.model.doubt_kinds import LOST
from arenatrack.model.errors import UsageError
from arenatrack.model.regions import Polygon
from arenatrack.model.result import Correction, Observation, Result
from arenatrack.model.track import usual_interval_s
from arenatrack.pipeline.arena import choose_calibration
from arenatrack.pipeline.assay import Assay
from arenatrack.pipeline.gathering import gather
from arenatrack.pipeline.measuring import Measured, corrected_tracks, measure_animal
from arenatrack.pipeline.setting_types import RARE, NotNegative, Positive, Regions, Role
from arenatrack.pipeline.settings import AssaySettings
from arenatrack.recordings.base import Recording
from arenatrack.report.check import draw_paths, draw_regions, encode_png
from arenatrack.report.page import Figure
from arenatrack.storage.event_log import NO_LIGHT
from arenatrack.storage.light_log import LIGHT_LOG, lights_on
from arenatrack.storage.rois import MOST_REGIONS
from arenatrack.tabular.workbook import to_workbook
from arenatrack.tracking.follow import Tracker
from arenatrack.tracking.methods.compartments import InCompartments
from arenatrack.tracking.published.cedeno_moreno import AfterCedenoMoreno
from arenatrack.tracking.scene.compartments import Layout

# Excel's format takes about a second to write for this many rows.
_QUICK_ROWS = 12_000
_EXCEL_ROWS = 1_048_575
# A run sets every lamp as it should be within this time of its first frame.
_SETTING_LAMPS_S = 1.0


def _check_grid(text: str) -> str:
    match = re.fullmatch(r"([1-9]\d*)[x\u00d7*]([1-9]\d*)", text.lower().replace(" ", ""))
    if not match or int(match[1]) * int(match[2]) > MOST_REGIONS:
        raise ValueError(f"give rows and columns such as 2x4, with at most {MOST_REGIONS} cells")
    return f"{match[1]}x{match[2]}"


class CompartmentSettings(AssaySettings):
    grid: Annotated[str, AfterValidator(_check_grid)] | None = Field(
        None, description="ROWSxCOLUMNS of equal compartments, over the arena if one is given. Default: they are found."
    )
    arena: Annotated[Regions, Role(from_manager=True)] = Field(
        (), description="The compartments as ImageJ ROIs, whose names the animals take."
    )
    light_on_s: NotNegative | None = Field(
        None, description="When the light comes on, from the first frame. Default: from the recorder's light log."
    )
    reaction_cm: Annotated[Positive, RARE] = Field(1.0, description="How far the animal must move to have reacted.")
    xlsx: Annotated[Literal["auto", "all", "none"], RARE] = Field(
        "auto", description=f"Whether results.xlsx holds every frame. auto: if there are under {_QUICK_ROWS} rows."
    )


def choose_method(recording: Recording, settings: CompartmentSettings) -> Tracker:
    if len({region.name for region in settings.arena}) < len(settings.arena):
        raise UsageError("Two compartments have the same name. Rename one in Fiji's ROI Manager.")
    layout = Layout(settings.arena)
    if settings.grid:
        if len(settings.arena) > 1:
            raise UsageError("--grid divides one ROI, but --arena holds several. Give one or the other.")
        rows, columns = map(int, settings.grid.split("x"))
        layout = Layout(settings.arena, (rows, columns))
    if settings.method == "published":
        return AfterCedenoMoreno(layout=layout, hints=settings.hints)
    return InCompartments(layout=layout, hints=settings.hints, max_gap_s=settings.max_gap_s)


def measure(observation: Observation, settings: CompartmentSettings, corrections: Sequence[Correction]) -> Result:
    calibration = choose_calibration(observation, settings)
    tracks = corrected_tracks(observation, settings, corrections)
    logged = _logged_stimuli(observation.details, tracks[0].time_s[-1]) if settings.light_on_s is None else []
    light_on_s, light = logged[0] if logged else (settings.light_on_s, "")
    if light_on_s is not None and light_on_s > tracks[0].time_s[-1]:
        raise UsageError(f"--light-on-s is after the recording's end at {tracks[0].time_s[-1]:.1f} s. Check it.")

    animals = [measure_animal(track, track.span, calibration, settings) for track in tracks]
    picture = Polygon.whole_frame(observation.pictures["trail"].shape)
    unseen = [arena.name for arena in observation.arenas if not picture.contains(np.array([arena.centre]))[0]]
    for animal in animals:
        animal.columns["empty"] = is_empty = not animal.track.located.any()
        if is_empty and animal.track.animal in unseen:
            cause = "The compartment lies outside the picture, so it is not known to be empty."
            animal.doubts.append(Doubt("arena", cause, "Leave it out, or film it again.", is_fatal=True))
        elif is_empty:
            animal.warnings.append("The compartment is empty: no animal was found in it.")
        elif animal.track.animal in observation.details.unmoving:
            animal.warnings.append("It never leaves its place, so it was recognised by its look. Look at check.png.")
        _compare_minutes(animal, light_on_s)
        if light_on_s is not None:
            _add_reaction(animal, light_on_s, light, settings.reaction_cm)
        animal.doubts += _doubts_about_test(observation.details, has_light=light_on_s is not None)
    if later_s := [time_s for time_s, _ in logged if time_s > logged[0][0]]:
        note = f"Only the first light is measured. For the one at {later_s[0]:.1f} s, measure again with --light-on-s."
        for animal in animals:
            animal.warnings.append(note)
    return gather(observation, animals, calibration, settings, checks_outline=False)


def _logged_stimuli(details: Details, until_s: float, since_s: float = -2) -> list[tuple[float, str]]:
    """Each time that the test's light comes on, and its name. In a test without one, a later dawn counts."""
    if details.test_light == NO_LIGHT:
        return lights_on(details.lights, until_s, since_s=_SETTING_LAMPS_S)
    onsets = lights_on(details.lights, until_s, since_s)
    return [(time_s, light) for time_s, light in onsets if details.test_light in ("", light)]


def _doubts_about_test(details: Details, *, has_light: bool) -> Iterator[Doubt]:
    if details.is_interrupted:
        cause = "The run was stopped during this test, so this recording is only a part of it."
        yield Doubt("recording", cause, "Repeat the test, or leave it out.")
    elif has_light:
        return
    elif missed := _logged_stimuli(details, 0, since_s=-60):
        cause = f"The light came on {-missed[-1][0]:.0f} s before the first frame, so the response to it is not filmed."
        yield Doubt("recording", cause, "If that was the test's light, repeat the test.")
    elif details.test_light not in ("", NO_LIGHT):
        cause = f"This test was to have the light {details.test_light}, but {LIGHT_LOG} does not show it coming on."
        yield Doubt("recording", cause, "If it did, give the moment with --light-on-s.")


def _compare_minutes(animal: Measured, light_on_s: float | None) -> None:
    """The first minute counts from the light, if there is one. They need two minutes, or they would overlap."""
    time_s, unit = animal.motion.time_s, animal.unit
    start_s = max(light_on_s or 0, time_s[0]) if len(time_s) else 0
    has_two_minutes = len(time_s) and time_s[-1] - start_s >= 119
    if has_two_minutes and light_on_s is not None and start_s > light_on_s + TELLING_SHARE * 60:
        animal.warnings.append(f"The first minute counts from {start_s:.0f} s, as the light comes before that.")
    for name in ("first", "last"):
        distance = speed = acceleration = np.nan
        if has_two_minutes:
            from_s = start_s if name == "first" else time_s[-1] - 60
            span_s = np.array([from_s, from_s + 60])
            (distance,), _ = distance_between(animal.motion, span_s)
            _doubt_if_unseen(animal, span_s, f"in the {name} minute, so its distance there is too low")
            minute = animal.motion.between(from_s, from_s + 60)
            speed = minute.mean_speed
            acceleration = minute.mean_abs_acceleration
        animal.columns[f"{name}_minute_distance_{unit}"] = distance
        animal.columns[f"{name}_minute_speed_{unit}_s"] = speed
        animal.columns[f"{name}_minute_abs_acceleration_{unit}_s2"] = acceleration


def _add_reaction(animal: Measured, light_on_s: float, light: str, reaction_cm: float) -> None:
    reaction_s = np.nan
    if animal.unit == "cm":
        reaction_s = measure_reaction_s(animal.motion, light_on_s, reaction_cm)
    else:
        animal.warnings.append("Reaction time needs a scale. Give --px-per-cm or --calibration.")
    animal.columns |= {"light": light, "light_on_s": light_on_s, "reaction_time_s": reaction_s}
    if animal.unit != "cm" or not animal.track.located.any():
        return
    time_s = animal.motion.time_s
    is_left_out = not len(time_s) or light_on_s > time_s[-1] or (animal.first > 0 and light_on_s < time_s[0])
    if is_left_out and np.isnan(reaction_s):
        animal.warnings.append("The light comes on outside the measured time, so there is no reaction time.")
    elif sighting_at(animal.motion, light_on_s) is None:
        cause = "It is not known where the animal was when the light came on, so it has no reaction time."
        animal.doubts.append(Doubt(LOST, cause, f"If that moment was filmed, click it with {REVIEW}."))
    else:
        span_s = np.array([light_on_s, light_on_s + reaction_s if reaction_s > 0 else animal.motion.time_s[-1]])
        _doubt_if_unseen(animal, span_s, "after the light, so it may have reacted sooner")


def _doubt_if_unseen(animal: Measured, span_s: Values, when_and_so: str) -> None:
    _, (seen_s,) = distance_between(animal.motion, span_s)
    one_lost_frame_s = 2.5 * usual_interval_s(animal.motion.time_s)  # it takes the step before and the step after
    length_s = span_s[1] - span_s[0]
    unseen_s = length_s - seen_s
    if animal.track.located.any() and unseen_s > max(TELLING_SHARE * length_s, one_lost_frame_s):
        cause = f"The animal is not seen for {unseen_s:.1f} s {when_and_so}."
        first, last = np.searchsorted(animal.track.time_s, span_s - 1e-9).tolist()
        animal.doubts.append(Doubt(LOST, cause, f"Click it there with {REVIEW}.", frames=((first, last),)))


def figures(result: Result, settings: CompartmentSettings) -> list[Figure]:
    pictures = result.observation.pictures
    if "composite" not in pictures:  # the tracks are another assay's or another tool's
        return []
    composite = draw_regions(pictures["composite"], result.arenas, [])
    return [
        Figure("path.png", "Path over the last frame", "", encode_png(draw_paths(result, pictures["last"]))),
        Figure(
            "composite.png", "Time-lapse composite", "Moments spread over the whole recording.", encode_png(composite)
        ),
    ]


def files(result: Result, settings: CompartmentSettings) -> dict[str, bytes]:
    if settings.xlsx == "none":
        return {}
    sheets = {"summary": result.summary, **result.tables}
    fits = len(result.tracks[0].time_s) <= _EXCEL_ROWS
    if fits and (settings.xlsx == "all" or len(result.track) <= _QUICK_ROWS):
        sheets |= {f"animal {name}": rows for name, rows in result.track.groupby("animal", observed=True, sort=False)}
    return {"results.xlsx": to_workbook(sheets)}


COMPARTMENTS = Assay("compartments", CompartmentSettings, choose_method, measure, figures, files)
