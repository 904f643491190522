"""The scale of a series: γ_t = omega + rise max(e_(t-1), 0) + fall max(-e_(t-1), 0) + memory γ_(t-1).

The recursion is in absolute values, since a stable variance is infinite. Given the errors e, it is one linear filter.
"""

from itertools import accumulate
from math import inf

import numpy as np

from stablefit.arrays import Array
from stablefit.models.parameters import Parameter, Role
from stablefit.models.priors import Normal, Uniform

# The likelihood stays positive as omega goes to 0, so the usual 1/x prior on a scale would leave no posterior.
OMEGA = Parameter("omega", Role.SCALE, "omega is the constant part of the scale", 0, inf, Uniform(0.0, inf))
# Nearly flat over the values that do not make the scale explode.
_RESPONSE_PRIOR = Normal(0.0, 0.5, low=0.0)
RISE = Parameter(
    "rise", Role.VOLATILITY, "rise is the scale's response to a rise", 0, inf, _RESPONSE_PRIOR, may_be_zero=True
)
FALL = Parameter("fall", Role.VOLATILITY, "fall is its response to a fall", 0, inf, _RESPONSE_PRIOR, may_be_zero=True)
MEMORY = Parameter(
    "memory", Role.VOLATILITY, "memory is the share of it that carries over", 0, 1, Uniform(0.0, 1.0), may_be_zero=True
)
VOLATILITY_PARAMETERS = (OMEGA, RISE, FALL, MEMORY)

# The first scale comes from this many errors: about as many as a typical memory spans. No fit has fewer.
START_ROWS = 21
# The filter works on runs of this many periods. Longer runs cost more arithmetic, and shorter ones more levels.
_RUN = 16
_LAG_OF_ENTRY = np.arange(_RUN) - np.arange(_RUN)[:, None]
# Powers of the memory below this count as zero, since subnormal numbers are slow.
_NEGLIGIBLE = 1e-100


def next_scale(coefficients: Array, error: Array, scale: Array | float) -> Array:
    """One step of the recursion, for rows (omega, rise, fall, memory) and a row of errors and scales for each."""
    omega, rise, fall, memory = coefficients.T[:, :, None]
    response = np.maximum(rise * error, -fall * error)
    response += omega + memory * scale
    return response


def scales(coefficients: Array, errors: Array, typical_size: Array) -> Array:
    """γ_t at each of the (m, n) errors, and then in the period after the last: (m, n + 1).

    The first is the median size of the first errors, over the `typical_size` of an error whose scale is 1.
    """
    middle = START_ROWS // 2
    median = np.partition(np.abs(errors[:, :START_ROWS]), middle, axis=1)[:, middle]
    omega, _, _, memory = coefficients.T
    first = np.maximum(median / typical_size, omega)
    return linear_filter(np.column_stack([first, next_scale(coefficients, errors, 0.0)]), memory)


def simulated_scales(coefficients: Array, z: Array, first: float) -> Array:
    """γ_t on the path whose errors are γ_t z_t, for one row (omega, rise, fall, memory)."""
    omega, rise, fall, memory = coefficients.tolist()
    growths = memory + np.maximum(rise * z, -fall * z)
    path = accumulate(growths[:-1].tolist(), lambda scale, growth: omega + growth * scale, initial=first)
    return np.fromiter(path, float, len(z))


def linear_filter(inputs: Array, memory: Array) -> Array:
    """out_t = inputs_t + memory out_(t-1) along each row, with a memory for each.

    Within a run of periods it is a matrix product, and the runs' ends follow the same recursion at a longer step.
    SciPy's filter takes one row at a time, and a second to import.
    """
    count, length = inputs.shape
    powers = np.vander(memory, _RUN + 1, increasing=True)
    powers[powers < _NEGLIGIBLE] = 0
    responses = powers[:, _LAG_OF_ENTRY] * (_LAG_OF_ENTRY >= 0)

    runs = np.zeros((count, -(-length // _RUN), _RUN))
    runs.reshape(count, -1)[:, :length] = inputs
    if length > _RUN:
        own_ends = (runs[:, :-1] @ responses[:, :, -1:])[:, :, 0]
        runs[:, 1:, 0] += memory[:, None] * linear_filter(own_ends, powers[:, _RUN])
    return (runs @ responses).reshape(count, -1)[:, :length]
