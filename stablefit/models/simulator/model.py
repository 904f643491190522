"""A user's own model: independent priors on parameters of any name, and a function that simulates data from them.

It has no α, no law for its rows and no forecasts. Its likelihood is optional.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from stablefit.arrays import Array
from stablefit.data.observations import Observations
from stablefit.errors import InputError
from stablefit.models.base import Law, Model, Residuals, log_prior_of
from stablefit.models.parameters import Parameter, Role
from stablefit.models.priors import Prior
from stablefit.models.simulator.functions import Simulator, SimulatorFunction, as_users_see, by_name
from stablefit.models.spec import ModelSpec

NO_PARAMETERIZATION = "none"


@dataclass(frozen=True)
class SimulatorModel(Model):
    family = "simulator"
    has_residual_laws = False

    simulator: Simulator
    dimension: int
    priors: dict[str, Prior]
    parameterization: str = NO_PARAMETERIZATION

    @classmethod
    def describes(cls, spec: ModelSpec) -> bool:
        return spec.simulator is not None

    @classmethod
    def of(cls, spec: ModelSpec) -> Self:
        assert spec.simulator is not None
        return cls(spec.simulator, spec.dimension, dict(spec.priors))

    @cached_property
    def spec(self) -> ModelSpec:
        return ModelSpec(
            self.dimension, self.parameterization, self.family, priors=self.priors, simulator=self.simulator
        )

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        return tuple(Parameter(name, Role.USER, meaning="") for name in self.simulator.parameter_names)

    @property
    def oldest_format(self) -> int:
        return 3

    @property
    def function(self) -> SimulatorFunction:
        if self.simulator.function is None:
            raise InputError(
                f"results hold no code, so they cannot run the simulator {self.simulator.name}; "
                "call it yourself, with the fit's draws"
            )
        return self.simulator.function

    def log_prior(self, rows: Array) -> Array:
        return log_prior_of(self.priors, self.names, rows)

    def sample_prior(self, count: int, rng: np.random.Generator) -> Array:
        return np.column_stack([self.priors[name].sample(count, rng) for name in self.names])

    def law(self, row: Array) -> "SimulatedLaw":
        return SimulatedLaw(self.function, self.names, row)

    def true_row(self, law: Law) -> Array:
        return law.row if isinstance(law, SimulatedLaw) else super().true_row(law)

    def column_residuals(self, rows: Array, weights: Array, observations: Observations) -> Residuals:
        raise InputError(f"{self.spec.description} has no residuals or scales")


@dataclass(frozen=True)
class SimulatedLaw:
    """The simulator at one row of parameters."""

    function: SimulatorFunction
    names: tuple[str, ...]
    row: Array

    def sample(self, n: int, seed: int | np.random.Generator) -> Array:
        samples = self.function(by_name(self.names, self.row[None]), n, None, np.random.default_rng(seed))
        return as_users_see(samples[0])
