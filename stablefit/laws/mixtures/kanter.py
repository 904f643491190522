"""The density of the positive stable law with Laplace transform exp(-s^a), for an index a in (0, 1).

Kanter (1975) showed that A = (K(U) / E)^((1 - a) / a) has this law, for U uniform on (0, π), E standard exponential and

    K(u)^(1 - a) = sin(au)^a sin((1 - a)u)^(1 - a) / sin u.

Let p be the density of V = log(K(U) / K(0)), and let w = K(0) A^(-a / (1 - a)). Then -log w has the density

    exp(-w) × the mean over E of p(log(1 + E / w)).

That mean is smooth in both w and a, so one fixed quadrature rule computes it; far in the right tail of A, a power
series in A^-a is used instead. The log of the mean, less its asymptote, is tabulated over log w, in one line for each
multiple of a step in logit(a). Lines are built on first use, and interpolated by cubics in logit(a).
"""

from functools import lru_cache
from math import exp, lgamma, log

import numpy as np

from stablefit.arrays import Array
from stablefit.laws.univariate.interpolation import cubic_weights

# Where A^-a is below this limit, the power series converges fast: 30 terms leave an error under 1e-7.
SERIES_LIMIT = 0.5
SERIES_TERMS = 30
# The step in logit(u / π) at which linear interpolation of log p errs by under 2e-5.
LOGIT_STEP = 0.02
# Below this logit, p is its limit, a constant over √v, to five digits.
LOWEST_LOGIT = -6.5
# The step in logit(a) between the lines of the table, at which cubic interpolation errs by under 1e-5.
LATTICE_STEP = 0.125
# Once A^-a is below exp(-this), the tail is a power law to twelve digits.
FLAT_TAIL = 28.0

# The nodes in log w are 0.015 apart near w = 1, and further apart elsewhere. They reach the power-law tail even at
# 1 - a = 1e-10.
_TABLE_LOG_W = 1.5 * np.sinh(np.arange(-27, 3.7, 0.01))

# A double-exponential rule for means over the exponential law, good to 1e-6 even with a pole like 1/√E.
_RULE_STEP = 0.3
_RULE_POINTS = np.arange(-3.3, 3.1, _RULE_STEP)
_LOG_NODES = _RULE_POINTS - np.exp(-_RULE_POINTS)
_LOG_WEIGHTS = _LOG_NODES - np.exp(_LOG_NODES) + np.log(_RULE_STEP * (1 + np.exp(-_RULE_POINTS)))


def log_kanter_minimum(index: float) -> float:
    """log K(0)."""
    return index / (1 - index) * log(index) + log(1 - index)


def log_kanter_ratio(index: float, angle: Array) -> Array:
    """log(K(u) / K(0)), in a form that does not cancel as the index nears 1."""
    gap = 1 - index
    sine = np.sin(gap * angle)
    log_sine_ratio = np.log1p(-2 * np.sin(gap * angle / 2) ** 2 - sine / np.tan(angle))
    return (log_sine_ratio - np.log1p(-gap)) / gap + np.log(sine / np.sin(index * angle) * index / gap)


def positive_stable_log_density(index: float, log_values: Array) -> Array:
    """The log density of log A, to about 3e-5 however far out in either tail."""
    power = index / (1 - index)
    log_w = log_kanter_minimum(index) - power * log_values
    cell, offset = divmod(log(power) / LATTICE_STEP, 1)
    remainders = np.dot(cubic_weights(offset), _neighbouring_lines(int(cell)))
    with np.errstate(over="ignore"):
        return log(power) + _asymptote(index, log_w) - np.exp(log_w) + np.interp(log_w, _TABLE_LOG_W, remainders)


def _asymptote(index: float, log_w: Array) -> Array:
    """A function that differs from the log mean of p only by a constant, as w tends to 0 and to infinity."""
    return np.logaddexp(0, log_w) / 2 - (1 - index) * np.logaddexp(0, -log_w)


@lru_cache(maxsize=64)
def _neighbouring_lines(cell: int) -> Array:
    return np.array([_table_line(line) for line in range(cell - 1, cell + 3)])


@lru_cache(maxsize=512)
def _table_line(line: int) -> Array:
    """The log mean of p less its asymptote, at `_TABLE_LOG_W`, for the index with logit `line` × `LATTICE_STEP`."""
    index = 1 / (1 + exp(-line * LATTICE_STEP))
    # In the power-law tail the remainder is constant and would be lost to rounding, so log w is clipped there.
    log_w, inverse = np.unique(np.maximum(_TABLE_LOG_W, -FLAT_TAIL / (1 - index)), return_inverse=True)
    log_powers = (1 - index) * (log_w - log_kanter_minimum(index))
    far = log_powers < log(SERIES_LIMIT)
    log_means = np.append(_by_series(index, log_powers[far]) + np.exp(log_w[far]), _by_quadrature(index, log_w[~far]))
    return (log_means - _asymptote(index, log_w))[inverse]


def _by_series(index: float, log_powers: Array) -> Array:
    """The log density of -log w, at these values of log A^-a."""
    orders = np.arange(1, SERIES_TERMS + 1)
    sizes = np.exp([lgamma(index * order + 1) - lgamma(order + 1) for order in orders])
    coefficients = sizes * np.sin(np.pi * (1 - index) * orders) / np.pi * (1 - index) / index
    return log_powers + np.log(np.polynomial.polynomial.polyval(np.exp(log_powers), coefficients))


def _by_quadrature(index: float, log_w: Array) -> Array:
    """The logarithm of the mean of p."""
    log_excess = _LOG_NODES[:, None] - log_w
    log_terms = np.interp(log_excess, *_excess_table(index)) - log_excess / 2
    return np.log(np.exp(_LOG_WEIGHTS) @ np.exp(log_terms))


def _excess_table(index: float) -> tuple[Array, Array]:
    """s = log(exp(v) - 1), and log p(v) + s / 2, which is constant to the left of the table."""
    gap = 1 - index
    # Where π - u is under a thousandth of min(a, 1 - a), K is larger than any value that the quadrature needs.
    highest_logit = np.log(1000 / min(index, gap))
    angle = np.pi / (1 + np.exp(-np.arange(LOWEST_LOGIT, highest_logit, LOGIT_STEP)))
    log_ratio = log_kanter_ratio(index, angle)
    slope = np.sin(gap * angle) / (gap * np.sin(index * angle) * np.sin(angle))
    slope += gap / np.tan(gap * angle) - (1 + index) / np.tan(index * angle)
    log_excess = log_ratio + np.log(-np.expm1(-log_ratio))
    return log_excess, log_excess / 2 - np.log(np.pi * slope)
