"""Freezing is right however fast the animal runs and however its frames are timed, or it is doubted."""

import numpy as np
import pytest
import tifffile
from support import film

import arenatrack
from arenatrack.recordings.frame_times import format_frame_times, times_path


def stack_of(folder, walked_px, time_s):
    angle = walked_px / 55
    tifffile.imwrite(folder / "a.tif", film(np.column_stack([120 + 55 * np.cos(angle), 90 + 55 * np.sin(angle)])))
    times_path(folder / "a.tif").write_bytes(format_frame_times(time_s))
    return folder / "a.tif"


def stop_and_go_px(time_s):
    """It walks for 3 s and stands for 2, in turn."""
    return 60 * (time_s // 5 * 3 + np.minimum(time_s % 5, 3))


def test_a_dash_is_not_freezing(tmp_path):
    time_s = np.arange(300) / 30
    walked_px = 40 * time_s + 200 * np.clip(time_s - 4, 0, 3)
    assert arenatrack.freezing(stack_of(tmp_path, walked_px, time_s)).summary["freezing_s"][0] == 0


def test_freezing_is_the_same_after_the_camera_slows_down(tmp_path):
    time_s = np.r_[np.arange(240) / 30, 8 + np.arange(130) / 10]
    result = arenatrack.freezing(stack_of(tmp_path, stop_and_go_px(time_s), time_s))
    assert result.tables["visits"]["duration_s"].tolist() == pytest.approx([2] * 4, abs=0.21)
    assert result.verdict == "sound"


def test_frames_that_are_timed_in_bursts_are_doubted_until_their_interval_is_given(tmp_path):
    frames = np.arange(331)
    stack = stack_of(tmp_path, stop_and_go_px(frames / 30), frames // 3 * 0.1 + frames % 3 * 0.002)
    (doubt,) = (doubt for doubt in arenatrack.freezing(stack).doubts if doubt.kind == "recording")
    assert "timed in bursts" in doubt.cause and "0.033333" in doubt.remedy
    even = arenatrack.freezing(stack, frame_interval_s=0.033333)
    assert even.verdict == "sound" and even.summary["freezing_s"][0] == pytest.approx(4, abs=0.4)


def test_pauses_and_uneven_times_at_five_frames_a_second_are_neither_bursts_nor_too_few_frames(tmp_path):
    frames = np.arange(120)
    time_s = frames / 5 + np.random.default_rng(0).uniform(0, 0.01, 120)
    stack = stack_of(tmp_path, stop_and_go_px(time_s), time_s + 300 * (frames // 30))
    assert arenatrack.freezing(stack).doubts == []
