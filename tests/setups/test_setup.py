"""The setup command, and what a set-up does for the trials that are analysed with it."""

import json
import shutil

import cv2
import numpy as np
import pandas as pd
import pytest
from support import box_floor, bumped, errors_px, film, loop, round_floor, shell, two_alike, write_trials

import arenatrack
from arenatrack import stages
from arenatrack.recordings.video import VideoRecording
from arenatrack.simulation.drawing import oval, paint

PATH = loop(100, 1.3)
FRAMES = film(PATH)
RIGHT = arenatrack.Polygon.rectangle("right", 150, 15, 220, 165)


@pytest.fixture(scope="module")
def trials(tmp_path_factory):
    return write_trials(tmp_path_factory.mktemp("trials"), a=FRAMES, b=film(loop(100, -1)), c=film(loop(100, 1.6)))


@pytest.fixture(scope="module")
def setup(trials, tmp_path_factory):
    folder = tmp_path_factory.mktemp("setups") / "box"
    arenatrack.setup(trials, folder, zones=[RIGHT], px_per_cm=5, bin_s=2)
    return folder


def track(frames, **options):
    return arenatrack.track(frames, frame_interval_s=0.04, **options)


def test_a_setup_is_a_small_folder_that_says_what_was_learnt(trials, tmp_path):
    said = shell("setup", trials, "--assay", "track", "--arena-size-cm", "40x30", "--out", tmp_path / "box")
    assert said.exit_code == 0 and "Learnt from 3 trials" in said.output
    assert {file.name for file in (tmp_path / "box").iterdir()} == {
        "setup.json",
        "setup.png",
        "reference.png",
        "rois.zip",
    }
    stored = json.loads((tmp_path / "box/setup.json").read_text("utf-8"))
    assert stored["options"] == {"arena_size_cm": [40, 30]} and str(trials) not in json.dumps(stored)
    assert float(stored["summary"]["scale"].split()[0]) == pytest.approx(5, rel=0.01)
    assert stored["summary"]["floor"] == "found" and stored["summary"]["animal"].startswith("dark, 2")
    assert cv2.imread(str(tmp_path / "box/reference.png"))[20:160, 25:215].min() > 170  # no mouse is in it


@pytest.mark.parametrize(("shift_px", "turn_deg", "zoom"), [((11, 0), 3, 1), ((-8, 7), -5, 1), ((0, 5), 2, 0.94)])
def test_a_bumped_camera_changes_neither_distance_nor_zone_times(setup, shift_px, turn_deg, zoom):
    still = track(FRAMES, setup=setup)
    frames, matrix = bumped(FRAMES, shift_px, turn_deg, zoom)
    moved = track(frames, setup=setup)
    assert moved.zones[0].outlines()[0] == pytest.approx(RIGHT.transformed(matrix).outlines()[0], abs=0.7)
    assert moved.summary["distance_cm"][0] == pytest.approx(still.summary["distance_cm"][0], rel=0.01)
    shares = [result.summary.filter(regex="^time_.*percent").iloc[0].tolist() for result in (moved, still)]
    assert shares[0] == pytest.approx(shares[1], abs=2.1) and still.summary["time_right_percent"][0] > 30
    assert (still.warnings, moved.verdict) == ([], "sound") and "The set-up box was moved" in moved.warnings[0]
    assert moved.observation.details.scene["is_from_setup"]


def test_a_pushed_box_takes_its_zones_along_though_the_room_stays(tmp_path):
    def room(frames):
        frames = np.pad(frames, [(0, 0), (40, 40), (40, 40)], constant_values=70)
        frames[:, :12, ::16] = frames[:, -12:, ::16] = frames[:, ::16, :12] = 250
        return frames

    zone = RIGHT.transformed(np.array([(1, 0, 40), (0, 1, 40)]))
    arenatrack.setup(room(FRAMES), tmp_path, zones=[zone], frame_interval_s=0.04)
    result = arenatrack.track(room(bumped(FRAMES, (10, 8), 0)[0]), setup=tmp_path)
    assert np.subtract(result.zones[0].centre, zone.centre) == pytest.approx((10, 8), abs=0.5)


def test_options_given_directly_outrank_it(setup):
    left, floor = arenatrack.Polygon.rectangle("left", 20, 15, 90, 165), arenatrack.Ellipse.circle("arena", 120, 90, 80)
    result = track(FRAMES, setup=setup, zones=[left], arena=floor, arena_size_cm=20, bin_s=60)
    assert (result.arenas, result.zones, len(result.tables["bins"])) == ([floor], [left], 1)
    assert result.calibration.px_per_unit((0, 0)) == pytest.approx(8)
    assert len(track(FRAMES, setup=setup).tables["bins"]) == 2


def test_a_result_stands_without_its_setup(setup, tmp_path):
    copy = shutil.copytree(setup, tmp_path / "copy")
    result = track(bumped(FRAMES)[0], out=tmp_path / "out", setup=copy)
    shutil.rmtree(copy)
    pd.testing.assert_frame_equal(arenatrack.measure(result.folder).summary, result.summary)
    assert json.loads((result.folder / "run.json").read_text("utf-8"))["setup"]["name"] == "copy"


@pytest.mark.parametrize("frames", [film(PATH, round_floor()), FRAMES[:, 4:]], ids=["round", "other size"])
def test_another_rig_is_searched_afresh_without_the_zones_and_scale(setup, frames):
    result = track(frames, setup=setup)
    assert result.arenas == track(frames).arenas and result.zones == [] and "distance_px" in result.summary
    (doubt,) = result.doubts
    assert "searched afresh" in doubt.cause


def test_another_coat_is_searched_afresh_and_not_taken_for_its_shadow(setup):
    def shadow(canvas, frame):
        body = canvas > 240
        paint(canvas, oval(22, 9) + PATH[frame] + (3, 5), 140)
        canvas[body] = 255

    result = track(film(PATH, level=255, decorate=shadow), setup=setup)
    assert np.median(errors_px(result, PATH)) < 2 and result.tracks[0].appearance.polarity == "light"
    assert any("searched afresh" in doubt.cause for doubt in result.doubts) and "time_right_s" in result.summary


def test_an_empty_box_is_still_refused(setup):
    with pytest.raises(arenatrack.NothingFoundError):
        track(film(np.full((40, 2), np.nan)), setup=setup)


def test_a_floor_that_the_animal_leaves_is_doubted(tmp_path):
    floor = box_floor()
    paint(floor, np.array([(75, 50), (165, 50), (165, 130), (75, 130)]), 230)
    arenatrack.setup(film(loop(100, radii=(34, 29)), floor), tmp_path, frame_interval_s=0.04)
    result = arenatrack.track(film(loop(100, radii=(80, 60)), floor), setup=tmp_path)
    assert any("beyond the floor" in doubt.cause for doubt in result.doubts)


def test_one_point_in_the_first_trial_teaches_the_animal_for_all(tmp_path):
    def with_lamp(path_px):
        lamp = loop(100, -3, radii=(15, 8))
        return film(
            path_px, box_floor() - 60, 85, decorate=lambda canvas, n: paint(canvas, oval(44, 30) + lamp[n], 255)
        )

    videos = write_trials(tmp_path / "in", a=with_lamp(PATH), b=with_lamp(PATH[::-1]))
    notice = arenatrack.setup(videos, tmp_path / "box", animal_at=[(*PATH[5], 5)])
    result = arenatrack.track(videos / "b.mp4", setup=tmp_path / "box")
    assert errors_px(result, PATH[::-1]).max() < 3 and "pointed at" in notice.summary["animal"][0]


def test_it_carries_the_number_of_animals(tmp_path):
    frames, *_ = two_alike()
    arenatrack.setup(frames, tmp_path, animals=2, frame_interval_s=0.04)
    assert len(arenatrack.track(frames[::-1], setup=tmp_path).tracks) == 2


def test_compartments_follow_a_moved_plate_and_keep_their_names(tmp_path):
    floor = box_floor()
    floor[:, 116:124] = 70
    paths = loop(80, 2, (68, 90), (25, 45)), loop(80, 1, (172, 90), (25, 45))
    frames = np.minimum(film(paths[0], floor), film(paths[1], floor))
    arenatrack.setup(frames, tmp_path, assay="compartments", frame_interval_s=0.04, arena_size_cm="19x30")
    moved, matrix = bumped(frames)
    result = arenatrack.compartments(moved, setup=tmp_path)
    for number, path in enumerate(paths):
        assert errors_px(result, path @ matrix[:, :2].T + matrix[:, 2], number).max() < 3
    assert result.calibration.px_per_unit((0, 0)) == pytest.approx(5, rel=0.03)
    with pytest.raises(arenatrack.UsageError, match="Use compartments"):
        arenatrack.track(moved, setup=tmp_path)


def test_a_saved_setup_is_changed_and_results_are_measured_with_it_without_decoding(setup, tmp_path, monkeypatch):
    frames, matrix = bumped(FRAMES)
    folder = track(frames, out=tmp_path / "out").folder
    top = arenatrack.Polygon.rectangle("top", 20, 15, 220, 90)
    monkeypatch.delattr(VideoRecording, "bursts")
    arenatrack.setup(setup, tmp_path / "changed", zones=[top], arena_size_cm="80x60")
    result = arenatrack.measure(folder, setup=tmp_path / "changed")
    assert result.zones[0].outlines()[0] == pytest.approx(top.transformed(matrix).outlines()[0], abs=1)
    assert result.calibration.px_per_unit((120, 90)) == pytest.approx(2.5, rel=0.01) and len(result.tables["bins"]) == 2
    assert [zone.name for zone in arenatrack.measure(folder, setup=setup).zones] == ["right"]
    with pytest.raises(arenatrack.UsageError, match="--polarity needs the recordings"):
        arenatrack.setup(setup, tmp_path / "changed", polarity="light")


def test_another_tools_track_in_pixels_takes_its_floor_and_zones(setup, tmp_path):
    pd.DataFrame({"time_s": np.arange(100) * 0.04, "x": PATH[:, 0], "y": PATH[:, 1]}).to_csv(
        tmp_path / "t.csv", index=False
    )
    imported = arenatrack.measure(tmp_path / "t.csv", setup=setup).summary
    columns = ["distance_cm", "time_right_s", "time_centre_s"]
    assert imported.loc[0, columns].tolist() == pytest.approx(track(FRAMES, setup=setup).summary.loc[0, columns], 0.05)


def test_the_stages_take_it(setup):
    with arenatrack.open_recording(bumped(FRAMES)[0], 0.04) as recording:
        observation = stages.link(stages.detect(recording, stages.learn_scene(recording, setup=setup)))
    expected = track(bumped(FRAMES)[0], setup=setup).summary["time_right_s"][0]
    assert stages.measure(observation, setup=setup).summary["time_right_s"][0] == pytest.approx(expected, abs=0.05)


def test_a_macro_sets_up_and_tracks_with_the_numbers_of_python(imagej, trials, tmp_path):
    said = imagej.batch(
        f'run("Set Up Apparatus...", "input=[{trials}] out=[{tmp_path}/box] arena_size_cm=40x30 table_only");'
        f'run("Track Animals...", "input=[{trials}/b.mp4] setup=[{tmp_path}/box] table_only");'
        'print(getResult("distance_cm", nResults - 1));'
    )
    expected = arenatrack.track(trials / "b.mp4", setup=tmp_path / "box").summary["distance_cm"][0]
    assert float(said.stdout.split()[-1]) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    ("file", "spoil", "words"),
    [
        ("setup.json", lambda text: text[:40], "not valid JSON"),
        ("setup.json", lambda text: b"[]", "lacks a part"),
        ("setup.json", lambda text: text.replace(b'"arenas"', b'"areas"'), "lacks a part"),
        ("setup.json", lambda text: text.replace(b'"format": 1', b'"format": 2'), "newer ArenaTrack"),
        ("setup.json", lambda text: text.replace(b'"bin_s"', b'"bins"'), "no option bins"),
        ("reference.png", lambda png: png[:50], "missing or changed"),
    ],
)
def test_a_spoilt_setup_is_refused_with_the_cause(setup, tmp_path, file, spoil, words):
    copy = shutil.copytree(setup, tmp_path / "copy")
    (copy / file).write_bytes(spoil((copy / file).read_bytes()))
    with pytest.raises(arenatrack.UsageError, match=words):
        track(FRAMES, setup=copy)


def test_wrong_usage_is_explained(trials, tmp_path):
    with pytest.raises(arenatrack.UsageError, match="not a set-up"):
        track(FRAMES, setup=tmp_path)
    with pytest.raises(arenatrack.UsageError, match="holds other things"):
        arenatrack.setup(trials, trials)
    with pytest.raises(arenatrack.UsageError, match="--platform is no option of track"):
        arenatrack.setup(trials, tmp_path, platform="1,2")


def test_zones_that_were_drawn_on_another_rig_are_refused(trials, tmp_path):
    other = write_trials(tmp_path / "other", pool=film(PATH, round_floor())) / "pool.mp4"
    with pytest.raises(arenatrack.RecordingError, match=r"does not look as in pool\.mp4"):
        arenatrack.setup(trials, tmp_path / "box", zones=[RIGHT], drawn_on=other)


def test_a_setup_that_replaces_another_says_what_it_lacks(trials, tmp_path):
    arenatrack.setup(trials, tmp_path / "box", zones=[RIGHT], arena_size_cm="40x30")
    assert "lacks its --arena-size-cm, --zones" in shell("setup", trials, "--out", tmp_path / "box").output
