"""Stable innovations: z is the standard stable law of shape (α, β), in Nolan's S0 or S1."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Self

import numpy as np

from stablefit.arrays import Array
from stablefit.errors import InputError
from stablefit.laws.univariate.fast import fast_logpdf
from stablefit.laws.univariate.parameterization import location_shift
from stablefit.laws.univariate.stable import Stable
from stablefit.laws.univariate.stable_batch import StableLaws
from stablefit.laws.univariate.tables import MIN_ALPHA
from stablefit.models.parameters import ALPHA, BETA, Parameter
from stablefit.models.priors import Fixed, Prior
from stablefit.models.series.innovations.base import Body, Innovations, LogDensities, mirrored
from stablefit.models.series.part import Coordinate, Setting

STARTING_ALPHAS = (0.6, 1.2, 1.8)
ALPHA_COORDINATE = Coordinate(logarithmic=True, reach=(float(np.log(MIN_ALPHA)), np.inf))


@dataclass(frozen=True)
class StableInnovations(Innovations):
    parameterization: str = "S0"

    name = "stable"
    noun = "stable law"
    description = "stable tails"
    parameters = (ALPHA, BETA)
    starts = tuple((alpha, 0.0) for alpha in STARTING_ALPHAS)
    tail_index = ALPHA
    closed_under_sums = True
    has_parameterizations = True
    oldest_format = 1

    @classmethod
    def of(cls, parameterization: str) -> Self:
        return cls(parameterization)

    def laws(self, shapes: Array, sign: float = 1.0) -> StableLaws:
        shapes = mirrored(shapes, sign)
        body = self.body(shapes)
        return StableLaws(np.column_stack([shapes, body.width, body.centre]))

    def log_densities(self, shapes: Array) -> LogDensities:
        alpha, beta = shapes.T
        centre = self.body(shapes).centre[:, None]
        return lambda z, laws: fast_logpdf(z - centre[laws], alpha[laws], beta[laws], compiled=True)

    def body(self, shapes: Array) -> Body:
        alpha, beta = shapes.T
        centre = np.zeros(len(shapes)) if self.parameterization == "S0" else location_shift(alpha, beta, 1.0)
        return Body(centre, self.unit(shapes))

    def location_jumps(self, shapes: Array) -> bool:
        return self.parameterization == "S1" and bool(shapes[:, 1].any())

    def values_of(self, law: object) -> dict[str, float] | None:
        return asdict(law.to(self.parameterization)) if isinstance(law, Stable) else None

    def check_priors(self, priors: Mapping[str, Prior]) -> None:
        if self.parameterization == "S1" and priors[ALPHA.name] == Fixed(1.0):
            raise InputError("S1 has no location and scale for a series with alpha fixed at 1; use S0")

    def least_tail_index(self, priors: Mapping[str, Prior]) -> float:
        return max(priors[ALPHA.name].low, MIN_ALPHA)

    def coordinate(self, parameter: Parameter, setting: Setting) -> Coordinate:
        return ALPHA_COORDINATE if parameter == ALPHA else Coordinate()

    def unidentified(self, values: Mapping[Parameter, float]) -> tuple[Parameter, ...]:
        """At α = 2 the law is normal."""
        return (BETA,) if values[ALPHA] == ALPHA.high else ()
