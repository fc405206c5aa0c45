"""The quick ways of measuring and reducing pictures give what the plain ways do."""

from types import SimpleNamespace

import cv2
import numpy as np
import pytest

from arenatrack.recordings.base import Frame, VideoLevels
from arenatrack.tracking.watch import Watcher
from arenatrack.vision.blobs import axes_px, outlines_of
from arenatrack.vision.edges import halve_to, shrink
from arenatrack.vision.projection import project_rank
from arenatrack.vision.specks import boxes_of, measure_specks, without_clutter


def noise(*shape, low=0, high=256):
    return np.random.default_rng(0).integers(low, high, shape, np.uint8)


@pytest.mark.parametrize("shape", [(32, 301, 400), (300, 20, 200), (5, 400, 300, 3)])
def test_a_rank_taken_in_strips_is_that_of_sorting(shape):
    images = noise(*shape)
    in_order = np.sort(images, axis=0)
    for rank in (0, 1, 4, len(images) // 2, len(images) - 2, len(images) - 1):
        assert np.array_equal(project_rank(list(images), rank), in_order[rank])


@pytest.mark.parametrize("step", [3, 5])
def test_shrinking_by_an_odd_step_equals_interpolating(step):
    image = noise(31, 47)
    assert np.array_equal(shrink(image, step), cv2.resize(image[:30, :45], (45 // step, 30 // step)))


def test_halving_a_video_frame_before_stretching_it_changes_only_the_rounding():
    frame = Frame(0, 0, VideoLevels(noise(200, 300, low=16, high=236)))
    difference = Watcher.reduce(SimpleNamespace(step=2), frame).astype(int) - halve_to(frame.image, 2)
    assert np.abs(difference).max() <= 1 and abs(difference.mean()) < 0.1


def test_specks_measured_at_once_have_the_moments_of_each_alone():
    contrast = np.zeros((3000, 4000), np.uint8)
    for x, y, angle in [(2, 1, 0), (3990, 2990, 30), (1500, 40, 100)]:
        cv2.ellipse(contrast, (x, y), (5, 2), angle, 0, 360, 100, -1)
    firsts, lasts = boxes_of(outlines_of(contrast), contrast.shape)
    specks = measure_specks(lambda rows, columns: contrast[rows, columns], np.full_like(contrast, 40), firsts, lasts)
    for number, ((left, top), (right, bottom)) in enumerate(zip(firsts, lasts, strict=True)):
        moments = cv2.moments(contrast[top : bottom + 1, left : right + 1], binaryImage=True)
        centre = left + moments["m10"] / moments["m00"], top + moments["m01"] / moments["m00"]
        assert [column[number] for column in specks] == pytest.approx([*centre, moments["m00"], *axes_px(moments), 100])


def test_of_a_noisy_mask_the_largest_short_pieces_stay():
    mask = np.zeros((100, 120), np.uint8)
    mask[::2, ::2] = 255
    mask[51:] = 0
    mask[60, 5:110] = 255  # too long
    wanted = np.zeros_like(mask)
    wanted[70:74, 10:15] = wanted[80:83, 40:43] = 255
    assert np.array_equal(without_clutter(mask | wanted, 2, 20) > 0, wanted > 0)
