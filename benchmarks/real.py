"""Every real recording that has labels, with default settings, and the strategies of real rats."""

import json
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import arenatrack
from arenatrack.simulation.identity import score_identities
from benchmarks.common import SHARED, show
from benchmarks.labelled import TUBES

RECORDINGS = SHARED / "recordings"


def _labelled(name: str) -> tuple[Path, dict, pd.DataFrame]:
    about = json.loads((RECORDINGS / name / "about.json").read_text())
    return RECORDINGS / name / about["media"], about, pd.read_csv(RECORDINGS / name / "truth.csv")


def _errors(errors_px: np.ndarray, allowed_px: float) -> dict:
    return {"within": np.mean(errors_px <= allowed_px), "median_px": np.median(errors_px), "most_px": errors_px.max()}


def _errors_px(result: arenatrack.Result, truth: pd.DataFrame) -> np.ndarray:
    return np.hypot(*(result.tracks[0].xy_px[truth["frame"]] - truth[["x", "y"]].to_numpy()).T)


def _one_animal_each() -> None:
    video, about, truth = _labelled("mwm-hand-release")
    maze = arenatrack.water_maze(video)
    print("Pool:", maze.arenas[0].describe(), "labelled:", about["pool"])
    print("Release frame:", maze.summary["release_frame"][0], "labelled:", about["release_frame"])
    free = truth[truth["frame"] >= about["release_frame"]]
    rows = {"mwm-hand-release": _errors(_errors_px(maze, free), about["body_length_px"] / 4)}
    video, about, truth = _labelled("openfield-mouse-round")
    rows["openfield-mouse-round"] = _errors(_errors_px(arenatrack.track(video), truth), about["body_length_px"] / 4)
    video, about, truth = _labelled("tubes-20-flies")
    tracks = arenatrack.compartments(video, arena=TUBES).tracks
    errors_px = np.array([np.hypot(*(tracks[tube].xy_px[frame] - (x, y))) for frame, tube, x, y in truth.to_numpy()])
    rows["tubes-20-flies"] = _errors(errors_px, about["body_length_px"] / 2)
    show(pd.DataFrame(rows).T)


def _glare_stills() -> None:
    """Without motion an animal is known only by its look, which is how `compartments` finds one."""
    folder, about, truth = _labelled("mwm-glare-stills")
    rows = {}
    for still, pool, xy in zip(
        sorted(folder.iterdir()), about["pool_per_frame"], truth[["x", "y"]].to_numpy(), strict=True
    ):
        (arena,) = arenatrack.find_arena(still).arenas
        left, top, right, bottom = arena.bounds
        found = *arena.centre, (right - left) / 2, (bottom - top) / 2
        rows[still.name] = {
            "pool_px": np.abs(np.subtract(found, [pool[key] for key in ("cx", "cy", "rx", "ry")])).max(),
            "animal_px": np.hypot(*(arenatrack.compartments(still, arena=[arena]).tracks[0].xy_px[0] - xy)),
        }
    show(pd.DataFrame(rows).T)


def _several_animals() -> None:
    video, about, truth = _labelled("colour-robots-3")
    robots = arenatrack.encounters(video, marks="a=pink,b=purple,c=green")
    # These labels mark the head, and not the centre.
    rows = {"colour-robots-3": score_identities(robots, truth, 0.7 * about["body_length_px"])}
    for name in ("flies-2-courting", "flies-3-touching", "zebrafish-10-large-frame", "zebrafish-juveniles-sequence"):
        video, about, truth = _labelled(name)
        result = arenatrack.track(video, animals=about["n_animals"], frame_interval_s=None if about["fps"] else 0.04)
        rows[name] = score_identities(result, truth, about["body_length_px"] / 2)
    show(pd.DataFrame(rows).T)


def _strategies() -> None:
    folder = SHARED / "tracks/water-maze-rats"
    with tempfile.TemporaryDirectory() as out:
        found = arenatrack.measure(
            folder / "tracks_calibrated.csv.gz", out, circle="0,0,100", platform="-50,10", platform_diameter_cm=12
        ).summary
    trials = found.merge(pd.read_csv(folder / "index.csv", dtype=str), left_on="recording", right_on="track")
    labels = trials["labels"].fillna("none").replace(r".*[^A-Za-z].*", "several", regex=True)
    show(pd.crosstab(labels, trials["strategy"]))


def main() -> None:
    _one_animal_each()
    _glare_stills()
    _several_animals()
    _strategies()
