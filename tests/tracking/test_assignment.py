import numpy as np
import pytest
from tracking.tables import LOOK, body, table

from arenatrack.tracking.link.assignment import link_group


def link(frames, animals=2):
    return link_group(table(frames), animals, LOOK, step=1, frame_count=len(frames), interval_s=0.1)


def starting_at(paths, x, y):
    return paths.xy_px[np.argmin(np.hypot(*(paths.xy_px[:, 0] - (x, y)).T))]


def test_animals_that_pass_each_other_between_two_frames_keep_their_course():
    """Each is then nearer to where the other was, so only their motion tells them apart."""
    frames = [[body(14 * frame, 0), body(126 - 14 * frame, 8)] for frame in range(10)]
    assert starting_at(link(frames), 0, 0)[:, 1].tolist() == [0] * 10


@pytest.mark.parametrize("dart_px", [30, 60])
def test_no_sighting_is_left_out_to_spread_a_dart_over_more_frames(dart_px):
    along = np.r_[np.zeros(100), dart_px * np.arange(1, 4), np.full(100, 3 * dart_px)]
    frames = [[body(x, 0), body(0, 300)] for x in along]
    assert starting_at(link(frames), 0, 0)[:, 0].tolist() == along.tolist()


def test_an_animal_that_swims_over_a_resting_one_goes_on():
    coming = [[body(x, 0), body(100, 0)] for x in range(12, 80, 11)]
    over = [[body(95, 0, bodies=1.9)], [body(100, 0, bodies=1.9)]]
    going = [[body(x, 0), body(100, 0)] for x in range(116, 200, 11)]
    assert starting_at(link(coming + over + going), 100, 0)[-1].tolist() == [100, 0]


def meeting(first, second):
    """Two animals come together, lie on each other, and each goes back the way that the other came."""
    coming = [[body(100 - gap, 0, **first), body(100 + gap, 0, **second)] for gap in range(50, 10, -2)]
    going = [[body(100, -gap, **first), body(100, gap, **second)] for gap in range(8, 48, 2)]
    return coming + [[body(100, 0, bodies=1.8)]] * 10 + going


@pytest.mark.parametrize("swap", [False, True])
@pytest.mark.parametrize("looks", [({"bodies": 0.8}, {"bodies": 1.25}), ({"level": 25}, {"level": 60})])
def test_size_and_shade_name_the_animals_after_a_meeting(looks, swap):
    frames = meeting(*looks)
    if swap:  # mirrored, so that chance cannot be right both times
        frames[30:] = [[one._replace(y_px=-one.y_px) for one in found] for found in frames[30:]]
    assert starting_at(link(frames), 50, 0)[-1, 1] == (46 if swap else -46)


def test_like_animals_are_in_doubt_after_a_meeting():
    assert link(meeting({}, {})).is_doubtful[:, 30].all()


def test_a_huddle_keeps_those_that_went_into_it_though_a_speck_is_free():
    frames = meeting({}, {})[:20] + [[body(100, 0, bodies=1.5), body(300, 300, 0.6, bodies=0.25)]] * 60
    assert np.abs(link(frames).xy_px[:, -1] - (100, 0)).max() < 12


def test_two_tracks_do_not_stay_on_one_lone_body():
    frames = meeting({}, {})[:20] + [[body(100 + frame, 0)] for frame in range(60)]
    assert np.isnan(link(frames).xy_px[:, -1, 0]).sum() == 1


def test_one_animal_may_hide_another_for_a_moment():
    frames = meeting({}, {})
    frames[20:30] = [[body(100, 0, bodies=size)] for size in (1.8, 1.6, 1.4, 1.2, 1, 1, 1.2, 1.4, 1.6, 1.8)]
    assert not np.isnan(link(frames).xy_px).any()


def test_a_large_animal_is_not_taken_for_two_while_a_small_one_goes_unclaimed():
    frames = [[body(frame, 0, bodies=1.9), body(frame, 100, 0.85, bodies=0.5)] for frame in range(10)]
    assert sorted(link(frames).xy_px[:, -1, 1]) == [0, 100]


def test_no_detections_leave_all_lost():
    assert np.isnan(link([[], []]).xy_px).all()
