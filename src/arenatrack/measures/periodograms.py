"""Periods of activity, tested against series that are as bursty as the animal's own but have no rhythm.

The textbook limits take successive bins as independent. Animals move in bouts, so those limits call a third of
arrhythmic flies rhythmic. Here the limits come from surrogate data (Theiler et al. 1992).
"""

import math

import numpy as np
import pandas as pd

from arenatrack.model.arrays import Values

ALPHA = 0.05
# With the data themselves they make 400 series, so P is a multiple of 0.0025.
_SURROGATES = 399
# Longer than a bout of activity or sleep, and far shorter than a day.
_MEMORY_H = 3
_STEP_H = 0.05


def make_surrogates(counts: Values, bin_s: float) -> Values:
    """Rows in which a bin depends on the three hours before it as in the data, and on nothing earlier.

    What those hours do not foretell is shuffled in blocks of an hour: a sieve bootstrap (Buhlmann 1997). The rows are
    of the bins that have data. The seed is fixed, so that a result can be repeated.
    """
    from scipy.linalg import solve_toeplitz
    from scipy.signal import lfilter

    per_hour = round(3600 / bin_s)
    known = np.isfinite(counts)
    values = counts[known] - counts[known].mean()
    covariances = np.array([values[lag:] @ values[: len(values) - lag] for lag in range(_MEMORY_H * per_hour + 1)])
    whitening = np.r_[1, -solve_toeplitz(covariances[:-1], covariances[1:])]  # Yule-Walker
    surprises = lfilter(whitening, [1], values)
    hours = np.pad(surprises, (0, -len(values) % per_hour), "wrap").reshape(-1, per_hour)
    orders = np.random.default_rng(0).permuted(np.tile(np.arange(len(hours)), (_SURROGATES, 1)), axis=1)
    # Twice round, so that the first hours also have some before them.
    shuffled = np.tile(hours[orders].reshape(_SURROGATES, -1), 2)
    return np.asarray(lfilter([1], whitening, shuffled)[:, -len(values) :])


class Periodograms:
    """Of one series of equal bins, in which NaN is a bin without data."""

    def __init__(self, counts: Values, bin_s: float, shortest_h: float, longest_h: float) -> None:
        self._bin_s = bin_s
        self._shortest_h = shortest_h
        self._longest_h = longest_h
        self._bins = np.flatnonzero(np.isfinite(counts))
        # The first column is the data, and the others are its surrogates.
        series = np.vstack([counts[self._bins], make_surrogates(counts, bin_s)]).T
        self._series = np.ascontiguousarray((series - series.mean(axis=0)) / series.std(axis=0))
        self._periods_h = np.arange(shortest_h, longest_h + 1e-9, _STEP_H)
        self._powers = self._lomb_scargle_powers(self._periods_h)

    def chi_square(self) -> pd.DataFrame:
        """Qp of Sokolove and Bushell (1978). `independent_limit` is the chi-square limit after Sidak's correction.

        The last, partial cycle is kept, each place weighted by its own number of bins: dropping it biases the period.
        """
        from scipy.special import chdtri

        per_hour = 3600 / self._bin_s
        periods = np.arange(int(np.ceil(self._shortest_h * per_hour)), int(self._longest_h * per_hour) + 1)
        powers = np.zeros((len(periods), self._series.shape[1]))
        freedom = np.zeros(len(periods))
        # With zeros in the gaps and after the end, the series can be cut into whole cycles of any period.
        length = self._bins[-1] + 1
        padded = np.zeros((length + periods.max(initial=0), self._series.shape[1]))
        padded[self._bins] = self._series
        for row, period in enumerate(periods):
            cycles = math.ceil(length / period)
            sums = np.ones(cycles) @ padded[: cycles * period].reshape(cycles, -1)
            sizes = np.bincount(self._bins % period, minlength=period)
            powers[row] = (1 / np.maximum(sizes, 1)) @ np.square(sums).reshape(period, -1)
            freedom[row] = np.count_nonzero(sizes) - 1
        # Qp of noise grows with the period, so each period is judged by its own mean and spread.
        mean = powers.mean(axis=1)
        spread = np.maximum(powers.std(axis=1), 1e-9)
        highest = ((powers[:, 1:] - mean[:, None]) / spread[:, None]).max(axis=0, initial=0)
        return pd.DataFrame(
            {
                "period_h": periods / per_hour,
                "power": powers[:, 0],
                "limit": mean + spread * np.quantile(highest, 1 - ALPHA),
                "independent_limit": chdtri(freedom, 1 - (1 - ALPHA) ** (1 / max(len(periods), 1))),
            }
        )

    def lomb_scargle(self) -> pd.DataFrame:
        """Normalised power (Lomb 1976; Scargle 1982). `independent_limit` is ActogramJ's, -ln(1 - 0.95^(1/N))."""
        return pd.DataFrame(
            {
                "period_h": self._periods_h,
                "power": self._powers[:, 0],
                "limit": np.quantile(self._powers[:, 1:].max(axis=0), 1 - ALPHA),
                "independent_limit": -np.log(1 - (1 - ALPHA) ** (1 / len(self._bins))),
            }
        )

    def cosine_p(self, period_h: float, *, was_searched: bool) -> float:
        """How often a surrogate fits a cosine as well: of this period, or of any if it was chosen from the data."""
        (powers,) = self._lomb_scargle_powers(np.array([period_h]))
        by_chance = self._powers[:, 1:].max(axis=0) if was_searched else powers[1:]
        return float((np.count_nonzero(by_chance >= powers[0]) + 1) / (len(by_chance) + 1))

    def _lomb_scargle_powers(self, periods_h: Values) -> Values:
        """A row for each period. SciPy's function takes one series at a time, which is too slow for the surrogates."""
        angles = 2 * np.pi * (self._bins * self._bin_s / 3600) / periods_h[:, None]
        shift = np.arctan2(np.sin(2 * angles).sum(axis=1), np.cos(2 * angles).sum(axis=1)) / 2
        waves = np.cos(angles - shift[:, None]), np.sin(angles - shift[:, None])
        parts = [(wave @ self._series) ** 2 / np.maximum((wave**2).sum(axis=1), 1e-9)[:, None] for wave in waves]
        return np.asarray((parts[0] + parts[1]) / 2)


def find_peak(periodogram: pd.DataFrame) -> tuple[float, bool]:
    """The period in hours that stands out most, and whether it is over its limit. NaN at the range's ends."""
    excess = (periodogram["power"] - periodogram["independent_limit"]).to_numpy()
    best = int(np.argmax(excess)) if len(excess) else 0
    if not 0 < best < len(excess) - 1:
        return np.nan, False
    peak = periodogram.iloc[best]
    return float(peak["period_h"]), bool(peak["power"] > peak["limit"])
