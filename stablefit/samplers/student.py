"""Mixtures of multivariate Student t laws, as starting and proposal distributions."""

from dataclasses import dataclass
from functools import cached_property
from math import lgamma, log, pi

import numpy as np

from stablefit.arrays import Array, covariance_root, log_sum_exp, weighted_covariance


@dataclass(frozen=True)
class StudentMixture:
    means: Array
    roots: Array
    """Cholesky factors of the scale matrices."""
    shares: Array

    @classmethod
    def single(cls, mean: Array, covariance: Array) -> "StudentMixture":
        return cls(mean[None], covariance_root(covariance)[None], np.ones(1))

    @classmethod
    def fitted(cls, points: Array, weights: Array, inflation: float = 1.0) -> "StudentMixture":
        return cls.single(weights @ points, inflation * weighted_covariance(points, weights))

    @property
    def freedom(self) -> float:
        """It grows with the dimension, or the radius would vary far more than a Gaussian target's."""
        return 6.0 + 2 * self.means.shape[1]

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        stretch = np.sqrt(self.freedom / rng.chisquare(self.freedom, (count, 1)))
        points = rng.standard_normal((count, self.means.shape[1])) * stretch
        if len(self.shares) == 1:
            return self.means[0] + points @ self.roots[0].T
        component = rng.choice(len(self.shares), count, p=self.shares)
        return self.means[component] + (points @ self.roots.swapaxes(1, 2))[component, np.arange(count)]

    def log_density(self, points: Array) -> Array:
        size, freedom = self.means.shape[1], self.freedom
        constant = lgamma((freedom + size) / 2) - lgamma(freedom / 2) - size / 2 * log(freedom * pi)
        whitened = (points - self.means[:, None]) @ self._whiteners
        heights = np.log(self.shares) - np.log(np.diagonal(self.roots, axis1=1, axis2=2)).sum(axis=1)
        terms = heights[:, None] - (freedom + size) / 2 * np.log1p(np.square(whitened) @ np.full(size, 1 / freedom))
        return constant + (terms[0] if len(terms) == 1 else log_sum_exp(terms.T))

    @cached_property
    def _whiteners(self) -> Array:
        return np.linalg.inv(self.roots).swapaxes(1, 2)
