"""The light left tail of the standard law with β = 1, by the saddle-point expansion.

A point's depth g is the exponent of that tail: the density falls as exp(-g). It is z²/4 at α = 2.
"""

import numpy as np

from stablefit.arrays import Array
from stablefit.laws.parameterization import distance_from_one

# Past this depth, and outside the support, the log density falls only with the logarithm of the distance.
_MAX_DEPTH = 1e4


def position_and_width(depth: Array | float, alpha: Array) -> tuple[Array, Array]:
    """The point at that depth, and the distance over which the depth grows by a factor of e there."""
    distance, cosine, coversine = _constants(alpha)
    ratio = distance / cosine
    log_power = distance / alpha * np.log(ratio / depth)
    return (np.expm1(np.log1p(-distance) + log_power) + coversine) / cosine, np.exp(log_power) * ratio


def light_logpdf(z: Array, alpha: Array) -> Array:
    """Within 1e-4 from depth 9 on. It stays finite and keeps falling where the true value is -inf."""
    distance, cosine, coversine = _constants(alpha)
    last = position_and_width(_MAX_DEPTH, alpha)[0]
    log_base = np.log1p(np.maximum(z, last) * cosine - coversine) - np.log1p(-distance)
    depth = np.exp(-alpha / distance * log_base) * distance / cosine
    correction = (2 - alpha) * (2 * alpha - 1) / (24 * alpha * depth)
    value = 0.5 * np.log(depth / (2 * np.pi * alpha)) - np.log(position_and_width(depth, alpha)[1]) - depth + correction
    return value - _MAX_DEPTH * np.log1p(np.maximum(last - z, 0))


def light_quantile(log_p: Array, alpha: Array) -> Array:
    """For p below about 1e-6."""
    depth = -log_p
    for _ in range(4):
        correction = ((2 - alpha) * (2 * alpha - 1) / (24 * alpha) - 0.5) / depth
        depth = -log_p - 0.5 * np.log(2 * np.pi * alpha * depth) + correction
    return position_and_width(depth, alpha)[0]


def _constants(alpha: Array) -> tuple[Array, Array, Array]:
    """1 - α, cos(πα/2) and 1 - sin(πα/2), each with full relative precision near α = 1."""
    distance = distance_from_one(alpha)
    return distance, np.sin(np.pi / 2 * distance), 2 * np.sin(np.pi / 4 * distance) ** 2
