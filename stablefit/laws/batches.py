"""Batches of multivariate stable laws: the parameters of many laws, in arrays whose first axis indexes the laws.

`Loadings` holds laws with a discrete spectral measure, and `Ellipses` holds elliptical laws. Both give the log
characteristic function, the laws of linear combinations, and simulated samples.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from stablefit.arrays import Array, blocks
from stablefit.compiled.kernels import kernel
from stablefit.laws.univariate.characteristic import log_cf_parts
from stablefit.laws.univariate.parameterization import location_shift
from stablefit.laws.univariate.sampling import sample_rows


@dataclass(frozen=True)
class Loadings:
    """The laws of X = Σ vⱼ Zⱼ + centre, where the Zⱼ are independent standard S0 variables with skewness β.

    With β = 1 this is the representation of Modarres and Nolan (1994): the spectral measure has mass |vⱼ|^α in the
    direction of vⱼ. With β = 0 that mass is split evenly between vⱼ and −vⱼ. One vector in one dimension gives a
    univariate law. The form is continuous at α = 1, and a linear map of X simply maps the vⱼ and the centre.

    `alpha` and `beta` have shape (laws,), and `centre` has shape (laws, dimension).
    """

    alpha: Array
    beta: Array
    vectors: Array
    """(laws, masses, dimension)"""
    centre: Array

    def __getitem__(self, laws: slice | Array) -> "Loadings":
        return Loadings(self.alpha[laws], self.beta[laws], self.vectors[laws], self.centre[laws])

    def log_cf(self, t: Array) -> tuple[Array, Array]:
        """The decay and the phase in log cf(t) = −decay + i phase, as (laws, len(t)) arrays in the precision of t."""
        count, masses, dimension = self.vectors.shape
        along = (self.vectors.reshape(-1, dimension).astype(t.dtype) @ t.T).reshape(count, masses, -1)
        decay, phase = log_cf_parts(along, self.alpha[:, None, None])
        drift = self.centre.astype(t.dtype) @ t.T
        return np.einsum("lkt->lt", decay), self.beta.astype(t.dtype)[:, None] * np.einsum("lkt->lt", phase) + drift

    def project(self, direction: Array) -> Array:
        """S0 rows (α, β, γ, δ) of the linear combination `direction` · X."""
        along = self.vectors @ direction
        alpha = self.alpha[:, None]
        largest = np.maximum(np.abs(along).max(axis=1, keepdims=True), 1e-300)
        gamma = largest * (np.abs(along / largest) ** alpha).sum(axis=1, keepdims=True) ** (1 / alpha)
        shares, phases = log_cf_parts(along / np.maximum(gamma, 1e-300), alpha)
        beta = self.beta * np.clip((np.sign(along) * shares).sum(axis=1), -1, 1)
        delta = self.centre @ direction + self.beta * gamma[:, 0] * phases.sum(axis=1)
        return np.column_stack([self.alpha, beta, gamma, delta])

    def simulate(self, count: int, rng: np.random.Generator) -> Iterator[Array]:
        """Single-precision samples of shape (laws, dimension, count), a cache-sized block of laws at a time.

        Overflow leaves infinities or NaNs.
        """
        laws, masses, dimension = self.vectors.shape
        if masses == dimension == 1:
            rows = np.column_stack([self.alpha, self.beta, self.vectors[:, 0], self.centre])
            yield from (draws[:, None] for draws in sample_rows(rows, count, rng))
            return
        vectors = self.vectors.astype(np.float32, order="C")
        centre = self.centre.astype(np.float32, order="C")
        standard = np.column_stack([self.alpha, self.beta, np.ones(laws), np.zeros(laws)])
        start = 0
        for draws in sample_rows(standard, masses * count, rng):
            block = slice(start, start + len(draws))
            samples = np.empty((len(draws), dimension, count), np.float32)
            _combine(samples, vectors[block], draws.reshape(-1, masses, count), centre[block])
            yield samples
            start = block.stop

    def rescaled(self, centre: Array, spread: Array) -> "Loadings":
        """The laws of centre + spread · X."""
        return Loadings(self.alpha, self.beta, self.vectors * spread, centre + self.centre * spread)

    def centre_minus_location(self, parameterization: str) -> Array:
        """`centre` less the location. The S1 location is the paper's μ⁰; the S0 one holds each coordinate's S0 δ."""
        if parameterization == "S0":
            about_zero = Loadings(self.alpha, self.beta, self.vectors, np.zeros_like(self.centre))
            return -np.column_stack([about_zero.project(axis)[:, 3] for axis in np.eye(self.vectors.shape[2])])
        lengths = np.maximum(np.linalg.norm(self.vectors, axis=2), 1e-150)
        shifts = location_shift(self.alpha[:, None], self.beta[:, None], lengths) / lengths
        return np.einsum("lk,lkd->ld", shifts, self.vectors)


@kernel
def _combine(samples: Array, vectors: Array, draws: Array, centre: Array) -> None:
    """Fill (laws, dimension, count) `samples` with X = Σ vⱼ Zⱼ + centre, from (laws, masses, count) draws Z."""
    laws, dimension, count = samples.shape
    for law in range(laws):
        for axis in range(dimension):
            location = centre[law, axis]
            for i in range(count):
                samples[law, axis, i] = location
            for mass in range(draws.shape[1]):
                loading = vectors[law, mass, axis]
                for i in range(count):
                    samples[law, axis, i] += loading * draws[law, mass, i]


@dataclass(frozen=True)
class Ellipses:
    """Sub-Gaussian laws with characteristic function exp(-|Lᵀt|^α + i t · centre), whose shape matrix is L Lᵀ.

    `factors` holds each law's L, and has shape (laws, dimension, dimension). The methods match those of `Loadings`.
    """

    alpha: Array
    factors: Array
    centre: Array

    def __getitem__(self, laws: slice | Array) -> "Ellipses":
        return Ellipses(self.alpha[laws], self.factors[laws], self.centre[laws])

    def log_cf(self, t: Array) -> tuple[Array, Array]:
        count, dimension, _ = self.factors.shape
        along = self.factors.transpose(0, 2, 1).reshape(-1, dimension).astype(t.dtype) @ t.T
        squares = np.square(along, out=along).reshape(count, dimension, -1).sum(axis=1)
        return squares ** (self.alpha / 2).astype(t.dtype)[:, None], self.centre.astype(t.dtype) @ t.T

    def project(self, direction: Array) -> Array:
        gamma = np.linalg.norm(direction @ self.factors, axis=1)
        return np.column_stack([self.alpha, np.zeros_like(gamma), gamma, self.centre @ direction])

    def simulate(self, count: int, rng: np.random.Generator) -> Iterator[Array]:
        dimension = self.factors.shape[1]
        for block in blocks(len(self.alpha), dimension * count):
            factors = self.factors[block].astype(np.float32)
            samples = factors @ rng.standard_normal((len(factors), dimension, count), dtype=np.float32)
            multipliers = gaussian_multipliers(self.alpha[block, None], (len(factors), count), rng)
            samples *= multipliers.astype(np.float32)[:, None]
            samples += self.centre[block, :, None].astype(np.float32)
            yield samples

    def rescaled(self, centre: Array, spread: Array) -> "Ellipses":
        return Ellipses(self.alpha, self.factors * spread[:, None], centre + self.centre * spread)


def gaussian_multipliers(alpha: Array, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    """√(2A), where A is positive with Laplace transform exp(-s^(α/2)), by Kanter's (1975) formula."""
    index = alpha / 2
    angle = np.pi * (rng.random(shape) + 2.0**-54)
    exponential = np.maximum(rng.standard_exponential(shape), 1e-300)
    with np.errstate(over="ignore", divide="ignore"):
        tail = (np.sin((1 - index) * angle) / exponential) ** ((1 - index) / index)
        return np.sqrt(2 * np.sin(index * angle) / np.sin(angle) ** (1 / index) * tail)


Laws = Loadings | Ellipses
