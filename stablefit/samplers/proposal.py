"""The mixture proposal: a kernel density estimate of the previous population."""

from dataclasses import astuple, dataclass
from math import lgamma

import numpy as np

from stablefit.arrays import BLOCK_ELEMENTS, Array, blocks, covariance_root, log_sum_exp, resample, weighted_covariance

_TURN = 2 * np.pi
# Exponents up to this size keep three decimals in single precision.
_SINGLE_EXPONENT_LIMIT = 5e3
# In few dimensions one shape serves well. In many, a statistic for each pair of lines grows dear.
_MIN_LOCAL_LINES, _MAX_LOCAL_LINES = 5, 16
_NEIGHBOURS_PER_LINE, _MAX_CANDIDATES = 8, 600
# Every so many components, one is wide, which bounds the weights where the population has missed a tail.
# In few dimensions, where it costs little, half of those are wider still.
_WIDE_EVERY, _WIDE_VARIANCE = 5, 4.0


@dataclass(frozen=True)
class Coordinates:
    """Which columns of a point lie on the line, on the circle and on a simplex. The others never move."""

    lines: tuple[int, ...]
    circles: tuple[int, ...] = ()
    simplex: tuple[int, ...] = ()


@dataclass(frozen=True)
class Steps:
    """The spread of one component: Gaussian on the lines, von Mises on the circles, Dirichlet on the simplex."""

    covariance: Array
    kappa: Array
    concentration: float
    local: bool = False
    """Whether each Gaussian takes the shape of the population around it, with `covariance` as the unit."""

    @classmethod
    def from_variances(cls, coordinates: Coordinates, variances: Array, concentration: float) -> "Steps":
        resultant = np.exp(-variances[list(coordinates.circles)] / 2)
        return cls(np.diag(variances[list(coordinates.lines)]), _kappa(resultant), concentration)

    @classmethod
    def adapted(cls, coordinates: Coordinates, points: Array, weights: Array, local: bool = False) -> "Steps":
        """Steps whose variance is a share of the population's, which falls as the dimension grows."""
        factor = min(1.0, max(0.5, 2.5 / sum(map(len, astuple(coordinates)))))
        resultant = np.abs(weights @ np.exp(1j * points[:, list(coordinates.circles)])) ** factor
        concentration = 0.0
        if coordinates.simplex:
            shares = points[:, list(coordinates.simplex)]
            shares = shares / shares.sum(axis=1, keepdims=True)
            mean = weights @ shares
            variance = max(np.trace(weighted_covariance(shares, weights)), 1e-12)
            concentration = max(mean @ (1 - mean) / (factor * variance) - 1, 0)
        covariance = factor * weighted_covariance(points[:, list(coordinates.lines)], weights)
        return cls(covariance, _kappa(resultant), concentration, local and len(covariance) <= _MAX_LOCAL_LINES)


def _kappa(resultant: Array) -> Array:
    """The von Mises concentration with this mean resultant length, by Banerjee and others' (2005) approximation."""
    resultant = np.minimum(resultant, 1 - 1e-12)
    return resultant * (2 - resultant**2) / (1 - resultant**2)


def _local_shapes(points: Array) -> Array:
    """Each point's nearest neighbours' covariance, as in Filippi and others (2013). It follows ridges and modes."""
    size, candidates = points.shape[1], points[:: -(-len(points) // _MAX_CANDIDATES)]
    # For a Gaussian population, this many neighbours have about half its variance.
    count = int(max(_NEIGHBOURS_PER_LINE * size, len(candidates) * 0.5 ** (size / 2)))
    products = (candidates[:, :, None] * candidates[:, None]).reshape(len(candidates), -1)
    shapes = np.empty((len(points), size, size))
    for block in blocks(len(points), len(candidates)):
        distances = (np.square(candidates).sum(axis=1) - 2 * points[block] @ candidates.T).astype(np.float32)
        near = (distances <= np.sort(distances)[:, count - 1, None]).astype(float)
        near /= near.sum(axis=1, keepdims=True)
        means = near @ candidates
        shapes[block] = (near @ products).reshape(-1, size, size) - means[:, :, None] * means[:, None]
    return shapes + 1e-3 * np.eye(size)


class Mixture:
    """One component at each of `size` resampled points.

    Every component is in one exponential family, so the logarithms of all their densities at all proposals are one
    matrix product: the proposals' statistics times the components' natural parameters. Densities omit a constant.
    """

    def __init__(
        self, points: Array, weights: Array, size: int, coordinates: Coordinates, steps: Steps, rng: np.random.Generator
    ) -> None:
        copies = np.bincount(resample(weights, size, rng))
        chosen = np.flatnonzero(copies)
        self._centres, copies = points.take(chosen, axis=0), copies[chosen]
        self._parents = np.repeat(np.arange(len(chosen)), copies)
        self._lines, self._circles, self._simplex = map(
            list, (coordinates.lines, coordinates.circles, coordinates.simplex)
        )
        self._kappa, self._origin = steps.kappa, self._centres.mean(axis=0)
        # Both maps take whole points, since a matrix product costs less than picking out columns.
        root, line_columns = covariance_root(steps.covariance), np.eye(points.shape[1])[self._lines]
        self._spreader, self._whitener = root.T @ line_columns, np.linalg.inv(root) @ line_columns
        self._total = self._centres[0, self._simplex].sum()
        self._exponents = steps.concentration * self._centres[:, self._simplex] / (self._total or 1)

        whitened, angles = self._whitened(self._centres).T, self._centres[:, self._circles]
        self._shapes = None
        linear, quadratic, constants = whitened, np.ones(len(chosen)), np.log(copies)
        if steps.local and len(chosen) > 2 * _NEIGHBOURS_PER_LINE * len(self._lines):
            size = len(self._lines)
            shapes = _local_shapes(whitened) if size >= _MIN_LOCAL_LINES else np.tile(np.eye(size), (len(chosen), 1, 1))
            shapes[::_WIDE_EVERY] = _WIDE_VARIANCE * np.eye(size)
            if size < _MIN_LOCAL_LINES:
                shapes[:: 2 * _WIDE_EVERY] *= _WIDE_VARIANCE
            self._shapes, precisions = np.linalg.cholesky(shapes), np.linalg.inv(shapes)
            linear = np.einsum("cij,cj->ci", precisions, whitened)
            quadratic = (precisions * (2 - np.eye(size)))[:, *np.triu_indices(size)]
            constants -= np.log(np.diagonal(self._shapes, axis1=1, axis2=2)).sum(axis=1)
        constants = constants - 0.5 * (linear * whitened).sum(axis=1) - self._kappa.sum()
        if self._simplex:
            constants += lgamma(steps.concentration + len(self._simplex))
            constants -= np.vectorize(lgamma)(self._exponents + 1).sum(axis=1)
        circular = [self._kappa * np.cos(angles), self._kappa * np.sin(angles)]
        self._natural = np.column_stack([linear, *circular, self._exponents, constants, quadratic])
        precision = np.float32 if np.abs(self._natural).max() < _SINGLE_EXPONENT_LIMIT else np.float64
        self._components = np.ascontiguousarray(self._natural.T, dtype=precision)

    def sample(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Proposals, and the component that each came from."""
        parents = self._parents.take((rng.random(count) * len(self._parents)).astype(np.intp))
        points = self._centres.take(parents, axis=0)
        normal = rng.standard_normal((count, len(self._lines)))
        if self._shapes is not None:
            normal = np.einsum("pij,pj->pi", self._shapes[parents], normal)
        points += normal @ self._spreader
        if self._circles:
            points[:, self._circles] = rng.vonmises(points[:, self._circles], self._kappa) % _TURN
        if self._simplex:
            shares = rng.standard_gamma(self._exponents.take(parents, axis=0) + 1)
            points[:, self._simplex] = shares * (self._total / shares.sum(axis=1, keepdims=True))
        return points, parents

    def log_density(self, points: Array, parents: Array, ceilings: Array) -> Array:
        """Infinite where the parent's term alone reaches the ceiling, which saves the sum over all components."""
        statistics = self._statistics(points)
        wanted = np.flatnonzero(np.einsum("ji,ij->i", statistics, self._natural.take(parents, axis=0)) < ceilings)
        densities = np.full(len(points), np.inf)
        densities[wanted] = self._log_sums(statistics.take(wanted, axis=1).T)
        return densities

    def _log_sums(self, statistics: Array) -> Array:
        narrow, ones = statistics.astype(self._components.dtype), np.ones(len(self._centres), self._components.dtype)
        sums = np.empty(len(statistics))
        with np.errstate(over="ignore", divide="ignore"):
            for block in blocks(len(statistics), len(ones), 2 * BLOCK_ELEMENTS):
                terms = narrow[block] @ self._components
                sums[block] = np.exp(terms, out=terms) @ ones
            densities = np.log(sums)
        out_of_range = ~(np.abs(densities) < 60)
        if out_of_range.any():
            densities[out_of_range] = log_sum_exp(statistics[out_of_range] @ self._natural.T)
        return densities

    def _whitened(self, points: Array) -> Array:
        """One row for each line, like the statistics, so that NumPy loops over the long axis."""
        return self._whitener @ np.subtract(points.T, self._origin[:, None], order="C")

    def _statistics(self, points: Array) -> Array:
        whitened, angles = self._whitened(points), points.T[self._circles]
        logs = np.log(np.maximum(points.T[self._simplex] / (self._total or 1), 1e-300))
        if self._shapes is None:
            squares = np.einsum("ij,ij->j", whitened, whitened)
        else:
            squares = np.multiply(*(whitened[index] for index in np.triu_indices(len(self._lines))))
        return np.vstack([whitened, np.cos(angles), np.sin(angles), logs, np.ones(len(points)), -0.5 * squares])
