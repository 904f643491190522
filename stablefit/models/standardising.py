"""Data centred on their median and scaled by their interquartile range, with the model that goes with them."""

from dataclasses import dataclass

import numpy as np

from stablefit.arrays import Array
from stablefit.errors import InputError
from stablefit.models.base import Model, Units
from stablefit.models.priors import LogUniform, Uniform
from stablefit.models.spectral.model import SpectralModel

_SIGN_SAMPLE = 10_000


@dataclass(frozen=True)
class Standardised:
    values: Array
    """(n, d)"""
    model: Model
    user_model: Model
    units: Units

    @classmethod
    def unchanged(cls, values: Array, model: Model) -> "Standardised":
        return cls(values, model, model, Units(np.zeros(values.shape[1]), np.ones(values.shape[1])))

    @classmethod
    def of(cls, values: Array, model: Model, mirror: bool = False) -> "Standardised":
        """With `mirror`, one column is also turned to lean right, so that x and -x give the same fit."""
        lower, centre, upper = np.quantile(values, [0.25, 0.5, 0.75], axis=0)
        spread = upper - lower
        if not spread.all():
            raise InputError(
                f"the middle half of column {np.argmin(spread) + 1} is one value, so the data have no scale; "
                "a stable law cannot describe so many ties"
            )
        if isinstance(model, SpectralModel) and not (model.exchangeable and model.priors["scale"] == LogUniform()):
            spread = np.full(len(spread), np.exp(np.log(spread).mean()))
        if _location_resists_scaling(model):
            spread = np.ones(len(spread))
        scaled = values - centre
        scaled /= spread
        if mirror and _is_own_mirror_image(model) and np.arcsinh(scaled[:_SIGN_SAMPLE]).sum() < 0:
            spread, scaled = -spread, np.negative(scaled, out=scaled)
        units = Units(centre, spread)
        return cls(scaled, model.standardised(units), model, units)

    def restore(self, rows: Array) -> Array:
        """Rows of `model` as rows of `user_model`."""
        if self.model is self.user_model:
            return self.model.with_fixed(rows)
        return self.user_model.restored(rows, self.units)

    def estimate(self, rows: Array, weights: Array) -> Array:
        """The MMSE estimate in the user's units."""
        rows, weights = rows[weights > 0], weights[weights > 0]
        return self.user_model.centre_of(self.restore(self.model.aligned(rows, weights)), weights)


def _location_resists_scaling(model: Model) -> bool:
    """At α = 1 exactly, the S1 location gains a term in log γ, which no prior on it can follow."""
    locations = [prior for name, prior in model.priors.items() if name == "delta" or name.startswith("mu")]
    return model.fixed.get(0) == 1 and model.parameterization != "S0" and any(p != Uniform() for p in locations)


def _is_own_mirror_image(model: Model) -> bool:
    if model.family != "univariate":
        return False
    return model.priors["beta"] == Uniform(-1, 1) and model.priors["delta"] == Uniform()
