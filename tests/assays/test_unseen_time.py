"""Time in which the animal is not seen counts for nothing, or the result says that it does."""

import numpy as np
import pandas as pd
import pytest
from support import loop, store_tracks

import arenatrack
from arenatrack.assays.compartments import COMPARTMENTS
from arenatrack.assays.encounters import ENCOUNTERS
from arenatrack.assays.tags import TAGS
from arenatrack.model.errors import RecordingError

BURROW = {"burrows": "den=0,0,60,60", "px_per_cm": 8}
HOURS = np.arange(8 * 144) / 6


def doubts_of(result):
    return " ".join(doubt.cause for doubt in result.doubts)


def into_burrow(count, stay):
    path = np.column_stack([np.linspace(300, 62, stay.start), np.full(stay.start, 30)])
    return np.vstack([path, np.full((stay.stop - stay.start, 2), np.nan), path[::-1]])[:count]


def test_a_pause_is_no_time_in_a_burrow_and_its_end_no_emergence(tmp_path):
    path = into_burrow(260, slice(100, 160))
    filmed = store_tracks(TAGS, tmp_path / "a", {"1": path}, 10, **BURROW).summary.iloc[0]
    paused = store_tracks(TAGS, tmp_path / "b", {"1": path}, 10, (160, 36000), **BURROW).summary.iloc[0]
    assert [(row["hidden_s"], row["emergences"]) for row in (filmed, paused)] == [(600, 1), (590, 0)]


def test_a_pause_ends_an_encounter(tmp_path):
    still = np.full((200, 2), 200.0)
    passing = np.column_stack([np.linspace(100, 300, 200), np.full(200, 210)])
    options = {"px_per_cm": 5, "animals": 2}
    filmed = store_tracks(ENCOUNTERS, tmp_path / "a", {"1": still, "2": passing}, 0.1, **options)
    paused = store_tracks(ENCOUNTERS, tmp_path / "b", {"1": still, "2": passing}, 0.1, (100, 600), **options)
    assert paused.summary["encounter_time_s"][0] == pytest.approx(filmed.summary["encounter_time_s"][0] - 0.1)
    assert paused.tables["encounters"]["cut"].all()


def test_an_animal_that_never_comes_out_again_is_doubted(tmp_path):
    path = into_burrow(400, slice(100, 400))
    assert "not seen in the last 50 h" in doubts_of(store_tracks(TAGS, tmp_path / "a", {"1": path}, 600, **BURROW))
    assert store_tracks(TAGS, tmp_path / "b", {"1": path}, 600, last_s=72000, **BURROW).verdict == "sound"


def test_losses_between_long_steps_are_not_known_to_be_stays(tmp_path):
    path = np.random.default_rng(0).uniform((100, 30), (295, 215), (600, 2))
    path[np.arange(600) % 30 >= 25] = np.nan
    assert "cannot be told from a stay" in doubts_of(store_tracks(TAGS, tmp_path / "a", {"1": path}, 60, **BURROW))


def test_a_loss_in_the_first_minute_is_doubted(tmp_path):
    path = loop(600, 3)
    path[50:75] = np.nan
    assert "in the first minute" in doubts_of(store_tracks(COMPARTMENTS, tmp_path / "a", {"1": path}, 1, light_on_s=30))


def test_a_rhythm_is_no_better_than_its_track(tmp_path):
    path = loop(len(HOURS), 40)
    path[HOURS % 24 > 10] = np.nan
    store_tracks(TAGS, tmp_path / "tank", {"1": path}, 600, px_per_cm=8)
    row = arenatrack.rhythms(tmp_path / "tank", out=tmp_path / "out").summary.iloc[0]
    assert row["verdict"] == "failed" and "no day are there data for 14" in row["warnings"]


def counts_table(path, times=None, spoil=lambda counts: counts):
    counts = pd.Series(np.random.default_rng(len(path.stem)).poisson(20 + 15 * np.cos(HOURS * np.pi / 12)), dtype=float)
    pd.DataFrame((times or {"time_s": (HOURS * 3600).round()}) | {"m": spoil(counts)}).to_csv(path, index=False)
    return path


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (lambda counts: counts, ""),
        (lambda counts: counts.mask((HOURS > 48) & (HOURS < 120), 0), "does not move for 72 h"),
        (lambda counts: counts.mask(HOURS == 50, -999), "negative"),
    ],
)
def test_faulty_counts_are_doubted(tmp_path, spoil, said):
    row = arenatrack.rhythms(counts_table(tmp_path / "a.csv", spoil=spoil)).summary.iloc[0]
    assert row["verdict"] == ("doubtful" if said else "sound") and said in row["warnings"]


def test_rows_that_become_longer_are_refused_and_summer_time_is_named(tmp_path, caplog):
    with pytest.raises(RecordingError, match=r"rows last 1200 s from 150\.0 h on"):
        arenatrack.rhythms(counts_table(tmp_path / "a.csv", {"time_h": np.maximum(HOURS, 2 * HOURS - 150)}))
    times = pd.Timestamp("2026-03-25") + pd.to_timedelta((60 * (HOURS + (HOURS >= 98))).round(), "min")
    arenatrack.rhythms(counts_table(tmp_path / "b.csv", {"time": times}))
    assert "one hour is missing before 2026-03-29 03:00" in caplog.text


def test_a_study_warns_of_rhythms_that_cannot_be_compared(tmp_path):
    tables = [counts_table(tmp_path / "a.csv"), counts_table(tmp_path / "bb.csv", {"time_h": 2 * HOURS})]
    arenatrack.rhythms(tables[0], out=tmp_path / "out")
    arenatrack.rhythms(tables[1], out=tmp_path / "out", active_above=20)
    (tmp_path / "sheet.csv").write_text("recording,animal,group\na,1,x\nbb,2,y\n")
    study = arenatrack.study(tmp_path / "out", tmp_path / "study", sheet=tmp_path / "sheet.csv", measures="daily_total")
    said = " ".join(study.warnings)
    assert "in counts and active rows" in said and "different lengths" in said and "starts is unknown" in said
