import numpy as np
import pytest
from support import box_floor, draw_clock, errors_px, film, loop, round_floor

import arenatrack
from arenatrack.model.track import State
from arenatrack.recordings.video import VideoRecording
from arenatrack.recordings.video_writer import write_video
from arenatrack.simulation.drawing import oval, paint


def track(frames, interval_s=0.04, **options):
    return arenatrack.track(frames, frame_interval_s=interval_s, **options)


@pytest.mark.parametrize("invert", [False, True])
def test_the_body_is_tracked_without_its_tail_in_either_polarity(invert):
    frames = film(loop(100))
    result = track(255 - frames if invert else frames)
    assert errors_px(result, loop(100)).max() < 1
    assert result.tracks[0].appearance.polarity == ("light" if invert else "dark")
    assert result.warnings == []


@pytest.mark.parametrize("still_frames", [150, 1500])
@pytest.mark.parametrize("rest_first", [False, True])
def test_an_animal_that_sits_for_most_of_the_clip_stays_in_view(still_frames, rest_first):
    path = np.pad(loop(30, 0.4), [(still_frames, 0) if rest_first else (0, still_frames), (0, 0)], "edge")
    result = track(film(path))
    assert errors_px(result, path).max() < 1
    assert result.summary["distance_px"][0] == pytest.approx(np.hypot(*np.diff(path, axis=0).T).sum(), rel=0.01)


def test_an_animal_that_only_shifts_in_its_place_is_found_whole():
    path = np.pad(np.column_stack([np.linspace(100, 108, 20), np.full(20, 80)]), [(120, 10), (0, 0)], "edge")
    assert errors_px(track(film(path)), path).max() < 1


def test_an_animal_that_moves_only_between_two_sampled_frames_is_found():
    path = np.full((1500, 2), (180.0, 90.0))
    path[706:726] = loop(20)
    assert np.nanmedian(errors_px(track(film(path)), path)) < 1


def test_time_lapse_jumps_are_followed():
    path = np.random.default_rng(0).uniform((50, 45), (190, 135), (60, 2))
    result = track(film(path), interval_s=10)
    assert errors_px(result, path).max() < 1
    assert result.warnings == []


def test_steps_and_drift_in_the_light_and_black_opening_frames_do_not_move_the_track():
    def light(canvas, frame):
        canvas *= (0 if frame < 5 else 0.55 if frame > 60 else 1) * np.linspace(1, 1 + frame / 400, canvas.shape[1])

    assert errors_px(track(film(loop(120), decorate=light)), loop(120))[5:].max() < 1


def test_a_dropping_left_behind_and_a_clock_are_not_taken_for_the_animal():
    def clutter(canvas, frame):
        draw_clock(canvas, frame)
        if frame > 70:
            paint(canvas, oval(9, 6) + np.array([120, 90]), 30)

    assert errors_px(track(film(loop(120), decorate=clutter), arena_shape="frame"), loop(120)).max() < 1


def test_short_gaps_are_bridged_and_long_ones_stay_empty_with_a_warning():
    path = loop(200)
    path[40:45] = path[100:160] = np.nan
    result = track(film(path))
    assert (result.tracks[0].state[40:45] == State.INTERPOLATED).all()
    assert set(result.track["state"][100:160]) == {"lost"}
    assert result.track["x_px"][100:160].isna().all()
    assert "lost in 60 of 200 frames" in result.summary["warnings"][0]


def test_a_rarely_visited_second_chamber_widens_the_arena():
    floor = np.pad(box_floor(), [(0, 0), (0, 120)], constant_values=150)
    floor[:, 220:] = 150
    path = np.vstack([loop(500, 2), np.linspace((180, 90), (300, 90), 20), np.linspace((300, 90), (180, 90), 20)])
    assert np.nanmax(errors_px(track(film(path, floor)), path)) < 6
    assert track(film(path, floor)).summary["seen_fraction"][0] > 0.99


@pytest.mark.parametrize("decorate", [None, draw_clock])
@pytest.mark.parametrize("floor", [round_floor(), np.full((180, 240), 120, np.float32)])
def test_an_empty_arena_gives_no_track(floor, decorate):
    with pytest.raises(arenatrack.NothingFoundError, match="No animal"):
        track(film(np.full((200, 2), np.nan), floor, decorate=decorate))


def test_twelve_bits_in_sixteen_give_the_same_track():
    frames = film(loop(60))
    assert np.abs(track(frames.astype(np.uint16) * 16).tracks[0].xy_px - track(frames).tracks[0].xy_px).max() < 0.3


def test_a_video_tracked_in_stretches_gives_exactly_the_track_of_one_pass(tmp_path, monkeypatch):
    write_video(tmp_path / "a.mp4", film(loop(600, turns=5)), 25)
    assert len(arenatrack.open_recording(tmp_path / "a.mp4").entry_points()) > 2
    in_stretches = arenatrack.track(tmp_path / "a.mp4")
    monkeypatch.setattr(VideoRecording, "entry_points", lambda self: [0])
    in_one = arenatrack.track(tmp_path / "a.mp4")
    assert in_stretches.track.equals(in_one.track)
    assert np.array_equal(in_stretches.observation.pictures["trail"], in_one.observation.pictures["trail"])
