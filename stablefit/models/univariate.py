"""The univariate stable law with independent priors on α, β, γ and δ."""

from dataclasses import dataclass, field

import numpy as np

from stablefit.arrays import Array
from stablefit.laws.parameterization import from_buckle, location_shift, to_buckle
from stablefit.models.priors import Fixed, LogUniform, Prior, Uniform

NAMES = ("alpha", "beta", "gamma", "delta")


def default_priors() -> dict[str, Prior]:
    """Priors that do not depend on the data's units."""
    return {"alpha": Uniform(0.3, 2.0), "beta": Uniform(-1.0, 1.0), "gamma": LogUniform(), "delta": Uniform()}


@dataclass(frozen=True)
class UnivariateModel:
    """Rows are (α, β, γ, δ) in `parameterization`: S0, S1 or buckle. The priors apply to those columns."""

    priors: dict[str, Prior] = field(default_factory=default_priors)
    parameterization: str = "S0"

    @property
    def free(self) -> list[int]:
        """The columns that are not fixed."""
        return [column for column, name in enumerate(NAMES) if not isinstance(self.priors[name], Fixed)]

    def log_prior(self, rows: Array) -> Array:
        return np.sum([self.priors[name].log_density(rows[..., column]) for column, name in enumerate(NAMES)], axis=0)

    def to_s0(self, rows: Array) -> Array:
        if self.parameterization == "S0":
            return rows
        alpha, beta, gamma, delta = np.moveaxis(rows, -1, 0)
        if self.parameterization == "buckle":
            beta, gamma = from_buckle(alpha, beta, gamma)
        return np.stack([alpha, beta, gamma, delta + location_shift(alpha, beta, gamma)], axis=-1)

    def from_s0(self, rows: Array) -> Array:
        if self.parameterization == "S0":
            return rows
        alpha, beta, gamma, delta = np.moveaxis(rows, -1, 0)
        delta = delta - location_shift(alpha, beta, gamma)
        if self.parameterization == "buckle":
            beta, gamma = to_buckle(alpha, beta, gamma)
        return np.stack([alpha, beta, gamma, delta], axis=-1)
