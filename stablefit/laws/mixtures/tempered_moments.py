"""Moments of the standard tempered law, Z = skew (A - E A) + √(2A) N, whose mean is zero.

With a = α/2, the j-th cumulant of A is k_j = a (1 - a) ... (j - 1 - a) θ^(a - j). The cumulant generating function of Z
is that of A at skew · t + t², less a linear term. Collecting powers of t gives

    κ₂ = 2 k₁ + skew² k₂,    κ₃ = 6 skew k₂ + skew³ k₃,    κ₄ = 12 k₂ + 12 skew² k₃ + skew⁴ k₄.
"""

import numpy as np

from stablefit.arrays import Array, blocks
from stablefit.laws.mixtures.tempered_density import body_scale, mean_shift, tail_rates

# The integral for E|Z| runs over log t, and extends this far beyond the frequencies set by the tails and by the body.
_MARGIN = 7.0
_NODES = 160


def cumulants(shapes: Array) -> tuple[Array, Array, Array]:
    """The second, third and fourth cumulants, for rows (α, θ, skew)."""
    alpha, theta, skew = shapes.T
    index = alpha / 2
    k1 = index * theta ** (index - 1)
    k2 = k1 * (1 - index) / theta
    k3 = k2 * (2 - index) / theta
    k4 = k3 * (3 - index) / theta
    return 2 * k1 + skew**2 * k2, 6 * skew * k2 + skew**3 * k3, 12 * k2 + 12 * skew**2 * k3 + skew**4 * k4


def mean_absolute_value(shapes: Array) -> Array:
    """E|Z| = (2/π) ∫ (1 - Re φ(t)) / t² dt over t > 0, where φ is the characteristic function."""
    return np.concatenate([_mean_absolute_value(shapes[block]) for block in blocks(len(shapes), _NODES)])


def _mean_absolute_value(shapes: Array) -> Array:
    alpha, theta, skew = shapes.T
    variance = cumulants(shapes)[0]
    lowest = np.log(np.minimum(np.minimum(*tail_rates(theta, skew)), variance**-0.5)) - _MARGIN
    highest = _MARGIN - np.log(body_scale(alpha, theta))
    log_t = np.linspace(lowest, highest, _NODES)
    t = np.exp(log_t)
    exponent = theta ** (alpha / 2) - (theta + t**2 - 1j * skew * t) ** (alpha / 2)
    exponent -= 1j * t * mean_shift(alpha, theta, skew)
    inside = np.trapezoid(-np.expm1(exponent).real / t, log_t, axis=0)
    # Below the grid 1 - Re φ is variance · t² / 2, and above it φ is zero.
    return np.asarray(2 / np.pi * (inside + variance * t[0] / 2 + 1 / t[-1]))
