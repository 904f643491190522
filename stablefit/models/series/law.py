"""A series to simulate from."""

from dataclasses import dataclass

import numpy as np

from stablefit.arrays import Array
from stablefit.errors import InputError
from stablefit.laws.arguments import Seed, sampling_generator
from stablefit.models.series.equations import SeriesEquations
from stablefit.models.volatility import simulated_scales

# A start is forgotten to 1e-4 in this many periods, at a persistence of 0.995.
BURN_IN = 2000


@dataclass(frozen=True, eq=False)
class SeriesLaw:
    """The series with one row of parameters. Its regressors, if it has slopes, are independent standard normal."""

    equations: SeriesEquations
    row: Array

    def __post_init__(self) -> None:
        for parameter, value in zip(self.equations.parameters, self.row, strict=True):
            if not parameter.allows(value):
                raise InputError(f"{parameter.name} must be {parameter.limits}, not {value:g}")

    @property
    def alpha(self) -> float:
        return float(self.row[0])

    def sample(self, n: int, seed: Seed = None) -> Array:
        return self.sample_with_regressors(n, seed)[0]

    def sample_with_regressors(self, n: int, seed: Seed = None) -> tuple[Array, Array]:
        """n values, after a burn-in, and their (n, r) regressors."""
        rng = sampling_generator(n, seed)
        equations = self.equations
        rows = self.row[None]
        z = equations.innovations.laws(equations.shapes(rows)).sample(BURN_IN + n, rng)[0]
        regressors = rng.standard_normal((len(z), equations.regressors))
        weights, slopes = np.split(equations.coefficients(rows)[0], [equations.lags])
        with np.errstate(over="ignore", invalid="ignore"):
            values = equations.delta(rows) + regressors @ slopes + self._scales(z) * z
        if equations.lags:
            from scipy.signal import lfilter

            values = lfilter([1.0], [1.0, *-weights], values)
        if not np.isfinite(values).all():
            raise InputError("the simulated series explodes; lower its memory, rise, fall or ar")
        return values[BURN_IN:], regressors[BURN_IN:]

    def _scales(self, z: Array) -> Array:
        coefficients = self.equations.scale_coefficients(self.row[None])[0]
        if not self.equations.has_volatility:
            return coefficients
        return simulated_scales(coefficients, z)
