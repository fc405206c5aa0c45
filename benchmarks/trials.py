"""Set-ups on real recordings: each long one is cut into five trials, and the liveliest is shifted and turned.

`python -m benchmarks trials mice` runs only the recordings with `mice` in their name.
"""

import logging
import tempfile
from dataclasses import replace
from pathlib import Path

import cv2
import joblib
import numpy as np
import pandas as pd

import arenatrack
from benchmarks.alterations import Alteration, write_copy
from benchmarks.common import show
from benchmarks.labelled import Labelled, all_labelled, arena_overlap, find_hits

OUT = Path(__file__).parent.parent / "build" / "trials"
TRIALS = 5
SHORTEST_S = 20
TURN_DEG = 3


def duration_s(labelled: Labelled) -> float:
    """0 for separate pictures, which have no times."""
    with arenatrack.open_recording(labelled.input) as recording:
        times_s = recording.times_s()
    return 0 if times_s is None else float(times_s[-1])


def cut_into_trials(labelled: Labelled, folder: Path) -> list[Labelled]:
    """Each with its own labels. The videos are made only if they are not there yet."""
    trials = []
    with arenatrack.open_recording(labelled.input) as recording:
        for number, frames in enumerate(np.array_split(np.arange(len(recording)), TRIALS), 1):
            path = folder / f"trial-{number}.mp4"
            if not path.exists():
                write_copy(recording, frames, Alteration(), path)
            truth = labelled.truth[labelled.truth["frame"].isin(frames)].reset_index(drop=True)
            trials.append(replace(labelled, input=path, truth=truth.assign(frame=truth["frame"] - frames[0])))
    return trials


def bumped_copy(trial: Labelled, still: arenatrack.Result, path: Path) -> Path:
    """Turned about the picture's middle, and shifted by half a body: inwards, so that the animal stays in view.

    What comes into view repeats the usual picture's edge. A frame's own edge would draw an animal out into a streak.
    """
    usual = cv2.cvtColor(still.observation.pictures["plain"], cv2.COLOR_GRAY2RGB)
    size = usual.shape[1::-1]
    middle = np.divide(size, 2)
    outward = still.track[["x_px", "y_px"]].mean().to_numpy() - middle
    matrix = cv2.getRotationMatrix2D(middle, TURN_DEG, 1)
    matrix[:, 2] -= trial.tolerance_px * outward / np.hypot(*outward)
    surroundings = cv2.warpAffine(usual, matrix, size, borderMode=cv2.BORDER_REPLICATE)

    def bump(image: np.ndarray) -> np.ndarray:
        return cv2.warpAffine(image, matrix, size, surroundings.copy(), borderMode=cv2.BORDER_TRANSPARENT)

    if not path.exists():
        with arenatrack.open_recording(trial.input) as recording:
            write_copy(recording, np.arange(len(recording)), Alteration(bump), path)
    return path


def area_spread(results: list[arenatrack.Result]) -> float:
    areas = [sum(arena.area_px2 for arena in result.arenas) for result in results]
    return max(areas) / min(areas) - 1


def total_distance(result: arenatrack.Result) -> float:
    return result.summary.filter(regex="^distance_(px|cm)$").sum().sum()


def left_half(result: arenatrack.Result) -> arenatrack.Polygon:
    """A zone whose border runs through the middle of the path."""
    height = result.observation.pictures["trail"].shape[0]
    return arenatrack.Polygon.rectangle("left", 0, 0, result.track["x_px"].mean(), height)


def compare_bumped(still: arenatrack.Result, bumped: arenatrack.Result) -> tuple[float, float]:
    """By what share the distance differs, and by how many points a zone's share of the time does at most."""
    shares = [result.summary.filter(regex="^time_.*_percent$").mean() for result in (still, bumped)]
    return abs(total_distance(bumped) / total_distance(still) - 1), (shares[1] - shares[0]).abs().max()


def _run(labelled: Labelled) -> dict:
    logging.getLogger("arenatrack").setLevel(logging.ERROR)
    videos = OUT / labelled.name
    trials = cut_into_trials(labelled, videos)
    analyse = getattr(arenatrack, labelled.command.replace("-", "_"))
    with tempfile.TemporaryDirectory() as out:
        batch = analyse(videos, out, jobs=1, **labelled.options)
        results = {done.name: arenatrack.open_result(done.folder) for done in batch.done}
        setups = sorted(Path(out).glob("setups/*"))
        row = {"recording": labelled.name, "done": len(results), "setups": len(setups)}
        scored = [(trial, results[str(trial.input)]) for trial in trials if str(trial.input) in results]
        if not scored:
            return row
        hits = sum(find_hits(trial, result).sum() for trial, result in scored if len(trial.truth))
        scenes = [result.observation.details.scene or {} for result in results.values()]
        row |= {
            "fitted": sum(scene.get("is_from_setup", False) for scene in scenes),
            "sound": sum(result.verdict == "sound" for result in results.values()),
            "hit": hits / len(labelled.truth),
            "area_spread": area_spread(list(results.values())),
            "overlap": np.nan if labelled.arena_px is None else arena_overlap(labelled, scored[0][1]),
            "is_guess": scored[0][1].observation.arena_is_guess,
            "doubts": ", ".join(sorted({doubt.kind for result in results.values() for doubt in result.doubts})),
        }
        trial, still = max(scored, key=lambda pair: total_distance(pair[1]))
        arenatrack.setup(setups[0], setups[0], zones=[left_half(still)])
        still = arenatrack.measure(still.folder, setup=setups[0])
        try:
            bumped = analyse(
                bumped_copy(trial, still, OUT / f"{labelled.name}-bumped-{trial.input.name}"), setup=setups[0]
            )
        except arenatrack.NothingFoundError:
            return row
    row["bumped_distance"], row["bumped_points"] = compare_bumped(still, bumped)
    return row | {"bumped_verdict": bumped.verdict}


def main(*names: str) -> None:
    chosen = [one for one in all_labelled() if any(name in one.name for name in names or [""])]
    long = [one for one in chosen if not one.truth.empty and duration_s(one) >= SHORTEST_S]
    table = pd.DataFrame(joblib.Parallel(-1)(joblib.delayed(_run)(labelled) for labelled in long))
    show(table.set_index("recording"))
