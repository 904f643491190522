"""The univariate stable law with independent priors on α, β, γ and δ."""

from dataclasses import dataclass, field, replace

import numpy as np

from stablefit.arrays import Array
from stablefit.laws.batches import Laws, Loadings
from stablefit.laws.parameterization import from_buckle, location_shift, to_buckle
from stablefit.models.base import Model, Units, log_prior_of
from stablefit.models.priors import LogUniform, Prior, Uniform

NAMES = ("alpha", "beta", "gamma", "delta")
# How many of the first columns mean the same in each parameterization as in S0.
SHARED_WITH_S0 = {"S0": 4, "S1": 3, "buckle": 1}


def default_priors() -> dict[str, Prior]:
    """Priors that do not depend on the data's units."""
    return {"alpha": Uniform(0.3, 2.0), "beta": Uniform(-1.0, 1.0), "gamma": LogUniform(), "delta": Uniform()}


@dataclass(frozen=True)
class UnivariateModel(Model):
    """Rows are (α, β, γ, δ) in `parameterization`: S0, S1 or buckle. The priors apply to those columns."""

    priors: dict[str, Prior] = field(default_factory=default_priors)
    parameterization: str = "S0"

    @property
    def family(self) -> str:
        return "univariate"

    @property
    def names(self) -> tuple[str, ...]:
        return NAMES

    def log_prior(self, rows: Array) -> Array:
        return log_prior_of(self.priors, NAMES, rows)

    def sample_prior(self, count: int, rng: np.random.Generator) -> Array:
        return np.column_stack([self.priors[name].sample(count, rng) for name in NAMES])

    def laws(self, rows: Array) -> Loadings:
        alpha, beta, gamma, delta = self.to_s0(rows).T
        return Loadings(alpha, beta, gamma[:, None, None], delta[:, None])

    def rows(self, laws: Laws) -> Array:
        return self.from_s0(laws.project(np.ones(1)))

    def standardised(self, units: Units) -> "UnivariateModel":
        """A negative spread mirrors the data, which needs priors that are their own mirror images."""
        centre, spread = float(units.centre[0]), abs(float(units.spread[0]))
        gamma, delta = self.priors["gamma"].standardised(0, spread), self.priors["delta"].standardised(centre, spread)
        return replace(self, priors={**self.priors, "gamma": gamma, "delta": delta})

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
