"""A folder of one-minute trials against bare decoding, and the share of a trial's time that goes on learning."""

import compileall
import logging
import math
import shutil
import sys
import tempfile
import time
from itertools import islice
from pathlib import Path

import av
import cv2
import numpy as np
import pandas as pd

import arenatrack
from arenatrack.assays.track import TRACK, TrackSettings
from arenatrack.pipeline.observing import start
from benchmarks.common import SHARED, measure_process, repeat_video, show
from benchmarks.labelled import read_corpus_folder
from benchmarks.trials import duration_s

BARE = """
import av, sys
for path in sys.argv[1:]:
    with av.open(path) as container:
        container.streams.video[0].codec_context.thread_type = "AUTO"
        for frame in container.decode(video=0): pass
"""
RUNS = 7
# Scenes in which the search takes several seconds.
HARD = ["fear-grid-tethered", "round-field-from-below", "tether-led-open-field", "tethered-white-box"]


def cut_minutes(source: Path, folder: Path, count: int) -> list[Path]:
    """From every third keyframe on, with the source's own packets. They overlap, as it lasts under six minutes."""
    folder.mkdir(parents=True)
    paths = [folder / f"trial-{number + 1}.mp4" for number in range(count)]
    for number, path in enumerate(paths):
        with av.open(str(source)) as container, av.open(str(path), "w") as out:
            stream = container.streams.video[0]
            copy = out.add_stream_from_template(stream)
            packets = [packet for packet in container.demux(stream) if packet.size]
            first = [place for place, packet in enumerate(packets) if packet.is_keyframe][3 * number]
            origin = packets[first].pts
            for packet in islice(packets, first, first + round(60 * stream.average_rate)):
                packet.pts, packet.dts = packet.pts - origin, packet.dts - origin
                packet.stream = copy
                out.mux(packet)
    return paths


def _compare_batch(trials: list[Path], out: Path) -> None:
    rows = []
    for _ in range(RUNS):
        shutil.rmtree(out, ignore_errors=True)
        bare_s, _, _ = measure_process(sys.executable, "-c", BARE, *trials)
        command = "-m", "arenatrack", "track", trials[0].parent, "--out", out
        seconds, cpu_s, peak_mb = measure_process(sys.executable, *command)
        rows.append({"ratio": seconds / bare_s, "seconds": seconds, "bare_s": bare_s, "cpu_s": cpu_s, "mb": peak_mb})
    show(pd.DataFrame(rows).agg(["median", "min", "max"]))


def _learning_share(video: Path, folder: Path) -> pd.Series:
    """On one core, as in a batch. Learning is all that comes before the scan, the decoding of the sample too."""
    arenatrack.setup(video, folder / "setup")
    rows = []
    for settings in (TrackSettings(), *[TrackSettings(setup=folder / "setup")] * 2):
        with arenatrack.open_recording(video) as recording:
            recording.require_times_s()
            began = time.process_time()
            trial = start(TRACK.method, recording, settings)
            trial.method.learn(recording, trial.sample, trial.known)
            learnt = time.process_time()
        with arenatrack.open_recording(video) as recording:
            TRACK.process(recording, settings, folder / f"result-{len(rows)}")  # anew, or its scan would be reused
        rows.append((learnt - began, time.process_time() - learnt))
    learning_s, whole_s = np.median(rows[1:], axis=0)
    values = {"share": learning_s / whole_s, "learning_s": learning_s, "whole_s": whole_s, "no_setup_s": rows[0][0]}
    return pd.Series(values, name=folder.name)


def main() -> None:
    logging.getLogger("arenatrack").setLevel(logging.ERROR)
    compileall.compile_dir(Path(arenatrack.__file__).parent, quiet=1)  # as pip does, though not for a checkout
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        trials = cut_minutes(SHARED / "recordings/openfield-mouse-round/mouse_video.mp4", folder / "trials", 10)
        _compare_batch(trials, folder / "out")
        minutes = {"openfield-mouse-round": trials[0]}
        for labelled in (read_corpus_folder(SHARED / "corpus" / name) for name in HARD):
            laps = math.ceil(60 / duration_s(labelled))
            minutes[labelled.name] = repeat_video(labelled.input, folder / f"{labelled.name}.mp4", laps)
        threads = cv2.getNumThreads()
        cv2.setNumThreads(1)
        show(pd.DataFrame([_learning_share(video, folder / name) for name, video in minutes.items()]))
        cv2.setNumThreads(threads)
