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
from stablefit.compiled.kernels import kernel
from stablefit.models.parameters import Parameter, Role
from stablefit.models.priors import Normal, Uniform
from stablefit.models.series.part import Coordinate, Moments, Setting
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

# The same recursion for the errors' sd, which is the scale times the innovations' sd.
_IN_SD = (
    Parameter("omega_in_sd", Role.SCALE, "omega_in_sd is the constant part of the errors' sd"),
    Parameter("rise_in_sd", Role.VOLATILITY, "rise_in_sd is the sd's response to a rise"),
    Parameter("fall_in_sd", Role.VOLATILITY, "fall_in_sd is its response to a fall"),
)
_PERSISTENCE = Parameter(
    "persistence", Role.VOLATILITY, "persistence is the share of a shock to it left a period later"
)
_HALF_LIFE = Parameter("half_life", Role.VOLATILITY, "half_life is the number of periods in which a shock halves")
_LONG_RUN = Parameter("long_run_sd", Role.SCALE, "long_run_sd is the sd's long-run mean")

# Each start is a memory, and the share of the scale's long-run level that the errors supply.
_STARTS = ((0.5, 0.1), (0.5, 0.6), (0.9, 0.3), (0.9, 0.8))
# If the scale hardly moves, the posterior has a ridge that is about straight over this step in log(1 - memory).
_MEMORY_STEP = 1.5
# With a smaller sd than this, the posterior is already negligible one step away.
_VAGUE_MEMORY_SD = 0.3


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
        scales = np.empty((len(errors), errors.shape[1] + 1))
        scales[:, 0] = self.first_scale(coefficients, errors, typical_size)
        _run_recursion(np.array(coefficients, float, order="C"), np.ascontiguousarray(errors, float), scales)
        return scales

    def least_scale(self, coefficients: Array) -> Array:
        return coefficients[:, :1]

    def simulated_scales(self, coefficients: Array, z: Array, first: float) -> Array:
        omega, rise, fall, memory = coefficients.tolist()
        growths = memory + np.maximum(rise * z, -fall * z)
        path = accumulate(growths[:-1].tolist(), lambda scale, growth: omega + growth * scale, initial=first)
        return np.fromiter(path, float, len(z))

    def derived(self, coefficients: Array, moments: Moments) -> dict[Parameter, Array]:
        """With a mean of zero, E max(z, 0) = E max(-z, 0) = E|z| / 2. So E γ_(t+1) = omega + persistence · γ_t."""
        omega, rise, fall, memory = coefficients.T
        persistence = memory + (rise + fall) * moments.mean_absolute_value / 2
        reverts = persistence < 1
        return {
            **dict(zip(_IN_SD, moments.sd * np.array([omega, rise, fall]), strict=True)),
            _PERSISTENCE: persistence,
            _HALF_LIFE: np.where(reverts, np.log(0.5) / np.log(persistence), inf),
            _LONG_RUN: np.where(reverts, moments.sd * omega / (1 - persistence), inf),
        }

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


@kernel
def _run_recursion(coefficients: Array, errors: Array, scales: Array) -> None:
    """Fills in each row of scales from its first."""
    for row in range(len(errors)):
        omega, rise, fall, memory = coefficients[row]
        scale = scales[row, 0]
        for period in range(errors.shape[1]):
            error = errors[row, period]
            scale = omega + max(rise * error, -fall * error) + memory * scale
            scales[row, period + 1] = scale
