"""The quick ways of finding narrow bodies give what the plain ways do."""

import numpy as np
import pandas as pd
import pytest
from support import box_floor, loop

import arenatrack
from arenatrack.recordings.base import VideoLevels
from arenatrack.recordings.video_writer import write_video
from arenatrack.simulation.drawing import oval, paint
from arenatrack.tracking.detect.contrast import NEVER, ContrastDetector
from arenatrack.tracking.detect.look import Look
from arenatrack.tracking.detect.scoring import Scorer
from arenatrack.tracking.detect.unstretched import UnstretchedSearch
from arenatrack.vision.specks import Specks

SHAPE = 60, 80
HALVES = [arenatrack.Polygon.rectangle(name, left, 15, left + 100, 165) for name, left in (("a", 20), ("b", 120))]


def fly(polarity):
    return Look(
        polarity, level_grey=128, contrast_grey=70, threshold_grey=35, length_px=6, width_px=3, area_px2=14, limb_px=1
    )


def two_arenas():
    numbers = np.full(SHAPE, -1, np.int16)
    numbers[:, :35] = 0
    numbers[:, 45:] = 1
    return numbers


@pytest.mark.parametrize("polarity", ["dark", "light"])
def test_the_decoders_levels_give_the_mask_and_contrast_of_the_stretched_picture(polarity, monkeypatch):
    random = np.random.default_rng(0)
    background, threshold = random.integers(0, 256, (2, *SHAPE), np.uint8)
    threshold[::7] = NEVER
    padded = random.integers(0, 256, (SHAPE[0], SHAPE[1] + 16), np.uint8)
    picture = VideoLevels(padded[:, : SHAPE[1]])
    finder = ContrastDetector(fly(polarity), 1, background, threshold, two_arenas(), 1)
    window = slice(3, 50), slice(5, 78)
    contrast = finder.contrast_of(picture[window], window)
    rows, columns = np.indices(contrast.shape).reshape(2, -1)
    given = {}

    def note(read_contrast, faint, window):
        given.update(corner=read_contrast(rows[:4], columns[:4]), contrast=read_contrast(rows, columns), faint=faint)

    monkeypatch.setattr(finder, "find_narrow", note)
    trail = np.full(SHAPE, 20, np.uint8)
    UnstretchedSearch(finder, window).find(picture, trail)
    assert np.array_equal(given["faint"] > 0, contrast > finder.faint_threshold[window])
    assert np.array_equal(given["contrast"], contrast.ravel())
    assert np.array_equal(given["corner"], contrast[0, :4])
    assert np.array_equal(trail[window], np.maximum(contrast, 20))


def test_tracks_are_the_same_without_stretching_also_when_the_light_changes(tmp_path, monkeypatch):
    paths = loop(200, 3, (65, 90), (25, 45)), loop(200, 2, (175, 90), (25, 45))
    frames = []
    for frame in range(200):
        canvas = box_floor()
        for path in paths:
            paint(canvas, oval(7, 3.5, 24) + path[frame], 40)
        light = 0.7 if 120 <= frame < 150 else 1
        frames.append((light * canvas).astype(np.uint8))
    write_video(video := tmp_path / "flies.mp4", frames, 25)
    searches, find = [], UnstretchedSearch.find

    def counting(search, picture, trail):
        searches.append(search)
        return find(search, picture, trail)

    monkeypatch.setattr(UnstretchedSearch, "find", counting)
    quick = arenatrack.compartments(video, arena=HALVES)
    monkeypatch.setattr(UnstretchedSearch, "suits", lambda finder: False)
    plain = arenatrack.compartments(video, arena=HALVES)
    assert 140 < len(searches) < 170
    assert quick.tracks[0].xy_px == pytest.approx(paths[0], abs=1)
    pd.testing.assert_frame_equal(quick.track, plain.track, check_exact=True)


@pytest.mark.parametrize("polarity", ["dark", "light", "mixed"])
@pytest.mark.parametrize("animals_each", [1, 3])
def test_specks_are_scored_together_as_each_is_alone(polarity, animals_each):
    random = np.random.default_rng(0)
    look = fly(polarity)
    background = random.integers(60, 200, SHAPE, np.uint8)
    penalty = random.choice([0, 0.3], SHAPE).astype(np.float32)
    scorer = Scorer(look, 2, two_arenas(), animals_each, penalty, {1: 0.6})
    x, y, length, width, contrast = random.uniform((0, 0, 1, 1, 10), (79, 59, 9, 3, 110), (300, 5)).T
    specks = Specks(x, y, random.integers(1, 50, 300), length, width, contrast)

    alone = []
    for *shape, own_contrast in zip(*(column.tolist() for column in specks), strict=True):
        level = background.item(round(shape[1]), round(shape[0])) + look.sign * own_contrast
        if body := scorer.describe(*shape, level, own_contrast, None):
            alone.append(body[:-2])
    together = [body[:-2] for body in scorer.describe_specks(specks, background, [None] * 300)]
    assert 10 < len(alone) < 250
    assert np.array(together) == pytest.approx(np.array(alone))
