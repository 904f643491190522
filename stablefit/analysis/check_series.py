"""One series against its posterior predictive law: counts between predicted quantiles, and the two extremes.

Everything is read off the sorted sample, so no sample is simulated and the cost beyond the sort is independent of n.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import erfc, lgamma, log, sqrt

import numpy as np

from stablefit.arrays import Array
from stablefit.laws.fast import fast_quantile
from stablefit.laws.tables import MIN_ALPHA

TAIL_SHARE = 0.1
# Each tail cell holds this many times fewer values than the last, down to a least expected count.
_TAIL_RATIO = 3.0
_LEAST_COUNT = 3.0
_MAX_CENTRE_CELLS = 10
# The extremes are placed among quantiles that a sample's maximum passes with these log probabilities.
_EXTREME_LOG_CHANCES = -np.arange(0.0, 31.0, 1.5)
# How the tails' false alarms are shared among all their cells, the outermost cells together, and the extremes.
_TAIL_TEST_SHARES = np.array([0.3, 0.5, 0.2])
# √n times the standard error of α, α log γ and δ / γ: about that of McCulloch's estimator, the least precise.
_POINT_ERROR = 2.5


@dataclass(frozen=True)
class Comparison:
    """The p-values of the middle 80% and of the rest, and the way in which the tails depart most."""

    centre_p: float
    tails_p: float
    tails_heavier: bool


def compare(ordered: Array, rows: Array) -> Comparison:
    """Compare sorted observations with equally weighted S0 rows."""
    n = len(ordered)
    levels, tail_cells = _cell_edges(n)
    far = log(n) - _EXTREME_LOG_CHANCES
    logits = np.concatenate([np.log(levels / (1 - levels)), -far, far])
    alpha, beta, gamma, delta = rows.T
    standard = fast_quantile(np.tile(logits, (len(rows), 1)), alpha.clip(MIN_ALPHA, 2), beta.clip(-1, 1))
    edges, lowest, highest = np.split(
        delta[:, None] + gamma[:, None] * standard, [len(levels), len(levels) + len(far)], axis=1
    )

    counts = np.diff(np.maximum.accumulate(np.searchsorted(ordered, edges), axis=1), prepend=0, append=n)
    shares = np.diff(levels, prepend=0, append=1)
    residuals = _deviance_residuals(counts, n * shares)
    mean = residuals.mean(axis=0)
    spread = residuals - mean
    # The predictive covariance is the multinomial's plus that between the rows.
    covariance = np.eye(len(mean)) - np.sqrt(np.outer(shares, shares)) + spread.T @ spread / len(rows)

    depth = np.minimum(np.arange(len(shares)), np.arange(len(shares))[::-1])
    in_tails, outermost = depth < tail_cells, depth < min(tail_cells, 2)
    excess = mean[outermost].sum() / sqrt(covariance[np.ix_(outermost, outermost)].sum())
    extreme_p = 2 * min(_extreme_p(-ordered[0], -lowest), _extreme_p(ordered[-1], highest))
    tail_ps = (
        np.array([_cells_p(mean, covariance, in_tails), erfc(abs(excess) / sqrt(2)), extreme_p]) / _TAIL_TEST_SHARES
    )
    heavier = bool(excess > 0 or tail_ps.argmin() == 2)
    return Comparison(_cells_p(mean, covariance, ~in_tails), min(float(tail_ps.min()), 1.0), heavier)


def gaussian_row(values: Array) -> Array:
    """The Gaussian with the sample's mean and variance. That estimate is efficient, so the check errs in its favour."""
    unit = max(-values.min(), values.max()) or 1.0
    scaled = values / unit
    mean = scaled.mean()
    scaled -= mean
    return np.array([[2.0, 0.0, unit * np.sqrt(scaled @ scaled / (2 * max(len(values) - 1, 1))), unit * mean]])


def with_estimation_error(row: Array, n: int, known: Sequence[int], count: int, rng: np.random.Generator) -> Array:
    """Rows scattered about a point estimate, whose own error would otherwise count as misfit."""
    alpha, beta, gamma, delta = row
    noise = rng.standard_normal((count // 2, 4)) * _POINT_ERROR / sqrt(n)
    noise[:, list(known)] = 0
    noise = np.concatenate([noise, -noise])
    # β loses its effect on the law, and so its precision, as α nears 2.
    noise[:, 1] *= 1 + 1 / (2.01 - alpha)
    return np.column_stack(
        [alpha + noise[:, 0], beta + noise[:, 1], gamma * np.exp(noise[:, 2] / alpha), delta + gamma * noise[:, 3]]
    )


def _cell_edges(n: int) -> tuple[Array, int]:
    """The levels that part the cells, and the number of cells in each tail. Centre and tails both get even counts."""
    tail_cells = 1 + max(int(log(n * TAIL_SHARE / _LEAST_COUNT, _TAIL_RATIO)), 0)
    tail = TAIL_SHARE / _TAIL_RATIO ** np.arange(1, tail_cells)
    centre_cells = min(2 * (1 + n // 50), _MAX_CENTRE_CELLS)
    return np.concatenate([tail[::-1], np.linspace(TAIL_SHARE, 1 - TAIL_SHARE, centre_cells + 1), 1 - tail]), tail_cells


def _deviance_residuals(counts: Array, expected: Array) -> Array:
    """Close to standard normal even for small counts. The added sixth removes their bias."""
    counts = counts + 1 / 6
    return np.sign(counts - expected) * np.sqrt(2 * np.abs(counts * np.log(counts / expected) - counts + expected))


def _cells_p(mean: Array, covariance: Array, cells: Array) -> float:
    mean, covariance = mean[cells], covariance[np.ix_(cells, cells)]
    half = max(float(mean @ np.linalg.solve(covariance, mean)) / 2, 1e-300)
    # The chi-squared tail, for even degrees of freedom.
    return min(float(np.exp([k * log(half) - half - lgamma(k + 1) for k in range(len(mean) // 2)]).sum()), 1.0)


def _extreme_p(largest: float, quantiles: Array) -> float:
    """The predictive chance of a maximum at least this large."""
    above = (quantiles < largest).sum(axis=1).clip(1, quantiles.shape[1] - 1)
    low, high = (quantiles[np.arange(len(above)), place] for place in (above - 1, above))
    share = np.nan_to_num((largest - low) / (high - low)).clip(0, 1)
    return float(np.exp(np.interp(above - 1 + share, np.arange(quantiles.shape[1]), _EXTREME_LOG_CHANCES)).mean())
