"""What should be alike in all trials from one rig."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from arenatrack.model.regions import Region, region_from_description
from arenatrack.storage.calibration_file import to_calibration


@dataclass(frozen=True)
class Traits:
    """`arenas` is empty where the arena is only a guess."""

    size_px: tuple[int, ...]
    arenas: list[Region]
    px_per_cm: float | None
    body_length_px: float | None
    polarity: str | None


def traits_in(record: dict[str, Any]) -> Traits:
    """From a result's description, as run.json has it."""
    arenas = [region_from_description(arena) for arena in record["arenas"]]
    calibration = to_calibration(record["calibration"])
    looks = [animal["appearance"] for animal in record["animals"] if animal["appearance"]]
    return Traits(
        tuple(record["picture_size_px"]),
        [] if record["arena_is_guess"] else arenas,
        calibration.px_per_unit(arenas[0].centre) if calibration.unit == "cm" else None,
        float(np.median([look["body_length_px"] for look in looks])) if looks else None,
        looks[0]["polarity"] if looks else None,
    )
