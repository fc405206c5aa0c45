"""The cases of shared/faults that are about other tools' files, and their kin."""

import json
import pickle
import shutil
import zipfile

import h5py
import numpy as np
import pandas as pd
import pytest
import tifffile
from fault_cases import fault, measured, run_case, table
from support import loop, shell

import arenatrack
from arenatrack.model.errors import ArenaTrackError
from arenatrack.storage.counts import read_counts
from arenatrack.storage.other_tracks import read_other_tracks


@pytest.mark.parametrize(
    ("file", "interval_s", "animals", "first", "second_s"),
    [
        ("animalta-csv-refused/animalta.csv", None, 9, (557.46, 297.06), 639.1),
        ("bonsai-csv-refused/bonsai.csv", None, 1, (153.15, 822.04), None),
        ("idtrackerai-csv-refused/trajectories.csv", None, 8, (853.33, 173.36), 0.036),
        ("trex-csv-refused/trex.csv", None, 1, (9.419, 3.909), 0.033),
        ("trackmate-csv-refused/spots.csv", 2, 4, (322.46, 33.25), 2),
        ("sleap-csv-refused/sleap.csv", 0.04, 1, (380, 240), 0.04),
    ],
)
def test_tracks_load_as_their_tools_write_them(file, interval_s, animals, first, second_s, tmp_path, monkeypatch):
    (tracks,) = read_other_tracks(fault(file), interval_s, None)
    assert next(iter(tracks.paths.values()))[0] == pytest.approx(first, abs=0.01)
    assert len(tracks.paths) == animals
    assert tracks.time_s[1] == pytest.approx(second_s) if second_s else 0 < tracks.time_s[1] < 1
    assert len(measured(file.split("/")[0], tmp_path, monkeypatch)) == len(tracks.paths)


@pytest.mark.parametrize(
    ("name", "column", "value"),
    [
        ("deeplabcut-frame-numbers-ignored", "duration_s", 19.97),
        ("deeplabcut-frame-numbers-ignored", "mean_speed_px_s", 40),
        ("deeplabcut-head-taken-for-body", "distance_px", 799),
        ("missing-points-at-corner-inflate-distance", "distance_px", 799),
        ("sleap-csv-refused", "distance_px", 799),
        ("miniscope-timestamps-ignored", "duration_s", 19.93),
        ("ome-one-micron-default-used-as-scale", "distance_px", 130),
    ],
)
def test_the_number_is_right(name, column, value, tmp_path, monkeypatch):
    assert measured(name, tmp_path, monkeypatch)[column][0] == pytest.approx(value, rel=0.05 if value == 130 else 0.005)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("deeplabcut-low-likelihood-message", "every likelihood of centre is under 0.6"),
        ("micro-manager-channels-read-as-frames", "2 channels"),
    ],
)
def test_a_refusal_names_the_cause(name, words, tmp_path, monkeypatch):
    run = run_case(name, tmp_path, monkeypatch)
    assert run.exit_code == 1 and words in " ".join(run.output.split())


@pytest.mark.parametrize(
    ("name", "animals"),
    [
        ("clocklab-clock-columns-become-animals", 1),
        ("counts-remarks-column-refused", 1),
        ("dam-autumn-clock-change-refused", 32),
        ("dam-several-row-types-refused", 32),
    ],
)
def test_counts_give_their_animals_a_day_of_24_hours(name, animals, tmp_path, monkeypatch):
    assert run_case(name, tmp_path, monkeypatch).exit_code == 0
    periods_h = pd.read_csv(tmp_path / "out/rhythms.csv")["lomb_scargle_period_h"]
    assert periods_h.tolist() == pytest.approx([24] * animals, abs=0.5)


def test_a_dam_file_gives_its_counts_and_loses_no_row_to_the_clock():
    counts = read_counts(fault("dam-several-row-types-refused/Monitor1.txt"), None).counts
    assert counts["1"][:3].tolist() == [14, 18, 13]
    path = fault("dam-autumn-clock-change-refused/Monitor1.txt")
    assert read_counts(path, None).counts["1"].tolist() == pd.read_csv(path, sep="\t", header=None)[10].tolist()


def test_clocklab_gives_its_own_clock():
    activity = read_counts(fault("clocklab-clock-columns-become-animals/counts.csv"), None)
    assert (str(activity.start), activity.bin_s) == ("2026-03-01 00:00:00", 60)


@pytest.mark.parametrize(
    ("name", "sizes"), [("sheet-no-break-space-splits-group", [5, 5]), ("sheet-empty-day-becomes-a-day", [4, 5])]
)
def test_a_sheet_makes_no_group_or_day_out_of_a_slip(name, sizes, tmp_path):
    arenatrack.measure(fault(name) / "tracks.csv", out=tmp_path / "results")
    sheet = fault(name) / "sheet.csv"
    study = arenatrack.study(tmp_path / "results", out=tmp_path / "study", sheet=sheet, measures="distance_px")
    assert sorted(pd.read_csv(tmp_path / "study/trials.csv").groupby(["group", "day"], dropna=False).size()) == sizes
    assert any("Line 2" in warning for warning in study.warnings) == (sizes[0] == 4)


def test_deeplabcuts_hdf5_gives_what_pandas_reads():
    path = fault("hdf5-told-to-save-as-utf8/dlc.h5")
    snout = pd.read_hdf(path).droplevel(0, axis=1)["snout"]
    (tracks,) = read_other_tracks(path, 0.04, "snout")
    np.testing.assert_array_equal(tracks.paths["1"], snout[["x", "y"]].where(snout["likelihood"] >= 0.6))


def test_code_in_an_hdf5_file_is_not_run(tmp_path):
    class MakesFolder:
        def __reduce__(self):
            return type(tmp_path).mkdir, (tmp_path / "ran",)

    path = shutil.copyfile(fault("hdf5-told-to-save-as-utf8/dlc.h5"), tmp_path / "dlc.h5")
    with h5py.File(path, "r+") as file:
        file["df_with_missing/table"].attrs["values_block_0_kind"] = np.bytes_(pickle.dumps(MakesFolder(), 0))
    with pytest.raises(ArenaTrackError, match="not plain text"):
        read_other_tracks(path, 0.04, None)
    assert not (tmp_path / "ran").exists()


def test_sleaps_and_idtrackers_hdf5(tmp_path):
    paths = np.array([loop(50), loop(50, -1)])
    with h5py.File(tmp_path / "sleap.h5", "w") as file:
        file["tracks"] = np.stack([paths + 9, paths], axis=2).transpose(0, 3, 2, 1)
        file["node_names"], file["track_names"] = [b"head", b"thorax"], [b"female", b"male"]
    with h5py.File(tmp_path / "id.h5", "w") as file:
        file["trajectories"], file.attrs["frames_per_second"] = paths.swapaxes(0, 1), 25
    for name, interval_s in (("sleap.h5", 0.04), ("id.h5", None)):
        (tracks,) = read_other_tracks(tmp_path / name, interval_s, None)
        assert np.array_equal(list(tracks.paths.values()), paths) and tracks.time_s[25] == 1


def test_a_binary_file_is_not_told_to_be_saved_as_text(tmp_path):
    with zipfile.ZipFile(tmp_path / "Monitor1.txt", "w") as archive:
        archive.writestr("Monitor1.txt", "1")
    (tmp_path / "cage").write_bytes(np.random.default_rng(0).integers(0, 256, 5000, np.uint8).tobytes())
    for name, words in (("Monitor1.txt", "zip archive"), ("cage", "not a text file")):
        with pytest.raises(ArenaTrackError, match=words):
            read_counts(tmp_path / name, 60)


def test_an_unknown_table_shows_its_columns_and_takes_their_names(tmp_path):
    path = table(tmp_path, "Clock (ms),East (mm),North (mm)\n0,10,10\n500,10,40\n1000,10,70\n")
    with pytest.raises(ArenaTrackError, match=r"Clock \(ms\), East \(mm\), North \(mm\)"):
        arenatrack.measure(path)
    result = arenatrack.measure(path, columns="x=East,y=North,time=Clock", y_up=True)
    assert result.summary[["duration_s", "distance_cm"]].iloc[0].tolist() == pytest.approx([1, 6])
    assert result.track["y_px"].is_monotonic_decreasing


@pytest.mark.parametrize("text", ["time,x (ft),y (ft)\n0,1,1\n1,2,2\n", "time (ticks),x,y\n0,1,1\n1,2,2\n"])
def test_an_unknown_unit_is_not_guessed(text, tmp_path):
    with pytest.raises(ArenaTrackError, match="is unknown"):
        arenatrack.measure(table(tmp_path, text))


def test_eztrack_is_timed_by_its_frame_rate(tmp_path):
    path = table(tmp_path, "File,FPS,Frame,X,Y,Distance_px\na.mp4,25,0,5,5,0\na.mp4,25,1,6,5,1\n")
    assert read_other_tracks(path, None, None)[0].time_s.tolist() == [0, 0.04]


def test_a_hole_in_time_is_a_gap_and_a_walk_through_the_origin_is_not(tmp_path):
    rows = "".join(f"{row / 10},{row - 20},0\n" for row in range(100) if not 50 <= row < 70)
    result = arenatrack.measure(table(tmp_path, f"time,x,y\n{rows}"))
    assert result.summary["seen_fraction"][0] == pytest.approx(0.8)


def test_ethovisions_nose_is_taken_when_it_is_asked_for(tmp_path):
    path = table(tmp_path, "Trial time,X center,Y center,X nose,Y nose\ns,cm,cm,cm,cm\n0,1,1,3,4\n1,2,1,4,4\n")
    assert read_other_tracks(path, None, "nose")[0].paths["1"][0].tolist() == [3, 4]
    with pytest.raises(ArenaTrackError, match="center, nose"):
        read_other_tracks(path, None, "ear")


def test_rtrack_gets_no_export_that_it_would_refuse(tmp_path):
    tracks = fault("missing-points-at-corner-inflate-distance/track.csv")
    folder = arenatrack.measure(tracks, out=tmp_path / "results", circle="300,240,210").folder
    run = shell("export", folder, "--format", "rtrack", "--out", tmp_path / "rtrack")
    assert run.exit_code == 1 and "needs a platform" in " ".join(run.output.split())


def test_sleaps_files_as_its_own_library_writes_them(tmp_path):
    import sleap_io

    paths, skeleton = np.array([loop(50), loop(50, -1)]), sleap_io.Skeleton(["head", "thorax"])
    video, tracks = sleap_io.Video("a.mp4", open_backend=False), [sleap_io.Track("female"), sleap_io.Track("male")]
    frames = [
        sleap_io.LabeledFrame(
            video,
            frame,
            [
                sleap_io.PredictedInstance.from_numpy(np.array([path[frame] + 9, path[frame]]), skeleton, track=track)
                for path, track in zip(paths, tracks, strict=True)
            ],
        )
        for frame in range(50)
    ]
    labels = sleap_io.Labels(frames)
    sleap_io.save_analysis_h5(labels, str(tmp_path / "sleap.h5"))
    sleap_io.save_csv(labels, str(tmp_path / "sleap.csv"))
    with (tmp_path / "sleap.csv").open("a") as file:
        file.write("Total,2450\n")
    for name in ("sleap.h5", "sleap.csv"):
        (read,) = read_other_tracks(tmp_path / name, 0.04, None)
        assert list(read.paths) == ["female", "male"]
        np.testing.assert_allclose(list(read.paths.values()), paths)


def test_a_correction_keeps_its_row_when_a_file_with_holes_is_imported_again(tmp_path, monkeypatch):
    rows = "".join(f"{row / 10},{row + 60},80\n" for row in range(100) if not 50 <= row < 70)
    path = table(tmp_path, f"time,x,y\n{rows}")
    with monkeypatch.context() as release:  # which left the missing rows out
        release.setattr("arenatrack.pipeline.imported.with_gaps_marked", lambda tracks: tracks)
        folder = arenatrack.measure(path, out=tmp_path / "out").folder
    (folder / "corrections.csv").write_text("animal,kind,frame,x_px,y_px\n1,position,60,140,85\n")
    track = arenatrack.measure(path, out=tmp_path / "out").track
    assert track.loc[track["state"] == "corrected", "time_s"].tolist() == [8]


def test_micro_manager_gives_each_frames_own_time(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.tif") as stack:
        for frame, elapsed_ms in enumerate([500, 600, 900]):
            facts = json.dumps({"FrameIndex": frame, "ElapsedTime-ms": elapsed_ms})
            stack.write(np.zeros((9, 9), np.uint8), metadata=None, extratags=[(51123, "s", 0, facts, False)])
    with arenatrack.open_recording(tmp_path / "a.tif") as recording:
        assert recording.times_s() == pytest.approx([0, 0.1, 0.4])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time,x,y\n", "header but no rows"),
        ("scorer,n,n\nbodyparts,a,a\ncoords,x,y\n0,1,1\n5,2,2\nend\n", "line 6: 'end'"),
    ],
)
def test_a_table_without_rows_or_with_a_stray_line_is_refused_for_that(text, words, tmp_path):
    with pytest.raises(ArenaTrackError, match=words):
        read_other_tracks(table(tmp_path, text), 1, None)


def test_a_blank_line_under_trackmates_header_does_no_harm(tmp_path):
    spots = fault("trackmate-csv-refused/spots.csv")
    spaced = table(tmp_path, spots.read_text().replace("\n", "\n\n", 1))
    assert read_other_tracks(spaced, 1, None)[0].paths.keys() == read_other_tracks(spots, 1, None)[0].paths.keys()
