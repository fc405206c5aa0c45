"""The compiled sketches in simavr, spoken to by the real serial code."""

import os
import threading
import time
from contextlib import closing

import numpy as np
import pytest
import serial
from desktop import until
from hardware import NANO, compile_sketch

from arenatrack import DeviceError
from arenatrack.rig.board import Board

RELAY_PINS = [2, 4, 7, 8]


@pytest.mark.parametrize("active_low", [False, True])
def test_relays_and_infrared_switch_their_pins(firmware, tmp_path, active_low):
    nano = compile_sketch("rig", tmp_path, NANO) if active_low else None
    with firmware.running(rig=nano) as bench, closing(Board(bench.port)) as board:
        board.set_safe_state(active_low, 60, [0] * 7)
        board.set_light(7, 1)
        for channel in range(1, 5):
            board.set_light(channel, 1)
            wanted = [255 * ((pin == RELAY_PINS[channel - 1]) != active_low) for pin in RELAY_PINS]
            assert until(lambda wanted=wanted: [bench.pin(pin) for pin in RELAY_PINS] == wanted)
            board.set_light(channel, 0)
        assert bench.pin(12) == 255


@pytest.mark.parametrize("start_ms", [0, 2**32 - 700])
def test_the_board_ramps_by_itself_and_falls_back_when_all_is_silent_even_as_millis_wraps(firmware, start_ms):
    with firmware.running(start_ms) as bench, closing(Board(bench.port)) as board:
        board.set_safe_state(False, 2, [0, 1, 0, 0, 0, 0.2, 0])
        board.set_light(6, 1, ramp_s=1.5)
        assert not board.has_fallen_back()
        until(lambda: bench.pin(4) == 255 and abs(bench.pin(6) - 51) <= 1)
        assert board.has_fallen_back()
        times_ms, duties = np.array(bench.duties[0, 6]).T
        rising = slice(2, np.argmax(duties) - 2)
        assert np.polyfit(times_ms[rising], duties[rising], 1)[0] == pytest.approx(255 / 1500, rel=0.02)
        assert bench.duties[0, 4][0][0] - times_ms[0] == pytest.approx(2000, abs=150)


def test_garbage_is_rejected_and_changes_no_pin(firmware):
    lines = [
        b"SET 9 255 0",
        b"SET 1 256 0",
        b"SET 1 255",
        b"SET 1 255 100",
        b"SET 1 255 0 0",
        b"SET 1 -1 0",
        b"set 1 255 0",
    ]
    lines += [b"SET 1 255 0\0", b"SET 1 255 " + b"0" * 80, b"DRIVE 1 32 0", b"SAFE 2 1 0 0 0 0 0 0 0", b"1000"]
    random = np.random.default_rng(0)
    lines += [random.bytes(30).replace(b"\n", b"?") for _ in range(40)]
    with firmware.running() as bench:
        Board(bench.port).close()
        with serial.Serial(bench.port, timeout=10) as port:
            for line in lines:
                port.write(line + b"\n")
                assert port.readline() == b"ERR\r\n", line
        with closing(Board(bench.port)) as board:
            assert board.has_fallen_back()
        assert bench.duties == {}


def test_a_device_that_answers_with_any_bytes_is_no_board(monkeypatch):
    monkeypatch.setattr("arenatrack.rig.board._STARTING_S", 0.5)
    ours, theirs = os.openpty()
    random, done = np.random.default_rng(0), threading.Event()

    def babble():
        while not done.wait(0.005):
            os.write(ours, random.bytes(20) + b"\nOK PING\n")

    threading.Thread(target=babble, daemon=True).start()
    with pytest.raises(DeviceError, match=r"rig\.ino"):
        Board(os.ttyname(theirs))
    done.set()


def test_the_transmitters_pulses_drive_the_right_motor_pins_until_they_stop(firmware):
    def motors():
        return [bench.pin(pin, board=1) for pin in (5, 7, 6, 8)]

    with firmware.running(with_robot=True) as bench, closing(Board(bench.port)) as board:
        board.drive(2, 1, 1)  # another robot's
        time.sleep(0.3)
        assert not any(duty for pin in (5, 6) for _, duty in bench.duties.get((1, pin), []))
        for wheels, wanted in [((1, -0.5), [255, 0, 131, 255]), ((-0.26, 1), [65, 255, 255, 0])]:
            board.drive(1, *wheels)
            assert until(lambda wanted=wanted: np.allclose(motors(), wanted, atol=2), 10)
        assert until(lambda: motors() == [0, 0, 0, 0])
        assert np.median(bench.carriers_hz) == pytest.approx(40_000, rel=0.01)
