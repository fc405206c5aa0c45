"""ArenaTrack as a library: its types, notebooks, the stages and the example."""

import inspect
import json
import pickle
import runpy
import subprocess
import sys
from typing import get_type_hints

import numpy as np
import pytest
from support import ROOT, errors_px, film, loop, two_alike

import arenatrack
from arenatrack import stages
from arenatrack.commands.catalogue import COMMANDS


def test_the_stub_is_up_to_date():
    script = runpy.run_path(str(ROOT / "scripts/write_python_stub.py"))
    assert script["STUB"].read_text("utf-8") == script["render"](), "The stub is out of date. Run: make reference"


@pytest.mark.parametrize("file", ["release-interface.json", "release-interface-0.4.0.json"])
def test_every_name_argument_and_menu_entry_of_a_release_is_still_there(file):
    release = json.loads((ROOT / "tests/fixtures" / file).read_text("utf-8"))
    assert all(hasattr(arenatrack, name) for name in release["names"].split())
    for name, then in release["commands"].items():
        now = inspect.signature(getattr(arenatrack, then["python"])).parameters
        assert COMMANDS[name].menu_label == then["menu"] and set(then["options"].split()) <= set(now)
        assert " ".join(now).startswith(then["positional"])


def test_the_released_classes_and_stages_keep_their_attributes_and_parameters():
    release = json.loads((ROOT / "tests/fixtures/release-interface-0.4.0.json").read_text("utf-8"))
    now = runpy.run_path(str(ROOT / "scripts/describe_interface.py"))["describe"]()
    for name, attributes in release["attributes"].items():
        assert set(attributes.split()) <= set(now["attributes"][name].split()), name
    for name, parameters in release["parameters"].items():
        assert now["parameters"][name].startswith(parameters), name


def test_mypy_accepts_a_right_program_and_finds_each_slip(tmp_path):
    lines = [
        "import arenatrack",
        "arenatrack.water_maze('a.mp4', 'out', pool_diameter_cm=126, method='published').summary",
        "arenatrack.review('out/a', frame=3, position=(10, 20)).verdict",
        "arenatrack.water_mace('a.mp4')",
        "arenatrack.review('out/a').sumary",
        "arenatrack.track('a.mp4', animals='two')",
        "arenatrack.track('a.mp4', animls=2)",
    ]
    (tmp_path / "program.py").write_text("\n".join(lines))
    command = [sys.executable, "-m", "mypy", "--cache-dir", ROOT / ".mypy_cache", tmp_path / "program.py"]
    said = subprocess.run(command, capture_output=True, text=True, cwd=ROOT).stdout
    assert [line.rpartition(".py:")[2][0] for line in said.splitlines() if ": error:" in line] == list("4567"), said


@pytest.mark.parametrize("name", [command.python_name for command in COMMANDS.values()])
def test_a_command_is_typed_says_what_comes_back_and_can_be_pickled(name):
    function = getattr(arenatrack, name)
    assert get_type_hints(function).keys() == {*inspect.signature(function).parameters, "return"}
    assert "Returns:" in function.__doc__ and pickle.loads(pickle.dumps(function)) is function


def test_a_notebook_shows_verdict_picture_and_summary_and_names_stay_text(mouse_video):
    page = arenatrack.track(mouse_video, zones=[arenatrack.Polygon.rectangle("<i>", 0, 0, 99, 99)])._repr_html_()
    assert "sound" in page and "data:image/png" in page and "Distance (px)" in page and "<i>" not in page


def test_a_result_becomes_a_movement_dataset(mouse_video):
    from movement.kinematics import compute_path_length

    result = arenatrack.track(mouse_video, body_points=True)
    position, nose_px = result.to_movement().position, result.tracks[0].point_px("nose")
    assert position.sel(keypoints="nose", individuals="1").values == pytest.approx(nose_px, abs=1e-3)
    length_px = compute_path_length(position).sel(keypoints="centroid").item()
    assert length_px == pytest.approx(result.summary["raw_distance_px"][0], rel=1e-4)


def test_the_stages_one_by_one_give_what_track_gives(mouse_video, tmp_path):
    with arenatrack.open_recording(mouse_video) as recording:
        detected = stages.detect(recording, stages.learn_scene(recording))
        result = stages.measure(stages.link(detected), tmp_path, px_per_cm=5)
    assert detected.table["frame"].nunique() == 150
    assert arenatrack.open_result(tmp_path / "mouse").track.equals(arenatrack.track(mouse_video, px_per_cm=5).track)
    assert result.folder == tmp_path / "mouse"


def test_linking_takes_the_table_as_it_was_edited(mouse_video):
    with arenatrack.open_recording(mouse_video) as recording:
        detected = stages.detect(recording, stages.learn_scene(recording))
        before = stages.link(detected).tracks[0].xy_px
        early = stages.link(detected, table=detected.table.query("frame < 100")).tracks[0]
        detected.table["x_px"] += 2
        assert stages.link(detected).tracks[0].xy_px == pytest.approx(before + np.array([2, 0]), abs=1e-3)
        assert early.located.tolist() == [True] * 100 + [False] * 50
        with pytest.raises(arenatrack.NothingFoundError):
            stages.link(detected, table=detected.table[:0])
        with pytest.raises(arenatrack.UsageError, match="keep its index"):
            stages.link(detected, table=detected.table[50:].reset_index(drop=True))


def test_an_own_detector_has_its_points_linked_into_a_group():
    frames, *paths = two_alike()
    points = iter(zip(*paths, strict=True))
    with arenatrack.open_recording(frames, 0.04) as recording:
        result = stages.measure(stages.link(stages.detect_with(recording, lambda _: next(points), 22, animals=2)))
    assert [min(errors_px(result, path, n).max() for n in (0, 1)) for path in paths] == pytest.approx([0, 0], abs=0.01)


def test_an_own_detector_may_return_none_where_it_sees_no_animal():
    path = loop(100)
    answers = iter([None if 40 <= frame < 43 else [xy] for frame, xy in enumerate(path)])
    with arenatrack.open_recording(film(path), 0.04) as recording:
        result = stages.measure(stages.link(stages.detect_with(recording, lambda _: next(answers), 22)))
    assert result.summary["seen_fraction"][0] == pytest.approx(0.97)


def test_a_blue_patch_is_no_hand_to_an_own_detector_that_looks_at_colour():
    frames = np.repeat(film(path := loop(100))[..., None], 3, axis=3)
    frames[:, 60:120, 170:] = 0, 0, 255
    points = iter(path)
    with arenatrack.open_recording(frames, 0.04) as recording:
        (track,) = stages.link(stages.detect_with(recording, lambda _: [next(points)], 22, in_colour=True)).tracks
    assert track.located.all() and not track.doubtful.any()


def test_an_own_detector_that_follows_nothing_real_is_not_called_sound():
    with arenatrack.open_recording(film(loop(150)), 0.04) as recording:
        assert stages.measure(stages.link(stages.detect_with(recording, lambda _: [(120, 90)], 22))).verdict != "sound"
        with pytest.raises(arenatrack.UsageError, match="list of"):
            stages.detect_with(recording, lambda _: np.array([120, 90]), 22)


def test_the_example_runs(mouse_video):
    command = [sys.executable, ROOT / "examples/own_detector.py", mouse_video, "22"]
    built_in, own = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    assert built_in.startswith("built in: sound") and float(own.split()[-2]) == pytest.approx(
        float(built_in.split()[-2]), 0.1
    )
