"""Several apparatus under one camera."""

from itertools import islice

import numpy as np
import pandas as pd
import pytest
from support import box_floor, bumped, film, loop, round_floor, shared, shell, write_trials

import arenatrack
from arenatrack.recordings.video import VideoRecording
from arenatrack.recordings.video_writer import write_video
from arenatrack.simulation import apparatus as made
from arenatrack.simulation.apparatus import CENTRE, film_walk, towards, walk
from arenatrack.simulation.swim import Trial
from arenatrack.simulation.water_maze import Film

CORNER = [arenatrack.Polygon.rectangle("corner", 20, 15, 120, 90)]
NOBODY = np.full((150, 2), np.nan)


def tiled(*rows):
    return np.block([[list(row) for row in rows]])


def results_of(batch):
    return [done.result or arenatrack.open_result(done.folder) for done in batch.done]


def test_four_tiles_of_a_real_open_field_give_what_each_gives_alone_in_one_pass(tmp_path, monkeypatch):
    with arenatrack.open_recording(next(shared("corpus/vulintus-objects").glob("*.mp4"))) as recording:
        frames = np.array([frame.image for frame in islice(recording.frames(), 600)])
    tiles = [frames[:300], frames[300:, :, ::-1], frames[300:], frames[:300, ::-1]]
    alone = pd.concat(arenatrack.track(tile, frame_interval_s=1 / 15, arena_size_cm=40).summary for tile in tiles)
    write_video(tmp_path / "four.mp4", tiled(tiles[:2], tiles[2:]), 15, crf=18)
    decoded = []
    pictures = VideoRecording.pictures
    monkeypatch.setattr(VideoRecording, "pictures", lambda *given: decoded.extend(given[2]) or pictures(*given))

    assert shell("track", tmp_path / "four.mp4", "--arenas", 4, "--arena-size-cm", 40, "--out", tmp_path).exit_code == 0
    summary = pd.read_csv(tmp_path / "summary.csv")
    assert summary["recording"].tolist() == [f"four-arena-{number}" for number in (1, 2, 3, 4)]
    assert summary["distance_cm"].tolist() == pytest.approx(alone["distance_cm"].tolist(), rel=0.02)
    assert summary["time_wall_percent"].tolist() == pytest.approx(alone["time_wall_percent"].tolist(), abs=2)
    assert summary["verdict"].tolist() == alone["verdict"].tolist() and sorted(decoded) == list(range(300))


def test_each_box_has_its_own_coat_and_verdict_and_one_may_be_empty(tmp_path):
    path = loop(150)
    lost = np.where((np.arange(150) // 50 == 1)[:, None], np.nan, path)
    frames = tiled([film(path), film(path[::-1], level=255, floor=box_floor() - 60)], [film(NOBODY), film(lost)])
    batch = arenatrack.track(frames, tmp_path, frame_interval_s=0.04, arenas=4, zones=CORNER)
    dark, light, empty, _ = results_of(batch)
    assert batch.summary["verdict"].tolist() == ["sound", "sound", "sound", "doubtful"]
    assert np.abs(dark.tracks[0].xy_px - path).max() < 2
    assert np.abs(light.tracks[0].xy_px - path[::-1] - (240, 0)).max() < 2
    assert empty.summary["empty"][0] and "The arena is empty" in empty.summary["warnings"][0]

    corrected = arenatrack.review(light.folder, frame=9, position=(400, 100))
    again = arenatrack.track(frames, tmp_path, frame_interval_s=0.04, arenas=4, zones=CORNER)
    assert again.summary["distance_px"][1] == corrected.summary["distance_px"][0] > batch.summary["distance_px"][1]
    assert len(pd.read_csv(tmp_path / "summary.csv")) == 4
    with pytest.raises(arenatrack.UsageError, match="outside this result's arena"):
        arenatrack.measure(light.folder, zones=CORNER)


@pytest.mark.parametrize(
    ("orientation", "turn"),
    [
        ("mirrored", lambda frames: frames[:, :, ::-1]),
        ("flipped", lambda frames: frames[:, ::-1]),
        ("turned-90", lambda frames: np.rot90(frames, -1, (1, 2))),
        ("turned-180", lambda frames: np.rot90(frames, 2, (1, 2))),
    ],
)
def test_a_zone_is_copied_to_a_box_that_lies_another_way_and_a_little_askew(orientation, turn):
    frames = np.pad(film(loop(150, 0.6)), [(0, 0), (30, 30), (0, 0)], "edge")
    other = bumped(np.ascontiguousarray(turn(frames)), (5, -4), 3)[0]
    zones = [arenatrack.Polygon.rectangle("corner", 20, 120, 100, 195)]
    options = {"arenas": 2, "zones": zones, "orientations": f"same,{orientation}"}
    summary = arenatrack.track(tiled([frames, other]), frame_interval_s=0.04, **options).summary
    assert summary["time_corner_s"][0] == pytest.approx(
        0.04 * zones[0].contains(loop(150, 0.6, (120, 120))).sum(), abs=0.05
    )
    assert summary["verdict"].tolist() == ["sound", "sound"]
    assert summary["time_corner_s"][1] == pytest.approx(summary["time_corner_s"][0], abs=0.05)


def test_a_zone_that_is_copied_to_an_apparatus_of_another_shape_is_doubted():
    frames = tiled([film(loop(150)), film(loop(150), round_floor())])
    _, other = results_of(arenatrack.track(frames, frame_interval_s=0.04, arenas=2, zones=CORNER))
    assert [doubt.kind for doubt in other.doubts] == ["zones"]


def test_a_line_that_runs_through_an_arena_is_doubted():
    batch = arenatrack.track(film(loop(150, 2)), frame_interval_s=0.04, arenas=2)
    assert all("divided between the arenas" in warnings for warnings in batch.summary["warnings"])


def test_two_plus_mazes_take_their_open_arms_from_one_click_in_a_set_up_also_when_the_camera_is_bumped(tmp_path):
    path = walk([CENTRE, *(place for angle in (0, 90, 180) for place in (towards(angle, 112), CENTRE))])
    maze = np.pad(film_walk(made.arm_floor(4), path), [(0, 0), (30, 30), (0, 0)], "edge")
    alone = arenatrack.plus_maze(maze, frame_interval_s=0.04, open_arm="300,200").summary
    frames = tiled([maze, np.rot90(maze, -1, (1, 2))])
    videos = write_trials(tmp_path / "videos", a=frames, b=bumped(frames[::-1], (8, 5), 1)[0])
    options = {"arenas": 2, "open_arm": "300,200", "orientations": "same,turned-90"}
    arenatrack.setup(videos, tmp_path / "mazes", assay="plus-maze", **options)
    summary = arenatrack.plus_maze(videos, tmp_path / "r", setup=tmp_path / "mazes", jobs=1).summary
    assert summary["recording"].tolist() == ["a-arena-1", "a-arena-2", "b-arena-1", "b-arena-2"]
    assert summary[["entries_open", "entries_closed", "verdict"]].to_numpy().tolist() == [[1, 2, "sound"]] * 4
    assert summary["open_arm_time_percent"].tolist() == pytest.approx([alone["open_arm_time_percent"][0]] * 4, abs=2)


def test_a_batch_of_object_boxes_learns_one_set_up_and_each_animal_has_its_line_in_the_study(tmp_path):
    objects = [(110, 170), (290, 170)]
    paths = [
        walk([(200, 100), (200, 170), (140, 170), rest, (200, 170), (260, 170), 4 - rest, (200, 100)])
        for rest in (1, 3)
    ]
    count = min(len(path.xy_px) for path in paths)
    left, right = (film_walk(made.box_floor(objects), path)[:count] for path in paths)
    videos = write_trials(tmp_path / "videos", a=tiled([left], [right]), b=tiled([right], [left]))
    options = {"objects": "110,170;290,170", "novel": "290,170", "px_per_cm": 4}
    alone = [arenatrack.objects(one, frame_interval_s=0.04, **options).summary for one in (left, right, right, left)]
    summary = arenatrack.objects(videos, tmp_path / "r", arenas=2, jobs=1, **options).summary
    expected = pd.concat(alone)["discrimination_index"].tolist()
    assert (
        summary["discrimination_index"].tolist() == pytest.approx(expected, abs=0.04) and expected[0] > 0 > expected[1]
    )
    assert [folder.name for folder in (tmp_path / "r/setups").iterdir()] == ["rig-1"]

    summary[["recording"]].assign(animal=range(4), group=list("xyyx")).to_csv(tmp_path / "sheet.csv", index=False)
    assert shell("study", tmp_path / "r", "--sheet", tmp_path / "sheet.csv", "--out", tmp_path / "s").exit_code == 0
    assert len(pd.read_csv(tmp_path / "s/trials.csv")) == 4


def test_two_pools_have_each_their_own_releases_scale_and_trials():
    def session(waits, seeds):
        films = [Film(Trial(seed=seed, room_seed=1, size=(352, 288), frames_per_s=20, search_s=3)) for seed in seeds]
        frames = np.array([frame for one in films for frame in one.frames(320)])
        truths = [one.truth() for one in films]
        rows = [
            (waits + 320 * n + one.release_frame, (one.arrival_frame - one.release_frame) / 20)
            for n, one in enumerate(truths)
        ]
        return np.roll(frames, waits, axis=0), rows

    (left, first), (right, second) = session(0, [1, 2]), session(30, [3, 4])
    options = {"frame_interval_s": 0.05, "pool_diameter_cm": 126, "arenas": 2, "split_trials": True}
    summary = arenatrack.water_maze(tiled([left, right]), **options).summary
    assert summary["recording"].tolist() == [f"array-arena-{a}-trial-{t}" for a in (1, 2) for t in (1, 2)]
    releases, latencies_s = zip(*first, *second, strict=True)
    assert summary["release_frame"].tolist() == pytest.approx(releases, abs=3)
    assert summary["latency_s"].tolist() == pytest.approx(latencies_s, abs=0.5)


def test_drawn_arenas_give_their_names_and_must_be_as_many():
    frames = tiled([film(loop(100)), film(loop(100, -1))])
    drawn = [
        arenatrack.Polygon.rectangle("right", 260, 15, 460, 165),
        arenatrack.Polygon.rectangle("left", 20, 15, 220, 165),
    ]
    right, left = results_of(arenatrack.track(frames, frame_interval_s=0.04, arenas=2, arena=drawn))
    assert (right.tracks[0].animal, left.tracks[0].animal) == ("right", "left")
    assert right.track["x_px"].min() > 260 and right.arenas[0].bounds == pytest.approx(drawn[0].bounds)
    with pytest.raises(arenatrack.UsageError, match="a ROI for each of the 3"):
        arenatrack.track(frames, frame_interval_s=0.04, arenas=3, arena=drawn)


def test_an_unknown_arena_in_the_times_is_refused(tmp_path):
    frames = np.concatenate([film(loop(60)), film(loop(60, -1))], axis=2)
    options = {"frame_interval_s": 0.04, "arenas": 2}
    (tmp_path / "times.csv").write_text("arena,start_s,end_s\narena-1,0,1\n")
    with pytest.raises(arenatrack.UsageError, match="Choose from: 1, 2"):
        arenatrack.track(frames, trial_times=tmp_path / "times.csv", **options)


@pytest.mark.parametrize(("left", "right"), [("A", "B"), ("2", "3"), ("2", "1")])
def test_an_apparatus_keeps_its_corrections_and_its_line_of_the_sheet_under_a_new_name(tmp_path, caplog, left, right):
    write_video(video := tmp_path / "pair.mp4", tiled([film(loop(100)), film(loop(100, -1))]), 25)
    out = tmp_path / "r"
    arenatrack.track(video, out, arenas=2)
    arenatrack.review(out / "pair-arena-2", frame=50, last_frame=99, mark="absent")
    distances_px = pd.read_csv(out / "summary.csv")["distance_px"].tolist()
    (out / "sheet.csv").write_text("recording,animal\npair-arena-1,m1\npair-arena-2,m2\n")

    arenatrack.track(video, out, arenas=2, arena=f"{right}=260,15,460,165;{left}=20,15,220,165")
    names = [f"pair-arena-{left}", f"pair-arena-{right}"]
    summary = pd.read_csv(out / "summary.csv", index_col="recording")
    assert summary.loc[names, "distance_px"].tolist() == pytest.approx(distances_px, rel=0.01)
    assert sorted(folder.name for folder in out.glob("pair*")) == sorted(names)
    assert pd.read_csv(out / "sheet.csv")["recording"].tolist() == names
    assert f"pair-arena-2 is now {names[1]}" in caplog.text


def test_a_name_that_goes_to_another_part_of_the_picture_takes_no_correction_along(tmp_path, caplog):
    write_video(video := tmp_path / "row.mp4", tiled([film(loop(60, turns)) for turns in (1, -1, 0.8)]), 25)
    out = tmp_path / "r"
    floors = "20,15,220,165", "260,15,460,165", "500,15,700,165"
    arenatrack.track(video, out, arenas=3, arena=f"a={floors[0]};b={floors[1]};c={floors[2]}")
    arenatrack.review(out / "row-arena-a", frame=30, last_frame=59, mark="absent")
    arenatrack.track(video, out, arenas=2, arena=f"b={floors[1]};a={floors[2]}")
    assert [arenatrack.open_result(out / f"row-arena-{name}").corrections for name in "ab"] == [[], []]
    assert "absent at frame 30" in caplog.text


def test_corrections_follow_exchanged_names_in_frames_that_have_no_file(tmp_path):
    frames = np.concatenate([film(loop(60)), film(loop(60, -1))], axis=2)
    options = {"frame_interval_s": 0.04, "arenas": 2}
    left, right = arenatrack.track(frames, tmp_path, **options).done
    arenatrack.review(left.folder, frame=20, position=(100, 100))
    assert not arenatrack.track(frames, tmp_path, arena="1=260,15,460,165;2=20,15,220,165", **options).failures
    assert [len(arenatrack.open_result(one.folder).corrections) for one in (left, right)] == [0, 1]


def test_a_second_apparatus_is_pointed_out_unless_one_was_chosen():
    frames = tiled([film(loop(150)), film(loop(150, -1.4))])
    result = arenatrack.track(frames, frame_interval_s=0.04)
    assert result.verdict == "doubtful" and "give their number with --arenas" in " ".join(result.warnings)
    assert arenatrack.track(frames, frame_interval_s=0.04, arena=result.arenas).verdict == "sound"


def test_an_empty_box_is_no_animal_of_the_study_and_a_set_up_is_not_laid_on_one_box(tmp_path):
    boxes = [[film(loop(150)), film(loop(150, 1.3))], [film(NOBODY), film(loop(150, -1.2))]]
    videos, out = write_trials(tmp_path / "in", day=tiled(*boxes)), tmp_path / "out"
    arenatrack.setup(videos, tmp_path / "rig", arenas=4, arena_size_cm="40x30", zones=CORNER)
    before = arenatrack.track(videos, out, setup=tmp_path / "rig", jobs=1).summary
    lines = [f"day-arena-{number},{number},{'xy'[number % 2]}" for number in (1, 2, 3, 4)]
    (tmp_path / "sheet.csv").write_text("\n".join(["recording,animal,group", *lines]))
    arenatrack.study(out, sheet=tmp_path / "sheet.csv", out=tmp_path / "study")
    assert pd.read_csv(tmp_path / "study/left_out.csv")["recording"].tolist() == ["day-arena-3"]
    assert "3 animals" in (tmp_path / "study/methods.txt").read_text("utf-8")

    with pytest.raises(arenatrack.UsageError, match="Run track on the recording again"):
        arenatrack.measure(out / "day-arena-2", setup=tmp_path / "rig")
    assert arenatrack.open_result(out / "day-arena-2").summary["time_corner_s"][0] == before["time_corner_s"][1]


def test_one_scale_serves_all_arenas_of_a_batch_and_another_needs_no_decoding(tmp_path, monkeypatch):
    videos, out = write_trials(tmp_path / "in", day=tiled([film(loop(100)), film(loop(100, -1))])), tmp_path / "out"
    arenatrack.track(videos, out, arenas=2, jobs=1)
    monkeypatch.delattr(VideoRecording, "bursts")
    assert set(arenatrack.measure(out, px_per_cm=5).summary["verdict"]) == {"sound"}
    assert set(arenatrack.track(videos, out, arenas=2, px_per_cm=4, jobs=1).summary["verdict"]) == {"sound"}
