"""Mixtures of multivariate Student t laws, as starting and proposal distributions."""

from dataclasses import dataclass
from math import lgamma, log, pi

import numpy as np

from stablefit.arrays import Array, covariance_root, log_sum_exp, weighted_covariance


@dataclass(frozen=True)
class Students:
    means: Array
    roots: Array
    """Cholesky factors of the scale matrices."""
    shares: Array

    @classmethod
    def single(cls, mean: Array, covariance: Array) -> "Students":
        return cls(mean[None], covariance_root(covariance)[None], np.ones(1))

    @classmethod
    def fitted(cls, points: Array, weights: Array, inflation: float = 1.0) -> "Students":
        return cls.single(weights @ points, inflation * weighted_covariance(points, weights))

    @property
    def freedom(self) -> float:
        """It grows with the dimension, or the radius would vary far more than a Gaussian target's."""
        return 6.0 + 2 * self.means.shape[1]

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        stretch = np.sqrt(self.freedom / rng.chisquare(self.freedom, (count, 1)))
        points = rng.standard_normal((count, self.means.shape[1])) * stretch
        component = rng.choice(len(self.shares), count, p=self.shares)
        for index, (mean, root) in enumerate(zip(self.means, self.roots, strict=True)):
            points[component == index] = mean + points[component == index] @ root.T
        return points

    def log_density(self, points: Array) -> Array:
        size, freedom = self.means.shape[1], self.freedom
        constant = lgamma((freedom + size) / 2) - lgamma(freedom / 2) - size / 2 * log(freedom * pi)
        terms = []
        for mean, root, share in zip(self.means, self.roots, self.shares, strict=True):
            squares = np.square((points - mean) @ np.linalg.inv(root).T).sum(axis=1)
            terms.append(log(share) - np.log(np.diag(root)).sum() - (freedom + size) / 2 * np.log1p(squares / freedom))
        return constant + log_sum_exp(np.column_stack(terms))
