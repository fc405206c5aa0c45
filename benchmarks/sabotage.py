"""Right results on real recordings, made wrong on purpose. The audit must notice.

`python -m benchmarks sabotage mice` takes only the recordings with `mice` in their name.
"""

import logging
from collections.abc import Callable
from dataclasses import replace

import joblib
import numpy as np
import pandas as pd

import arenatrack
from arenatrack.commands.catalogue import COMMANDS
from arenatrack.model.result import Observation
from benchmarks.labelled import RIGHT_SHARE, WRONG_SHARE, Labelled, all_labelled, find_hits, score

# A body is made this many times too short or too long.
_WRONG_SIZE = 3
# This share of the recording is moved, by this many body lengths.
_MOVED_SHARE, _MOVED_BODIES = 0.3, 1.5

Options = dict[str, object]


def _wrong_polarity(labelled: Labelled, right: arenatrack.Result) -> Options:
    return {"polarity": "dark" if right.tracks[0].appearance.polarity == "light" else "light"}


def _half_arena(labelled: Labelled, right: arenatrack.Result) -> Options:
    """What is left or right of the animals' median place, whichever is larger."""
    height, width = right.observation.pictures["trail"].shape[:2]
    middle = float(labelled.truth["x"].median())
    left, right_edge = (0, middle) if middle > width / 2 else (middle, width - 1)
    return {"arena": [arenatrack.Polygon.rectangle("arena", left, 0, right_edge, height - 1)]}


def _animals(more: int) -> Callable[[Labelled, arenatrack.Result], Options | None]:
    return lambda labelled, right: {"animals": count} if (count := len(right.tracks) + more) else None


# Each gives the options to force on a recording that `track` has right, or None if it does not apply.
WRONG_OPTIONS: dict[str, Callable[[Labelled, arenatrack.Result], Options | None]] = {
    "polarity": _wrong_polarity,
    "too small": lambda labelled, right: {"body_length_px": right.tracks[0].body_length_px / _WRONG_SIZE},
    "too large": lambda labelled, right: {"body_length_px": right.tracks[0].body_length_px * _WRONG_SIZE},
    "arena": _half_arena,
    "one fewer": _animals(-1),
    "one more": _animals(1),
}


def _shifted(xy_px: np.ndarray, offset_px: np.ndarray) -> np.ndarray:
    return xy_px + offset_px


def _drifted(xy_px: np.ndarray, offset_px: np.ndarray) -> np.ndarray:
    """Away and back without a jump, so that only the pixels can tell."""
    ramp = np.minimum(np.linspace(0, 10, len(xy_px)), np.linspace(10, 0, len(xy_px))).clip(0, 1)
    return xy_px + ramp[:, None] * offset_px


def _parked(xy_px: np.ndarray, offset_px: np.ndarray) -> np.ndarray:
    return np.repeat(xy_px[:1], len(xy_px), axis=0)


MOVES = {"shifted": _shifted, "drifted": _drifted, "parked": _parked}


def with_part_moved(labelled: Labelled, right: arenatrack.Result, kind: str) -> Observation:
    """The observation with the middle of every track moved, towards the picture's centre."""
    observation, tracks = right.observation, []
    centre_px = np.array(observation.pictures["trail"].shape[1::-1]) / 2
    for track in observation.tracks:
        xy_px, count = track.xy_px.copy(), len(track.xy_px)
        part = slice(int(count * (1 - _MOVED_SHARE) / 2), int(count * (1 + _MOVED_SHARE) / 2))
        if track.located[part].any():
            inward = centre_px - np.nanmean(xy_px[part], axis=0)
            offset_px = _MOVED_BODIES * 2 * labelled.tolerance_px * inward / np.hypot(*inward)
            xy_px[part] = MOVES[kind](xy_px[part], offset_px)
        tracks.append(replace(track, xy_px=xy_px))
    return replace(observation, tracks=tracks)


def measured_with_part_moved(labelled: Labelled, right: arenatrack.Result, kind: str) -> arenatrack.Result:
    assay = COMMANDS[labelled.command].load()
    return assay.result_of(with_part_moved(labelled, right, kind), assay.settings(**labelled.options), [], None)


def _sabotage(labelled: Labelled) -> list[dict]:
    logging.getLogger("arenatrack").setLevel(logging.ERROR)
    share, right = score(labelled)
    if share < RIGHT_SHARE or isinstance(right, str):
        return []
    outcomes = {}
    for kind in MOVES:
        moved = measured_with_part_moved(labelled, right, kind)
        outcomes[kind] = find_hits(labelled, moved).mean(), moved
    for kind, options_for in WRONG_OPTIONS.items() if labelled.command == "track" else ():
        if options := options_for(labelled, right):
            outcomes[kind] = score(replace(labelled, options=labelled.options | options))
    return [
        {
            "recording": labelled.name,
            "sabotage": kind,
            "refused": isinstance(result, str),
            "wrong": share < WRONG_SHARE and not isinstance(result, str),
            "flagged": not isinstance(result, str) and result.verdict != "sound",
            "was_sound": right.verdict == "sound",
        }
        for kind, (share, result) in outcomes.items()
    ]


def main(*names: str) -> None:
    chosen = [labelled for labelled in all_labelled() if any(name in labelled.name for name in names or [""])]
    table = pd.DataFrame([row for rows in joblib.Parallel(-1)(map(joblib.delayed(_sabotage), chosen)) for row in rows])
    table["flagged"] &= table["wrong"]
    print(table.groupby("sabotage", sort=False)[["refused", "wrong", "flagged"]].sum().to_string())
    wrong = table[table["wrong"]]
    for title, rows in (("All", wrong), ("Those that were sound before", wrong[wrong["was_sound"]])):
        print(f"{title}: {rows['flagged'].sum()} of {len(rows)} that became wrong are flagged.")
    print(f"Missed: {', '.join(f'{row.recording} ({row.sabotage})' for row in wrong[~wrong['flagged']].itertuples())}")
