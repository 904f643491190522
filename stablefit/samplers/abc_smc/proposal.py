"""The mixture proposal: a kernel density estimate of the previous population.

The population is resampled, and q(θ) ∝ Σⱼ nⱼ M(θ | θⱼ), where point θⱼ was drawn nⱼ times. As in Peters, Sisson and Fan
(2012), the step M is Gaussian for real parameters ("lines"), von Mises for angles ("circles"), and Dirichlet for
weights that have a fixed sum (the "simplex").

All three are exponential families, so nⱼ M(θ | θⱼ) = exp(T(θ) · ηⱼ), for statistics T and natural parameters ηⱼ. One
matrix product gives these exponents for every proposal and component, and a compiled kernel sums their exponentials.
"""

from dataclasses import dataclass
from math import lgamma

import numpy as np

from stablefit.arrays import (
    BLOCK_ELEMENTS,
    TINY,
    Array,
    blocks,
    covariance_root,
    log_sum_exp,
    resample,
    weighted_covariance,
)
from stablefit.compiled.elementary import Single, exp2
from stablefit.compiled.kernels import summing_kernel
from stablefit.samplers.abc_smc.gaussians import Gaussians

_TURN = 2 * np.pi
_LOG2_E = Single(np.log2(np.e))
# Exponents up to this size keep three decimals in single precision.
_SINGLE_EXPONENT_LIMIT = 5e3
# An adapted step's variance is the population's times this over the dimension, with that factor kept from 1/2 to 1.
_VARIANCE_BUDGET = 2.5
_LEAST_VARIANCE_SHARE = 0.5
# This keeps a concentration finite when the population has collapsed to one point.
_LEAST_VARIANCE = 1e-12
# Local shapes need a statistic for each pair of lines, which is too slow past this many lines.
_MAX_LOCAL_LINES = 16


@dataclass(frozen=True)
class Coordinates:
    """Which columns of a point lie on the line, on the circle and on a simplex. The others never move."""

    lines: tuple[int, ...]
    circles: tuple[int, ...] = ()
    simplex: tuple[int, ...] = ()

    @property
    def moving_columns(self) -> int:
        return len(self.lines) + len(self.circles) + len(self.simplex)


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
        """Independent steps with a variance for each column. On a circle it is that of a wrapped normal."""
        resultant = np.exp(-variances[list(coordinates.circles)] / 2)
        return cls(np.diag(variances[list(coordinates.lines)]), _kappa(resultant), concentration)

    @classmethod
    def adapted(cls, coordinates: Coordinates, points: Array, weights: Array, local: bool = False) -> "Steps":
        """Steps whose variance is a share of the population's, which falls as the dimension grows."""
        share = min(1.0, max(_LEAST_VARIANCE_SHARE, _VARIANCE_BUDGET / coordinates.moving_columns))
        covariance = share * weighted_covariance(points[:, list(coordinates.lines)], weights)
        resultant = np.abs(weights @ np.exp(1j * points[:, list(coordinates.circles)])) ** share
        concentration = 0.0
        if coordinates.simplex:
            concentration = _dirichlet_concentration(points[:, list(coordinates.simplex)], weights, share)
        return cls(covariance, _kappa(resultant), concentration, local and len(covariance) <= _MAX_LOCAL_LINES)


def _dirichlet_concentration(masses: Array, weights: Array, variance_share: float) -> float:
    """The concentration of a Dirichlet law with the points' mean and this share of their total variance."""
    proportions = masses / masses.sum(axis=1, keepdims=True)
    mean = weights @ proportions
    variance = max(np.trace(weighted_covariance(proportions, weights)), _LEAST_VARIANCE)
    return max(mean @ (1 - mean) / (variance_share * variance) - 1, 0)


def _kappa(resultant: Array) -> Array:
    """The von Mises concentration with this mean resultant length, by Banerjee and others' (2005) approximation."""
    resultant = np.minimum(resultant, 1 - _LEAST_VARIANCE)
    return resultant * (2 - resultant**2) / (1 - resultant**2)


class Mixture:
    """The proposal q, with a component at each of `size` resampled points. Its density omits a constant factor."""

    def __init__(
        self, points: Array, weights: Array, size: int, coordinates: Coordinates, steps: Steps, rng: np.random.Generator
    ) -> None:
        self._lines = list(coordinates.lines)
        self._circles = list(coordinates.circles)
        self._simplex = list(coordinates.simplex)

        # A point that is resampled several times is one component, with that many times the weight.
        copies = np.bincount(resample(weights, size, rng))
        chosen = np.flatnonzero(copies)
        copies = copies[chosen]
        self._centres = points.take(chosen, axis=0)
        self._parents = np.repeat(np.arange(len(chosen)), copies)

        # Both maps take whole points, since a matrix product costs less than picking out columns.
        root = covariance_root(steps.covariance)
        line_columns = np.eye(points.shape[1])[self._lines]
        self._spreader = root.T @ line_columns
        self._whitener = np.linalg.inv(root) @ line_columns
        self._origin = self._centres.mean(axis=0)

        self._kappa = steps.kappa
        self._simplex_total = self._centres[0, self._simplex].sum() or 1
        self._dirichlet_exponents = steps.concentration * self._centres[:, self._simplex] / self._simplex_total

        whitened = self._whitened(self._centres).T
        gaussians = Gaussians.local(whitened) if steps.local else Gaussians.alike(whitened)
        self._shape_roots = gaussians.roots
        self._natural = self._natural_parameters(gaussians, copies, steps.concentration)
        precision = np.float32 if np.abs(self._natural).max() < _SINGLE_EXPONENT_LIMIT else np.float64
        self._fast_natural = np.ascontiguousarray(self._natural.T, dtype=precision)

    def sample(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Proposals, and the component that each came from."""
        picks = (rng.random(count) * len(self._parents)).astype(np.intp)
        parents = self._parents.take(picks)
        points = self._centres.take(parents, axis=0)
        normal = rng.standard_normal((count, len(self._lines)))
        if self._shape_roots is not None:
            normal = np.einsum("pij,pj->pi", self._shape_roots[parents], normal)
        points += normal @ self._spreader
        if self._circles:
            points[:, self._circles] = rng.vonmises(points[:, self._circles], self._kappa) % _TURN
        if self._simplex:
            shares = rng.standard_gamma(self._dirichlet_exponents.take(parents, axis=0) + 1)
            points[:, self._simplex] = shares * (self._simplex_total / shares.sum(axis=1, keepdims=True))
        return points, parents

    def log_density(self, points: Array, parents: Array, ceilings: Array) -> Array:
        """The mixture's log density at each point, or infinity where that is sure to reach the point's ceiling.

        The parent's term alone often shows this, which saves the sum over all components.
        """
        statistics = self._statistics(points)
        parent_terms = np.einsum("ji,ij->i", statistics, self._natural.take(parents, axis=0))
        wanted = np.flatnonzero(parent_terms < ceilings)
        densities = np.full(len(points), np.inf)
        densities[wanted] = self._log_sums(statistics.take(wanted, axis=1).T, parent_terms[wanted])
        return densities

    def _log_sums(self, statistics: Array, parent_terms: Array) -> Array:
        """log Σⱼ exp(T · ηⱼ) for each row T of statistics. The sum is taken relative to the parent's term."""
        precision = self._fast_natural.dtype
        fast_statistics = statistics.astype(precision)
        offsets = parent_terms.astype(precision)
        sums = np.empty(len(statistics))
        with np.errstate(over="ignore", divide="ignore"):
            for block in blocks(len(statistics), len(self._centres), 2 * BLOCK_ELEMENTS):
                _sum_exponentials(sums[block], fast_statistics[block] @ self._fast_natural, offsets[block])
            densities = offsets + np.log(sums)
        # Another component's term can exceed the parent's by more than single precision holds.
        overflowed = ~np.isfinite(densities)
        if overflowed.any():
            densities[overflowed] = log_sum_exp(statistics[overflowed] @ self._natural.T)
        return densities

    def _whitened(self, points: Array) -> Array:
        """The lines in units of the step, of shape (lines, points). NumPy is fastest when the long axis is last."""
        return self._whitener @ np.subtract(points.T, self._origin[:, None], order="C")

    def _natural_parameters(self, gaussians: Gaussians, copies: Array, concentration: float) -> Array:
        """A row for each component, with a column for each row of `_statistics`."""
        constants = np.log(copies) - gaussians.log_determinants
        constants -= 0.5 * (gaussians.linear * gaussians.means).sum(axis=1)
        constants -= self._kappa.sum()
        if self._simplex:
            constants += lgamma(concentration + len(self._simplex))
            constants -= np.vectorize(lgamma)(self._dirichlet_exponents + 1).sum(axis=1)
        angles = self._centres[:, self._circles]
        von_mises = [self._kappa * np.cos(angles), self._kappa * np.sin(angles)]
        return np.column_stack(
            [gaussians.linear, *von_mises, self._dirichlet_exponents, constants, gaussians.quadratic]
        )

    def _statistics(self, points: Array) -> Array:
        """The sufficient statistics, with a column for each point."""
        whitened = self._whitened(points)
        angles = points.T[self._circles]
        log_shares = np.log(np.maximum(points.T[self._simplex] / self._simplex_total, TINY))
        if self._shape_roots is None:
            squares = np.einsum("ij,ij->j", whitened, whitened)
        else:
            first, second = np.triu_indices(len(self._lines))
            squares = whitened[first] * whitened[second]
        return np.vstack([whitened, np.cos(angles), np.sin(angles), log_shares, np.ones(len(points)), -0.5 * squares])


@summing_kernel
def _sum_exponentials(sums: Array, terms: Array, offsets: Array) -> None:
    """sums[i] = Σⱼ exp(terms[i, j] - offsets[i]), in single precision."""
    for i in range(len(sums)):
        total = Single(0)
        for j in range(terms.shape[1]):
            total += exp2(_LOG2_E * Single(terms[i, j] - offsets[i]))
        sums[i] = total
