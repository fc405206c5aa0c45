"""Divided recordings against the same trials alone: real clips in a row, tiled and in chapters, and an hour of swims.

`python -m benchmarks parts mice` runs only the recordings with `mice` in their name, and `parts hour` only the swims.
"""

import logging
import sys
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

import cv2
import joblib
import numpy as np
import pandas as pd

import arenatrack
from arenatrack.recordings.base import mean_interval_s
from arenatrack.recordings.video_writer import write_video
from arenatrack.simulation.swim import Trial
from arenatrack.simulation.water_maze import Film
from benchmarks.common import measure_process, show
from benchmarks.labelled import Labelled, all_labelled
from benchmarks.trials import duration_s

OUT = Path(__file__).parent.parent / "build" / "parts"
SHORTEST_S = 7
MOST_FRAMES = 900
LONGEST_SIDE_PX = 640
CRF = 18
SWIMS, SWIM_EVERY_S, SWIM_RATE = 20, 180, 25


def clip_of(labelled: Labelled) -> tuple[list[np.ndarray], float]:
    """Its first frames, at a size that leaves room for four, and their rate."""
    with arenatrack.open_recording(labelled.input) as recording:
        shape = recording.image(0).shape
        size = [2 * round(side * min(LONGEST_SIDE_PX / max(shape), 1) / 2) for side in shape[::-1]]
        frames = islice(recording.frames(), MOST_FRAMES)
        images = [cv2.resize(frame.image, size, interpolation=cv2.INTER_AREA) for frame in frames]
        return images, round(1 / mean_interval_s(recording.times_s()))


def video(path: Path, frames: Iterable[np.ndarray], rate: float) -> Path:
    """It is made only if it is not there yet."""
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        write_video(path.with_suffix(".mkv"), map(np.ascontiguousarray, frames), rate, CRF)
        path.with_suffix(".mkv").rename(path)
    return path


def differences(kind: str, alone: pd.DataFrame, divided: pd.DataFrame) -> dict:
    """The most by which a trial's distance differs in percent, and its share of time in a zone in points."""
    if len(alone) != len(divided):
        return {f"{kind}_distance": np.inf}
    alone, divided = (table.reset_index(drop=True) for table in (alone, divided))
    zones = ["time_centre_percent", "time_wall_percent"]
    return {
        f"{kind}_distance": 100 * (divided["distance_px"] / alone["distance_px"] - 1).abs().max(skipna=False),
        f"{kind}_points": (divided[zones] - alone[zones]).abs().max().max(),
    }


def _run(labelled: Labelled) -> dict:
    logging.getLogger("arenatrack").setLevel(logging.ERROR)
    frames, rate = clip_of(labelled)
    folder = OUT / labelled.name
    backwards = frames[::-1]
    tiles = [frames, [frame[:, ::-1] for frame in backwards], backwards, [frame[::-1] for frame in frames]]
    clips = [video(folder / f"alone-{number}.mp4", tile, rate) for number, tile in enumerate(tiles)]
    alone = pd.concat([arenatrack.track(clip).summary for clip in clips])

    tiled = video(folder / "tiled.mp4", (np.block([[a, b], [c, d]]) for a, b, c, d in zip(*tiles, strict=True)), rate)
    in_a_row = video(folder / "in-a-row.mp4", chain(frames, backwards, frames), rate)
    times = [(number * len(frames) / rate, (number + 1) * len(frames) / rate) for number in range(3)]
    halves = np.array_split(frames, 2)
    chapters = [video(folder / f"GH0{number}0042.mp4", half, rate) for number, half in enumerate(halves, 1)]
    return {
        "recording": labelled.name,
        "alone": ",".join(sorted(set(alone["verdict"]))),
        **differences("tiled", alone, arenatrack.track(tiled, arenas=4).summary),
        **differences("split", alone.iloc[[0, 2, 0]], arenatrack.track(in_a_row, trial_times=times).summary),
        **differences("joined", alone[:1], arenatrack.track(chapters, join="yes").summary),
        # The same trial forwards and backwards: what another encoding alone does to a distance.
        "encoding": 100 * abs(alone["distance_px"].iloc[2] / alone["distance_px"].iloc[0] - 1),
    }


def swims(count: int) -> list[Trial]:
    """In one pool. The animals, their searches and the hands differ."""
    random = np.random.default_rng(30)
    usual = Trial(room_seed=30, size=(640, 480), frames_per_s=SWIM_RATE)
    return [
        replace(
            usual,
            seed=seed,
            search_s=random.uniform(3, 70),
            rest_s=random.uniform(5, 15),
            body_length_cm=random.uniform(15, 19),
            hand_speed_cm_s=random.uniform(50, 110),
        )
        for seed in range(count)
    ]


def _with_pauses(trials: list[Trial]) -> Iterator[np.ndarray]:
    for trial in trials:
        yield from Film(trial).frames(SWIM_EVERY_S * SWIM_RATE)


def _hour() -> None:
    rows = {}
    for count in (SWIMS // 4, SWIMS):
        path = video(OUT / f"{count}-swims.mp4", _with_pauses(swims(count)), SWIM_RATE)
        with tempfile.TemporaryDirectory() as out:
            command = "water-maze", path, "--pool-diameter-cm", 126, "--split-trials", "--out", out
            seconds, _, peak_mb = measure_process(sys.executable, "-m", "arenatrack", *command)
            found = pd.read_csv(Path(out) / "summary.csv")
        truths = [Film(trial).truth() for trial in swims(count)]
        latencies_s = np.array([truth.arrival_frame - truth.release_frame for truth in truths]) / SWIM_RATE
        errors_s = np.abs(found["latency_s"] - latencies_s) if len(found) == count else np.array([np.inf])
        rows[f"{count} swims"] = {
            "trials": len(found),
            "sound": (found["verdict"] == "sound").sum(),
            "within_half_a_second": (errors_s <= 0.5).sum(),
            "worst_s": errors_s.max(),
            "seconds": seconds,
            "peak_mb": peak_mb,
        }
    show(pd.DataFrame(rows).T)


def main(*names: str) -> None:
    chosen = [one for one in all_labelled() if any(name in one.name for name in names or [""])]
    lone = [one for one in chosen if one.command == "track" and not one.options and not one.truth.empty]
    if long := [one for one in lone if duration_s(one) >= SHORTEST_S]:
        show(pd.DataFrame(joblib.Parallel(-1)(joblib.delayed(_run)(one) for one in long)).set_index("recording"))
    if not names or "hour" in names:
        _hour()
