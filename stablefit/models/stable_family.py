"""Families in which a row of parameters is one stable law for independent data: what their rows mean."""

from abc import abstractmethod
from typing import Self

import numpy as np

from stablefit.arrays import Array
from stablefit.laws.batches import Laws
from stablefit.laws.line import UnivariateLaws
from stablefit.laws.univariate.stable_batch import StableLaws
from stablefit.models.base import Model, Units
from stablefit.models.parameters import Role
from stablefit.models.priors import Uniform
from stablefit.models.spec import ModelSpec


class StableFamily(Model):
    """Spaces and starting points are built on this. `StableModel` then joins the three."""

    @abstractmethod
    def laws(self, rows: Array) -> Laws: ...

    @abstractmethod
    def rows(self, laws: Laws) -> Array:
        """The inverse of `laws`."""

    @abstractmethod
    def standardised(self, units: Units) -> Self:
        """The same model for standardised data."""

    def restored(self, rows: Array, units: Units) -> Array:
        """Rows for standardised data, in the user's units."""
        laws = self.laws(rows).rescaled(units.centre, units.spread)
        return self.with_fixed(self.rows(laws))

    def usable_spread(self, spread: Array) -> Array:
        """As near to these spreads of the columns as the priors can be rescaled by."""
        # At α = 1 exactly, the S1 location gains a term in log γ, which no prior on it can follow.
        has_log_term = self.fixed.get(0) == 1 and self.parameterization != "S0"
        if has_log_term and any(prior != Uniform() for prior in self.priors_of(Role.LOCATION)):
            return np.ones(len(spread))
        return spread

    @property
    def is_own_mirror_image(self) -> bool:
        """Whether x and -x have the same prior, so that either may be fitted."""
        return False

    def s0_rows(self, rows: Array, direction: Array) -> Array:
        """Under each row, (α, β, γ, δ) of this linear combination of the columns."""
        return self.laws(rows).project(direction)

    def residual_laws(self, rows: Array, direction: Array) -> UnivariateLaws:
        return StableLaws(self.s0_rows(rows, direction))

    def projected(self, rows: Array, direction: Array) -> tuple[ModelSpec, Array]:
        projected = self.s0_rows(rows, direction)
        # With every mass on one side β is exactly ±1, and its rounding error must not pass for a posterior.
        projected[:, 1] = projected[:, 1].round(12)
        return ModelSpec(1, "S0"), projected
