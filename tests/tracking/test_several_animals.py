from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support import box_floor, errors_px, film

import arenatrack
from arenatrack.commands.review import stops_for
from arenatrack.simulation.drawing import Sensor, oval, paint, place, rodent_body
from benchmarks.labelled import identity_share


def test_unequal_touching_and_still_animals_keep_their_identities_and_can_be_swapped(tmp_path):
    small = np.column_stack([np.linspace(200, 40, 100), np.full(100, 80)])
    large, still = np.column_stack([np.linspace(40, 200, 100), np.full(100, 88)]), np.tile((120.0, 140), (100, 1))

    def others(canvas, frame):
        paint(canvas, place(rodent_body(30), large[frame], 0), 30)
        paint(canvas, place(rodent_body(25), still[frame], 1), 30)

    result = arenatrack.track(film(small, decorate=others), tmp_path, frame_interval_s=0.04, animals=3)
    order = [min(range(3), key=lambda n, path=path: errors_px(result, path, n)[0]) for path in (small, large, still)]
    assert max(errors_px(result, path, n).max() for path, n in zip((small, large, still), order, strict=True)) < 5
    swapped = arenatrack.review(result.folder, animal=str(order[0] + 1), swap_with=str(order[1] + 1), frame=50)
    assert errors_px(swapped, np.vstack([small[:50], large[50:]]), order[0]).max() < 5
    marked = arenatrack.review(result.folder, animal="1", mark="hidden", frame=80, last_frame=90)
    again = arenatrack.review(result.folder, animal=str(order[0] + 1), swap_with=str(order[1] + 1), frame=50)
    pd.testing.assert_frame_equal(again.track, marked.track)


@pytest.mark.parametrize("seed", range(4))
def test_animals_of_unlike_size_and_shade_are_found_though_none_moves(seed):
    random, canvas = np.random.default_rng(seed), np.full((180, 240), 190, np.float32)
    places = np.array([(60, 40), (170, 90), (70, 140)]) + random.uniform(-8, 8, (3, 2))
    for xy, length, level in zip(
        places, random.permutation([28, 32, 42]), random.permutation([30, 70, 115]), strict=True
    ):
        paint(canvas, place(rodent_body(length), xy, random.uniform(0, 6)), level)
    sensor = Sensor(canvas.shape, 2, seed)
    result = arenatrack.track(np.array([sensor.capture(canvas) for _ in range(10)]), frame_interval_s=1, animals=3)
    assert max(errors_px(result, xy, animal).max() for animal, xy in enumerate(places)) < 2
    assert "recognised by their look" in result.warnings[0]


def meet_and_part(marks_px, *, turn_back):
    """Two mice of one size and shade walk into each other, stay, and go on or turn back. Each has two light marks."""
    along = np.r_[np.linspace(-80, 0, 90), np.zeros(10), np.linspace(0, -80 if turn_back else 80, 60)]
    paths = [np.column_stack([120 + side * along, np.full(len(along), 90 + side)]) for side in (1, -1)]
    sensor, frames = Sensor((180, 240), 2, 0), []
    for places in zip(*paths, strict=True):
        canvas = box_floor()
        for xy, mark_px in zip(places, marks_px, strict=True):
            paint(canvas, oval(30, 13, 40) + xy, 30)
            for end in (1, -1):
                paint(canvas, oval(4, 4, 12) + xy + (end * mark_px, 0), 85)
        frames.append(sensor.capture(canvas))
    return arenatrack.track(np.array(frames), frame_interval_s=0.04, animals=2), paths


@pytest.mark.parametrize("turn_back", [False, True])
def test_markings_name_animals_of_one_size_and_shade_after_they_lay_on_each_other(turn_back):
    result, paths = meet_and_part((3, 9), turn_back=turn_back)
    assert errors_px(result, paths[0], 0)[[0, -1]].max() < 2
    assert "identity" not in [doubt.kind for doubt in result.doubts]


def test_animals_that_look_alike_are_in_doubt_and_review_shows_before_and_after():
    result, _ = meet_and_part((6, 6), turn_back=True)
    doubt = next(doubt for doubt in result.doubts if doubt.kind == "identity")
    ((before, after),) = doubt.frames
    assert 65 < before < 90 and 100 < after < 125 and "total distance" in doubt.cause
    assert {before, after} <= stops_for(result, result.tracks[0]).keys()


def test_real_mice_that_touch_from_the_start_are_followed_back_from_where_they_part(corpus):
    labelled, share, result = corpus("cage-pair-bald-patch")
    assert (share, identity_share(labelled, result), result.verdict) == (1, 1, "sound")


def test_real_mice_that_motion_exchanges_under_a_spout_are_named_again_by_their_look(corpus):
    labelled, _, result = corpus("sleap-home-cage-pair")
    assert identity_share(replace(labelled, has_identities=True), result) > 0.95


def test_real_larvae_keep_their_identities_through_darts_and_are_doubted_where_they_overlap(corpus):
    labelled, share, result = corpus("zebrafish-larvae-four-well")
    assert (share, identity_share(labelled, result)) == (1, 1)
    assert "identity" in [doubt.kind for doubt in result.doubts]
