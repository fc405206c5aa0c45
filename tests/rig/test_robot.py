import numpy as np
import pandas as pd
import pytest
from desktop import until

import arenatrack
from arenatrack.rig.protocol import RobotPlan
from arenatrack.rig.robot import make_pilot
from arenatrack.simulation.crickets import PX_PER_CM, Bench, drive

MARKS = {"front": "red", "back": "blue", "target": "green"}


def run_loop(behaviour, seconds, robot=(4.0, 4.0)):
    """The robot in a simulated arena, seen only through the real tracker. The cricket walks a circle at 1.5 cm/s."""
    pilot, bench = make_pilot(RobotPlan(behaviour=behaviour, **MARKS), PX_PER_CM), Bench()
    robot, heading, rows = np.array(robot), 2.0, []
    for time_s in np.arange(0, seconds, 0.1):
        cricket = np.array([15 + 7 * np.cos(time_s * 1.5 / 7), 11 + 7 * np.sin(time_s * 1.5 / 7)])
        image = bench.picture(robot, heading, cricket, np.array([0.1, 0]))[45:495, 60:660]
        wheels, _ = pilot.steer(np.ascontiguousarray(image), time_s)
        robot, heading = drive(robot, heading, 0.6 * np.array(wheels), 0.1)
        bearing = np.arctan2(*(cricket - robot)[::-1])
        rows.append((np.hypot(*(cricket - robot)), np.degrees((bearing - heading + np.pi) % (2 * np.pi) - np.pi)))
    return np.array(rows).T


def test_the_closed_loop_reaches_and_avoids_a_moving_target():
    assert run_loop("approach", 14)[0][-30:].max() < 4
    assert run_loop("avoid", 20, robot=(20.0, 16.0))[0].min() > 4


def test_it_faces_and_sways():
    assert np.abs(run_loop("face", 4)[1][-15:]).max() < 8
    swings = run_loop("sway", 5)[1][-20:]
    assert swings.max() > 10 and swings.min() < -10 and abs(swings.mean()) < 10


def test_it_stops_when_tracking_frames_or_the_users_function_fail(tmp_path):
    (tmp_path / "mine.py").write_text("def go(view):\n    return 1, 0.5 / (view.time_s < 5)\n")
    pilot = make_pilot(RobotPlan(behaviour=f"{tmp_path}/mine.py:go", **MARKS), PX_PER_CM)
    seen = np.ascontiguousarray(Bench().picture(np.array([5, 5]), 0, np.array([20, 9]), np.ones(2))[45:495, 60:660])
    steps = [(seen, 0), (None, 0.1), (None, 0.5), (np.zeros_like(seen), 1), (seen, 6)]
    assert [pilot.steer(*step) for step in steps] == [((1, 0.5), "tracking")] * 2 + [
        ((0, 0), reason) for reason in ("no frame", "tracking lost", "behaviour failed")
    ]


def test_it_follows_no_speck_and_outlives_a_function_that_exits(tmp_path):
    (tmp_path / "mine.py").write_text("def go(view):\n    return exit() if view.time_s > 5 else (1, 1)\n")
    pilot = make_pilot(RobotPlan(behaviour=f"{tmp_path}/mine.py:go", **MARKS), PX_PER_CM)
    seen, gone = (
        Bench().picture(np.array([5, 5]), 0, np.array(cricket), np.ones(2))[45:495, 60:660].copy()
        for cricket in ((20, 9), (-50, -50))
    )
    gone[100:103, 560:563] = 80, 108, 75
    assert {pilot.steer(seen, 0)[1] for _ in range(30)} == {"tracking"}
    reasons = [pilot.steer(*step)[1] for step in [(seen, 0), (gone, 0.1), (seen, 0.2), (seen, 6)]]
    assert reasons == ["tracking", "tracking lost", "tracking", "behaviour failed"]


def test_a_sequence_repeats_with_the_same_spins_for_the_same_seed(tmp_path):
    (tmp_path / "moves.csv").write_text("left,right,duration_s\n1,1,1\n-1,-1,1\n")
    pilots = [
        make_pilot(RobotPlan(behaviour="sequence", moves=str(tmp_path / "moves.csv"), seed=seed), None)
        for seed in (1, 1, 2)
    ]
    first, same, other = (np.array([pilot.steer(None, t)[0] for t in np.arange(0.05, 15, 0.1)]) for pilot in pilots)
    assert np.array_equal(first, same) and not np.array_equal(first, other)
    assert (first[50:60] == 1).all() and (first[20:50].sum(axis=1) == 0).all()


def test_record_drives_the_real_receiver_and_logs_on_the_videos_clock(firmware, mouse_video, tmp_path):
    (tmp_path / "moves.csv").write_text("left,right,duration_s\n1,1,1\n-1,1,9\n")
    with firmware.running(with_robot=True) as bench:
        (tmp_path / "p.toml").write_text('[robot]\nbehaviour = "sequence"\nmoves = "moves.csv"\nspeed = 1')
        arenatrack.record(
            tmp_path / "p.toml",
            tmp_path / "out",
            source=str(mouse_video),
            port=bench.port,
            duration_s=2.5,
            frame_interval_s=0.04,
        )
        until(lambda: bench.pin(6, board=1) == 0)
    assert all(255 in dict(bench.duties[1, pin]).values() for pin in (5, 6, 7)) and (1, 8) not in bench.duties
    log = pd.read_csv(tmp_path / "out/robot.csv")
    assert log["time_s"][log["left"] < 0].min() == pytest.approx(1, abs=0.3)
    assert log.iloc[-1][["recording", "left", "reason"]].tolist() == ["test-001.tif", 0, "test ended"]
