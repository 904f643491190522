"""The mean of a series: δ + Σ ar_j y_(t-j) + Σ slope_j x_(j,t)."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from stablefit.arrays import Array
from stablefit.models.parameters import DELTA, Parameter, Role
from stablefit.models.priors import Uniform
from stablefit.models.series.part import Coordinate, Part, Setting

AR = Parameter("ar", Role.COEFFICIENT, "ar is the weight of an earlier value", default_prior=Uniform())
SLOPE = Parameter("slope", Role.COEFFICIENT, "slope is the effect of one unit of a regressor", default_prior=Uniform())

# The sampler learns a covariance of all the coefficients, whose cost grows as the square of their number.
MAX_COEFFICIENTS = 40


@dataclass(frozen=True)
class LinearMean(Part):
    """Its coefficients are δ, the autoregressive weights and the regressors' slopes, in that order."""

    lags: int = 0
    regressors: int = 0

    def __post_init__(self) -> None:
        weights = (AR.numbered(lag) for lag in range(1, self.lags + 1))
        slopes = (SLOPE.numbered(number) for number in range(1, self.regressors + 1))
        object.__setattr__(self, "parameters", (DELTA, *weights, *slopes))

    def next_mean(self, coefficients: Array, lagged: tuple[Array, ...], regressors: Array) -> Array:
        """The mean of the next period under each row of coefficients. `lagged` has the latest values first."""
        delta, weights, slopes = np.split(coefficients, [1, 1 + self.lags], axis=1)
        mean = (delta[:, 0] + slopes @ regressors)[:, None]
        for weight, values in zip(weights.T, lagged, strict=True):
            mean = mean + weight[:, None] * values
        return mean

    def path(self, coefficients: Array, errors: Array, lagged: list[float], regressors: Array) -> Array:
        """The values that have these errors and follow the `lagged` ones, under one row of coefficients."""
        delta, weights, slopes = np.split(coefficients, [1, 1 + self.lags])
        inputs = delta + regressors @ slopes + errors
        if not self.lags:
            return np.asarray(inputs)
        from scipy.signal import lfilter, lfiltic

        denominator = [1.0, *-weights]
        return np.asarray(lfilter([1.0], denominator, inputs, zi=lfiltic([1.0], denominator, lagged))[0])

    def coordinate(self, parameter: Parameter, setting: Setting) -> Coordinate:
        """Each coordinate is 0 at the rough fit, and a unit of it moves the mean by about the errors' spread."""
        rough = setting.rough
        term_centres = np.median(setting.design.terms, axis=1)
        if parameter == DELTA:
            frame = partial(self._delta_frame, setting, term_centres)
            return Coordinate(offset=rough.intercept, gain=rough.spread, ridge_frame=frame, late=True)
        term = self.parameters.index(parameter) - 1
        centred = setting.design.terms[term] - term_centres[term]
        largest = np.abs(centred).max()
        gain = rough.spread / largest / np.sqrt(np.mean((centred / largest) ** 2))
        return Coordinate(offset=rough.coefficients[term], gain=gain)

    def _delta_frame(self, setting: Setting, term_centres: Array, rows: Array) -> tuple[Array, float]:
        """The data determine the centre of the errors' body at the terms' medians, so δ is measured from there."""
        rough = setting.rough
        shift = (setting.values(rows, *self.parameters[1:]) - rough.coefficients) @ term_centres
        return rough.intercept - shift - setting.body_shift(rows), rough.spread
