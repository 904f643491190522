"""The multivariate stable law with a discrete spectral measure."""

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
from stablefit.laws.batches import Loadings
from stablefit.laws.elliptical import EllipticalStable as EllipticalStable
from stablefit.laws.joint import JointStable
from stablefit.laws.joint import checked_direction as checked_direction
from stablefit.laws.sampling import standard_sample
from stablefit.laws.sphere import unit_vectors


class MultivariateStable(JointStable):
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
