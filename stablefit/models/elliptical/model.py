"""The elliptical (sub-Gaussian) model."""

from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import combinations
from typing import Self, cast

import numpy as np

from stablefit.arrays import Array
from stablefit.errors import InputError
from stablefit.laws.batches import Ellipses, Laws
from stablefit.laws.elliptical import EllipticalStable
from stablefit.models.base import Law, Units
from stablefit.models.elliptical.space import EllipticalSpace
from stablefit.models.parameters import ALPHA, GAMMA, MU, Accepts, Parameter, Role
from stablefit.models.priors import LogUniform, Prior
from stablefit.models.spec import ModelSpec
from stablefit.models.stable_model import StableModel
from stablefit.models.survey import Survey

_COLUMN_SCALE = replace(GAMMA, default_prior=None, accepts=Accepts.NOTHING)
_RHO = Parameter("rho", Role.CORRELATION, "rho is a correlation of the shape matrix", -1, 1, accepts=Accepts.NOTHING)


@lru_cache(maxsize=4)
def elliptical_parameters(dimension: int) -> tuple[Parameter, ...]:
    columns = range(dimension)
    scales = [_COLUMN_SCALE.of_columns(column) for column in columns]
    correlations = [_RHO.of_columns(*pair) for pair in combinations(columns, 2)]
    locations = [MU.of_columns(column) for column in columns]
    return (ALPHA, *scales, *correlations, *locations)


@dataclass(frozen=True)
class EllipticalModel(StableModel):
    """Rows are α, each column's own γ, the shape matrix's correlations and the location.

    α and the location have priors of their own. The shape matrix is uniform given its trace, whose prior is 1/trace.
    """

    family = "elliptical"

    dimension: int
    priors: dict[str, Prior]
    parameterization: str = "S1"

    @classmethod
    def describes(cls, spec: ModelSpec) -> bool:
        return spec.dimension > 1 and spec.plain

    @classmethod
    def of(cls, spec: ModelSpec) -> Self:
        # Where it competes with the spectral families, the spec has a prior for their overall scale too.
        priors = {name: prior for name, prior in spec.priors.items() if name != "scale"}
        return cls(spec.dimension, priors, spec.parameterization)

    @classmethod
    def candidates(cls, spec: ModelSpec, rank: int) -> list[Self]:
        if rank < spec.dimension:
            raise InputError(
                "the columns are linearly dependent, or have too few rows, for an elliptical law; drop a column"
            )
        return [cls.of(spec)]

    @classmethod
    def competes(cls, spec: ModelSpec, rank: int) -> bool:
        """Its evidence is comparable only under the prior 1/scale."""
        return spec.masses is None and rank == spec.dimension and spec.priors.get("scale") in (None, LogUniform())

    @property
    def spec(self) -> ModelSpec:
        return ModelSpec(self.dimension, self.parameterization, self.family, priors=self.priors)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return elliptical_parameters(self.dimension)

    def space(self, rough_alpha: float) -> EllipticalSpace:
        return EllipticalSpace(self)

    def starts(self, survey: Survey, rng: np.random.Generator) -> Ellipses:
        return survey.rough_law

    def true_row(self, law: Law) -> Array:
        return self.rows(law.batch)[0] if isinstance(law, EllipticalStable) else super().true_row(law)

    def laws(self, rows: Array) -> Ellipses:
        size = self.dimension
        first, second = np.triu_indices(size, 1)
        # The small addition keeps a correlation that rounds to ±1 within reach of the factorisation.
        correlation = np.tile(np.eye(size) * (1 + 1e-13), (len(rows), 1, 1))
        correlation[:, first, second] = correlation[:, second, first] = rows[:, 1 + size : -size]
        return Ellipses(rows[:, 0], rows[:, 1 : 1 + size, None] * np.linalg.cholesky(correlation), rows[:, -size:])

    def rows(self, laws: Laws) -> Array:
        laws = cast(Ellipses, laws)
        gamma = np.hypot.reduce(laws.factors, axis=2)
        unit = laws.factors / gamma[:, :, None]
        first, second = np.triu_indices(self.dimension, 1)
        return np.column_stack([laws.alpha, gamma, (unit @ unit.swapaxes(1, 2))[:, first, second], laws.centre])

    def standardised(self, units: Units) -> Self:
        locations = zip(self.names[-self.dimension :], units.centre, units.spread, strict=True)
        priors = {name: self.priors[name].standardised(centre, spread) for name, centre, spread in locations}
        return replace(self, priors={**self.priors, **priors})
