"""The Experiment window in real ImageJ on a laptop's screen, with a real mouse and keys."""

import io
import shutil

import numpy as np
import pandas as pd
import pytest
from desktop import until
from support import film, loop, shell, store_tracks, write_trials

import arenatrack
from arenatrack.assays.track import TRACK
from arenatrack.fiji.experiment.trial_list import Row
from arenatrack.recordings.video_writer import write_video
from arenatrack.simulation.apparatus import FRAMES_PER_S, box_floor, film_walk, walk
from arenatrack.simulation.swim import Trial
from arenatrack.simulation.water_maze import simulate_water_maze

pytestmark = pytest.mark.long


def table(imagej):
    text = imagej.call("tableText")
    return (
        pd.read_csv(io.StringIO(text), sep="\t", dtype=str, keep_default_na=False) if text.strip() else pd.DataFrame()
    )


def choose_videos(imagej, folder, test=None, command="Experiment..."):
    imagej.choose(command)
    imagej.sees("Where are the videos?")
    imagej.window(command.removesuffix("..."))
    imagej.do("type", "--delay", 4, folder)
    if test:
        imagej.press(test)
    imagej.screenshot(f"{folder.name}-videos")
    imagej.press("Next")


def on_page(imagej, heading, name):
    imagej.sees(heading)
    until(lambda: not imagej.call("control", "Cancel"))
    imagej.screenshot(name)


def click_on_image(imagej, x_px, y_px):
    imagej.click_at(imagej.call("pixel", x_px, y_px))


def paste_groups(imagej, groups):
    """By the trial's name, into the column Group."""
    shown = table(imagej)
    imagej.click_at(imagej.call("cell", 0, list(shown).index("Group")))
    imagej.call("copy", "\n".join(groups[name] for name in shown["Trial"]))
    imagej.do("key", "ctrl+v")
    until(lambda: table(imagej)["Group"].all())


def replays_alike(imagej, recorded, results):
    """In a new ImageJ without a user, with nothing left but the videos and the sheet."""
    before = [(results / name).read_text() for name in ("summary.csv", "study/tests.csv")]
    sheet = (results / "sheet.csv").read_bytes()
    shutil.rmtree(results)
    results.mkdir()
    (results / "sheet.csv").write_bytes(sheet)
    replay = imagej.batch(recorded)
    assert replay.returncode == 0, recorded + replay.stdout
    assert [(results / name).read_text() for name in ("summary.csv", "study/tests.csv")] == before


def test_twelve_swims_lead_to_the_comparison_in_few_clicks_with_one_correction_and_the_macro_repeats_it(
    imagej, tmp_path
):
    videos, latencies_s = tmp_path / "swims", {}
    videos.mkdir()
    for number in range(12):
        trial = Trial(number, room_seed=1, size=(352, 288), frames_per_s=15, search_s=2 + 4 * (number % 2), float_s=0)
        truth = simulate_water_maze(videos / f"rat{number + 1}.mp4", trial)
        latencies_s[f"rat{number + 1}"] = (truth.arrival_frame - truth.release_frame) / 15
    results = videos / "results"
    with imagej.started():
        imagej.ask('run("Record..."); selectWindow("Recorder"); setLocation(700, 300);')
        assert imagej.call("menu").splitlines()[0] == "Experiment..."
        choose_videos(imagej, videos, "Water Maze")
        on_page(imagej, "How was the test run?", "maze-1-test")
        imagej.press("Next")
        on_page(imagej, "Is this the floor?", "maze-2-floor")
        imagej.press("Yes")
        on_page(imagej, "How wide is it?", "maze-3-width")
        imagej.do("type", "126")
        imagej.press("Next")
        on_page(imagej, "Click the platform", "maze-4-platform")
        imagej.press("Next")
        on_page(imagej, "The green outline", "maze-5-animal")
        imagej.press("Yes")
        until(lambda: "sound" in table(imagej).get("State", pd.Series()).tolist())
        imagej.screenshot("maze-6-run")
        on_page(imagej, "0 trials left to check", "maze-7-trials")
        assert table(imagej).set_index("Trial")["Latency (s)"].astype(float).to_dict() == pytest.approx(
            latencies_s, abs=0.3
        )
        paste_groups(imagej, {f"rat{number + 1}": ["control", "lesion"][number % 2] for number in range(12)})
        imagej.press("Compare")
        on_page(imagej, "How the groups compare", "maze-8-compare")
        # Two more are for the menu, and three for picking the folder where it is not typed.
        assert imagej.clicks + 2 + 3 <= 15
        assert "Escape latency" in imagej.call("texts") and "lesion" in imagej.call("texts")
        windows = imagej.windows()
        assert len(windows.keys() - {"ImageJ", "Recorder"}) == 2
        assert all(right <= 1366 and bottom <= 768 for _, _, right, bottom in windows.values())

        imagej.press("Back")
        on_page(imagej, "0 trials left to check", "maze-9-back")
        imagej.click_at(imagej.call("cell", 1, 0))
        until(lambda: imagej.call("title") == "rat2.mp4")
        imagej.ask("setSlice(46);")
        imagej.window("Experiment")  # a video has the keys for a moment as it opens
        imagej.do("key", "r")
        imagej.sees("click its yellow cell")
        imagej.window("rat2.mp4.*")
        imagej.do("key", "r")
        imagej.sees("Saved: release at frame 45")
        imagej.screenshot("maze-10-corrected")
        imagej.press("Compare")
        on_page(imagej, "How the groups compare", "maze-11-compare")
        imagej.click_at(imagej.call("cell", 1, 0))
        imagej.press("Choose measures")
        on_page(imagej, "Which measures", "maze-12-measures")
        for name in ("Mean speed (cm/s)", "Distance (cm)"):
            imagej.click_at(imagej.call("cell", table(imagej)["Measure"].tolist().index(name), 0))
            imagej.do("key", "space")
            until(lambda name=name: table(imagej).set_index("Measure")["Compared"][name] == "yes")
        imagej.screenshot("maze-13-chosen")
        imagej.press("Compare")
        on_page(imagej, "How the groups compare", "maze-14-compare")
        assert table(imagej)["Figures"].tolist()[:2] == ["Mean speed (cm/s)", "Distance (cm)"]
        imagej.press("Close")
        until(lambda: imagej.windows().keys() == {"ImageJ", "Recorder"})
        recorded = imagej.call("recorded")
    summary = pd.read_csv(results / "summary.csv").set_index("recording")
    assert summary["release_frame"]["rat2"] == 45 and "distance_cm" in summary
    replays_alike(imagej, recorded, results)


NOVEL, FAMILIAR = (290, 170), (110, 170)


def object_trial(path, novel_s, lost=False):
    route = walk([(200, 100), (200, 170), (138, 170), 1, (200, 170), (262, 170), novel_s, (200, 170), (200, 240)])
    floor = box_floor([FAMILIAR, NOVEL])
    frames = film_walk(floor, route, lambda canvas, frame: lost and 20 < frame < 50 and np.copyto(canvas, floor))
    write_video(path, frames, FRAMES_PER_S)


def test_an_object_test_is_set_up_by_clicks_checked_blind_and_opened_again_with_a_new_video(imagej, tmp_path):
    videos = tmp_path / "objects"
    videos.mkdir()
    for number in range(1, 8):
        object_trial(videos / f"m{number}.mp4", 1 + 2 * (number % 2) + number / 10, lost=number in (4, 7))
    results = videos / "results"
    with imagej.started():
        imagej.ask('run("Record..."); selectWindow("Recorder"); setLocation(700, 300);')
        choose_videos(imagej, videos, "Objects")
        on_page(imagej, "Is this the floor?", "objects-1-floor")
        corner, target = (imagej.call("pixel", *xy).split() for xy in ((20, 70), (28, 70)))
        imagej.do("mousemove", *corner, "mousedown", 1, "sleep", 0.2, "mousemove", *target, "sleep", 0.2, "mouseup", 1)
        imagej.press("Yes")
        imagej.sees("How wide is it?")
        start, end = (imagej.call("pixel", x, 120).split() for x in (100, 300))
        imagej.do("type", "50")
        imagej.do(
            "mousemove",
            *start,
            "mousedown",
            1,
            "sleep",
            0.2,
            "mousemove",
            *end,
            "sleep",
            0.2,
            "mouseup",
            1,
        )
        imagej.screenshot("objects-2-width")
        imagej.press("Next")
        on_page(imagej, "Click the novel object", "objects-3-novel")
        click_on_image(imagej, *NOVEL)
        imagej.sees("Click the other objects")
        click_on_image(imagej, 200, 250)
        imagej.sees("No outline shows")
        imagej.press("Start again")
        click_on_image(imagej, *FAMILIAR)
        on_page(imagej, "keep what is marked", "objects-4-others")
        imagej.press("Next")
        on_page(imagej, "The green outline", "objects-5-animal")
        imagej.press("Yes")

        on_page(imagej, "2 trials left to check", "objects-6-trials")
        assert table(imagej)["Trial"].tolist()[:2] == ["m4", "m7"]
        until(lambda: imagej.call("title") == "m4.mp4" and imagej.ask('return "" + getSliceNumber();') == "22")
        imagej.press("Compare")
        imagej.sees("Type or paste each animal's group")
        paste_groups(imagej, {f"m{number}": ["control", "drug"][number % 2] for number in range(1, 8)})
        imagej.press("Hide groups")
        until(lambda: "Group" not in table(imagej))
        click_on_image(imagej, 138, 170)
        imagej.sees("Saved: position at frame 21")
        imagej.do("key", "k")
        until(lambda: imagej.call("title") == "m7.mp4")
        imagej.do("key", "v")
        until(lambda: imagej.call("title") == "Path of m7")
        imagej.screenshot("objects-7-path")
        imagej.do("key", "e")
        until(lambda: table(imagej)["Verdict"].tolist()[:2] == ["sound", "left out"])
        imagej.press("Show groups")
        imagej.click_at(imagej.call("cell", 2, list(table(imagej)).index("Animal")))
        imagej.do("type", "--delay", 40, "=Anna")
        imagej.press("Compare")
        on_page(imagej, "How the groups compare", "objects-8-compare")
        assert "Discrimination index" in imagej.call("texts")
        imagej.press("Close")
        until(lambda: not imagej.find("Experiment"))
        recorded = imagej.call("recorded")
        trials = pd.read_csv(results / "study/trials.csv").set_index("recording")
        assert (
            trials["discrimination_index"]["m1"] > 0.3
            and trials["animal"]["m1"] == "'=Anna"
            and "m7" not in trials.index
        )
        found = arenatrack.open_result(results / "m1")
        assert found.calibration.px_per_unit((0, 0)) == pytest.approx(4, rel=0.02)
        assert np.abs(found.arenas[0].outlines()[0] - (28, 70)).sum(axis=1).min() < 3

        replays_alike(imagej, recorded, results)
        object_trial(videos / "m8.mp4", 2)
        choose_videos(imagej, results)
        on_page(imagej, "It has not been analysed yet", "objects-9-waiting")
        assert table(imagej)["Verdict"].tolist() == ["waiting", *["sound"] * 6, "left out"]
        imagej.press("Run waiting videos")
        until(lambda: table(imagej).get("Verdict", pd.Series()).tolist() == [*["sound"] * 7, "left out"])
    assert "Report:" in shell("experiment", results).output


def test_cancel_keeps_what_is_done_and_a_saved_set_up_can_be_changed(imagej, tmp_path):
    frames = film(loop(100))
    videos = write_trials(tmp_path / "field", a=frames, b=frames[::-1])
    write_video(videos / "c.mp4", (frames[n % 100] for n in range(20_000)), 25, crf=35)
    (videos / "d.mp4").write_text("no video")
    with imagej.started():
        choose_videos(imagej, videos, "Open Field or Any Arena")
        for heading in (
            "How was the test run?",
            "Is this the floor?",
            "How wide is it?",
            "zones of your own",
            "The green",
        ):
            on_page(imagej, heading, "field-question")
            imagej.do("key", "Return")
        until(lambda: table(imagej).get("State", pd.Series()).tolist()[:2] == ["sound", "sound"])
        imagej.press("Cancel")
        on_page(imagej, "Stopped, with 2 videos waiting", "field-stopped")
        imagej.press("Run")
        on_page(imagej, "d.mp4 is not a video", "field-failure")
        assert table(imagej)["Verdict"].tolist() == ["no result", "sound", "sound", "sound"]
        imagej.press("Back")
        on_page(imagej, "This is the apparatus", "field-saved")
        imagej.window("Experiment")
        imagej.do("key", "alt+F4")
        until(lambda: not imagej.find("Experiment"))

        choose_videos(imagej, videos / "results/setup", command="Set Up Apparatus...")
        imagej.sees("Is this the floor?")
        imagej.press("Yes")
        imagej.sees("How wide is it?")
        imagej.do("type", "40x30\n")
        imagej.sees("zones of your own")
        imagej.do("type", "nest")
        imagej.ask("makeRectangle(20, 15, 100, 150);")
        imagej.press("Add")
        imagej.screenshot("field-zone")
        imagej.press("Next")
        on_page(imagej, "Zones: nest", "field-changed")
    summary = arenatrack.track(videos / "a.mp4", setup=videos / "results/setup").summary
    assert summary["time_nest_percent"][0] == pytest.approx(50, abs=3) and "distance_cm" in summary


def test_the_folder_of_a_batch_of_500_is_reviewed_as_a_list(imagej, tmp_path):
    first = store_tracks(TRACK, tmp_path / "r/t1", {"1": loop(50)}, 0.04).folder
    for number in range(2, 501):
        shutil.copytree(first, tmp_path / f"r/t{number}", ignore=shutil.ignore_patterns("*.png", "*.html"))
    with imagej.started():
        imagej.choose("Review Track...")
        imagej.fill("Review Track", str(tmp_path / "r"))
        imagej.sees("t1: sound")
        assert len(table(imagej)) == 500
        imagej.window("Experiment")
        imagej.do("key", "--delay", 30, *["Down"] * 60)
        imagej.sees("t61: sound")
        imagej.click_at(imagej.call("cell", 60, list(table(imagej)).index("Group")))
        imagej.do("type", "--delay", 30, "a\nb\nc\n")
        until(lambda: table(imagej)["Group"].tolist()[60:64] == ["a", "b", "c", ""])
        imagej.screenshot("500")
        until(lambda: pd.read_csv(tmp_path / "r/sheet.csv")["group"].dropna().tolist() == ["a", "b", "c"])


@pytest.mark.parametrize(
    ("line", "state"),
    [({"include": "No"}, "left out"), ({"exclude": "x"}, "left out"), ({"exclude": "no", "include": ""}, "sound")],
)
def test_the_window_leaves_out_what_the_study_does(line, state):
    assert Row("m1", "sound", line=line).state == state
