import numpy as np
import pytest
from support import errors_px, film

import arenatrack
from arenatrack.simulation.drawing import Sensor, paint, place, rodent_body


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
