"""Coordinates in which a posterior is nearly Gaussian and continuous at α = 1. Efficient samplers move in these."""

from abc import ABC, abstractmethod
from math import lgamma, log, pi

import numpy as np

from stablefit.arrays import Array
from stablefit.laws.batches import Ellipses, Laws, Loadings
from stablefit.laws.parameterization import location_shift
from stablefit.models.base import Model, log_prior_of
from stablefit.models.elliptical.model import EllipticalModel
from stablefit.models.priors import Fixed, Normal
from stablefit.models.univariate.model import UnivariateModel

# A fixed parameter may leave a coordinate that no law depends on. This is the sd of the prior that holds it in place.
ANCHOR_SD = 0.1
# On standardised data, draws that ignore bounds closer than this would seldom fall between them.
NARROW = 0.01


class Space(ABC):
    model: Model
    low: Array
    high: Array
    log_labellings = 0.0
    """The logarithm of the number of points that stand for each law."""

    @property
    def size(self) -> int:
        return len(self.low)

    @abstractmethod
    def laws(self, points: Array) -> Laws: ...

    @abstractmethod
    def points(self, laws: Laws) -> Array:
        """The inverse of `laws`."""

    @abstractmethod
    def log_prior(self, points: Array) -> Array: ...

    def rows(self, points: Array) -> Array:
        return self.model.with_fixed(self.model.rows(self.laws(points)))

    def pivot(self, points: Array, weights: Array) -> Array:
        """A central point, to whose labels the others can be matched."""
        return weights @ points

    def matched(self, points: Array, pivot: Array) -> Array:
        """The same laws, labelled like the pivot."""
        return points

    def log_prior_near(self, points: Array, pivot: Array) -> Array:
        """The prior with each law counted once, under the labels that match the pivot."""
        density = self.log_prior(points)
        if self.log_labellings:
            inside = np.flatnonzero(density > -np.inf)
            density[inside[(self.matched(points[inside], pivot) != points[inside]).any(axis=1)]] = -np.inf
        return density + self.log_labellings


def alpha_bounds(model: Model, size: int) -> tuple[Array, Array]:
    """Bounds for a space whose first coordinate is α and whose others are unbounded."""
    low, high = np.full(size, -np.inf), np.full(size, np.inf)
    if not isinstance(prior := model.priors["alpha"], Fixed):
        low[0], high[0] = prior.low, prior.high
    return low, high


def log_anchor(offsets: Array) -> Array:
    return Normal(0.0, ANCHOR_SD).log_density(offsets).sum(axis=1)


class UnivariateSpace(Space):
    """The free ones of α, β, log γ and the S0 location.

    With `spiked` the location is S1's instead, since for small α the density has a sharp peak there. A narrow
    prior on the location makes it the model's own, so that the prior's bounds are the coordinate's.
    """

    model: UnivariateModel

    def __init__(self, model: UnivariateModel, spiked: bool = False) -> None:
        alpha, beta, gamma, delta = (model.priors[name] for name in model.names)
        least, most = -np.inf, np.inf
        if 0 < delta.high - delta.low < NARROW:
            spiked, least, most = model.parameterization != "S0", delta.low, delta.high
        self.model, self.spiked, self.free = model, spiked, model.free
        with np.errstate(divide="ignore"):
            self.low = np.array([alpha.low, beta.low, np.log(max(gamma.low, 0)), least])[self.free]
        self.high = np.array([alpha.high, beta.high, np.log(gamma.high), most])[self.free]

    def rows(self, points: Array) -> Array:
        rows = np.zeros((len(points), 4))
        rows[:, self.free] = points
        rows[:, 2] = np.exp(rows[:, 2])
        rows = self.model.with_fixed(rows)
        if 3 in self.free:
            rows[:, 3] -= self._location_offset(rows)
        return rows

    def laws(self, points: Array) -> Loadings:
        return self.model.laws(self.rows(points))

    def points(self, laws: Laws) -> Array:
        rows = self.model.rows(laws)
        rows[:, 3] += self._location_offset(rows)
        rows[:, 2] = np.log(rows[:, 2])
        return rows[:, self.free]

    def log_prior(self, points: Array) -> Array:
        with np.errstate(all="ignore"):
            rows = self.rows(points)
            density = self.model.log_prior(rows) + (np.log(rows[:, 2]) if 2 in self.free else 0)
        return np.where(np.isnan(density), -np.inf, density)

    def _location_offset(self, rows: Array) -> Array:
        """This space's location minus the model's."""
        if self.spiked == (self.model.parameterization != "S0"):
            return np.zeros(len(rows))
        shift = location_shift(*self.model.to_s0(rows).T[:3])
        return -shift if self.spiked else shift


class EllipticalSpace(Space):
    """α, the lower triangle of the shape matrix's Cholesky factor, and the location."""

    model: EllipticalModel

    def __init__(self, model: EllipticalModel) -> None:
        self.model, self.dimension = model, model.dimension
        self._triangle = np.tril_indices(self.dimension)
        self.low, self.high = alpha_bounds(model, len(model.names))
        self._diagonal = 1 + np.flatnonzero(np.equal(*self._triangle))
        self.low[self._diagonal] = 0

    def laws(self, points: Array) -> Ellipses:
        # Only α and the location can be fixed, and they have the same columns in a point as in a row.
        points = self.model.with_fixed(points)
        factors = np.zeros((len(points), self.dimension, self.dimension))
        factors[:, *self._triangle] = points[:, 1 : -self.dimension]
        return Ellipses(points[:, 0], factors, points[:, -self.dimension :])

    def points(self, laws: Laws) -> Array:
        assert isinstance(laws, Ellipses)
        return np.column_stack([laws.alpha, laws.factors[:, *self._triangle], laws.centre])

    def log_prior(self, points: Array) -> Array:
        """Bartlett's form of a Wishart law with d + 1 degrees of freedom, given the prior 1/r on its factor's norm."""
        size = self.dimension
        freedom = size + 1 - np.arange(size)
        constant = lgamma(freedom[0] * size / 2) + (size - 1) * log(2) - size * (size - 1) / 4 * log(pi)
        constant -= sum(lgamma(degrees / 2) for degrees in freedom)
        diagonal, norm = points[:, self._diagonal], np.linalg.norm(points[:, 1:-size], axis=1)
        shape = constant + np.log(np.maximum(diagonal, 1e-300)) @ (freedom - 1) - freedom[0] * size * np.log(norm)
        fixed = list(self.model.fixed)
        anchors = log_anchor(points[:, fixed] - list(self.model.fixed.values()))
        density = shape + anchors + log_prior_of(self.model.priors, self.model.names, points)
        return np.where((diagonal > 0).all(axis=1), density, -np.inf)
