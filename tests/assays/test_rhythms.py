import json

import numpy as np
import pandas as pd
import pytest
from support import shared, shell, store_tracks

import arenatrack
from arenatrack.assays.tags import TAGS
from arenatrack.measures.periodograms import Periodograms
from arenatrack.measures.rhythms import fold
from arenatrack.storage.counts import read_counts


@pytest.mark.parametrize(("variant", "active_above"), [("raw", None), ("binarised_count_above_4", 4)])
def test_the_published_is_iv_and_ra_are_reproduced(variant, active_above):
    folder = shared("tracks/actigraphy")
    published = json.loads((folder / "about.json").read_text())["published"][variant]
    row = arenatrack.rhythms(folder / "example_01.AWD", active_above=active_above).summary.iloc[0]
    found = row[["interdaily_stability", "intradaily_variability", "relative_amplitude"]].tolist()
    assert found == pytest.approx([published[key] for key in ("IS", "IV", "RA")], abs=1e-9)


@pytest.mark.parametrize("method", ["chi_square", "lomb_scargle"])
def test_the_flies_fall_into_their_published_groups(method):
    periods = arenatrack.rhythms(shared("tracks/fly-activity/dams_sample.txt")).summary[f"{method}_period_h"]
    groups = pd.cut(periods, [16, 22, 25.5, 32], labels=["short", "wild", "long"])
    assert groups.drop(14).tolist() == ["long"] * 10 + ["short"] * 10 + ["wild"] * 11


def test_a_cosine_is_recovered_through_gaps_which_are_not_taken_for_rest(tmp_path):
    times = pd.date_range("2026-03-13 06:00", periods=8 * 144, freq="10min")
    hours = (times - times[0].normalize()).total_seconds() / 3600 + 5 / 60
    table = pd.DataFrame(
        {
            "Date": times.strftime("%d/%m/%Y"),
            "Time": times.strftime("%H:%M"),
            "Mouse A": 50 + 30 * np.cos((hours - 22) * np.pi / 12),
        }
    )
    table.loc[300:400, "Mouse A"] = np.nan
    table.drop(range(700, 790)).to_csv(tmp_path / "counts.csv", sep=";", decimal=",", index=False)
    row = arenatrack.rhythms(tmp_path / "counts.csv").summary.iloc[0]
    assert row[["cosinor_mesor", "cosinor_amplitude", "cosinor_acrophase_h"]].tolist() == pytest.approx(
        [50, 30, 22], abs=0.01
    )
    assert row[["chi_square_period_h", "lomb_scargle_period_h"]].tolist() == pytest.approx([24, 24], abs=0.1)
    assert (row["animal"], row["interdaily_stability"]) == ("Mouse A", pytest.approx(1, abs=0.06))


def test_noise_has_no_significant_period(tmp_path):
    pd.DataFrame(np.random.default_rng(0).poisson(5, (1000, 20))).add_prefix("a").to_csv(
        tmp_path / "noise.csv", index=False
    )
    summary = arenatrack.rhythms(tmp_path / "noise.csv", frame_interval_s=600).summary
    assert summary["chi_square_significant"].sum() <= 2 and summary["intradaily_variability"].mean() == pytest.approx(
        2, abs=0.1
    )


def test_a_tagged_result_gives_its_rhythm_and_an_actogramj_file(tmp_path):
    time_h = np.arange(4 * 1440) / 60
    angle = np.cumsum(0.3 * ((time_h + 12) % 24 >= 20))
    path = np.column_stack([300 + 100 * np.cos(angle), 200 + 100 * np.sin(angle)])
    path[2000:2100] = np.nan
    options = {"px_per_cm": 8, "start_time": "2026-03-01 12:00", "lights_on": "8:00", "lights_off": "20:00"}
    store_tracks(TAGS, tmp_path / "tank", {"circle": path}, 60, **options)
    assert shell("rhythms", tmp_path).exit_code == 0
    row = pd.read_csv(tmp_path / "tank/rhythms.csv").iloc[0]
    assert row[["cosinor_acrophase_h", "relative_amplitude"]].tolist() == pytest.approx([22, 1], abs=0.15)
    assert (tmp_path / "tank/actogram.png").is_file()
    arenatrack.export(tmp_path, tmp_path / "x", format="actogramj", bin_s=600)
    counts = np.loadtxt(tmp_path / "x/tank_actogramj.txt")
    assert np.flatnonzero(counts > 10)[0] == 20 * 6
    assert pd.read_csv(tmp_path / "x/tank_actogramj_gaps.csv")["first_row"].tolist() == [1, 273]


@pytest.mark.parametrize(
    ("text", "cause"), [("time_s;a;b\n", "no numbers"), ("time_s;a;b\n0;1.200;2,5\n60;3;1\n", "between thousands")]
)
def test_an_empty_or_ambiguous_table_is_refused(tmp_path, text, cause):
    (tmp_path / "counts.csv").write_text(text)
    with pytest.raises(arenatrack.RecordingError, match=cause):
        arenatrack.rhythms(tmp_path / "counts.csv")


def test_the_cosinor_is_fitted_at_the_period_that_was_found(tmp_path):
    hours = (np.arange(10 * 144) + 0.5) / 6
    pd.DataFrame({"a": 50 + 30 * np.cos(2 * np.pi * hours / 19)}).to_csv(tmp_path / "counts.csv", index=False)
    row = arenatrack.rhythms(tmp_path / "counts.csv", frame_interval_s=600).summary.iloc[0]
    assert row[["cosinor_period_h", "cosinor_amplitude"]].tolist() == pytest.approx([19, 30], abs=0.1)


def test_light_and_dark_totals_and_the_onset_are_those_of_the_mean_day(tmp_path):
    times = pd.date_range("2026-03-01", periods=6 * 144, freq="10min")
    counts = np.where((times.hour >= 21) | (times.hour < 2), 10, 1)
    pd.DataFrame({"datetime": times, "a": counts}).to_csv(tmp_path / "counts.csv", index=False)
    row = arenatrack.rhythms(tmp_path / "counts.csv", lights_on="8:00", lights_off="20:00").summary.iloc[0]
    assert row[["light_total", "dark_total", "onset_h"]].tolist() == pytest.approx([72, 30 * 10 + 42, 21], abs=0.1)


def test_a_dam_file_may_end_its_lines_with_a_separator(tmp_path):
    lines = shared("tracks/fly-activity/dams_sample.txt").read_text().splitlines()[:100]
    (tmp_path / "dam.txt").write_text("".join(f"{line}\t\n" for line in lines))
    assert read_counts(tmp_path / "dam.txt", None).counts.shape == (100, 32)


def test_the_chi_square_power_with_gaps_is_that_of_folding_the_bins_that_have_data():
    counts = np.random.default_rng(0).poisson(5, 200).astype(float)
    counts[[0, 7, 199]] = counts[60:85] = np.nan
    standard = (counts - np.nanmean(counts)) / np.nanstd(counts)
    folds = [fold(standard, period) for period in range(32, 65)]
    expected = [np.nansum(sizes * means**2) for means, sizes in folds]
    assert Periodograms(counts, 1800, 16, 32).chi_square()["power"].tolist() == pytest.approx(expected)


def test_a_dam_reading_whose_type_is_garbled_is_missing_and_warned_of(tmp_path, caplog):
    lines = shared("faults/dam-several-row-types-refused/Monitor1.txt").read_text().splitlines()
    (tmp_path / "whole.txt").write_text("\n".join(lines))
    assert read_counts(tmp_path / "whole.txt", None).counts.notna().all(axis=None) and not caplog.text
    lines[10:12] = [line.replace("CT", "C?") for line in lines[10:12]]
    (tmp_path / "dam.txt").write_text("\n".join(lines))
    assert read_counts(tmp_path / "dam.txt", None).counts["1"].isna().sum() == 1
    assert "no row of the type CT was found for 1 reading" in caplog.text
