"""A series to simulate from."""

from dataclasses import dataclass

import numpy as np

from stablefit.arrays import Array
from stablefit.errors import InputError
from stablefit.laws.arguments import Seed, sampling_generator
from stablefit.models.parameters import ALPHA
from stablefit.models.series.equations import SeriesEquations, SeriesState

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
        """NaN if the innovations have none."""
        parameters = self.equations.parameters
        return float(self.row[parameters.index(ALPHA)]) if ALPHA in parameters else np.nan

    def sample(self, n: int, seed: Seed = None) -> Array:
        return self.sample_with_regressors(n, seed)[0]

    def sample_with_regressors(self, n: int, seed: Seed = None) -> tuple[Array, Array]:
        """n values, after a burn-in, and their (n, r) regressors."""
        rng = sampling_generator(n, seed)
        equations = self.equations
        regressors = rng.standard_normal((BURN_IN + n, equations.mean.regressors))
        least_scale = equations.volatility.least_scale(equations.scale_coefficients(self.row[None]))
        at_rest = SeriesState((np.zeros((1, 1)),) * equations.lags, least_scale)
        return self.path(at_rest, regressors, rng)[BURN_IN:], regressors[BURN_IN:]

    def path(self, state: SeriesState, regressors: Array, rng: np.random.Generator) -> Array:
        """The values that follow one state, with a period for each row of the regressors."""
        equations = self.equations
        rows = self.row[None]
        z = equations.innovations.laws(equations.shapes(rows)).sample(len(regressors), rng)[0]
        lagged = [value.item() for value in state.lagged]
        with np.errstate(over="ignore", invalid="ignore"):
            scales = equations.volatility.simulated_scales(equations.scale_coefficients(rows)[0], z, state.scale.item())
            values = equations.mean.path(equations.mean_coefficients(rows)[0], scales * z, lagged, regressors)
        if not np.isfinite(values).all():
            raise InputError("the simulated series explodes; it needs a lower memory, rise, fall or ar")
        return values
