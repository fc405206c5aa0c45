"""Working on several stretches of a video at once."""

import pytest
from support import film, loop

import arenatrack
from arenatrack.recordings.stretches import map_stretches
from arenatrack.recordings.video_writer import write_video


def test_a_failure_in_one_thread_does_not_leave_the_others_waiting(tmp_path):
    write_video(tmp_path / "long.mp4", film(loop(800)), 25)

    def fail(frames):
        raise ValueError(f"at frame {next(frames).index}")

    with arenatrack.open_recording(tmp_path / "long.mp4") as recording:
        assert len(recording.entry_points()) > 2
        with pytest.raises(ValueError, match="at frame 0"):
            list(map_stretches(recording, "luma", "Reading", fail))
