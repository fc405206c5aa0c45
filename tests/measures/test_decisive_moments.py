"""Jitter, a rest or a short loss just where a count or a latency is decided. The tracks have 4 px in a cm."""

import numpy as np
import pandas as pd
import pytest

import arenatrack

POOL = {"assay": "water-maze", "circle": "300,300,252", "platform": "400,200"}
BOX = arenatrack.Polygon.rectangle("arena", 0, 0, 400, 400)


def track_of(*stations, frames_per_s=25, jitter_px=0.0, unseen_s=()):
    """Each station is a time, an x and a y."""
    at_s, *places = np.transpose(stations)
    time_s = np.arange(0, at_s[-1], 1 / frames_per_s)
    xy = np.column_stack([np.interp(time_s, at_s, values) for values in places])
    xy += np.random.default_rng(0).normal(0, jitter_px, xy.shape)
    for start_s, end_s in unseen_s:
        xy[(time_s >= start_s) & (time_s < end_s)] = np.nan
    return pd.DataFrame({"time_s": time_s, "x": xy[:, 0], "y": xy[:, 1]})


@pytest.fixture
def measure(tmp_path):
    def measure(table, **options):
        table.to_csv(tmp_path / "t.csv", index=False)
        return arenatrack.measure(tmp_path / "t.csv", px_per_cm=4, body_length_px=36, **options).summary.iloc[-1]

    return measure


def test_floating_past_the_platform_is_no_arrival_though_the_recording_soon_stops(measure):
    row = measure(track_of((0, 300, 540), (4, 460, 168), (5, 400, 166), (8, 400, 166), (9.5, 260, 168)), **POOL)
    assert np.isnan(row["latency_s"]) and "just beside the platform" in row["warnings"]


def test_an_animal_that_is_snatched_from_the_platforms_edge_has_arrived(measure):
    row = measure(track_of((0, 300, 540), (4, 400, 227), (14, 400, 227), (14.4, 400, 330)), **POOL)
    assert row["latency_s"] == pytest.approx(4, abs=0.3)


@pytest.mark.parametrize(("rest_s", "is_doubted"), [(8, True), (1, False)])
def test_an_animal_may_have_jumped_off_a_platform_whose_place_is_not_given(measure, rest_s, is_doubted):
    laps = [(15 + 5 * lap, 200 + 200 * (lap % 2), 400) for lap in range(10)]
    path = track_of((0, 300, 540), (4, 400, 200), (4 + rest_s, 400, 200), *laps)
    row = measure(path, **(POOL | {"platform": "auto"}))
    assert np.isnan(row["latency_s"])
    assert ("jumped off" in str(row["warnings"])) == is_doubted == (row["verdict"] == "doubtful")


def test_floating_beside_the_platform_is_no_arrival(measure):
    beside = [(0, 300, 540), (4, 460, 168), (5, 400, 166), (8, 400, 166), (9, 330, 168)]
    row = measure(track_of(*beside, (13, 200, 400), (16, 400, 400), (18, 400, 200), (23, 400, 200)), **POOL)
    assert row["latency_s"] == pytest.approx(17.8, abs=0.1)
    assert row["verdict"] == "doubtful" and "just beside the platform" in row["warnings"]


def test_a_straight_swim_with_a_float_keeps_its_heading(measure):
    stations = [(0, 130, 470), (0.2, 140, 460), (8, 140, 460), (12, 400, 200), (16, 400, 200)]
    row = measure(track_of(*stations, jitter_px=0.1), **POOL)
    assert row["mean_heading_error_deg"] < 6 and row["initial_heading_error_deg"] < 3


def test_a_straight_swim_has_a_proximity(measure):
    row = measure(track_of((0, 130, 470), (4, 400, 200), (8, 400, 200)), **POOL)
    assert row["gallagher_proximity_cm"] == pytest.approx(5, abs=0.5)


def test_one_lost_frame_at_the_dark_chamber_is_no_transition(measure):
    stations = [(0, 50, 200), (3, 185, 200), (6, 185, 200), (9, 50, 200), (12, 195, 200), (18, 195, 200), (20, 50, 200)]
    table = track_of(*stations, unseen_s=[(4, 4.03), (12, 18)])
    row = measure(
        table, assay="chambers", chambers="light,dark", arena=arenatrack.Polygon.rectangle("arena", 0, 100, 400, 300)
    )
    assert row["transitions"] == 2 and row["latency_dark_s"] == pytest.approx(12, abs=0.1)


def test_an_unseen_visit_to_an_arm_of_the_plus_maze_is_doubted(measure):
    visits = [(time_s, 200 + 150 * (time_s % 8 == 4), 200) for time_s in range(0, 200, 4)]
    maze = {"assay": "plus-maze", "hub": "185,185;215,185;215,215;185,215", "open_arm": "300,200", "arena": BOX}
    assert measure(track_of(*visits), **maze)["verdict"] == "sound"
    assert "enter an arm unseen" in measure(track_of(*visits, unseen_s=[(8.1, 15.9)]), **maze)["warnings"]


def test_a_nose_that_is_unseen_at_one_object_is_doubted(measure):
    table = track_of((0, 200, 50), (40, 200, 300), (42, 265, 200), (48, 265, 200), (90, 100, 50))
    table = table.assign(nose_x=table["x"] + 18, nose_y=table["y"], tail_x=table["x"] - 18, tail_y=table["y"])
    options = {"assay": "objects", "objects": "100,200,12", "novel": "300,200,12", "arena": BOX}
    assert measure(table, **options)["verdict"] == "sound"
    table.loc[table["time_s"].between(43, 47), ["nose_x", "nose_y"]] = np.nan
    assert "nose is not seen for 4.0 s" in measure(table, **options)["warnings"]


def test_a_reaction_across_a_loss_is_doubted(measure):
    stations = [(0, 50, 50), (20, 150, 50), (30.5, 150, 50), (32, 250, 50), (90, 300, 300)]
    options = {"assay": "compartments", "light_on_s": 30}
    row = measure(track_of(*stations), **options)
    assert row["reaction_time_s"] == pytest.approx(0.56, abs=0.05) and row["verdict"] == "sound"
    assert measure(track_of(*stations, unseen_s=[(30, 30.03)]), **options, max_gap_s=0)["verdict"] == "sound"
    assert "may have reacted sooner" in measure(track_of(*stations, unseen_s=[(30.4, 32)]), **options)["warnings"]


def test_neither_jitter_on_a_burrows_border_nor_a_missed_reading_is_an_emergence(measure):
    options = {"assay": "tags", "burrows": [arenatrack.Polygon.rectangle("burrow", 200, 0, 300, 100)]}
    stations = [(0, 50, 50), (100, 201, 50), (1900, 201, 50), (2000, 50, 50)]
    assert measure(track_of(*stations, frames_per_s=1, jitter_px=0.5), **options)["emergences"] == 1
    peeping = track_of((0, 250, 50), (100, 250, 50), (110, 195, 50), (120, 250, 50), (300, 250, 50), frames_per_s=1)
    assert [measure(peeping, entry_margin_bodies=margin, **options)["emergences"] for margin in (0.05, 0.25)] == [1, 0]
    stations = [(0, 50, 50), (100, 195, 50), (1900, 195, 50), (2000, 50, 50)]
    assert measure(track_of(*stations, frames_per_s=0.1, unseen_s=[(495, 505)]), **options)["emergences"] == 0


def pair(one, other):
    return pd.concat([one.assign(animal="a"), other.assign(animal="b")])


def test_resting_at_the_limit_of_nearness_is_one_encounter_and_no_follow(measure):
    walker = track_of((0, 50, 50), (5, 184.1, 50), (65, 184.1, 50), (70, 50, 50), jitter_px=0.3)
    sitter = track_of((0, 200, 50), (70, 200, 50), jitter_px=0.2)
    row = measure(pair(walker, sitter), assay="encounters")
    assert (row["encounters"], row["follows"]) == (1, 0)


def test_an_animals_encounters_are_doubted_if_its_partner_is_long_lost(measure):
    stations = [(0, 50, 50), (30, 300, 50)]
    table = pair(track_of(*stations, unseen_s=[(10, 20)]), track_of((0, 300, 60), (30, 50, 60)))
    assert "Animal a is lost for 33%" in measure(table, assay="encounters")["warnings"]


def test_the_signal_outside_encounters_is_of_the_measured_time(measure, tmp_path):
    time_s = np.arange(0, 30, 0.01)
    pd.DataFrame({"time_s": time_s, "volts": np.where(time_s < 9, 5, 1) * (-1) ** np.arange(3000)}).to_csv(
        tmp_path / "signal.csv", index=False
    )
    table = pair(track_of((0, 50, 50), (30, 300, 50)), track_of((0, 300, 60), (30, 50, 60)))
    row = measure(table, assay="encounters", signal=tmp_path / "signal.csv", first_s=10)
    assert row["signal_rms_outside"] == pytest.approx(1)


def test_an_arrival_that_was_set_gives_the_platform_but_outranks_neither_the_limit_nor_a_probe(tmp_path):
    track_of((0, 130, 470), (4, 400, 200), (12, 300, 500)).to_csv(tmp_path / "t.csv", index=False)
    options = {"assay": "water-maze", "circle": "300,300,252", "px_per_cm": 4}
    folder = arenatrack.measure(tmp_path / "t.csv", tmp_path / "r", **options).folder
    assert arenatrack.review(folder, arrival_frame=100).summary["gallagher_proximity_cm"].notna().all()
    assert "after the time limit" in arenatrack.measure(folder, time_limit_s=2).doubts[0].cause
    probe = arenatrack.measure(folder, time_limit_s=10, probe=True, platform="400,200")
    assert probe.summary["duration_s"][0] == pytest.approx(10)
