"""The light left tail of the standard S0 law with β = 1, by the saddle-point expansion.

With c = cos(πα/2) and s = sin(πα/2), define the *depth* of a point z as

    g = (1 - α) / c · ((cz + s) / α)^(α / (α - 1)),

which is z²/4 at α = 2. With w = |dz / d log g|, the log density is approximately

    -g + log(g / (2πα)) / 2 - log w + (2 - α)(2α - 1) / (24αg).
"""

import numpy as np

from stablefit.arrays import Array
from stablefit.laws.univariate.parameterization import distance_from_one

# Beyond this depth, and outside the support, the true log density is replaced by one that falls only logarithmically.
_MAX_DEPTH = 1e4
# Each step of the fixed-point iteration divides the error by about twice the depth, which is over 10.
_QUANTILE_STEPS = 4


def position_and_width(depth: Array | float, alpha: Array) -> tuple[Array, Array]:
    """The point z at this depth g, and the width |dz / d log g| there."""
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
