"""Simulated crayfish and tagged lobsters after H.264 compression, by the default and the published method."""

import logging
import tempfile
from collections.abc import Callable
from pathlib import Path

import joblib
import numpy as np
import pandas as pd

import arenatrack
from arenatrack.recordings.video_writer import write_video
from arenatrack.simulation.crayfish import PX_PER_CM, varied_boxes
from arenatrack.simulation.lobsters import BURROWS, Tank, score_tags
from benchmarks.common import show

METHODS = ("default", "published")


def _crayfish(seed: int, video: Path) -> list[dict]:
    boxes, rows = varied_boxes(seed), []
    write_video(video, boxes.frames(), 1)
    for method in METHODS:
        result = arenatrack.compartments(video, px_per_cm=PX_PER_CM, method=method)
        for path, track, row in zip(boxes.paths_px, result.tracks, result.summary.to_dict("records"), strict=True):
            true_cm = np.hypot(*np.diff(path, axis=0).T).sum() / PX_PER_CM
            rows.append({"method": method, "empty_or_not_right": float(row["empty"] == np.isnan(true_cm))})
            if not np.isnan(true_cm):
                rows[-1]["within_3_px"] = np.mean(np.hypot(*(track.xy_px - path).T) <= 3)
            if true_cm == 0:
                rows[-1]["still_cm"] = row["distance_cm"]
            elif true_cm > 0:
                rows[-1]["distance_error_percent"] = 100 * (row["distance_cm"] / true_cm - 1)
    return rows


def _lobsters(seed: int, video: Path) -> list[dict]:
    write_video(video, (tank := Tank(seed)).frames(), 20)
    options = {"default": {"burrows": BURROWS}, "published": {"px_per_cm": 8}}
    return [
        {"method": method, **score_tags(arenatrack.tags(video, frame_interval_s=1, method=method, **own), tank)}
        for method, own in options.items()
    ]


def _over(seeds: range, score: Callable[[int, Path], list[dict]]) -> pd.DataFrame:
    def one(seed: int) -> list[dict]:
        logging.getLogger("arenatrack").setLevel(logging.ERROR)
        with tempfile.TemporaryDirectory() as folder:
            return score(seed, Path(folder) / "scene.mp4")

    return pd.DataFrame([row for rows in joblib.Parallel(-1)(map(joblib.delayed(one), seeds)) for row in rows])


def main() -> None:
    # The tests use other seeds.
    show(_over(range(1100, 1108), _crayfish).groupby("method").agg(["min", "median", "max"]).T.unstack())
    tags = _over(range(1000, 1012), _lobsters).groupby("method").sum()
    show(tags.assign(found_share=tags["found"] / tags["clear"], wrong_share=tags["wrong"] / tags["reported"]))
