"""Settings that several commands share. A field's description is its help in every front end."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from arenatrack.model.errors import UsageError
from arenatrack.model.parts import TrialTime
from arenatrack.model.track import NOSE, TAIL
from arenatrack.pipeline.setting_types import (
    RARE,
    Areas,
    CalibrationFile,
    File,
    Moment,
    NotNegative,
    Orientations,
    Pairs,
    Pointers,
    Positive,
    Regions,
    SetupFolder,
    Sides,
    TeachingFile,
    TrialTimes,
    to_setup,
)
from arenatrack.tracking.constraints import Hints
from arenatrack.tracking.scene.arena import ArenaShape

# Each is learnt and searched by itself. More than this are a plate of wells, which is for compartments.
MOST_ARENAS = 12
# Each gives the scale, so one that is given directly outranks all of a set-up's or a stored result's.
SCALE_OPTIONS = frozenset({"px_per_cm", "calibration", "arena_size_cm", "pool_diameter_cm"})
# These act on the pixels alone, so changing one needs the recording.
PIXEL_OPTIONS = frozenset(
    {"polarity", "level_grey", "threshold_grey", "animal_at", "ignore", "teaching", "body_points", "drawn_on"}
    | {"arena_shape", "grid", "animals", "marks", "family", "tag_cm", "dictionary", "join"}
    | {"arenas", "split_trials", "trial_times", "cue_lamps"}
)
# These affect tracking too, though a stored track can be measured with others.
TRACKING_OPTIONS = PIXEL_OPTIONS | {"arena", "body_length_px", "frame_interval_s", "method", "max_gap_s", "zone_point"}


class Settings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @property
    def changed(self) -> set[str]:
        """The names of the settings that differ from their defaults."""
        return {name for name, field in type(self).model_fields.items() if getattr(self, name) != field.default}


class RecordingSettings(Settings):
    px_per_cm: Positive | None = Field(None, description="Pixels in one centimetre. Default: the file's own scale.")
    frame_interval_s: Annotated[Positive | None, RARE] = Field(
        None,
        description="Time between frames. Overrides the file's times, as for time-lapse or numbered pictures.",
    )


class ArenaSettings(RecordingSettings):
    arena: Regions = Field((), description="The arena as an ImageJ ROI. Default: found in the recording.")


class AnimalSettings(ArenaSettings):
    polarity: Annotated[Literal["auto", "dark", "light"], RARE] = Field(
        "auto", description="Whether the animal is darker or lighter than the floor."
    )
    threshold_grey: Annotated[Positive | None, RARE] = Field(
        None,
        description="Least difference from the floor, out of 255. Default: half of the animal's contrast.",
    )
    body_length_px: Annotated[Positive | None, RARE] = Field(
        None, description="The body's length without the tail. Default: found in the recording."
    )

    level_grey: Annotated[float | None, RARE] = Field(
        None, description="A grey value that only the animal passes, as in ImageJ's Threshold. Default: none."
    )
    animal_at: Pointers = Field(
        (), description="A point on each animal, as X,Y@FRAME;X,Y@FRAME. In Fiji, tick Preview and click it."
    )
    ignore: Areas = Field(
        (), description="Areas in which nothing counts: ImageJ ROIs, or LEFT,TOP,RIGHT,BOTTOM with ; between them."
    )
    teaching: TeachingFile = Field(
        None, description="The teaching.json of a result from this rig in which you pointed at the animal."
    )

    @property
    def hints(self) -> Hints:
        polarity = None if self.polarity == "auto" else self.polarity
        teaching = None if self.animal_at else self.teaching
        return Hints(
            polarity, self.threshold_grey, self.body_length_px, self.level_grey, self.animal_at, teaching, self.ignore
        )


BodyPoints = Annotated[
    bool, RARE, Field(description="Also find the nose and the tail's base, and give heading and elongation.")
]
Margin = Annotated[
    NotNegative,
    RARE,
    Field(description="An entry must reach this many body lengths into a zone, and an exit as far out."),
]


class AssaySettings(AnimalSettings):
    # Whether files that have clock times are the days of one experiment.
    joins_days: ClassVar[bool] = False

    zones: Regions = Field((), description="Named ImageJ ROIs in which to measure time, distance and entries.")
    body_points: BodyPoints = False
    zone_point: Annotated[str, RARE] = Field(
        "centre",
        description="What must be in a zone: centre, nose, tail, body, a file's point, or a midpoint as nose+centre.",
    )
    entry_margin_bodies: Margin = 0.05  # or jitter on a border would make entries
    least_stay_s: Annotated[NotNegative, RARE] = Field(
        0.0, description="The shortest stay in a zone that counts as an entry."
    )
    zone_groups: Annotated[Pairs, RARE] = Field(
        {}, description="Zones that are also measured as one, as in corners=a+b+c+d,sides=left+right."
    )
    drawn_on: Annotated[File, RARE] = Field(
        None, description="The recording on which zones and arena were drawn. They then follow a shifted apparatus."
    )
    calibration: CalibrationFile = Field(None, description="A file from the calibrate command, in place of a scale.")
    arena_size_cm: Sides = Field(
        None, description="The floor's diameter or sides, as 40 or 40x30. It gives the scale, and a box's perspective."
    )
    setup: SetupFolder = Field(
        None, exclude=True, description="A folder from the setup command. Options given directly outrank it."
    )
    method: Annotated[Literal["default", "published"], RARE] = Field(
        "default", description="published: the paper's exact method, with no smoothing."
    )
    join: Annotated[Literal["auto", "yes", "no"], RARE] = Field(
        "auto", description="yes: join the files into which a camera has cut one take. auto: only point them out."
    )
    first_s: Annotated[NotNegative | None, RARE] = Field(
        None, description="Measure from this time in the recording, whatever release was seen."
    )
    last_s: Annotated[NotNegative | None, RARE] = Field(
        None, description="Measure up to this time in the recording, whatever removal was seen."
    )
    bin_s: Annotated[Positive, RARE] = Field(60.0, description="The length of the time bins in bins.csv.")
    wall_zone_cm: Annotated[Positive | None, RARE] = Field(
        None, description="The wall zone's width. Default: a fifth of the way to the arena's middle."
    )
    immobile_bodies_per_s: Annotated[Positive, RARE] = Field(
        0.1,
        description="Immobile is below this many body lengths a second, but by default not in a steady walk.",
    )
    least_immobile_s: Annotated[NotNegative, RARE] = Field(
        2.0, description="The shortest spell that counts as immobile."
    )
    start_time: Annotated[Moment | None, RARE] = Field(
        None, description="Clock time of the first frame, such as 2026-03-01T08:00+01:00."
    )
    max_gap_s: Annotated[NotNegative, RARE] = Field(
        1.0, description="Longest loss of the animal that is bridged by a straight line. 0 bridges none."
    )
    # About one stride or stroke of a rodent: shorter leaves the body's sway in, longer cuts real turns.
    smoothing_s: Annotated[NotNegative, RARE] = Field(0.3, description="Time over which the path is smoothed.")
    least_move_bodies: Annotated[NotNegative, RARE] = Field(
        0.05, description="Moves shorter than this many body lengths are jitter and add no distance."
    )

    @model_validator(mode="before")
    @classmethod
    def _add_options_of_setup(cls, given: dict[str, Any]) -> dict[str, Any]:
        if not (setup := to_setup(given.get("setup"))):
            return given
        outranked = given.keys() | (SCALE_OPTIONS if SCALE_OPTIONS & given.keys() else set())
        own = {name: value for name, value in setup.options.items() if name in cls.model_fields.keys() - outranked}
        return own | given | {"setup": replace(setup, applied=(*setup.applied, *own))}

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.arena_size_cm and (
            other := next((n for n in SCALE_OPTIONS & self.changed if n != "arena_size_cm"), "")
        ):
            raise UsageError(f"Both --arena-size-cm and --{other.replace('_', '-')} give the scale. Keep one.")
        if self.first_s is not None and self.last_s is not None and self.last_s <= self.first_s:
            raise UsageError("--last-s must be after --first-s.")
        if self.method == "published" and (
            self.animal_at or self.ignore or self.teaching or self.level_grey is not None
        ):
            raise UsageError("The published method cannot be taught, or told what to ignore. Leave out --method.")
        return self

    @property
    def hints(self) -> Hints:
        needs_points = any(name.strip() in (NOSE, TAIL, "body") for name in self.zone_point.lower().split("+"))
        return replace(super().hints, wants_body_points=self.body_points or needs_points)

    @property
    def floor_size_cm(self) -> tuple[float, ...] | None:
        return self.arena_size_cm

    @property
    def margin_bodies(self) -> float:
        is_raw = self.method == "published" and "entry_margin_bodies" not in self.changed
        return 0 if is_raw else self.entry_margin_bodies

    @property
    def bridged_s(self) -> float:
        return 0 if self.method == "published" else self.max_gap_s


class TrialSettings(AssaySettings):
    """Of the assays in which one recording may hold several trials, one after another or side by side."""

    arenas: Annotated[int, Field(ge=1, le=MOST_ARENAS), RARE] = Field(
        1, description="How many apparatus are in the picture. Each gets a result of its own."
    )
    orientations: Orientations = Field(
        (), description="How each apparatus lies, for copying zones: same, mirrored, flipped, turned-90, -180 or -270."
    )
    split_trials: Annotated[bool, RARE] = Field(
        False, description="The camera was left running: cut at each release and removal, with a result for each."
    )
    trial_times: TrialTimes = Field(
        (), description="Cut at these seconds: a table of recording, start_s and end_s, or as in 10-70;100-160."
    )

    @model_validator(mode="after")
    def _check_parts(self) -> Self:
        if self.orientations and len(self.orientations) != self.arenas:
            raise UsageError(
                f"--orientations needs one entry for each of the {self.arenas} --arenas, as in same,mirrored."
            )
        return self

    @property
    def is_split(self) -> bool:
        return self.split_trials or bool(self.trial_times)

    @property
    def hints(self) -> Hints:
        return replace(super().hints, has_trials=self.is_split)

    @property
    def is_divided(self) -> bool:
        return self.is_split or self.arenas > 1

    def check_dividing(self) -> None:
        """For a whole recording. The settings of a part's result have one arena, and may have its own times."""
        if self.method == "published":
            raise UsageError("The published method takes one trial in one arena. Leave out --method.")
        if self.is_split and (self.first_s is not None or self.last_s is not None):
            raise UsageError("--first-s and --last-s are for one trial. Give each trial's own with --trial-times.")
        if self.is_split and getattr(self, "animals", 1) > 1:
            raise UsageError("Trials are split for one animal at a time. For a group, give --first-s and --last-s.")
        names = [arena.name for arena in self.arena] or [str(number + 1) for number in range(self.arenas)]
        if self.arenas > 1 and (unknown := {time.arena for time in self.trial_times} - {"", *names}):
            raise UsageError(f"--trial-times names the arena {min(unknown)}. Choose from: {', '.join(names)}.")
        if self.arenas > 1 and self.drawn_on:
            raise UsageError("With --arenas, put what you have drawn into a set-up. Leave out --drawn-on.")
        if self.arenas > 1 and self.arena and len({arena.name for arena in self.arena}) != self.arenas:
            raise UsageError(f"--arena must hold a ROI for each of the {self.arenas} --arenas, with different names.")

    def times_for(self, file: Path, arena: str = "") -> list[TrialTime]:
        """In order. Without any, the trials are looked for."""
        times = [time for time in self.trial_times if time.is_of(file) and (not arena or time.arena in ("", arena))]
        for earlier, later in pairwise(times):
            if later.start_s < earlier.end_s:
                raise UsageError(
                    f"In --trial-times, a trial of {file.name} begins at {later.start_s:g} s, within another. "
                    "Mend it, or name each line's recording and arena."
                )
        return times


Shape = Annotated[ArenaShape, RARE, Field(description="Which shape of arena to look for.")]
