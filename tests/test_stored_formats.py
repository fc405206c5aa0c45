"""What each release stored still opens, whole. scripts/make_format_fixtures.py made the folders."""

import shutil
import sqlite3
from contextlib import closing

import pandas as pd
import pytest
from support import ROOT, errors_px, film, loop, round_floor

import arenatrack
from arenatrack.rig.experiment import earlier_start_s
from arenatrack.rig.protocol import read_protocol


@pytest.fixture(params=sorted((ROOT / "tests/fixtures").glob("format-*")), ids=lambda path: path.name)
def stored(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "stored")


@pytest.fixture
def tracked(tmp_path):
    """The first release that stored teachings, detections, evidence, doubts and body points."""
    return shutil.copytree(ROOT / "tests/fixtures/format-1-0.4.0", tmp_path / "stored")


@pytest.mark.parametrize("name", ["trial", "pair", "tank"])
def test_a_result_opens_and_measures_to_the_same_numbers(stored, name):
    assert_measures_the_same(stored, name)


@pytest.mark.parametrize("name", ["taught", "pushed"])
def test_body_points_doubts_and_moved_zones_measure_to_the_same_numbers(tracked, name):
    assert_measures_the_same(tracked, name)


def test_stored_evidence_and_detections_still_serve_a_correction(tracked):
    result = arenatrack.review(tracked / "pushed", frame=20, position=(80, 78), follow=True)
    assert [doubt.kind for doubt in result.doubts] == ["lost"]
    assert result.track["state"][19:22].tolist() == ["seen", "corrected", "seen"]
    assert len(result.observation.close_ups) == 12 and result.observation.evidence is not None


def test_a_stored_teaching_still_finds_its_animal(tracked):
    result = arenatrack.track(film(loop(60)), frame_interval_s=0.04, teaching=tracked / "taught/teaching.json")
    assert result.observation.details.scene["is_taught"] and errors_px(result, loop(60)).max() < 3


def assert_measures_the_same(stored, name):
    tables = {table: pd.read_csv(stored / name / f"{table}.csv") for table in ("summary", "track", "bins")}
    assert len(arenatrack.open_result(stored / name).track) == len(tables["track"])
    arenatrack.measure(stored / name)
    for table, before in tables.items():
        after = pd.read_csv(stored / name / f"{table}.csv")
        columns = before.columns.drop("warnings", errors="ignore")
        pd.testing.assert_frame_equal(after[columns], before[columns], atol=2e-4)


def test_corrections_and_labels_still_apply(stored):
    assert arenatrack.measure(stored / "trial").track["state"][40] == "corrected"
    assert arenatrack.measure(stored / "pair").tables["encounters"]["label"].tolist() == ["chirping"] * 2


def test_the_database_takes_another_recording_and_keeps_its_own(stored):
    database = shutil.copy(stored / "tank/positions.sqlite", stored / "lab.sqlite")
    arenatrack.measure(stored / "trial", assay="tags", database=f"sqlite:///{database}")
    with closing(sqlite3.connect(database)) as connection:
        (count,) = connection.execute("SELECT COUNT(*) FROM positions").fetchone()
    assert count == 42 + len(pd.read_csv(stored / "trial/track.csv"))


def test_the_protocol_and_the_recording_open(stored):
    protocol = read_protocol(stored / "protocol.toml", {})
    assert (protocol.schedule.tests, protocol.lights.channels) == (4, {"blue": 1, "green": 2})
    with arenatrack.open_recording(stored / "recorded/test-001.tif") as recording:
        assert recording.times_s() == pytest.approx([0, 0.25, 0.5, 0.75], abs=0.06)
    same = {"camera": {"source": "camera.mp4", "frame_interval_s": 0.25}, "schedule": {"duration_s": 1}}
    assert earlier_start_s(stored / "recorded", read_protocol(None, same)) > 0


def test_settings_and_calibration_files_apply(stored):
    frames = film(loop(40), round_floor())
    maze = arenatrack.water_maze(frames, frame_interval_s=0.1, settings=stored / "settings.toml")
    assert maze.calibration.px_per_unit((0, 0)) == pytest.approx(164 / 126, rel=0.01)
    field = arenatrack.track(frames, frame_interval_s=0.1, calibration=stored / "calibration.json")
    assert field.calibration.px_per_unit((0, 0)) == pytest.approx(5)
