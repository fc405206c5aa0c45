import re
import socket
import sqlite3
import subprocess
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace

import cv2
import numpy as np
import pandas as pd
import pytest
import sqlalchemy
import sqlalchemy as sql
from desktop import running, until
from support import ROOT, loop, program, shell, store_tracks

import arenatrack
from arenatrack.assays.tags import TAGS
from arenatrack.model.errors import CancelledError
from arenatrack.model.track import State
from arenatrack.recordings.video import VideoRecording
from arenatrack.recordings.video_writer import write_video
from arenatrack.simulation.lobsters import BURROWS, Tank, score_tags
from arenatrack.storage import database


@pytest.fixture(scope="module")
def tank(tmp_path_factory):
    tank, path = Tank(0), tmp_path_factory.mktemp("tank") / "tank.mp4"
    write_video(path, tank.frames(), 20)
    return path, tank


def test_tags_are_found_and_named_without_a_scale_and_burrows_hide_them(tank, tmp_path):
    path, truth = tank
    result = arenatrack.tags(path, tmp_path, frame_interval_s=1, burrows=BURROWS)
    score = score_tags(result, truth)
    assert score["found"] >= 0.99 * score["clear"] and score["wrong"] <= 0.002 * score["reported"]
    assert score["in_empty_tank"] == 0
    published = score_tags(arenatrack.tags(path, frame_interval_s=1, method="published", px_per_cm=8), truth)
    assert 0.2 < published["found"] / published["clear"] < 0.9
    for number, (track, row) in enumerate(zip(result.tracks, result.summary.to_dict("records"), strict=True)):
        at_home = BURROWS[number].contains(truth.xy_px[number])
        assert (track.state[at_home] == State.HIDDEN).all()
        assert row[f"time_burrow_{number + 1}_s"] == pytest.approx(at_home.sum(), abs=4 * (row["emergences"] + 1))
    assert len(pd.read_csv(result.folder / "emergences.csv")) == result.summary["emergences"].sum() > 0
    assert result.track["speed_px_s"][result.track["state"] == "hidden"].max() == 0


def test_an_empty_tank_gives_no_tag():
    frames = np.array(list(Tank(1, 31).frames())[:30])
    with pytest.raises(arenatrack.NothingFoundError, match="No tag"):
        arenatrack.tags(frames, frame_interval_s=1)


def test_a_stopped_run_resumes_from_its_checkpoint(tank, tmp_path, monkeypatch):
    read, pictures = [], VideoRecording.pictures

    def noting(*arguments):
        for index, picture in pictures(*arguments):
            if len(read) == 200 and not (tmp_path / ".tank.checkpoint.npz").exists():
                raise CancelledError
            read.append(index)
            yield index, picture

    monkeypatch.setattr(VideoRecording, "pictures", noting)
    options = {"frame_interval_s": 1, "px_per_cm": 8}
    with pytest.raises(CancelledError):
        arenatrack.tags(tank[0], tmp_path, **options)
    first_unread = min(set(range(300)) - set(read))
    read.clear()
    resumed = arenatrack.tags(tank[0], tmp_path, **options)
    monkeypatch.undo()
    assert 0 < min(read) <= first_unread and sorted(read) == list(range(min(read), 300))
    pd.testing.assert_frame_equal(resumed.track, arenatrack.tags(tank[0], **options).track)
    assert sorted(path.name for path in tmp_path.iterdir()) == [".arenatrack", "summary.csv", "tank"]


def test_daily_files_join_on_clock_time_and_the_pause_is_missing_data(tank, tmp_path):
    frames = [frame.image for frame in arenatrack.open_recording(tank[0]).frames(start=200)]
    write_video(tmp_path / "b_2026-03-01_08-00-00.mp4", frames[:50], 20)
    write_video(tmp_path / "a_2026-03-01_09-00-00.mp4", frames[50:], 20)
    result = arenatrack.tags(tmp_path, frame_interval_s=1, px_per_cm=8, acclimation_h=10 / 3600)
    assert result.tracks[0].time_s[[49, 50, 99]].tolist() == [49, 3600, 3649]
    assert result.track["clock_time"].iloc[-1] == "2026-03-01T09:00:49.000"
    assert result.tables["bins"]["start_s"].min() == 10
    assert result.tables["bins"]["distance_cm"][1:5].isna().all() and "pauses 1 time," in result.warnings[0]


def test_a_day_that_was_analysed_alone_is_named_beside_its_experiment(tank, tmp_path, caplog):
    frames = [frame.image for frame in arenatrack.open_recording(tank[0]).frames(start=260)]
    days = [tmp_path / "tank" / f"tank_2026-03-0{day}_08-00-00.mp4" for day in (1, 2)]
    days[0].parent.mkdir()
    write_video(days[0], frames[:20], 20)
    write_video(days[1], frames[20:], 20)
    arenatrack.tags(days[1], tmp_path / "out")
    assert "count twice" not in caplog.text
    arenatrack.tags(tmp_path / "tank", tmp_path / "out")
    assert "tank and tank_2026-03-02_08-00-00 may hold the same days" in caplog.text


@pytest.mark.parametrize(
    ("family", "names"), [("shapes", ["circle", "circle-hole", "triangle", "triangle-hole"]), ("aruco", list("0123"))]
)
def test_the_printed_sheet_is_true_to_size_and_readable(tmp_path, family, names):
    arenatrack.tag_sheet(tmp_path, family=family, count=4)
    subprocess.run(
        [program("pdftoppm"), "-r", "25.4", "-png", "-singlefile", tmp_path / "tags.pdf", tmp_path / "page"], check=True
    )
    result = arenatrack.tags(cv2.imread(str(tmp_path / "page.png"), 0), family=family)
    assert result.summary["animal"].tolist() == names
    assert result.observation.facts["tag_px"] == pytest.approx(40, rel=0.08)


@pytest.fixture(scope="module")
def mariadb(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mariadb")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    common = ["--no-defaults", f"--datadir={folder}/data", f"--user={folder.owner()}"]
    subprocess.run([program("mariadb-install-db"), *common, "--skip-test-db"], check=True, capture_output=True)
    (folder / "init.sql").write_text(
        "CREATE DATABASE lab;\nGRANT ALL ON lab.* TO lab@'127.0.0.1' IDENTIFIED BY 's3cret';\n"
    )
    options = [
        f"--port={port}",
        "--bind-address=127.0.0.1",
        "--skip-name-resolve",
        "--socket=s",
        f"--init-file={folder}/init.sql",
    ]
    with running(program("mariadbd"), *common, *options, stderr=subprocess.DEVNULL):
        until(lambda: socket.socket().connect_ex(("127.0.0.1", port)) == 0)
        yield f"mysql://lab:s3cret@127.0.0.1:{port}/lab"


@pytest.mark.parametrize("server", [False, True])
def test_a_re_run_makes_no_duplicates_and_the_documented_query_bins_the_distance(request, tmp_path, server):
    url = request.getfixturevalue("mariadb") if server else None
    paths = {"circle": loop(1500), "'; DROP TABLE animals; -- 水": loop(1500, 2)}
    paths["circle"][700:720] = np.nan
    for scale in (4, 8):
        result = store_tracks(TAGS, tmp_path / "tank", paths, 1, px_per_cm=scale, database=url)
    query = re.search(r"```sql\n(.*?)```", (ROOT / "docs/formats.md").read_text("utf-8"), re.S)[1]
    address = url.replace("mysql", "mysql+pymysql") if server else f"sqlite:///{tmp_path}/tank/positions.sqlite"
    with sql.create_engine(address, poolclass=sql.NullPool).connect() as connection:
        assert connection.scalar(sql.text("SELECT COUNT(*) FROM positions")) == 3000
        binned = pd.read_sql(sql.text(query), connection)
    for name, rows in result.tables["bins"].groupby("animal"):
        assert binned["distance_cm"][binned["animal"] == name].tolist() == pytest.approx(
            rows["distance_cm"].tolist(), abs=0.1
        )
    assert not any(b"s3cret" in file.read_bytes() for file in (tmp_path / "tank").iterdir())


def test_a_wrong_password_is_refused_before_tracking_and_not_shown(mariadb, mouse_video, tmp_path):
    run = shell("tags", mouse_video, "--out", tmp_path, "--database", mariadb.replace("s3cret", "wr0ng"))
    assert run.exit_code == 1 and "Access denied" in run.output and "wr0ng" not in run.output


def test_a_database_of_a_newer_version_is_left_alone(tmp_path):
    url = f"sqlite:///{tmp_path}/a.sqlite"
    store_tracks(TAGS, tmp_path / "tank", {"circle": loop(20)}, 1, database=url)
    with closing(sqlite3.connect(tmp_path / "a.sqlite")) as connection, connection:
        connection.execute("UPDATE arenatrack_schema SET version = 99")
    with pytest.raises(arenatrack.StorageError, match="newer"):
        store_tracks(TAGS, tmp_path / "tank", {"circle": loop(20)}, 1, database=url)


def test_a_checkpoint_passes_a_damaged_frame_and_remembers_it(tank, tmp_path, monkeypatch):
    pictures, starts = VideoRecording.pictures, []

    def damaged(recording, channel, wanted, threads):
        starts.append(wanted.start)
        for index, picture in pictures(recording, channel, wanted, threads):
            if index == 12:
                recording.damage["corrupt"] = "Frame 12 is damaged."
            elif index == 200 and len(starts) == 1:
                raise CancelledError
            else:
                yield index, picture

    monkeypatch.setattr(VideoRecording, "pictures", damaged)
    monkeypatch.setattr(VideoRecording, "entry_points", lambda recording: [0])
    with pytest.raises(CancelledError):
        arenatrack.tags(tank[0], tmp_path, frame_interval_s=1, px_per_cm=8)
    resumed = arenatrack.tags(tank[0], tmp_path, frame_interval_s=1, px_per_cm=8)
    assert starts[1] > 150 and "Frame 12 is damaged." in resumed.warnings


def rows_in(url):
    with sqlalchemy.create_engine(
        url.replace("mysql:", "mysql+pymysql:"), poolclass=sqlalchemy.NullPool
    ).connect() as db:
        return [db.scalar(sqlalchemy.text(f"SELECT COUNT(*) FROM {table}")) for table in ("recordings", "positions")]


def aruco_video(path, numbers, count=30, dictionary="4X4_1000", start=0, side=48):
    """`numbers` gives each tag the frames in which it shows."""
    codes, frames = cv2.aruco.getPredefinedDictionary(getattr(cv2.aruco, f"DICT_{dictionary}")), []
    gravel = np.random.default_rng(0).integers(170, 250, (30, 40), np.uint8)
    floor = cv2.resize(gravel, (320, 240), interpolation=cv2.INTER_CUBIC)
    for frame in range(count):
        frames.append(floor.copy())
        for row, (number, shown) in enumerate(numbers.items()):
            if frame in shown:
                top, left = 15 + 75 * row, 20 + start + frame
                frames[-1][top : top + side, left : left + side] = cv2.aruco.generateImageMarker(codes, number, side)
    path.parent.mkdir(exist_ok=True)
    write_video(path, frames, 10)
    return path


@pytest.mark.parametrize(
    ("dictionary", "numbers"),
    [("4X4_1000", {1: range(120), 2: range(120), 60: range(3, 15)}), ("6X6_1000", {12: range(120), 13: range(120)})],
)
def test_aruco_tags_get_their_own_numbers(tmp_path, dictionary, numbers):
    result = arenatrack.tags(aruco_video(tmp_path / "a.mp4", numbers, 120, dictionary, side=30), family="aruco")
    assert [track.animal for track in result.tracks] == list(map(str, numbers))


def test_an_experiment_that_grows_by_the_day_is_stored_once(tmp_path):
    url = f"sqlite:///{tmp_path}/lab.sqlite"
    for day in (1, 2, 3):
        aruco_video(tmp_path / f"tank/t_2026-03-0{day}_08-00-00.mp4", {1: range(30)}, start=30 * day)
        arenatrack.tags(tmp_path / "tank", tmp_path / "out", family="aruco", database=url)
        assert rows_in(url) == [1, 30 * day] and len(pd.read_csv(tmp_path / "out/summary.csv")) == 1
    arenatrack.measure(tmp_path / "out", out=tmp_path / "elsewhere", px_per_cm=10)
    with closing(sqlite3.connect(tmp_path / "lab.sqlite")) as db:
        assert db.execute("SELECT COUNT(x_cm) FROM positions").fetchone() == (0,)


def test_only_the_new_day_is_decoded_and_the_track_is_that_of_a_whole_run(tmp_path, monkeypatch):
    decoded, pictures = Counter(), VideoRecording.pictures

    def counting(recording, *arguments):
        for index, picture in pictures(recording, *arguments):
            decoded[recording.name[10:12]] += 1
            yield index, picture

    for day in (1, 2, 3):
        aruco_video(
            tmp_path / f"tank/t_2026-03-0{day}_08-00-00.mp4", {1: range(60), 2: range(9, 50)}, 60, start=60 * day
        )
        decoded.clear()
        with monkeypatch.context() as patch:
            patch.setattr(VideoRecording, "pictures", counting)
            grown = arenatrack.tags(tmp_path / "tank", tmp_path / "out", family="aruco")
    assert decoded["03"] >= 60 and decoded["02"] < 20 and not decoded["01"]
    whole = arenatrack.tags(tmp_path / "tank", family="aruco")
    pd.testing.assert_frame_equal(grown.track, whole.track, atol=0.1)
    np.testing.assert_array_equal(grown.observation.evidence.movement, whole.observation.evidence.movement)


def test_a_result_whose_rows_could_not_be_written_is_not_done(tmp_path, monkeypatch):
    video, url = aruco_video(tmp_path / "a.mp4", {1: range(30)}), f"sqlite:///{tmp_path}/lab.sqlite"
    database.check_database(url)
    with monkeypatch.context() as patch, closing(sqlite3.connect(tmp_path / "lab.sqlite")) as other:
        patch.setattr(database, "_PATIENCE_S", 0.1)
        patch.setattr(database, "check_database", lambda url: other.execute("BEGIN EXCLUSIVE"))
        assert arenatrack.tags([video], tmp_path / "out", family="aruco", database=url).failures
    assert not arenatrack.tags([video], tmp_path / "out", family="aruco", database=url).done[0].was_skipped
    assert rows_in(url) == [1, 30]


def test_many_at_once_lose_nothing_in_a_fresh_database(mariadb, tmp_path):
    with sqlalchemy.create_engine(
        mariadb.replace("mysql:", "mysql+pymysql:"), poolclass=sqlalchemy.NullPool
    ).begin() as db:
        db.exec_driver_sql("DROP TABLE IF EXISTS positions, animals, recordings, arenatrack_schema")
    result = store_tracks(TAGS, tmp_path / "tank", {"circle": loop(20)}, 1)

    def write(number):
        source = replace(result.observation.source, fingerprint=str(number))
        database.write_positions(mariadb, replace(result, observation=replace(result.observation, source=source)), None)

    with ThreadPoolExecutor(6) as pool:
        list(pool.map(write, range(6)))
    assert rows_in(mariadb) == [6, 120]


@pytest.mark.parametrize(("still_from", "is_noted"), [(40, True), (80, False)])
def test_a_tag_that_lies_still_to_the_end_may_have_come_off(tmp_path, still_from, is_noted):
    path = loop(100)
    path[still_from:] = path[still_from]
    observation = store_tracks(TAGS, tmp_path / "tank", {"1": path}, 1).observation
    tagged = [replace(one, appearance=replace(one.appearance, threshold_grey=0)) for one in observation.tracks]
    result = TAGS.result_of(replace(observation, tracks=tagged), TAGS.settings(), [], None)
    assert any("came off" in note for note in result.notes) == is_noted
