"""Where to evaluate the empirical characteristic function, and a first rough look at the data."""

from dataclasses import dataclass

import numpy as np

from stablefit.arrays import Array, generator
from stablefit.errors import InputError
from stablefit.laws.batches import Ellipses
from stablefit.laws.sphere import random_directions, unit_vectors
from stablefit.models.univariate.quantile_matching import check_spread, quantile_estimates
from stablefit.summaries.ecf import OCTAVES

# The grid grows with the square of the columns, and the covariance of its values with the fourth power.
MAX_GRID_COLUMNS = 20
# Radii are set by the decay, -log |cf|, that they are expected to reach.
_DECAYS_ON_THE_LINE = np.geomspace(0.004, 3.5, 14)
_DECAYS = np.array([0.02, 0.13, 0.45, 1.25])
_DECAYS_IN_HIGH_DIMENSION = np.array([0.06, 0.6])
_HIGH_DIMENSION = 7
# From this α on, radii that double reach about the same decays, and are far cheaper to simulate.
_OCTAVES_FROM_ALPHA = 1.2
_PLANE_DIRECTIONS = 12
_ROUGH_SAMPLE = 20_000
# A direction with less than this share of the widest spread holds only rounding error.
_FLAT = 1e-4
# The grid treats such a direction as if it had this share.
_FLAT_WIDTH = 0.2


@dataclass(frozen=True)
class Survey:
    t: Array
    """The grid, (T, d)."""
    alpha: float
    centre: Array
    axes: Array
    """(d, d). The data are about as wide in every direction after `(x - centre) @ inv(axes).T`, with γ near 1."""
    rank: int
    whitened: Array
    """At most `_ROUGH_SAMPLE` rows of the data, so transformed."""

    @property
    def rough_law(self) -> Ellipses:
        return Ellipses(np.array([self.alpha]), np.linalg.cholesky(self.axes @ self.axes.T)[None], self.centre[None])


def survey(values: Array) -> Survey:
    """The grid turns and stretches with the data, so that a fit does too."""
    sample = values[:: -(-len(values) // _ROUGH_SAMPLE)]
    axes, rank = _principal_axes(sample)
    whitened = sample @ np.linalg.inv(axes).T
    with np.errstate(over="ignore"):
        radii = np.linalg.norm(whitened - np.median(whitened, axis=0), axis=1)
    # Unlike the coordinates' medians, this mean stays in any plane that holds the data.
    centre = sample[radii <= np.median(radii)].mean(axis=0)

    directions = _directions(values.shape[1])
    estimates = quantile_estimates(directions @ whitened.T)
    check_spread(typical := float(np.median(estimates[:, 2])))
    alpha = float(np.median(estimates[estimates[:, 2] >= typical, 0]))
    widths = np.maximum(estimates[:, 2], 0.3 * typical)
    unit_points = directions / widths[:, None] @ np.linalg.inv(axes)
    t = (_radii(values.shape[1], alpha)[:, None, None] * unit_points).reshape(-1, values.shape[1])
    axes = axes * typical
    return Survey(t, alpha, centre, axes, rank, (sample - centre) @ np.linalg.inv(axes).T)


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
    singular = np.linalg.svd(steps, compute_uv=False)
    return int((singular > _FLAT * singular[0]).sum())


def _unit_steps(sample: Array) -> Array:
    """The directions from each row to the next few, which no outlier can dominate."""
    steps = np.concatenate([sample[lag:] - sample[:-lag] for lag in (1, 2, 3)])
    lengths = np.hypot.reduce(np.abs(steps), axis=1)
    return steps[lengths > 0] / lengths[lengths > 0, None]


def _radii(dimension: int, alpha: float) -> Array:
    if dimension == 1:
        return _DECAYS_ON_THE_LINE ** (1 / alpha)
    if dimension >= _HIGH_DIMENSION:
        return _DECAYS_IN_HIGH_DIMENSION ** (1 / alpha)
    if alpha < _OCTAVES_FROM_ALPHA:
        return _DECAYS ** (1 / alpha)
    return _DECAYS[-1] ** (1 / alpha) * 2.0 ** np.arange(1 - OCTAVES, 1)


def _principal_axes(sample: Array) -> tuple[Array, int]:
    """By Tyler's (1987) shape matrix of differences, which needs no moments and no centre."""
    steps = _unit_steps(sample)
    _, singular, basis = np.linalg.svd(steps, full_matrices=False)
    rank = int((singular > _FLAT * singular[0]).sum())
    steps, shape = steps @ basis[:rank].T, np.diag(singular[:rank] ** 2)
    for _ in range(25):
        shape = (steps.T / ((steps @ np.linalg.inv(shape)) * steps).sum(axis=1)) @ steps
        shape = shape / np.trace(shape) + _FLAT**2 * np.eye(rank)
    variances, turn = np.linalg.eigh(shape)
    spanned = basis[:rank].T @ turn * np.sqrt(variances)
    return np.hstack([spanned, basis[rank:].T * _FLAT_WIDTH]), rank


def _directions(dimension: int) -> Array:
    """Lines through the origin that are well apart: more than a shape matrix has entries."""
    if dimension == 1:
        return np.ones((1, 1))
    if dimension == 2:
        return unit_vectors(np.arange(_PLANE_DIRECTIONS)[:, None] * np.pi / _PLANE_DIRECTIONS)
    count = dimension * (dimension + 1) * (2 if dimension < _HIGH_DIMENSION else 1)
    # The design is the same for every run, so it has a generator of its own.
    candidates = np.vstack([np.eye(dimension), random_directions((20 * count, dimension), generator(0))])
    chosen, closeness = [], np.zeros(len(candidates))
    for place in range(count):
        chosen.append(candidates[place if place < dimension else closeness.argmin()])
        closeness = np.maximum(closeness, np.abs(candidates @ chosen[-1]))
    return np.array(chosen)
