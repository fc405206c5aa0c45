"""Pointing at animals, ignoring areas, giving times and editing ranges, on scenes that defaults must get wrong."""

import json
import shutil

import numpy as np
import pytest
from support import box_floor, errors_px, film, loop, shell, two_alike

import arenatrack
from arenatrack.recordings.video import VideoRecording
from arenatrack.recordings.video_writer import write_video
from arenatrack.simulation.drawing import oval, paint, place, rodent_body

FRAMES, FIRST, SECOND = two_alike()


def track(frames, **options):
    return arenatrack.track(frames, frame_interval_s=0.04, **options)


def at(path_px, frame):
    return "{:.0f},{:.0f}@{}".format(*path_px[frame], frame)


def share_right(result, path_px, animal=0):
    return np.mean(errors_px(result, path_px, animal) < 11)


@pytest.mark.parametrize("frame", [10, 120])
def test_of_two_like_movers_the_one_that_is_pointed_at_is_followed(frame):
    assert track(FRAMES).verdict == "doubtful"
    for path in (FIRST, SECOND):
        assert share_right(track(FRAMES, animal_at=at(path, frame)), path) > 0.97


def test_several_points_are_as_many_animals_named_in_their_order():
    result = track(FRAMES, animal_at=f"{at(SECOND, 20)}; {at(FIRST, 150)}")
    assert [one.animal for one in result.tracks] == ["1", "2"]
    assert min(share_right(result, SECOND, 0), share_right(result, FIRST, 1)) > 0.97


def test_two_of_three_like_animals_are_followed_each_by_itself():
    paths = [loop(120, turns, (x, 90), (18, 50)) for turns, x in ((1, 55), (-1.3, 120), (1.6, 185))]

    def others(canvas, frame):
        for path in paths[1:]:
            paint(canvas, place(rodent_body(22), path[frame], 1), 30)

    frames = film(paths[0], decorate=others)
    for pair in ((0, 1), (2, 0), (1, 2)):
        result = track(frames, animal_at=";".join(at(paths[number], 30) for number in pair))
        assert [share_right(result, paths[number], own) for own, number in enumerate(pair)] == [1, 1]


def with_lamp(path_px):
    """A faint mouse, and a bright thing that goes about too."""
    lamp = loop(len(path_px), -3, radii=(15, 8))
    return film(
        path_px, box_floor() - 60, level=85, decorate=lambda canvas, n: paint(canvas, oval(44, 30) + lamp[n], 255)
    ), lamp


def test_a_dark_and_a_light_animal_are_both_followed():
    frames, lamp = with_lamp(path := loop(100, 1.5))
    result = track(frames, animal_at=[(*path[5], 5), (*lamp[5], 5)])
    assert min(share_right(result, path, 0), share_right(result, lamp, 1)) == 1
    with pytest.raises(arenatrack.UsageError, match="arena 1 are not alike"):
        track(np.concatenate([frames, frames], axis=2), arenas=2, animal_at=[(*path[5], 5), (*lamp[5], 5)])


def test_a_teaching_serves_the_other_recordings_from_its_rig(tmp_path):
    (tmp_path / "in").mkdir()
    paths = {"a": loop(100, 1.5), "b": loop(100, -1.2)}
    for name, path in paths.items():
        write_video(tmp_path / f"in/{name}.mp4", with_lamp(path)[0], 25)
    assert share_right(arenatrack.track(tmp_path / "in/b.mp4"), paths["b"]) == 0
    assert shell("track", tmp_path / "in", "--animal-at", at(paths["a"], 5), "--out", tmp_path / "out").exit_code == 2
    shell("track", tmp_path / "in/a.mp4", "--animal-at", at(paths["a"], 5), "--out", tmp_path / "taught")
    shell(
        "track",
        tmp_path / "in",
        "--teaching",
        tmp_path / "taught/a/teaching.json",
        "--out",
        tmp_path / "out",
        "--jobs",
        1,
    )
    shutil.rmtree(tmp_path / "taught")  # the results stand alone
    for name, path in paths.items():
        assert share_right(arenatrack.measure(tmp_path / "out" / name), path) == 1


def test_one_still_animal_among_stones_is_found_where_it_is_pointed_at():
    floor = box_floor()
    for xy in ((60, 50), (180, 130)):
        paint(floor, place(rodent_body(22), np.array(xy), 1), 30)
    frames = film(np.tile([120.0, 90], (40, 1)), floor)
    with pytest.raises(arenatrack.NothingFoundError):
        track(frames)
    assert errors_px(track(frames, animal_at="180,130@0"), np.array([180, 130])).max() < 3


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"animal_at": "10,20"}, "X,Y@FRAME"),
        ({"animal_at": "1.2.3,20@0"}, "--animal-at cannot be"),
        ({"animal_at": "10,20@200"}, "frames 0 to 199"),
        ({"animal_at": "900,20@0"}, "240 by 180"),
        ({"ignore": "1,2"}, "LEFT,TOP,RIGHT,BOTTOM"),
        ({"first_s": 3, "last_s": 2}, "after --first-s"),
        ({"animal_at": "10,20@0", "method": "published"}, "cannot be taught"),
    ],
)
def test_a_wrong_option_is_explained(options, words):
    with pytest.raises(arenatrack.UsageError, match=words):
        track(FRAMES, **options)


@pytest.mark.parametrize("content", ["no JSON", "[]", json.dumps({"channel": "luma", "looks": []})])
def test_a_file_that_is_no_teaching_is_refused(tmp_path, content):
    (tmp_path / "t.json").write_text(content)
    with pytest.raises(arenatrack.UsageError, match=r"Give the teaching\.json"):
        track(FRAMES, teaching=tmp_path / "t.json")


@pytest.mark.parametrize("area", ["80,62,160,118", "80,62,160,62,160,118,80,118"])
def test_nothing_counts_in_an_ignored_area(area):
    frames, _ = with_lamp(path := loop(100, 1.5, radii=(75, 55)))
    result = track(frames, ignore=area)
    assert share_right(result, path) == 1 and result.verdict == "sound"


def test_a_grey_level_takes_the_place_of_the_threshold():
    def shadow(canvas, frame):
        body = canvas < 60
        paint(canvas, oval(26, 16) + FIRST[frame] + (9, 0), 100)
        canvas[body] = 30

    frames = film(FIRST, decorate=shadow)
    off_px = {level: np.median(errors_px(track(frames, level_grey=level), FIRST)) for level in (55, 160)}
    assert off_px[55] < 1 and off_px[160] > 3


def test_first_and_last_time_cut_any_assay_and_overrule_a_release(maze, tmp_path):
    cut = arenatrack.compartments(film(FIRST), frame_interval_s=0.04, grid="1x1", first_s=2, last_s=6)
    assert cut.spans["1"] == (50, 150) and cut.summary["duration_s"][0] == pytest.approx(4) and cut.verdict == "sound"
    seen = arenatrack.water_maze(maze[0], tmp_path)
    release = seen.summary["release_frame"][0]
    for frames in (-3, 24):
        moved = arenatrack.measure(seen.folder, first_s=(release + frames) / 24)
        assert moved.summary["release_frame"][0] == release + frames
        assert moved.summary["latency_s"][0] == pytest.approx(seen.summary["latency_s"][0] - frames / 24)


@pytest.fixture
def stored(tmp_path, monkeypatch):
    """A result of the first mouse, whose recording cannot be decoded again."""
    write_video(tmp_path / "a.mp4", FRAMES, 25)
    folder = arenatrack.track(tmp_path / "a.mp4", tmp_path / "out", animal_at=at(FIRST, 10)).folder
    monkeypatch.delattr(VideoRecording, "_decode_from")
    return folder


def test_the_track_goes_on_from_a_click_until_it_rejoins(stored):
    other = arenatrack.review(stored, frame=20, position=tuple(SECOND[20]), follow=True, last_frame=40)
    expected = np.vstack([FIRST[:20], SECOND[20:41], FIRST[41:]])
    assert share_right(other, expected) > 0.97 and other.verdict == "doubtful"
    back = arenatrack.review(stored, frame=20, position=tuple(FIRST[20]), follow=True)
    assert share_right(back, FIRST) > 0.97 and (back.track["state"] == "corrected").sum() == 1


def test_tracking_on_from_bare_floor_says_how_to_teach_instead(stored):
    with pytest.raises(arenatrack.UsageError, match="--animal-at 25,160@20"):
        arenatrack.review(stored, frame=20, position="25,160", follow=True)
    assert not (stored / "corrections.csv").exists()


@pytest.mark.parametrize(("mark", "state"), [("absent", "absent"), ("hidden", "hidden"), ("bridge", "interpolated")])
def test_a_range_is_marked_and_stays_so(stored, mark, state):
    arenatrack.review(stored, frame=5, last_frame=44, mark=mark)
    result = arenatrack.measure(stored, max_gap_s=0)
    assert result.track["state"][4:46].tolist() == ["seen", *[state] * 40, "seen"]
    if mark == "bridge":
        assert result.tracks[0].xy_px[4:46] == pytest.approx(np.linspace(*result.tracks[0].xy_px[[4, 45]], 42))
    assert result.summary["measured_fraction"][0] == (0.8 if mark == "absent" else 1)
    assert not {"lost", "absent"} & {doubt.kind for doubt in result.doubts}
