"""The light left tail of the standard law with β = 1, by the saddle-point expansion.

A point's depth g is the exponent of that tail: the density falls as exp(-g). It is z²/4 at α = 2.
"""

import numpy as np

from stablefit.arrays import Array
from stablefit.laws.univariate.parameterization import distance_from_one

# Past this depth, and outside the support, the log density falls only with the logarithm of the distance.
_MAX_DEPTH = 1e4
# Each step of the fixed-point iteration divides the error by about twice the depth, which is over 10.
_QUANTILE_STEPS = 4


def position_and_width(depth: Array | float, alpha: Array) -> tuple[Array, Array]:
    """The point at that depth, and the distance over which the depth grows by a factor of e there."""
    distance, cosine, coversine = _constants(alpha)
    ratio = distance / cosine
    log_power = distance / alpha * np.log(ratio / depth)
    position = (np.expm1(np.log1p(-distance) + log_power) + coversine) / cosine
    width = np.exp(log_power) * ratio
    return position, width


def light_logpdf(z: Array, alpha: Array) -> Array:
    """The log density, within 1e-4 from depth 9 on. It stays finite and keeps falling where the true value is -inf."""
    distance, cosine, coversine = _constants(alpha)
    deepest, _ = position_and_width(_MAX_DEPTH, alpha)
    log_base = np.log1p(np.maximum(z, deepest) * cosine - coversine) - np.log1p(-distance)
    depth = np.exp(-alpha / distance * log_base) * distance / cosine
    correction = (2 - alpha) * (2 * alpha - 1) / (24 * alpha * depth)
    _, width = position_and_width(depth, alpha)
    log_density = 0.5 * np.log(depth / (2 * np.pi * alpha)) - np.log(width) - depth + correction
    return log_density - _MAX_DEPTH * np.log1p(np.maximum(deepest - z, 0))


def light_quantile(log_p: Array, alpha: Array) -> Array:
    """The point with probability p to its left, for p below about 1e-6."""
    depth = -log_p
    for _ in range(_QUANTILE_STEPS):
        correction = ((2 - alpha) * (2 * alpha - 1) / (24 * alpha) - 0.5) / depth
        depth = -log_p - 0.5 * np.log(2 * np.pi * alpha * depth) + correction
    position, _ = position_and_width(depth, alpha)
    return position


def _constants(alpha: Array) -> tuple[Array, Array, Array]:
    """1 - α, cos(πα/2) and 1 - sin(πα/2), each with full relative precision near α = 1."""
    distance = distance_from_one(alpha)
    cosine = np.sin(np.pi / 2 * distance)
    coversine = 2 * np.sin(np.pi / 4 * distance) ** 2
    return distance, cosine, coversine
