"""The estimator of method `abc`: replicate ABC-SMC samplers, reported at one common tolerance.

Each replicate runs the sampler of Peters, Sisson and Fan (2012), in `samplers/abc_smc/`, until its schedule of
tolerances ε ends, its effective sample size (ESS) collapses, or its budget is spent. The replicates are then combined:

1. Find each replicate's smallest reliable ε: that of its last stage with a healthy ESS.
2. Take the largest of these as the common ε.
3. Reweight a stored population of each replicate to that ε, and apply the regression adjustment if asked.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Protocol

import numpy as np

from stablefit.arrays import Array, effective_size
from stablefit.methods.abc.history import History, TraceRow, trace_array
from stablefit.methods.base import Outcome, Replicate, Task
from stablefit.methods.records import Record, packed, unpacked
from stablefit.models.standardising import Standardised
from stablefit.samplers.abc_smc.population import Population
from stablefit.samplers.abc_smc.rejection import Settings, populations
from stablefit.samplers.abc_smc.rejection_stage import Problem
from stablefit.samplers.stopping import ESS_COLLAPSED, NEVER_SETTLED, SCHEDULE_ENDED, Budget, BudgetSpentError

# The paper's own two ways to stop. Any other means that the sampler has not converged.
_CONVERGED_STOPS = (SCHEDULE_ENDED, ESS_COLLAPSED)
# The ESS that Vehtari et al. (2021) recommend for each chain, and for all chains together.
_ENOUGH_EACH = 100
_ENOUGH_IN_ALL = 400


class AbcProblem(Problem, Protocol):
    def posterior(self, population: Population, adjust: bool) -> tuple[Array, Array]:
        """The population as rows of the model's parameters, and their weights."""


@dataclass(frozen=True)
class _Finish:
    """What a finished replicate's record holds besides its history."""

    stop: str
    used: int
    """Simulations, including those of a stage that the budget cut short."""


@dataclass(frozen=True)
class _Ending:
    """The smallest tolerance at which a replicate is reliable, and the reason that it went no further."""

    epsilon: float
    stop: str


@dataclass(frozen=True)
class AbcEstimator:
    data: Standardised
    problem: AbcProblem
    settings: Settings
    adjust: bool

    def run(self, task: Task) -> Record:
        saved = task.checkpoint.load() if task.checkpoint else None
        history = History.of(saved) if saved else History()
        budget = Budget(self.settings.max_simulations, self.settings.max_seconds)
        if history.latest is not None:
            budget.used = history.latest.simulations
            budget.started -= history.seconds
        try:
            stop = self._sample(task, history, budget)
        except BudgetSpentError as reason:
            stop = str(reason)
        return history.record() | packed(_Finish(stop, budget.used))

    def combine(self, records: Sequence[Record]) -> Outcome:
        histories = [History.of(record) for record in records]
        finishes = [unpacked(_Finish, record) for record in records]
        enough = max(_ENOUGH_EACH, _ENOUGH_IN_ALL / len(records))
        endings = [
            self._ending(history.trace, finish.stop, enough)
            for history, finish in zip(histories, finishes, strict=True)
        ]
        epsilon = max(ending.epsilon for ending in endings)
        stop = _worst_stop([ending.stop for ending in endings])
        replicates = [self._replicate(history, epsilon) for history in histories]
        return Outcome(
            replicates,
            converged=stop in _CONVERGED_STOPS,
            stop=stop,
            ess=sum(effective_size(replicate.weights) for replicate in replicates),
            simulations=sum(finish.used for finish in finishes),
            epsilon=epsilon,
            diagnostics={"non_finite_simulations": sum(history.populations[-1].failures for history in histories)},
            standardised=self.data,
        )

    def _sample(self, task: Task, history: History, budget: Budget) -> str:
        """Add stages to the history until the schedule ends or the ESS collapses, and say which it was."""
        for population in populations(self.problem, self.settings, task.rng, budget, history.latest):
            rows, weights = self.problem.posterior(population, adjust=False)
            history.add(population, self.data.estimate(rows, weights), budget.elapsed)
            task.report(self._share_done(history.trace, budget))
            if self.settings.ess_rule.collapsed(self._ess_shares(history.trace)):
                return ESS_COLLAPSED
            if task.checkpoint:
                task.checkpoint.offer(history.record)
        return SCHEDULE_ENDED

    def _ess_shares(self, trace: list[TraceRow]) -> list[float]:
        return [row.ess / self.settings.particles for row in trace]

    def _share_done(self, trace: list[TraceRow], budget: Budget) -> float:
        """Progress by stages or by log ε, or by the budget if that is larger. The ESS rule may end the run sooner."""
        spent = max(budget.used / budget.simulations, budget.elapsed / budget.seconds)
        if self.settings.schedule is not None:
            return max(spent, len(trace) / len(self.settings.schedule))
        first = trace[0].epsilon
        final = self.settings.final_epsilon
        if not final < first < np.inf:
            return spent or np.nan
        return max(spent, np.log(first / trace[-1].epsilon) / np.log(first / final))

    def _ending(self, trace: list[TraceRow], stop: str, enough: float) -> _Ending:
        """The tolerance and reason to report for a replicate that ended with `stop`, and needs an ESS of `enough`."""
        final = trace[-1]
        if stop not in _CONVERGED_STOPS:
            return _Ending(final.epsilon, stop)
        # Going from a rough posterior straight to the final ε is importance sampling. Its error depends on the ESS
        # itself, and not on the ESS as a share of the particles.
        if stop == SCHEDULE_ENDED and not self.problem.starts_from_prior and final.ess >= enough:
            return _Ending(final.epsilon, stop)
        # Skip a start from a rough posterior, whose equal weights say nothing of the ESS, and stages that repeat an ε.
        rough_starts = int(np.isinf(trace[0].epsilon))
        repeats = sum(later.epsilon == earlier.epsilon for earlier, later in pairwise(trace))
        judged = trace[rough_starts + repeats :]
        index, settled = self.settings.ess_rule.last_healthy(self._ess_shares(judged))
        healthy = judged[index]
        if not settled:
            return _Ending(healthy.epsilon, NEVER_SETTLED)
        return _Ending(healthy.epsilon, stop if healthy is final else ESS_COLLAPSED)

    def _replicate(self, history: History, epsilon: float) -> Replicate:
        """The posterior at the common tolerance, with a trace that ends there."""
        rows, weights = self.problem.posterior(history.at(epsilon), self.adjust)
        # The trace's last row replaces the last stage at that tolerance, or else the first stage below it.
        above = sum(row.epsilon > epsilon for row in history.trace)
        at_or_above = sum(row.epsilon >= epsilon for row in history.trace)
        index = max(above, at_or_above - 1)
        estimate = self.data.estimate(rows, weights)
        last = replace(history.trace[index], epsilon=epsilon, ess=effective_size(weights), estimate=estimate)
        return Replicate(rows, weights, trace_array([*history.trace[:index], last]))


def _worst_stop(stops: list[str]) -> str:
    """The first failure if there is one, and otherwise a collapse before an ended schedule."""
    for stop in stops:
        if stop not in _CONVERGED_STOPS:
            return stop
    return ESS_COLLAPSED if ESS_COLLAPSED in stops else SCHEDULE_ENDED
