"""The characteristic function of the standard S0 law."""

import numpy as np
from numpy.typing import ArrayLike

from stablefit.arrays import Array
from stablefit.laws.parameterization import distance_from_one, skew_factor


def log_cf_parts(t: Array, alpha: ArrayLike) -> tuple[Array, Array]:
    """The decay and the phase in log cf(t) = -decay + iβ phase, in the precision of `t`."""
    tiny = np.finfo(t.dtype).tiny
    distance = distance_from_one(alpha)
    # In single precision the stand-in for zero must itself be representable.
    distance = np.where(np.abs(distance) < 1e-20, 1e-20, distance)
    factor = np.where(np.asarray(alpha) == 1, 2 / (np.pi * distance), skew_factor(alpha)).astype(t.dtype)
    size = np.abs(t)
    exponent = np.log(size + tiny) * (-distance).astype(t.dtype)
    power = np.exp(exponent)
    # Only near α = 1 does the factor magnify the rounding of this difference, and expm1 is slow.
    growth = np.asarray(power - 1)
    np.expm1(exponent, out=growth, where=np.abs(distance) < 0.1)
    return size * power, t * growth * factor


def standard_log_cf(t: Array, alpha: ArrayLike, beta: ArrayLike) -> Array:
    decay, phase = log_cf_parts(t, alpha)
    return -decay + 1j * np.asarray(beta) * phase
