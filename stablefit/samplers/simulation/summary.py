"""The summary that the kernel compares, fitted to simulations near the posterior.

`whitened_summary` keeps every statistic, in units of its own sampling noise. `learned_summary` follows Fearnhead and
Prangle (2012): it regresses each parameter on the statistics, and keeps the fitted values. It adds two steps.

1. A posterior mean is blind to a parameter that acts through its square. So the parameters' squares and products are
   regressed too, and kept where the statistics predict them better than the fitted means alone do.
2. The fitted values are turned into their canonical variates against the parameters, squares and products. A variate
   with correlation ρ gets the variance ρ² / (1 − ρ²). A distance of 1 is then about one posterior sd, and a variate
   that holds only noise has no say.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from stablefit.arrays import TINY, Array, blocks
from stablefit.errors import InputError
from stablefit.samplers.simulation.features import Features
from stablefit.samplers.simulation.ridge import Linear, Ridge

# Nonlinear features, and products of parameters, are used only with this many simulations for each.
_ROWS_PER_TERM = 10
# A fitted mean is kept if its correlation with its parameter is this many standard errors above zero.
_LEAST_Z = 2.0
# A second-order direction is kept if the statistics explain this share of its variance.
_LEAST_EXPLAINED = 0.03
# A few draws from the proposal's far tails would otherwise dominate the squares.
_FARTHEST_SDS = 4.0
# The least share of a variance that counts as noise, which keeps a noiseless statistic's scale finite.
_LEAST_NOISE = 1e-6
# A direction with less than this share of the largest variance is a repeat of the others.
_COLLINEAR = 1e-9
_BLOCK_VALUES = 200_000


@dataclass(frozen=True)
class Summary:
    """Maps (m, s) statistics to coordinates in which distance is Euclidean."""

    features: Callable[[Array], Array]
    linear: Linear
    of_training: Array
    """The coordinates of the simulations that it was fitted to. If it is learned, each is left out of its own fit."""

    def __call__(self, statistics: Array) -> Array:
        parts = blocks(len(statistics), statistics.shape[1], _BLOCK_VALUES)
        return np.concatenate([self.linear(self.features(statistics[part])) for part in parts])


# Fits a summary to finite statistics, and the points at which they were simulated.
SummaryFitter = Callable[[Array, Array], Summary]


def whitened_summary(statistics: Array, points: Array, ridge: float) -> Summary:
    """The noise is what a quadratic in the parameters leaves unexplained. `ridge` is added to its correlations."""
    features = _features(statistics)
    standardised = features.standardised(statistics)
    noise = standardised - _projection(standardised, _polynomial(points))
    sd = np.sqrt(np.maximum(noise.var(axis=0), _LEAST_NOISE))
    correlation = (noise / sd).T @ (noise / sd) / len(noise)
    whitener = np.linalg.inv(np.linalg.cholesky(correlation + ridge * np.eye(len(sd)))).T / sd[:, None]
    return Summary(features.standardised, Linear(whitener, np.zeros(len(sd))), standardised @ whitener)


def learned_summary(statistics: Array, points: Array) -> Summary:
    """Its coordinates come in order of falling importance."""
    size = points.shape[1]
    polynomial = _polynomial(points)
    features = _features(statistics)
    transforms = [features.standardised]
    if len(statistics) >= _ROWS_PER_TERM * 3 * len(features.varying):
        transforms.append(features.expanded)
    regressions = [Ridge(transform(statistics)) for transform in transforms]
    fits = [regression.fit(polynomial[:, :size]) for regression in regressions]
    best = int(np.argmin([fit.loss for fit in fits]))
    # A parameter that the statistics say nothing of would add only noise to the distance.
    agreement = (fits[best].held_out * polynomial[:, :size]).mean(axis=0)
    informed = np.eye(size)[:, agreement > _LEAST_Z * fits[best].held_out.std(axis=0) / np.sqrt(len(points))]
    predict_means, means = fits[best].predict.then(informed), fits[best].held_out @ informed

    second_order = polynomial[:, size:]
    # Taking out the parameters themselves centres a square between two modes, where it is the same in both.
    known = np.hstack([polynomial[:, :size], _polynomial(means)])
    unexplained = _orthonormal(second_order - _projection(second_order, known))
    # The nonlinear features may be of no use for the means, and still be needed for a square.
    moments = regressions[-1].fit(unexplained)
    errors = unexplained - moments.held_out
    error_shares, directions = np.linalg.eigh(errors.T @ errors / len(errors))
    kept = directions[:, error_shares < 1 - _LEAST_EXPLAINED]

    transform = transforms[-1] if kept.size else transforms[best]
    linear = _side_by_side(predict_means, moments.predict.then(kept)) if kept.size else predict_means
    fitted = np.hstack([means, moments.held_out @ kept])
    # With nothing to go on, every simulation matches equally well, and the posterior is the prior.
    scaling = _canonical_scaling(fitted, polynomial) if fitted.size else np.zeros((0, 1))
    return Summary(transform, linear.then(scaling), fitted @ scaling)


def _features(statistics: Array) -> Features:
    features = Features.of(statistics)
    if not features.varying.size:
        raise InputError("the summary is the same for every simulation, so it says nothing of the parameters")
    return features


def _polynomial(points: Array) -> Array:
    """The standardised columns, then their squares, and their products if there are rows enough. All have mean zero."""
    count, size = points.shape
    linear = (points - points.mean(axis=0)) / np.maximum(points.std(axis=0), TINY)
    has_products = count >= _ROWS_PER_TERM * size * (size + 3) / 2
    first, second = np.triu_indices(size) if has_products else np.diag_indices(size)
    bounded = linear.clip(-_FARTHEST_SDS, _FARTHEST_SDS)
    products = bounded[:, first] * bounded[:, second]
    return np.hstack([linear, products - products.mean(axis=0)])


def _whitener(columns: Array) -> Array:
    """W such that the centred columns times W are uncorrelated, with variance 1."""
    centred = columns - columns.mean(axis=0)
    variances, axes = np.linalg.eigh(centred.T @ centred / len(centred))
    kept = variances > _COLLINEAR * variances.max(initial=0)
    return axes[:, kept] / np.sqrt(variances[kept])


def _orthonormal(columns: Array) -> Array:
    return (columns - columns.mean(axis=0)) @ _whitener(columns)


def _projection(targets: Array, regressors: Array) -> Array:
    """The fitted values of least squares with an intercept."""
    basis = _orthonormal(regressors)
    return targets.mean(axis=0) + basis @ (basis.T @ targets) / len(basis)


def _canonical_scaling(fitted: Array, polynomial: Array) -> Array:
    whitener = _whitener(fitted)
    cross = (fitted @ whitener).T @ _orthonormal(polynomial) / len(fitted)
    axes, correlations, _ = np.linalg.svd(cross, full_matrices=False)
    return whitener @ axes * correlations / np.sqrt(np.maximum(1 - correlations**2, _LEAST_NOISE))


def _side_by_side(first: Linear, second: Linear) -> Linear:
    """The features of `first` may be only the leading ones of those of `second`."""
    padded = np.pad(first.slopes, [(0, len(second.slopes) - len(first.slopes)), (0, 0)])
    return Linear(np.hstack([padded, second.slopes]), np.concatenate([first.intercepts, second.intercepts]))
