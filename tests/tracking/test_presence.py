import numpy as np
import pytest
from tracking.tables import LOOK, body, table

from arenatrack.model.track import State
from arenatrack.tracking.detections import FrameConditions
from arenatrack.tracking.presence import Path, find_handling, mark_presence

LETTERS = {State.SEEN: "s", State.LOST: "l", State.ABSENT: "a", State.INTERPOLATED: "i"}
BESIDE, FAR = (1, 1, 200, 60), (400, 400, 500, 500)


def mark(frames, hand=(), box=BESIDE, touching=(), **options):
    """The states as letters, at five frames a second, with the track's other parts."""
    conditions = FrameConditions.calm(len(frames))
    conditions.hand_box_px[list(hand)] = box
    path = Path.of(table(frames, touching), len(frames), LOOK.area_px2)
    track = mark_presence("1", path, conditions, np.arange(len(frames)) / 5, LOOK.appearance(), 0, **options)
    return "".join(LETTERS[state] for state in track.state), find_handling(path, track, conditions)


def swim(count, start=50, **look):
    return [[body(start + frame, 50, **look)] for frame in range(count)]


def nothing(count):
    return [[]] * count


def test_an_animal_is_absent_until_a_hand_lets_go_and_after_one_takes_it():
    frames = nothing(3) + swim(2, bodies=2) + swim(10) + swim(2, start=60, bodies=2) + nothing(3)
    held = [3, 4, 15, 16]
    assert mark(frames, hand=[2, *held, 17], touching=held)[0] == "aaaaa" + "s" * 10 + "aaaaa"


@pytest.mark.parametrize("hand", [{}, {"hand": [4, 5, 14, 15], "box": FAR}])
def test_without_a_hand_near_it_the_animal_is_lost_and_not_absent(hand):
    assert mark(nothing(5) + swim(10) + nothing(5), **hand)[0] == "l" * 5 + "s" * 10 + "l" * 5


def test_a_glove_that_looks_like_the_animal_is_not_its_first_sighting():
    frames = swim(3) + swim(2, bodies=2) + swim(10)
    assert mark(frames, hand=[3, 4], touching=[3, 4], is_put_in=True)[0] == "aaaaa" + "s" * 10


def test_a_splash_that_leaves_the_animal_in_view_does_not_take_it():
    assert mark(swim(80), hand=range(50, 80), touching=range(50, 80))[0] == "s" * 80


def test_what_reaches_in_all_the_time_is_no_hand():
    assert mark(swim(50) + nothing(10), hand=range(60))[0] == "s" * 50 + "l" * 10


def test_a_dive_just_after_the_release_does_not_delay_it():
    frames = nothing(2) + swim(1, bodies=2) + swim(2) + nothing(8) + swim(10, start=90)
    assert mark(frames, hand=[2], touching=[2], is_put_in=True)[0] == "aaass" + "l" * 8 + "s" * 10


@pytest.mark.parametrize(("comes_out_at", "handled"), [(150, [(10, 15)]), (62, [])])
def test_an_animal_is_handled_if_it_comes_out_from_under_a_hand_somewhere_else(comes_out_at, handled):
    frames = swim(10) + nothing(6) + swim(10, start=comes_out_at)
    assert mark(frames, hand=range(10, 16), is_put_in=True)[1] == handled


def test_a_hand_in_a_time_lapse_brings_the_animal():
    frames = nothing(3) + swim(10)
    conditions = FrameConditions.calm(len(frames))
    conditions.hand_box_px[2] = BESIDE
    path = Path.of(table(frames), len(frames), LOOK.area_px2)
    assert mark_presence("1", path, conditions, 60.0 * np.arange(len(frames)), LOOK.appearance(), 0).span == (3, 12)
