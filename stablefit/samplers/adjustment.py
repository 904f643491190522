"""Weighted linear regression, and the regression adjustment for ABC of Beaumont, Zhang and Balding (2002).

The adjustment regresses the parameters θ on the simulated summaries s, and replaces each draw by θ − Bᵀ(s − s_obs),
where B holds the slopes and s_obs is the observed summary.
"""

import numpy as np

from stablefit.arrays import TINY, Array, weighted_covariance

# Ridge penalties for the features' correlation matrix. The smallest only guards against collinearity, and the largest
# shrinks the slopes almost to zero.
_RIDGES = 10.0 ** np.arange(-7, 2.5, 0.5)


def slopes(features: Array, targets: Array, weights: Array, max_noise: float = np.inf) -> Array:
    """The (features, targets) coefficients of a weighted least-squares fit with an intercept.

    The ridge grows until the prediction at zero features has a Monte Carlo error of at most `max_noise` residual sds.
    """
    size = features.shape[1]
    covariance = weighted_covariance(np.hstack([features, targets]), weights)
    sd = np.sqrt(np.maximum(np.diag(covariance)[:size], TINY))[:, None]
    correlation = covariance[:size, :size] / sd / sd.T
    standardised_mean = weights @ features / sd[:, 0]
    for ridge in _RIDGES:
        ridged = correlation + ridge * np.eye(size)
        leverage = np.linalg.solve(ridged, standardised_mean)
        prediction_variance = leverage @ correlation @ leverage * (weights @ weights)
        if not prediction_variance > max_noise**2:
            break
    return np.linalg.solve(ridged, covariance[:size, size:] / sd) / sd


def adjusted(points: Array, residuals: Array, weights: Array, low: Array, high: Array) -> Array:
    """Adjust `points` (draws, parameters), given `residuals` (draws, summaries), the simulated less the observed.

    The results stay between `low` and `high`. A parameter with two bounds is adjusted on the arcsine scale, which
    stabilises a variance that shrinks near a bound, and which reflects any overshoot back inside.
    """
    bounded = np.isfinite(high - low)
    start = low[bounded]
    width = (high - low)[bounded]
    moved = points.copy()
    moved[:, bounded] = np.arccos(np.clip(1 - 2 * (points[:, bounded] - start) / width, -1, 1))
    moved -= residuals @ slopes(residuals, moved, weights)
    moved[:, bounded] = start + width * (1 - np.cos(moved[:, bounded])) / 2
    # A column with one bound is reflected in it.
    return np.select([moved < low, moved > high], [2 * low - moved, 2 * high - moved], moved)
