"""Elliptical stable and tempered stable laws: X = location + √(2A) L Z, where L Lᵀ is the shape matrix.

Z is standard normal, and A is a positive α/2-stable variable, exponentially tilted in the tempered law. The stable case
is the sub-Gaussian law of Samorodnitsky and Taqqu (1994). The density at x is g(r) / det L, where
r = |L⁻¹(x − location)| and g is the radial density computed in `mixtures/mixing.py`.
"""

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
from stablefit.laws.batches import Ellipses, gaussian_multipliers
from stablefit.laws.mixtures.mixing import radial_log_density
from stablefit.laws.mixtures.mixing_sampling import sample_mixing
from stablefit.laws.multi.joint import JointStable, checked_points

# Accepts a symmetric matrix whose entries were rounded for printing.
ASYMMETRY_TOLERANCE = 1e-5


class _ScaleMixture:
    """The parameters and the density of both kinds of elliptical law."""

    theta = 0.0

    def __init__(self, alpha: float, shape: ArrayLike, location: ArrayLike | None = None) -> None:
        self.alpha = checked_alpha(alpha)
        self.shape = finite_array("shape", shape)
        self.factor = _shape_factor(self.shape)
        self.dimension = len(self.shape)
        self.location = checked_location(location, self.dimension)

    def pdf(self, x: ArrayLike) -> Array:
        """The density. In many dimensions it underflows, so prefer `logpdf` there.

        Parameters
        ----------
        x : array_like of shape (..., d)

        Returns
        -------
        ndarray of shape (...)
        """
        return np.exp(self.logpdf(x))

    def logpdf(self, x: ArrayLike) -> Array:
        """The logarithm of the density, to about 1e-5.

        Parameters
        ----------
        x : array_like of shape (..., d)

        Returns
        -------
        ndarray of shape (...)
        """
        x = checked_points("x", x, self.dimension)
        offsets = x.reshape(-1, self.dimension) - self.location
        finite = np.isfinite(offsets).all(axis=1)
        log_squares = log_squared_radii(offsets[finite], self.factor)
        log_determinant = np.log(np.diag(self.factor)).sum()

        result = np.where(np.isnan(offsets).any(axis=1), np.nan, -np.inf)
        result[finite] = radial_log_density(self.alpha, self.theta, self.dimension, log_squares) - log_determinant
        return result.reshape(x.shape[:-1])[()]

    def _gaussian_sample(self, count: int, rng: np.random.Generator) -> Array:
        return rng.standard_normal((count, self.dimension)) @ self.factor.T


class EllipticalStable(_ScaleMixture, JointStable):
    """The elliptical, or sub-Gaussian, stable law.

    Its characteristic function is exp(-(tᵀ shape t)^(α/2) + i t · location).

    Parameters
    ----------
    alpha : float
        The index, above 0 and at most 2. At 1 the law is Cauchy's. At 2 it is Gaussian, with covariance 2 · shape.
    shape : array_like of shape (d, d)
        Symmetric and positive definite. The square roots of its diagonal are the columns' own scales γ.
    location : array_like of shape (d,), optional
        The centre, which is the mean when α > 1. By default the origin.

    Raises
    ------
    InputError
        If a parameter is outside its range, or has the wrong shape.

    Examples
    --------
    >>> law = EllipticalStable(1.7, [[1.0, 0.4], [0.4, 1.0]])
    >>> law.sample(1000, seed=1).shape
    (1000, 2)
    >>> print(f"{law.pdf([0.0, 0.0]):.4f}")
    0.0945
    >>> print(f"{law.project([0.5, 0.5]).gamma:.4f}")
    0.8367
    """

    batch: Ellipses

    def __init__(self, alpha: float, shape: ArrayLike, location: ArrayLike | None = None) -> None:
        super().__init__(alpha, shape, location)
        self.batch = Ellipses(np.array([self.alpha]), self.factor[None], self.location[None])

    def __repr__(self) -> str:
        return f"EllipticalStable(alpha={self.alpha}, shape={self.shape.tolist()}, location={self.location.tolist()})"

    def sample(self, n: int, seed: Seed = None) -> Array:
        """Independent draws.

        Parameters
        ----------
        n : int
            How many.
        seed : int or numpy.random.Generator, optional

        Returns
        -------
        ndarray of shape (n, d)
        """
        rng = sampling_generator(n, seed)
        normal = self._gaussian_sample(n, rng)
        return normal * gaussian_multipliers(self.batch.alpha, (n, 1), rng) + self.location


class EllipticalTempered(_ScaleMixture):
    """The elliptical law with characteristic function exp(θ^(α/2) - (θ + tᵀ shape t)^(α/2) + i t · location)."""

    def __init__(self, alpha: float, theta: float, shape: ArrayLike, location: ArrayLike | None = None) -> None:
        super().__init__(alpha, shape, location)
        self.theta = checked_positive("theta", theta)

    def sample(self, n: int, seed: Seed = None) -> Array:
        rng = sampling_generator(n, seed)
        normal = self._gaussian_sample(n, rng)
        mixing = sample_mixing(self.alpha, self.theta, n, rng)
        return normal * np.sqrt(2 * mixing)[:, None] + self.location

    def cf(self, t: ArrayLike) -> Array:
        t = checked_points("t", t, self.dimension)
        index = self.alpha / 2
        squares = np.square(t @ self.factor).sum(axis=-1)
        decay = self.theta**index * np.expm1(index * np.log1p(squares / self.theta))
        return np.exp(-decay + 1j * (t @ self.location))


def _shape_factor(shape: Array) -> Array:
    refusal = InputError("shape must be a symmetric, positive definite matrix")
    if shape.ndim != 2 or not shape.size or shape.shape != shape.T.shape:
        raise refusal
    sizes = np.sqrt(np.abs(np.diag(shape)))
    # Asymmetry is judged as a difference of correlations, so that units do not matter.
    if (np.abs(shape - shape.T) > ASYMMETRY_TOLERANCE * np.outer(sizes, sizes)).any():
        raise refusal
    try:
        return np.linalg.cholesky(shape)
    except np.linalg.LinAlgError:
        raise refusal from None


def log_squared_radii(offsets: Array, factor: Array) -> Array:
    """log |L⁻¹x|² for each row x and a lower triangular L, even where the square itself overflows."""
    from scipy.linalg.blas import dtrmm
    from scipy.linalg.lapack import dtrtri

    # Multiplying by the inverse is about twice as fast as solving.
    inverse, _ = dtrtri(factor, lower=True)
    whitened = dtrmm(1.0, inverse, offsets.T, lower=True)
    with np.errstate(divide="ignore", over="ignore"):
        result = np.log(np.einsum("ij,ij->j", whitened, whitened))
    overflowed = np.flatnonzero(~(result < np.inf))
    for row in overflowed:
        size = np.abs(offsets[row]).max()
        radius = np.hypot.reduce(np.abs(inverse @ (offsets[row] / size)))
        result[row] = 2 * (np.log(radius) + np.log(size))
    return result
