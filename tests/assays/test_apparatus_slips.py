"""The track is on the animal, and a main measure would be wrong all the same."""

from itertools import product

import numpy as np
import pytest

import arenatrack
from arenatrack.simulation.apparatus import (
    CENTRE,
    FRAMES_PER_S,
    arm_floor,
    box_floor,
    film_walk,
    holed_floor,
    rectangle,
    towards,
    walk,
)
from arenatrack.simulation.drawing import paint, place

LEFT, RIGHT = (110, 170), (290, 170)
LAP = [(260, 100), (260, 240), (60, 240), (60, 100)]


def run(assay, floor, path, out=None, unseen=(), **options):
    unseen = set(unseen)
    frames = film_walk(floor, path, lambda canvas, frame: frame in unseen and np.copyto(canvas, floor))
    return assay(np.array(frames), out, frame_interval_s=1 / FRAMES_PER_S, px_per_cm=4, **options)


def causes(result):
    return " ".join(doubt.cause for doubt in result.doubts)


def test_an_object_counts_once_and_a_circle_must_fit_it(tmp_path):
    path = walk([CENTRE, (142, 170), 1, CENTRE, (258, 170), 3, CENTRE, *LAP])
    once = run(arenatrack.objects, box_floor([LEFT, RIGHT]), path, tmp_path, objects=[LEFT], novel=[RIGHT])
    twice = arenatrack.measure(once.folder, objects=[LEFT, RIGHT, LEFT])
    assert twice.summary["discrimination_index"][0] == once.summary["discrimination_index"][0]
    assert arenatrack.measure(once.folder, objects="110,170,12;290,170,12").verdict == "sound"
    assert "No object fits the outline" in causes(arenatrack.measure(once.folder, objects="110,170,12;306,170,12"))


@pytest.mark.parametrize(("walls_x", "verdict"), [((165, 235), "doubtful"), ((140, 260), "sound"), ((), "sound")])
def test_equal_chambers_are_doubted_where_the_walls_are_not(walls_x, verdict):
    floor = box_floor()
    for x in walls_x:
        paint(floor, rectangle(x - 2, 70, x + 2, 150), 110)
        paint(floor, rectangle(x - 2, 190, x + 2, 270), 110)
    path = walk([CENTRE, (50, 170), (50, 100), (110, 240), (110, 170), (340, 170), (340, 240), (290, 100)])
    result = run(arenatrack.chambers, floor, path, chambers="social,middle,empty", arena="20,70,380,270")
    assert (result.verdict, "equal chambers" in causes(result)) == (verdict, verdict == "doubtful")


def test_a_barnes_maze_with_a_late_start_another_escape_or_a_wrong_number_of_holes_is_doubted(tmp_path):
    visits = [place for hole in (7, 9, 11, 1, 6, 3) for place in (towards(30 * hole, 80), towards(30 * hole, 113), 0.5)]
    path = walk([CENTRE, 1.5, *visits, 1])
    count = len(path.xy_px)
    unseen = [*range(25), *range(count - 20, count)]
    late = run(arenatrack.barnes_maze, holed_floor(12), path, tmp_path, unseen, target=[towards(90, 135)])
    assert "first seen after 1.2 s" in causes(late)
    assert arenatrack.review(late.folder, release_frame=25).verdict == "sound"
    others = [towards(0, 135), towards(210, 135)]
    assert arenatrack.measure(late.folder, holes=12, other_holes=others).verdict == "sound"
    assert "With 20 holes evenly spaced" in causes(arenatrack.measure(late.folder, holes=20))
    assert "vanishes for good at hole 2" in causes(arenatrack.measure(late.folder, holes=12, target=[towards(30, 135)]))


def test_an_unseen_arm_of_a_y_maze_is_doubted_in_a_long_trial():
    path = walk([CENTRE, *(place for angle in [0, 120, 240] * 7 for place in (towards(angle, 112), CENTRE))])
    is_in_arm = np.hypot(*(path.xy_px - CENTRE).T) > 18
    is_eighth = np.cumsum(np.diff(is_in_arm.astype(int), prepend=0) == 1) == 8
    result = run(arenatrack.y_maze, arm_floor(3), path, unseen=np.flatnonzero(is_in_arm & is_eighth))
    assert "enter an arm unseen" in causes(result)


def test_a_cue_in_which_the_animal_is_mostly_unseen_is_doubted(tmp_path):
    path = walk([(60, 100), *LAP * 2])
    result = run(arenatrack.freezing, box_floor(), path, tmp_path, range(100, 130), cues="tone=5-7;light=8-10")
    assert [doubt.cause.split(" of ")[1] for doubt in result.doubts if doubt.kind == "cues"] == ["tone at 5 s."]


def test_a_border_of_the_zero_maze_that_is_clicked_twice_is_refused():
    path = walk([towards(angle, 120) for angle in range(0, 360, 20)])
    with pytest.raises(arenatrack.UsageError, match="less than a body apart"):
        run(arenatrack.zero_maze, box_floor(), path, borders=[towards(angle, 120) for angle in (45, 135, 225, 227)])


@pytest.mark.parametrize("dividers", [(), [(200, 100)]])
def test_chambers_are_cut_along_their_wall_though_the_box_is_longer_that_way(dividers):
    floor = np.full((340, 400), 90, np.float32)
    paint(floor, rectangle(80, 40, 320, 300), 200)
    paint(floor, rectangle(198, 40, 202, 150), 110)
    paint(floor, rectangle(198, 190, 202, 300), 110)
    path = walk([(130, 170), (120, 80), 2, (120, 260), 2, (150, 170), (270, 170), (270, 240), (250, 170), (130, 170)])
    result = run(arenatrack.chambers, floor, path, chambers="left,right", dividers=dividers)
    assert result.summary["time_left_percent"][0] == pytest.approx(100 * np.mean(path.xy_px[:, 0] < 200), abs=2)


def test_drawn_chambers_are_put_in_a_row(tmp_path):
    path = walk([CENTRE, (60, 170), 3, (340, 170), 1, CENTRE])
    social, middle, empty = "social=20,70,140,270", "middle=140,70,260,270", "empty=260,70,380,270"
    in_order = run(arenatrack.chambers, box_floor(), path, tmp_path, zones=f"{social};{middle};{empty}")
    mixed = arenatrack.measure(in_order.folder, zones=f"{middle};{social};{empty}")
    assert mixed.summary["preference_index"][0] == in_order.summary["preference_index"][0] > 0.2
    no_row = arenatrack.measure(in_order.folder, zones="a=20,150,140,270;hall=160,70,380,100;b=160,150,230,270").summary
    assert no_row["preference_index"][0] == pytest.approx(
        2 * no_row["time_a_s"][0] / no_row.eval("time_a_s + time_b_s")[0] - 1
    )
    with_cup = arenatrack.measure(in_order.folder, zones=f"{social};{middle};{empty};cup=40,90,80,130")
    assert "cup lies within social" in causes(with_cup)
    with pytest.raises(arenatrack.UsageError, match="none is called centre"):
        arenatrack.measure(in_order.folder, chambers="social,centre,empty")


def test_a_plus_maze_that_is_turned_by_a_quarter_is_not_taken_for_its_set_up(tmp_path):
    def frames(turn_deg):
        floor = arm_floor(4, turn_deg)
        for side_px, angle_deg in product((-18, 15), (turn_deg - 90, turn_deg + 90)):
            paint(floor, place(rectangle(15, side_px, 152, side_px + 3), CENTRE, np.radians(angle_deg)), 30)
        return film_walk(floor, walk([CENTRE, towards(turn_deg, 112), CENTRE, towards(turn_deg + 90, 112), CENTRE]))

    options = {"frame_interval_s": 1 / FRAMES_PER_S}
    arenatrack.setup(np.array(frames(0)), tmp_path / "maze", assay="plus-maze", open_arm="300,170", **options)
    turned = arenatrack.plus_maze(np.array(frames(90)), setup=tmp_path / "maze")
    assert "does not look as in the set-up" in causes(turned)


def test_an_object_that_is_pushed_during_the_trial_is_doubted(tmp_path):
    before = film_walk(box_floor([LEFT, RIGHT]), walk([CENTRE, (142, 170), 2.0, CENTRE, *LAP, CENTRE]))
    after = film_walk(box_floor([LEFT, (320, 170)]), walk([CENTRE, (288, 170), 2.0, CENTRE]))
    options = {"objects": [LEFT, (900, 900, 5)], "novel": [RIGHT], "frame_interval_s": 1 / FRAMES_PER_S}
    result = arenatrack.objects(np.concatenate([before, after]), tmp_path, **options)
    assert [doubt.cause[:18] for doubt in result.doubts] == ["The place of novel"]
    assert arenatrack.measure(result.folder, last_s=len(before) / FRAMES_PER_S - 1).verdict == "sound"


def test_an_object_that_is_moved_between_the_trials_of_one_recording_is_doubted(tmp_path):
    path = walk([CENTRE, (142, 170), 2.0, CENTRE, *LAP, CENTRE])
    frames = np.concatenate([film_walk(box_floor([LEFT, place]), path) for place in (RIGHT, RIGHT, (320, 170))])
    times_s = np.column_stack([np.arange(3), np.arange(1, 4)]) * len(path.xy_px) / FRAMES_PER_S
    options = {"objects": [LEFT], "novel": [RIGHT], "frame_interval_s": 1 / FRAMES_PER_S}
    summary = arenatrack.objects(frames, tmp_path, trial_times=times_s.tolist(), **options).summary
    assert summary["verdict"].tolist() == ["sound", "sound", "doubtful"]
