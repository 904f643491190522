"""Method `abc` for a simulator or a learned summary, where the config sets the tolerances or the proposal itself.

A pilot run of adaptive ABC fixes the summary and its scale. The paper's sampler then starts from the prior.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from stablefit.arrays import Array
from stablefit.methods.abc.adjustment import adjusted_rows
from stablefit.methods.abc.estimator import AbcEstimator
from stablefit.methods.abc.paper_problem import coordinates_of
from stablefit.methods.abc.settings import sampler_settings, steps_for
from stablefit.methods.base import Outcome, Task
from stablefit.methods.records import Record
from stablefit.methods.setup import SamplerOptions
from stablefit.methods.simulation.estimator import simulation_budget, summary_fitter, unchanged_data
from stablefit.methods.simulation.problem import Problem, Tally
from stablefit.samplers.abc_smc.population import Population
from stablefit.samplers.abc_smc.proposal import Coordinates
from stablefit.samplers.abc_smc.schedule import paper_schedule
from stablefit.samplers.simulation.adaptive_abc import stages
from stablefit.samplers.simulation.summary import Summary

_PILOT_SHARE = 0.25
_LARGEST_PILOT = 25_000


def sets_own_schedule(sampler: SamplerOptions) -> bool:
    is_adaptive = sampler.epsilon == "adaptive" and sampler.proposal == "adaptive"
    return not is_adaptive or sampler.final_epsilon is not None or sampler.draws > 1


@dataclass(frozen=True)
class _FixedSummaryProblem:
    """Its points are the model's rows."""

    problem: Problem
    summary: Summary
    observed: Array
    coordinates: Coordinates
    values_per_simulation: int
    starts_from_prior: bool = True

    def start(self, count: int, rng: np.random.Generator) -> Array:
        return self.problem.model.sample_prior(count, rng)

    def log_prior(self, points: Array) -> Array:
        return self.problem.model.log_prior(points)

    def simulate(self, points: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        statistics = self.problem.statistics(points, rng, Tally())
        errors = self.summary(statistics) - self.observed
        errors[~np.isfinite(statistics).all(axis=1)] = np.inf
        return np.square(errors).sum(axis=1), errors.astype(np.float32)

    def posterior(self, population: Population, adjust: bool) -> tuple[Array, Array]:
        columns = self.coordinates.lines if adjust else ()
        weights = population.weights
        return adjusted_rows(self.problem.model, columns, population.points, population.outputs, weights), weights


@dataclass(frozen=True)
class ScheduledAbc:
    """The replicates share one pilot, so that their tolerances mean the same. Each pays for it from its own budget."""

    sampler: AbcEstimator
    pilot_simulations: int
    warnings: tuple[str, ...]

    @classmethod
    def build(cls, problem: Problem, options: SamplerOptions, rng: np.random.Generator) -> "ScheduledAbc":
        # Only the pilot keeps its statistics in memory, so the rest of the budget may be of any size.
        counted = replace(options, max_simulations=min(options.max_simulations, _LARGEST_PILOT / _PILOT_SHARE))
        size = int(_PILOT_SHARE * simulation_budget(problem, counted))
        tally = Tally()
        (pilot,) = deque(stages(problem.target(tally), summary_fitter(problem), size, lambda stream: rng), maxlen=1)
        summary = replace(pilot.summary, of_training=np.empty(0))
        coordinates = coordinates_of(problem.model)
        observed = summary(problem.observed[None])[0]
        fixed = _FixedSummaryProblem(problem, summary, observed, coordinates, problem.values.size)
        settings = replace(
            sampler_settings(options, options.final_epsilon or paper_schedule()[-1]),
            steps=steps_for(options, problem.model, coordinates),
            max_simulations=options.max_simulations - tally.simulations,
        )
        sampler = AbcEstimator(unchanged_data(problem), fixed, settings, options.adjust)
        return cls(sampler, tally.simulations, tuple(problem.warnings(tally)))

    def run(self, task: Task) -> Record:
        return self.sampler.run(task)

    def combine(self, records: Sequence[Record]) -> Outcome:
        outcome = self.sampler.combine(records)
        return replace(outcome, simulations=outcome.simulations + self.pilot_simulations, warnings=self.warnings)
