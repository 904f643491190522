"""Value at risk and expected shortfall of stable laws, one value for each S0 row (α, β, γ, δ).

The loss is minus the sum of `horizon` independent returns, so positive numbers are losses.
"""

from math import gamma as gamma_function
from numbers import Integral, Real

import numpy as np

from stablefit.arrays import Array
from stablefit.errors import InputError
from stablefit.laws.density import standard_ppf
from stablefit.laws.fast import fast_quantile
from stablefit.laws.parameterization import distance_from_one, skew_factor
from stablefit.laws.tables import MIN_ALPHA

MAX_HORIZON = 10**9
# Projection leaves a totally skewed law's β this close to ±1.
_ROUNDING = 1e-12

# Gauss's rule on unit panels of log(tail probability / u), down to where the quantile is a pure power of u.
_DEPTH = 24
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
_FRACTIONS = np.exp(-(np.arange(_DEPTH)[:, None] + (_NODES + 1) / 2)).ravel()
_FRACTION_WEIGHTS = np.tile(_WEIGHTS / 2, _DEPTH) * _FRACTIONS


def value_at_risk(rows: Array, level: float, horizon: int = 1) -> Array:
    """The loss that is exceeded with probability 1 - level."""
    tail = 1 - checked_level(level)
    alpha, beta = _shapes(rows)
    return _loss(_quantiles(np.array([tail]), alpha, beta)[:, 0], rows, checked_horizon(horizon))


def expected_shortfall(rows: Array, level: float, horizon: int = 1) -> Array:
    """The mean loss beyond the value at risk: the quantile function's mean over the tail. It may be infinite."""
    tail = 1 - checked_level(level)
    finite = ~has_infinite_shortfall(rows)
    alpha, beta = _shapes(rows[finite])
    means = np.full(len(rows), -np.inf)
    near = _quantiles(tail * _FRACTIONS, alpha, beta) @ _FRACTION_WEIGHTS
    means[finite] = near + _power_tail_integral(tail * np.exp(-_DEPTH), alpha, beta) / tail
    return _loss(means, rows, checked_horizon(horizon))


def has_infinite_shortfall(rows: Array) -> Array:
    alpha, beta = _shapes(rows)
    return (alpha <= 1) & (beta < 1) & (rows[:, 2] > 0)


def checked_level(level: float) -> float:
    if not isinstance(level, Real) or not 0.5 <= level < 1:
        raise InputError(f"a level must be at least 0.5 and below 1, not {level}: for the worst 1% of cases, give 0.99")
    return float(level)


def checked_horizon(horizon: int) -> int:
    if isinstance(horizon, bool) or not isinstance(horizon, Integral) or not 1 <= horizon <= MAX_HORIZON:
        raise InputError(f"the horizon must be a whole number of periods from 1 to {MAX_HORIZON:,}, not {horizon}")
    return int(horizon)


def _shapes(rows: Array) -> tuple[Array, Array]:
    beta = rows[:, 1]
    return rows[:, 0].astype(float), np.where(np.abs(beta) > 1 - _ROUNDING, np.sign(beta), beta).astype(float)


def _quantiles(levels: Array, alpha: Array, beta: Array) -> Array:
    quantiles = fast_quantile(np.tile(np.log(levels / (1 - levels)), (len(alpha), 1)), alpha.clip(MIN_ALPHA), beta)
    for row in np.flatnonzero(alpha < MIN_ALPHA):
        quantiles[row] = standard_ppf(levels, alpha[row], beta[row])
    return quantiles


def _power_tail_integral(end: float, alpha: Array, beta: Array) -> Array:
    """The quantile function's integral from 0 to `end`, where P(Z < -z) = weight / z^α. Near α = 1 it dominates."""
    weight = (1 - beta) * np.sin(np.pi / 2 * (2 - alpha)) * np.array([gamma_function(a) for a in alpha]) / np.pi
    weight[alpha <= 1] = 0
    return end * (weight / end) ** (1 / alpha) * alpha / distance_from_one(alpha)


def _loss(standard: Array, rows: Array, horizon: int) -> Array:
    """The loss at a point of the standard law. The sum is γ h^(1/α) (Z + shift) + hδ, continuously through α = 1."""
    (alpha, beta), gamma, delta = _shapes(rows), rows[:, 2], rows[:, 3]
    shift = -beta * skew_factor(alpha) * np.expm1(-distance_from_one(alpha) / alpha * np.log(horizon))
    with np.errstate(over="ignore", invalid="ignore"):
        spread = gamma * (standard + shift) * float(horizon) ** (1 / alpha)
    return -np.where(np.isnan(spread), 0, spread) - horizon * delta
