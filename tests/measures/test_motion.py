import numpy as np
import pytest

from arenatrack.measures.activity import measure_immobility
from arenatrack.measures.motion import measure_motion
from arenatrack.measures.pool import Pool
from arenatrack.measures.zones import measure_stay
from arenatrack.model.calibration import Calibration
from arenatrack.model.regions import Ellipse


def test_steady_acceleration_is_measured_with_uneven_frames():
    time_s = np.cumsum(np.tile([0.02, 0.04, 0.03], 50))
    motion = measure_motion(time_s, np.column_stack([1.5 * time_s**2, 0 * time_s]), smoothing_s=0.3)
    assert motion.distance[-1] == pytest.approx(1.5 * (time_s[-1] ** 2 - time_s[0] ** 2))
    assert motion.mean_abs_acceleration == pytest.approx(3, rel=0.05)


def test_jitter_adds_to_the_raw_distance_only():
    time_s = np.arange(3000) / 30
    angle = np.minimum(time_s, 2 * np.pi)
    xy = 30 * np.column_stack([np.cos(angle), np.sin(angle)]) + np.random.default_rng(0).normal(0, 0.1, (3000, 2))
    motion = measure_motion(time_s, xy, 0.3, 0.5)
    assert motion.distance[-1] == pytest.approx(60 * np.pi, rel=0.005)
    assert np.nansum(motion.raw_steps) > 3 * 60 * np.pi


def test_a_gap_adds_no_distance_and_is_not_counted_as_rest():
    xy = np.column_stack([np.arange(10.0), np.zeros(10)])
    xy[4:6] = np.nan
    motion = measure_motion(np.arange(10.0), xy)
    assert (motion.distance[-1], motion.mean_speed, motion.duration_s) == (6, 1, 9)


def test_a_zone_gets_half_of_each_step_across_its_edge():
    motion = measure_motion(np.arange(8.0), np.column_stack([2.0 * np.arange(8), np.zeros(8)]))
    stay = measure_stay(motion, np.array([0, 0, 1, 1, 0, 0, 1, 1], bool))
    assert (stay.time_s, stay.distance, stay.entries, stay.latency_s) == (3.5, 7, 2, 2)


def test_north_is_up():
    inside = Pool(Ellipse.circle("pool", 100, 100, 80), Calibration()).in_quadrants(np.array([(120.0, 60), (60, 130)]))
    assert [name for name, flags in inside.items() if flags[0]] == ["ne"]
    assert [name for name, flags in inside.items() if flags[1]] == ["sw"]


def test_a_slow_steady_walk_is_not_immobility_but_swaying_is():
    time_s = np.arange(120.0)
    walk = np.column_stack([0.6 * np.minimum(time_s, 90), np.zeros(120)])  # a crayfish of 8 cm, which stops at 90 s
    assert measure_immobility(measure_motion(time_s, walk), 0.8, 2, 8)[0] == pytest.approx(29, abs=1)
    sway = np.column_stack([0.4 * (time_s % 2), np.zeros(120)])
    assert measure_immobility(measure_motion(time_s, sway), 0.8, 2, 8)[0] == pytest.approx(119, abs=1)


@pytest.mark.parametrize("frames_per_s", [5, 30])
def test_a_spell_of_immobility_lasts_from_the_stop_to_the_start(frames_per_s):
    time_s = np.arange(19 * frames_per_s) / frames_per_s
    walked_s = time_s // 4.4 * 2 + np.minimum(time_s % 4.4, 2)  # four stops of 2.4 s
    motion = measure_motion(time_s, np.column_stack([16 * walked_s, 0 * time_s]))
    assert measure_immobility(motion, 0.8, 2, 8) == pytest.approx((9.6, 4), abs=0.1)
