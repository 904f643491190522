"""The characteristic function of the standard law in Nolan's S0 parameterization, which is continuous at α = 1.

log cf(t) = -|t|^α + iβ tan(πα/2) t (|t|^(α-1) - 1)
"""

import numpy as np
from numpy.typing import ArrayLike

from stablefit.arrays import Array
from stablefit.laws.univariate.parameterization import distance_from_one, skew_factor

# A stand-in for 1 - α at α = 1 that single precision can hold.
_LEAST_DISTANCE = 1e-20
# Within this distance of α = 1, tan(πα/2) magnifies rounding errors enough to need expm1, which is slow.
_NEAR_ONE = 0.1


def log_cf_parts(t: Array, alpha: ArrayLike) -> tuple[Array, Array]:
    """The decay and the phase in log cf(t) = -decay + iβ phase, in the precision of `t`.

    The decay is |t|^α. The phase is tan(πα/2) t (|t|^(α-1) - 1), or its limit at α = 1.
    """
    distance = distance_from_one(alpha)
    distance = np.where(np.abs(distance) < _LEAST_DISTANCE, _LEAST_DISTANCE, distance)
    tangent = np.where(np.asarray(alpha) == 1, 2 / (np.pi * distance), skew_factor(alpha)).astype(t.dtype)
    size = np.abs(t)
    log_power = np.log(size + np.finfo(t.dtype).tiny) * (-distance).astype(t.dtype)
    power = np.exp(log_power)
    growth = np.asarray(power - 1)
    np.expm1(log_power, out=growth, where=np.abs(distance) < _NEAR_ONE)
    return size * power, t * growth * tangent


def standard_log_cf(t: Array, alpha: ArrayLike, beta: ArrayLike) -> Array:
    decay, phase = log_cf_parts(t, alpha)
    return -decay + 1j * np.asarray(beta) * phase
