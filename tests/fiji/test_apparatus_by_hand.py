"""Placing a maze's zones by clicks in real ImageJ, and flipping the nose in Review Track."""

import pandas as pd
from desktop import until

from arenatrack.recordings.video_writer import write_video
from arenatrack.simulation.apparatus import CENTRE, FRAMES_PER_S, arm_floor, film_walk, towards, walk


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
