"""observation.npz: the tracker's own output before any correction, and the pictures behind the figures."""

import json
import zipfile
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from arenatrack.model.errors import StorageError
from arenatrack.model.regions import region_from_description
from arenatrack.model.result import Observation, Source
from arenatrack.model.track import Appearance, Track

OBSERVATION = "observation.npz"
_ARRAYS = ("time_s", "xy_px", "state", "doubtful")


def describe_animal(track: Track) -> dict[str, Any]:
    look = asdict(track.appearance) if track.appearance else None
    return {"name": track.animal, "appearance": look, "release_seen": track.release_seen}


def write_observation(folder: Path, observation: Observation) -> None:
    facts = {
        "source": asdict(observation.source),
        "arenas": [arena.describe() for arena in observation.arenas],
        "animals": [describe_animal(track) for track in observation.tracks],
        "pictures": list(observation.pictures),
        "file_px_per_cm": observation.file_px_per_cm,
        "warnings": observation.warnings,
        "other": observation.facts,
    }
    arrays: dict[str, Any] = {"facts": np.frombuffer(json.dumps(facts).encode(), np.uint8)}
    arrays |= {f"picture_{n}": picture for n, picture in enumerate(observation.pictures.values())}
    for number, track in enumerate(observation.tracks):
        arrays |= {f"{name}_{number}": getattr(track, name) for name in _ARRAYS}
    if observation.camera_shift_px is not None:
        arrays["camera_shift_px"] = observation.camera_shift_px
    np.savez(folder / OBSERVATION, **arrays)


def read_observation(folder: Path) -> Observation:
    try:
        with np.load(folder / OBSERVATION, allow_pickle=False) as stored:
            facts = json.loads(stored["facts"].tobytes())
            tracks = [
                Track(
                    animal["name"],
                    **{name: stored[f"{name}_{number}"] for name in _ARRAYS},
                    appearance=Appearance(**animal["appearance"]) if animal["appearance"] else None,
                    release_seen=animal["release_seen"],
                )
                for number, animal in enumerate(facts["animals"])
            ]
            pictures = {name: stored[f"picture_{n}"] for n, name in enumerate(facts["pictures"])}
            shift_px = stored.get("camera_shift_px")
    except (OSError, ValueError, KeyError, zipfile.BadZipFile) as error:
        raise StorageError(f"{folder / OBSERVATION} is missing or damaged. Analyse the recording again.") from error
    arenas = [region_from_description(arena) for arena in facts["arenas"]]
    return Observation(
        Source(**facts["source"]),
        arenas,
        tracks,
        pictures,
        facts["file_px_per_cm"],
        facts["warnings"],
        facts["other"],
        shift_px,
    )
