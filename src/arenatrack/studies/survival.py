"""Latency as censored time: a trial without an escape says only that it would have taken longer."""

import warnings

import numpy as np
import pandas as pd
from scipy import stats

from arenatrack.model.arrays import Values


def log_rank_scores(time_s: pd.Series, has_escaped: pd.Series, days: pd.Series) -> pd.Series:
    """Each trial's escape less the escapes expected by its time on its day (Peto and Peto 1972). Quick is positive.

    The log-rank test adds these up as if trials were independent. Compared as any other measure, they keep the
    animal as the unit.
    """
    scores = pd.Series(np.nan, time_s.index)
    for _, own in time_s.groupby(days):
        still_swimming = own.rank(method="max", ascending=False)
        expected = (has_escaped[own.index] / still_swimming).groupby(own).sum().cumsum()
        scores[own.index] = has_escaped[own.index] - own.map(expected)
    return scores


def hazard_ratio(
    time_s: Values, has_escaped: Values, is_treated: Values, days: Values, clusters: Values
) -> tuple[float, float, float] | None:
    """From Cox's model, stratified by day, with a 95% interval from leaving out each cluster of trials in turn.

    None if there is no finite ratio, as when every treated trial is slower than every other.
    """
    from statsmodels.duration.hazard_regression import PHReg

    def log_ratio(kept: Values) -> float:
        if len(np.unique(is_treated[kept & has_escaped])) < 2:
            return np.nan
        factor = is_treated[kept, None].astype(float)
        model = PHReg(time_s[kept], factor, has_escaped[kept], strata=days[kept], ties="efron")
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            try:
                return float(model.fit().params[0])
            except np.linalg.LinAlgError:
                return np.nan

    whole = log_ratio(np.ones(len(time_s), bool))
    without = np.array([log_ratio(clusters != cluster) for cluster in np.unique(clusters)])
    if len(without) < 3 or not (np.abs([whole, *without]) < 10).all():
        return None
    reach = stats.t.ppf(0.975, len(without) - 1) * np.sqrt((len(without) - 1) * without.var())
    return float(np.exp(whole)), float(np.exp(whole - reach)), float(np.exp(whole + reach))


def share_escaped(time_s: Values, has_escaped: Values) -> tuple[Values, Values]:
    """The steps of one less the curve of Kaplan and Meier (1958), from time 0."""
    curve = stats.ecdf(stats.CensoredData.right_censored(time_s, ~has_escaped)).cdf
    return np.r_[0, curve.quantiles], np.r_[0, curve.probabilities]
