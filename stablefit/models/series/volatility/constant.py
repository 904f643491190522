"""No volatility: every period has the same scale, γ."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from stablefit.arrays import Array
from stablefit.models.parameters import GAMMA, Parameter
from stablefit.models.series.part import Coordinate, Setting
from stablefit.models.series.volatility.base import Volatility

# γ stays within this many factors of e of the errors' spread. Only ties drive it so far.
_LOG_REACH = 25.0


@dataclass(frozen=True)
class ConstantScale(Volatility):
    name = "none"
    description = "a constant scale"
    parameters = (GAMMA,)
    varies = False
    least_rows = 0
    oldest_format = 1

    def next_scale(self, coefficients: Array, errors: Array, scales: Array) -> Array:
        return coefficients

    def starts(self, spread: float) -> Array:
        return np.array([[spread]])

    def scales(self, coefficients: Array, errors: Array, typical_size: Array) -> Array:
        return np.broadcast_to(coefficients, (len(coefficients), errors.shape[1] + 1))

    def simulated_scales(self, coefficients: Array, z: Array, first: float) -> Array:
        return np.full(len(z), first)

    def coordinate(self, parameter: Parameter, setting: Setting) -> Coordinate:
        frame = partial(_frame, setting)
        return Coordinate(True, gain=setting.rough.spread, ridge_frame=frame, reach=(-_LOG_REACH, _LOG_REACH))


def _frame(setting: Setting, rows: Array) -> tuple[float, Array]:
    """The data determine γ times the width of the innovation's body, far better than either."""
    return 0.0, setting.rough.spread / setting.body_width(rows)
