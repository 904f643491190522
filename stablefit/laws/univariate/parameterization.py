"""Conversions between Nolan's S0 and S1 parameterizations, and that of Buckle (1995).

S0 and S1 share α, β and γ, and differ only in the location δ. Buckle's has the S1 location, but its own skewness and
scale. The docstring of `Stable` gives the characteristic functions of S0 and S1.
"""

import numpy as np
from numpy.typing import ArrayLike

from stablefit.arrays import Array
from stablefit.errors import InputError

# The columns of a row of parameters, in every parameterization.
ALPHA_INDEX, BETA_INDEX, GAMMA_INDEX, DELTA_INDEX = range(4)
# This stands in for 1 - α at α = 1: too small to change a sum, with a square that does not underflow.
_ZERO_DISTANCE = 1e-100


def check_parameterization(name: str) -> None:
    if name not in ("S0", "S1"):
        raise InputError(f"parameterization must be S0 or S1, not {name!r}")


def distance_from_one(alpha: ArrayLike) -> Array:
    """1 - α, with zero replaced by a tiny number.

    The S0 formulas are written with full relative precision in 1 - α, so this gives their limit at α = 1.
    """
    distance = 1.0 - np.asarray(alpha, dtype=float)
    return np.where(distance == 0, _ZERO_DISTANCE, distance)


def skew_factor(alpha: ArrayLike) -> Array:
    """tan(πα/2), accurate near α = 1 and exactly zero at α = 2."""
    return np.where(np.asarray(alpha) == 2, 0.0, 1 / np.tan(np.pi / 2 * distance_from_one(alpha)))


def location_shift(alpha: ArrayLike, beta: ArrayLike, gamma: ArrayLike) -> Array:
    """The S0 location minus the S1 location: βγ tan(πα/2), or (2/π) βγ log γ at α = 1."""
    gamma = np.asarray(gamma, dtype=float)
    factor_at_one = 2 / np.pi * np.log(np.where(gamma > 0, gamma, 1.0))
    factor = np.where(np.asarray(alpha) == 1, factor_at_one, skew_factor(alpha))
    return np.asarray(beta) * gamma * factor


def from_buckle(alpha: Array, skewness: Array, scale: Array) -> tuple[Array, Array]:
    """Nolan's β and γ from Buckle's β′ and scale′. Buckle's location is that of S1."""
    eta = skewness * np.minimum(alpha, 2 - alpha) * np.pi / 2
    with np.errstate(divide="ignore", invalid="ignore"):
        beta = np.where(alpha == 2, -skewness, np.tan(eta) / skew_factor(alpha))
    return np.clip(beta, -1, 1), scale * np.cos(eta) ** (1 / alpha)


def to_buckle(alpha: Array, beta: Array, gamma: Array) -> tuple[Array, Array]:
    """Buckle's β′ and scale′ from Nolan's β and γ."""
    eta = np.arctan(beta * skew_factor(alpha))
    with np.errstate(divide="ignore", invalid="ignore"):
        skewness = np.where(alpha == 2, -beta, eta / (np.minimum(alpha, 2 - alpha) * np.pi / 2))
    return np.clip(skewness, -1, 1), gamma / np.cos(eta) ** (1 / alpha)
