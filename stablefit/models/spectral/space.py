"""Sampler coordinates for the spectral models: the loading vectors vⱼ = scale · wⱼ^(1/α) sⱼ.

Unlike weights and angles, these vectors do not wrap around at 2π, and they transform linearly under a change of units.
"""

from dataclasses import dataclass
from math import lgamma, log, pi
from typing import cast

import numpy as np

from stablefit.arrays import Array
from stablefit.laws.batches import Laws, Loadings
from stablefit.laws.multi.sphere import random_directions
from stablefit.models.base import log_prior_of
from stablefit.models.priors import Normal, Uniform
from stablefit.models.space import ANCHOR_SD, Space, alpha_bounds, log_anchor
from stablefit.models.spectral.family import SpectralFamily
from stablefit.models.spectral.labels import find_pivot, matching, reordered

# The standard deviation of log scale in `BroadStart`. The modes' scales differ by less than a factor of two or three.
_BROAD_LOG_SCALE_SD = 0.5


class LoadingSpace(Space):
    """A point holds α, the k loading vectors and the centre of `Loadings`: 1 + kd + d coordinates.

    The prior on each direction is uniform on the sphere, so it is invariant under rotation.
    """

    model: SpectralFamily

    def __init__(self, model: SpectralFamily) -> None:
        self.model = model
        self.dimension = model.dimension
        self.masses = model.masses
        self.low, self.high = alpha_bounds(model, 1 + (self.masses + 1) * self.dimension)
        if model.exchangeable:
            self.log_labellings = lgamma(self.masses + 1) + model.symmetric * self.masses * log(2)
        self._fixed = model.fixed
        # Fixed parameters other than α. None is itself a coordinate, so each gets an anchor (see `ANCHOR_SD`).
        self._anchored = [column for column in model.fixed if column]
        locations = model.names[model.location_columns]
        self._flat_location = all(model.priors[name] == Uniform() for name in locations)

    def laws(self, points: Array) -> Loadings:
        if not self._anchored:
            return self._unconstrained(points)
        rows = self.model.rows(self._unconstrained(points))
        shares = rows[:, self.model.free_weights]
        rows[:, self.model.free_weights] = self.model.free_weight_total * shares / shares.sum(axis=1, keepdims=True)
        return self.model.laws(self.model.with_fixed(rows))

    def points(self, laws: Laws) -> Array:
        laws = cast(Loadings, laws)
        return np.column_stack([laws.alpha, laws.vectors.reshape(len(laws.alpha), -1), laws.centre])

    def log_prior(self, points: Array) -> Array:
        model = self.model
        scale_column = len(model.names) - 1
        with np.errstate(all="ignore"):
            density, log_scale = self.log_shape_prior(points)
            if self._anchored or not self._flat_location:
                rows = model.rows(self._unconstrained(points))
                offsets = model.deviations(rows, model.with_fixed(rows))
                offsets[:, scale_column] = log_scale - log(self._fixed.get(scale_column, 1))
                density += log_anchor(offsets[:, self._anchored])
                located = model.location_columns
                density += log_prior_of(model.priors, model.names[located], rows[:, located])
            if scale_column not in self._fixed:
                density += model.priors["scale"].log_density(np.exp(log_scale)) + log_scale
        return np.where(np.isnan(density), -np.inf, density)

    def log_shape_prior(self, points: Array) -> tuple[Array, Array]:
        """The log prior density of α and the vectors under a flat prior on log scale, and the log scale of each point.

        The density includes the Jacobian of the map from the vectors to the weights, the directions and log scale.
        """
        laws = self._unconstrained(points)
        size = self.dimension
        masses = self.masses
        log_lengths = 0.5 * np.log(np.einsum("lkd,lkd->lk", laws.vectors, laws.vectors))
        weights = np.exp(laws.alpha[:, None] * log_lengths)
        total = weights @ np.ones(masses)
        weights /= total[:, None]
        log_sphere = log(2) + size / 2 * log(pi) - lgamma(size / 2)
        jacobian = (masses - 1) * np.log(laws.alpha) + (np.log(weights) - size * log_lengths) @ np.ones(masses)
        index = log_anchor(points[:, :1] - self._fixed[0]) if 0 in self._fixed else 0.0
        index += self.model.priors["alpha"].log_density(points[:, 0])
        density = index + self.model.log_dirichlet(weights) - masses * log_sphere + jacobian
        return density, np.log(total) / laws.alpha

    def broad_start(self, point: Array) -> "BroadStart":
        return BroadStart.around(self, point)

    def shape_prior_slopes(self, alpha: float, vectors: Array) -> Array:
        """The gradient of `log_shape_prior` with respect to one law's (k, d) vectors.

        Multiplying all the vectors by c divides the gradient by c, so their common scale need not be exact.
        """
        squares = np.square(vectors).sum(axis=1)
        weights = squares ** (alpha / 2)
        weights /= weights.sum()
        by_log_length = self.model.dirichlet * alpha * (1 - self.masses * weights) - self.dimension
        return (by_log_length / squares)[:, None] * vectors

    def pivot(self, points: Array, weights: Array) -> Array:
        pivot = weights @ points
        if self.model.exchangeable:
            pivot[1 : -self.dimension] = find_pivot(self.vectors(points), weights, self.model.symmetric).ravel()
        return pivot

    def matched(self, points: Array, pivot: Array) -> Array:
        if not self.model.exchangeable or not len(points):
            return points
        vectors = self.vectors(points)
        labels = matching(vectors, self.vectors(pivot[None])[0], self.model.symmetric)
        return self.with_vectors(points, reordered(vectors, *labels))

    def vectors(self, points: Array) -> Array:
        return points[:, 1 : -self.dimension].reshape(len(points), self.masses, self.dimension)

    def with_vectors(self, points: Array, vectors: Array) -> Array:
        points = points.copy()
        points[:, 1 : -self.dimension] = vectors.reshape(len(points), -1)
        return points

    def _unconstrained(self, points: Array) -> Loadings:
        alpha = np.full(len(points), self._fixed[0]) if 0 in self._fixed else points[:, 0]
        return self.model.loadings(alpha, self.vectors(points), points[:, -self.dimension :])


@dataclass(frozen=True)
class BroadStart:
    """A wide initial distribution: the prior for α, weights and directions, and normals for log scale and centre."""

    space: LoadingSpace
    log_scale: Normal
    centre: tuple[Normal, ...]

    @classmethod
    def around(cls, space: LoadingSpace, point: Array) -> "BroadStart":
        log_scale = float(space.log_shape_prior(point[None])[1][0])
        centre = tuple(Normal(value, np.exp(log_scale)) for value in point[-space.dimension :])
        return cls(space, Normal(log_scale, _BROAD_LOG_SCALE_SD), centre)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        model = self.space.model
        alpha = model.priors["alpha"].sample(count, rng)
        weights = rng.dirichlet(np.full(model.masses, model.dirichlet), count)
        lengths = np.exp(self.log_scale.sample(count, rng))[:, None] * weights ** (1 / alpha[:, None])
        vectors = lengths[:, :, None] * random_directions((count, model.masses, model.dimension), rng)
        if 0 in model.fixed:
            alpha = Normal(model.fixed[0], ANCHOR_SD).sample(count, rng)
        return np.column_stack([alpha, vectors.reshape(count, -1), *(axis.sample(count, rng) for axis in self.centre)])

    def log_density(self, points: Array) -> Array:
        density, log_scale = self.space.log_shape_prior(points)
        centres = zip(self.centre, points[:, -self.space.dimension :].T, strict=True)
        return density + self.log_scale.log_density(log_scale) + sum(axis.log_density(x) for axis, x in centres)
