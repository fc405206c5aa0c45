"""Settings that several commands share. A field's description is its help in every front end."""

from dataclasses import dataclass
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer, PlainValidator

from arenatrack.model.calibration import Calibration
from arenatrack.model.regions import Region, region_from_description
from arenatrack.storage.calibration_file import read_calibration, to_calibration
from arenatrack.storage.rois import read_regions
from arenatrack.tabular.moments import parse_moment
from arenatrack.tracking.scene.arena import ArenaShape
from arenatrack.tracking.scene.question import Hints


@dataclass(frozen=True)
class Role:
    """Tells front ends what a field is, where its type does not."""

    kind: Literal["file", "folder", "regions", "points", "input", "results"] | None = None
    rare: bool = False
    positional: bool = False
    # Not in Fiji's dialog, where the same is done by clicking.
    scripted: bool = False
    # Regions that Fiji takes from the ROI Manager, not from the selection.
    from_manager: bool = False


RARE, SCRIPTED = Role(rare=True), Role(scripted=True)


def _to_regions(value: Any) -> tuple[Region, ...]:
    if isinstance(value, str | PathLike):
        return tuple(read_regions(Path(value)))
    try:
        items = [value] if isinstance(value, Region | dict) else list(value or ())
        return tuple(item if isinstance(item, Region) else region_from_description(item) for item in items)
    except (TypeError, KeyError) as error:
        raise ValueError("give an ImageJ .roi or RoiSet.zip file") from error


# Stored as shapes and not as a file's name, so that a result folder stands alone.
Regions = Annotated[
    tuple[Region, ...],
    PlainValidator(_to_regions),
    PlainSerializer(lambda regions: [region.describe() for region in regions]),
    Role("regions"),
]


def _to_calibration(value: Any) -> Calibration | None:
    if value is None or isinstance(value, Calibration):
        return value
    return to_calibration(value) if isinstance(value, dict) else read_calibration(Path(value))


def _to_moment(value: Any) -> Any:
    return parse_moment(value) if isinstance(value, str) else value


def _to_names(value: Any) -> Any:
    return [name.strip() for name in value.split(",") if name.strip()] if isinstance(value, str) else value


def _to_pairs(value: Any) -> Any:
    pairs = list(value.items()) if isinstance(value, dict) else [pair.split("=") for pair in _to_names(value)]
    if any(len(pair) != 2 for pair in pairs) or len({name.strip() for name, _ in pairs}) < len(pairs):
        raise ValueError("give pairs with different names, as in name=value,other=value")
    return {str(name).strip(): str(item).strip() for name, item in pairs}


CalibrationFile = Annotated[
    Calibration | None,
    PlainValidator(_to_calibration),
    PlainSerializer(lambda calibration: calibration and calibration.describe()),
    Role("file"),
]
Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]
AnimalCount = Annotated[int, Field(ge=1, le=200)]
Frame = Annotated[int, Field(ge=0)]
Point = Annotated[
    tuple[float, float], BeforeValidator(lambda value: value.split(",") if isinstance(value, str) else value)
]
Moment = Annotated[datetime, BeforeValidator(_to_moment)]
Names = Annotated[tuple[str, ...], BeforeValidator(_to_names)]
Pairs = Annotated[dict[str, str], BeforeValidator(_to_pairs)]
File = Annotated[Path | None, Role("file")]
Folder = Annotated[Path | None, Role("folder")]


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

    @property
    def hints(self) -> Hints:
        return Hints(None if self.polarity == "auto" else self.polarity, self.threshold_grey, self.body_length_px)


class AssaySettings(AnimalSettings):
    zones: Regions = Field((), description="Named ImageJ ROIs in which to measure time, distance and entries.")
    calibration: CalibrationFile = Field(None, description="A file from the calibrate command, in place of a scale.")
    method: Annotated[Literal["default", "published"], RARE] = Field(
        "default", description="published: the paper's exact method, with no smoothing."
    )
    bin_s: Annotated[Positive, RARE] = Field(60.0, description="The length of the time bins in bins.csv.")
    wall_zone_cm: Annotated[Positive | None, RARE] = Field(
        None, description="The wall zone's width. Default: a fifth of the way to the arena's middle."
    )
    immobile_bodies_per_s: Annotated[Positive, RARE] = Field(
        0.1, description="Below this many body lengths a second the animal is immobile."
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

    @property
    def bridged_s(self) -> float:
        return 0 if self.method == "published" else self.max_gap_s


Shape = Annotated[ArenaShape, RARE, Field(description="Which shape of arena to look for.")]
