import inspect
import json
import shutil

import numpy as np
import pandas as pd
import pytest
import tifffile
from support import film, loop, shell

import arenatrack
from arenatrack.commands.catalogue import COMMANDS
from arenatrack.commands.options import options_of
from arenatrack.recordings.video_writer import write_video
from arenatrack.storage.rois import read_regions, regions_to_zip

pytestmark = pytest.mark.windows


@pytest.mark.parametrize("command", COMMANDS.values(), ids=COMMANDS)
def test_every_option_is_in_the_shell_and_in_python_with_help(command):
    help = shell(command.name, "--help").output
    parameters = inspect.signature(getattr(arenatrack, command.python_name)).parameters
    for option in options_of(command):
        assert option.help
        assert (option.name.upper() if option.positional else option.flag) in help
        assert option.name in parameters


def test_the_result_folder_holds_what_the_format_promises(maze, tmp_path):
    run = shell(
        "water-maze", maze[0], "--out", tmp_path, "--pool-diameter-cm", 126, "--start-time", "2026-03-01T08:00+01:00"
    )
    folder = tmp_path / "maze"
    assert run.exit_code == 0
    assert str(folder / "report.html") in run.output
    track = pd.read_csv(folder / "track.csv")
    assert list(track.columns[:6]) == ["frame", "time_s", "animal", "x_px", "y_px", "state"]
    assert len(track) == len(maze[1].xy_px)
    assert track["x_px"].isna().equals(track["state"] == "absent")
    assert track["clock_time"][24] == "2026-03-01T08:00:01.000+01:00"
    summary = pd.read_csv(tmp_path / "summary.csv")
    assert list(summary.columns[:6]) == [
        "recording",
        "animal",
        "duration_s",
        "distance_cm",
        "raw_distance_cm",
        "seen_fraction",
    ]
    assert track["distance_cm"].iloc[-1] == summary["distance_cm"][0]
    record = json.loads((folder / "run.json").read_text())
    assert (record["format"], record["input"]["name"], record["settings"]["time_limit_s"]) == (1, "maze.mp4", 90)
    assert record["arenas"][0]["radius_px"] == pytest.approx(maze[1].pool.radius_px, abs=0.5)
    assert [region.name for region in read_regions(folder / "rois.zip")] == [
        "arena",
        "ne",
        "nw",
        "se",
        "sw",
        "platform",
    ]
    assert (folder / "check.png").read_bytes()[1:4] == b"PNG"
    assert "http" not in (folder / "report.html").read_text("utf-8").split("base64")[0]
    in_python = arenatrack.water_maze(maze[0], pool_diameter_cm=126).summary
    assert summary["distance_cm"][0] == pytest.approx(in_python["distance_cm"][0], abs=1e-4)


@pytest.mark.parametrize(
    ("content", "message"), [(None, "does not exist"), (b"", "is empty"), (b"Dear diary\n" * 500, "not a video")]
)
@pytest.mark.parametrize("name", ["trial.mp4", "trial.txt"])
def test_a_file_that_cannot_be_used_gets_one_plain_message(tmp_path, name, content, message):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    run = shell("water-maze", tmp_path / name, "--out", tmp_path / "out")
    assert (run.exit_code, len(run.output.splitlines())) == (1, 1)
    assert message in run.output
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--pool-diameter-cm", "-3"], "greater than 0"),
        (["--pool-diameter-cm", "nan"], "finite"),
        (["--platform", "north"], "511,323"),
        (["--arena", "missing.roi"], "does not exist"),
        (["--jobs", "0"], "from 1"),
        (["--pool-diameter"], "--pool-diameter-cm"),
    ],
)
def test_wrong_usage_ends_with_status_2(mouse_video, tmp_path, arguments, message):
    run = shell("water-maze", mouse_video, "--out", tmp_path, *arguments)
    assert run.exit_code == 2
    assert message in run.output


def test_a_settings_file_is_outranked_by_options_and_its_paths_start_at_the_file(mouse_video, tmp_path):
    (tmp_path / "zones.zip").write_bytes(regions_to_zip([arenatrack.Polygon.rectangle("Left side", 0, 0, 120, 180)]))
    (tmp_path / "a.toml").write_text('px-per-cm = 2\nzones = "zones.zip"\nout = "results"')
    assert shell("track", mouse_video, "--settings", tmp_path / "a.toml", "--px-per-cm", 4).exit_code == 0
    row = pd.read_csv(tmp_path / "results/summary.csv").iloc[0]
    assert row["distance_cm"] == pytest.approx(np.hypot(*np.diff(loop(150), axis=0).T).sum() / 4, rel=0.01)
    assert row["time_left_side_s"] == pytest.approx(row["duration_s"] / 2, abs=0.1)
    (tmp_path / "a.toml").write_text("px_per_cn = 2")
    assert "Did you mean px_per_cm?" in shell("track", mouse_video, "--settings", tmp_path / "a.toml").output


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_batch_goes_on_past_bad_files_and_tells_equal_names_apart(mouse_video, tmp_path, jobs):
    for day in ("day1", "day2"):
        (tmp_path / day).mkdir()
        shutil.copy(mouse_video, tmp_path / day / "rat.MP4")
    (tmp_path / "day1/broken.avi").write_text("no video")
    write_video(tmp_path / "day2/empty.mp4", film(np.full((30, 2), np.nan)), 25)
    run = shell("track", tmp_path, "--out", tmp_path / "out", "--jobs", jobs)
    assert run.exit_code == 1
    assert "2 done" in run.output and "broken.avi" in run.output and "No animal" in run.output
    assert pd.read_csv(tmp_path / "out/summary.csv")["recording"].tolist() == ["day1_rat", "day2_rat"]
    assert not (tmp_path / "out/empty").exists()


def test_a_re_run_applies_corrections_and_keeps_the_users_files(mouse_video, tmp_path):
    folder = arenatrack.track(mouse_video, tmp_path).folder
    (folder / "notes.txt").write_text("mine")
    (folder / "corrections.csv").write_text("Animal;Kind;Frame;x_px;y_px\n1;position;20;100,5;50\n1;Release;10;;\n")
    arenatrack.project(mouse_video, tmp_path)
    track = arenatrack.track(mouse_video, tmp_path).track
    assert track.loc[20, ["x_px", "y_px", "state"]].tolist() == [100.5, 50, "corrected"]
    assert set(track["state"][:10]) == {"absent"}
    assert {"notes.txt", "corrections.csv", "projection_median.tif"} <= {path.name for path in folder.iterdir()}


def test_another_recording_of_the_same_name_does_not_replace_a_result(mouse_video, tmp_path):
    write_video(tmp_path / "mouse.mp4", film(loop(60)), 25)
    folders = [arenatrack.track(path, tmp_path / "out").folder.name for path in (mouse_video, tmp_path / "mouse.mp4")]
    assert folders == ["mouse", "mouse-2"]


def test_each_step_is_a_command(maze, tmp_path):
    path, truth = maze
    for step in (["project", "--kind", "max"], ["threshold"], ["find-arena"], ["find-release"]):
        assert shell(*step, path, "--out", tmp_path).exit_code == 0
    record = json.loads((tmp_path / "maze/run.json").read_text())
    assert record["arenas"][0]["x_px"] == pytest.approx(truth.pool.x_px, abs=0.5)
    assert abs(record["steps"]["find-release"]["release_frame"] - truth.release_frame) <= 2
    x, y = np.rint(truth.xy_px[150]).astype(int)
    assert tifffile.imread(tmp_path / "maze/projection_max.tif")[y, x] > 130
    assert tifffile.imread(tmp_path / "maze/threshold.tif")[y, x] == 0


def test_a_converted_stack_gives_the_videos_numbers(mouse_video, tmp_path):
    assert shell("convert", mouse_video, "--out", tmp_path, "--px-per-cm", 5).exit_code == 0
    from_stack = arenatrack.track(tmp_path / "mouse/mouse.tif").summary
    from_video = arenatrack.track(mouse_video, px_per_cm=5).summary
    pd.testing.assert_frame_equal(from_stack.iloc[:, 1:], from_video.iloc[:, 1:])


def test_a_star_that_the_shell_left_is_a_pattern_but_brackets_are_not(mouse_video, tmp_path):
    for name in ("rat [2] a.mp4", "rat [2] b.mp4", "rat 2 c.mp4"):
        shutil.copy(mouse_video, tmp_path / name)
    assert shell("project", tmp_path / "rat [2]*.mp4", "--out", tmp_path / "out", "--jobs", 1).exit_code == 0
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == [".arenatrack", "rat [2] a", "rat [2] b"]
