"""The inputs from which a method builds its estimator, with every default filled in."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Generic, Literal, TypeVar

from stablefit.arrays import Array
from stablefit.data.observations import Observations
from stablefit.models.base import Model
from stablefit.samplers.stopping import Budget, EssRule
from stablefit.summaries.options import SummaryOptions

ModelType = TypeVar("ModelType", bound=Model, covariant=True)


@dataclass(frozen=True)
class SamplerOptions:
    """The config's `sampler` section. A budget that is not set is infinite."""

    particles: int
    draws: int
    epsilon: Literal["paper", "adaptive"] | list[float]
    final_epsilon: float | None
    """The last ABC tolerance, or None for the summary's default."""
    ess_kept: float
    proposal: Literal["paper", "adaptive"] | Mapping[str, float]
    concentration: float
    rejection_quantile: float
    ess_rule: EssRule
    max_simulations: float
    max_seconds: float
    adjust: bool
    iterations: int
    burn_in: int
    directions: int

    def budget(self) -> Budget:
        """A fresh budget for one replicate, whose clock starts now."""
        return Budget(self.max_simulations, self.max_seconds)


@dataclass(frozen=True)
class Setup(Generic[ModelType]):
    observations: Observations
    model: ModelType
    sampler: SamplerOptions
    summary: SummaryOptions
    standardise: bool
    """Whether the paper's summaries are computed on standardised data. Other methods do not depend on the units."""
    replicates: int
    weigh_tails: bool = True
    """Whether a tempered fit also computes its Bayes factor against stable tails. A backtest turns this off."""
    draws_used: int | None = None
    """Set if only so many draws will be used, as in a backtest's refit. A method may then aim at fewer than usual."""

    @property
    def values(self) -> Array:
        return self.observations.values
