import numpy as np
from tracking.tables import body, table

from arenatrack.tracking.link.by_label import drop_misreadings, paths_by_label


def link(frames):
    return drop_misreadings(paths_by_label(table(frames), len(frames)), tag_px=10)


def test_a_reading_that_needs_a_leap_there_and_back_is_dropped():
    frames = [[body(300 if frame == 20 else frame, 0)] for frame in range(40)]
    assert np.flatnonzero(np.isnan(link(frames)[0][:, 0])).tolist() == [20]


def test_a_tag_that_is_misread_now_and_then_makes_no_second_animal():
    frames = [[body(50, 0, label=int(frame % 10 == 5))] for frame in range(100)]
    assert list(link(frames)) == [0]


def test_a_rarely_read_tag_in_a_place_of_its_own_is_kept():
    frames = [[body(50, 0)] + [body(200, 0, label=1)] * (frame % 10 == 5) for frame in range(100)]
    assert list(link(frames)) == [0, 1]


def test_chance_readings_do_not_add_up_to_an_animal_in_a_long_recording():
    frames = [[body(50, 0)] + [body(200, 0, label=1)] * (frame % 300 == 5) for frame in range(6000)]
    assert list(link(frames)) == [0]
