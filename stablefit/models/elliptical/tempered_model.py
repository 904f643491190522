"""The elliptical model with tempered tails.

The observations are independent, with X = μ + √(2A) L Z. Here Z is standard normal in d dimensions, and LLᵀ is the
shape matrix. The mixing variable A is a positive (α/2)-stable variable whose density is tilted by exp(-θA), so θ = 0
gives the elliptical stable law.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import log

import numpy as np

from stablefit.arrays import Array, normalised
from stablefit.data.observations import Observations
from stablefit.errors import InputError
from stablefit.laws.line import UnivariateLaws
from stablefit.laws.mixtures.mixing import FIRST_BAND_REACH, mixing_grid
from stablefit.laws.mixtures.tempered_batch import TemperedLaws
from stablefit.laws.multi.elliptical import EllipticalTempered
from stablefit.models.base import Law, PathSimulator
from stablefit.models.elliptical.family import EllipticalFamily, elliptical_parameters, elliptical_row
from stablefit.models.parameters import Parameter
from stablefit.models.priors import Prior
from stablefit.models.series.innovations.tempered import TemperedInnovations
from stablefit.models.spec import ModelSpec
from stablefit.models.tempering import THETA

# The grid for A extends at least to θA = 2d times this number. The probability beyond is below exp(-30).
_DEPTH = 30.0


@dataclass(frozen=True)
class TemperedEllipticalModel(EllipticalFamily):
    """A row holds the parameters of the elliptical stable model, followed by θ."""

    @classmethod
    def describes(cls, spec: ModelSpec) -> bool:
        return spec.dimension > 1 and spec.tails == TemperedInnovations.name and spec.independent

    @classmethod
    def competes(cls, spec: ModelSpec, rank: int) -> bool:
        """No other family has tempered tails for several columns."""
        return True

    @property
    def spec(self) -> ModelSpec:
        return ModelSpec(self.dimension, self.parameterization, self.family, priors=self.priors, tails="tempered")

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        return (*elliptical_parameters(self.dimension), THETA)

    @property
    def theta_prior(self) -> Prior:
        return self.priors[THETA.name]

    def check_priors(self) -> None:
        if not self.theta_prior.proper:
            raise InputError("model.priors.theta needs finite bounds, since the likelihood levels off at both ends")

    def row(self, alpha: float, theta: float, factor: Array, location: Array) -> Array:
        return np.append(elliptical_row(alpha, factor, location), theta)

    def true_row(self, law: Law) -> Array:
        if isinstance(law, EllipticalTempered):
            return self.row(law.alpha, law.theta, law.factor, law.location)
        return super().true_row(law)

    def law(self, row: Array) -> Law:
        return EllipticalTempered(row[0], row[-1], self.shape(row), self.locations(row))

    def path_simulator(self, rows: Array, observations: Observations) -> PathSimulator:
        """Simulate paths, drawing the mixing variable A by inverting its distribution function on the quadrature grid.

        Inversion is several times faster than the exact rejection sampler. It also uses a fixed number of random
        numbers, so different rows can share them.
        """

        @lru_cache(maxsize=1)
        def prepared(index: int) -> tuple[Array, Array, Array]:
            alpha, theta = rows[index, [0, -1]].tolist()
            log_reach = max(log(2 * self.dimension * _DEPTH / theta), FIRST_BAND_REACH)
            grid = mixing_grid(alpha, theta, self.dimension, log_reach)
            edges = normalised(grid.log_masses)[:-1].cumsum()
            return edges, np.sqrt(2 * np.exp(grid.log_values)), self.factors(rows[[index]])[0]

        def simulate(index: int, periods: int, paths: int, rng: np.random.Generator) -> Array:
            edges, multipliers, factor = prepared(index)
            values = rng.standard_normal((periods * paths, self.dimension)) @ factor.T
            values *= multipliers[np.searchsorted(edges, rng.random((len(values), 1)))]
            values += self.locations(rows[index])
            return values.reshape(periods, paths, -1)

        return simulate

    def residual_laws(self, rows: Array, direction: Array) -> UnivariateLaws:
        _, univariate_rows = self.projected(rows, direction)
        return TemperedLaws(univariate_rows)

    def projected(self, rows: Array, direction: Array) -> tuple[ModelSpec, Array]:
        """Every combination keeps α and θ, and has no skew."""
        gamma, delta = self.projection(rows, direction)
        univariate_rows = np.column_stack([rows[:, 0], rows[:, -1], np.zeros(len(rows)), gamma, delta])
        return ModelSpec(1, "S0", "univariate", tails="tempered"), univariate_rows
