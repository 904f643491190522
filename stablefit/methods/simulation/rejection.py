"""Method `rejection`: simulate from the prior, and keep the draws whose statistics are nearest to the data's.

It is the algorithm of Pritchard and others (1999), with the tolerance set as a quantile of the distances, as in
Beaumont, Zhang and Balding (2002). Each statistic is scaled by its robust sd under the prior. With `summary.learn`, the
summary is instead learned from these same simulations.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from stablefit.arrays import TINY, Array, weighted_covariance
from stablefit.errors import InputError
from stablefit.methods.abc.adjustment import adjusted_rows
from stablefit.methods.abc.paper_problem import coordinates_of
from stablefit.methods.base import Task
from stablefit.methods.simulation.adaptive import LEAST_ESS, THINNING_STREAM, TOO_WIDE, WIDENED
from stablefit.methods.simulation.estimator import Progress, Sample, SimulationEstimator
from stablefit.samplers.simulation.adaptive_abc import stage_sizes
from stablefit.samplers.simulation.features import Features
from stablefit.samplers.simulation.summary import learned_summary
from stablefit.samplers.stopping import TIME_SPENT

_KEPT_NEAREST = "kept the simulations nearest to the data"
# A summary is learned from at most this many of the simulations.
_MOST_TRAINING = 30_000
# A regression on the draws that were kept needs this many of them for each statistic.
_DRAWS_PER_STATISTIC = 3


@dataclass(frozen=True)
class RejectionSampler(SimulationEstimator):
    budget: int

    def sample(self, task: Task, progress: Progress) -> Sample:
        rows, statistics = self._simulated(task, progress)
        errors = self._errors(rows, statistics)
        distances = np.linalg.norm(errors, axis=1)
        # Discrete statistics give ties, among which the choice must not depend on the parameters.
        tie_breaks = task.rng(THINNING_STREAM).random(len(rows))
        kept = np.lexsort([tie_breaks, distances])[: self.sampler.particles]
        rows, errors = rows[kept], errors[kept]
        weights = np.full(len(rows), 1 / len(rows))

        moved = self._adjusted(rows, errors, weights)
        before, after = (np.diag(weighted_covariance(one, weights)) + TINY for one in (rows, moved))
        # Even a regression on noise removes this share of the variance.
        by_chance = min(errors.shape[1] / len(rows), 1 / _DRAWS_PER_STATISTIC)
        is_wide = (before * (1 - by_chance) / after).max() > WIDENED**2
        remarks = [TOO_WIDE] if is_wide and not self.sampler.adjust else []
        rows = moved if self.sampler.adjust else rows
        epsilon = float(distances[kept[-1]])
        progress.add_stage(1, epsilon, weights, self.estimate(rows, weights))
        finished = progress.tally.simulations >= self.budget
        stop = _KEPT_NEAREST if finished else TIME_SPENT
        return Sample(rows, weights, np.array(progress.trace), finished, stop, epsilon, np.array(remarks))

    def _simulated(self, task: Task, progress: Progress) -> tuple[Array, Array]:
        """The rows whose statistics are finite, and those statistics."""
        rows = [progress.saved["prior_rows"]] if progress.saved else []
        statistics = [progress.saved["statistics"]] if progress.saved else []
        sizes = stage_sizes(self.budget)
        for index, (size, total) in enumerate(zip(sizes, np.cumsum(sizes), strict=True)):
            if total <= progress.tally.simulations:
                continue
            rng = task.rng(index)
            rows.append(self.problem.model.with_fixed(self.problem.model.sample_prior(size, rng)))
            statistics.append(self.problem.statistics(rows[-1], rng, progress.tally))
            progress.save(task, self.budget, partial(_arrays, rows, statistics))
            if progress.out_of_time:
                break
        all_rows, all_statistics = _arrays(rows, statistics).values()
        finite = np.all(np.isfinite(all_statistics), axis=1)
        if finite.sum() < LEAST_ESS:
            raise InputError(
                f"only {finite.sum()} of {len(finite):,} simulations from the priors gave a finite summary "
                f"{self.problem.options.label}; narrow the priors or change the summary"
            )
        return all_rows[finite], all_statistics[finite]

    def _errors(self, rows: Array, statistics: Array) -> Array:
        """Each simulation's summary less the observed one."""
        observed = self.problem.observed
        if not self.problem.options.learn:
            features = Features.of(statistics)
            return (statistics - observed)[:, features.varying] / features.spread
        summary = learned_summary(statistics[:_MOST_TRAINING], rows[:_MOST_TRAINING, self.problem.model.free])
        others = summary(np.vstack([observed, statistics[_MOST_TRAINING:]]))
        return np.vstack([summary.of_training, others[1:]]) - others[0]

    def _adjusted(self, rows: Array, errors: Array, weights: Array) -> Array:
        """Only parameters on the line are adjusted, and only if there are draws enough."""
        model = self.problem.model
        is_enough = len(rows) >= _DRAWS_PER_STATISTIC * errors.shape[1]
        return adjusted_rows(model, coordinates_of(model).lines if is_enough else (), rows, errors, weights)


def _arrays(rows: list[Array], statistics: list[Array]) -> dict[str, Array]:
    return {"prior_rows": np.concatenate(rows), "statistics": np.concatenate(statistics)}
