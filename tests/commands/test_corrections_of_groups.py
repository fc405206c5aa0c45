"""A correction must not make a wrong result look sound, nor reach beyond the time that is measured."""

import shutil

import numpy as np
import pytest
from support import box_floor, film, loop, store_tracks

import arenatrack
from arenatrack.assays.track import TRACK
from arenatrack.recordings.video_writer import write_video
from arenatrack.simulation.drawing import Sensor, oval, paint

# The tracker takes the two to turn back here, where they pass each other.
MEETING = 72, 111


def write_pair(path, stay=10, gap_px=1):
    """Two like mice meet and pass. The first then runs about, and the second rests. Returns their paths."""
    along = np.r_[np.linspace(-80, 0, 90), np.zeros(stay), np.linspace(0, 70, 50)]
    first, second = (np.column_stack([120 + side * along, np.full(len(along), 90 + side * gap_px)]) for side in (1, -1))
    angles = np.linspace(0, 4 * np.pi, 150)
    first = np.vstack([first, first[-1] + np.column_stack([-20 * (1 - np.cos(angles)), 45 * np.sin(angles)])])
    second = np.vstack([second, second[-1] + np.column_stack([0 * angles, np.linspace(0, 30, 150)])])
    sensor, frames = Sensor((180, 240), 2, 0), []
    for places in zip(first, second, strict=True):
        canvas = box_floor()
        for xy_px in places:
            paint(canvas, oval(30, 13) + xy_px, 30)
        frames.append(sensor.capture(canvas))
    write_video(path, frames, 25)
    return first, second


@pytest.fixture(scope="module")
def exchanged(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pair")
    paths = write_pair(folder / "pair.mp4")
    arenatrack.track(folder / "pair.mp4", folder / "r", animals=2)
    return folder, paths


@pytest.fixture
def pair(exchanged, tmp_path):
    folder, paths = exchanged
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    return tmp_path / "r/pair", paths


def kinds_of(result):
    return {doubt.kind for doubt in result.doubts}


@pytest.mark.parametrize("frame", MEETING)
def test_a_swap_at_either_end_of_a_meeting_settles_it_and_adds_no_distance(pair, frame):
    folder, paths = pair
    arenatrack.review(folder, animal="1", frame=frame, swap_with="2")
    result = arenatrack.review(folder, animal="2", frame=frame, swap_with="1")
    lengths_px = [np.hypot(*np.diff(path, axis=0).T).sum() for path in paths]
    assert result.verdict == "sound" and result.summary["distance_px"].tolist() == pytest.approx(lengths_px, rel=0.05)


def test_a_swap_beside_other_corrections_stays_where_it_is_made(pair):
    folder, paths = pair
    before = arenatrack.review(folder, animal="1", frame=110, position=tuple(paths[0][110]))
    once = arenatrack.review(folder, animal="1", frame=111, swap_with="2")
    twice = arenatrack.review(folder, animal="1", frame=120, swap_with="2")
    assert once.tracks[0].xy_px[110] == pytest.approx(paths[0][110])
    assert np.flatnonzero((twice.tracks[1].xy_px != before.tracks[1].xy_px).any(axis=1)).tolist() == [*range(111, 120)]


@pytest.mark.parametrize("mark", ["hidden", "bridge"])
def test_no_other_correction_settles_who_is_who(pair, mark):
    for animal in "12":
        result = arenatrack.review(pair[0], animal=animal, frame=MEETING[0], last_frame=MEETING[1], mark=mark)
    assert "identity" in kinds_of(result)


def test_a_huddle_does_not_hide_the_doubt_about_identity(tmp_path):
    write_pair(tmp_path / "huddle.mp4", stay=60, gap_px=0)
    assert {"shared body", "identity"} <= kinds_of(arenatrack.track(tmp_path / "huddle.mp4", animals=2))


def test_corrections_for_animals_that_are_numbered_anew_are_doubted_until_they_are_checked(pair):
    folder, paths = pair
    arenatrack.review(folder, animal="2", frame=200, last_frame=299, mark="hidden")
    second_first = ";".join("{:.0f},{:.0f}@20".format(*path[20]) for path in paths[::-1])
    for _ in range(2):
        result = arenatrack.track(folder.parent.parent / "pair.mp4", folder.parent, animal_at=second_first)
        assert "corrections" in kinds_of(result)
    assert "corrections" not in kinds_of(arenatrack.review(folder, dismiss="corrections"))
    assert "corrections" in kinds_of(arenatrack.track(folder.parent.parent / "pair.mp4", folder.parent, animals=2))


@pytest.mark.parametrize(
    "correction",
    [{"frame": 70, "last_frame": 150, "mark": "hidden"}, {"frame": 150, "last_frame": 160, "mark": "bridge"}],
)
def test_no_correction_reaches_beyond_the_measured_time(tmp_path, correction):
    result = arenatrack.track(film(loop(200, 2)), tmp_path, frame_interval_s=0.04)
    arenatrack.review(result.folder, release_frame=10)
    arenatrack.review(result.folder, **correction)
    assert arenatrack.measure(result.folder, first_s=1, last_s=4).spans["1"] == (25, 100)


def test_a_dismissal_does_not_cover_new_losses_between_the_old_ones(tmp_path):
    path = loop(400, 4)
    path[20:50] = path[350:380] = np.nan
    for name, lost in (("old", slice(0)), ("new", slice(150, 250))):
        path[lost] = np.nan
        store_tracks(TRACK, tmp_path / name, {"1": path}, 0.04)
    assert arenatrack.review(tmp_path / "old", dismiss="lost").verdict == "sound"
    shutil.copy(tmp_path / "old/corrections.csv", tmp_path / "new")
    assert "lost" in kinds_of(arenatrack.open_result(tmp_path / "new"))
