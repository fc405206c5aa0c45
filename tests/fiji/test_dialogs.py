"""The single dialogs in real ImageJ: every button, and what they leave on the screen."""

import shutil

import pandas as pd
import pytest
from desktop import MENU, until
from support import ROOT, shared

import arenatrack
from arenatrack.commands.catalogue import ASSAYS, COMMANDS
from arenatrack.commands.stored import StoredResult
from arenatrack.recordings.video_writer import write_video
from arenatrack.simulation.apparatus import FRAMES_PER_S, box_floor, film_walk, walk

pytestmark = pytest.mark.long

DIALOGS = [label for label in MENU if label not in ("Experiment...", "Set Up Apparatus...")]
ENDING = ("OK", "Cancel", "More options...", "Next page...")


def newest(imagej):
    """What tells the newest dialog from any other, and its title."""
    number, _, title = imagej.call("newestDialog").partition(" ")
    return number, title


def press(imagej, label, title):
    """Returns once a new dialog with that title is there."""
    before = newest(imagej)
    imagej.call("post", label)
    until(lambda: (now := newest(imagej)) != before and now[1] == title)


def press_those_that_stay(imagej, title):
    """Each is checked by what it brings up. Returns the labels of all the dialog's buttons."""
    labels = list(dict.fromkeys(imagej.call("buttons", title).splitlines()))
    for label in (label for label in labels if label not in ENDING):
        own = newest(imagej)
        if label == "Defaults":
            press(imagej, label, title)
        elif label in ("File...", "Folder...", "Help", "Ignore selection"):
            imagej.call("post", label)
            until(lambda own=own: newest(imagej) != own)
            imagej.call("closeNewest")
            until(lambda own=own: newest(imagej) == own)
        else:
            assert label in ("Start here", "End here", "Clear clicks")
            imagej.call("post", label)
    return labels


@pytest.mark.parametrize("has_video", [False, True])
def test_every_button_of_every_dialog_answers(imagej, mouse_video, has_video):
    with imagej.started():
        if has_video:
            imagej.ask(f'run("Open Recording...", "input=[{mouse_video}]");')
        for label in DIALOGS:
            title = label.removesuffix("...")
            imagej.ask(f'doCommand("{label}");')
            until(lambda title=title: newest(imagej)[1] == title)
            assert imagej.windows()[title][3] <= 768
            if "More options..." in press_those_that_stay(imagej, title):
                press(imagej, "More options...", title)
                pages = set()
                while (page := imagej.call("labels")) not in pages:
                    pages.add(page)
                    assert imagej.windows()[title][3] <= 768
                    if "Next page..." in press_those_that_stay(imagej, title):
                        press(imagej, "Next page...", title)
                press(imagej, "OK", title)
            if not has_video:
                press(imagej, "OK", title)  # it is back, to say what is missing
            imagej.call("post", "Cancel")
            until(lambda: "cancelled" in imagej.call("status") and not newest(imagej)[1])
        assert imagej.ask('return call("org.arenatrack.Command.failures");') == "0"


def open_beside(imagej, video):
    imagej.ask(f'run("Record..."); run("Open Recording...", "input=[{video}]"); setLocation(0, 110);')


def test_the_first_click_is_the_novel_object_and_clicks_a_drawn_arena_and_an_ignored_area_all_last(imagej, tmp_path):
    route = walk([(200, 100), (200, 170), (138, 170), 1, (200, 170), (262, 170), 3, (200, 170)])
    write_video(tmp_path / "m.mp4", film_walk(box_floor([(110, 170), (290, 170)]), route), FRAMES_PER_S)
    folder = tmp_path / "results/m"
    with imagej.started():
        open_beside(imagej, tmp_path / "m.mp4")
        imagej.ask("makeRectangle(22, 72, 356, 196);")
        imagej.choose("Analyze Objects...")
        imagej.sees("Check the zones")
        windows = imagej.windows()
        assert windows["Analyze Objects"][0] >= next(box[2] for title, box in windows.items() if "m.mp4" in title)
        imagej.ask("makeRectangle(30, 240, 20, 20);")
        imagej.press("Ignore selection")
        imagej.click("m.mp4", 290, 170)
        imagej.click("m.mp4", 110, 170)
        imagej.screenshot("dialog-objects")
        imagej.press("Cancel")
        imagej.choose("Analyze Objects...")
        imagej.sees("Check the zones")
        imagej.press("OK")
        imagej.window("Results")
        recorded = until(lambda: "Analyze Objects" in (text := imagej.call("recorded")) and text)
    summary = pd.read_csv(folder / "summary.csv")
    settings = StoredResult(folder).settings
    assert summary["discrimination_index"][0] == pytest.approx(0.45, abs=0.1)
    assert settings.arena[0].bounds == pytest.approx((21.5, 71.5, 377.5, 267.5)) and len(settings.ignore) == 1
    shutil.rmtree(folder)
    assert (
        imagej.batch(
            f'run("Open Recording...", "input=[{tmp_path}/m.mp4]"); makeRectangle(30, 240, 20, 20);' + recorded
        ).returncode
        == 0
    )
    assert pd.read_csv(folder / "summary.csv").equals(summary)


def test_the_steps_with_their_defaults_give_the_assays_result_and_a_correction_replaces_row_and_path(imagej, tmp_path):
    video = shutil.copy(shared("recordings/mwm-hand-release/tracking_output.mp4"), tmp_path / "rat.mp4")
    expected = arenatrack.water_maze(video).summary

    def path_points():
        return imagej.ask("""
            selectWindow("Path of rat.mp4");
            Overlay.activateSelection(Overlay.size - 1);
            getSelectionCoordinates(x, y);
            run("Select None");
            return "" + x.length;""")

    with imagej.started():
        open_beside(imagej, video)
        for label in (
            "Project Recording...",
            "Threshold at Histogram Minimum...",
            "Find Arena...",
            "Find Release Frame...",
        ):
            rows = imagej.ask('if (isOpen("Steps")) return "" + Table.size("Steps"); return "0";')
            imagej.choose(label)
            imagej.fill(label.removesuffix("..."))
            until(lambda rows=rows: imagej.find("Steps") and imagej.ask('return "" + Table.size("Steps");') != rows)
            until(lambda: imagej.call("title") == "MIN_rat.mp4")
        assert imagej.ask('getThreshold(low, high); return "" + (high > 0) + " " + Overlay.size;') == "1 2"
        imagej.screenshot("dialog-steps")
        imagej.choose("Analyze Water Maze...")
        imagej.screenshot("dialog-maze")
        imagej.fill("Analyze Water Maze")
        imagej.window("Results")
        summary = pd.read_csv(tmp_path / "results/summary.csv")
        columns = ["release_frame", "distance_px"]
        assert summary[columns].to_numpy(float) == pytest.approx(expected[columns].to_numpy(float), abs=1e-3)
        assert imagej.ask('return "" + nImages;') == "3"

        before = int(path_points())
        imagej.ask(f'run("Review Track...", "input=[{tmp_path}/results/rat] release_frame=21");')
        assert imagej.ask('return "" + nResults + " " + getResult("release_frame", 0);') == "1 21"
        assert int(path_points()) == before - (21 - expected["release_frame"][0])
        imagej.screenshot("dialog-corrected")


def test_analyze_folder_lists_every_assay_and_its_own_results_folder_outranks_a_pasted_one(
    imagej, mouse_video, tmp_path
):
    macro = ROOT / "macros/Analyze_Folder.ijm"
    assert all(f'"{COMMANDS[name].menu_label}"' in macro.read_text() for name in ASSAYS)
    imagej.batch(macro, f"{mouse_video.parent}|{tmp_path}/own|Track Animals...|input=none.mp4 out={tmp_path}/pasted")
    assert (tmp_path / "own/summary.csv").is_file() and not (tmp_path / "pasted").exists()


def test_one_second_a_frame_gives_way_to_the_files_own_times_or_is_doubted(imagej, mouse_video, tmp_path):
    """With SCIFIO, Fiji opens every stack so."""
    arenatrack.convert(mouse_video, tmp_path)
    run = imagej.batch(f"""
        open("{tmp_path}/mouse/mouse.tif");
        Stack.setFrameInterval(1);
        run("Track Animals...", "table_only");
        run("Flip Horizontally", "stack");
        run("Track Animals...", "table_only");
        run("Track Animals...", "table_only frame_interval_s=1");
        for (row = 0; row < 3; row++) print("=" + getResult("duration_s", row) + " " + getResultString("verdict", row));
    """)
    said = [line for line in run.stdout.splitlines() if line.startswith("=")]
    assert said == ["=5.96 sound", "=149 doubtful", "=149 sound"]
