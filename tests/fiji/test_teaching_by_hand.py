"""Preview, clicks and range edits in real ImageJ, with a real mouse and keys."""

import shutil
import time

import numpy as np
import pandas as pd
import pytest
from desktop import until
from support import errors_px, two_alike

import arenatrack
from arenatrack.commands.stored import StoredResult
from arenatrack.recordings.video_writer import write_video


def texts(imagej):
    return imagej.ask('return call("Probe.texts");')


def outlined_px(imagej, title):
    """The centre of the green outline."""
    return imagej.ask(f"""
        selectWindow("{title}");
        for (i = 0; i < Overlay.size; i++) {{
            Overlay.getBounds(i, x, y, width, height);
            if (call("Probe.overlayColour", i) == "00e000") return "" + (x + width / 2) + " " + (y + height / 2);
        }}
        return "";""").split()


def test_the_wrong_one_of_two_mice_is_mended_with_a_click_and_the_recording_replays(imagej, tmp_path):
    frames, first, second = two_alike()
    write_video(tmp_path / "two.mp4", frames, 25)
    default = arenatrack.track(tmp_path / "two.mp4")
    wanted, other = (first, second) if errors_px(default, first)[20] > 11 else (second, first)
    folder = tmp_path / "results/two"
    with imagej.started():
        imagej.ask('run("Record...");')
        imagej.choose("Open Recording...")
        imagej.fill("Open Recording", str(tmp_path / "two.mp4"))
        imagej.window("two.mp4.*")
        imagej.ask("setLocation(20, 150);")
        imagej.choose("Track Animals...")
        imagej.window("Track Animals")
        imagej.press("Preview")
        until(lambda: "Frame 0 shows 1 animal" in texts(imagej))
        imagej.ask("setSlice(21);")  # Fiji is not blocked, and the preview follows
        until(lambda: "Frame 20 shows" in texts(imagej))
        outline = np.array(outlined_px(imagej, "two.mp4"), float)
        assert min(np.hypot(*(outline - path[20])) for path in (first, second)) < 4
        imagej.screenshot("1-preview")

        imagej.click("two.mp4", *wanted[20])
        until(lambda: "the one that you clicked" in texts(imagej))
        until(lambda: np.hypot(*(np.array(outlined_px(imagej, "two.mp4") or [0, 0], float) - wanted[20])) < 4)
        imagej.screenshot("2-clicked")
        imagej.press("OK")
        imagej.window("Results")
        until(lambda: imagej.call("title") == "Path of two.mp4")
        if imagej.find("ArenaTrack"):
            imagej.fill("ArenaTrack")
        assert np.mean(errors_px(arenatrack.open_result(folder), wanted) < 11) > 0.97
        imagej.screenshot("3-result")

        imagej.choose("Review Track...")  # on the path's window
        imagej.fill("Review Track")
        until(lambda: "Corrections: 0" in texts(imagej))
        imagej.window("Review Track")
        for frame, key in ((181, "b"), (191, "h")):
            imagej.ask(f'selectWindow("two.mp4"); setSlice({frame});')
            imagej.do("sleep", 0.3, "key", key, "sleep", 0.3)
        until(lambda: "hidden from frame 180 to 190" in texts(imagej))
        imagej.ask("setSlice(196);")
        imagej.click("two.mp4", *other[195])
        imagej.do("key", "f")
        until(lambda: "tracked on from frame 195" in texts(imagej))
        imagej.screenshot("4-review")
        imagej.do("key", "q")
        until(lambda: not imagej.find("Review Track"))
        assert imagej.ask('return "" + nResults + " " + nImages;') == "1 2"  # the recording was not opened again
        time.sleep(0.5)
        recorded = imagej.ask('return call("Probe.recorded");')

    edited = pd.read_csv(folder / "track.csv")
    assert set(edited["state"][180:191]) == {"hidden"}
    assert np.hypot(*(edited[["x_px", "y_px"]].to_numpy() - other)[195:].T).max() < 3
    shutil.rmtree(tmp_path / "results")
    replay = imagej.batch(recorded)
    assert replay.returncode == 0, recorded + replay.stdout
    assert pd.read_csv(folder / "track.csv").equals(edited)


def test_what_the_user_changes_in_the_steps_feeds_the_assay_and_they_keep_out_of_its_table(imagej, maze, tmp_path):
    video = shutil.copy(maze[0], tmp_path / "rat.mp4")
    with imagej.started():
        imagej.ask(f'run("Open Recording...", "input=[{video}]"); setLocation(20, 150);')
        for label in ("Find Arena...", "Find Release Frame...", "Threshold at Histogram Minimum..."):
            rows = imagej.ask('if (isOpen("Steps")) return "" + Table.size("Steps"); return "0";')
            imagej.ask('selectWindow("rat.mp4");')
            imagej.choose(label)
            imagej.fill(label.removesuffix("..."))
            until(lambda rows=rows: imagej.find("Steps") and imagej.ask('return "" + Table.size("Steps");') != rows)
        imagej.ask('selectWindow("rat.mp4"); run("Enlarge...", "enlarge=1");')
        imagej.ask('selectWindow("MIN_rat.mp4"); setThreshold(120, 255);')
        imagej.choose("Analyze Water Maze...")  # on the projection's window
        imagej.window("Analyze Water Maze")
        imagej.press("Preview")
        imagej.ask('selectWindow("rat.mp4"); setSlice(120);')
        until(lambda: "Frame 119 shows 1 animal" in texts(imagej))
        imagej.ask('call("Probe.choose", "the platform");')
        imagej.click("rat.mp4", *maze[1].platform_px)
        imagej.ask('selectWindow("rat.mp4"); setSlice(maxOf(nSlices - 5, 1));')
        imagej.press("End here")
        imagej.screenshot("5-maze")
        imagej.press("OK")
        until(lambda: imagej.ask('return "" + nResults;') == "1")
        assert imagej.ask('return "" + String.getResultsHeadings;').split()[:4] == [
            "recording",
            "animal",
            "verdict",
            "latency_s",
        ]
        imagej.screenshot("6-maze-result")
        settings = StoredResult(tmp_path / "results/rat").settings
        assert (settings.level_grey, len(settings.arena)) == (119, 1) and settings.last_s
        assert list(map(float, settings.platform.split(","))) == pytest.approx(maze[1].platform_px, abs=1)

        images = imagej.ask('return "" + nImages;')
        imagej.choose("Track Animals...")
        imagej.fill("Track Animals")
        imagej.fill("ArenaTrack")  # yes, replace the water maze's result
        until(lambda: StoredResult(tmp_path / "results/rat").assay.name == "track")
        until(lambda: imagej.ask('return "" + nResults + " " + getResult("release_frame", 0);') == "1 NaN")
        assert imagej.ask('return "" + nImages;') == images


def test_the_recorder_shows_a_live_picture_before_it_starts(imagej, mouse_video, tmp_path):
    (tmp_path / "p.toml").write_text(
        f"[camera]\nsource = '{mouse_video}'\nframe_interval_s = 0.2\n[schedule]\nduration_s = 1\n"
    )
    with imagej.started():
        imagej.choose("Record Experiment...")
        imagej.fill("Record Experiment", str(tmp_path / "p.toml"), 2, str(tmp_path / "out"))
        until(lambda: "Nothing is recorded yet" in texts(imagej))
        imagej.screenshot("7-live")
        assert imagej.find("Live.*") and not (tmp_path / "out").exists()
        imagej.press("Start (S)")
        until(lambda: "complete" in imagej.ask('return getInfo("log");'))
    assert len(arenatrack.open_recording(tmp_path / "out/test-001.tif")) == 5
