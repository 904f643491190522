"""The exact posterior of one column with tempered tails, volatility, lags or regressors."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import hypot

import numpy as np

from stablefit.methods.base import Outcome, Replicate, TailEvidence, Task
from stablefit.methods.exact.rival import rival_description
from stablefit.methods.exact.series_posterior import SeriesDraws, SeriesPosterior
from stablefit.methods.method import Recipe
from stablefit.methods.records import Record, packed, unpacked
from stablefit.methods.setup import SamplerOptions, Setup
from stablefit.models.series.model import SeriesModel
from stablefit.models.tabulated import require_tabulated_alpha
from stablefit.samplers.stopping import REACHED_POSTERIOR, first_failure

# The stable rival's evidence then has an error of about 0.05, far below any that changes a verdict.
_RIVAL_PARTICLES = 500
# The effective size is then one and a half times the draws that are used, whose own error is the larger.
_PARTICLES_PER_DRAW_USED = 3


@dataclass(frozen=True)
class _Evidence:
    log_evidence: float
    error: float
    description: str | None


@dataclass(frozen=True)
class SeriesEstimator:
    posterior: SeriesPosterior
    sampler: SamplerOptions
    stable_evidence: _Evidence | None
    """That of the same model with stable tails, if it is wanted and could be found."""

    def run(self, task: Task) -> Record:
        budget = self.sampler.budget()
        return packed(self.posterior.sample(self.sampler.particles, task.rng(), budget, task.report))

    def combine(self, records: Sequence[Record]) -> Outcome:
        runs = [unpacked(SeriesDraws, record) for record in records]
        stop = first_failure((run.stop for run in runs), REACHED_POSTERIOR)
        diagnostics = {
            "evaluations": sum(run.evaluations for run in runs),
            "smc_stages": max(run.smc_stages for run in runs),
        }
        pareto_k = max(run.pareto_k for run in runs)
        return Outcome(
            [self._replicate(run) for run in runs],
            converged=stop == REACHED_POSTERIOR,
            stop=stop,
            ess=sum(run.ess for run in runs),
            diagnostics=diagnostics | ({"pareto_k": pareto_k} if np.isfinite(pareto_k) else {}),
            warnings=tuple(self.posterior.space.model.ridge_warnings(runs[0].rows, runs[0].weights)),
            tail_evidence=self._tail_evidence(runs) if stop == REACHED_POSTERIOR else None,
        )

    def _replicate(self, run: SeriesDraws) -> Replicate:
        estimate = self.posterior.space.model.centre_of(run.rows, run.weights)
        return Replicate(run.rows, run.weights, np.array([[1, np.nan, run.ess, 0, *estimate]]))

    def _tail_evidence(self, runs: list[SeriesDraws]) -> TailEvidence | None:
        if self.stable_evidence is None:
            return None
        log_evidence = float(np.mean([run.log_evidence for run in runs]))
        error = hypot(*(run.log_evidence_error for run in runs)) / len(runs)
        stable = self.stable_evidence
        return TailEvidence(log_evidence - stable.log_evidence, hypot(error, stable.error), stable.description)


def _build(setup: Setup[SeriesModel], rng: np.random.Generator) -> SeriesEstimator:
    require_tabulated_alpha(setup.model, "method exact")
    posterior = SeriesPosterior.of(setup.observations, setup.model, rng, few_draws=setup.draws_used is not None)
    sampler = setup.sampler
    if setup.draws_used is not None:
        sampler = replace(sampler, particles=_PARTICLES_PER_DRAW_USED * setup.draws_used)
    rival = setup.model.stable_rival() if setup.weigh_tails else None
    return SeriesEstimator(posterior, sampler, _evidence(rival, setup, rng) if rival else None)


def _evidence(model: SeriesModel, setup: Setup[SeriesModel], rng: np.random.Generator) -> _Evidence | None:
    model = model.allowing_ties(setup.values)
    posterior = SeriesPosterior.of(setup.observations, model, rng, few_draws=True)
    draws = posterior.sample(_RIVAL_PARTICLES, rng, setup.sampler.budget(), report=lambda share: None)
    if draws.stop != REACHED_POSTERIOR:
        return None
    return _Evidence(draws.log_evidence, draws.log_evidence_error, rival_description(setup.model, model.priors))


RECIPE = Recipe(_build)
