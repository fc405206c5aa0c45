"""Simulated water-maze trials after H.264 compression, by the default and the published method."""

import logging
import tempfile
from dataclasses import replace
from pathlib import Path

import joblib
import numpy as np
import pandas as pd

import arenatrack
from arenatrack.simulation.scoring import handled_trial, score_water_maze, varied_trial
from arenatrack.simulation.water_maze import simulate_water_maze
from benchmarks.common import show

# The tests use the seeds from 0.
SEEDS, LONG_SEEDS = range(2000, 2064), range(3000, 3016)
HANDLED_SEEDS = range(4100, 4200)


def _score(seed: int) -> list[dict]:
    logging.getLogger("arenatrack").setLevel(logging.ERROR)
    trial, rows = varied_trial(seed), []
    with tempfile.TemporaryDirectory() as folder:
        video = Path(folder) / "trial.mp4"
        truth = simulate_water_maze(video, trial)
        for method, options in [("default", {}), ("published", {"polarity": trial.polarity})]:
            try:
                result = arenatrack.water_maze(video, pool_diameter_cm=126, method=method, **options)
                score = score_water_maze(result, truth, trial.frames_per_s) | {"warnings": " ".join(result.warnings)}
            except arenatrack.ArenaTrackError as error:
                score = {"warnings": str(error)}
            rows.append({"seed": seed, "method": method, **score})
    return rows


def _score_long(seed: int) -> dict:
    """A search of 30 to 60 s, in which a frame more or less at either end weighs as little as in a real trial."""
    logging.getLogger("arenatrack").setLevel(logging.ERROR)
    trial = replace(varied_trial(seed), search_s=np.random.default_rng(seed).uniform(30, 60))
    with tempfile.TemporaryDirectory() as folder:
        truth = simulate_water_maze(video := Path(folder) / "trial.mp4", trial)
        return score_water_maze(arenatrack.water_maze(video, pool_diameter_cm=126), truth, trial.frames_per_s)


def long_trials() -> None:
    print(f"{len(LONG_SEEDS)} long trials")
    show(
        pd.DataFrame(joblib.Parallel(-1)(map(joblib.delayed(_score_long), LONG_SEEDS))).agg(["min", "median", "max"]).T
    )


def _score_handled(seed: int) -> dict:
    logging.getLogger("arenatrack").setLevel(logging.ERROR)
    trial = handled_trial(seed)
    with tempfile.TemporaryDirectory() as folder:
        truth = simulate_water_maze(video := Path(folder) / "trial.mp4", trial)
        result = arenatrack.water_maze(video, pool_diameter_cm=126)
    score = score_water_maze(result, truth, trial.frames_per_s)
    is_right = abs(score["release_error_frames"]) / trial.frames_per_s <= 0.2 and abs(score["arrival_error_s"]) <= 0.5
    return {"release and arrival are right": is_right, "verdict": result.verdict}


def handled_trials() -> None:
    print(f"{len(HANDLED_SEEDS)} trials with varied hands")
    table = pd.DataFrame(joblib.Parallel(-1)(map(joblib.delayed(_score_handled), HANDLED_SEEDS)))
    print(table.value_counts().to_string())


def main() -> None:
    table = pd.DataFrame([row for rows in joblib.Parallel(-1)(map(joblib.delayed(_score), SEEDS)) for row in rows])
    met = pd.DataFrame(
        {
            "release within 2 frames": table["release_error_frames"].abs() <= 2,
            "arrival within 0.5 s": table["arrival_error_s"].abs() <= 0.5,
            "99% within 1 cm": table["within_1_cm"] >= 0.99,
            "distance within 1%": table["distance_error_percent"].abs() <= 1,
            "never on the hand": table["frames_on_hand"] == 0,
        }
    )
    print(f"Trials of {len(SEEDS)} that meet each aim")
    show(met.groupby(table["method"]).sum().T)
    default = table[table["method"] == "default"]
    show(default.drop(columns=["seed", "method", "warnings"]).agg(["min", "median", "max"]).T)
    for row in default[~met.all(axis=1)[default.index]].to_dict("records"):
        print("Missed:", row)
    long_trials()
    handled_trials()
