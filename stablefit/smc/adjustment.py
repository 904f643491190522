"""Weighted linear regression, and the adjustment of Beaumont, Zhang and Balding (2002) that is built on it."""

import numpy as np

from stablefit.arrays import Array, weighted_covariance

_RIDGE = 1e-7


def slopes(features: Array, targets: Array, weights: Array) -> Array:
    """The (features, targets) coefficients of a weighted least-squares fit with an intercept."""
    size = features.shape[1]
    covariance = weighted_covariance(np.hstack([features, targets]), weights)
    sd = np.sqrt(np.maximum(np.diag(covariance)[:size], 1e-300))[:, None]
    correlation = covariance[:size, :size] / sd / sd.T + _RIDGE * np.eye(size)
    return np.linalg.solve(correlation, covariance[:size, size:] / sd) / sd


def adjusted(points: Array, residuals: Array, weights: Array, low: Array, high: Array) -> Array:
    """Move each point to where it would lie had its summary matched the observed one, staying inside the bounds.

    A column with two bounds is adjusted on the arcsine scale, which evens out a spread that shrinks near a bound,
    and reflects there.
    """
    bounded = np.isfinite(high - low)
    start, width = low[bounded], (high - low)[bounded]
    scores = points.copy()
    scores[:, bounded] = np.arccos(np.clip(1 - 2 * (points[:, bounded] - start) / width, -1, 1))
    scores -= residuals @ slopes(residuals, scores, weights)
    scores[:, bounded] = start + width * (1 - np.cos(scores[:, bounded])) / 2
    return np.where(scores < low, 2 * low - scores, np.where(scores > high, 2 * high - scores, scores))
