"""observation.npz: the tracker's own output before any correction, and the pictures behind the figures."""

import json
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from arenatrack.model.details import Details
from arenatrack.model.doubt import Doubt
from arenatrack.model.errors import StorageError
from arenatrack.model.regions import region_from_description
from arenatrack.model.result import Observation
from arenatrack.model.source import Source
from arenatrack.model.track import Appearance, Track
from arenatrack.storage.evidence_file import read_candidates, read_evidence, write_candidates, write_evidence
from arenatrack.storage.plain_json import to_json
from arenatrack.storage.safe_writing import UNREADABLE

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
        "other": observation.details.describe(),
        "doubts": [asdict(doubt) for doubt in observation.doubts],
        "arena_is_guess": observation.arena_is_guess,
        "colours": observation.colours,
        "body_points": [list(track.offsets_px) for track in observation.tracks],
    }
    arrays: dict[str, Any] = {"facts": np.frombuffer(to_json(facts).encode(), np.uint8)}
    arrays |= {f"picture_{n}": picture for n, picture in enumerate(observation.pictures.values())}
    for number, track in enumerate(observation.tracks):
        arrays |= {f"{name}_{number}": getattr(track, name) for name in _ARRAYS}
        arrays |= {f"offset_{n}_{number}": offsets for n, offsets in enumerate(track.offsets_px.values())}
        if track.elongation is not None:
            arrays[f"elongation_{number}"] = track.elongation
    if observation.pixel_speed is not None:
        arrays["pixel_speed"] = observation.pixel_speed
    if observation.camera_shift_px is not None:
        arrays["camera_shift_px"] = observation.camera_shift_px
    save = np.savez_compressed if observation.details.trial else np.savez  # a trial is absent from most frames
    save(folder / OBSERVATION, **arrays)
    write_evidence(folder, observation.evidence, observation.close_ups)
    write_candidates(folder, observation.candidates)


def to_doubt(description: dict[str, Any]) -> Doubt:
    return replace(Doubt(**description), frames=tuple((first, last) for first, last in description["frames"]))


def _notes_and_doubts(facts: dict[str, Any]) -> tuple[list[str], list[Doubt]]:
    """Before there were verdicts, every warning about a recording's pixels was a doubt."""
    if "doubts" in facts or facts["other"].get("imported"):
        return facts["warnings"], [to_doubt(doubt) for doubt in facts.get("doubts", [])]
    return [], [Doubt.from_warning("tracking", warning) for warning in facts["warnings"]]


def read_observation(folder: Path) -> Observation:
    try:
        with np.load(folder / OBSERVATION, allow_pickle=False) as stored:
            facts = json.loads(stored["facts"].tobytes())
            body_points = facts.get("body_points", [[]] * len(facts["animals"]))
            tracks = [
                Track(
                    animal["name"],
                    **{name: stored[f"{name}_{number}"] for name in _ARRAYS},
                    appearance=Appearance(**animal["appearance"]) if animal["appearance"] else None,
                    release_seen=animal["release_seen"],
                    offsets_px={name: stored[f"offset_{n}_{number}"] for n, name in enumerate(body_points[number])},
                    elongation=stored.get(f"elongation_{number}"),
                )
                for number, animal in enumerate(facts["animals"])
            ]
            pictures = {name: stored[f"picture_{n}"] for n, name in enumerate(facts["pictures"])}
            shift_px = stored.get("camera_shift_px")
            pixel_speed = stored.get("pixel_speed")
    except UNREADABLE as error:
        raise StorageError(f"{folder / OBSERVATION} is missing or damaged. Analyse the recording again.") from error
    arenas = [region_from_description(arena) for arena in facts["arenas"]]
    notes, doubts = _notes_and_doubts(facts)
    evidence, close_ups = read_evidence(folder)
    return Observation(
        Source(**facts["source"]),
        arenas,
        tracks,
        pictures,
        facts["file_px_per_cm"],
        notes,
        Details.from_description(facts["other"]),
        shift_px,
        evidence,
        doubts,
        facts.get("arena_is_guess", False),
        facts.get("colours", {}),
        close_ups,
        read_candidates(folder),
        pixel_speed=pixel_speed,
    )
