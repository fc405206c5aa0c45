"""Daily rhythms in a series of equal bins. A NaN is a bin without data, and is never taken for rest."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from arenatrack.model.arrays import Values
from arenatrack.model.days import DAY_S

_ONSET_H = 6
# Among the times whose rise is within this share of the greatest, the onset is the sharpest step.
_ONSET_SLACK = 0.1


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


def in_spells(bins: int, bin_s: float, spells_s: Sequence[tuple[float, float]]) -> Values:
    """Whether the middle of each bin is in one of the spells, which are in order."""
    return np.asarray(np.searchsorted(np.ravel(spells_s), (np.arange(bins) + 0.5) * bin_s, "right") % 2 == 1)


def cosinor(counts: Values, time_h: Values, period_h: float) -> dict[str, float]:
    """Least squares for mesor + amplitude x cos(2 pi (t - acrophase) / period) (Halberg et al. 1967)."""
    known = np.isfinite(counts)
    angles = 2 * np.pi * time_h[known] / period_h
    values = counts[known]
    design = np.column_stack([np.ones(len(angles)), np.cos(angles), np.sin(angles)])
    mesor, along, across = np.linalg.lstsq(design, values)[0]
    return {
        "cosinor_period_h": period_h,
        "cosinor_mesor": mesor,
        "cosinor_amplitude": np.hypot(along, across),
        "cosinor_acrophase_h": np.arctan2(across, along) / (2 * np.pi) * period_h % period_h,
    }


def onset_h(counts: Values, time_h: Values, period_h: float) -> float:
    """The time in the mean cycle at which the next six hours are most active against the last six."""
    bin_h = time_h[1] - time_h[0]
    known = np.isfinite(counts)
    places = round(period_h / bin_h)
    place = (time_h[known] % period_h / period_h * places).astype(int)
    cycle = pd.Series(counts[known]).groupby(place).mean().reindex(range(places)).to_numpy()
    reach = max(min(round(_ONSET_H / bin_h), places // 2), 1)
    means = pd.Series(np.tile(cycle, 3)).rolling(reach, 1).mean().to_numpy()  # of the stretch that ends at each place
    before = means[places - 1 : 2 * places - 1]
    after = means[places - 1 + reach : 2 * places - 1 + reach]
    # As a ratio, the rise is greatest where a bout begins, even if the bout is shorter than six hours.
    level = np.nanmean(cycle)
    rise = np.nan_to_num((after - before) / (before + level))
    steepest = np.flatnonzero(rise >= rise.max() * (1 - _ONSET_SLACK))
    step = np.nan_to_num(cycle - np.roll(cycle, 1))
    return float(steepest[np.argmax(step[steepest])] / places * period_h)


def daily_total(counts: Values, bin_s: float) -> float:
    """Of the mean day, so that the hours of a partial day do not count more than the others."""
    bins_a_day = round(DAY_S / bin_s)
    return float(np.nanmean(fold(counts, bins_a_day)[0]) * bins_a_day)


def light_and_dark(counts: Values, is_dark: Values, bin_s: float) -> dict[str, float]:
    """The totals of a mean day. A time of day without data counts as the mean of those with the same light."""
    known = np.isfinite(counts)
    if not (known & is_dark).any() or not (known & ~is_dark).any():
        return {}
    bins_a_day = round(DAY_S / bin_s)
    dark_shares = np.nan_to_num(fold(is_dark.astype(float), bins_a_day)[0])

    def total(is_own: Values, shares: Values) -> float:
        day = fold(np.where(is_own, counts, np.nan), bins_a_day)[0]
        return float(np.nan_to_num(day, nan=float(np.nanmean(day))) @ shares)

    dark = total(is_dark, dark_shares)
    light = total(~is_dark, 1 - dark_shares)
    return {
        "light_total": light,
        "dark_total": dark,
        "dark_fraction": dark / (dark + light) if dark + light else np.nan,
    }


def nonparametric(counts: Values, bin_s: float) -> dict[str, float]:
    """IS and IV (Witting et al. 1990) and RA (Van Someren et al. 1999), in pyActigraphy's variant.

    IS and IV use hours counted from the first bin, the last as far as it goes, and variances over n - 1.
    L5 and M10 are the lowest 5 h and the highest 10 h of the mean day, which wraps round midnight.
    """
    per_hour = round(3600 / bin_s)
    hourly = rebin(np.pad(counts, (0, -len(counts) % per_hour)), per_hour)
    day = fold(counts, 24 * per_hour)[0]
    variance = pd.Series(hourly).var()
    changes = pd.Series(np.diff(hourly) ** 2)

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
