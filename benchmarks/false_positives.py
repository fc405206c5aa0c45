"""How often each of a study's tests has P < 0.05 when nothing has an effect. It should be about 5%."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from made_up_studies import censored, design_of, make_trials, p_values

from arenatrack.measures.periodograms import Periodograms, find_peak
from arenatrack.storage.counts import read_counts
from arenatrack.studies.comparison import against_chance
from arenatrack.studies.survival import log_rank_scores
from benchmarks.common import SHARED, show

Random = np.random.Generator
_BIN_S = 360


def _of_design(**design: object) -> Callable[[Random], dict[str, float]]:
    return lambda random: p_values(make_trials(random, **design))


def _log_rank(random: Random) -> dict[str, float]:
    trials = make_trials(random, days=3)
    scores = log_rank_scores(*censored(trials), trials["day"])
    return {"group": p_values(trials.assign(value=scores))["group"]}


def _against_chance(random: Random) -> dict[str, float]:
    trials = make_trials(random, sizes=(12,), cage_size=3)
    return {"mean": against_chance(trials["value"], design_of(trials), 0).p}


STUDIES = {
    "two groups": _of_design(),
    "4 against 4, 3 days": _of_design(sizes=(4, 4), days=3),
    "3 groups, 4 days, 15% missing": _of_design(sizes=(6, 9, 7), days=4, missing=0.15),
    "cages of 3": _of_design(sizes=(12, 11), cage_size=3),
    "sex as second factor": _of_design(has_sexes=True),
    "crossover": _of_design(sizes=(10, 10), is_crossover=True, missing=0.1),
    "censored latency": _log_rank,
    "against chance, in cages": _against_chance,
}


def share_positive(study: Callable[[Random], dict[str, float]], count: int) -> pd.Series:
    random = np.random.default_rng(0)
    return (pd.DataFrame([study(random) for _ in range(count)]) < 0.05).mean()


def shuffled_flies(copies: int) -> pd.DataFrame:
    """Which tests find a rhythm in real flies whose hours are put in a random order."""
    counts = read_counts(SHARED / "tracks/fly-activity/dams_sample.txt", None).counts.to_numpy()
    hours = counts[: len(counts) // 60 * 60].T.reshape(counts.shape[1], -1, 10, 6).sum(axis=3)
    random, rows = np.random.default_rng(0), []
    for fly in np.tile(hours, (copies, 1, 1)):
        search = Periodograms(random.permutation(fly).ravel(), _BIN_S, 16, 32)
        period_h, is_significant = find_peak(search.lomb_scargle())
        cosinor_p = search.cosine_p(period_h if is_significant else 24, was_searched=True)
        rows.append(
            {
                "chi-square": find_peak(search.chi_square())[1],
                "Lomb-Scargle": is_significant,
                "cosinor": cosinor_p <= 0.05,
                "cosinor at 24 h": search.cosine_p(24, was_searched=False) <= 0.05,
            }
        )
    return pd.DataFrame(rows)


def main() -> None:
    shares = {name: share_positive(study, 500) for name, study in STUDIES.items()}
    shares["32 flies, shuffled 16 times"] = shuffled_flies(16).mean()
    show(pd.concat(shares).to_frame("share with P < 0.05"))
