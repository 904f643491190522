"""Tests for dependence in time: autocorrelation, and volatility clustering.

Both use ranks. Under independence their null laws are then the same for any α, and no outlier can sway them.
"""

from dataclasses import dataclass
from math import sqrt

import numpy as np

from stablefit.analysis.significance import chi_squared_tail, normal_tail
from stablefit.arrays import Array
from stablefit.data.quality.checks import centred_ranks

# With fewer rows the null laws are inaccurate. More rows would add time, and find only dependence too weak to matter.
_LEAST_ROWS = 50
_MOST_ROWS = 100_000
# Ljung and Box's customary number of lags, with fewer for a short series.
_MOST_LAGS = 10
_ROWS_PER_LAG = 10
# Clustering fades slowly, so its test weighs many lags, by a memory like that of daily returns.
_CLUSTERING_MEMORY = 0.85
_CLUSTERING_LAGS = 20


@dataclass(frozen=True)
class Autocorrelation:
    p: float
    lag: int
    """Where the rank correlation is clearest."""
    correlation: float


@dataclass(frozen=True)
class SerialTests:
    autocorrelation: Autocorrelation
    lags_needed: int
    """How many autoregressive terms remove the autocorrelation. Zero if there is none."""
    clustering_p: float


def serial_tests(values: Array, threshold: float) -> list[SerialTests] | None:
    """The tests of each column. None if there are too few rows, or if they were sorted and so have lost their order."""
    values = values[-_MOST_ROWS:]
    if len(values) < _LEAST_ROWS or not np.isfinite(values).all() or any(map(_is_sorted, values.T)):
        return None
    return [_column_tests(column, threshold) for column in values.T]


def autocorrelation_test(series: Array) -> Autocorrelation:
    """A portmanteau test. Each lag has its own variance, so clustering alone does not set it off (Lobato's Q*)."""
    ranks = centred_ranks(series)
    lags = range(1, _lag_count(len(series)) + 1)
    sums = _lagged_products(ranks, lags)
    variances = _lagged_products(ranks**2, lags)
    scores = np.divide(sums, np.sqrt(variances), out=np.zeros(len(lags)), where=variances > 0)
    clearest = int(np.abs(scores).argmax())
    correlation = float(sums[clearest] / max(ranks @ ranks, 1))
    return Autocorrelation(chi_squared_tail(float(scores @ scores), len(lags)), lags[clearest], correlation)


def clustering_test(series: Array) -> float:
    """The p-value of the correlation between each value's size and a fading mean of the sizes before it."""
    return persistence_test(np.abs(series - np.median(series)), _CLUSTERING_MEMORY, _CLUSTERING_LAGS)


def persistence_test(series: Array, memory: float, lag_count: int) -> float:
    """The one-sided p-value of Σ memory^k ρ_k, where ρ_k is the series' rank correlation at lag k."""
    n = len(series)
    ranks = centred_ranks(series)
    if not ranks.any():
        return 1.0
    lags = range(1, lag_count + 1)
    weights = memory ** np.array(lags)
    correlations = _lagged_products(ranks, lags) / (ranks @ ranks)
    score = sqrt(n) * (weights @ correlations) / np.linalg.norm(weights)
    # The correlations at lags j, k and j + k have a positive third joint moment, which skews their sum to the right.
    skewness = 6 * np.linalg.norm(weights) / sqrt(n)
    return normal_tail(_without_skew(float(score), float(skewness)))


def _column_tests(series: Array, threshold: float) -> SerialTests:
    """Autocorrelation is removed first, since the echo of one large value would pass for a cluster."""
    autocorrelation = autocorrelation_test(series)
    if autocorrelation.p >= threshold:
        return SerialTests(autocorrelation, 0, clustering_test(series))
    lags, innovations = _whitened(series, autocorrelation.lag, threshold)
    return SerialTests(autocorrelation, lags, clustering_test(innovations))


def _whitened(series: Array, least_order: int, threshold: float) -> tuple[int, Array]:
    """The first order whose autoregression passes the test, or else the best one, with its residuals."""
    tried = {}
    for order in range(least_order, _lag_count(len(series)) + 1):
        innovations = _autoregression_residuals(series, order)
        tried[order] = autocorrelation_test(innovations)
        if tried[order].p >= threshold:
            return order, innovations
    best = min(tried, key=lambda order: (-tried[order].p, abs(tried[order].correlation)))
    return best, _autoregression_residuals(series, best)


def _autoregression_residuals(series: Array, order: int) -> Array:
    """By least squares, which stays consistent when the innovations have no variance."""
    scaled = series / np.abs(series).max()
    windows = np.lib.stride_tricks.sliding_window_view(scaled - scaled.mean(), order + 1)
    past = windows[:, :-1]
    present = windows[:, -1]
    return present - past @ np.linalg.lstsq(past, present, rcond=None)[0]


def _lag_count(n: int) -> int:
    """An even number."""
    return min(2 * (n // (2 * _ROWS_PER_LAG)), _MOST_LAGS)


def _lagged_products(values: Array, lags: range) -> Array:
    return np.array([values[lag:] @ values[:-lag] for lag in lags])


def _without_skew(score: float, skewness: float) -> float:
    """Wilson and Hilferty's cube root, which makes a score with this skewness nearly normal."""
    return 6 / skewness * (float(np.cbrt(1 + skewness * score / 2)) - 1) + skewness / 6


def _is_sorted(series: Array) -> bool:
    return bool((series[1:] >= series[:-1]).all() or (series[1:] <= series[:-1]).all())
