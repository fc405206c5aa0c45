"""Moving corrections between result folders, so that a stop at any moment loses none and doubles none."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from arenatrack.model.result import Correction
from arenatrack.storage.corrections_file import write_corrections
from arenatrack.storage.locks import locking_result


def without_doubles(lists: Sequence[list[Correction]]) -> list[Correction]:
    """A move that was cut short leaves a correction in two folders. Twice in one folder is meant, as with a flip."""
    merged: list[Correction] = []
    for corrections in lists:
        elsewhere = Counter(merged)
        for correction in corrections:
            elsewhere[correction] -= 1
            if elsewhere[correction] < 0:
                merged.append(correction)
    return merged


def move_corrections(earlier: dict[Path, list[Correction]], wanted: dict[Path, list[Correction]]) -> None:
    """Each is written into its new folder before it is taken out of its old one."""
    moving = [folder for folder in earlier | wanted if earlier.get(folder, []) != wanted.get(folder, [])]
    for folder in moving:
        with locking_result(folder):
            write_corrections(folder, without_doubles([earlier.get(folder, []), wanted.get(folder, [])]))
    for folder in moving:
        with locking_result(folder):
            write_corrections(folder, wanted.get(folder, []))
