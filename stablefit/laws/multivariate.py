"""Single multivariate stable laws: with a discrete spectral measure, or elliptical."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from stablefit.arrays import Array
from stablefit.errors import InputError
from stablefit.laws.arguments import (
    Seed,
    checked_alpha,
    checked_location,
    checked_positive,
    finite_array,
    sampling_generator,
)
from stablefit.laws.batches import Ellipses, Laws, Loadings, gaussian_multipliers
from stablefit.laws.sampling import standard_sample
from stablefit.laws.sphere import unit_vectors
from stablefit.laws.stable import Stable


def checked_direction(direction: ArrayLike, dimension: int) -> Array:
    vector = np.atleast_1d(finite_array("the coefficients of a projection", direction))
    if vector.shape != (dimension,):
        raise InputError(f"a projection or portfolio needs {dimension} weights, one for each column, not {vector.size}")
    if not vector.any():
        raise InputError("a projection or portfolio needs at least one weight that is not zero")
    return vector


class _Law:
    batch: Laws
    dimension: int

    def cf(self, t: ArrayLike) -> Array:
        """The characteristic function at t, of shape (..., d)."""
        t = np.asarray(t, dtype=float)
        if t.shape[-1:] != (self.dimension,):
            raise InputError(f"t needs {self.dimension} numbers along its last axis, but has shape {t.shape}")
        decay, phase = self.batch.log_cf(t.reshape(-1, self.dimension))
        return np.exp(-decay + 1j * phase).reshape(t.shape[:-1])[()]

    def project(self, direction: ArrayLike) -> Stable:
        """The law of the linear combination `direction` · X, in S0."""
        alpha, beta, gamma, delta = self.batch.project(checked_direction(direction, self.dimension))[0]
        if gamma == 0:
            raise InputError("this projection is a constant, since it is perpendicular to every mass")
        return Stable(alpha, beta, gamma, delta)


class MultivariateStable(_Law):
    """The stable law whose spectral measure has mass scale^α · weights[j] at directions[j].

    `directions` holds one vector for each mass, whose length is ignored; in the plane it may hold one angle for each.
    `location` is the S1 location, which is the mean when α > 1.
    """

    batch: Loadings

    def __init__(
        self,
        alpha: float,
        weights: ArrayLike,
        directions: ArrayLike,
        location: ArrayLike | None = None,
        scale: float = 1.0,
    ) -> None:
        self.alpha, self.scale = checked_alpha(alpha), checked_positive("scale", scale)
        self.weights = np.atleast_1d(finite_array("weights", weights))
        if self.weights.ndim != 1 or (self.weights < 0).any() or not self.weights.any():
            raise InputError(f"weights must be a list of numbers of at least 0, not all zero, not {weights!r}")
        vectors = finite_array("directions", directions)
        if vectors.ndim == 1:
            vectors = unit_vectors(vectors[:, None])
        if vectors.ndim != 2 or len(vectors) != len(self.weights):
            raise InputError(f"directions needs one row for each of the {len(self.weights)} weights")
        if not vectors.any(axis=1).all():
            raise InputError("directions must not hold a zero vector")
        self.directions = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
        self.dimension = vectors.shape[1]
        self.location = checked_location(location, self.dimension)

        loadings = self.scale * self.weights[:, None] ** (1 / self.alpha) * self.directions
        batch = Loadings(np.array([self.alpha]), np.ones(1), loadings[None], self.location[None])
        self.batch = replace(batch, centre=batch.centre + batch.centre_minus_location("S1"))

    def __repr__(self) -> str:
        lists = ", ".join(f"{name}={getattr(self, name).tolist()}" for name in ("weights", "directions", "location"))
        return f"MultivariateStable(alpha={self.alpha}, {lists}, scale={self.scale})"

    def sample(self, n: int, seed: Seed = None) -> Array:
        rng, masses = sampling_generator(n, seed), len(self.weights)
        draws = standard_sample(self.alpha, 1.0, n * masses, rng).reshape(n, masses)
        with np.errstate(over="ignore", invalid="ignore"):
            return draws @ self.batch.vectors[0] + self.batch.centre[0]


class EllipticalStable(_Law):
    """The sub-Gaussian law with characteristic function exp(-(tᵀ shape t)^(α/2) + i t · location)."""

    batch: Ellipses

    def __init__(self, alpha: float, shape: ArrayLike, location: ArrayLike | None = None) -> None:
        self.alpha, self.shape = checked_alpha(alpha), finite_array("shape", shape)
        square = self.shape.ndim == 2 and len(self.shape) == len(self.shape.T)
        if not square or not np.allclose(self.shape, self.shape.T) or np.linalg.eigvalsh(self.shape)[0] <= 0:
            raise InputError("shape must be a symmetric, positive definite matrix")
        self.dimension = len(self.shape)
        self.location = checked_location(location, self.dimension)
        self.batch = Ellipses(np.array([self.alpha]), np.linalg.cholesky(self.shape)[None], self.location[None])

    def sample(self, n: int, seed: Seed = None) -> Array:
        rng = sampling_generator(n, seed)
        normal = rng.standard_normal((n, self.dimension)) @ self.batch.factors[0].T
        return normal * gaussian_multipliers(self.batch.alpha, (n, 1), rng) + self.location
