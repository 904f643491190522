"""What these methods share: a budget, a replicate's record, and the joining of replicates."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, cast

import numpy as np

from stablefit.arrays import Array, effective_size
from stablefit.errors import InputError
from stablefit.methods.base import Outcome, Replicate, Task
from stablefit.methods.records import Record, packed, unpacked
from stablefit.methods.setup import SamplerOptions
from stablefit.methods.simulation.problem import Problem, Tally
from stablefit.models.stable_model import StableModel
from stablefit.models.standardising import Standardised
from stablefit.samplers.simulation.summary import SummaryFitter, learned_summary, whitened_summary
from stablefit.samplers.stopping import Budget

DEFAULT_BUDGET = 100_000
_LEAST_BUDGET = 100
# Every simulation's statistics are kept. This many take 2 GB, and are copied once as the pool grows.
_MOST_VALUES_KEPT = 250_000_000


def simulation_budget(problem: Problem, sampler: SamplerOptions) -> int:
    """For each replicate, learning included."""
    budget = int(sampler.max_simulations) if sampler.max_simulations < np.inf else DEFAULT_BUDGET
    most = _MOST_VALUES_KEPT // (len(problem.observed) + len(problem.model.names))
    if budget < _LEAST_BUDGET:
        raise InputError(f"sampler.max_simulations must be at least {_LEAST_BUDGET} for this method, not {budget}")
    if budget > most and sampler.max_seconds == np.inf:
        raise InputError(
            f"sampler.max_simulations can be at most {most:,} with {len(problem.observed)} statistics, "
            "since those of every simulation are kept in memory; lower it, and raise replicates"
        )
    return min(budget, most)


def summary_fitter(problem: Problem) -> SummaryFitter:
    options = problem.options
    return learned_summary if options.learn else partial(whitened_summary, ridge=options.ridge)


def unchanged_data(problem: Problem) -> Standardised:
    """Data that are left in their units ask nothing of their model that a simulator's lacks."""
    return Standardised.unchanged(problem.values, cast(StableModel, problem.model))


@dataclass(frozen=True)
class Sample:
    """One replicate's weighted draws, in the user's units."""

    rows: Array
    weights: Array
    trace: Array
    converged: bool
    stop: str
    epsilon: float = np.nan
    remarks: Array = field(default_factory=lambda: np.array([], dtype=str))
    """Warnings, whose words are the same in every replicate that gives them."""


@dataclass
class Progress:
    """The part of a replicate's state that every method has. A checkpoint holds it beside the method's own arrays."""

    tally: Tally
    budget: Budget
    trace: list[Array]
    saved: Record
    """The checkpoint from which this run goes on. It is empty for a fresh run."""

    @classmethod
    def of(cls, task: Task, sampler: SamplerOptions) -> "Progress":
        saved = task.checkpoint.load() if task.checkpoint else None
        budget = Budget(seconds=sampler.max_seconds)
        if not saved:
            return cls(Tally(), budget, [], {})
        budget.started -= float(saved["seconds"])
        return cls(unpacked(Tally, saved), budget, list(saved["trace"]), saved)

    def add_stage(self, number: int, epsilon: float, weights: Array, estimate: Array) -> None:
        """Stages count from 1. A resumed run may repeat the last stage that was saved."""
        row = np.array([number, epsilon, effective_size(weights), self.tally.simulations, *estimate])
        self.trace[number - 1 :] = [row]

    def save(self, task: Task, budget: int, arrays: Callable[[], Record]) -> None:
        task.report(self.tally.simulations / budget)
        if task.checkpoint:
            common = {"trace": np.array(self.trace), "seconds": np.array(self.budget.elapsed)}
            task.checkpoint.offer(lambda: arrays() | common | packed(self.tally))

    @property
    def out_of_time(self) -> bool:
        return self.budget.elapsed >= self.budget.seconds


@dataclass(frozen=True)
class SimulationEstimator(ABC):
    problem: Problem
    sampler: SamplerOptions

    @abstractmethod
    def sample(self, task: Task, progress: Progress) -> Sample: ...

    def diagnostics(self) -> dict[str, Any]:
        """The method's own figures, for summary.json."""
        return {}

    def estimate(self, rows: Array, weights: Array) -> Array:
        return unchanged_data(self.problem).estimate(rows, weights)

    def run(self, task: Task) -> Record:
        progress = Progress.of(task, self.sampler)
        return packed(self.sample(task, progress)) | packed(progress.tally)

    def combine(self, records: Sequence[Record]) -> Outcome:
        samples = [unpacked(Sample, record) for record in records]
        tally = _total([unpacked(Tally, record) for record in records])
        worst = next((sample for sample in samples if not sample.converged), samples[0])
        epsilon = float(np.max([sample.epsilon for sample in samples]))
        remarks = dict.fromkeys(str(remark) for sample in samples for remark in sample.remarks)
        return Outcome(
            [Replicate(sample.rows, sample.weights, sample.trace) for sample in samples],
            converged=worst.converged,
            stop=worst.stop,
            ess=round(sum(distinct_size(sample.rows, sample.weights) for sample in samples), 6),
            simulations=tally.simulations,
            epsilon=None if np.isnan(epsilon) else epsilon,
            diagnostics={"non_finite_simulations": tally.failures, **self.diagnostics()},
            warnings=(*self.problem.warnings(tally), *remarks),
            standardised=unchanged_data(self.problem),
            effort_key="sampler.max_simulations",
        )


def distinct_size(rows: Array, weights: Array) -> float:
    """The effective sample size, with the copies of a draw counted as one."""
    _, groups = np.unique(rows, axis=0, return_inverse=True)
    return effective_size(np.bincount(groups.ravel(), weights))


def _total(tallies: list[Tally]) -> Tally:
    return Tally(
        sum(tally.simulations for tally in tallies),
        sum(tally.failures for tally in tallies),
        sum(tally.nan_samples for tally in tallies),
        next((tally.nan_row for tally in tallies if tally.nan_samples), np.empty(0)),
    )
