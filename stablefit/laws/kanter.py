"""The positive stable law with Laplace transform exp(-s^a), for an index a in (0, 1), after Kanter (1975).

With U uniform on (0, π) and E exponential, A = (K(U) / E)^((1 - a) / a), where

    K(u)^(1 - a) = sin(au)^a sin((1 - a)u)^(1 - a) / sin u.

Write V = log(K(U) / K(0)), with density p, and w = K(0) A^(-a / (1 - a)). Then -log w has the density
exp(-w) E p(log(1 + E / w)). That mean is smooth for every w and a, so one fixed rule takes it.
"""

from functools import lru_cache

import numpy as np

from stablefit.arrays import Array

# Where A^-a is below this, the power series in it converges fast: 30 terms leave under 1e-7.
SERIES_LIMIT = 0.5
SERIES_TERMS = 30
# The step in logit(u / π) at which linear interpolation of log p errs by under 2e-5.
LOGIT_STEP = 0.02
# Below this logit, p is its limit, a constant over √v, to five digits.
LOWEST_LOGIT = -6.5

# A double-exponential rule for means over the exponential law, good to 1e-6 even with a pole like 1/√E.
_RULE_STEP = 0.3
_RULE_POINTS = np.arange(-3.3, 3.1, _RULE_STEP)
_LOG_NODES = _RULE_POINTS - np.exp(-_RULE_POINTS)
_LOG_WEIGHTS = _LOG_NODES - np.exp(_LOG_NODES) + np.log(_RULE_STEP * (1 + np.exp(-_RULE_POINTS)))


def log_kanter_minimum(index: float) -> float:
    """log K(0)."""
    return float(index / (1 - index) * np.log(index) + np.log1p(-index))


def log_kanter_ratio(index: float, angle: Array) -> Array:
    """log(K(u) / K(0)), in a form that does not cancel as the index nears 1."""
    gap = 1 - index
    sine = np.sin(gap * angle)
    log_sine_ratio = np.log1p(-2 * np.sin(gap * angle / 2) ** 2 - sine / np.tan(angle))
    return (log_sine_ratio - np.log1p(-gap)) / gap + np.log(sine / np.sin(index * angle) * index / gap)


def positive_stable_log_density(index: float, log_values: Array) -> Array:
    """The log density of log A, to about 1e-5 however far out in either tail."""
    far = -index * log_values < np.log(SERIES_LIMIT)
    result = np.empty(log_values.shape)
    result[far] = _by_series(index, log_values[far])
    result[~far] = _by_quadrature(index, log_values[~far])
    return result


def _by_series(index: float, log_values: Array) -> Array:
    from scipy.special import gammaln

    orders = np.arange(1, SERIES_TERMS + 1)
    sizes = np.exp(gammaln(index * orders + 1) - gammaln(orders + 1))
    coefficients = sizes * np.sin(np.pi * (1 - index) * orders) / np.pi
    log_power = -index * log_values
    powers = np.vander(np.exp(log_power), SERIES_TERMS, increasing=True)
    return log_power + np.log(powers @ coefficients)


def _by_quadrature(index: float, log_values: Array) -> Array:
    power = index / (1 - index)
    log_w = log_kanter_minimum(index) - power * log_values
    log_excess = _LOG_NODES - log_w[:, None]
    log_terms = np.interp(log_excess, *_excess_table(index)) - log_excess / 2 + _LOG_WEIGHTS
    with np.errstate(over="ignore"):
        return np.log(power * np.exp(log_terms).sum(axis=1)) - np.exp(log_w)


@lru_cache(maxsize=16)
def _excess_table(index: float) -> tuple[Array, Array]:
    """s = log(exp(v) - 1), and log p(v) + s / 2, which is constant to the left of the table."""
    gap = 1 - index
    # K passes every value that the series leaves to the rule well before π - u is a thousandth of a or of 1 - a.
    highest_logit = np.log(1000 / min(index, gap))
    angle = np.pi / (1 + np.exp(-np.arange(LOWEST_LOGIT, highest_logit, LOGIT_STEP)))
    log_ratio = log_kanter_ratio(index, angle)
    slope = np.sin(gap * angle) / (gap * np.sin(index * angle) * np.sin(angle))
    slope += gap / np.tan(gap * angle) - (1 + index) / np.tan(index * angle)
    log_excess = log_ratio + np.log(-np.expm1(-log_ratio))
    return log_excess, log_excess / 2 - np.log(np.pi * slope)
