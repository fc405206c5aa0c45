"""The quick ways of finding narrow bodies give what the plain ways do."""

import numpy as np
import pandas as pd
import pytest
from support import box_floor, loop

import arenatrack
from arenatrack.model.look import Look
from arenatrack.recordings.base import Frame, VideoLevels
from arenatrack.recordings.video_writer import write_video
from arenatrack.simulation.drawing import oval, paint
from arenatrack.tracking.detect.contrast import NEVER, ContrastDetector
from arenatrack.tracking.detect.scoring import Scorer
from arenatrack.tracking.detect.unstretched import UnstretchedSearch
from arenatrack.tracking.detections import DetectionLog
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


def speckled(random, background, sign, count):
    """A decoder's plane with padded rows. Many of its specks are near enough to be joined."""
    stretched = background.astype(float)
    for x, y, width, contrast in random.integers((0, 0, 1, 15), (78, 58, 5, 110), (count, 4)):
        stretched[y : y + 3, x : x + width] += sign * contrast
    padded = np.zeros((SHAPE[0], SHAPE[1] + 16), np.uint8)
    padded[:, : SHAPE[1]] = np.clip(16 + stretched * 219 / 255, 0, 255)
    return VideoLevels(padded[:, : SHAPE[1]])


@pytest.mark.parametrize("polarity", ["dark", "light"])
@pytest.mark.parametrize("animals_each", [1, 3])
def test_frames_searched_together_and_unstretched_give_what_each_gives_alone(polarity, animals_each):
    random = np.random.default_rng(0)
    look = fly(polarity)
    background = random.integers(60, 200, SHAPE, np.uint8)
    threshold = random.integers(20, 50, SHAPE, np.uint8)
    threshold[::17] = NEVER
    finder = ContrastDetector(look, 1, background, threshold, two_arenas(), animals_each, is_quick=True)
    window = slice(3, 50), slice(5, 78)
    counts = [40, 0, 1, 2, 0, 12, 60, 25]
    frames = [Frame(7 + n, 0.0, speckled(random, background, look.sign, count)) for n, count in enumerate(counts)]

    alone = DetectionLog(keeps_outlines=animals_each > 1)
    most_contrast = np.zeros(SHAPE, np.uint8)
    for frame in frames:
        contrast = finder.contrast_of(frame.picture[window], window)
        alone.add(frame.index, finder.find(frame.picture[window], contrast, window))
        most_contrast[window] = np.maximum(most_contrast[window], contrast)
    together = DetectionLog(keeps_outlines=animals_each > 1)
    trail = np.zeros(SHAPE, np.uint8)
    search = UnstretchedSearch(finder, None, window)
    for index, found in search.find(frames, trail).items():
        together.add(index, found)

    expected = by_frame_and_arena(alone.table())
    assert len(expected) > 20
    assert by_frame_and_arena(together.table()) == expected
    assert trail.max() > 100 and (trail <= most_contrast).all()
    assert search.find(frames[1:2], trail) == {}


def by_frame_and_arena(table):
    names = "frame", "label", "x_px", "y_px", "score", "area_px2", "length_px", "width_px", "level_grey"
    rows = np.lexsort((table.label, table.frame))
    return [(*(getattr(table, name)[row] for name in names), table.outline(row).tolist()) for row in rows]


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

    def counting(search, frames, trail):
        searches.append(len(frames))
        return find(search, frames, trail)

    monkeypatch.setattr(UnstretchedSearch, "find", counting)
    quick = arenatrack.compartments(video, arena=HALVES)
    monkeypatch.setattr(UnstretchedSearch, "suits", lambda finder: False)
    plain = arenatrack.compartments(video, arena=HALVES)
    assert 140 < sum(searches) < 170
    assert len(searches) < 25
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
    together = [body[:-2] for body in scorer.describe_specks(specks, background, [None] * 300) if body]
    assert 10 < len(alone) < 250
    assert np.array(together) == pytest.approx(np.array(alone))
