"""Data standardised by each column's median and interquartile range, with the model's priors rescaled to match."""

from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from stablefit.arrays import Array
from stablefit.errors import InputError
from stablefit.models.base import Units
from stablefit.models.stable_model import StableModel

ModelType = TypeVar("ModelType", bound=StableModel, covariant=True)
GivenModel = TypeVar("GivenModel", bound=StableModel)

# The rule for mirroring need only give opposite answers for x and -x, so it looks at just this many observations.
_SIGN_SAMPLE = 10_000


@dataclass(frozen=True)
class Standardised(Generic[ModelType]):
    values: Array
    """The standardised data, of shape (n, d)."""
    model: ModelType
    user_model: ModelType
    units: Units

    @staticmethod
    def unchanged(values: Array, model: GivenModel) -> "Standardised[GivenModel]":
        dimension = values.shape[1]
        return Standardised(values, model, model, Units(np.zeros(dimension), np.ones(dimension)))

    @staticmethod
    def of(values: Array, model: GivenModel, mirror: bool = False) -> "Standardised[GivenModel]":
        """Standardise the data. With `mirror`, a left-skewed column is negated, so that x and -x give the same fit."""
        own = robust_units(values)
        spread = model.usable_spread(own.spread)
        scaled = values - own.centre
        scaled /= spread
        if mirror and model.is_own_mirror_image and _leans_left(scaled):
            spread = -spread
            np.negative(scaled, out=scaled)
        units = Units(own.centre, spread)
        return Standardised(scaled, model.standardised(units), model, units)

    def restore(self, rows: Array) -> Array:
        """Convert rows of `model` to rows of `user_model`, in the user's units."""
        if self.model is self.user_model:
            return self.model.with_fixed(rows)
        return self.user_model.restored(rows, self.units)

    def posterior(self, rows: Array, weights: Array) -> Array:
        """Undo label switching in weighted rows of `model`, and convert them to the user's units."""
        return self.restore(self.model.aligned(rows, weights))

    def estimate(self, rows: Array, weights: Array) -> Array:
        """The MMSE estimate in the user's units."""
        rows = rows[weights > 0]
        weights = weights[weights > 0]
        return self.user_model.centre_of(self.posterior(rows, weights), weights)


def robust_units(values: Array) -> Units:
    """Each column's median and interquartile range."""
    lower, median, upper = np.quantile(values, [0.25, 0.5, 0.75], axis=0)
    spread = upper - lower
    if not spread.all():
        which = "the data" if len(spread) == 1 else f"fitted column {np.argmin(spread) + 1} of {len(spread)}"
        raise InputError(
            f"the middle half of {which} is one value, so there is no scale to estimate; "
            "a stable law cannot describe so many ties"
        )
    return Units(median, spread)


def _leans_left(scaled: Array) -> bool:
    return bool(np.arcsinh(scaled[:_SIGN_SAMPLE]).sum() < 0)
