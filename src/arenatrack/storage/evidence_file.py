"""What a result keeps of the pixels. evidence.npz has the audit's maps and the close-ups, detections.npz the rest."""

import json
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from arenatrack.model.arrays import Image
from arenatrack.model.errors import StorageError
from arenatrack.model.evidence import Candidates, CloseUp, Evidence
from arenatrack.storage.safe_writing import UNREADABLE

EVIDENCE, DETECTIONS = "evidence.npz", "detections.npz"
_MAPS = ("movement", "contrast")


def write_evidence(folder: Path, evidence: Evidence | None, close_ups: list[CloseUp]) -> None:
    if evidence is None and not close_ups:
        return
    places = [(one.frame, one.animal, one.corner_px, one.scale) for one in close_ups]
    arrays: dict[str, Any] = {"close_ups": json.dumps(places)}
    arrays |= {f"close_up_{number}": one.image for number, one in enumerate(close_ups)}
    if evidence:
        arrays |= {"frames": evidence.frames, "step": evidence.step, "median": evidence.median}
        for name in _MAPS:  # a bit for each pixel and a byte for each that is not 0, which is far quicker than zip
            is_set = getattr(evidence, name) != 0
            arrays |= {f"{name}_places": np.packbits(is_set), f"{name}_values": getattr(evidence, name)[is_set]}
    np.savez(folder / EVIDENCE, **arrays)


def read_evidence(folder: Path) -> tuple[Evidence | None, list[CloseUp]]:
    """Imported tracks have none, and nor have the results of a version without the audit."""
    if not (folder / EVIDENCE).is_file():
        return None, []
    try:
        with np.load(folder / EVIDENCE, allow_pickle=False) as stored:
            close_ups = [
                CloseUp(frame, animal, (left, top), scale, stored[f"close_up_{number}"])
                for number, (frame, animal, (left, top), scale) in enumerate(json.loads(str(stored["close_ups"])))
            ]
            if "frames" not in stored:
                return None, close_ups
            frames, median = stored["frames"], stored["median"]
            maps = [
                _unpacked(stored[f"{name}_places"], stored[f"{name}_values"], (len(frames), *median.shape))
                for name in _MAPS
            ]
            return Evidence(frames, int(stored["step"]), median, *maps), close_ups
    except UNREADABLE as error:
        raise StorageError(f"{folder / EVIDENCE} is damaged. Analyse the recording again.") from error


def _unpacked(places: Image, values: Image, shape: tuple[int, ...]) -> Image:
    maps = np.zeros(shape, values.dtype)
    maps[np.unpackbits(places, count=maps.size).reshape(shape).view(bool)] = values
    return maps


def write_candidates(folder: Path, tables: list[Candidates]) -> None:
    if tables:
        arrays: dict[str, Any] = {
            f"{name}_{n}": values for n, one in enumerate(tables) for name, values in vars(one).items()
        }
        np.savez(folder / DETECTIONS, count=len(tables), **arrays)


def read_candidates(folder: Path) -> list[Candidates]:
    if not (folder / DETECTIONS).is_file():
        return []
    try:
        with np.load(folder / DETECTIONS, allow_pickle=False) as stored:
            names = [column.name for column in fields(Candidates)]
            return [Candidates(*(stored[f"{name}_{n}"] for name in names)) for n in range(int(stored["count"]))]
    except UNREADABLE as error:
        raise StorageError(f"{folder / DETECTIONS} is damaged. Analyse the recording again.") from error
