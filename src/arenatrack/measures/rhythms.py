"""Daily rhythms in a series of equal bins. A NaN is a bin without data, and is never taken for rest."""

import numpy as np
import pandas as pd

from arenatrack.model.arrays import Values

ALPHA = 0.05


def rebin(counts: Values, factor: int) -> Values:
    """Sums of `factor` bins. One that is at least half observed is scaled up, and any other is missing."""
    blocks = np.pad(counts, (0, -len(counts) % factor), constant_values=np.nan).reshape(-1, factor)
    known = np.isfinite(blocks).sum(axis=1)
    return np.where(known >= factor / 2, np.nansum(blocks, axis=1) * factor / np.maximum(known, 1), np.nan)


def fold(counts: Values, period_bins: int) -> tuple[Values, Values]:
    """The mean at each place in the cycle, and how many bins it is of."""
    known = np.flatnonzero(np.isfinite(counts))
    sizes = np.bincount(known % period_bins, minlength=period_bins)
    sums = np.bincount(known % period_bins, counts[known], period_bins)
    return np.where(sizes > 0, sums / np.maximum(sizes, 1), np.nan), sizes


def chi_square_periodogram(counts: Values, bin_s: float, shortest_h: float, longest_h: float) -> pd.DataFrame:
    """Qp of Sokolove and Bushell (1978), and its limit at P = 0.05 after Sidak's correction for all periods tried.

    The last, partial cycle is kept, each place weighted by its own number of bins: dropping it biases the period.
    """
    from scipy.special import chdtri

    periods = np.arange(int(np.ceil(shortest_h * 3600 / bin_s)), int(longest_h * 3600 / bin_s) + 1)
    folds = [fold(counts - np.nanmean(counts), int(period)) for period in periods]
    power = np.array([np.nansum(sizes * means**2) for means, sizes in folds]) / np.nanvar(counts)
    freedom = np.array([np.count_nonzero(sizes) - 1 for _, sizes in folds])
    limit = chdtri(freedom, 1 - (1 - ALPHA) ** (1 / max(len(periods), 1)))
    return pd.DataFrame({"period_h": periods * bin_s / 3600, "power": power, "limit": limit})


def lomb_scargle_periodogram(counts: Values, bin_s: float, shortest_h: float, longest_h: float) -> pd.DataFrame:
    """Normalised power (Lomb 1976; Scargle 1982), and ActogramJ's limit, -ln(1 - 0.95^(1/N))."""
    from scipy.signal import lombscargle

    known, periods_h = np.flatnonzero(np.isfinite(counts)), np.arange(shortest_h, longest_h + 1e-9, 0.05)
    values = counts[known] - counts[known].mean()
    power = lombscargle(known * bin_s / 3600, values, 2 * np.pi / periods_h) / values.var()
    return pd.DataFrame({"period_h": periods_h, "power": power, "limit": -np.log(1 - (1 - ALPHA) ** (1 / len(known)))})


def find_peak(periodogram: pd.DataFrame) -> tuple[float, bool]:
    """The period in hours that is furthest over its limit, and whether it is over it. NaN at the range's ends."""
    excess = (periodogram["power"] - periodogram["limit"]).to_numpy()
    best = int(np.argmax(excess)) if len(excess) else 0
    return (
        (float(periodogram["period_h"].iloc[best]), bool(excess[best] > 0))
        if 0 < best < len(excess) - 1
        else (np.nan, False)
    )


def cosinor(counts: Values, time_h: Values, period_h: float) -> dict[str, float]:
    """Least squares for mesor + amplitude x cos(2 pi (t - acrophase) / period) (Halberg et al. 1967).

    P is from F(2, N - 3). It takes the bins as independent, which they seldom are, so it is too small.
    """
    from scipy.special import fdtrc

    known = np.isfinite(counts)
    angles, values = 2 * np.pi * time_h[known] / period_h, counts[known]
    design = np.column_stack([np.ones(len(angles)), np.cos(angles), np.sin(angles)])
    mesor, along, across = weights = np.linalg.lstsq(design, values)[0]
    unexplained = max(np.var(values - design @ weights) / values.var(), 1e-15)
    return {
        "cosinor_mesor": mesor,
        "cosinor_amplitude": np.hypot(along, across),
        "cosinor_acrophase_h": np.arctan2(across, along) / (2 * np.pi) * period_h % period_h,
        "cosinor_p": fdtrc(2, len(values) - 3, (1 - unexplained) / 2 / (unexplained / (len(values) - 3))),
    }


def nonparametric(counts: Values, bin_s: float) -> dict[str, float]:
    """IS and IV (Witting et al. 1990) and RA (Van Someren et al. 1999), in pyActigraphy's variant.

    IS and IV use hours counted from the first bin, the last as far as it goes, and variances over n - 1.
    L5 and M10 are the lowest 5 h and the highest 10 h of the mean day, which wraps round midnight.
    """
    per_hour = round(3600 / bin_s)
    hourly, day = rebin(np.pad(counts, (0, -len(counts) % per_hour)), per_hour), fold(counts, 24 * per_hour)[0]
    variance, changes = pd.Series(hourly).var(), pd.Series(np.diff(hourly) ** 2)

    def windows(hours: int) -> pd.Series:
        return pd.Series(np.tile(day, 2)).rolling(hours * per_hour, int(0.8 * hours * per_hour)).mean()[len(day) :]

    lowest, highest = windows(5).min(), windows(10).max()
    return {
        "interdaily_stability": pd.Series(fold(hourly, 24)[0]).var() / variance if variance else np.nan,
        "intradaily_variability": changes.mean() / variance if variance else np.nan,
        "relative_amplitude": (highest - lowest) / (highest + lowest) if highest + lowest else np.nan,
        "l5": lowest,
        "m10": highest,
    }
