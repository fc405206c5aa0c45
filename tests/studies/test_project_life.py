"""A study that grows for weeks: nothing is doubled, stale or lost."""

import random
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from io import BytesIO

import cv2
import numpy as np
import pandas as pd
import pytest
from desktop import until
from support import film, loop, store_tracks

import arenatrack
from arenatrack.assays.encounters import ENCOUNTERS
from arenatrack.assays.tags import TAGS
from arenatrack.commands.stored import StoredResult
from arenatrack.model.result import Correction
from arenatrack.pipeline import assay
from arenatrack.recordings.opening import identify
from arenatrack.recordings.video_writer import write_video
from arenatrack.storage.result_folder import find_result_folders
from arenatrack.storage.rois import regions_to_zip
from arenatrack.storage.run_record import read_record
from arenatrack.studies.outcomes import explained
from arenatrack.studies.workers import Workers

pytestmark = pytest.mark.windows


def add_video(path, number):
    path.parent.mkdir(parents=True, exist_ok=True)
    write_video(path, film(loop(40, 0.5 + number / 20)), 25)
    return path


def add_tagged_video(path, number):
    tag = cv2.aruco.generateImageMarker(cv2.aruco.getPredefinedDictionary(cv2.aruco.DICT_4X4_50), 1, 36)
    frames = np.full((40, 120, 160), 220, np.uint8)
    for left, frame in enumerate(frames, 10):
        frame[20 + 4 * number :, left:][:36, :36] = tag
    path.parent.mkdir(parents=True, exist_ok=True)
    write_video(path, list(frames), 25)
    return path


def summary(out):
    return pd.read_csv(out / "summary.csv").set_index("recording")


def start(*arguments):
    command = [sys.executable, "-m", "arenatrack", *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def test_a_result_and_its_correction_follow_their_video(tmp_path):
    videos, out = tmp_path / "videos", tmp_path / "out"
    first = add_video(videos / "day1/rat1.mp4", 1)
    arenatrack.review(arenatrack.track(first, out).folder, release_frame=10)
    add_video(videos / "day2/rat1.mp4", 2)
    arenatrack.track(videos, out, jobs=1)
    assert summary(out)["duration_s"].to_dict() == {"rat1": 1.16, "day2_rat1": 1.56}
    first.rename(videos / "rat7.mp4")
    arenatrack.track(videos, out, jobs=1)
    assert summary(out)["duration_s"].to_dict() == {"rat7": 1.16, "day2_rat1": 1.56}
    moved = videos.rename(tmp_path / "moved")
    assert all(done.was_skipped for done in arenatrack.track(moved, out).done)
    assert StoredResult(out / "rat7").find_recording() == moved / "rat7.mp4"


def test_a_study_refuses_a_copy_of_a_recording(tmp_path):
    shutil.copy(add_video(tmp_path / "videos/a.mp4", 1), tmp_path / "videos/b.mp4")
    arenatrack.track(tmp_path / "videos", tmp_path / "out", jobs=1)
    with pytest.raises(arenatrack.UsageError, match="count twice"):
        arenatrack.study(tmp_path / "out", out=tmp_path / "study")


def test_two_runs_at_once_keep_both_recordings_of_one_name(tmp_path):
    videos = [add_video(tmp_path / f"day{day}/rat.mp4", day) for day in (1, 2)]
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda video: arenatrack.track(video, tmp_path / "out"), videos))
    assert sorted(summary(tmp_path / "out").index) == ["rat", "rat-2"]


def test_a_correction_that_is_saved_during_an_analysis_applies(tmp_path, monkeypatch):
    video, take_close_ups = add_video(tmp_path / "a.mp4", 1), assay.take_close_ups
    folder = arenatrack.track(video, tmp_path / "out").folder

    def correcting_meanwhile(*arguments):
        StoredResult(folder).correct([Correction("1", "release", 10)])
        return take_close_ups(*arguments)

    monkeypatch.setattr(assay, "take_close_ups", correcting_meanwhile)
    arenatrack.track(video, tmp_path / "out")
    assert summary(tmp_path / "out")["duration_s"]["a"] == 1.16


def test_the_users_files_stay_and_a_summary_from_excel_is_read(tmp_path, caplog):
    out = tmp_path / "out"
    out.mkdir()
    for name in ("summary.csv", "index.html"):
        (out / name).write_text("mine")
    videos = [add_video(tmp_path / f"{name}.mp4", number) for number, name in enumerate("ab")]
    arenatrack.track(videos[:1], out)
    assert [(out / name).read_text() for name in ("summary-yours.csv", "index-yours.html")] == ["mine", "mine"]
    before = summary(out)
    pd.read_csv(out / "a/summary.csv").to_csv(
        out / "a/summary.csv", sep=";", decimal=",", index=False, encoding="cp1252"
    )
    arenatrack.track(videos, out, jobs=1)
    pd.testing.assert_series_equal(summary(out).loc["a"], before.loc["a"])
    assert len(list(out.glob("*-yours*"))) == 2
    arenatrack.measure(out / "a", assay="tags")
    assert "The result of track" in caplog.text


def test_a_file_beside_the_pictures_of_encounters_stays(tmp_path):
    paths = {"a": loop(100, 1, (300, 200)), "b": loop(100, -1, (300, 200))}
    folder = store_tracks(ENCOUNTERS, tmp_path / "pair", paths, 0.1, px_per_cm=10).folder
    assert (folder / "encounters/001.png").is_file()
    (folder / "encounters/notes.txt").write_text("mine")
    store_tracks(ENCOUNTERS, folder, paths | {"b": paths["a"] + 150}, 0.1, px_per_cm=10)
    assert [file.name for file in (folder / "encounters").iterdir()] == ["notes.txt"]


def test_rhythms_go_with_the_track_that_they_came_from(tmp_path):
    folder = store_tracks(TAGS, tmp_path / "tank", {"circle": loop(4400, 400)}, 60).folder
    files = arenatrack.rhythms(folder).files
    arenatrack.measure(folder)
    assert files and all(file.exists() for file in files)
    arenatrack.measure(folder, px_per_cm=10)
    assert not any(file.exists() for file in files)


def test_rois_of_one_name_are_numbered():
    rois = regions_to_zip([arenatrack.Polygon.rectangle("well", 0, 0, 5, 5)] * 2000)
    assert zipfile.ZipFile(BytesIO(rois)).namelist() == ["well.roi", *(f"well-{n}.roi" for n in range(2, 2001))]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGTERM to catch")
def test_a_terminated_batch_leaves_its_summary(tmp_path):
    for number in range(6):
        add_video(tmp_path / f"videos/{number}.mp4", number)
    run = start("track", tmp_path / "videos", "--out", tmp_path / "out", "--jobs", 1)
    until(lambda: (tmp_path / "out/0").exists())
    run.send_signal(signal.SIGTERM)
    run.wait(60)
    assert list(summary(tmp_path / "out").index) == [int(one.name) for one in find_result_folders(tmp_path / "out")]


class Project:
    """Each video's number stands for it through all its names. `releases` are the corrections that were made."""

    def __init__(self, folder, seed):
        self.videos, self.out, self.random = folder / "videos", folder / "out", random.Random(seed)
        self.places, self.releases = {}, {}
        self.options = {"family": "aruco", "database": f"sqlite:///{folder}/lab.sqlite"}

    def analyse(self, videos):
        return arenatrack.tags(videos, self.out, jobs=1, **self.options)

    def free_place(self, day=None, name=None):
        places = [self.videos / f"day{d}/rat{n}.mp4" for d in range(3) for n in range(9)]
        near = [p for p in places if day in (None, p.parent.name) and name in (None, p.name) and not p.exists()]
        return self.random.choice(near or [place for place in places if not place.exists()])

    def add(self):
        self.places[len(self.places)] = add_tagged_video(self.free_place(), len(self.places))

    def relocate(self, number, place):
        place.parent.mkdir(exist_ok=True)
        self.places[number] = self.places[number].rename(place)

    def rename(self):
        number = self.random.choice(list(self.places))
        self.relocate(number, self.free_place(day=self.places[number].parent.name))

    def move(self):
        number = self.random.choice(list(self.places))
        self.relocate(number, self.free_place(name=self.places[number].name))

    def correct(self):
        number = self.random.choice(list(self.places))
        self.releases[number] = self.random.randrange(1, 20)
        arenatrack.review(self.analyse(self.places[number]).folder, release_frame=self.releases[number])

    def measure(self):
        arenatrack.measure(self.out, px_per_cm=self.random.randrange(5, 15))

    def start(self, *options):
        own = [f"--{name}={value}" for name, value in self.options.items()]
        return start("tags", self.videos, "--out", self.out, "--jobs", 1, *own, *options)

    def kill(self):
        run = self.start("--redo")
        until(lambda: list(self.out.glob(".*.partial")) or run.poll() is not None)
        time.sleep(self.random.uniform(0, 0.05))
        run.kill()
        run.wait()

    def run_two(self):
        assert [run.wait(120) for run in [self.start(), self.start("--redo")]] == [0, 0]


@pytest.mark.parametrize("seed", range(3))
def test_whatever_happens_each_recording_ends_with_one_corrected_row(tmp_path, seed):
    project = Project(tmp_path, seed)
    project.add()
    project.correct()
    steps = [*["add", "rename", "move", "correct"] * 2, "measure", "kill", "run_two"]
    for step in project.random.sample(steps, len(steps)):
        getattr(project, step)()
    project.analyse(project.videos)

    folders = {read_record(folder)["input"]["path"]: folder for folder in find_result_folders(project.out)}
    overall = summary(project.out)
    assert len(overall) == len(folders) == len(project.places)
    with closing(sqlite3.connect(tmp_path / "lab.sqlite")) as database:
        tables = "positions JOIN animals ON animals.id = animal_id JOIN recordings ON recordings.id = recording_id"
        rows = pd.read_sql(f"SELECT fingerprint, recordings.name, state, x_px FROM {tables} ORDER BY frame", database)
    assert len(rows) == 40 * len(folders)
    for number, place in project.places.items():
        folder = folders[str(place.resolve())]
        own, track = rows[rows["fingerprint"] == identify(place).fingerprint], pd.read_csv(folder / "track.csv")
        assert set(own["name"]) == {place.name} and own["state"].tolist() == track["state"].tolist()
        np.testing.assert_allclose(own["x_px"].astype(float), track["x_px"], atol=1e-3)
        assert overall["duration_s"][folder.name] == pytest.approx((39 - project.releases.get(number, 0)) / 25)
        assert summary(folder)["distance_px"].to_dict() == {folder.name: overall["distance_px"][folder.name]}


def test_an_error_on_a_worker_is_not_called_a_crash():
    with closing(Workers(2, None, 2)) as workers:
        outcomes = workers.run(int, [("a",), ("b",)], ["a", "b"])
    assert ["ValueError" in explained("a", outcome)[0].message for outcome in outcomes] == [True, True]
