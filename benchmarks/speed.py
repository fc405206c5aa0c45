"""Whole processes side by side, as ratios to bare decoding of the same file, with peak memory."""

import compileall
import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from desktop import ImageJ, virtual_screen

import arenatrack
from arenatrack.recordings.video_writer import write_video
from arenatrack.simulation.lobsters import Tank
from arenatrack.simulation.swim import Trial
from arenatrack.simulation.water_maze import simulate_water_maze
from benchmarks.common import SHARED, measure_process, repeat_video, show
from benchmarks.labelled import read_corpus_folder

BARE = """
import av, sys
container = av.open(sys.argv[1])
container.streams.video[0].codec_context.thread_type = "AUTO"
for frame in container.decode(video=0): pass
"""
# trackpy is slow, so it gets the first 300 frames and its time is scaled up.
TRACKPY = """
import av, itertools, sys, trackpy
trackpy.quiet()
frames = (255 - f.to_ndarray(format="gray") for f in itertools.islice(av.open(sys.argv[1]).decode(video=0), 300))
trackpy.link(trackpy.batch(list(frames), 41, topn=1, processes=1, characterize=False), 50)
"""
RUNS = 5


def _compare(name: str, video: Path, out: Path, command: list, runs: int = RUNS) -> pd.Series:
    """Each run follows one of bare decoding and is compared with that, as a shared machine's speed drifts."""
    lines = ["-c", BARE, video], ["-m", "arenatrack", command[0], video, "--out", out, *command[1:]]
    pairs = [[measure_process(sys.executable, *line) for line in lines] for _ in range(runs)]
    bare, ours = np.swapaxes(pairs, 0, 1)
    ratios = ours[:, 0] / bare[:, 0]
    return pd.Series(
        {
            "ratio": np.median(ratios),
            "least": ratios.min(),
            "most": ratios.max(),
            "seconds": np.median(ours[:, 0]),
            "bare_s": np.median(bare[:, 0]),
            "peak_mb": ours[:, 2].max(),
        },
        name=name,
    )


def _corpus(out: Path) -> None:
    """Most of these clips are short, so they show the fixed cost of starting and of learning the scene."""
    rows = []
    for path in sorted(SHARED.glob("corpus/*/about.json")):
        about = json.loads(path.read_text("utf-8"))
        video = path.parent / about["input"]
        if video.is_file() and video.suffix != ".tif" and not read_corpus_folder(path.parent).truth.empty:
            rows.append(_compare(path.parent.name, video, out, about["command"], runs=1))
    table = pd.DataFrame(rows)[["ratio", "seconds", "bare_s", "peak_mb"]]
    show(table)
    print(f"The whole corpus takes {table['seconds'].sum() / table['bare_s'].sum():.1f} times its bare decoding.")


def _trackpy(video: Path, frames: int) -> pd.Series:
    bare_s, start_s = (measure_process(sys.executable, "-c", code, video)[0] for code in (BARE, "import av, trackpy"))
    seconds, _, peak_mb = measure_process(sys.executable, "-c", TRACKPY, video)
    seconds = start_s + (seconds - start_s) * frames / 300
    return pd.Series(
        {"ratio": seconds / bare_s, "seconds": seconds, "bare_s": bare_s, "peak_mb": peak_mb}, name="trackpy"
    )


def _in_imagej(video: Path, folder: Path) -> None:
    """What a command costs beyond its own work: the first starts Python, and the second finds it running."""
    (folder / "ImageJ/plugins").mkdir(parents=True)
    arenatrack.install_fiji(folder / "ImageJ")
    timed = f't = getTime(); run("Find Arena...", "input=[{video}] table_only"); print(getTime() - t);'
    with virtual_screen() as screen:
        first_ms, second_ms = map(float, ImageJ(folder / "ImageJ", screen).batch(timed * 2).stdout.split()[-2:])
    arenatrack.find_arena(video)
    began = time.perf_counter()
    arenatrack.find_arena(video)
    print(f"Find Arena in ImageJ: first {first_ms / 1000:.2f} s, second {second_ms / 1000:.2f} s.", end=" ")
    print(f"In a running Python: {time.perf_counter() - began:.2f} s.")


def main() -> None:
    compileall.compile_dir(Path(arenatrack.__file__).parent, quiet=1)  # as pip does, though not for a checkout
    recordings = SHARED / "recordings"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        mouse = recordings / "openfield-mouse-round/mouse_video.mp4"
        wells = recordings / "wells-48-flies/singletrack_48arena_high_contrast.mp4"
        flies = repeat_video(recordings / "flies-2-courting/clip.mp4", folder / "flies-x3.mp4", 3)
        robots = repeat_video(recordings / "colour-robots-3/training068.mp4", folder / "robots-x10.mp4", 10)
        write_video(folder / "tank.mp4", Tank(0).frames(), 20)
        tank = repeat_video(folder / "tank.mp4", folder / "tank-x10.mp4", 10)
        simulate_water_maze(folder / "minute.mp4", replace(Trial(), search_s=50))
        rows = [
            _compare("track", mouse, folder, ["track"]),
            _compare("published", mouse, folder, ["track", "--method", "published", "--polarity", "dark"], runs=1),
            _trackpy(mouse, 10_000),
            _compare("body points", mouse, folder, ["track", "--body-points"]),
            _compare("two flies", flies, folder, ["track", "--animals", 2]),
            _compare("48 wells", wells, folder, ["compartments"]),
            _compare(
                "48 wells, 5 times as long", repeat_video(wells, folder / "x5.mp4", 5), folder, ["compartments"], 3
            ),
            _compare("colour marks", robots, folder, ["encounters", "--marks", "a=pink,b=purple,c=green"]),
            _compare("tags", tank, folder, ["tags", "--frame-interval-s", 1]),
            _compare("one-minute trial", folder / "minute.mp4", folder, ["water-maze", "--pool-diameter-cm", 126]),
        ]
        show(pd.DataFrame(rows))
        _corpus(folder)

        (folder / "batch").mkdir()
        for number in range(6):
            os.link(folder / "minute.mp4", folder / f"batch/{number}.mp4")
        began, before = time.perf_counter(), os.times()
        subprocess.run(
            [sys.executable, "-m", "arenatrack", "water-maze", folder / "batch", "--out", folder / "all"],
            check=True,
            capture_output=True,
        )
        busy = (sum(os.times()[2:4]) - sum(before[2:4])) / (time.perf_counter() - began)
        print(f"A batch of six keeps {busy:.2f} of {os.cpu_count()} cores busy.")
        help_s = min(measure_process(sys.executable, "-m", "arenatrack", "--help")[0] for _ in range(RUNS))
        print(f"--help: {help_s:.2f} s")
        _in_imagej(mouse, folder)
