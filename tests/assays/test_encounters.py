import time
import wave

import numpy as np
import pandas as pd
import pytest
from desktop import until
from support import errors_px, shell, store_tracks

import arenatrack
from arenatrack.assays.encounters import ENCOUNTERS
from arenatrack.assays.tags import TAGS
from arenatrack.recordings.video_writer import write_video
from arenatrack.simulation.crickets import PX_PER_CM, Bench, scripted

# The cricket walks up to the resting robot and runs off. Later the robot comes by and the cricket goes along with it.
ROBOT = [(0, 15, 10), (10, 15, 10), (12, 15, 16), (14, 21, 16), (17, 27, 16), (19, 27, 4), (21, 27, 4)]
CRICKET = [
    (0, 5, 10),
    (1, 5, 10),
    (3, 13, 10),
    (4, 9, 10),
    (6, 3, 10),
    (7, 3, 10),
    (11, 21, 19),
    (14, 21, 19),
    (17, 27, 19),
    (21, 27, 19),
]


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    path = tmp_path_factory.mktemp("bench") / "bench.mp4"
    write_video(path, Bench().film(scripted(ROBOT, 15), scripted(CRICKET, 15)), 15)
    return path


def analyse(bench, out=None, **options):
    return arenatrack.encounters(bench, out, marks="robot=red,cricket=green", px_per_cm=PX_PER_CM, **options)


def test_a_scripted_scene_gives_exactly_the_planned_encounters(bench, tmp_path):
    result = analyse(bench, tmp_path)
    for number, plan in enumerate([ROBOT, CRICKET]):
        assert errors_px(result, scripted(plan, 15) * PX_PER_CM + (60, 45), number).max() < 3
    table = pd.read_csv(result.folder / "encounters.csv")
    assert list(table.columns[:7]) == ["animal", "partner", "start_s", "touch_s", "end_s", "escape_s", "follow"]
    first, second = table[table["animal"] == "cricket"].itertuples()
    # The running mean over a second lets the stop at 6 s show until 6.4 s.
    assert (first.start_s, first.touch_s, first.end_s, first.escape_s) == pytest.approx((2.5, 3, 3.5, 6.4), abs=0.3)
    assert (first.follow, first.escape_distance_cm) == (False, pytest.approx(8, abs=0.5))
    assert (second.start_s, second.end_s, second.follow) == (
        pytest.approx(13.1, abs=0.3),
        pytest.approx(17.1, abs=0.3),
        True,
    )
    assert result.summary["encounters"].tolist() == [2, 2] and len(list(result.folder.glob("encounters/*.png"))) == 2
    assert result.summary["time_wall_s"].tolist() == [0, 0]


def test_encounters_cut_by_an_end_or_a_gap_say_so_and_come_from_stored_tags(tmp_path):
    near, moving = (
        np.tile((100.0, 100), (200, 1)),
        scripted([(0, 120, 100), (6, 120, 100), (8, 400, 100), (12, 400, 100), (14, 120, 100), (20, 120, 100)], 10),
    )
    moving[20:35] = moving[160:] = np.nan
    store_tracks(TAGS, tmp_path / "in/tank", {"circle": near, "triangle": moving}, 0.1, px_per_cm=10)
    table = (
        arenatrack.encounters(tmp_path / "in/tank", tmp_path / "out").tables["encounters"].query("animal == 'triangle'")
    )
    assert table[["start_s", "end_s"]].to_numpy().ravel() == pytest.approx([0, 6, 14, 15.9], abs=0.3)
    assert table["cut"].all() and table["escape_s"].isna().tolist() == [False, True]


@pytest.mark.parametrize("kind", ["wav", "csv"])
def test_a_signals_rms_is_given_inside_and_outside(tmp_path, kind):
    time_s = np.arange(0, 22, 0.001)
    values = np.sin(2 * np.pi * 50 * time_s) * np.where((time_s > 8) & (time_s < 12), 0.8, 0.1)
    pd.DataFrame({"time_s": time_s, "emg": values + 3}).to_csv(tmp_path / "emg.csv", index=False)
    with wave.open(str(tmp_path / "emg.wav"), "wb") as file:
        file.setparams((1, 2, 1000, 0, "NONE", ""))
        file.writeframes((values * 32768).astype("<i2").tobytes())
    paths = {
        "a": np.tile((100, 100), (200, 1)),
        "b": np.where(((np.arange(200) >= 60) & (np.arange(200) <= 100))[:, None], (110, 100), (300, 100)),
    }
    options = {"signal": tmp_path / f"emg.{kind}", "signal_offset_s": -2, "encounter_smoothing_s": 0, "px_per_cm": 10}
    row = store_tracks(ENCOUNTERS, tmp_path / "pair", paths, 0.1, **options).summary.iloc[0]
    assert row[["signal_rms_inside", "signal_rms_outside"]].tolist() == pytest.approx(
        np.array([0.8, 0.1]) / np.sqrt(2), rel=0.01
    )


def test_colours_are_picked_and_encounters_labelled_by_mouse_and_keys(imagej, bench, tmp_path):
    folder = tmp_path / "bench"
    with imagej.started():
        imagej.ask(f'run("Open Recording...", "input=[{bench}]");')
        imagej.choose("Analyze Encounters...")
        imagej.fill("Analyze Encounters", 3, str(tmp_path), 2, "robot=red,cricket=pick")
        imagej.window("Pick Colours")
        imagej.window("bench.mp4.*")
        left, top = map(int, imagej.ask('return call("Probe.canvasOnScreen");').split())
        imagej.do("mousemove", left + 160, top + 245, "click", 1)
        imagej.fill("ArenaTrack")  # it warns that there is no scale
        assert shell("measure", folder, "--px-per-cm", PX_PER_CM).exit_code == 0

        for keys, wanted in [(["2", "3", "u"], ["biting"]), (["1", "b", "4"], ["biting", "chirping", "other"])]:
            imagej.ask('selectWindow("bench.mp4"); setSlice(1);')
            imagej.choose("Label Encounters...")
            imagej.fill("Label Encounters")
            until(lambda: imagej.ask('return "" + getSliceNumber();') != "1")
            imagej.window("Label Encounters")
            assert (
                len({(time.sleep(0.15), imagej.ask('return "" + getSliceNumber();')) for _ in range(4)}) > 1
            )  # it plays
            imagej.do("key", "--delay", 300, *keys)
            assert until(lambda wanted=wanted: pd.read_csv(folder / "labels.csv")["label"].tolist() == wanted)
            imagej.do("key", "q")
            until(lambda: not imagej.find("Label Encounters"))
    again = analyse(bench, tmp_path, near_cm=4.5)
    assert again.tables["encounters"].drop_duplicates("encounter")["label"].tolist() == ["other", "chirping"]
    assert pd.read_csv(tmp_path / "summary.csv")["labelled_chirping"].tolist() == [1, 1]


def test_labels_that_fit_no_encounter_are_kept_and_named(tmp_path):
    paths = {"a": np.tile((100, 100), (50, 1)), "b": np.tile((130, 100), (50, 1))}
    store_tracks(ENCOUNTERS, tmp_path / "pair", paths, 0.1, px_per_cm=10)
    assert shell("label", tmp_path / "pair", "--encounter", 1, "--label", "=bite").exit_code == 0
    assert "fit no encounter" in arenatrack.measure(tmp_path / "pair", near_cm=2).warnings[0]
    assert arenatrack.measure(tmp_path / "pair", near_cm=4).tables["encounters"]["label"].tolist() == ["=bite"] * 2
