import numpy as np
import pandas as pd
import pytest

import arenatrack


@pytest.mark.parametrize(("shift_px", "wavers"), [(0, False), (12, True)])
def test_a_centre_that_shifts_within_the_body_is_warned_of(shift_px, wavers, tmp_path):
    frames = np.arange(900)
    table = pd.DataFrame({"time": frames / 30, "x": 50 + frames, "y": 100 + shift_px * (frames // 5 % 2)})
    table.to_csv(tmp_path / "t.csv", index=False)
    result = arenatrack.measure(tmp_path / "t.csv", body_length_px=60)
    assert ("The centre wavers" in result.summary["warnings"][0]) == wavers
    assert result.verdict == "sound"


@pytest.mark.parametrize("name", ["fear-grid-tethered", "brown-mouse-from-below", "vulintus-objects"])
def test_the_centres_of_real_mice_do_not_waver_though_their_outlines_change(name, corpus):
    assert "The centre wavers" not in corpus(name)[2].summary["warnings"][0]


@pytest.mark.parametrize(("jitter_px", "wavers"), [(0.1, False), (0.5, True)])
def test_a_sleepers_jitter_is_warned_of_where_the_frames_are_too_few_to_smooth(jitter_px, wavers, tmp_path):
    time_s = np.arange(1200) / 10
    x, y = np.random.default_rng(0).normal(0, jitter_px, (2, 1200))
    pd.DataFrame({"time": time_s, "x": x + 48 * np.minimum(time_s, 12), "y": y}).to_csv(tmp_path / "t.csv", index=False)
    result = arenatrack.measure(tmp_path / "t.csv", body_length_px=24)
    assert ("The centre wavers" in result.summary["warnings"][0]) == wavers


def test_jitter_on_a_zones_border_makes_one_entry(tmp_path):
    time_s = np.arange(900) / 30
    x = np.interp(time_s, [0, 2, 3, 28, 30], [50, 130, 100, 100, 150]) + np.random.default_rng(0).normal(0, 0.2, 900)
    pd.DataFrame({"time": time_s, "x": x, "y": 50}).to_csv(tmp_path / "t.csv", index=False)
    zones = [arenatrack.Polygon.rectangle("nest", 100, 0, 200, 100)]
    assert arenatrack.measure(tmp_path / "t.csv", body_length_px=24, zones=zones).summary["entries_nest"][0] == 1


@pytest.mark.parametrize(("method", "entries"), [("default", 0), ("published", 1)])
def test_only_the_published_method_counts_a_graze_as_an_entry(method, entries, tmp_path):
    time_s = np.arange(90) / 30
    pd.DataFrame({"time": time_s, "x": np.minimum(50 + 50 * time_s, 101), "y": 50}).to_csv(
        tmp_path / "t.csv", index=False
    )
    zones = [arenatrack.Polygon.rectangle("nest", 100, 0, 200, 100)]
    result = arenatrack.measure(tmp_path / "t.csv", assay="compartments", method=method, body_length_px=40, zones=zones)
    assert result.summary["entries_nest"][0] == entries
