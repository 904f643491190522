"""A first rough look at the data: their centre, shape, rank and α."""

from dataclasses import dataclass
from functools import cache
from math import ceil

import numpy as np

from stablefit.arrays import Array, generator
from stablefit.errors import InputError
from stablefit.laws.batches import Ellipses
from stablefit.laws.multi.sphere import random_directions, unit_vectors
from stablefit.models.univariate.quantile_matching import check_spread, quantile_estimates

# The ECF's grid grows with the square of the columns, and the covariance of its values with the fourth power.
MAX_GRID_COLUMNS = 20
# From here on a law has so many parameters that small biases add up, and samplers need gradients or a Gaussian shape.
MANY_COLUMNS = 4
# From here on the grid is kept as small as it can be.
THIN_GRID_COLUMNS = 7
_PLANE_DIRECTIONS = 12
# Well-spread directions are picked from this many times as many random ones.
_CANDIDATES_PER_DIRECTION = 20
_ROUGH_SAMPLE = 20_000
# A direction with less than this share of the widest spread holds only rounding error.
_FLAT = 1e-4
# The grid treats such a direction as if it had this share.
_FLAT_WIDTH = 0.2
# Nor does it take any direction for narrower than this share of the typical one.
_LEAST_WIDTH = 0.3
# Tyler's iteration gains about a digit in every five of these.
_SHAPE_ITERATIONS = 25


@dataclass(frozen=True)
class Survey:
    alpha: float
    centre: Array
    axes: Array
    """(d, d). The data are about as wide in every direction after `(x - centre) @ inv(axes).T`, with γ near 1."""
    rank: int
    whitened: Array
    """At most `_ROUGH_SAMPLE` rows of the data, so transformed."""
    unit_frequencies: Array
    """Points t in well-spread directions, at which -log |cf| is about 1. They turn and stretch with the data."""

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
        # A frequency set by its own direction's width would move with the ECF's error there, which biases α low.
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
    """The mean of the nearer half of the rows. Unlike the columns' medians, it stays in any plane that holds them."""
    with np.errstate(over="ignore"):
        radii = np.linalg.norm(whitened - np.median(whitened, axis=0), axis=1)
    return sample[radii <= np.median(radii)].mean(axis=0)


def _unit_steps(sample: Array) -> Array:
    """The directions from each row to the next few, which no outlier can dominate."""
    steps = np.concatenate([sample[lag:] - sample[:-lag] for lag in (1, 2, 3)])
    lengths = np.hypot.reduce(np.abs(steps), axis=1)
    return steps[lengths > 0] / lengths[lengths > 0, None]


def _principal_axes(sample: Array) -> tuple[Array, int]:
    """By Tyler's (1987) shape matrix of differences, which needs no moments and no centre."""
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
    """Lines through the origin that are well apart: at least twice as many as a shape matrix has entries."""
    if dimension == 1:
        return np.ones((1, 1))
    if dimension == 2:
        return unit_vectors(np.arange(_PLANE_DIRECTIONS)[:, None] * np.pi / _PLANE_DIRECTIONS)
    count = dimension * (dimension + 1) * (2 if dimension < THIN_GRID_COLUMNS else 1)
    # The design is the same for every run, so it has a generator of its own.
    scattered = random_directions((_CANDIDATES_PER_DIRECTION * count, dimension), generator(0))
    candidates = np.vstack([np.eye(dimension), scattered])
    chosen = []
    closeness = np.zeros(len(candidates))
    for place in range(count):
        chosen.append(candidates[place if place < dimension else closeness.argmin()])
        closeness = np.maximum(closeness, np.abs(candidates @ chosen[-1]))
    return np.array(chosen)
