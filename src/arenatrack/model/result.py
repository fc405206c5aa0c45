"""What an assay hands on: first an Observation from the pixels, then a Result measured from it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
import pandas as pd

from arenatrack.model.arrays import Image, Points, Values
from arenatrack.model.calibration import Calibration
from arenatrack.model.details import Details
from arenatrack.model.doubt import Doubt, Verdict, verdict_on
from arenatrack.model.evidence import Candidates, CloseUp, Evidence
from arenatrack.model.poses import to_poses
from arenatrack.model.regions import Region
from arenatrack.model.source import Source
from arenatrack.model.track import Track


@dataclass(frozen=True)
class Observation:
    """All that is taken from the pixels. It is stored, so measuring again needs no decoding."""

    source: Source
    arenas: list[Region]
    tracks: list[Track]
    # `trail` is the projection that shows where the animal really went, and `plain` the median of the frames.
    pictures: dict[str, Image]
    file_px_per_cm: float | None = None
    # Notes that cast no doubt.
    warnings: list[str] = field(default_factory=list)
    details: Details = field(default_factory=Details)
    # For each frame, how far a camera that moved has shifted the picture from where `pictures` and `arenas` have it.
    camera_shift_px: Points | None = None
    evidence: Evidence | None = None
    doubts: list[Doubt] = field(default_factory=list)
    # Neither given by the user nor found for certain, so that nothing is measured from its wall.
    arena_is_guess: bool = False
    # By animal, the #RRGGBB of its mark.
    colours: dict[str, str] = field(default_factory=dict)
    close_ups: list[CloseUp] = field(default_factory=list)
    # One table for all tracks, or one for each.
    candidates: list[Candidates] = field(default_factory=list, repr=False)
    # By frame, the pictures that were decoded to learn the scene. Close-ups are cut from them, and they are not stored.
    stills: dict[int, Image] = field(default_factory=dict, repr=False)
    # For freezing: how fast the body's pixels change in each frame, in body lengths a second.
    pixel_speed: Values | None = field(default=None, repr=False)

    @property
    def facts(self) -> dict[str, Any]:
        """`details` as a dictionary, which is how programs written for the first release read them."""
        return self.details.describe()


# The corrections that change a track's positions or states, from their frame on.
Edit = Literal["position", "follow", "absent", "hidden", "bridge"]
EDITS = get_args(Edit)
# These mean the same when they are made in pieces.
DIVISIBLE = ("absent", "hidden", "flip")


@dataclass(frozen=True)
class Correction:
    """One decision by the user, which outranks the tracker."""

    animal: str
    kind: Literal[Edit, "release", "arrival", "no-arrival", "swap", "flip", "dismiss", "cut", "join"]
    frame: int
    x_px: float | None = None
    y_px: float | None = None
    # For a swap: the animal whose identity is exchanged with this one's from `frame` on.
    partner: str | None = None
    # The end of a range. Without one, `follow` goes on until the path rejoins.
    last_frame: int | None = None
    # For a dismissal: the kind of doubt that is harmless in these frames.
    doubt: str | None = None
    # And its cause, if that doubt is about no frames in particular.
    cause: str | None = None
    # Or else how many frames it was about.
    frame_count: int | None = None

    def __post_init__(self) -> None:
        if self.kind in ("position", "follow") and (self.x_px is None or self.y_px is None):
            raise ValueError("a position needs x_px and y_px")
        if self.kind == "dismiss" and not self.doubt:
            raise ValueError("a dismissal needs the kind of doubt")
        if self.last_frame is not None and self.last_frame < self.frame:
            raise ValueError("last_frame is before frame")

    @property
    def final_frame(self) -> int:
        return self.last_frame or self.frame

    @property
    def frames(self) -> slice:
        return slice(self.frame, self.final_frame + 1)

    @property
    def in_words(self) -> str:
        return f"{self.kind} at frame {self.frame}"


class FloorZones(NamedTuple):
    """Which of the centre and the wall zone were measured, and the wall zone's width if it is not the usual share."""

    names: Sequence[str] = ()
    wall_width: float | None = None


@dataclass(frozen=True)
class Result:
    """The measures of one recording.

    `track` has a row for every frame and animal, and `summary` one for every animal.
    `spans` gives the first and last frame that each animal's measures cover.
    `warnings` has the text of each of `doubts`, and the `notes`, which cast none.
    """

    observation: Observation
    tracks: list[Track]
    spans: dict[str, tuple[int, int]]
    calibration: Calibration
    track: pd.DataFrame
    summary: pd.DataFrame
    zones: list[Region]
    warnings: list[str]
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    folder: Path | None = None
    doubts: list[Doubt] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    corrections: Sequence["Correction"] = ()
    # Draws it for a notebook. It is handed in, as reports are built on this layer.
    render_html: Callable[["Result"], str] | None = field(default=None, repr=False)
    floor_zones: FloorZones = field(default_factory=FloorZones)
    # The doubts that the user has dismissed. They are not among `doubts`.
    dismissed: list[Doubt] = field(default_factory=list)

    @property
    def verdict(self) -> Verdict:
        """The worst of its animals' verdicts."""
        return verdict_on(self.doubts)

    @property
    def arenas(self) -> list[Region]:
        return self.observation.arenas

    def in_doubt(self, track: Track) -> Values:
        """For each frame, whether the tracker was unsure of this animal there, or a doubt about it names the frame."""
        named = [doubt.covers(len(track.state)) for doubt in self.doubts if doubt.concerns(track.animal)]
        return np.asarray(np.any([track.doubtful, *named], axis=0))

    def steadied(self) -> "Result":
        """With the tracks where they lie on the observation's pictures, for drawing them there."""
        shift_px = self.observation.camera_shift_px
        if shift_px is None:
            return self
        return replace(self.shifted(-shift_px), observation=replace(self.observation, camera_shift_px=None))

    def shifted(self, shift_px: Points) -> "Result":
        """With every position in pixels moved by its frame's shift. The measures stay as they are."""
        table = self.track.copy()
        for point in ("", "nose_", "tail_"):
            if f"{point}x_px" in table:
                table[[f"{point}x_px", f"{point}y_px"]] += shift_px[table["frame"]]
        tracks = [replace(track, xy_px=track.xy_px + shift_px) for track in self.tracks]
        return replace(self, tracks=tracks, track=table)

    def to_movement(self) -> Any:
        """The tracks as a poses dataset of the `movement` package, in pixels, with the frames' own times."""
        return to_poses(self.tracks)

    def _repr_html_(self) -> str | None:
        return self.render_html(self) if self.render_html else None

    def __repr__(self) -> str:
        return f"Result of {self.observation.source.name}\n{self.summary.T.to_string(header=False)}"


@dataclass(frozen=True)
class Finding:
    """What one step of the method found: a projection, a threshold, the arena or the release."""

    source: Source
    values: dict[str, Any]
    image: Image | None = field(default=None, repr=False)
    arenas: list[Region] = field(default_factory=list)
    zones: list[Region] = field(default_factory=list, repr=False)
    warnings: list[str] = field(default_factory=list)
    folder: Path | None = None

    @property
    def summary(self) -> pd.DataFrame:
        return pd.DataFrame([{"recording": self.source.name, **self.values}])


@dataclass(frozen=True)
class Activity:
    """A column of equal bins for each animal, NaN where nothing was observed. `start` is the first bin's.

    `verdicts` are those of the tracks that it is made from.
    """

    name: str
    counts: pd.DataFrame
    bin_s: float
    start: datetime | None
    unit: str = "counts"
    dark_s: list[tuple[float, float]] = field(default_factory=list)
    verdicts: dict[str, Verdict] = field(default_factory=dict)
