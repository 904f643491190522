"""A first estimate of as many masses as columns, by independent component analysis."""

import numpy as np

from stablefit.arrays import Array
from stablefit.laws.batches import Loadings
from stablefit.laws.univariate.fast import fast_logpdf
from stablefit.models.survey import Survey
from stablefit.models.univariate.quantile_matching import quantile_estimates

# The components are first taken for Student's t, whose likelihood has no cliff. These degrees of freedom serve any α.
_FREEDOM = 3.0
_MAX_SWEEPS = 200
# A sweep that moves no component by more than this share of its spread is the last.
_SETTLED = 1e-3
# Below this α a one-sided law has a cliff that a rough estimate would cross. Above the other it has no skew to show.
_ALPHA_RANGE = (1.2, 1.9)
# One row may be 1e10 times another. This share of the diagonal keeps their sum of squares invertible.
_RIDGE = 1e-12


def separated_law(surveyed: Survey, beta: float, rng: np.random.Generator) -> Loadings:
    """For data that span all their columns. Each call starts from another rotation."""
    unmixing = _unmixing(surveyed.whitened, rng)
    components = unmixing @ surveyed.whitened.T
    alphas, _, scales, locations = quantile_estimates(components).T
    alpha = float(np.clip(np.median(alphas), *_ALPHA_RANGE))
    # Rounded data can tie the middle half of a component.
    scales = np.where(scales > 0, scales, 1.0)
    standard = (components - locations[:, None]) / scales[:, None]
    upright, mirrored = (fast_logpdf(sign * standard, alpha, beta).sum(axis=1) for sign in (1, -1))
    signs = np.where(upright >= mirrored, 1.0, -1.0)

    mixing = (surveyed.axes @ np.linalg.inv(unmixing)).T
    vectors = (signs * scales)[:, None] * mixing
    centre = surveyed.centre + locations @ mixing
    return Loadings(np.array([alpha]), np.array([beta]), vectors[None], centre[None])


def _unmixing(whitened: Array, rng: np.random.Generator) -> Array:
    """By Ono's (2011) iterative projection: each row in turn solves a reweighted least-squares problem."""
    count, dimension = whitened.shape
    unmixing = np.linalg.qr(rng.standard_normal((dimension, dimension)))[0]
    locations = np.zeros(dimension)
    for _ in range(_MAX_SWEEPS):
        before = unmixing.copy()
        for row, axis in enumerate(np.eye(dimension)):
            weights = (_FREEDOM + 1) / (_FREEDOM + (whitened @ unmixing[row] - locations[row]) ** 2)
            centre = weights @ whitened / weights.sum()
            centred = whitened - centre
            scatter = centred.T * weights @ centred / count
            scatter += _RIDGE * np.diag(np.diag(scatter))
            direction = np.linalg.solve(unmixing @ scatter, axis)
            unmixing[row] = direction / np.sqrt(direction @ scatter @ direction)
            locations[row] = unmixing[row] @ centre
        if np.abs(unmixing @ np.linalg.inv(before) - np.eye(dimension)).max() < _SETTLED:
            break
    return unmixing
