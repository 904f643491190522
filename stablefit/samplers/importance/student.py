"""Mixtures of multivariate Student t laws, used as initial and proposal distributions.

A draw from component k is means[k] + roots[k] z √(ν / w), where z is standard normal and w is χ² with ν degrees of
freedom. For K components in d dimensions, `means` is (K, d), `roots` is (K, d, d) and points are (count, d).
"""

from dataclasses import dataclass
from functools import cached_property
from math import lgamma, log, pi

import numpy as np

from stablefit.arrays import Array, covariance_root, log_sum_exp, weighted_covariance

# The degrees of freedom grow with the dimension, or the radius would vary far more than a Gaussian target's.
_BASE_DEGREES = 6.0
_DEGREES_PER_DIMENSION = 2


@dataclass(frozen=True)
class StudentMixture:
    """Student laws with common degrees of freedom. Each array has a row for each component."""

    means: Array
    roots: Array
    """Cholesky factors of the scale matrices."""
    shares: Array
    degrees: float | None = None
    """The degrees of freedom ν, or None for a default that grows with the dimension."""

    @classmethod
    def single(cls, mean: Array, covariance: Array) -> "StudentMixture":
        return cls(mean[None], covariance_root(covariance)[None], np.ones(1))

    @classmethod
    def fitted(cls, points: Array, weights: Array, inflation: float = 1.0) -> "StudentMixture":
        """One component with the weighted points' mean, and their covariance times `inflation` as its scale."""
        return cls.single(weights @ points, inflation * weighted_covariance(points, weights))

    @property
    def dimension(self) -> int:
        return self.means.shape[1]

    @cached_property
    def freedom(self) -> float:
        return self.degrees or _BASE_DEGREES + _DEGREES_PER_DIMENSION * self.dimension

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        stretch = np.sqrt(self.freedom / rng.chisquare(self.freedom, (count, 1)))
        standard = rng.standard_normal((count, self.dimension)) * stretch
        if len(self.shares) == 1:
            return self.means[0] + standard @ self.roots[0].T
        component = rng.choice(len(self.shares), count, p=self.shares)
        offsets = standard @ self.roots.swapaxes(1, 2)
        return self.means[component] + offsets[component, np.arange(count)]

    def log_density(self, points: Array) -> Array:
        if len(self.shares) == 1:
            return self._log_constant + self._log_terms(points, component=0)
        terms = np.array([self._log_terms(points, component) for component in range(len(self.shares))])
        return self._log_constant + log_sum_exp(terms.T)

    def _log_terms(self, points: Array, component: int) -> Array:
        """The log of one component's share times its density, less the constant that all of them have."""
        whitened = (points - self.means[component]) @ self._whiteners[component]
        scaled_distances = np.square(whitened) @ self._inverse_freedoms
        return self._log_heights[component] - (self.freedom + self.dimension) / 2 * np.log1p(scaled_distances)

    # Terms that do not depend on the points are cached, since a Markov chain evaluates only two points in each call.

    @cached_property
    def _whiteners(self) -> Array:
        return np.linalg.inv(self.roots).swapaxes(1, 2)

    @cached_property
    def _inverse_freedoms(self) -> Array:
        """A product with this vector sums short rows faster than `sum` does."""
        return np.full(self.dimension, 1 / self.freedom)

    @cached_property
    def _log_heights(self) -> Array:
        log_determinants = np.log(np.diagonal(self.roots, axis1=1, axis2=2)).sum(axis=1)
        return np.log(self.shares) - log_determinants

    @cached_property
    def _log_constant(self) -> float:
        log_gamma_ratio = lgamma((self.freedom + self.dimension) / 2) - lgamma(self.freedom / 2)
        return log_gamma_ratio - self.dimension / 2 * log(self.freedom * pi)
