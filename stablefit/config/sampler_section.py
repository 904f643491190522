"""The config's `sampler` section. None marks a default that depends on the summary."""

from collections.abc import Mapping
from itertools import pairwise
from math import inf
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from stablefit.config.fields import (
    Number,
    Positive,
    Section,
    Whole,
    is_list,
    parse_number,
)
from stablefit.errors import shown
from stablefit.methods.setup import SamplerOptions
from stablefit.samplers.stopping import EssRule

PAPER_SAMPLER = {
    "particles": 1000,
    "epsilon": "paper",
    "ess_kept": 0.8,
    "proposal": "paper",
    "rejection_quantile": 0.9,
    "adjust": False,
}
EFFICIENT_SAMPLER = {
    "particles": 2000,
    "epsilon": "adaptive",
    "ess_kept": 0.02,
    "proposal": "adaptive",
    "rejection_quantile": 0.97,
    "adjust": True,
}
# Defaults for methods that spend a fixed budget of simulations, as with a user's simulator or a learned summary.
BUDGETED_SAMPLER = {
    "particles": 2000,
    "epsilon": "adaptive",
    "ess_kept": 0.5,
    "proposal": "adaptive",
    "rejection_quantile": 0.9,
    "adjust": True,
}


# By default the burn-in is the number of iterations divided by this.
_BURN_IN_DIVISOR = 10


class StoppingConfig(Section):
    ess_floor: Annotated[Number, Field(ge=0, lt=1)] = 0.2
    arm_after: Annotated[Whole, Field(ge=1)] = 10
    patience: Annotated[Whole, Field(ge=1, le=50)] = 5


def _schedule(value: Any) -> Any:
    if isinstance(value, str) and value in ("paper", "adaptive"):
        return value
    if not is_list(value) or not (tolerances := [parse_number(item) for item in value]):
        raise ValueError(f"must be paper, adaptive or a list of falling tolerances, not {shown(value)}")
    for before, after in pairwise(tolerances):
        if after >= before:
            raise ValueError(f"must fall at every step, but goes from {before:g} to {after:g}")
    if not 1e-12 <= tolerances[-1] <= tolerances[0] <= 1e12:
        raise ValueError("must stay from 1e-12 to 1e12, since the kernel needs a width above 0")
    return tolerances


def _proposal(value: Any) -> Any:
    if value in ("paper", "adaptive"):
        return value
    if not isinstance(value, Mapping):
        raise ValueError(f"must be paper, adaptive or variances such as {{alpha: 0.01}}, not {shown(value)}")
    variances = {str(name): parse_number(variance) for name, variance in value.items()}
    if min(variances.values(), default=1) <= 0:
        raise ValueError("needs variances above 0")
    return variances


class SamplerConfig(Section):
    particles: Annotated[Whole, Field(ge=20, le=1_000_000)] | None = None
    draws: Annotated[Whole, Field(ge=1, le=10_000)] = 1
    epsilon: Annotated[Any, BeforeValidator(_schedule)] = None
    final_epsilon: Annotated[Number, Field(ge=1e-12, le=1e12)] | None = None
    ess_kept: Annotated[Number, Field(gt=0, le=0.99)] | None = None
    proposal: Annotated[Any, BeforeValidator(_proposal)] = None
    concentration: Positive = 20.0
    rejection_quantile: Annotated[Number, Field(ge=0, le=0.999)] | None = None
    stopping: StoppingConfig = Field(default_factory=StoppingConfig)
    max_simulations: Annotated[Whole, Field(ge=1)] | None = None
    max_seconds: Positive | None = None
    adjust: bool | None = None
    iterations: Annotated[Whole, Field(ge=10, le=100_000_000)] = 100_000
    burn_in: Annotated[Whole, Field(ge=0)] | None = None
    directions: Annotated[Whole, Field(ge=4, le=720, multiple_of=2)] = 40

    @model_validator(mode="after")
    def _draws_remain(self) -> Self:
        if self.burn_in is not None and self.burn_in >= self.iterations:
            raise ValueError(f"has a burn_in of {self.burn_in}, which leaves none of its {self.iterations} iterations")
        return self

    def filled(self, defaults: Mapping[str, Any]) -> Self:
        defaults = {**defaults, "burn_in": self.iterations // _BURN_IN_DIVISOR}
        return self.model_copy(update={key: value for key, value in defaults.items() if getattr(self, key) is None})

    def options(self, defaults: Mapping[str, Any]) -> SamplerOptions:
        settings = self.filled(defaults).model_dump(exclude={"stopping"})
        settings["ess_rule"] = EssRule(self.stopping.ess_floor, self.stopping.arm_after, self.stopping.patience)
        settings["max_simulations"] = self.max_simulations or inf
        settings["max_seconds"] = self.max_seconds or inf
        return SamplerOptions(**settings)
