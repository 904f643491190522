"""The density of the standard normal tempered stable law, by quadrature, at any parameters.

The law is that of Z = skew (A - E A) + √(2A) N, where N is standard normal and A is the mixing variable of `mixing.py`.
A skewed law is an exponential tilt of a symmetric one. With y = z + skew E A and λ² = θ + skew²/4,

    f(z; α, θ, skew) = exp(skew y / 2 + θ^(α/2) - λ^α) f(y; α, λ², 0).

So the right tail decays at the rate λ - skew/2, and the left at λ + skew/2. The symmetric density is an integral over
A, computed on the grid of `mixing.py`, or by Gauss-Hermite quadrature in the far tails.
"""

import numpy as np

from stablefit.arrays import Array, log_sum_exp
from stablefit.laws.mixtures.kanter import positive_stable_log_density
from stablefit.laws.mixtures.mixing import LARGEST_INDEX, mixing_grid

Values = Array | float
"""A parameter of one law, or of each of many."""

# The far tail starts at λy = 100 + 10 λ^α. From there on, the integrand over A is one narrow peak.
_FAR_DEPTH = 100.0
_FAR_DEPTH_PER_TEMPERING = 10.0
# Gauss-Hermite nodes for that peak, which is nearly Gaussian.
_PEAK_NODES, _PEAK_WEIGHTS = np.polynomial.hermite_e.hermegauss(4)
# Beyond this distance a square would overflow, and the log density is far below any that matters.
FARTHEST = 1e150


def mean_shift(alpha: Values, theta: Values, skew: Values) -> Array:
    """skew × E A, which is subtracted from the mixture to give it mean zero."""
    index = np.asarray(alpha) / 2
    return np.asarray(skew * index * np.power(theta, index - 1))


def symmetric_theta(theta: Values, skew: Values) -> Array:
    """λ², the θ of the symmetric law of which this one is a tilt."""
    return np.asarray(theta + np.square(skew) / 4)


def log_tilt_constant(alpha: Values, theta: Values, skew: Values) -> Array:
    """θ^(α/2) - λ^α."""
    index = np.asarray(alpha) / 2
    return np.asarray(-np.power(theta, index) * np.expm1(index * np.log1p(np.square(skew) / 4 / theta)))


def tail_rates(theta: Values, skew: Values) -> tuple[Array, Array]:
    """The exponential rates of the left and the right tail. Their product is θ."""
    steep = np.sqrt(symmetric_theta(theta, skew)) + np.abs(skew) / 2
    gentle = theta / steep
    leans_right = np.asarray(skew) > 0
    return np.where(leans_right, steep, gentle), np.where(leans_right, gentle, steep)


def body_scale(alpha: Values, theta: Values, decay: Values = 1.0) -> Array:
    """The width of the symmetric law's body: √decay / t, where the characteristic function at t is exp(-decay).

    By default it is 1 for a stable law, as γ is, and it tends to sd / √2 as tempering makes the law normal.
    Unlike the variance it stays finite as θ goes to 0.
    """
    index = np.asarray(alpha) / 2
    squared_frequency = theta * np.expm1(np.log1p(decay / np.power(theta, index)) / index)
    return np.asarray(np.sqrt(decay / squared_frequency))


def peak_width(alpha: Values, theta: Values) -> Array:
    """The width of the symmetric law's peak, which for a small α is far narrower than its body."""
    return body_scale(alpha, theta, 2 / np.asarray(alpha))


def standard_tempered_logpdf(z: Array, alpha: float, theta: float, skew: float) -> Array:
    """The log density at a vector of points, to about 1e-5."""
    y = np.clip(np.nan_to_num(z + mean_shift(alpha, theta, skew), nan=FARTHEST), -FARTHEST, FARTHEST)
    symmetric = symmetric_logpdf(np.abs(y), alpha, float(symmetric_theta(theta, skew)))
    return symmetric + skew / 2 * y + log_tilt_constant(alpha, theta, skew)


def symmetric_logpdf(distances: Array, alpha: float, theta: float) -> Array:
    if alpha == 2:
        return -(distances**2) / 4 - np.log(4 * np.pi) / 2
    far = np.sqrt(theta) * distances > _FAR_DEPTH + _FAR_DEPTH_PER_TEMPERING * theta ** (alpha / 2)
    log_squares = 2 * np.log(np.maximum(distances[~far], 1 / FARTHEST))
    densities = np.empty(len(distances))
    densities[~far] = mixing_grid(alpha, theta, 1, log_squares.max(initial=0)).log_density(log_squares, 1)
    densities[far] = _far_logpdf(distances[far], alpha, theta)
    return densities


def _far_logpdf(distances: Array, alpha: float, theta: float) -> Array:
    """The symmetric log density in the far tail, by quadrature in the v for which θA + y²/4A = λy (1 + v²/2)."""
    index = min(alpha / 2, LARGEST_INDEX)
    rate = np.sqrt(theta)
    depth = rate * distances
    v = _PEAK_NODES / np.sqrt(depth)[:, None]
    log_mixing = np.log(distances / (2 * rate))[:, None] + 2 * np.arcsinh(v / 2)
    terms = positive_stable_log_density(index, log_mixing) - log_mixing / 2
    terms += np.log(_PEAK_WEIGHTS) - np.log1p(v**2 / 4) / 2
    return log_sum_exp(terms) + theta**index - depth - np.log(4 * np.pi * depth) / 2
