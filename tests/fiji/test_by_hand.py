"""Real ImageJ, worked with a real mouse and keys."""

import shutil
import subprocess
import time
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest
from desktop import until
from support import film, loop, program

import arenatrack
from arenatrack.recordings.video_writer import write_video


def test_a_trial_is_opened_analysed_and_corrected_and_the_recording_replays(imagej, maze, tmp_path):
    video, folder = shutil.copy(maze[0], tmp_path / "rat 1.mp4"), tmp_path / "results/rat 1"
    with imagej.started():
        imagej.ask('run("Record...");')
        imagej.choose("Open Recording...")
        imagej.fill("Open Recording", str(video))
        imagej.window("rat 1.mp4.*")
        imagej.choose("Analyze Water Maze...")
        imagej.fill("Analyze Water Maze", 5, "-1")
        time.sleep(1)
        imagej.fill("Analyze Water Maze", 5, "126")  # the dialog is back, to say what was wrong
        imagej.window("Results")
        automatic = pd.read_csv(folder / "summary.csv")

        imagej.choose("Review Track...")
        imagej.fill("Review Track")
        until(lambda: imagej.ask('selectWindow("rat 1.mp4"); return "" + getSliceNumber();') != "1")
        time.sleep(1.5)
        imagej.ask("setSlice(121);")
        imagej.window("rat 1.mp4.*")
        left, top = map(int, imagej.ask('return call("Probe.canvasOnScreen");').split())
        imagej.do("mousemove", left + 200, top + 100, "click", 1, "sleep", 0.5)
        imagej.ask("setSlice(91);")
        imagej.do("key", "--delay", 300, "a", "u", "r", "q")
        until(lambda: not imagej.find("Review Track"))
        corrected = pd.read_csv(folder / "summary.csv")
        assert imagej.ask('return "" + getResult("release_frame", nResults - 1);') == "90"

        imagej.choose("Analyze Water Maze...")
        imagej.fill("Analyze Water Maze")  # it remembers the diameter
        until(lambda: imagej.call("recorded").count("Analyze Water Maze") == 2)
        time.sleep(0.5)
        recorded = imagej.call("recorded")
        assert imagej.ask('return "" + nResults;') == "1"

    assert pd.read_csv(folder / "track.csv").loc[120, ["x_px", "y_px", "state"]].tolist() == [200, 100, "corrected"]
    assert corrected["latency_s"][0] == pytest.approx((automatic["arrival_frame"][0] - 90) / 24, abs=1e-3)
    assert pd.read_csv(folder / "summary.csv").equals(corrected)
    shutil.rmtree(tmp_path / "results")
    replay = imagej.batch(recorded)
    assert replay.returncode == 0, recorded + replay.stdout
    assert pd.read_csv(folder / "summary.csv").equals(corrected)


@contextmanager
def reviewing(imagej, tmp_path, lost):
    """Review Track is open on a mouse that is out of view in those frames. Gives its result folder."""
    path = loop(100)
    path[lost] = np.nan
    write_video(tmp_path / "a.mp4", film(path), 25)
    folder = arenatrack.track(tmp_path / "a.mp4", tmp_path / "out").folder
    with imagej.started():
        imagej.choose("Review Track...")
        imagej.fill("Review Track", str(folder))
        imagej.window("a.mp4.*")
        imagej.window("Review Track")
        yield folder


def test_review_steps_through_the_doubtful_frames(imagej, tmp_path):
    with reviewing(imagej, tmp_path, lost=[30, 31, 70]):
        for key, frame in [("n", 30), ("n", 31), ("n", 70), ("p", 31)]:
            imagej.do("key", key)
            assert until(lambda frame=frame: imagej.ask('return "" + getSliceNumber();') == str(frame + 1))


def test_a_key_dismisses_the_doubt_that_is_shown(imagej, tmp_path):
    with reviewing(imagej, tmp_path, lost=slice(30, 55)) as folder:
        imagej.do("key", "n")
        assert until(lambda: imagej.ask('return "" + getSliceNumber();') == "31")
        imagej.do("key", "d")
        until(lambda: (folder / "corrections.csv").exists())
    assert [doubt.kind for doubt in arenatrack.open_result(folder).dismissed] == ["lost"]


def test_escape_cancels_and_a_dead_worker_is_reported_and_replaced(imagej, mouse_video, tmp_path):
    frames = film(loop(100))
    write_video(tmp_path / "long.mp4", (frames[n % 100] for n in range(15_000)), 25, crf=35)

    def start_long_run():
        imagej.choose("Track Animals...")
        imagej.fill("Track Animals", str(tmp_path / "long.mp4"), 3, str(tmp_path / "out"))
        until(lambda: "Tracking" in imagej.ask('return call("Probe.status");'))

    with imagej.started() as process:
        start_long_run()
        # A window takes keys only a moment after it is activated, and the probe's next macro may clear the key.
        imagej.do("windowactivate", "--sync", imagej.find("ImageJ"), "sleep", 0.6, "key", "Escape", "sleep", 2)
        until(lambda: "cancelled" in imagej.ask('return call("Probe.status");'))
        (kept,) = set((tmp_path / "out").iterdir()) - {tmp_path / "out/.arenatrack"}
        assert kept.name == ".long.checkpoint.npz"
        kept.unlink()  # or the next run would go on from there, and might end before it is killed

        start_long_run()
        subprocess.run([program("pkill"), "-9", "-P", str(process.pid)], check=True)
        imagej.fill("ArenaTrack")
        assert imagej.ask('return call("org.arenatrack.Command.failures");') == "1"
        assert imagej.ask(f'run("Track Animals...", "input=[{mouse_video}] table_only"); return "" + nResults;') == "1"
