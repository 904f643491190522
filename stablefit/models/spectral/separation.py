"""A starting estimate of d masses in d columns, by independent component analysis (ICA).

With d masses, the data are a linear mixture of d independent stable variables. ICA estimates the unmixing matrix.
Quantile matching then gives α and each component's scale and location, and each component takes the sign with the
higher stable likelihood.
"""

import numpy as np

from stablefit.arrays import Array
from stablefit.laws.batches import Loadings
from stablefit.laws.univariate.fast import fast_logpdf
from stablefit.models.survey import Survey
from stablefit.models.univariate.quantile_matching import quantile_estimates

# ICA treats the components as Student's t with these degrees of freedom, whatever α is. Unlike a totally skewed stable
# density, the t density has no thin tail in which a rough estimate would be heavily penalised.
_STUDENT_DF = 3.0
_MAX_SWEEPS = 200
# Stop when a sweep changes no component by more than this fraction of its spread.
_TOLERANCE = 1e-3
# The starting α is clipped to this range. Below it, a totally skewed density falls so steeply on one side that a rough
# estimate gets almost no likelihood. Above it, there is too little skewness to determine the signs.
_ALPHA_RANGE = (1.2, 1.9)
# A relative ridge that keeps the scatter matrix invertible when one observation is 1e10 times another.
_RIDGE = 1e-12


def separated_law(surveyed: Survey, beta: float, rng: np.random.Generator) -> Loadings:
    """The ICA estimate, for data of full rank. Each call starts from a new random rotation."""
    unmixing = _unmixing(surveyed.whitened, rng)
    components = unmixing @ surveyed.whitened.T
    alphas, _, scales, locations = quantile_estimates(components).T
    alpha = float(np.clip(np.median(alphas), *_ALPHA_RANGE))
    # In rounded data a component's interquartile range, and so its estimated scale, can be zero.
    scales = np.where(scales > 0, scales, 1.0)
    standard = (components - locations[:, None]) / scales[:, None]
    upright, mirrored = (fast_logpdf(sign * standard, alpha, beta).sum(axis=1) for sign in (1, -1))
    signs = np.where(upright >= mirrored, 1.0, -1.0)

    mixing = (surveyed.axes @ np.linalg.inv(unmixing)).T
    vectors = (signs * scales)[:, None] * mixing
    centre = surveyed.centre + locations @ mixing
    return Loadings(np.array([alpha]), np.array([beta]), vectors[None], centre[None])


def _unmixing(whitened: Array, rng: np.random.Generator) -> Array:
    """The (d, d) unmixing matrix, by iterative projection (Ono, 2011).

    Each sweep updates the matrix's rows in turn, each by solving a reweighted least-squares problem.
    """
    count, dimension = whitened.shape
    unmixing = np.linalg.qr(rng.standard_normal((dimension, dimension)))[0]
    locations = np.zeros(dimension)
    for _ in range(_MAX_SWEEPS):
        before = unmixing.copy()
        for row, axis in enumerate(np.eye(dimension)):
            weights = (_STUDENT_DF + 1) / (_STUDENT_DF + (whitened @ unmixing[row] - locations[row]) ** 2)
            centre = weights @ whitened / weights.sum()
            centred = whitened - centre
            scatter = centred.T * weights @ centred / count
            scatter += _RIDGE * np.diag(np.diag(scatter))
            direction = np.linalg.solve(unmixing @ scatter, axis)
            unmixing[row] = direction / np.sqrt(direction @ scatter @ direction)
            locations[row] = unmixing[row] @ centre
        if np.abs(unmixing @ np.linalg.inv(before) - np.eye(dimension)).max() < _TOLERANCE:
            break
    return unmixing
