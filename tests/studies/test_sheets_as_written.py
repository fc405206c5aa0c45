"""Days, cages and names as labs write them: the design that is read is the one that was meant, or a warning says so."""

import numpy as np
import pandas as pd
import pytest
from made_up_studies import compared, design_of, make_trials, p_values
from scipy import stats
from support import loop, store_tracks

import arenatrack
from arenatrack.assays.track import TRACK
from arenatrack.studies.comparison import against_chance, compare
from arenatrack.studies.days import with_dates_alike
from arenatrack.studies.findings import changes_without_doubtful
from arenatrack.studies.slips import misread_levels
from arenatrack.studies.statistics import in_order


def trials_of(**design):
    return make_trials(np.random.default_rng(0), **design)


def warnings_of(trials):
    return " ".join(design_of(trials).warnings)


@pytest.mark.parametrize(
    "names", [["0", "0.05", "0.1", "1"], ["0,25 mg", "0,5 mg", "10 mg"], ["-2", "-1", "0"], ["d2", "D10", "d10-1"]]
)
def test_numbers_are_in_the_order_of_their_values(names):
    assert in_order(pd.Series(names[::-1])) == names


@pytest.mark.parametrize(
    "dates",
    [["31.01.2026", "01.02.2026"], ["1/31/26", "2/1/26"], ["31 Jan 2026", "1 Feb 2026"], ["31.01.2026", "2026-02-01"]],
)
def test_dates_are_in_the_order_of_time(dates):
    days = with_dates_alike(pd.Series([*dates, "probe"]))
    assert days.tolist() == ["2026-01-31", "2026-02-01", "probe"]


@pytest.mark.parametrize(
    ("days", "is_told"),
    [
        (["01/02/2026", "02/01/2026"], True),
        (["28-Feb", "1-Mar"], True),
        (["before", "after"], True),
        (["1 before", "2 after"], False),
        (["P21", "P60"], False),
    ],
)
def test_an_order_of_days_that_may_be_wrong_is_told(days, is_told):
    trials = trials_of(days=2).replace({"day": dict(zip("12", days, strict=True))})
    assert ("taken in the order" in warnings_of(trials.assign(day=with_dates_alike(trials["day"])))) == is_told


def test_a_group_that_begins_a_day_later_goes_through_the_same_days_also_if_a_first_trial_is_left_out(tmp_path):
    sheet = trials_of(sizes=(2, 2), days=2).drop(columns="value").assign(include=["no", *[""] * 7])
    sheet["recording"] = sheet["animal"] + "-" + sheet["day"]
    dates = "2026-03-0" + (sheet["day"].astype(int) + sheet["group"].eq("b")).astype(str)
    sheet.assign(day=dates).to_csv(tmp_path / "sheet.csv", index=False)
    for line, name in sheet["recording"].items():
        store_tracks(TRACK, tmp_path / "r" / name, {"1": loop(50, 1 + line**2 / 50)}, 0.04)
    study = arenatrack.study(tmp_path / "r", tmp_path / "s", sheet=tmp_path / "sheet.csv", measures="distance_px")
    assert pd.read_csv(tmp_path / "s/trials.csv")["day"].tolist() == [2, 1, 2, 1, 2, 1, 2]
    assert "numbered from each animal's first" in " ".join(study.warnings)


def test_days_that_are_averaged_are_told():
    trials = trials_of(days=2)
    assert not warnings_of(trials)
    assert "days of 2 animals" in warnings_of(trials[trials["day"].eq("1") | trials["animal"].isin(["b0", "b1"])])


def test_cages_and_animals_that_are_numbered_from_one_are_asked_about():
    trials = trials_of(sizes=(8, 8), cage_size=4)
    assert not warnings_of(trials)
    assert 'cage "0" holds animals of more than one group' in warnings_of(trials.assign(cage=trials["cage"].str[1:]))
    assert not warnings_of(trials.assign(litter=trials["cage"].str[1:]).drop(columns="cage"))
    twice = pd.concat([trials.assign(treatment="saline"), trials.assign(treatment="drug")], ignore_index=True)
    assert "more than one treatment. They are taken as the same animals" in warnings_of(twice)


def test_a_name_in_two_cohorts_or_sexes_is_of_two_animals():
    trials = trials_of(sizes=(3, 3))
    cohorts = pd.concat([trials.assign(cohort="A"), trials.assign(cohort="B")], ignore_index=True)
    assert design_of(cohorts).keys["animal"].nunique() == 12
    thrice = pd.concat([trials.assign(sex=sex) for sex in ("f", "m", "")], ignore_index=True)
    with pytest.raises(arenatrack.UsageError, match="Line 12 of the sheet has no sex"):
        design_of(thrice)


def test_litters_count_where_each_animal_has_its_own_cage():
    trials = trials_of(sizes=(12, 12), cage_size=4)
    alone = trials.assign(litter=trials["cage"], cage=trials["animal"])
    assert p_values(alone) == pytest.approx(p_values(trials))
    in_pairs = alone.assign(cage=(trials.index // 2).astype(str))
    assert "not for those that share only a litter" in warnings_of(in_pairs)


def test_a_value_that_a_pair_shares_counts_once():
    trials = trials_of(sizes=(8, 8), cage_size=2)
    trials["value"] = trials.groupby("cage")["value"].transform("mean")
    pairs = trials["value"].to_numpy()[::2]
    assert p_values(trials)["group"] == pytest.approx(stats.ttest_ind(pairs[:4], pairs[4:]).pvalue)
    assert against_chance(trials["value"], design_of(trials), 0).p == pytest.approx(stats.ttest_1samp(pairs, 0).pvalue)


def test_a_difference_that_rests_on_doubtful_trials_is_named():
    trials = trials_of(sizes=(8, 8, 8))
    is_doubtful = trials["animal"].isin(["b0", "b1", "b2", "b3", "b4"])
    trials["value"] = trials["value"] / 10 + 4 * (trials["group"].eq("c") | is_doubtful)
    sound = compare("value", trials["value"].mask(is_doubtful), design_of(trials))
    assert [text[:9] for text in changes_without_doubtful(compared(trials), sound)] == ["b minus a"]


@pytest.mark.parametrize(
    ("names", "said"),
    [
        (["Dd", "Dd", "dd", "dd"], "taken as one group"),
        (["a", "NA"], "group of its own"),
        (["control", "control", "Control"], ""),
        (["+", "-", "none"], ""),
    ],
)
def test_names_that_may_be_misread(names, said):
    assert [said in text for text in misread_levels(pd.Series(names), "group")] == [True] * bool(said)
