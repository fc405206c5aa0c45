"""What a lab does to its files and options without thinking twice. None of it may change a number unnoticed."""

import shutil
from datetime import time

import numpy as np
import pandas as pd
import pytest
from support import film, loop, store_tracks, write_trials

import arenatrack
from arenatrack import ArenaTrackError, stages
from arenatrack.assays.objects import ObjectSettings
from arenatrack.assays.tags import TagSettings
from arenatrack.assays.track import TRACK
from arenatrack.commands.stored import StoredResult
from arenatrack.fiji.macro_options import parse_options
from arenatrack.measures.zones import column_names
from arenatrack.model.result import Correction
from arenatrack.pipeline.validation import validate
from arenatrack.recordings.opening import find_recordings
from arenatrack.storage.corrections_file import write_corrections
from arenatrack.storage.database import check_database
from arenatrack.studies.recorded import read_recorded

ABSENT = {"frame": 70, "last_frame": 99, "mark": "absent"}


@pytest.fixture
def videos(tmp_path):
    (tmp_path / "lab").mkdir()
    return write_trials(tmp_path / "lab" / "videos", rat1=film(loop(100)))


def add_second_day(videos):
    write_trials(videos / "day2", rat1=film(loop(100, -1)))
    (videos / "day1").mkdir()
    (videos / "rat1.mp4").rename(videos / "day1" / "rat1.mp4")


def test_cues_that_differ_by_a_sign_are_not_pooled():
    path = np.vstack([loop(100), np.tile(loop(100)[-1], (100, 1))])
    row = arenatrack.freezing(np.array(film(path)), frame_interval_s=0.04, cues="CS-=1-3;CS+=5-7").summary.iloc[0]
    assert (row["freezing_cs_minus_percent"], row["freezing_cs_plus_percent"]) == pytest.approx((0, 100), abs=1)
    assert column_names(["CS+", "cs+", "tone"]) == ["cs", "cs", "tone"]
    assert column_names(["CS+1", "CS-1"]) == ["cs_plus_1", "cs_minus_1"]


def test_a_study_refuses_tables_that_lack_a_saved_correction(tmp_path):
    store_tracks(TRACK, tmp_path / "rat1", {"1": loop(100)}, 0.04)
    write_corrections(tmp_path / "rat1", [Correction("1", "absent", 70, last_frame=99)])
    with pytest.raises(ArenaTrackError, match="lack its latest corrections"):
        arenatrack.study(tmp_path, tmp_path / "study")
    arenatrack.measure(tmp_path / "rat1")
    assert read_recorded([tmp_path / "rat1"])["rat1"].summary["duration_s"][0] == pytest.approx(69 * 0.04)


def test_a_study_reads_a_track_that_a_european_spreadsheet_has_saved(tmp_path):
    store_tracks(TRACK, tmp_path / "rat1", {"1": loop(100)}, 0.04)
    before = read_recorded([tmp_path / "rat1"])["rat1"].measured_track()
    pd.read_csv(tmp_path / "rat1" / "track.csv").to_csv(tmp_path / "rat1/track.csv", sep=";", decimal=",", index=False)
    after = read_recorded([tmp_path / "rat1"])["rat1"].measured_track()
    assert after["x_px"].tolist() == before["x_px"].tolist() and set(after["animal"]) == {"1"}


def test_measure_says_when_the_track_is_not_of_its_method_or_arena(videos, tmp_path):
    folder = arenatrack.track(videos / "rat1.mp4", tmp_path / "out").folder
    assert "only the measures" in " ".join(arenatrack.measure(folder, method="published").warnings)
    assert "only the measures" not in " ".join(arenatrack.measure(folder, method="default").warnings)
    assert "well outside" in arenatrack.measure(folder, arena="50,30,150,150").doubts[0].cause
    assert arenatrack.measure(folder, arena="50,30,175,150").verdict == "sound"


def test_the_last_stage_takes_an_interval_and_an_arena(tmp_path):
    observation = store_tracks(TRACK, tmp_path / "rat1", {"1": loop(100)}, 0.04).observation
    result = stages.measure(observation, frame_interval_s=0.2, arena="50,30,190,150")
    assert result.summary["duration_s"][0] == pytest.approx(99 * 0.2)
    assert result.arenas[0].bounds == pytest.approx((50, 30, 190, 150))


def test_corrections_outlast_a_split_although_the_folder_has_other_files(videos, tmp_path):
    folder = arenatrack.track(videos / "rat1.mp4", tmp_path / "out").folder
    corrected = arenatrack.review(folder, **ABSENT).summary["distance_px"][0]
    (folder / "Thumbs.db").write_bytes(b"")
    (folder / "notes.txt").write_text("It jumped out.")
    arenatrack.track(videos / "rat1.mp4", tmp_path / "out", trial_times="0-1.5;2-3.5")
    again = arenatrack.track(videos / "rat1.mp4", tmp_path / "out")
    assert (again.folder, again.summary["distance_px"][0]) == (folder, pytest.approx(corrected))


def test_a_copy_of_a_grown_experiment_keeps_its_rows_and_corrections(videos, tmp_path):
    add_second_day(videos)
    folder = arenatrack.track(videos / "day1" / "rat1.mp4", tmp_path / "lab" / "out").folder
    arenatrack.review(folder, **ABSENT)
    shutil.copytree(tmp_path / "lab", tmp_path / "copy")
    arenatrack.track(tmp_path / "copy" / "videos", tmp_path / "copy" / "out")
    durations_s = pd.read_csv(tmp_path / "copy" / "out" / "summary.csv")["duration_s"]
    assert sorted(durations_s) == pytest.approx([69 * 0.04, 99 * 0.04])


def test_a_backup_among_the_videos_takes_nothing_from_the_original(videos, tmp_path):
    folder = arenatrack.track(videos / "rat1.mp4", tmp_path / "out").folder
    arenatrack.review(folder, **ABSENT)
    shutil.copytree(videos, tmp_path / "lab" / "backup" / "videos")
    arenatrack.track(tmp_path / "lab", tmp_path / "out")
    assert len(pd.read_csv(tmp_path / "out" / "summary.csv")) == 2
    assert StoredResult(folder).find_recording() == (videos / "rat1.mp4").resolve()


def test_a_folder_of_the_labs_own_is_not_taken_for_a_result(videos, tmp_path):
    (tmp_path / "rat1").mkdir()
    for name in ("labels.csv", "summary.csv"):
        (tmp_path / "rat1" / name).write_text("ours")
    assert arenatrack.track(videos / "rat1.mp4", tmp_path).folder.name == "rat1-2"


def test_a_video_is_found_after_it_has_moved_with_its_results(videos, tmp_path):
    arenatrack.track(videos / "rat1.mp4", tmp_path / "lab" / "out")
    (tmp_path / "lab").rename(tmp_path / "moved")
    stored, video = StoredResult(tmp_path / "moved" / "out" / "rat1"), tmp_path / "moved" / "videos" / "rat1.mp4"
    assert stored.find_recording() == stored.find_recording(video.parent) == video.resolve()


def test_exported_and_converted_videos_are_no_further_trials(videos):
    folder = arenatrack.track(videos / "rat1.mp4", videos / "results").folder
    arenatrack.export(folder, videos / "results" / "exported", format="video")
    arenatrack.convert(videos / "rat1.mp4", videos / "stacks")
    assert find_recordings(videos) == [videos / "rat1.mp4"]
    write_trials(videos, rat1=film(loop(80)))
    assert [file.name for file in find_recordings(videos)] == ["rat1.mp4", "rat1.tif"]


def test_trial_times_tell_files_of_one_name_apart_by_their_folder(videos, tmp_path, caplog):
    add_second_day(videos)
    table = tmp_path / "times.csv"
    table.write_text("recording,start_s,end_s\nrat1.mp4,0,1\n")
    assert len(arenatrack.track(videos, trial_times=table).summary) == 2 and "fits 2 recordings" in caplog.text
    table.write_text("recording,start_s,end_s\nday1\\rat1.mp4,0,1\nvideos_day2_rat1,1,3\n")
    assert arenatrack.track(videos, trial_times=table).summary["duration_s"].tolist() == pytest.approx([1, 2], abs=0.05)


def test_slips_in_options_are_named(caplog):
    with pytest.raises(ArenaTrackError, match="no space around"):
        parse_options("probe = false pool_diameter_cm=126")
    validate(ObjectSettings, {"zones": "a=150,90,40,5"})
    assert "decimals have a point" in caplog.text
    with pytest.raises(ArenaTrackError, match="point for decimals"):
        validate(ObjectSettings, {"px_per_cm": "8,5"})
    with pytest.raises(ArenaTrackError, match="hours and minutes"):
        validate(TagSettings, {"lights_on": 8.3})
    for address in ("sqlite://lab.sqlite", "sqlite://", "sqlite:///:memory:"):
        with pytest.raises(ArenaTrackError, match="three slashes"):
            check_database(address)


def test_a_bare_number_is_an_hour_and_a_database_does_not_depend_on_the_working_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    settings = validate(TagSettings, {"lights_on": 8, "lights_off": "20", "database": "sqlite:///lab.sqlite"})
    assert (settings.lights_on, settings.lights_off) == (time(8), time(20))
    assert settings.database == f"sqlite:///{tmp_path / 'lab.sqlite'}"


@pytest.mark.parametrize(
    ("name", "value", "text"),
    [
        ("novel", (290, 170), "290,170"),
        ("objects", np.array([[110.5, 170], [290, 170]]), "110.5,170;290,170"),
        ("objects", {"cup": np.array([110, 170, 12])}, "cup=110,170,12"),
        ("animal_at", (100, 50, 0), "100,50@0"),
        ("arena", (120, 90, 80), "120,90,80"),
        ("zones", {"a": (10, 10, 50, 50), "b": [80, 80, 9]}, "a=10,10,50,50;b=80,80,9"),
    ],
)
def test_numbers_in_python_mean_what_they_do_in_a_shell(name, value, text):
    assert validate(ObjectSettings, {name: value}) == validate(ObjectSettings, {name: text})
