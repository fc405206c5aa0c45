"""Placing a maze's zones by clicks in real ImageJ, and flipping the nose in Review Track."""

import numpy as np
import pandas as pd
import pytest
from desktop import until

from arenatrack.recordings.video_writer import write_video
from arenatrack.simulation.apparatus import CENTRE, FRAMES_PER_S, arm_floor, film_walk, towards, walk

LEFT_EDGES_OF_MARKS = """
    edges = "";
    for (i = 0; i < Overlay.size; i++) {
        Overlay.getBounds(i, x, y, width, height);
        if (height < 20 && abs(y + height / 2 - 60) < 3) edges += " " + x;
    }
    return edges;
"""


def test_a_click_confirms_the_open_arms_and_a_key_flips_the_nose(imagej, tmp_path):
    path = walk([CENTRE, towards(0, 112), CENTRE, towards(90, 112), CENTRE, towards(180, 112)])
    write_video(tmp_path / "plus.mp4", film_walk(arm_floor(4), path), FRAMES_PER_S)
    folder = tmp_path / "results/plus"

    def texts():
        return imagej.ask('return call("Probe.texts");')

    with imagej.started():
        imagej.ask('run("Record...");')
        imagej.choose("Open Recording...")
        imagej.fill("Open Recording", str(tmp_path / "plus.mp4"))
        imagej.window("plus.mp4.*")
        imagej.ask("setLocation(20, 150);")
        imagej.choose("Analyze Plus Maze...")
        imagej.window("Analyze Plus Maze")
        until(lambda: "Check the zones" in texts())
        imagej.click("plus.mp4", 200, 60)
        until(lambda: "Check the zones" in texts())
        imagej.screenshot("plus-preview")
        imagej.press("OK")
        imagej.window("Results")
        row = pd.read_csv(folder / "summary.csv").iloc[0]
        assert (row["verdict"], row["entries_open"], row["entries_closed"]) == ("sound", 2, 1)
        until(lambda: "open_arm=200,60" in texts())

        options = f"out=[{folder.parent}] open_arm=200,60 body_points"
        imagej.ask(f'selectWindow("plus.mp4"); run("Analyze Plus Maze...", "{options}");')
        before = pd.read_csv(folder / "track.csv")
        imagej.choose("Review Track...")
        imagej.fill("Review Track")
        until(lambda: "Corrections: 0" in texts())
        imagej.ask('selectWindow("plus.mp4"); setSlice(6);')
        imagej.press("Flip nose up to here (L)")
        until(lambda: "Corrections: 1" in texts())
        imagej.screenshot("plus-review")
        until(lambda: pd.read_csv(folder / "track.csv")["nose_y_px"][5] == before["tail_y_px"][5])


def test_the_preview_shows_two_mazes_with_the_click_in_one_copied_to_the_other(imagej, tmp_path):
    path = walk([CENTRE, towards(0, 112), CENTRE, towards(90, 112), CENTRE, towards(180, 112)])
    maze = film_walk(arm_floor(4), path)
    write_video(tmp_path / "two.mp4", np.concatenate([maze, maze[::-1]], axis=2), FRAMES_PER_S)

    with imagej.started():
        imagej.ask("""call("ij.Prefs.set", "arenatrack.plus-maze", '{"arenas": "2"}');""")
        imagej.choose("Open Recording...")
        imagej.fill("Open Recording", str(tmp_path / "two.mp4"))
        imagej.window("two.mp4.*")
        imagej.ask("setLocation(20, 150);")
        imagej.choose("Analyze Plus Maze...")
        imagej.window("Analyze Plus Maze")
        imagej.sees("2 arenas. Frame 0 shows 2 animals")
        imagej.click("two.mp4", 200, 60)
        imagej.ask('selectWindow("two.mp4"); setSlice(31);')
        imagej.sees("Frame 30 shows 2 animals")
        imagej.screenshot("two-mazes-preview")
        left, right = map(float, imagej.ask(LEFT_EDGES_OF_MARKS).split())
        assert right - left == pytest.approx(maze.shape[2], abs=3)
