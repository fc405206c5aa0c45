import numpy as np
from tracking.tables import body, table

from arenatrack.tracking.link.best_path import link_best_path


def path_x(frames, interval_s=0.1, **options):
    """The x of the chosen detection in each frame, or None."""
    detections = table(frames, **options)
    chosen = detections.select(link_best_path(detections, interval_s, body_length_px=20))
    by_frame = dict(zip(chosen.frame.tolist(), chosen.x_px.tolist(), strict=True))
    return [by_frame.get(frame) for frame in range(len(frames))]


def walk(count, score=1.0):
    return [[body(5 * frame, 0, score)] for frame in range(count)]


def test_a_better_match_far_away_for_a_moment_is_not_worth_the_jump():
    frames = walk(10, score=0.7)
    frames[4].append(body(300, 300))
    frames[5].append(body(300, 300))
    assert path_x(frames) == [5 * frame for frame in range(10)]


def test_a_glint_does_not_fill_a_gap():
    frames = walk(10)
    frames[5] = [body(300, 300, 0.6)]
    assert path_x(frames)[4:7] == [20, None, 30]


def test_a_jump_is_taken_when_the_animal_goes_on_from_there():
    frames = walk(10) + [[body(300 + 5 * frame, 0)] for frame in range(10)]
    assert None not in path_x(frames)


def test_an_animal_that_is_fast_for_the_frame_rate_keeps_every_frame():
    places = np.random.default_rng(0).uniform(0, 300, (30, 2))
    assert None not in path_x([[body(x, y)] for x, y in places], interval_s=0.03)


def test_an_animal_that_darts_now_and_then_keeps_the_frames_between_two_darts():
    x = np.cumsum([100 * (frame % 80 in (40, 43)) for frame in range(240)])
    assert path_x([[body(x[frame], 0)] for frame in range(240)], interval_s=0.03) == x.tolist()


def test_the_sightings_beside_a_dart_are_not_skipped_to_make_it_cheaper():
    x = np.cumsum([15 * (frame == 100) for frame in range(200)])
    assert path_x([[body(x[frame], 0)] for frame in range(200)], interval_s=0.01) == x.tolist()


def test_of_two_like_things_the_one_that_goes_about_is_followed():
    frames = [[body(300, 300), body(5 * frame, 0, 0.95)] for frame in range(60)]
    assert path_x(frames) == [5 * frame for frame in range(60)]


def test_the_path_does_not_move_onto_a_thing_that_stays_while_the_animal_is_hidden():
    frames = [[body(300, 300, 0.9), *found] for found in walk(60)] + [[body(300, 300, 0.9)]] * 60
    assert path_x(frames)[60:] == [None] * 60


def test_a_glove_does_not_outbid_the_animal_beside_it():
    glove = [[body(0, 30)] for _ in range(10)]
    frames = [[*own, *other] for own, other in zip(glove, walk(10, score=0.6), strict=True)]
    detections = table(frames)
    detections.touches_hand[detections.y_px == 30] = True
    assert detections.y_px[link_best_path(detections, 0.1, 20)].tolist() == [0] * 10


def test_the_animal_is_kept_among_many_specks_that_come_and_go():
    """A fixed speck has earned more by the time the animal shows, and the others are too many to keep all in mind."""
    random = np.random.default_rng(0)
    fixed = [body(300, 300, 0.2), body(301, 300, 0.2)]
    frames = [[*fixed, *(body(*xy, 0.1) for xy in random.uniform(400, 2000, (18, 2)))] for _ in range(60)]
    for frame in range(45, 60):
        frames[frame].insert(0, body(5 * frame, 0))
    assert path_x(frames)[45:] == [5 * frame for frame in range(45, 60)]


def test_the_few_runs_of_an_animal_that_mostly_sleeps_are_kept():
    random = np.random.default_rng(0)
    steps = np.zeros(5000)
    for start in (1000, 2500, 4000):
        steps[start : start + 30] = random.uniform(15, 25, 30)
    x = np.cumsum(steps)
    assert None not in path_x([[body(one, 0)] for one in x])


def test_one_run_does_not_free_the_way_to_a_speck_at_other_times():
    x = np.cumsum(np.r_[np.zeros(300), np.full(5, 40), np.zeros(300)])
    frames = [[body(one, 0)] for one in x]
    frames[100] = [body(0, 0, 0.6), body(35, 0, 0.9)]
    assert path_x(frames) == x.tolist()


def test_no_place_is_ruled_out_because_another_animal_often_passes_there():
    turn = np.linspace(0, 400 * np.pi, 20_000)
    frames = [[body(50 * np.cos(a), 50 * np.sin(a)), body(-50 * np.cos(a), -50 * np.sin(a), 0.9)] for a in turn]
    assert None not in path_x(frames)


def test_no_detections_give_no_path():
    assert path_x([[], []]) == [None, None]
