"""Threads that take turns at their frames."""

import threading

import pytest
from support import film, loop

import arenatrack
from arenatrack.recordings import turns
from arenatrack.recordings.stretches import map_stretches
from arenatrack.recordings.video_writer import write_video


@pytest.mark.parametrize(("work_s", "waits"), [(1, True), (3, False)])
def test_a_thread_keeps_the_others_waiting_only_if_its_work_is_quicker_than_decoding(monkeypatch, work_s, waits):
    clock = [0]
    monkeypatch.setattr(turns.time, "thread_time", lambda: clock[0])

    def decode():
        for number in range(100):
            clock[0] += 2
            yield number

    shared = turns.Turns(2, 4)
    first = shared.in_batches(decode())
    for number in range(50):
        assert next(first) == number
        clock[0] += work_s
    second = threading.Thread(target=lambda: list(shared.in_batches(decode())), daemon=True)
    second.start()
    second.join(0.3 if waits else 30)
    assert second.is_alive() == waits
    first.close()
    second.join()


def test_a_failure_in_one_threads_turn_does_not_leave_the_others_waiting(tmp_path):
    write_video(tmp_path / "long.mp4", film(loop(800)), 25)

    def fail(frames):
        raise ValueError(f"at frame {next(frames).index}")

    with arenatrack.open_recording(tmp_path / "long.mp4") as recording:
        assert len(recording.entry_points()) > 2
        with pytest.raises(ValueError, match="at frame 0"):
            list(map_stretches(recording, "luma", "Reading", fail))
