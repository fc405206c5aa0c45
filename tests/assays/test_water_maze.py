from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd
import pytest

import arenatrack
from arenatrack.simulation.scoring import handled_trial, score_water_maze, varied_trial
from arenatrack.simulation.swim import Trial
from arenatrack.simulation.water_maze import Film, simulate_water_maze

SMALL = Trial(size=(352, 288), frames_per_s=24, search_s=6)


def analyse(tmp_path, trial, **options):
    truth = simulate_water_maze(tmp_path / "trial.mp4", trial)
    return arenatrack.water_maze(tmp_path / "trial.mp4", pool_diameter_cm=126, **options), truth


@pytest.mark.parametrize(
    "trial",
    [*map(varied_trial, range(8)), replace(SMALL, foreshortening=0.85), replace(SMALL, frames_per_s=10, rest_s=60)],
)
@pytest.mark.long
def test_simulated_trials_are_measured_within_the_promised_errors(tmp_path, trial):
    result, truth = analyse(tmp_path, trial)
    score = score_water_maze(result, truth, trial.frames_per_s)
    assert abs(score["release_error_frames"]) <= 2
    assert abs(score["arrival_error_s"]) <= 0.5
    assert score["within_1_cm"] >= 0.99
    assert abs(score["distance_error_percent"]) <= 1
    assert score["frames_on_hand"] == 0
    assert result.track["state"][0] == "absent"


def test_a_glove_whose_arm_hardly_shows_is_not_taken_for_the_swim_before_a_dive(tmp_path):
    result, truth = analyse(tmp_path, varied_trial(2023))
    assert abs(result.summary["release_frame"][0] - truth.release_frame) <= 2


@pytest.mark.parametrize("seed", [0, 1, 3, 4, 5, 7, 4011, 4072])
def test_release_and_arrival_hold_for_hands_of_any_shade_speed_and_pause(tmp_path, seed):
    result, truth = analyse(tmp_path, trial := handled_trial(seed))
    score = score_water_maze(result, truth, trial.frames_per_s)
    assert abs(score["release_error_frames"]) <= 2 and abs(score["arrival_error_s"]) <= 0.5
    assert "release" not in [doubt.kind for doubt in result.doubts]


def test_a_glove_on_a_sleeve_of_the_waters_shade_puts_the_release_in_doubt(tmp_path):
    result, truth = analyse(tmp_path, handled_trial(57))
    ((_, swims_off),) = next(doubt.frames for doubt in result.doubts if doubt.kind == "release")
    assert abs(swims_off - truth.release_frame) <= 2


def test_a_cue_that_looks_like_the_animal_does_not_move_the_water_line(tmp_path):
    result, truth = analyse(tmp_path, varied_trial(2060))
    assert result.arenas[0].radius_px == pytest.approx(truth.pool.radius_px, abs=1)


def test_quadrants_add_up_to_the_trial(maze):
    row = arenatrack.water_maze(maze[0], pool_diameter_cm=126).summary.iloc[0]
    quadrants = ["ne", "nw", "se", "sw"]
    assert sum(row[f"time_{name}_s"] for name in quadrants) == pytest.approx(row["latency_s"])
    assert sum(row[f"distance_{name}_cm"] for name in quadrants) == pytest.approx(row["distance_cm"])
    assert row["warnings"] == ""


def test_a_given_platform_gives_the_arrival_and_a_wrong_one_a_warning(maze):
    path, truth = maze
    right = arenatrack.water_maze(path, platform=tuple(truth.platform_px), pool_diameter_cm=126)
    assert abs(right.summary["arrival_frame"][0] - truth.arrival_frame) <= 1
    wrong = arenatrack.water_maze(path, platform=tuple(2 * np.array(truth.pool.centre) - truth.platform_px))
    assert wrong.summary["latency_s"].isna().all()
    assert "Check --platform" in wrong.warnings[0]


def test_a_probe_trial_and_the_time_limit_give_no_arrival(maze):
    assert arenatrack.water_maze(maze[0], platform="none").summary["arrival_frame"].isna().all()
    limited = arenatrack.water_maze(maze[0], time_limit_s=4).summary
    assert limited["duration_s"][0] == pytest.approx(4)
    assert limited["latency_s"].isna().all()


@pytest.mark.parametrize("frames_per_s", [5, 60])
def test_a_one_second_float_that_ends_the_clip_is_no_arrival_at_any_frame_rate(tmp_path, frames_per_s):
    trial = replace(SMALL, frames_per_s=frames_per_s, platform=False, lifted_out=False, search_s=4, float_s=9)
    simulate_water_maze(tmp_path / "long.mp4", trial)
    frames = np.array([frame.image for frame in arenatrack.open_recording(tmp_path / "long.mp4").frames()])
    whole = arenatrack.water_maze(frames, frame_interval_s=1 / frames_per_s, pool_diameter_cm=126, platform="none")
    float_start = np.flatnonzero(whole.track["speed_cm_s"] > 8)[-1]
    cut = arenatrack.water_maze(frames[: float_start + frames_per_s + 1], frame_interval_s=1 / frames_per_s)
    assert cut.summary["arrival_frame"].isna().all()


@pytest.mark.parametrize(
    ("rest_s", "sets_off", "outcome"),
    [(2.5, True, "No arrival"), (2.5, False, "The arrival is doubtful"), (5, True, ""), (5, False, "")],
)
def test_a_short_last_rest_is_a_float_if_the_animal_swims_off_again(tmp_path, rest_s, sets_off, outcome):
    speeds = np.r_[np.full(75, 20), np.zeros(int(25 * rest_s)), np.full(6 * sets_off, 20)]
    table = pd.DataFrame({"time_s": np.arange(len(speeds)) / 25, "x_cm": np.cumsum(speeds) / 25 - 35, "y_cm": 10})
    table.to_csv(tmp_path / "swim.csv", index=False)
    result = arenatrack.measure(tmp_path / "swim.csv", circle="0,0,63", assay="water-maze")
    assert result.summary["warnings"][0].split(":")[0] == outcome
    assert result.summary["latency_s"].isna()[0] == (outcome == "No arrival")


def test_the_published_method_tracks_the_papers_scene_but_takes_a_float_for_the_platform(tmp_path):
    result, truth = analyse(tmp_path, replace(SMALL, glints=False, put_in=False, lifted_out=False), method="published")
    assert np.median(np.hypot(*(result.tracks[0].xy_px - truth.xy_px).T)) < 3 * truth.px_per_cm
    assert 2.4 * 24 <= result.summary["arrival_frame"][0] <= 4.6 * 24 < truth.arrival_frame
    assert result.summary["distance_cm"][0] == result.summary["raw_distance_cm"][0]


def test_a_clip_that_begins_after_the_release_says_so(tmp_path):
    result, _ = analyse(tmp_path, replace(SMALL, put_in=False))
    assert result.summary["release_frame"][0] == 0
    assert "already swimming" in result.warnings[0]


@pytest.mark.parametrize("polarity", ["light", "dark"])
@pytest.mark.parametrize("hand", [False, True])
def test_an_empty_pool_with_glints_gives_no_track(tmp_path, polarity, hand):
    with pytest.raises(arenatrack.NothingFoundError, match="No animal"):
        analyse(tmp_path, replace(SMALL, animal=False, polarity=polarity, put_in=hand, lifted_out=hand, rest_s=1))


def test_a_path_from_glint_to_glint_is_no_animal():
    trial = replace(varied_trial(5), size=(352, 288), animal=False, put_in=False, lifted_out=False)
    frames = np.array(list(islice(Film(trial).frames(), 150)))
    with pytest.raises(arenatrack.NothingFoundError, match="No animal"):
        arenatrack.track(frames, frame_interval_s=0.04)


def test_a_swim_that_stops_short_of_a_known_platform_is_warned_of_in_trial_and_study(tmp_path):
    (tmp_path / "swim.csv").write_text("time_s,x_cm,y_cm\n" + "".join(f"{n / 5},{4 * n - 40},10\n" for n in range(20)))
    result = arenatrack.measure(tmp_path / "swim.csv", tmp_path / "out", circle="0,0,63", platform="0,-30")
    assert "before the time limit" in result.warnings[0]
    (tmp_path / "sheet.csv").write_text("recording,animal,group\nswim,a,control\n")
    study = arenatrack.study(tmp_path / "out", tmp_path / "study", sheet=tmp_path / "sheet.csv")
    assert any("counts as the latency" in warning for warning in study.warnings)


@pytest.mark.parametrize("diameter", [1.26, 1260])
def test_a_pool_in_metres_or_millimetres_is_doubted(maze, diameter):
    assert "is unusual" in arenatrack.water_maze(maze[0], pool_diameter_cm=diameter).warnings[0]
