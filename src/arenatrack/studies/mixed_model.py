"""A linear model with a mean for each cell of a design, and random intercepts.

statsmodels fits the variances by REML. It offers only large-sample tests, which find too many effects among a few
animals, so the degrees of freedom are Satterthwaite's, as in R's lmerTest (Kuznetsova et al. 2017).
Without random intercepts this is the ordinary analysis of variance, or Student's t test.
"""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats

from arenatrack.model.arrays import Values

# A variance under this share of the residual one is 0, and takes no part in the degrees of freedom.
_NEGLIGIBLE = 1e-6


class Estimate(NamedTuple):
    """With its 95% confidence interval, and the two-sided test against 0."""

    value: float
    ci_low: float
    ci_high: float
    t: float
    df: float
    p: float


class FTest(NamedTuple):
    f: float
    df: int
    error_df: float
    p: float


def indicators(codes: Values) -> Values:
    """A column of 0 and 1 for each value that occurs, in rising order."""
    return np.asarray(codes[:, None] == np.unique(codes), float)


def can_be_fitted(values: Values, cells: Values, random: Sequence[Values]) -> bool:
    """Whether anything is left to chance once cells and random intercepts have had their share."""
    columns = np.hstack([indicators(codes) for codes in (cells, *random)])
    residuals = values - columns @ np.linalg.lstsq(columns, values)[0]
    return bool(residuals.std() > 1e-9 * np.abs(values).max())


class MixedModel:
    """`cells` and each of `random` give a whole number for each value. The first of `random` contains the others."""

    def __init__(self, values: Values, cells: Values, random: Sequence[Values]) -> None:
        fixed = indicators(cells)
        effects = [indicators(codes) for codes in random]
        shares = _variance_shares(values, fixed, random) if random else []
        # The covariance of the values is a sum of these, each times its variance.
        terms = [np.eye(len(values))] + [z for z, share in zip(effects, shares, strict=True) if share > _NEGLIGIBLE]
        shares = [1.0] + [share for share in shares if share > _NEGLIGIBLE]
        weights = np.linalg.inv(sum(share * z @ z.T for share, z in zip(shares, terms, strict=True)))
        self.means = np.linalg.solve(fixed.T @ weights @ fixed, fixed.T @ weights @ values)
        self.residuals = values - fixed @ self.means
        weights /= self.residuals @ weights @ self.residuals / (len(values) - fixed.shape[1])
        self._covariance = np.linalg.inv(fixed.T @ weights @ fixed)

        estimator = self._covariance @ fixed.T @ weights
        # How the covariance of the means changes with each variance.
        self._slopes = [estimator @ z @ z.T @ estimator.T for z in terms]
        self._uncertainty = np.linalg.pinv(_information(weights - weights @ fixed @ estimator, values, terms))

    def estimate(self, contrast: Values) -> Estimate:
        """Of a weighted sum of the cells' means."""
        value = float(contrast @ self.means)
        error = float(np.sqrt(contrast @ self._covariance @ contrast))
        df = self._satterthwaite_df(contrast)
        reach = stats.t.ppf(0.975, df) * error
        return Estimate(value, value - reach, value + reach, value / error, df, 2 * stats.t.sf(abs(value) / error, df))

    def test(self, contrasts: Values) -> FTest:
        """Whether all of these are 0. Their degrees of freedom are joined as by Fai and Cornelius (1996)."""
        variances, directions = np.linalg.eigh(contrasts @ self._covariance @ contrasts.T)
        independent = directions.T @ contrasts
        f = float(np.mean((independent @ self.means) ** 2 / variances))
        each_df = np.array([self._satterthwaite_df(contrast) for contrast in independent])
        if np.ptp(each_df) < 1e-8:
            error_df = each_df[0]
        elif each_df.min() <= 2:
            error_df = 2.0
        else:
            expected = (each_df / (each_df - 2)).sum()
            error_df = 2 * expected / (expected - len(each_df))
        return FTest(f, len(each_df), float(error_df), float(stats.f.sf(f, len(each_df), error_df)))

    def _satterthwaite_df(self, contrast: Values) -> float:
        slopes = np.array([contrast @ slope @ contrast for slope in self._slopes])
        return float(2 * (contrast @ self._covariance @ contrast) ** 2 / (slopes @ self._uncertainty @ slopes))


def _variance_shares(values: Values, fixed: Values, random: Sequence[Values]) -> list[float]:
    """Each random intercept's variance, as a multiple of the residual one."""
    from statsmodels.regression.mixed_linear_model import MixedLM, VCSpec

    outer, *inner = random
    matrices = [[indicators(codes[outer == level]) for level in np.unique(outer)] for codes in inner]
    names = [[[str(n) for n in range(matrix.shape[1])] for matrix in own] for own in matrices]
    nested = VCSpec([str(n) for n in range(len(inner))], names, matrices) if inner else None
    standard = (values - values.mean()) / values.std()
    model = MixedLM(standard, fixed, outer, exog_re=np.ones((len(values), 1)), exog_vc=nested)
    # A variance is often 0, which it warns of, and at which its gradient methods stop short.
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        fit = model.fit(reml=True, method="nm", xtol=1e-4, ftol=1e-8, maxiter=2000)
    return [float(variance / fit.scale) for variance in (np.asarray(fit.cov_re)[0, 0], *fit.vcomp)]


def _information(projection: Values, values: Values, terms: Sequence[Values]) -> Values:
    """The observed information of the restricted likelihood about the variances (Harville 1977)."""
    projected = [projection @ z for z in terms]
    scores = [part.T @ values for part in projected]
    information = np.empty((len(terms), len(terms)))
    for row, column in np.ndindex(information.shape):
        between = terms[row].T @ projected[column]
        information[row, column] = scores[row] @ between @ scores[column] - np.square(between).sum() / 2
    return information
