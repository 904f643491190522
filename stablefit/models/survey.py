"""Rough, robust estimates of the data's centre, shape matrix, rank and α.

The shape comes from Tyler's estimator, and α from quantile matching on projections of the whitened data. These
estimates give the samplers their starts, and set the frequencies of the empirical characteristic function (ECF).
"""

from dataclasses import dataclass
from functools import cache
from math import ceil

import numpy as np

from stablefit.arrays import Array, generator
from stablefit.errors import InputError
from stablefit.laws.batches import Ellipses
from stablefit.laws.multi.sphere import random_directions, unit_vectors
from stablefit.models.univariate.quantile_matching import check_spread, quantile_estimates

# The number of ECF frequencies grows as d², and the size of their covariance matrix as d⁴.
MAX_GRID_COLUMNS = 20
# From this many columns, a law has so many parameters that small biases add up, and samplers need gradients or a nearly
# Gaussian posterior.
MANY_COLUMNS = 4
# From this many columns, the ECF uses half as many directions.
THIN_GRID_COLUMNS = 7
_PLANE_DIRECTIONS = 12
# Well-spread directions are picked from this many times as many random ones.
_CANDIDATES_PER_DIRECTION = 20
_ROUGH_SAMPLE = 20_000
# A direction whose spread is below this fraction of the largest is degenerate: it holds only rounding error.
_FLAT = 1e-4
# The width given to a degenerate direction when choosing frequencies.
_FLAT_WIDTH = 0.2
# When choosing frequencies, no direction's width is taken as less than this fraction of the median width.
_LEAST_WIDTH = 0.3
# Tyler's fixed-point iteration gains about one digit every five iterations.
_SHAPE_ITERATIONS = 25


@dataclass(frozen=True)
class Survey:
    alpha: float
    centre: Array
    axes: Array
    """A (d, d) matrix that whitens the data: `(x - centre) @ inv(axes).T` has γ near 1 in every direction."""
    rank: int
    whitened: Array
    """At most `_ROUGH_SAMPLE` observations, whitened by `axes`."""
    unit_frequencies: Array
    """Frequencies t in well-spread directions, at which -log |φ(t)| is about 1 for the characteristic function φ."""

    @property
    def rough_law(self) -> Ellipses:
        return Ellipses(np.array([self.alpha]), np.linalg.cholesky(self.axes @ self.axes.T)[None], self.centre[None])


def survey(values: Array) -> Survey:
    count, dimension = values.shape
    sample = values[:: ceil(count / _ROUGH_SAMPLE)]
    axes, rank = _principal_axes(sample)
    whitened = sample @ np.linalg.inv(axes).T
    centre = _central_mean(sample, whitened)

    directions = _directions(dimension)
    alphas, _, widths, _ = quantile_estimates(directions @ whitened.T).T
    typical = float(np.median(widths))
    check_spread(typical)
    alpha = float(np.median(alphas[widths >= typical]))
    if dimension >= MANY_COLUMNS and rank == dimension:
        # Use one width for all directions. A direction's own estimated width is correlated with the ECF's error in that
        # direction, which would bias α downwards.
        widths = np.full(len(widths), typical)
    unit_frequencies = directions / np.maximum(widths, _LEAST_WIDTH * typical)[:, None] @ np.linalg.inv(axes)
    axes = axes * typical
    return Survey(alpha, centre, axes, rank, (sample - centre) @ np.linalg.inv(axes).T, unit_frequencies)


def require_few_columns(dimension: int, method: str) -> None:
    if dimension > MAX_GRID_COLUMNS:
        raise InputError(
            f"method {method} takes at most {MAX_GRID_COLUMNS} columns, but the data have {dimension}; "
            "use method exact, or choose fewer with --column"
        )


def data_rank(values: Array) -> int:
    """The dimension of the space that the data span."""
    if values.shape[1] == 1:
        return 1
    sample = values[:_ROUGH_SAMPLE]
    lower, upper = np.quantile(sample, [0.25, 0.75], axis=0)
    steps = _unit_steps(sample / np.where(upper > lower, upper - lower, 1))
    return _rank(np.linalg.svd(steps, compute_uv=False))


def _rank(singular_values: Array) -> int:
    return int((singular_values > _FLAT * singular_values[0]).sum())


def _central_mean(sample: Array, whitened: Array) -> Array:
    """The mean of the more central half of the observations.

    Unlike the vector of column medians, it lies in every affine subspace that contains the data.
    """
    with np.errstate(over="ignore"):
        radii = np.linalg.norm(whitened - np.median(whitened, axis=0), axis=1)
    return sample[radii <= np.median(radii)].mean(axis=0)


def _unit_steps(sample: Array) -> Array:
    """Differences between observations at lags 1 to 3, scaled to unit length so that no outlier dominates."""
    steps = np.concatenate([sample[lag:] - sample[:-lag] for lag in (1, 2, 3)])
    lengths = np.hypot.reduce(np.abs(steps), axis=1)
    return steps[lengths > 0] / lengths[lengths > 0, None]


def _principal_axes(sample: Array) -> tuple[Array, int]:
    """The principal axes and the rank, from Tyler's (1987) shape estimator applied to differences of observations.

    Tyler's estimator needs no moments, and taking differences removes the need for a centre.
    """
    steps = _unit_steps(sample)
    _, singular, basis = np.linalg.svd(steps, full_matrices=False)
    rank = _rank(singular)
    steps = steps @ basis[:rank].T
    shape = np.diag(singular[:rank] ** 2)
    for _ in range(_SHAPE_ITERATIONS):
        squared_lengths = ((steps @ np.linalg.inv(shape)) * steps).sum(axis=1)
        shape = (steps.T / squared_lengths) @ steps
        shape = shape / np.trace(shape) + _FLAT**2 * np.eye(rank)
    variances, turn = np.linalg.eigh(shape)
    spanned = basis[:rank].T @ turn * np.sqrt(variances)
    return np.hstack([spanned, basis[rank:].T * _FLAT_WIDTH]), rank


@cache
def _directions(dimension: int) -> Array:
    """Well-separated unit vectors, up to sign: at least twice as many as a shape matrix has free entries."""
    if dimension == 1:
        return np.ones((1, 1))
    if dimension == 2:
        return unit_vectors(np.arange(_PLANE_DIRECTIONS)[:, None] * np.pi / _PLANE_DIRECTIONS)
    count = dimension * (dimension + 1) * (2 if dimension < THIN_GRID_COLUMNS else 1)
    # A fixed seed, so that every run uses the same directions.
    scattered = random_directions((_CANDIDATES_PER_DIRECTION * count, dimension), generator(0))
    candidates = np.vstack([np.eye(dimension), scattered])
    chosen = []
    closeness = np.zeros(len(candidates))
    for index in range(count):
        chosen.append(candidates[index if index < dimension else closeness.argmin()])
        closeness = np.maximum(closeness, np.abs(candidates @ chosen[-1]))
    return np.array(chosen)
