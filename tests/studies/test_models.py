"""The statistics of a study, against R and against studies in which nothing has an effect."""

import numpy as np
import pandas as pd
import pytest
from made_up_studies import compared, design_of, make_trials, p_values
from scipy import stats
from support import ROOT, shared, shell

import arenatrack
from arenatrack.studies.statistics import fisher_p, per_animal
from arenatrack.studies.survival import log_rank_scores, share_escaped
from benchmarks.false_positives import STUDIES, share_positive, shuffled_flies

REFERENCE = ROOT / "tests/fixtures/r-reference"


def assert_as_in_r(study, effects, difference):
    expected = pd.read_csv(REFERENCE / "effects.csv", skipinitialspace=True).query("study == @study")
    found = effects.set_index(effects["effect"].str.replace(" \u00d7 ", ":")).loc[expected["effect"]]
    assert len(effects) == len(expected)
    for name in ("f", "error_df", "p"):
        assert found[name].tolist() == pytest.approx(expected[name].tolist(), rel=0.01, abs=1e-4)
    expected = pd.read_csv(REFERENCE / "differences.csv", skipinitialspace=True, index_col="study").loc[study]
    assert difference[expected.index].tolist() == pytest.approx(expected.tolist(), rel=0.002, abs=1e-3)


@pytest.mark.parametrize("study", ["days", "cages", "cages_and_days", "sexes_and_days", "crossover"])
def test_unbalanced_designs_agree_with_lmertest_and_emmeans(study):
    comparison = compared(pd.read_csv(REFERENCE / f"{study}.csv", dtype={"day": str}))
    assert_as_in_r(study, comparison.effects, comparison.pairs_of("group").iloc[0])


@pytest.mark.long
def test_444_real_trials_get_their_authors_strategies_and_the_models_of_r(tmp_path, monkeypatch):
    # The study reads none of the trials' own pages and pictures, which would take minutes to draw.
    monkeypatch.setattr("arenatrack.pipeline.assay.render_report", lambda *_: {})
    folder = shared("tracks/water-maze-rats")
    options = ["--circle", "0,0,100", "--platform", "-50,10", "--platform-diameter-cm", 12, "--jobs", 1]
    assert shell("measure", folder / "tracks_calibrated.csv.gz", "--out", tmp_path / "r", *options).exit_code == 0
    sheet = pd.read_csv(folder / "index.csv").rename(columns={"track": "recording", "rat": "animal"})
    sheet.to_csv(tmp_path / "sheet.csv", index=False)
    arenatrack.study(tmp_path / "r", tmp_path / "s", sheet=tmp_path / "sheet.csv")
    tables = {path.stem: pd.read_csv(path) for path in (tmp_path / "s").glob("*.csv")}

    trials = tables["trials"]
    assert len(trials) == 444
    for label, strategy in (("DF", "direct"), ("TT", "thigmotaxis")):
        assert (trials["strategy"][trials["labels"] == label] == strategy).mean() >= 0.9
    curves = (
        tables["groups"].query("measure == 'latency_or_limit_s'").pivot(index="day", columns="group", values="mean")
    )
    assert (curves.loc["1"] > curves.loc["3"] + 10).all()
    for measure in ("latency_or_limit_s", "distance_cm", "mean_speed_cm_s"):
        difference = tables["contrasts"].query("measure == @measure and factor == 'group' and at == 'all'").iloc[0]
        assert_as_in_r(measure, tables["models"].query("measure == @measure"), difference)
    # R's coxph. Its sandwich interval, 0.63 to 1.24, is a little narrower than the jackknife's.
    assert tables["hazard_ratios"]["hazard_ratio"][0] == pytest.approx(0.8825, abs=0.001)


@pytest.mark.parametrize("study", STUDIES)
@pytest.mark.long
def test_without_an_effect_few_studies_find_one(study):
    """Of 100 studies at a true 5%, more than 11 are positive once in 250 times. The benchmark has more of them."""
    assert share_positive(STUDIES[study], 100).max() <= 0.11


@pytest.mark.long
def test_flies_with_their_hours_shuffled_are_seldom_rhythmic():
    shared("tracks/fly-activity")
    assert shuffled_flies(2).sum().max() <= 7  # of 64. The textbook limits give about 20


def test_four_against_four_over_three_days_can_be_told_apart():
    trials = make_trials(np.random.default_rng(0), sizes=(4, 4), days=3)
    trials["value"] += 6 * (trials["group"] == "b") - 3 * trials["day"].astype(int)
    found = p_values(trials)
    assert found["group"] < 0.001 and found["day"] < 0.001 and found["group:day"] > 0.05


def test_a_missing_day_does_not_turn_the_effects_sign():
    trials = make_trials(np.random.default_rng(0), sizes=(8, 8), days=3)
    trials["value"] = trials["value"] / 10 + 5 * (trials["group"] == "b") + 60 * (trials["day"] == "1")
    trials = trials[~(trials["animal"].isin(["b0", "b1", "b2", "b3", "b4"]) & (trials["day"] == "1"))]
    assert compared(trials).pairs_of("group")["difference"].tolist() == pytest.approx([5], abs=0.2)
    means = per_animal(trials.rename(columns={"value": "x"}), ["x"]).query("day == 'all'").groupby("group")["value"]
    assert means.mean().diff().iloc[1] == pytest.approx(5, abs=0.2)


def test_a_crossover_of_20_has_20_animals_and_the_paired_t_test():
    trials = make_trials(np.random.default_rng(0), sizes=(20, 20), is_crossover=True)
    assert design_of(trials).describe().startswith("The study had 20 animals, each tested under several conditions")
    assert p_values(trials)["group"] == pytest.approx(
        stats.ttest_rel(*np.split(trials["value"].values, 2)).pvalue, 1e-3
    )


def test_animals_numbered_from_one_in_each_group_are_not_taken_as_paired():
    trials = make_trials(np.random.default_rng(0), sizes=(5, 5), days=2, is_crossover=True)
    assert design_of(trials).describe().startswith("The study had 10 animals in 2 groups")


def test_one_cage_for_each_group_is_said_to_be_confounded():
    comparison = compared(make_trials(np.random.default_rng(0), sizes=(4, 4), cage_size=4))
    assert "only one cage" in comparison.notes[0]


def test_censored_times_have_the_textbook_scores_and_curve():
    time_s, has_escaped = pd.Series([10.0, 20, 30, 30]), pd.Series([True, True, False, False])
    scores = log_rank_scores(time_s, has_escaped, pd.Series(["1"] * 4))
    assert scores.tolist() == pytest.approx([3 / 4, 5 / 12, -7 / 12, -7 / 12])
    assert share_escaped(time_s.to_numpy(), has_escaped.to_numpy())[1][-1] == pytest.approx(0.5)


def test_fishers_test_of_three_groups_is_that_of_r():
    assert fisher_p(np.array([[9, 1], [4, 7], [8, 3]])) == pytest.approx(0.0355, abs=0.002)
