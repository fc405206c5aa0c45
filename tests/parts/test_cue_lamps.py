"""Cues that are only a lamp in the picture, and freezing by zone."""

import numpy as np
import pytest

import arenatrack
from arenatrack.simulation.apparatus import FRAMES_PER_S, box_floor, film_walk, walk
from arenatrack.simulation.drawing import oval, paint
from arenatrack.tracking.lamps import find_lit

PATH = walk([(60, 100), (260, 100), 3, (260, 240), (100, 240), 5, (100, 100), (300, 150)])
OPTIONS = {"frame_interval_s": 1 / FRAMES_PER_S}


def draw_lamps(canvas, frame):
    time_s = frame / FRAMES_PER_S
    is_tone = 2.5 <= time_s < 4.5 or (10 <= time_s < 12.25 and frame % 10 < 5)  # the second in pips
    paint(canvas, oval(10, 10) + np.array([50, 30]), 250 if is_tone else 60)


@pytest.fixture(scope="module")
def frames():
    return film_walk(box_floor(), PATH, draw_lamps)


def test_a_lamp_gives_the_cues_that_could_have_been_typed(frames, tmp_path):
    result = arenatrack.freezing(frames, tmp_path, cue_lamps="tone=50,30", **OPTIONS)
    typed = arenatrack.freezing(frames, cues="tone=2.5-4.5;tone=10-12.25", **OPTIONS)
    cues = result.tables["cues"]
    assert cues[["cue", "start_s", "end_s"]].to_numpy().tolist() == [
        ["baseline", 0, 2.5],
        ["tone", 2.5, 4.5],
        ["tone", 10, 12.25],
    ]
    assert cues["freezing_percent"].tolist() == pytest.approx(typed.tables["cues"]["freezing_percent"].tolist(), abs=1)
    assert result.verdict == "sound" and arenatrack.measure(result.folder).tables["cues"].equals(cues)


def test_a_lamp_that_is_missed_is_doubted_or_refused(frames):
    assert [doubt.kind for doubt in arenatrack.freezing(frames, cue_lamps="tone=300,30", **OPTIONS).doubts] == ["cues"]
    on_the_path = arenatrack.freezing(frames, cue_lamps="tone=160,100;light=50,30;light=50,31", **OPTIONS)
    assert on_the_path.tables["cues"]["cue"].tolist() == ["baseline", "light", "light"]
    assert "cues" in [doubt.kind for doubt in on_the_path.doubts]
    with pytest.raises(arenatrack.UsageError, match="outside the picture"):
        arenatrack.freezing(frames, cue_lamps="tone=500,30", **OPTIONS)


def test_light_that_drifts_is_no_lamp():
    assert find_lit(np.linspace(60, 200, 500), np.arange(500) / 25) == []


def test_one_lamp_serves_two_chambers_through_a_set_up(frames, tmp_path):
    both = np.concatenate([frames, film_walk(box_floor(), PATH)[::-1]], axis=2)
    arenatrack.setup(both, tmp_path / "rig", assay="freezing", arenas=2, cue_lamps="tone=50,30", **OPTIONS)
    batch = arenatrack.freezing(both, setup=tmp_path / "rig")
    assert [done.result.tables["cues"]["start_s"].tolist() for done in batch.done] == [[0, 2.5, 10]] * 2
    assert batch.summary["freezing_s"].tolist() == pytest.approx([8, 8], abs=0.5)


def test_freezing_is_given_by_zone(frames):
    zones = [
        arenatrack.Polygon.rectangle("top", 20, 70, 380, 170),
        arenatrack.Polygon.rectangle("Low end", 20, 170, 380, 270),
    ]
    row = arenatrack.freezing(frames, zones=zones, **OPTIONS).summary.iloc[0]
    assert row[["freezing_in_top_s", "freezing_in_low_end_s"]].tolist() == pytest.approx([3, 5], abs=0.3)
    assert row["freezing_in_top_percent"] == pytest.approx(100 * row["freezing_in_top_s"] / row["time_top_s"])


def test_typed_cues_take_the_place_of_their_lamp_and_of_the_doubt_about_it(frames, tmp_path):
    folder = arenatrack.freezing(frames, tmp_path, cue_lamps="tone=50,30;shock=300,30", **OPTIONS).folder
    result = arenatrack.measure(folder, cues="Tone=5-8;shock=9-10")
    assert result.tables["cues"]["start_s"].tolist() == [0, 5, 9] and result.verdict == "sound"


def test_a_trial_without_any_of_the_cues_says_so(frames):
    summary = arenatrack.freezing(frames, cues="tone=2-4", trial_times="0-6;8-14", **OPTIONS).summary
    assert ["No cue lies within" in warnings for warnings in summary["warnings"]] == [False, True]


def test_another_assay_names_the_options_that_it_drops(frames, tmp_path, caplog):
    arenatrack.measure(arenatrack.freezing(frames, tmp_path, cues="tone=2-4", **OPTIONS).folder, assay="track")
    assert "loses cues, which track does not have" in caplog.text
