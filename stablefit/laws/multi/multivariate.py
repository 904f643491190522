"""The multivariate stable law with a discrete spectral measure.

With mass wⱼ at the unit vector sⱼ, the law is that of Σ wⱼ^(1/α) sⱼ Zⱼ plus a shift, where the Zⱼ are independent
standard stable variables with β = 1 (Modarres and Nolan, 1994). Sampling uses this sum directly, and the density is
computed in `spectral_density.py`.
"""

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
from stablefit.laws.multi.joint import JointStable, checked_points
from stablefit.laws.multi.spectral_density import spans_the_space, spectral_logpdf
from stablefit.laws.multi.sphere import unit_vectors
from stablefit.laws.univariate.sampling import standard_sample
from stablefit.laws.univariate.tables import MIN_ALPHA


class MultivariateStable(JointStable):
    """The stable law whose spectral measure has mass scale^α · weights[j] at directions[j].

    Parameters
    ----------
    alpha : float
        The index, above 0 and at most 2.
    weights : array_like of shape (k,)
        At least 0, and not all zero. They need not sum to 1.
    directions : array_like of shape (k, d)
        One vector for each mass, whose length is ignored. In the plane it may hold one angle for each instead.
    location : array_like of shape (d,), optional
        The S1 location, which is the mean when α > 1. By default the origin.
    scale : float, default 1
        Positive.

    Raises
    ------
    InputError
        If a parameter is outside its range, or has the wrong shape.

    Examples
    --------
    >>> law = MultivariateStable(1.7, [0.3, 0.25, 0.45], [np.pi / 4, np.pi, 3 * np.pi / 2])
    >>> law.sample(1000, seed=1).shape
    (1000, 2)
    >>> print(f"{law.pdf([0.0, 0.0]):.3f}")
    0.190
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
        self.alpha = checked_alpha(alpha)
        self.scale = checked_positive("scale", scale)
        self.weights = _checked_weights(weights)
        self.directions = _checked_directions(directions, len(self.weights))
        self.dimension = self.directions.shape[1]
        self.location = checked_location(location, self.dimension)

        vectors = self.scale * self.weights[:, None] ** (1 / self.alpha) * self.directions
        batch = Loadings(np.array([self.alpha]), np.ones(1), vectors[None], self.location[None])
        self.batch = replace(batch, centre=batch.centre + batch.centre_minus_location("S1"))

    def __repr__(self) -> str:
        lists = ", ".join(f"{name}={getattr(self, name).tolist()}" for name in ("weights", "directions", "location"))
        return f"MultivariateStable(alpha={self.alpha}, {lists}, scale={self.scale})"

    def sample(self, n: int, seed: Seed = None) -> Array:
        """Independent draws.

        Parameters
        ----------
        n : int
            How many.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same draws.

        Returns
        -------
        ndarray of shape (n, d)
        """
        rng = sampling_generator(n, seed)
        masses = len(self.weights)
        draws = standard_sample(self.alpha, 1.0, n * masses, rng).reshape(n, masses)
        with np.errstate(over="ignore", invalid="ignore"):
            return draws @ self.batch.vectors[0] + self.batch.centre[0]

    def pdf(self, x: ArrayLike) -> Array:
        """The density. `logpdf` states for which laws it is available.

        Parameters
        ----------
        x : array_like of shape (..., d)

        Returns
        -------
        ndarray of shape (...)
        """
        return np.exp(self.logpdf(x))

    def logpdf(self, x: ArrayLike) -> Array:
        """The logarithm of the density of a law with d or d + 1 masses. Masses of weight zero do not count.

        With d masses it is good to about nine digits. With d + 1 it is an integral, good to about 1e-4.

        Parameters
        ----------
        x : array_like of shape (..., d)

        Returns
        -------
        ndarray of shape (...)
            Minus infinity outside the support, which has edges when α < 1.

        Raises
        ------
        InputError
            If the masses do not span all d dimensions, or number more than d + 1, or number d + 1 with α under 0.3.
        """
        x = checked_points("x", x, self.dimension)
        law = self._law_with_density()
        rows = x.reshape(-1, self.dimension)
        finite = np.isfinite(rows).all(axis=1)
        result = np.where(np.isnan(rows).any(axis=1), np.nan, -np.inf)
        result[finite] = spectral_logpdf(rows[finite], law)
        return result.reshape(x.shape[:-1])[()]

    def _law_with_density(self) -> Loadings:
        law = replace(self.batch, vectors=self.batch.vectors[:, self.weights > 0])
        masses = law.vectors.shape[1]
        if not spans_the_space(law):
            raise InputError(
                f"this law has no density, since its masses do not span all {self.dimension} dimensions; "
                "use project for the density of a linear combination"
            )
        if masses > self.dimension + 1:
            raise InputError(
                f"the density is computed for {self.dimension} or {self.dimension + 1} masses in {self.dimension} "
                f"dimensions, but this law has {masses}; use cf, or project for the density of a linear combination"
            )
        if masses > self.dimension and self.alpha < MIN_ALPHA:
            raise InputError(
                f"the density of one more mass than dimensions needs alpha of at least {MIN_ALPHA}, not "
                f"{self.alpha:g}; use cf, or project for the density of a linear combination"
            )
        return law


def _checked_weights(weights: ArrayLike) -> Array:
    checked = np.atleast_1d(finite_array("weights", weights))
    if checked.ndim != 1 or (checked < 0).any() or not checked.any():
        raise InputError(f"weights must be a list of numbers of at least 0, not all zero, not {weights!r}")
    return checked


def _checked_directions(directions: ArrayLike, masses: int) -> Array:
    """The directions as unit vectors, of shape (masses, d)."""
    vectors = finite_array("directions", directions)
    if vectors.ndim == 1:
        vectors = unit_vectors(vectors[:, None])
    if vectors.ndim != 2 or len(vectors) != masses:
        raise InputError(f"directions needs one row for each of the {masses} weights")
    if not vectors.any(axis=1).all():
        raise InputError("directions must not hold a zero vector")
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
