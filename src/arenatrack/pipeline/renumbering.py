"""Unmarked animals are numbered as they are found, so a new analysis may give them each other's numbers."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from arenatrack.model.doubt import TELLING_SHARE, Doubt
from arenatrack.model.doubt_kinds import CORRECTIONS
from arenatrack.model.errors import StorageError
from arenatrack.model.plurals import counted
from arenatrack.model.result import Correction, Observation
from arenatrack.model.track import Track
from arenatrack.report.wording import listed
from arenatrack.storage.observation_file import read_observation


def with_renumbering_told(observation: Observation, folder: Path, corrections: Sequence[Correction]) -> Observation:
    """Against the result that is about to be replaced. Corrections and a study's sheet go by those numbers."""
    if len(observation.tracks) < 2:
        return observation
    earlier = None
    with suppress(StorageError):
        earlier = read_observation(folder)
    if not earlier or len(earlier.tracks[0].state) != len(observation.tracks[0].state):
        return observation
    moved = [track.animal for track in earlier.tracks if _has_another_number(track, observation.tracks)]
    cause = f"In this analysis the numbers {listed(moved)} are not on the same animals as in the one before."
    if any(correction.animal in moved or correction.partner in moved for correction in corrections):
        if dismissed := sum(correction.doubt == CORRECTIONS for correction in corrections):
            cause += f" That was dismissed {counted(dismissed, 'time')} before."  # so no old dismissal matches
        remedy = "The corrections were made for the old numbers. Check them, or delete corrections.csv and run --redo."
        return replace(observation, doubts=[*observation.doubts, Doubt(CORRECTIONS, cause, remedy)])
    unmended = [doubt for doubt in earlier.doubts if doubt.kind == CORRECTIONS and corrections]
    notes = [f"{cause} Check any sheet that names them."] if moved else []
    return replace(observation, doubts=[*observation.doubts, *unmended], warnings=[*observation.warnings, *notes])


def _has_another_number(earlier: Track, tracks: Sequence[Track]) -> bool:
    is_on = {one.animal: np.hypot(*(one.xy_px - earlier.xy_px).T) < earlier.size_px / 2 for one in tracks}
    is_on_own = is_on.pop(earlier.animal, np.zeros(len(earlier.state), bool))
    return bool((np.any(list(is_on.values()), axis=0) & ~is_on_own).mean() > TELLING_SHARE)
