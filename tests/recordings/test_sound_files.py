"""Files that decode well in order must never be called damaged, however they are read."""

import numpy as np
import pytest
from support import shared

from arenatrack import open_recording
from arenatrack.recordings.stretches import map_stretches
from arenatrack.recordings.video_file import VideoFile

OLD_X264 = "faults/old-x264-444-called-damaged/old-x264.mp4"
FIELD_CODED = "faults/field-coded-mts-called-damaged/fields.MTS"


def read_both_ways(path):
    with open_recording(path) as recording:
        in_order = [frame.image for frame in recording.frames()]
    with open_recording(path) as recording:
        parts = [part for _, part in map_stretches(recording, "luma", "", lambda frames: [f.image for f in frames])]
        assert np.array_equal(np.concatenate(parts), in_order)
        assert recording.warnings == []
    return parts


@pytest.mark.parametrize(("name", "count"), [(OLD_X264, 720), (FIELD_CODED, 200)])
def test_stretches_give_the_frames_of_decoding_in_order(name, count):
    assert sum(map(len, read_both_ways(shared(name)))) == count


def test_a_frame_of_an_old_x264_file_can_be_shown_after_a_seek():
    with open_recording(shared(OLD_X264)) as recording:
        shown = recording.image(700)
        assert np.array_equal(shown, [frame.image for frame in recording.frames()][700])


def test_a_file_that_decodes_otherwise_after_a_seek_is_read_in_order(monkeypatch):
    monkeypatch.setattr(VideoFile, "prime", lambda *_: None)
    assert sum(map(len, read_both_ways(shared(OLD_X264)))) == 720


def test_two_fields_make_one_frame():
    with open_recording(shared(FIELD_CODED)) as recording:
        assert np.diff(recording.times_s()) == pytest.approx(0.04)


def test_bursts_hold_the_frames_that_they_name(mouse_video):
    with open_recording(mouse_video) as recording:
        images = [frame.image for frame in recording.frames()]
        bursts = recording.bursts(10, 2)
    assert len(bursts) == 10 and bursts[-1].frame > 140
    for burst in bursts:
        assert np.array_equal(burst.image, images[burst.frame])
        assert np.array_equal(burst.later, images[min(burst.frame + 2, 149)])
