"""Each column's own α, and whether the columns share one."""

from dataclasses import dataclass
from math import erfc, log, sqrt

import numpy as np

from stablefit.arrays import Array

# The normal approximation needs the first; more rows than the second add time and no useful power.
_LEAST_ROWS = 200
_MOST_ROWS = 100_000
# In units of one over half the interquartile range.
_FREQUENCIES = (0.2, 0.9)
# Columns that are copies of each other differ by rounding alone.
_LEAST_ERROR = 1e-3


@dataclass(frozen=True)
class OwnAlphas:
    """Estimates with standard errors, the pair that differs most clearly, and its p-value allowing for all pairs."""

    estimates: Array
    errors: Array
    pair: tuple[int, int]
    p: float


def own_alphas(standardised: Array) -> OwnAlphas | None:
    """Press's (1972) estimator, for columns in units of half their interquartile range. None if it is undefined.

    The errors come from each observation's influence, so they allow for any dependence between the columns.
    """
    n, dimension = standardised.shape
    if dimension < 2 or n < _LEAST_ROWS:
        return None
    sample = standardised[:: -(-n // _MOST_ROWS)]
    (low, low_influence), (high, high_influence) = (_log_decay(t * sample) for t in _FREQUENCIES)
    span = log(_FREQUENCIES[1] / _FREQUENCIES[0])
    estimates, influence = (high - low) / span, (high_influence - low_influence) / span
    covariance = influence.T @ influence / len(sample) ** 2
    if not (np.isfinite(estimates).all() and np.isfinite(covariance).all()):
        return None
    variances = np.diag(covariance)
    errors = np.sqrt(np.maximum(variances[:, None] + variances - 2 * covariance, _LEAST_ERROR**2))
    scores = (estimates[:, None] - estimates) / errors
    larger, smaller = divmod(int(scores.argmax()), dimension)
    p = erfc(scores.max() / sqrt(2)) * dimension * (dimension - 1) / 2
    return OwnAlphas(estimates.clip(0, 2), np.sqrt(variances), (smaller, larger), min(p, 1.0))


def _log_decay(angles: Array) -> tuple[Array, Array]:
    """log(-log |cf|) of each column, which is linear in log t with slope α, and each observation's influence on it."""
    cosines, sines = np.cos(angles), np.sin(angles)
    real, imaginary = cosines.mean(axis=0), sines.mean(axis=0)
    square = real**2 + imaginary**2
    decay = -np.log(square) / 2
    return np.log(decay), (1 - (real * cosines + imaginary * sines) / square) / decay
