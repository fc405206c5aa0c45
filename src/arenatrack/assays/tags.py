"""Tagged animals housed together for days, after Garcia et al. (2019)."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import AfterValidator, Field, PlainSerializer

from arenatrack.measures.burrows import Stay, find_stays, hide
from arenatrack.measures.hiding import long_step_px
from arenatrack.measures.zones import column_name
from arenatrack.model.arrays import Values
from arenatrack.model.days import DAY_S
from arenatrack.model.doubt import TELLING_SHARE, Doubt, spells_of
from arenatrack.model.doubt_kinds import LOST
from arenatrack.model.errors import NothingFoundError, UsageError
from arenatrack.model.regions import Polygon
from arenatrack.model.result import Correction, Observation, Result
from arenatrack.model.secrets import without_password
from arenatrack.model.track import Track, find_pauses, runs_of
from arenatrack.pipeline.arena import choose_calibration, given_arena
from arenatrack.pipeline.assay import Assay
from arenatrack.pipeline.daylight import LightsOff, LightsOn, dark_spells
from arenatrack.pipeline.gathering import gather, start_time_of
from arenatrack.pipeline.measuring import Measured, corrected_tracks, measure_animal
from arenatrack.pipeline.setting_types import RARE, NotNegative, Positive, Regions
from arenatrack.pipeline.settings import AssaySettings
from arenatrack.pipeline.tables import clock_times
from arenatrack.recordings.base import Recording
from arenatrack.recordings.joined import clock_time_of
from arenatrack.report.activity_plot import draw_activity
from arenatrack.report.check import encode_png
from arenatrack.report.page import Figure
from arenatrack.storage.checkpoint import KeptReadings
from arenatrack.storage.result_folder import Content
from arenatrack.tracking.corrections import bridge_gaps
from arenatrack.tracking.methods.tags import ByTags
from arenatrack.vision.aruco_tags import DICTIONARIES
from arenatrack.vision.shape_tags import DISC_CM

_DictionaryName: Any = Literal[("auto", *DICTIONARIES)]
Dictionary = Annotated[_DictionaryName, RARE, Field(description="The ArUco dictionary.")]
TagSize = Annotated[Positive, RARE, Field(description="The diameter of a shape tag's black disc.")]
# A shorter stay is a pass over the burrow's mouth, and its end no emergence.
_SHORTEST_STAY_S = 5
# With steps of this share of an animal's range, most of that range is within one step of some burrow.
_LONGEST_STEP_SHARE = 1 / 4


def _from_anywhere(url: str | None) -> str | None:
    """A correction may be made from another working folder, and must reach the same SQLite file."""
    match = re.fullmatch(r"(sqlite[+\w]*:///)(?!:memory:|file:)([^?]+)(.*)", url or "")
    return f"{match[1]}{Path(match[2]).absolute()}{match[3]}" if match else url


Database = Annotated[
    str | None, AfterValidator(_from_anywhere), PlainSerializer(lambda url: url and without_password(url)), RARE
]


class TagSettings(AssaySettings):
    joins_days = True

    family: Literal["shapes", "aruco"] = Field("shapes", description="The paper's four shapes, or ArUco squares.")
    burrows: Regions = Field((), description="ROIs in which an animal is hidden. Zones called burrow... count too.")
    join: Literal["auto", "yes", "no"] = Field(
        "auto", description="Take several files as one experiment. auto: if they have clock times, or --start-time."
    )
    frame_interval_s: Positive | None = Field(
        None, description="Time between frames, for time-lapse. Default: the file's own times."
    )
    acclimation_h: NotNegative = Field(0.0, description="Hours at the start that are left out of the measures.")
    bin_s: Annotated[Positive, RARE] = Field(600.0, description="The length of the time bins in bins.csv.")
    lights_on: LightsOn = None
    lights_off: LightsOff = None
    database: Database = Field(
        None, description="A database's URL, such as mysql://user@host/name. Default: SQLite in the result folder."
    )
    tag_cm: TagSize = DISC_CM
    dictionary: Dictionary = "auto"


def choose_method(recording: Recording, settings: TagSettings) -> ByTags:
    if settings.database:
        from arenatrack.storage.database import check_database

        check_database(settings.database)  # now, and not after hours of work
    if settings.animal_at or settings.teaching:
        raise UsageError("A tag names its animal, so there is nothing to teach. Leave out --animal-at and --teaching.")
    kind: str = settings.method
    if settings.family == "aruco":
        if settings.method == "published":
            raise UsageError("The published method reads only the paper's shapes. Leave out --method or --family.")
        kind = "aruco" if settings.dictionary == "auto" else settings.dictionary
    given = given_arena(settings.arena)
    scale = settings.px_per_cm or recording.px_per_cm
    if settings.calibration:
        scale = settings.calibration.px_per_unit((given or Polygon.whole_frame(recording.image(0).shape)).centre)
    source = recording.source()
    may_grow = source.continues or (recording.path and clock_time_of(recording.path))
    kept = KeptReadings(recording.checkpoint.parent, source, recording.damage) if recording.checkpoint else None
    return ByTags(
        kind=kind,
        given=given,
        expected_disc_px=scale and scale * settings.tag_cm,
        kept=kept if may_grow else None,
        hints=settings.hints,
    )


def measure(observation: Observation, settings: TagSettings, corrections: Sequence[Correction]) -> Result:
    calibration = choose_calibration(observation, settings)
    time_s = observation.tracks[0].time_s
    first = int(np.searchsorted(time_s, settings.acclimation_h * 3600))
    if first >= len(time_s):
        raise NothingFoundError(
            f"The recording lasts {time_s[-1] / 3600:.2f} h, which --acclimation-h leaves nothing of."
        )
    burrows = [*settings.burrows, *(zone for zone in settings.zones if zone.name.lower().startswith("burrow"))]

    animals, emergences = [], []
    for track in corrected_tracks(observation, settings, corrections, 0):
        stays = find_stays(track, burrows, settings.margin_bodies * track.body_length_px)
        hidden = bridge_gaps(hide(track, stays), settings.bridged_s)
        animal = measure_animal(hidden, (max(first, track.span[0]), track.span[1]), calibration, settings)
        emergences += _add_stays(animal, stays, [burrow.name for burrow in burrows])
        animal.doubts += _doubts_about_stays(track, stays, animal.last)
        animals.append(animal)
    others = tuple(zone for zone in settings.zones if zone not in burrows)
    result = gather(observation, animals, calibration, settings.model_copy(update={"zones": others}), burrows)

    table = pd.DataFrame(emergences, columns=["animal", "burrow", "entered_s", "emerged_s"])
    if start_time := start_time_of(observation, settings):
        table["emerged_clock_time"] = clock_times(start_time, table["emerged_s"].to_numpy(float))
    return replace(result, tables=result.tables | ({"emergences": table} if burrows else {}))


def _filmed_s(time_s: Values) -> Values:
    """Each frame's time without the pauses before it."""
    intervals_s = np.diff(time_s, prepend=time_s[0])
    intervals_s[find_pauses(time_s)] = 0
    return np.cumsum(intervals_s)


def _doubts_about_stays(track: Track, stays: list[Stay], last: int) -> list[Doubt]:
    """A stay is inferred from where the tag was last seen and is seen again. `last` is the last measured frame."""
    doubts = []
    filmed_s = _filmed_s(track.time_s)
    is_inferred = np.zeros(len(track.time_s), bool)
    for stay in stays:
        is_inferred[stay.start : stay.stop] = ~track.located[stay.start : stay.stop]
    for start, stop in runs_of(is_inferred):
        if stop == len(is_inferred) and (unseen_s := filmed_s[last] - filmed_s[start]) > DAY_S:
            cause = f"It is not seen in the last {unseen_s / 3600:.0f} h, which count as rest in a burrow."
            remedy = "If it died or shed its tag, leave that time out with --last-s."
            doubts.append(Doubt(LOST, cause, remedy, frames=((start, last),)))
    if is_inferred.mean() > TELLING_SHARE:
        range_px = np.ptp(track.xy_px[track.located], axis=0).max()
        if long_step_px(track) > _LONGEST_STEP_SHARE * range_px:
            cause = "It crosses much of the tank between two frames, so a loss cannot be told from a stay in a burrow."
            doubts.append(Doubt(LOST, cause, "Check the stays, or film more often.", frames=spells_of(is_inferred)))
    return doubts


def _add_stays(animal: Measured, stays: list[Stay], burrows: list[str]) -> list[tuple[str, str, float, float]]:
    time_s = animal.track.time_s
    resumes = find_pauses(time_s)
    filmed_s = _filmed_s(time_s)
    totals = dict.fromkeys(burrows, 0.0)
    emergences = []
    for stay in stays:
        start = max(stay.start, animal.first)
        stop = min(stay.stop, animal.last)
        totals[stay.burrow] += filmed_s[stop] - filmed_s[min(start, stop)]
        is_seen_to_leave = start < stay.stop <= animal.last and stay.stop not in resumes
        if is_seen_to_leave and time_s[stay.stop] - time_s[stay.start] >= _SHORTEST_STAY_S:
            emergences.append((animal.track.animal, stay.burrow, time_s[stay.start], time_s[stay.stop]))
    if burrows:
        animal.columns |= {"hidden_s": sum(totals.values()), "emergences": len(emergences)}
        animal.columns |= {f"time_{column_name(name)}_s": total for name, total in totals.items()}
    return emergences


def figures(result: Result, settings: TagSettings) -> list[Figure]:
    if "bins" not in result.tables or result.tracks[0].time_s[-1] < 2 * settings.bin_s:
        return []
    start = start_time_of(result.observation, settings)
    log = result.observation.details.lights
    dark = dark_spells(settings.lights_on, settings.lights_off, start, result.tracks[0].time_s[-1], log)
    png = encode_png(draw_activity(result.tables["bins"], result.calibration.unit, dark))
    return [
        Figure(
            "activity.png", f"Distance in {settings.bin_s / 60:g} minutes", "Grey is dark, and pink has no data.", png
        )
    ]


def files(result: Result, settings: TagSettings) -> dict[str, Content]:
    from arenatrack.storage.database import sqlite_address, write_positions

    def write(path: Path) -> None:
        write_positions(sqlite_address(path), result, start_time_of(result.observation, settings))

    return {} if settings.database else {"positions.sqlite": write}


def afterwards(result: Result, settings: TagSettings) -> None:
    if settings.database:
        from arenatrack.storage.database import write_positions

        write_positions(settings.database, result, start_time_of(result.observation, settings))


TAGS = Assay(
    "tags",
    TagSettings,
    choose_method,
    measure,
    figures,
    files,
    afterwards,
    place=lambda site, settings: list(settings.burrows),
)
