"""Method `abc`: replicate samplers with partial rejection control, reported at one common tolerance."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Protocol

import numpy as np

from stablefit.arrays import Array, effective_size
from stablefit.methods.base import Outcome, Record, Replicate, Task
from stablefit.models.standardising import Standardised
from stablefit.samplers.population import Population
from stablefit.samplers.rejection import Problem, Settings, populations
from stablefit.samplers.stopping import Budget, BudgetSpentError

# Another replicate may stop sooner, so earlier populations are kept: all the latest, and some of the older.
_RECENT_STAGES = 60
_OLDER_STAGE_STEP = 4
_SCHEDULE_ENDED, _ESS_COLLAPSED = "final tolerance reached", "effective sample size collapsed"
# What Vehtari and others (2021) ask of each chain, and of all together.
_ENOUGH_EACH, _ENOUGH_IN_ALL = 100, 400


class AbcProblem(Problem, Protocol):
    def posterior(self, population: Population, adjust: bool) -> tuple[Array, Array]:
        """Rows of the model, and their weights."""


@dataclass(frozen=True)
class AbcEstimator:
    data: Standardised
    problem: AbcProblem
    settings: Settings
    adjust: bool

    def run(self, task: Task) -> Record:
        settings, budget = self.settings, Budget(self.settings.max_simulations, self.settings.max_seconds)
        history: list[Population] = []
        trace: list[Array] = []
        if task.checkpoint and (saved := task.checkpoint.load()):
            history, trace = _unpacked(saved), list(saved["trace"])
            budget.used, budget.started = history[-1].simulations, budget.started - float(saved["seconds"])

        def state() -> Record:
            return {**_packed(history), "trace": np.array(trace), "seconds": np.array(budget.elapsed)}

        shares, stop = [row[2] / settings.particles for row in trace], _SCHEDULE_ENDED
        try:
            for population in populations(self.problem, settings, task.rng, budget, history[-1] if history else None):
                oldest = population.stage - _RECENT_STAGES
                history = [past for past in history if past.stage > oldest or past.stage % _OLDER_STAGE_STEP == 1]
                history.append(population)
                trace.append(self._trace_row(population, *self.problem.posterior(population, adjust=False)))
                shares.append(trace[-1][2] / settings.particles)
                task.report(self._share_done(trace, budget))
                if settings.ess_rule.collapsed(shares):
                    stop = _ESS_COLLAPSED
                    break
                if task.checkpoint:
                    task.checkpoint.offer(state)
        except BudgetSpentError as budget_name:
            stop = f"{budget_name} spent"
        return {**state(), "stop": np.array(stop), "used": np.array(budget.used)}

    def combine(self, records: Sequence[Record]) -> Outcome:
        enough = max(_ENOUGH_EACH, _ENOUGH_IN_ALL / len(records))
        endings = [self._ending(record, enough) for record in records]
        epsilon = max(tolerance for tolerance, _ in endings)
        stops = [stop for _, stop in endings]
        failed = [stop for stop in stops if stop not in (_SCHEDULE_ENDED, _ESS_COLLAPSED)]
        stop = failed[0] if failed else _ESS_COLLAPSED if _ESS_COLLAPSED in stops else _SCHEDULE_ENDED
        replicates = [self._draws(record, epsilon) for record in records]
        simulations = sum(int(record["used"]) for record in records)
        return Outcome(
            replicates,
            converged=not failed,
            stop=stop,
            ess=sum(effective_size(draws.weights) for draws in replicates),
            simulations=simulations,
            epsilon=epsilon,
            diagnostics={"non_finite_simulations": sum(int(record["failures"][-1]) for record in records)},
            standardised=self.data,
        )

    def _share_done(self, trace: list[Array], budget: Budget) -> float:
        """By stages or by log ε, or by the budget if that is further on. The ESS may end the run sooner."""
        spent = max(budget.used / budget.simulations, budget.elapsed / budget.seconds)
        if self.settings.schedule is not None:
            return max(spent, len(trace) / len(self.settings.schedule))
        first, latest = trace[0][1], trace[-1][1]
        if not self.settings.final_epsilon < first < np.inf:
            return spent or np.nan
        return max(spent, np.log(first / latest) / np.log(first / self.settings.final_epsilon))

    def _ending(self, record: Record, enough: float) -> tuple[float, str]:
        """The smallest tolerance at which a replicate can be trusted, and why it went no further."""
        stop, (_, tolerances, sizes) = str(record["stop"]), record["trace"].T[:3]
        if stop not in (_SCHEDULE_ENDED, _ESS_COLLAPSED):
            return tolerances[-1], stop
        # A leap from a rough posterior is importance sampling, whose error depends on the ESS and not on its share.
        if stop == _SCHEDULE_ENDED and not self.problem.starts_from_prior and sizes[-1] >= enough:
            return tolerances[-1], stop
        # A start from a rough posterior has equal weights, which say nothing of health. Nor does a repeated stage.
        skipped = int(np.isinf(tolerances[0]) + (np.diff(tolerances) == 0).sum())
        last, settled = self.settings.ess_rule.last_healthy(list(sizes[skipped:] / self.settings.particles))
        last += skipped
        if not settled:
            return tolerances[last], "the effective sample size never settled"
        return tolerances[last], stop if last == len(sizes) - 1 else _ESS_COLLAPSED

    def _draws(self, record: Record, epsilon: float) -> Replicate:
        history = _unpacked(record)
        population = next((past for past in reversed(history) if past.epsilon >= epsilon), history[0])
        rows, weights = self.problem.posterior(population.tightened(epsilon), self.adjust)
        trace = record["trace"]
        earlier = trace[: max((trace[:, 1] > epsilon).sum(), (trace[:, 1] >= epsilon).sum() - 1)]
        stage, _, _, simulations = trace[len(earlier), :4]
        last = [stage, epsilon, effective_size(weights), simulations, *self.data.estimate(rows, weights)]
        return Replicate(rows, weights, np.vstack([earlier, last]))

    def _trace_row(self, population: Population, rows: Array, weights: Array) -> Array:
        progress = [population.stage, population.epsilon, population.ess, population.simulations]
        return np.concatenate([progress, self.data.estimate(rows, weights)])


def _packed(history: list[Population]) -> Record:
    return {field.name: np.array([getattr(past, field.name) for past in history]) for field in fields(Population)}


def _unpacked(record: Record) -> list[Population]:
    columns = [record[field.name] for field in fields(Population)]
    return [Population(*values) for values in zip(*(c.tolist() if c.ndim == 1 else c for c in columns), strict=True)]
