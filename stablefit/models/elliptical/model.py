"""The elliptical (sub-Gaussian) stable model.

The observations are independent, with characteristic function exp(i tᵀμ - (tᵀΣt)^(α/2)). Equivalently X = μ + √A G,
where G ~ N(0, 2Σ) and A is a positive (α/2)-stable variable independent of G. See Samorodnitsky and Taqqu (1994),
section 2.5.
"""

from dataclasses import dataclass, replace
from typing import Self, cast

import numpy as np

from stablefit.arrays import Array
from stablefit.laws.batches import Ellipses, Laws
from stablefit.laws.multi.elliptical import EllipticalStable
from stablefit.models.base import Law, Units
from stablefit.models.elliptical.family import EllipticalFamily, elliptical_parameters, elliptical_row
from stablefit.models.elliptical.space import EllipticalSpace
from stablefit.models.parameters import Parameter
from stablefit.models.priors import Fixed, LogUniform, Prior
from stablefit.models.spec import ModelSpec
from stablefit.models.stable_model import StableModel
from stablefit.models.survey import Survey


@dataclass(frozen=True)
class EllipticalModel(EllipticalFamily, StableModel):
    """A row holds α, each column's scale γ, the shape matrix's correlations and the location μ.

    α and μ have independent priors. Each method supplies its own prior for the shape matrix.
    """

    @classmethod
    def describes(cls, spec: ModelSpec) -> bool:
        return spec.dimension > 1 and spec.plain

    @classmethod
    def competes(cls, spec: ModelSpec, rank: int) -> bool:
        """Needs data of full rank, and the prior 1/scale, without which its evidence is not comparable with others'."""
        return spec.masses is None and rank == spec.dimension and spec.priors.get("scale") in (None, LogUniform())

    @property
    def spec(self) -> ModelSpec:
        return ModelSpec(self.dimension, self.parameterization, self.family, priors=self.priors)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return elliptical_parameters(self.dimension)

    @property
    def theta_prior(self) -> Prior:
        return Fixed(0.0)

    def row(self, alpha: float, theta: float, factor: Array, location: Array) -> Array:
        return elliptical_row(alpha, factor, location)

    def true_row(self, law: Law) -> Array:
        return self.rows(law.batch)[0] if isinstance(law, EllipticalStable) else super().true_row(law)

    def law(self, row: Array) -> Law:
        return EllipticalStable(row[0], self.shape(row), self.locations(row))

    def s0_rows(self, rows: Array, direction: Array) -> Array:
        gamma, delta = self.projection(rows, direction)
        return np.column_stack([rows[:, 0], np.zeros(len(rows)), gamma, delta])

    def space(self) -> EllipticalSpace:
        return EllipticalSpace(self)

    def starts(self, survey: Survey, rng: np.random.Generator) -> Ellipses:
        return survey.rough_law

    def laws(self, rows: Array) -> Ellipses:
        return Ellipses(rows[:, 0], self.factors(rows), self.locations(rows))

    def rows(self, laws: Laws) -> Array:
        laws = cast(Ellipses, laws)
        return elliptical_row(laws.alpha, laws.factors, laws.centre)

    def standardised(self, units: Units) -> Self:
        locations = zip(self.names[-self.dimension :], units.centre, units.spread, strict=True)
        priors = {name: self.priors[name].standardised(centre, spread) for name, centre, spread in locations}
        return replace(self, priors={**self.priors, **priors})

    def restored(self, rows: Array, units: Units) -> Array:
        restored = rows.copy()
        self.scales(restored)[:] *= units.spread
        self.locations(restored)[:] = units.centre + units.spread * self.locations(rows)
        return self.with_fixed(restored)
