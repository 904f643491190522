"""The interface of families in which the observations are independent draws from one stable law."""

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
    """Converts between rows of parameters and batches of stable laws, and between the user's and standardised units.

    Spaces and starting points depend on this class alone. `StableModel` adds them to it, which avoids an import cycle.
    """

    @abstractmethod
    def laws(self, rows: Array) -> Laws: ...

    @abstractmethod
    def rows(self, laws: Laws) -> Array:
        """The inverse of `laws`."""

    @abstractmethod
    def standardised(self, units: Units) -> Self:
        """The same model for standardised data."""

    def restored(self, rows: Array, units: Units) -> Array:
        """Convert rows that were fitted to standardised data back to the user's units."""
        laws = self.laws(rows).rescaled(units.centre, units.spread)
        return self.with_fixed(self.rows(laws))

    def usable_spread(self, spread: Array) -> Array:
        """The spreads by which to divide the columns: `spread` itself, unless the priors cannot be rescaled by it."""
        # At α = 1 exactly, rescaling adds a term in log γ to the S1 location, so only a flat prior on it carries over.
        has_log_term = self.fixed.get(0) == 1 and self.parameterization != "S0"
        if has_log_term and any(prior != Uniform() for prior in self.priors_of(Role.LOCATION)):
            return np.ones(len(spread))
        return spread

    @property
    def is_own_mirror_image(self) -> bool:
        """Whether the priors are unchanged by x → -x, so that the negated data may be fitted instead."""
        return False

    def s0_rows(self, rows: Array, direction: Array) -> Array:
        """Under each row, (α, β, γ, δ) of this linear combination of the columns."""
        return self.laws(rows).project(direction)

    def residual_laws(self, rows: Array, direction: Array) -> UnivariateLaws:
        return StableLaws(self.s0_rows(rows, direction))

    def projected(self, rows: Array, direction: Array) -> tuple[ModelSpec, Array]:
        projected = self.s0_rows(rows, direction)
        # If every mass projects to the same side, β is exactly ±1. Round it, or its rounding error would be reported as
        # posterior spread.
        projected[:, 1] = projected[:, 1].round(12)
        return ModelSpec(1, "S0"), projected
