import numpy as np
import pandas as pd
import pytest
from support import loop, shared

import arenatrack


def test_the_crayfish_papers_table_is_reproduced():
    path = shared("tracks/crayfish-table-2.csv")
    track, table = arenatrack.measure(path, px_per_cm=10.19, method="published").track, pd.read_csv(path)
    for ours, theirs in [
        ("distance_cm", "distance_mm"),
        ("speed_cm_s", "speed_mm_s"),
        ("acceleration_cm_s2", "acceleration_mm_s2"),
    ]:
        rows = slice(
            -1 if "acc" in ours else None
        )  # the last acceleration needs a position that the table does not give
        assert (10 * track[ours][rows]).tolist() == pytest.approx(table[theirs][rows].tolist(), abs=0.1)


def test_ethovisions_own_sum_is_matched_with_north_up():
    path = shared("tracks/ethovision-text/Trial 309.txt")
    result = arenatrack.measure(path, circle="8.11,-1.78,75", platform="49.46,0.32", probe=True, time_limit_s=100)
    row, track = result.summary.iloc[0], result.track
    assert row["raw_distance_cm"] == pytest.approx(2797.0, rel=0.001)
    assert track.loc[0, ["x_cm", "y_cm"]].tolist() == pytest.approx([-37.1952, 15.8388])
    assert row["time_ne_s"] + row["time_nw_s"] == pytest.approx(0.04 * (track["y_cm"] > -1.78).sum(), abs=0.1)


@pytest.mark.parametrize(
    "pattern",
    ["ethovision-text/*308.txt", "ethovision-xlsx/*.xlsx", "anymaze/*482.csv", "anymaze/*1105.csv", "rtrack/*.tab"],
)
def test_the_other_samples_load(pattern):
    summary = arenatrack.measure(next(shared("tracks").glob(pattern))).summary
    assert (
        summary["duration_s"][0] > 15
        and summary["seen_fraction"][0] > 0.8
        and summary.filter(like="raw_distance").iloc[0, 0] > 100
    )


def test_deeplabcut_files_load_in_movement_and_come_back(mouse_video, tmp_path):
    from movement.io import load_poses

    result = arenatrack.track(mouse_video, tmp_path / "r")
    (file,) = arenatrack.export(result, tmp_path).files
    assert np.squeeze(load_poses.from_dlc_file(file, fps=25).position.values) == pytest.approx(
        result.tracks[0].xy_px, abs=1e-3
    )
    back = arenatrack.measure(file, frame_interval_s=0.04)
    assert back.summary["raw_distance_px"][0] == pytest.approx(result.summary["raw_distance_px"][0], abs=0.01)

    rows = [(n / 10, name, *xy) for name, path in (("a", loop(30)), ("b", loop(30, 2))) for n, xy in enumerate(path)]
    pd.DataFrame(rows[:-5], columns=["time", "animal", "x", "y"]).to_csv(tmp_path / "pair.csv", index=False)
    pair = load_poses.from_dlc_file(
        arenatrack.export(arenatrack.measure(tmp_path / "pair.csv", tmp_path / "r"), tmp_path).files[0]
    )
    assert pair.position.shape == (30, 2, 1, 2) and np.isnan(pair.position.values[-1, 0, 0]).tolist() == [False, True]


def test_rtrack_and_video_exports_show_the_same_trial(maze, tmp_path):
    result = arenatrack.water_maze(maze[0], tmp_path / "r", pool_diameter_cm=126)
    arenatrack.export(tmp_path / "r", tmp_path, format="rtrack")
    sheet = pd.read_csv(tmp_path / "experiment.csv").iloc[0]
    arena = dict(line.split(" = ") for line in (tmp_path / sheet["_Arena"]).read_text().splitlines())
    end, (x, y, radius) = pd.read_csv(tmp_path / sheet["_TrackFile"]).iloc[-1], map(float, arena["goal"].split()[1:])
    assert (
        float(arena["arena.bounds"].split()[-1]) == pytest.approx(63) and np.hypot(end["X"] - x, end["Y"] - y) <= radius
    )
    with arenatrack.open_recording(arenatrack.export(result, tmp_path, format="video").files[0]) as video:
        x, y = np.rint(result.tracks[0].xy_px[150]).astype(int)
        red, _, blue = video.image(150, "rgb")[y, x].astype(int)
        assert len(video) == len(result.track) and red > blue + 100


def test_measure_needs_no_recording_and_keeps_the_other_settings(mouse_video, tmp_path):
    (tmp_path / "a.mp4").write_bytes(mouse_video.read_bytes())
    before = arenatrack.track(tmp_path / "a.mp4", tmp_path / "r", px_per_cm=5).summary.iloc[0]
    (tmp_path / "a.mp4").unlink()
    arenatrack.measure(tmp_path / "r", zones=[arenatrack.Polygon.rectangle("top", 0, 0, 240, 90)])
    after = pd.read_csv(tmp_path / "r/summary.csv").iloc[0]
    assert (after["distance_cm"], after["time_top_s"]) == pytest.approx((before["distance_cm"], 2.98), abs=0.05)


def test_a_new_interval_may_not_erase_a_pause(tmp_path):
    times = np.r_[np.arange(15), 60 + np.arange(15)]
    pd.DataFrame({"time": times, "x": loop(30)[:, 0], "y": loop(30)[:, 1]}).to_csv(tmp_path / "a.csv", index=False)
    folder = arenatrack.measure(tmp_path / "a.csv", tmp_path / "r").folder
    with pytest.raises(arenatrack.UsageError, match="pauses"):
        arenatrack.measure(folder, frame_interval_s=2)


def test_a_trial_that_the_time_limit_cuts_short_is_doubtful():
    path = shared("tracks/ethovision-text/Trial 309.txt")
    row = arenatrack.measure(path, circle="8.11,-1.78,75", platform="49.46,0.32", probe=True).summary.iloc[0]
    assert row["verdict"] == "doubtful" and "only the first 90 s are measured" in row["warnings"]


def test_times_that_may_be_misread_are_named(tmp_path):
    said = arenatrack.measure(shared("tracks/anymaze/Test 1105.csv"), frame_interval_s=0.04).warnings
    assert any("lasts 34.4 s, but by its own times 100.0 s" in text for text in said)
    for step, is_named in ((40, True), (0.04, False)):
        table = pd.DataFrame(loop(100), columns=["x", "y"]).assign(time=step * np.arange(100))
        table.to_csv(tmp_path / "track.csv", index=False)
        assert any("time_ms" in text for text in arenatrack.measure(tmp_path / "track.csv").warnings) == is_named


def test_a_study_names_the_body_points_and_warns_of_a_mix(tmp_path):
    for number, part in enumerate(["nose", "bodycentre"]):
        options = {"frame_interval_s": 0.04, "body_part": part}
        result = arenatrack.measure(shared("tracks/epm-dlc/EPM_15.csv"), tmp_path / "new", **options)
        result.folder.rename(tmp_path / str(number))
    pd.DataFrame({"recording": [0, 1], "animal": [0, 1], "group": ["a", "b"]}).to_csv(tmp_path / "s.csv", index=False)
    study = arenatrack.study([tmp_path / "0", tmp_path / "1"], tmp_path / "study", sheet=tmp_path / "s.csv")
    assert any("they differ in --body-part" in text for text in study.warnings)
    assert "body points: nose or bodycentre." in (tmp_path / "study/methods.txt").read_text(encoding="utf-8")
