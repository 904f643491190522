"""The univariate stable law with independent priors on α, β, γ and δ.

For α ≠ 1, the characteristic function in the S1 parameterization is

    exp(-γ^α |t|^α (1 - iβ sign(t) tan(πα/2)) + iδt).

S0 has the same α, β and γ, and the location δ + βγ tan(πα/2), which makes the law continuous at α = 1 (Nolan, 2020).
The parameterization `buckle` is that of Buckle (1995): it has S1's location, and its own skewness and scale.
"""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from stablefit.arrays import Array
from stablefit.laws.batches import Laws, Loadings
from stablefit.laws.univariate.parameterization import from_buckle, location_shift, to_buckle
from stablefit.laws.univariate.stable import Stable
from stablefit.models.base import Law, Units, log_prior_of
from stablefit.models.parameters import ALPHA, BETA, DELTA, GAMMA, Parameter
from stablefit.models.priors import Prior
from stablefit.models.spec import ModelSpec
from stablefit.models.stable_family import StableFamily

PARAMETERS = (ALPHA, BETA, GAMMA, DELTA)
NAMES = tuple(parameter.name for parameter in PARAMETERS)
# For each parameterization, how many of the leading parameters of (α, β, γ, δ) are the same as in S0.
SHARED_WITH_S0 = {"S0": 4, "S1": 3, "buckle": 1}


def default_priors() -> dict[str, Prior]:
    return {parameter.name: parameter.default_prior for parameter in PARAMETERS if parameter.default_prior}


@dataclass(frozen=True)
class UnivariateFamily(StableFamily):
    """Rows are (α, β, γ, δ) in `parameterization`: S0, S1 or buckle. The priors apply to those columns."""

    family = "univariate"

    priors: dict[str, Prior] = field(default_factory=default_priors)
    parameterization: str = "S0"

    @classmethod
    def describes(cls, spec: ModelSpec) -> bool:
        return spec.dimension == 1 and spec.plain

    @classmethod
    def of(cls, spec: ModelSpec) -> Self:
        return cls(dict(spec.priors) or default_priors(), spec.parameterization)

    @property
    def spec(self) -> ModelSpec:
        return ModelSpec(1, self.parameterization, self.family, priors=self.priors)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return PARAMETERS

    def log_prior(self, rows: Array) -> Array:
        return log_prior_of(self.priors, NAMES, rows)

    def sample_prior(self, count: int, rng: np.random.Generator) -> Array:
        return np.column_stack([self.priors[name].sample(count, rng) for name in NAMES])

    def laws(self, rows: Array) -> Loadings:
        alpha, beta, gamma, delta = self.to_s0(rows).T
        return Loadings(alpha, beta, gamma[:, None, None], delta[:, None])

    def rows(self, laws: Laws) -> Array:
        return self.from_s0(laws.project(np.ones(1)))

    def standardised(self, units: Units) -> Self:
        """The model for standardised data. A negative spread negates the data, which needs `is_own_mirror_image`."""
        spread = abs(float(units.spread[0]))
        gamma = self.priors["gamma"].standardised(0, spread)
        delta = self.priors["delta"].standardised(float(units.centre[0]), spread)
        return replace(self, priors={**self.priors, "gamma": gamma, "delta": delta})

    @property
    def is_own_mirror_image(self) -> bool:
        return all(self.priors[parameter.name] == parameter.default_prior for parameter in (BETA, DELTA))

    def law(self, row: Array) -> Stable:
        """The law of one row. `Stable` lacks Buckle's parameterization, so such a row is converted to S0."""
        if self.parameterization == "buckle":
            return Stable(*self.to_s0(row).tolist())
        alpha, beta, gamma, delta = row.tolist()
        return Stable(alpha, beta, gamma, delta, self.parameterization)

    def true_row(self, law: Law) -> Array:
        if not isinstance(law, Stable):
            return super().true_row(law)
        if law.parameterization == self.parameterization:
            return np.array([law.alpha, law.beta, law.gamma, law.delta])
        return self.from_s0(np.array([law.alpha, law.beta, law.gamma, law.to("S0").delta]))

    def location_jumps(self, rows: Array) -> bool:
        return self.parameterization != "S0" and bool(rows[:, 1].any())

    @property
    def known_indices(self) -> list[int]:
        return [column for column in self.fixed if column < SHARED_WITH_S0[self.parameterization]]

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
