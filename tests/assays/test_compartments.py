import json
from dataclasses import replace

import cv2
import numpy as np
import openpyxl
import pandas as pd
import pytest
from support import errors_px, film, loop, shell, store_tracks

import arenatrack
from arenatrack.assays.compartments import COMPARTMENTS
from arenatrack.recordings.video_writer import write_video
from arenatrack.simulation.crayfish import BOXES, PX_PER_CM, Boxes, varied_boxes, wander


def analyse(boxes, **options):
    return arenatrack.compartments(np.array(list(boxes.frames())), frame_interval_s=1, px_per_cm=PX_PER_CM, **options)


def length_cm(path):
    return np.hypot(*np.diff(path, axis=0).T).sum() / PX_PER_CM


def test_five_minutes_of_walking_still_and_missing_crayfish_under_changing_lamps(tmp_path):
    boxes = varied_boxes(0)
    assert "blue" in boxes.lamps
    write_video(tmp_path / "test.mp4", boxes.frames(), 1)
    assert shell("compartments", tmp_path / "test.mp4", "--out", tmp_path, "--px-per-cm", PX_PER_CM).exit_code == 0
    result = arenatrack.open_result(tmp_path / "test")
    for number, (path, row) in enumerate(zip(boxes.paths_px, result.summary.to_dict("records"), strict=True)):
        assert result.arenas[number].bounds == pytest.approx(BOXES[number].bounds, abs=2)
        assert row["empty"] == np.isnan(path[0, 0])
        if row["empty"]:
            assert np.isnan(row["distance_cm"]) and "empty" in row["warnings"]
            continue
        assert np.mean(errors_px(result, path, number) <= 3) >= 0.99
        assert row["distance_cm"] == pytest.approx(length_cm(path), rel=0.02, abs=0.5)
        assert row["first_minute_distance_cm"] == pytest.approx(length_cm(path[:61]), rel=0.02, abs=0.5)
        assert row["last_minute_distance_cm"] == pytest.approx(length_cm(path[-61:]), rel=0.02, abs=0.5)
        assert (row["immobile_s"] > 290) == (length_cm(path) == 0)
    bins = pd.read_csv(tmp_path / "test/bins.csv").groupby("animal")["distance_cm"].sum()
    assert bins.tolist() == pytest.approx(result.summary["distance_cm"].dropna().tolist(), abs=1e-3)
    assert len(openpyxl.load_workbook(tmp_path / "test/results.xlsx")["animal 1"]["A"]) == 301
    assert {"path.png", "composite.png", "occupancy.png", "motion.png"} <= set(
        json.loads((tmp_path / "test/run.json").read_text())["files"]
    )


@pytest.mark.parametrize("turn_rad", [0, 0.4])
def test_a_block_moved_25_times_by_one_centimetre_errs_by_under_half_a_percent(turn_rad):
    path = 100 + np.arange(26)[:, None] * PX_PER_CM * np.array([np.cos(turn_rad), np.sin(turn_rad)])
    block = np.pad(np.ones((24, 80), np.float32), 2)

    def draw(canvas, frame):  # shifted by interpolation, which is finer than `paint`
        canvas -= 160 * cv2.warpAffine(block, np.column_stack([np.eye(2), path[frame] - (42, 14)]), (480, 300))

    frames = film(path * np.nan, np.full((300, 480), 200, np.float32), decorate=draw)
    result = arenatrack.compartments(frames, frame_interval_s=1, px_per_cm=PX_PER_CM)
    assert result.summary["distance_cm"][0] == pytest.approx(25, rel=0.005)
    assert np.abs(result.track["speed_cm_s"][1:] - 1).mean() < 0.005


@pytest.mark.parametrize("options", [{}, {"grid": "2x2", "arena": [arenatrack.Polygon.whole_frame((480, 640))]}])
def test_animals_of_which_none_ever_moves_are_found(options):
    paths = np.array([np.tile(box.centre, (20, 1)) for box in BOXES])
    paths[2] = np.nan
    result = analyse(Boxes(paths, ["green"] * 20), **options)
    assert result.summary["empty"].tolist() == [False, False, True, False]
    assert max(errors_px(result, paths[n], n).max() for n in (0, 1, 3)) < 3


def test_empty_boxes_give_no_animal():
    assert analyse(Boxes(np.full((4, 20, 2), np.nan), ["blue"] * 10 + ["green"] * 10)).summary["empty"].all()


@pytest.mark.parametrize("method", ["default", "published"])
def test_reaction_time_counts_from_the_light(method):
    random = np.random.default_rng(1)
    paths = np.array([wander(box, 40, random, 10 + 3 * n) for n, box in enumerate(BOXES)])
    result = analyse(
        Boxes(paths, ["dim"] * 10 + ["white"] * 30) if method == "default" else Boxes(paths, ["white"] * 40, falloff=0),
        light_on_s=10,
        method=method,
    )
    assert result.summary["reaction_time_s"].tolist() == [1, 4, 7, 10]


def test_rois_name_the_animals_and_names_stay_text_in_the_workbook(tmp_path):
    arena = [arenatrack.Polygon.rectangle("=A1", 20, 15, 220, 165)]
    result = arenatrack.compartments(film(loop(40)), tmp_path, frame_interval_s=0.1, arena=arena)
    cell = openpyxl.load_workbook(result.folder / "results.xlsx")["summary"]["B2"]
    assert (cell.value, cell.data_type) == ("=A1", "s")


def test_the_built_in_zones_follow_the_wall():
    path = np.column_stack([np.linspace(32, 208, 177), np.full(177, 90)])
    row = arenatrack.track(film(path), frame_interval_s=0.1).summary.iloc[0]
    # The box is 200 by 150, so the wall zone is 15 px wide and the centre begins 37.5 px in.
    assert (row["time_centre_s"], row["time_wall_s"]) == pytest.approx((12.5, 0.6), abs=0.25)
    assert (row["entries_centre"], row["entries_wall"]) == (1, 2)
    assert row["latency_centre_s"] == pytest.approx(2.55, abs=0.15)


def test_a_grid_that_disagrees_with_the_boxes_found_is_doubted():
    paths = np.array([np.tile(box.centre, (5, 1)) for box in BOXES])
    assert "4 compartments were found, not 2" in analyse(Boxes(paths, ["green"] * 5), grid="1x2").warnings[0]


@pytest.mark.parametrize("seed", [1007, 1106], ids=["on the floor", "beyond the wall"])
def test_what_is_left_of_a_change_of_lamps_is_not_taken_for_a_pale_animal(tmp_path, seed):
    boxes = varied_boxes(seed)
    write_video(tmp_path / "test.mp4", boxes.frames(), 1)
    assert errors_px(arenatrack.compartments(tmp_path / "test.mp4"), boxes.paths_px[0]).max() < 3


def test_a_second_light_that_is_not_measured_is_named(tmp_path):
    observation = store_tracks(COMPARTMENTS, tmp_path / "box", {"1": loop(100)}, 1).observation
    lights = [(10, "red", 1, 0), (10, "blue", 1, 0), (20, "red", 0, 0), (60, "red", 1, 0)]
    observation = replace(observation, details=replace(observation.details, lights=lights))
    result = COMPARTMENTS.result_of(observation, COMPARTMENTS.settings(), [], None)
    assert result.summary["light_on_s"][0] == 10 and "For the one at 60.0 s" in result.notes[-1]
