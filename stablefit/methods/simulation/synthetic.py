"""Method `synthetic`: a pilot run of learned ABC finds the posterior, and synthetic likelihood spends the rest."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from math import ceil
from typing import Any

import numpy as np

from stablefit.arrays import Array, effective_size, weighted_covariance
from stablefit.errors import InputError
from stablefit.methods.base import Task
from stablefit.methods.records import Record
from stablefit.methods.setup import SamplerOptions
from stablefit.methods.simulation.adaptive import LEAST_ESS, THINNING_STREAM, mode_warnings, traced_stages
from stablefit.methods.simulation.estimator import Progress, Sample, SimulationEstimator, simulation_budget
from stablefit.methods.simulation.problem import Problem
from stablefit.models.prior_space import PriorSpace
from stablefit.samplers.simulation.adaptive_abc import Stage
from stablefit.samplers.simulation.clusters import Clusters
from stablefit.samplers.simulation.features import Features
from stablefit.samplers.simulation.pool import Pool, thinned
from stablefit.samplers.simulation.summary import learned_summary
from stablefit.samplers.simulation.synthetic import (
    STAGES,
    draws_at_each_point,
    posterior_weights,
    synthetic_stages,
    with_summary,
)
from stablefit.samplers.stopping import REACHED_POSTERIOR, SIMULATIONS_SPENT, TIME_SPENT

_PILOT_SHARE = 0.25
_LARGEST_PILOT = 50_000
_LEAST_POINTS = 5 * STAGES
# The two methods have one target if the summary is normal, so means this many sds apart show that it is not.
_DISAGREEMENT = 1.5


@dataclass(frozen=True)
class SyntheticSampler(SimulationEstimator):
    budget: int
    pilot_size: int
    draws: int
    """The simulations at each point."""

    @classmethod
    def build(cls, problem: Problem, sampler: SamplerOptions) -> "SyntheticSampler":
        budget = simulation_budget(problem, sampler)
        pilot_size = min(int(_PILOT_SHARE * budget), _LARGEST_PILOT)
        size = len(problem.model.free) if problem.options.learn else len(problem.observed)
        draws = sampler.draws if sampler.draws > 1 else draws_at_each_point(size, budget - pilot_size)
        if draws < size + 2:
            raise InputError(f"sampler.draws must be at least {size + 2}, to give {size} statistics a covariance")
        if budget - pilot_size < _LEAST_POINTS * draws:
            raise InputError(
                f"method synthetic simulates {draws} times at each point for {size} statistics, so it needs "
                f"sampler.max_simulations of at least {ceil(_LEAST_POINTS * draws / (1 - _PILOT_SHARE)):,}"
            )
        return cls(problem, sampler, budget, pilot_size, draws)

    def diagnostics(self) -> dict[str, Any]:
        return {"simulations_at_each_point": self.draws}

    def sample(self, task: Task, progress: Progress) -> Sample:
        saved = Pool.restored("synthetic", progress.saved)
        for pilot in traced_stages(self, task, progress, learned_summary, self.pilot_size):
            if not saved:
                progress.save(task, self.budget, partial(pilot.pool.arrays, "abc"))
        space = PriorSpace(self.problem.model)
        target = with_summary(self.problem.target(progress.tally), self._summary(pilot))
        points = (self.budget - self.pilot_size) // self.draws

        def streams(index: int) -> np.random.Generator:
            return task.rng(THINNING_STREAM + 1 + index)

        for pool in synthetic_stages(target, pilot.proposal, points, self.draws, streams, saved):
            number = len(pilot.pool.counts) + len(pool.counts)
            rows = space.rows(space.points(pool.scores))
            if not (weights := posterior_weights(pool)).any():
                raise InputError(f"summary {self.problem.options.label} fails too often to have a synthetic likelihood")
            progress.add_stage(number, np.nan, weights, self.estimate(rows, weights))
            progress.save(task, self.budget, partial(_arrays, pilot.pool, pool))
            if progress.out_of_time:
                break

        rng = task.rng(THINNING_STREAM)
        kept, weights = thinned(weights, self.sampler.particles, rng)
        rows, scores = rows[kept], pool.scores[kept]
        progress.add_stage(number, np.nan, weights, self.estimate(rows, weights))
        trace = np.array(progress.trace)
        if effective_size(weights) < LEAST_ESS:
            stop = SIMULATIONS_SPENT if len(pool.counts) == STAGES else TIME_SPENT
            return Sample(rows, weights, trace, False, stop, remarks=np.array([*self._on_noise()]))
        modes = Clusters.fitted(scores, weights, rng).modes(scores)
        remarks = [*mode_warnings(space.model.names, rows, weights, modes)]
        remarks += _disagreements(pilot, space.points(scores), weights)
        return Sample(rows, weights, trace, True, REACHED_POSTERIOR, remarks=np.array(remarks))

    def _summary(self, pilot: Stage) -> Callable[[Array], Array]:
        """The learned summary's leading coordinates, or else the statistics that vary, in units of their spread."""
        if self.problem.options.learn:
            return lambda statistics: pilot.summary(statistics)[:, : len(self.problem.model.free)]
        latest = pilot.pool.outputs[np.isfinite(pilot.pool.outputs).all(axis=1)][-pilot.pool.counts[-1] :]
        features = Features.of(latest)
        return lambda statistics: statistics[:, features.varying] / features.spread

    def _on_noise(self) -> Iterator[str]:
        if not self.problem.options.learn and len(self.problem.observed) > len(self.problem.model.free):
            yield "The synthetic likelihood of so many statistics is noisy. Set summary.learn to true."


def _arrays(pilot: Pool, pool: Pool) -> Record:
    return pilot.arrays("abc") | pool.arrays("synthetic")


def _disagreements(pilot: Stage, points: Array, weights: Array) -> Iterator[str]:
    sd = np.sqrt(np.diag(weighted_covariance(pilot.adjusted, pilot.weights)))
    if (np.abs(weights @ points - pilot.weights @ pilot.adjusted) > _DISAGREEMENT * sd).any():
        yield (
            "Synthetic likelihood disagrees with its own pilot run of ABC. It assumes that the statistics are normal, "
            "and that the model can reproduce them; one of the two may be false. Compare method abc."
        )
