"""The posterior of a series: by importance sampling where its weights can be trusted, and otherwise by tempered SMC."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import inf, sqrt

import numpy as np

from stablefit.arrays import Array
from stablefit.data.observations import Observations
from stablefit.methods.exact.series_laplace import laplace_mixture
from stablefit.models.series.model import SeriesModel
from stablefit.models.series.regression import rough_fits
from stablefit.models.series.space import SeriesSpace
from stablefit.samplers.importance.adaptive_importance import BoundedTarget, adapted_mixture, importance_sample
from stablefit.samplers.importance.student import StudentMixture
from stablefit.samplers.importance.tempered_smc import temper
from stablefit.samplers.stopping import PARTICLES_STUCK, REACHED_POSTERIOR, STAGE_LIMIT, Budget

# Importance sampling aims at this effective size for each particle asked for, and gives up after so many draws.
_ESS_PER_PARTICLE = 0.5
_MOST_DRAWS_PER_PARTICLE = 12
# With fewer, the tail of the weights cannot be judged.
_LEAST_PARTICLES = 300
# SMC starts from a proposal this many times as wide, so that its moves have stages in which to find what that missed.
_SMC_WIDENING = 2.0
_LEAST_SMC_ESS_SHARE = 0.25


@dataclass(frozen=True)
class SeriesDraws:
    rows: Array
    weights: Array
    ess: float
    stop: str
    evaluations: int
    pareto_k: float
    """Of the importance weights, whether or not they were used."""
    smc_stages: int
    """Zero if importance sampling sufficed."""
    log_evidence: float
    """Up to the constant of the improper priors, which stable and tempered tails share."""
    log_evidence_error: float


@dataclass(frozen=True)
class SeriesPosterior:
    space: SeriesSpace
    proposal: StudentMixture
    is_adapted: bool

    @classmethod
    def of(
        cls, observations: Observations, model: SeriesModel, rng: np.random.Generator, few_draws: bool = False
    ) -> "SeriesPosterior":
        """Adapting the proposal costs more than a few hundred draws do. With `few_draws`, it waits until they fail."""
        design = model.checked_design(observations)
        fits = rough_fits(design)
        space = SeriesSpace(model, design, fits[0])
        posterior = cls(space, laplace_mixture(space, fits), is_adapted=False)
        return posterior if few_draws else posterior._adapted(rng)

    def _adapted(self, rng: np.random.Generator) -> "SeriesPosterior":
        return replace(self, proposal=adapted_mixture(self.proposal, _target(self.space), rng), is_adapted=True)

    def sample(
        self, particles: int, rng: np.random.Generator, budget: Budget, report: Callable[[float], None]
    ) -> SeriesDraws:
        """Weighted draws in the user's units, whose effective size is about half of `particles`."""
        particles = max(particles, _LEAST_PARTICLES)
        wanted = _ESS_PER_PARTICLE * particles
        most = int(min(_MOST_DRAWS_PER_PARTICLE * particles, budget.simulations)) if self.is_adapted else 0
        draws, evaluations = importance_sample(self.proposal, _target(self.space), wanted, most, rng)
        if not draws.suffice(wanted):
            if not self.is_adapted:
                return self._adapted(rng).sample(particles, rng, budget, report)
            pareto_k = draws.smoothed.pareto_k if draws.ess else inf
            return self._by_smc(particles, rng, budget, report, evaluations, pareto_k)
        smoothed = draws.smoothed
        kept = smoothed.weights > 0
        return SeriesDraws(
            rows=self.space.rows(draws.points[kept]),
            weights=smoothed.weights[kept],
            ess=smoothed.ess,
            stop=REACHED_POSTERIOR,
            evaluations=evaluations,
            pareto_k=smoothed.pareto_k,
            smc_stages=0,
            log_evidence=draws.log_evidence,
            log_evidence_error=draws.log_evidence_error,
        )

    def _by_smc(
        self,
        particles: int,
        rng: np.random.Generator,
        budget: Budget,
        report: Callable[[float], None],
        spent: int,
        pareto_k: float,
    ) -> SeriesDraws:
        base = replace(self.proposal, roots=_SMC_WIDENING * self.proposal.roots)
        stop = STAGE_LIMIT
        # Each stage's mean weight has a relative variance of 1/ESS - 1/N.
        variances = []
        for state in temper(base, self.space.log_posterior, particles, rng):
            report(state.temperature)
            variances.append(1 / state.ess - 1 / particles)
            if reason := budget.spent(spent + state.evaluations):
                stop = reason
                break
        if state.temperature == 1:
            stop = REACHED_POSTERIOR if state.ess >= _LEAST_SMC_ESS_SHARE * particles else PARTICLES_STUCK
        return SeriesDraws(
            rows=self.space.rows(state.points),
            weights=state.weights,
            ess=state.ess,
            stop=stop,
            evaluations=spent + state.evaluations,
            pareto_k=pareto_k,
            smc_stages=len(variances),
            log_evidence=state.log_evidence,
            log_evidence_error=sqrt(max(sum(variances), 0)),
        )


def _target(space: SeriesSpace) -> BoundedTarget:
    return BoundedTarget(space.log_posterior, space.low, space.high)
