"""An import keeps its own space and time, and says what stands for the animal."""

import sys

import numpy as np
import pandas as pd
import pytest
from fault_cases import fault, measured, run_case, table
from hypothesis import given, settings
from hypothesis import strategies as st

import arenatrack
from arenatrack.model.errors import ArenaTrackError
from arenatrack.storage.other_tracks import read_other_tracks

TIME_S = np.arange(400) * 0.05
WALK = np.column_stack([200 + 150 * np.sin(TIME_S / 2), 150 + 90 * np.sin(TIME_S / 1.3)])
AHEAD = np.gradient(WALK, axis=0) / np.hypot(*np.gradient(WALK, axis=0).T)[:, None]
WALKED_PX = np.hypot(*np.diff(WALK, axis=0).T).sum()
NOSE, TAIL = WALK + 15 * AHEAD, WALK - 15 * AHEAD


def deeplabcut(path, **parts):
    columns = {("net", part, axis): xy[:, n] for part, xy in parts.items() for n, axis in enumerate("xy")}
    pd.DataFrame(columns).rename_axis(columns=["scorer", "bodyparts", "coords"]).to_csv(path)
    return path


def plain(path, xy=WALK, time_s=TIME_S, unit=""):
    pd.DataFrame({"time": time_s, f"x{unit}": xy[:, 0], f"y{unit}": xy[:, 1]}).to_csv(path, index=False)
    return path


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("negative-coordinate-moves-zones", {"time_left_s": [11.5], "time_right_s": [5.4]}),
        ("late-first-row-shifts-cues", {"freezing_tone_percent": [98], "freezing_baseline_percent": [0]}),
        ("trex-head-taken-for-centre", {"distance_cm": [10]}),
        ("stand-in-part-differs-between-files", {"open_arm_time_percent": [10.9] * 3, "entries_open": [1] * 3}),
        ("still-import-doubted-for-jumps", {"freezing_percent": [100]}),
        ("bonsai-second-animal-dropped", {"distance_px": [640, 440]}),
        ("animalta-long-table-refused", {"distance_px": [640, 640]}),
        ("sleap-fragments-of-one-animal-refused", {"distance_px": [640], "freezing_percent": [0]}),
        ("deeplabcut-fixed-h5-refused", {"distance_px": [640]}),
        ("small-signal-rounds-to-zero", {"signal_rms_outside": [0.00002] * 2}),
    ],
)
def test_each_case_has_its_right_values(name, expected, tmp_path, monkeypatch):
    summary = measured(name, tmp_path, monkeypatch)
    for column, values in expected.items():
        assert summary[column].tolist() == pytest.approx(values, rel=0.02)
    assert "jumps" not in " ".join(map(str, summary["warnings"]))


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("pixel-zones-on-centimetre-track", "is in centimetres, and ROIs are in pixels"),
        ("sleap-untracked-pair-misleading-refusal", "Run tracking in SLEAP"),
    ],
)
def test_a_refusal_names_its_cause(name, words, tmp_path, monkeypatch):
    run = run_case(name, tmp_path, monkeypatch)
    assert run.exit_code and words in " ".join(run.output.split())


def test_toxtracs_results_are_named_after_their_files(tmp_path, monkeypatch):
    assert measured("toxtrac-results-lose-their-names", tmp_path, monkeypatch)["recording"].tolist() == [
        "fish_a",
        "fish_b",
    ]


def test_toxtracs_fragments_are_joined_within_each_arena(tmp_path):
    rows = [f"{t},{arena},{1 + (t > 4)},{10 * t * arena},5\n" for t in range(10) for arena in (1, 2)]
    summary = arenatrack.measure(
        table(tmp_path, "Time (sec),Arena,Track,Pos. X (mm),Pos. Y (mm)\n" + "".join(rows))
    ).summary
    assert summary["distance_cm"].tolist() == pytest.approx([9, 18])


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    scale=st.sampled_from([0.002, 0.3, 1, 3, 100]),
    shift=st.tuples(*[st.sampled_from([-5000, -200, -50.4, 0, 77.7, 20_000])] * 2),
    mirror=st.tuples(*[st.sampled_from([1, -1])] * 2),
    dropped=st.sampled_from([0, 1, 50]),
    unit=st.sampled_from(["", "_cm"]),
    y_up=st.booleans(),
)
def test_no_measure_depends_on_a_files_origin_unit_or_first_row(
    scale, shift, mirror, dropped, unit, y_up, tmp_path_factory
):
    def measure(factor, offset, first, unit, **options):
        def text(*corners):
            return ",".join(f"{n:.6f}" for n in (np.reshape(corners, (-1, 2)) * factor + offset).ravel())

        points = np.hstack([xy * factor + offset for xy in (WALK, NOSE, TAIL)])
        names = [f"{part}{axis}{unit}" for part in ("", "nose_", "tail_") for axis in "xy"]
        path = tmp_path_factory.mktemp("track") / "t.csv"
        pd.DataFrame(points, columns=names).assign(time=TIME_S)[first:].to_csv(path, index=False)
        zones = f"left={text(30, 40, 160, 40, 120, 260, 30, 260)}"
        arena = text(45, 55, 355, 55, 355, 245, 45, 245)
        result = arenatrack.measure(path, zones=zones, arena=arena, first_s=4, last_s=18, **options)
        row = result.summary.select_dtypes("number").iloc[0].drop("measured_fraction").astype(float)
        assert result.verdict == "sound"
        is_length = row.index.str.contains("_px|_cm")
        row[is_length] /= abs(factor[0])
        return row.rename(lambda name: name.replace("_cm", "_px")).to_dict(), result.tables["visits"]

    expected, visits = measure(np.ones(2), 0, 0, "")
    options = {"zones_in": "file"} if unit else {}
    found, own_visits = measure(scale * np.array(mirror), shift, dropped, unit, y_up=y_up, **options)
    assert expected["time_left_s"] > 1 and expected["time_wall_s"] > 1
    assert found == pytest.approx(expected, rel=1e-3, nan_ok=True)
    pd.testing.assert_frame_equal(own_visits, visits)


def test_the_track_table_has_the_files_own_coordinates(tmp_path):
    edge = WALK - (50.4, 0)
    assert arenatrack.measure(plain(tmp_path / "a.csv", edge)).track["x_px"].to_numpy() == pytest.approx(edge[:, 0])
    small = WALK / 400 - 0.5
    track = arenatrack.measure(plain(tmp_path / "b.csv", small, TIME_S + 7)).track
    assert track[["x_file", "y_file"]].to_numpy() == pytest.approx(small)
    assert track["time_s"][0] == 7


def test_a_calibration_lays_pixel_zones_on_centimetres_and_scales_any_pixels(tmp_path):
    points = tmp_path / "points.csv"
    points.write_text("x_px,y_px,x_cm,y_cm\n0,0,-20,-15\n400,0,20,-15\n400,300,20,15\n0,300,-20,15\n")
    arenatrack.calibrate(points=points, out=tmp_path / "c.json")
    options = {"zones": "left=0,0,160,300", "calibration": tmp_path / "c.json"}
    in_px = arenatrack.measure(plain(tmp_path / "px.csv"), **options).summary
    in_cm = arenatrack.measure(plain(tmp_path / "cm.csv", WALK / 10 - (20, 15), unit="_cm"), **options).summary
    upwards = arenatrack.measure(tmp_path / "px.csv", y_up=True, **options).summary
    for summary in (in_px, in_cm, upwards):
        assert summary["distance_cm"][0] == pytest.approx(WALKED_PX / 10, rel=0.005)
        assert summary["time_left_s"][0] == pytest.approx(0.05 * (WALK[:, 0] < 160).sum(), abs=0.06)


def test_zones_for_a_rescaled_result_are_in_doubt_until_their_units_are_given(tmp_path):
    folder = arenatrack.measure(plain(tmp_path / "t.csv", WALK / 10, unit="_cm"), out=tmp_path / "out").folder
    assert arenatrack.measure(folder, zones="left=0,0,16,30").summary["verdict"][0] == "doubtful"
    row = arenatrack.measure(folder, zones="left=0,0,16,30", zones_in="file").summary.iloc[0]
    assert row["verdict"] == "sound"
    assert row["time_left_s"] == pytest.approx(0.05 * (WALK[:, 0] < 160).sum(), abs=0.06)


def test_a_correction_on_an_earlier_imports_picture_stays_in_its_place(tmp_path, monkeypatch):
    path = plain(tmp_path / "t.csv", WALK - (50.4, 0))
    with monkeypatch.context() as release:  # which rescaled a track for one point beyond the edge
        release.setattr("arenatrack.pipeline.imported._OUT_OF_VIEW_SHARE", 0)
        earlier = arenatrack.measure(path, out=tmp_path / "out")
    x, y = earlier.track.loc[60, ["x_px", "y_px"]]
    (earlier.folder / "corrections.csv").write_text(f"animal,kind,frame,x_px,y_px\n1,position,60,{x},{y}\n")
    summary = arenatrack.measure(path, out=tmp_path / "out").summary
    assert summary["distance_px"][0] == pytest.approx(WALKED_PX, rel=0.005)


def test_a_landmark_is_not_the_animal_and_a_leap_off_the_body_is_dropped(tmp_path):
    jitter = np.random.default_rng(0).normal(0, 0.3, WALK.shape)
    nose = NOSE.copy()
    nose[100:103] = 390, 10
    path = deeplabcut(
        tmp_path / "t.csv", center=np.add(jitter, (200, 150)), corner=jitter + 9, snout=nose, tailbase=TAIL
    )
    row = arenatrack.measure(path, frame_interval_s=0.05).summary.iloc[0]
    assert row["distance_px"] == pytest.approx(WALKED_PX, rel=0.01)
    assert "landmarks: center, corner" in row["warnings"] and "midpoint of snout and tailbase" in row["warnings"]


def test_the_mean_of_other_points_does_not_jump_when_one_is_lost(tmp_path):
    eye = WALK + np.array([12, 0])
    eye[::7] = np.nan
    path = deeplabcut(tmp_path / "t.csv", eye=eye, fin=WALK - (6, 5), gill=WALK - (6, -5))
    np.testing.assert_allclose(read_other_tracks(path, 0.05, None)[0].paths["1"], WALK)


@pytest.mark.parametrize("xy", [np.column_stack([TIME_S * 20 + 60, TIME_S * 0 + 80]), np.full((400, 2), 100)])
def test_a_straight_run_or_a_rest_without_a_body_length_has_no_jumps(xy, tmp_path):
    xy = xy + np.random.default_rng(0).normal(0, 0.1, xy.shape)
    assert arenatrack.measure(plain(tmp_path / "t.csv", xy)).summary["verdict"][0] == "sound"


def test_one_animal_is_chosen_and_animals_that_overlap_are_not_joined():
    path = fault("bonsai-second-animal-dropped/bonsai.csv")
    summary = arenatrack.measure(path, frame_interval_s=0.05, animal="Item2").summary
    assert summary["distance_px"].tolist() == pytest.approx([440], rel=0.02)
    for animal, words in (("item1+item2", "at once"), ("3", "Choose from: item1, item2")):
        with pytest.raises(ArenaTrackError, match=words):
            arenatrack.measure(path, frame_interval_s=0.05, animal=animal)


@pytest.mark.parametrize(
    ("header", "animals", "unused"),
    [
        ("Time,Centre posn X,Centre posn Y,Head posn X,Head posn Y", 1, False),
        ("Time,X_Arena0_Nemo,Y_Arena0_Nemo,X_Arena0_Dory,Y_Arena0_Dory", 2, False),
        ("time,x,y,x2,y2", 1, True),
        ("time,x,y,x,y", 1, True),
    ],
)
def test_no_pair_of_columns_is_left_out_silently(header, animals, unused, tmp_path):
    (tracks,) = read_other_tracks(table(tmp_path, f"{header}\n0,1,2,3,4\n1,2,3,4,5\n"), None, None)
    assert len(tracks.paths) == animals and bool(tracks.warnings) == unused
    assert len(tracks.points.get("1", {})) == ("Head" in header)


@pytest.mark.parametrize(("rows", "lost", "line"), [("1,2\n,\n\n,\n", 1, 3), ("-,-\n1,2\n3,4\n", 0, 2)])
def test_a_row_without_a_position_keeps_its_time_in_a_table_without_times(rows, lost, line, tmp_path):
    result = arenatrack.measure(table(tmp_path, f"x,y\n{rows}5,6\n7,8\n9,9\n"), frame_interval_s=10)
    assert result.track["time_s"].iloc[-1] == 50
    assert result.track.loc[lost, "state"] != "seen"
    assert f"line {line}, which holds no position" in result.summary["warnings"][0]


@pytest.mark.parametrize(("rows", "line"), [("-,-,-\n1,1,2\n2,3,4\n", 2), ("1,1,2\n2,3,4\nend,,\n", 4)])
def test_a_row_that_may_be_no_frame_is_named_when_the_given_interval_overrules_the_times(rows, line, tmp_path):
    (tracks,) = read_other_tracks(table(tmp_path, f"time,x,y\n{rows}"), 0.5, None)
    assert f"line {line}, which holds no position" in tracks.warnings[0]


def test_an_animal_without_any_position_is_not_sound(tmp_path):
    columns = {"time": TIME_S, "x1": WALK[:, 0], "y1": WALK[:, 1], "x2": WALK[:, 0], "y2": np.nan}
    pd.DataFrame(columns).to_csv(tmp_path / "pair.csv", index=False)
    summary = arenatrack.measure(tmp_path / "pair.csv").summary
    assert summary["verdict"].tolist() == ["sound", "failed"]
    assert "holds no position" in summary["warnings"][1]


def test_an_hdf5_file_whose_copying_broke_off_is_called_damaged(tmp_path):
    whole = (fault("deeplabcut-fixed-h5-refused") / "fixed.h5").read_bytes()
    (tmp_path / "fixed.h5").write_bytes(whole[: len(whole) // 2].ljust(len(whole), b"\0"))
    with pytest.raises(ArenaTrackError, match="is damaged"):
        read_other_tracks(tmp_path / "fixed.h5", 1, None)


def test_the_blank_picture_shows_a_zone_beyond_the_path(tmp_path):
    result = arenatrack.measure(plain(tmp_path / "t.csv"), zones="far=500,400,600,450")
    height, width = result.observation.pictures["trail"].shape
    assert height > 450 and width > 600


def test_an_animal_has_one_name_however_it_is_typed(tmp_path):
    path = table(tmp_path, "time,animal,x,y\n0,Rat 1,1,1\n1,rat\u00a01,2,2\n")
    assert list(read_other_tracks(path, None, None)[0].paths) == ["Rat 1"]


@pytest.mark.parametrize("layout", ["slp", "standard.h5", "points.csv", "instances.csv", "frames.csv"])
def test_sleaps_other_layouts(layout, tmp_path, monkeypatch):
    import sleap_io

    skeleton, video = sleap_io.Skeleton(["head", "thorax"]), sleap_io.Video("a.mp4", open_backend=False)
    tracks = {sleap_io.Track("female"): WALK, sleap_io.Track("male"): WALK[::-1]}

    def instances(frame):
        points = {track: np.array([xy[frame] + 9, xy[frame]]) for track, xy in tracks.items()}
        return [sleap_io.PredictedInstance.from_numpy(xy, skeleton, track=track) for track, xy in points.items()]

    labels = sleap_io.Labels([sleap_io.LabeledFrame(video, frame, instances(frame)) for frame in range(5, 30)])
    path = tmp_path / f"pair.{layout}"
    if layout == "standard.h5":
        sleap_io.save_analysis_h5(labels, str(path), preset="standard")
    elif layout == "slp":
        sleap_io.save_slp(labels, str(path))
    else:
        sleap_io.save_csv(labels, str(path), format=layout[:-4])
    (read,) = read_other_tracks(path, 1, None)
    assert list(read.paths) == ["female", "male"] and read.time_s[-1] == 29
    np.testing.assert_allclose(read.paths["male"][-25:], WALK[::-1][5:30])
    if layout == "slp":
        monkeypatch.setitem(sys.modules, "sleap_io", None)
        with pytest.raises(ArenaTrackError, match="pip install sleap-io"):
            read_other_tracks(path, 1, None)


def test_a_shortest_stay_a_midpoint_and_each_frames_zone(tmp_path):
    x = np.repeat([80.0, 120, 80, 120, 80], [20, 4, 20, 40, 20])
    centre = np.column_stack([x, x * 0 + 100])
    path = deeplabcut(tmp_path / "t.csv", nose=np.add(centre, (30, 0)), body=centre, tail=centre - (30, 0))
    options = {"frame_interval_s": 0.05, "zones": "a=100,0,200,200;b=110,0,200,200"}
    result = arenatrack.measure(path, **options, out=tmp_path / "out")
    assert pd.read_csv(result.folder / "track.csv")["zone"].fillna("").tolist() == np.where(x > 100, "a+b", "").tolist()
    assert result.summary["entries_a"][0] == 2
    row = arenatrack.measure(path, **options, least_stay_s=1).summary.iloc[0]
    assert [row["entries_a"], row["latency_a_s"], row["time_a_s"]] == pytest.approx([1, 2.2, 2.2])
    row = arenatrack.measure(path, **options, zone_point="tail+centre").summary.iloc[0]
    assert [row["time_a_s"], row["time_b_s"]] == pytest.approx([2.2, 0])


@pytest.mark.parametrize("step", [1, 5])
def test_a_sleap_project_keeps_the_time_in_which_no_animal_is_seen(step, tmp_path):
    import sleap_io

    skeleton = sleap_io.Skeleton(["thorax"])
    video = sleap_io.Video("a.mp4", backend_metadata={"shape": (101, 400, 400, 1)}, open_backend=False)
    frames = [
        sleap_io.LabeledFrame(video, frame, [sleap_io.PredictedInstance.from_numpy(WALK[frame][None], skeleton)])
        for frame in range(10, 30, step)
    ]
    sleap_io.save_slp(sleap_io.Labels(frames, [sleap_io.Video("b.mp4"), video]), str(tmp_path / "a.slp"))
    result = arenatrack.measure(tmp_path / "a.slp", frame_interval_s=0.1)
    assert result.summary["duration_s"][0] == pytest.approx(10) and result.verdict != "sound"
    sleap_io.save_csv(sleap_io.Labels(frames), str(tmp_path / "a.csv"))
    assert "ends with the last instance" in " ".join(arenatrack.measure(tmp_path / "a.csv", frame_interval_s=0.1).notes)
