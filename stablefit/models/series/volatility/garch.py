"""Threshold GARCH in absolute values (Zakoïan, 1994):

    γ_t = omega + rise · max(e_(t-1), 0) + fall · max(-e_(t-1), 0) + memory · γ_(t-1).

The recursion is in absolute values and not in squares, since a stable law's variance is infinite.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from itertools import accumulate
from math import inf

import numpy as np

from stablefit.arrays import Array
from stablefit.models.parameters import Parameter, Role
from stablefit.models.priors import Normal, Uniform
from stablefit.models.series.part import Coordinate, Setting
from stablefit.models.series.volatility.base import Volatility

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

# Each start is a memory, and the share of the scale's long-run level that the errors supply.
_STARTS = ((0.5, 0.1), (0.5, 0.6), (0.9, 0.3), (0.9, 0.8))
# If the scale hardly moves, the posterior has a ridge that is about straight over this step in log(1 - memory).
_MEMORY_STEP = 1.5
# With a smaller sd than this, the posterior is already negligible one step away.
_VAGUE_MEMORY_SD = 0.3
# The filter works on runs of this many periods. Longer runs cost more arithmetic, and shorter ones more levels.
_RUN = 16
_LAG_OF_ENTRY = np.arange(_RUN) - np.arange(_RUN)[:, None]
# Powers of the memory below this count as zero, since subnormal numbers are slow.
_NEGLIGIBLE = 1e-100


@dataclass(frozen=True)
class Garch(Volatility):
    name = "garch"
    description = "GARCH volatility"
    parameters = (OMEGA, RISE, FALL, MEMORY)
    in_body_units = (OMEGA, RISE, FALL)
    oldest_format = 2

    def next_scale(self, coefficients: Array, errors: Array, scales: Array) -> Array:
        omega, rise, fall, memory = coefficients.T[:, :, None]
        response = np.maximum(rise * errors, -fall * errors)
        response += omega + memory * scales
        return response

    def starts(self, spread: float) -> Array:
        memory, share = np.transpose(_STARTS)
        response = (1 - memory) * share
        return np.column_stack([(1 - memory) * (1 - share) * spread, response, response, memory])

    def scales(self, coefficients: Array, errors: Array, typical_size: Array) -> Array:
        first = self.first_scale(coefficients, errors, typical_size)
        inputs = self.next_scale(coefficients, errors, np.zeros(1))
        return linear_filter(np.column_stack([first, inputs]), coefficients[:, -1])

    def simulated_scales(self, coefficients: Array, z: Array, first: float) -> Array:
        omega, rise, fall, memory = coefficients.tolist()
        growths = memory + np.maximum(rise * z, -fall * z)
        path = accumulate(growths[:-1].tolist(), lambda scale, growth: omega + growth * scale, initial=first)
        return np.fromiter(path, float, len(z))

    def coordinate(self, parameter: Parameter, setting: Setting) -> Coordinate:
        """The coordinates of omega, rise and fall are their shares in the long-run level of the scale."""
        if parameter == MEMORY:
            offset = 1 + _least_forgetting(setting)
            if not all(map(setting.has_default_prior, (OMEGA, RISE, FALL))):
                # With constant gains, the other three trade off against the memory itself along a straight line.
                return Coordinate(offset=offset, gain=-1.0)
            return Coordinate(True, offset, gain=-1.0, ridge_step=_MEMORY_STEP, ridge_least_sd=_VAGUE_MEMORY_SD)
        unit = setting.rough.spread if parameter == OMEGA else 1.0
        return Coordinate(gain=unit, ridge_frame=partial(_share_frame, setting, unit), late=True)

    def unidentified(self, values: Mapping[Parameter, float]) -> tuple[Parameter, ...]:
        return (MEMORY,) if values[RISE] == values[FALL] == 0 else ()


def _share_frame(setting: Setting, unit: float, rows: Array) -> tuple[float, Array]:
    forgetting = 1 + _least_forgetting(setting) - setting.values(rows, MEMORY)[:, 0]
    return 0.0, unit * (forgetting / setting.body_width(rows))


def _least_forgetting(setting: Setting) -> float:
    """The data cannot tell 1 - memory from 0 once it is as small as this."""
    return 2 / setting.count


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
