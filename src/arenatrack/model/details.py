"""What an observation knows beside its tracks and pictures. The names are keys in observation.npz: never change one."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from typing import Any, Self

from arenatrack.model.calibration import Matrix
from arenatrack.model.parts import Box, Trial
from arenatrack.model.setup import Placement

# Seconds from the recording's first frame, the light's name, its new level from 0 to 1, and the ramp's length.
LightChange = tuple[float, str, float, float]


@dataclass(frozen=True)
class Details:
    # From the recording: the first frame's clock time in ISO 8601, and the recorder's light log.
    start_time: str | None = None
    lights: Sequence[LightChange] = ()
    # From the recorder's events: the light that this test was to have, and whether the run was stopped during it.
    test_light: str = ""
    is_interrupted: bool = False

    # From tracking. `scene` describes the chosen hypothesis and the runner-up, as run.json shows them.
    scene: dict[str, Any] | None = None
    # The option --method, if that is known.
    method: str = ""
    teaching: dict[str, Any] | None = None
    close_calls: Sequence[int] = ()
    unmoving: Sequence[str] = ()
    tag_px: float | None = None
    tag_kind: str | None = None
    placement: Placement | None = None
    # The map to here from the recording on which the zones were drawn.
    apparatus_shift: Matrix | None = None

    # Of a recording that is divided: this apparatus's share of the picture, all its trials, and the one that this is.
    box: Box | None = None
    trials: Sequence[Trial] = ()
    trial: Trial | None = None
    # How that apparatus lies, as --orientations says.
    orientation: str = "same"

    # Of freezing: each time that a lamp is lit, as its name, start and end in seconds.
    lamp_cues: Sequence[tuple[str, float, float]] = ()

    # Of a water maze: when a hand moves the animal, a visible platform, and the platform that the batch agrees on.
    handled: Sequence[tuple[int, int]] = ()
    cover_px: tuple[float, float] | None = None
    shared_platform: Sequence[float] | None = None

    # Of another tool's tracks: the map from the file's coordinates to pixels, and back as a calibration.
    imported: bool = False
    file_to_px: Matrix | None = None
    calibration: dict[str, Any] | None = None
    missing_rows: int = 0
    body_parts: Sequence[str] = ()

    def describe(self) -> dict[str, Any]:
        """Those that are set, in a form that JSON holds."""
        values = asdict(self)
        return {
            field.name: values[field.name] for field in fields(self) if values[field.name] not in (field.default, [])
        }

    @classmethod
    def from_description(cls, description: Mapping[str, Any]) -> Self:
        values = {field.name: description[field.name] for field in fields(cls) if field.name in description}
        if "placement" in values:
            values["placement"] = Placement(**values["placement"])
        if "box" in values:
            values["box"] = Box(*values["box"])
        if "trial" in values:
            values["trial"] = Trial.from_description(values["trial"])
        values["trials"] = tuple(map(Trial.from_description, values.get("trials", ())))
        return cls(**values)
