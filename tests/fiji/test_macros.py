"""Real ImageJ, started normally and started from Python, runs macros."""

import json
import shutil
import subprocess
import sys

import av
import cv2
import numpy as np
import pandas as pd
import pytest
import tifffile
from desktop import MENU, until
from support import film, loop, shell, write_trials

import arenatrack
from arenatrack.assays.track import TRACK
from arenatrack.commands.stored import StoredResult
from arenatrack.fiji.macro_options import macro_line
from arenatrack.model.regions import Polygon
from arenatrack.model.result import Observation
from arenatrack.model.track import Track
from arenatrack.recordings.opening import identify
from arenatrack.recordings.video_writer import write_video
from arenatrack.simulation.drawing import oval, paint
from arenatrack.storage.result_folder import find_result_folders


def printed(run, prefix=""):
    assert run.returncode == 0, run.stdout + run.stderr
    return dict(
        line[len(prefix) :].split("=", 1) for line in run.stdout.splitlines() if line.startswith(prefix) and "=" in line
    )


def hosted(imagej, code):
    """Through scyjava, in a folder without the installed plugin."""
    bare = imagej.folder.with_name("bare")
    (bare / "plugins").mkdir(parents=True, exist_ok=True)
    command = [sys.executable, "-m", "arenatrack", "fiji", bare, "--macro", imagej.write_macro(code)]
    environment = imagej.environment | {"JAVA_TOOL_OPTIONS": f"-Duser.home={bare}"}
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=200)


@pytest.mark.parametrize("start", ["normally", "from Python"])
def test_each_step_shows_its_result_and_the_numbers_equal_the_shells(imagej, maze, tmp_path, start):
    path, truth = maze
    code = f"""
        run("Open Recording...", "input=[{path}]");
        video = getImageID();
        print("slices=" + nSlices + "\\nvirtual=" + is("Virtual Stack"));
        print("interval=" + d2s(Stack.getFrameInterval(), 6));
        run("Project Recording...", "kind=max");
        print("projection=" + getTitle());
        selectImage(video);
        run("Threshold at Histogram Minimum...", "method=minimum");
        getThreshold(low, high);
        print("threshold=" + high);
        selectImage(video);
        run("Find Release Frame...", "input=[]");
        print("release_slice=" + getSliceNumber());
        run("Analyze Water Maze...", "pool_diameter_cm=126 out=[{tmp_path}/fiji]");
        print("distance=" + d2s(getResult("distance_cm", nResults - 1), 6));
        Overlay.activateSelection(Overlay.size - 100);
        Roi.getFloatBounds(x, y, width, height);
        print("ring=" + getSliceNumber() + " " + x + width / 2 + " " + y + height / 2);
        run("Select None");
        run("Review Track...", "release_frame=100");
        print("corrected=" + getResult("release_frame", nResults - 1));
        run("Find Arena...", "input=[]");
        print("rois=" + roiManager("count") + "\\nselection=" + Roi.getType);
        run("Track Animals...", "table_only");
        print("seen=" + getResult("seen_fraction", nResults - 1));
        print("path=" + isOpen("Path of maze.mp4") + "\\nplot=" + isOpen("Speed of maze.mp4"));
    """
    shown = printed(imagej.batch(code) if start == "normally" else hosted(imagej, code))
    in_shell = arenatrack.water_maze(path, pool_diameter_cm=126)
    assert (int(shown["slices"]), shown["interval"], shown["virtual"]) == (len(truth.xy_px), "0.041667", "1")
    assert shown["projection"] == "MAX_maze.mp4"
    assert float(shown["threshold"]) == arenatrack.threshold(path).values["threshold_grey"]
    assert int(shown["release_slice"]) == in_shell.summary["release_frame"][0] + 1
    assert float(shown["distance"]) == pytest.approx(in_shell.summary["distance_cm"][0], abs=1e-6)
    number, x, y = map(float, shown["ring"].split())
    assert (x - 0.5, y - 0.5) == pytest.approx(in_shell.tracks[0].xy_px[int(number) - 1], abs=0.01)
    assert (shown["corrected"], shown["rois"], shown["selection"]) == ("100", "5", "oval")
    assert (shown["seen"], shown["path"], shown["plot"]) == ("1", "1", "1")


def test_an_edited_stack_is_analysed_with_its_selection_zones_and_scale(imagej, mouse_video, tmp_path):
    arenatrack.convert(mouse_video, tmp_path)
    run = imagej.batch(f"""
        open("{tmp_path}/mouse/mouse.tif");
        run("Flip Horizontally", "stack");
        run("16-bit");
        run("Set Scale...", "distance=50 known=100 unit=mm");
        makeRectangle(0, 0, 120, 180);
        Roi.setName("=left");
        roiManager("add");
        makeOval(40, 20, 160, 140);
        run("Track Animals...", "out=[{tmp_path}/out]");
    """)
    assert run.returncode == 0, run.stdout
    result = arenatrack.open_result(tmp_path / "out")
    assert np.abs(result.tracks[0].xy_px - (loop(150) * (-1, 1) + (239, 0))).max() < 1
    assert result.arenas[0].bounds == pytest.approx((39.5, 19.5, 199.5, 159.5))
    assert result.calibration.px_per_unit((0, 0)) == pytest.approx(5)
    assert result.summary["time_left_s"][0] == pytest.approx(2.98, abs=0.1)


def test_an_unedited_stack_shares_its_result_folder_with_the_shell(imagej, mouse_video, tmp_path):
    arenatrack.convert(mouse_video, tmp_path, colour=True)
    shell("track", tmp_path / "mouse/mouse.tif", "--out", tmp_path / "out")
    before = (tmp_path / "out/mouse/track.csv").read_text()
    imagej.batch(f'open("{tmp_path}/mouse/mouse.tif"); run("Track Animals...", "out=[{tmp_path}/out] table_only");')
    assert pd.read_csv(tmp_path / "out/summary.csv")["recording"].tolist() == ["mouse"]
    assert (tmp_path / "out/mouse/track.csv").read_text() == before


def test_overlays_are_drawn_on_the_animal_to_half_a_pixel(imagej, tmp_path):
    path = np.column_stack([np.linspace(50, 190, 57), np.full(57, 90.25)])
    frames = film(path * np.nan, decorate=lambda canvas, frame: paint(canvas, oval(16, 16) + path[frame], 30))
    write_video(tmp_path / "line.mp4", frames, 25, crf=10)
    with imagej.started():
        imagej.ask(f"""
            run("Open Recording...", "input=[{tmp_path}/line.mp4]");
            run("Track Animals...", "arena_shape=frame");
            close("Results");
            titles = newArray("line.mp4", "Path of line.mp4");
            for (i = 0; i < 2; i++) {{
                selectWindow(titles[i]);
                if (nSlices > 1) setSlice(29);
                run("Set... ", "zoom=800 x=120 y=90");
                setLocation(0, 100, 800, 700);
                run("Set... ", "zoom=800 x=120 y=90");
                wait(700);
                getDisplayedArea(left, top, width, height);
                run("Capture Image");
                saveAs("png", "{tmp_path}/" + i + " " + left + " " + top + ".png");
            }}""")
    for file, axes in zip(sorted(tmp_path.glob("*.png")), ([0, 1], [1]), strict=True):
        picture = cv2.imread(str(file)).astype(int)
        rows, columns = np.nonzero(
            (picture[..., 2] - picture[..., 0] > 90) & (picture[..., 2] - picture[..., 1] > 30)
        )  # orange
        drawn = (np.array([columns.mean(), rows.mean()]) + 0.5) / 8 + [int(n) for n in file.stem.split()[1:]] - 0.5
        assert drawn[axes] == pytest.approx(path[28][axes], abs=0.3)


def test_the_ring_follows_the_slider_at_100_000_frames(imagej, tmp_path):
    count, stack = 100_000, tmp_path / "long.tif"
    frames, xs = np.zeros((count, 8, 24), np.uint8), 2 + np.arange(count) % 20
    frames[np.arange(count), 4, xs] = 255
    tifffile.imwrite(stack, frames, imagej=True, truncate=True, metadata={"axes": "TYX", "finterval": 1})
    track = Track("1", np.arange(count) * 1.0, np.column_stack([xs, 0.0 * xs + 4]), 0 * xs, xs < 0)
    observation = Observation(identify(stack), [Polygon.whole_frame((8, 24))], [track], {"trail": frames[0]})
    TRACK.finish(observation, TRACK.settings(), [], tmp_path / "out/long")
    with imagej.started():
        imagej.choose("Review Track...")
        imagej.fill("Review Track", str(tmp_path / "out"))
        imagej.window("long.tif.*")
        imagej.window("Review Track")
        for frame in (99_987, 50_003):
            answer = imagej.ask(f"""
                setSlice({frame + 1});
                wait(500);
                rois = Overlay.size;
                Overlay.activateSelection(minOf(rois - 3000, 3000) + {2987 if frame > 99_000 else 0} + 1);
                Roi.getFloatBounds(x, y, width, height);
                return "" + nSlices + " " + rois + " " + getSliceNumber() + " " + x + width / 2;""")
            slices, rois, shown, x = map(float, answer.split())
            assert slices == count and rois < 7000 and abs(shown - frame) < 3
            assert x == pytest.approx(xs[int(shown) - 1] + 0.5, abs=0.01)


def test_the_shipped_macros_run(imagej, maze, tmp_path):
    macros = imagej.folder / "macros/ArenaTrack"
    assert "self-test passed" in imagej.batch('run("Self Test");').stdout
    steps = imagej.batch(macros / "Water_Maze_Step_by_Step.ijm", f"{maze[0]}|{tmp_path}/out|126")
    assert steps.returncode == 0
    distance = float(steps.stdout.split("Distance: ")[1].split()[0])
    # What the steps showed is what the assay used, and the same options give the same number in Python.
    (folder,) = find_result_folders(tmp_path / "out")
    used = StoredResult(folder).settings
    assert used.first_s and used.level_grey and used.arena
    shown = {"arena": used.arena, "first_s": used.first_s, "level_grey": used.level_grey}
    with_steps, without = (arenatrack.water_maze(maze[0], pool_diameter_cm=126, **own) for own in (shown, {}))
    assert distance == pytest.approx(with_steps.summary["distance_cm"][0], abs=1e-3)
    assert distance == pytest.approx(without.summary["distance_cm"][0], rel=1e-3)
    assert {macro.name for macro in macros.glob("*.ijm")} == {
        "Self_Test.ijm",
        "Water_Maze_Step_by_Step.ijm",
        "Analyze_Folder.ijm",
    }


def test_in_batch_a_bad_file_does_not_stop_the_rest_but_sets_the_exit_status(imagej, mouse_video, tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in/a.mp4").write_text("no video")
    shutil.copy(mouse_video, tmp_path / "in/b.mp4")
    macro = imagej.folder / "macros/ArenaTrack/Analyze_Folder.ijm"
    run = imagej.batch(macro, f"{tmp_path}/in|{tmp_path}/out|Track Animals...|px_per_cm=5")
    assert run.returncode == 1
    assert "a.mp4 is not a video" in run.stdout and "Results table: 1." in run.stdout
    assert pd.read_csv(tmp_path / "out/summary.csv")["recording"].tolist() == ["b"]


def test_a_misspelt_key_ends_a_batch_run_with_status_2(imagej, mouse_video):
    code = f'run("Track Animals...", "input=[{mouse_video}] px_per_cn=5"); print("went on");'
    run = imagej.batch(code)
    assert run.returncode == 2
    assert "Did you mean px_per_cm?" in run.stdout and "went on" not in run.stdout
    assert hosted(imagej, code).returncode == 1


def test_a_recorded_line_carries_any_name(imagej, mouse_video, tmp_path):
    video = tmp_path / 'año 鼠 [1] x] out=y "q".MP4'
    shutil.copy(mouse_video, video)
    assert imagej.batch(macro_line("Track Animals...", {"input": video, "out": tmp_path / "out"})).returncode == 0
    assert json.loads(next(tmp_path.glob("out/*/run.json")).read_text())["input"]["name"] == video.name


def test_every_command_is_in_the_menu(imagej):
    with imagej.started():
        assert sorted(imagej.call("commandsInMenu").splitlines()) == sorted(MENU)
        imagej.choose("Print Tags...")
        imagej.window("Print Tags")
        imagej.do("key", "Escape")
        until(lambda: "cancelled" in imagej.call("status"))


def test_compartments_come_from_the_roi_manager_and_a_calibration_from_a_line(imagej, mouse_video, tmp_path):
    run = imagej.batch(f"""
        run("Open Recording...", "input=[{mouse_video}]");
        makeLine(20, 15, 220, 15);
        run("Calibrate Camera...", "length_cm=40 out=[{tmp_path}/line.json]");
        makeRectangle(20, 15, 200, 150);
        Roi.setName("Anna");
        roiManager("add");
        run("Analyze Compartments...", "calibration=[{tmp_path}/line.json]");
        print("animal=" + getResultString("animal", nResults - 1) + "\\ncm=" + getResult("distance_cm", nResults - 1));
    """)
    shown = printed(run)
    assert shown["animal"] == "Anna"
    assert float(shown["cm"]) == pytest.approx(np.hypot(*np.diff(loop(150), axis=0).T).sum() / 5, rel=0.01)


def test_a_macro_splits_trials_divides_arenas_joins_chapters_and_mends_a_cut(imagej, tmp_path):
    frames = np.concatenate([film(loop(150)), film(loop(150, -1, radii=(40, 30)))], axis=2)
    videos = write_trials(tmp_path / "videos", GH010007=frames[:80], GH020007=frames[80:])
    options = {"join": "yes", "arenas": 2, "trial_times": "0-3;3-6"}
    expected = arenatrack.track(videos, **options).summary
    code = f"""
        run("Track Animals...", "input=[{videos}] out=[{tmp_path}/r] join=yes arenas=2 trial_times=0-3;3-6");
        for (row = 0; row < nResults; row++)
            print(getResultString("recording", row) + "=" + getResult("distance_px", row));
        run("Review Track...", "input=[{tmp_path}/r/GH010007-arena-2-trial-2] join_previous");
    """
    said = printed(imagej.batch(code), "GH010007-")
    assert list(said) == ["arena-1-trial-1", "arena-1-trial-2", "arena-2-trial-1", "arena-2-trial-2"]
    assert list(map(float, said.values())) == pytest.approx(expected["distance_px"].tolist(), abs=0.01)
    assert pd.read_csv(tmp_path / "r/summary.csv")["duration_s"].tolist() == pytest.approx([2.96, 2.96, 5.96])


def test_a_substack_a_duplicate_and_a_global_scale_keep_the_frames_true_times(imagej, tmp_path):
    frames = film(loop(100))
    write_video(tmp_path / "slow.mp4", frames, 25)
    write_video(tmp_path / "fast.mp4", frames, 50)
    with av.open(str(tmp_path / "uneven.mp4"), "w") as video:
        stream = video.add_stream("libx264", 25, width=frames[0].shape[1], height=frames[0].shape[0])
        for number, image in enumerate(frames):
            frame = av.VideoFrame.from_ndarray(image, "gray")
            frame.pts = max(number, 3 * number - 100)
            video.mux(stream.encode(frame))
        video.mux(stream.encode())
    code = f"""
        function duration(name) {{
            run("Track Animals...", "table_only");
            print(name + "=" + getResult("duration_s", nResults - 1));
        }}
        run("Open Recording...", "input=[{tmp_path}/uneven.mp4]");
        run("Duplicate...", "duplicate range=1-41");
        duration("duplicate");
        run("Open Recording...", "input=[{tmp_path}/slow.mp4]");
        run("Set Scale...", "distance=200 known=40 unit=cm global");
        run("Make Substack...", "slices=1-99-2");
        duration("substack");
        saveAs("Tiff", "{tmp_path}/substack.tif");
        run("Open Recording...", "input=[{tmp_path}/fast.mp4]");
        duration("global");
        run("Properties...", "frame=[0.01 sec] global");
        duration("typed");
        run("Set Scale...", "distance=200 known=40 unit=cm");
        run("Duplicate...", "duplicate");
        Stack.setFrameInterval(2);
        duration("changed");
    """
    durations_s = {name: float(value) for name, value in printed(imagej.batch(imagej.write_macro(code))).items()}
    expected_s = {"duplicate": 1.6, "substack": 3.92, "global": 1.98, "typed": 0.99, "changed": 198}
    assert durations_s == pytest.approx(expected_s, abs=0.01)
    with arenatrack.open_recording(tmp_path / "substack.tif") as saved:
        assert saved.times_s()[-1] == pytest.approx(3.92)


def test_review_corrects_the_last_result_and_a_video_refuses_to_be_cropped(imagej, tmp_path):
    write_video(tmp_path / "rat.mp4", film(loop(60)), 25)
    code = f"""
        run("Open Recording...", "input=[{tmp_path}/rat.mp4]");
        run("Track Animals...", "out=[{tmp_path}/old]");
        run("Track Animals...", "out=[{tmp_path}/new] table_only");
        run("Review Track...", "release_frame=59");
        makeRectangle(10, 10, 200, 150);
        run("Crop");
        print("went on");
    """
    run = imagej.batch(imagej.write_macro(code))
    assert "A video cannot be cropped" in run.stdout + run.stderr and "went on" not in run.stdout
    assert [path.parts[-3] for path in tmp_path.glob("*/rat/corrections.csv")] == ["new"]
    assert "only the one frame" in arenatrack.open_result(tmp_path / "new").doubts[0].cause
