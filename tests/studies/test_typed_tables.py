"""Sheets and counts as people type and save them: nothing is dropped or misread without a word."""

import pandas as pd
import pytest
from fault_cases import fault, run_case, table

import arenatrack
from arenatrack.model.errors import ArenaTrackError
from arenatrack.storage.counts import read_counts
from arenatrack.studies.slips import near_misses
from arenatrack.tabular.tables import write_csv

CASE = "sheet-one-odd-cell-drops-second-factor"


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sheets")
    arenatrack.measure(fault(CASE) / "tracks.csv", out=folder / "results")
    return lambda sheet, out: arenatrack.study(folder / "results", out=out, sheet=sheet, measures="distance_px")


@pytest.mark.parametrize("sheet", ["sheet.csv", "blank.csv", "clean.csv"])
def test_a_factor_is_not_dropped_without_naming_the_line(study, sheet, tmp_path):
    said = [text for text in study(fault(CASE) / sheet, tmp_path).warnings if "sex is not used" in text]
    assert ["line 5" in text for text in said] == ([] if sheet == "clean.csv" else [True])


def test_a_column_called_exclude_counts_and_a_misspelt_group_is_named(study, tmp_path):
    sheet = pd.read_csv(fault(CASE) / "clean.csv").assign(Exclude="")
    sheet.loc[0, "Exclude"], sheet.loc[2, "group"] = "x", "contrl"
    sheet.to_csv(tmp_path / "sheet.csv", index=False)
    warnings = study(tmp_path / "sheet.csv", tmp_path / "study").warnings
    assert pd.read_csv(tmp_path / "study/left_out.csv")["recording"].tolist() == ["r1"]
    assert any('Line 4 of the sheet has "contrl"' in text for text in warnings)


@pytest.mark.parametrize(
    ("usual", "odd", "is_slip"),
    [
        ("control", "contorl", True),
        ("wild type", "wildtype", True),
        ("m1", "M-01", True),
        ("0.5 mg", "0,5 mg", True),
        ("female", "male", False),
        ("mouse11", "mouse12", False),
        ("Shank3 +/+", "Shank3 +/-", False),
        ("1.5 mg", "15 mg", False),
        ("treated", "untreated", False),
    ],
)
def test_near_misses(usual, odd, is_slip):
    assert len(near_misses(pd.Series([usual] * 3 + [odd]), "group")) == is_slip


@pytest.mark.parametrize(
    "name", ["partial-day-biases-daily-total", "dam-dates-from-excel-refused", "dam-stuck-clock-refused"]
)
def test_the_daily_total_is_that_of_a_mean_day(name, tmp_path, monkeypatch, caplog):
    assert run_case(name, tmp_path, monkeypatch).exit_code == 0
    row = pd.read_csv(tmp_path / "out/rhythms.csv").iloc[0]
    assert row["daily_total"] == pytest.approx(1008)
    if "stuck" in name:
        assert row["observed_h"] == 72 and "the clock stands still" in caplog.text


def test_a_garbled_line_of_a_dam_file_is_named_and_missing(tmp_path, caplog):
    lines = fault("dam-dates-from-excel-refused/Monitor1.txt").read_text().split("\n")
    lines[9] = lines[9][:40]
    counts = read_counts(table(tmp_path, "\n".join(["Flies of March", *lines])), None).counts["1"]
    assert counts.index[counts.isna()].tolist() == [9] and "line 11 is garbled" in caplog.text


@pytest.mark.parametrize(
    "text",
    ["NA\n1\n2\n", "mouse\nNA\n1\n2\n", "date,mouse\n2026-03-01 08:00,NA\n2026-03-01 08:01,1\n2026-03-01 08:02,2\n"],
)
def test_the_first_count_may_be_missing(text, tmp_path):
    assert read_counts(table(tmp_path, text), 60).counts.iloc[:, 0].fillna(-1).tolist() == [-1, 1, 2]


def test_counts_out_of_order_name_their_line(tmp_path):
    with pytest.raises(ArenaTrackError, match="line 4: times must rise"):
        read_counts(table(tmp_path, "time_s,a\n0,1\n60,1\n30,1\n"), None)


def test_small_values_keep_their_digits(tmp_path):
    write_csv(tmp_path / "t.csv", pd.DataFrame({"volts": [2.34567e-5, 0.00123456, 12.345678, 1e-17, None]}))
    assert (tmp_path / "t.csv").read_text().split("\n")[1:] == ["2.346e-05", "0.001235", "12.3457", "0.0", "", ""]
