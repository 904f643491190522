"""Method `abc` for a simulator, or with a learned summary. `samplers.simulation.adaptive_abc` has its steps."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import combinations

import numpy as np

from stablefit.arrays import TINY, Array, effective_size
from stablefit.methods.base import Task
from stablefit.methods.simulation.estimator import Progress, Sample, SimulationEstimator, summary_fitter
from stablefit.models.prior_space import PriorSpace
from stablefit.samplers.simulation.adaptive_abc import Stage, stages
from stablefit.samplers.simulation.pool import Pool, thinned
from stablefit.samplers.simulation.summary import SummaryFitter
from stablefit.samplers.stopping import SIMULATIONS_SPENT, TIME_SPENT

BUDGET_USED = "ε fell as far as the budget allows"
# Where the adjustment shrinks an sd by more than this factor, the answer rests on the regression and not on matches.
_MOST_NARROWING = 2.5
# With fewer effective draws than this, not even a mean can be trusted.
LEAST_ESS = 20
# A mode with less weight than this is not worth a warning.
_LEAST_MODE = 0.05
# The adaptive stages take the streams from 0 up, and never reach this one.
THINNING_STREAM = 10_000


def traced_stages(
    estimator: SimulationEstimator, task: Task, progress: Progress, fit_summary: SummaryFitter, simulations: int
) -> Iterator[Stage]:
    """The stages of adaptive ABC on this many simulations, each with its row in the trace."""
    space = PriorSpace(estimator.problem.model)
    target = estimator.problem.target(progress.tally)
    for stage in stages(target, fit_summary, simulations, task.rng, Pool.restored("abc", progress.saved)):
        # A later sampler may have gone on from this stage, and saved rows of its own.
        if len(progress.trace) < (number := len(stage.pool.counts)):
            points = stage.adjusted if estimator.sampler.adjust else stage.points
            progress.add_stage(number, stage.epsilon, stage.weights, stage.weights @ space.rows(points))
        yield stage


@dataclass(frozen=True)
class AdaptiveAbc(SimulationEstimator):
    budget: int

    def sample(self, task: Task, progress: Progress) -> Sample:
        for stage in traced_stages(self, task, progress, summary_fitter(self.problem), self.budget):
            progress.save(task, self.budget, partial(stage.pool.arrays, "abc"))
            if progress.out_of_time:
                break
        kept, weights = thinned(stage.weights, self.sampler.particles, task.rng(THINNING_STREAM))
        rows = PriorSpace(self.problem.model).rows((stage.adjusted if self.sampler.adjust else stage.points)[kept])
        progress.add_stage(len(stage.pool.counts), stage.epsilon, weights, self.estimate(rows, weights))

        converged = stage.narrowing <= _MOST_NARROWING and effective_size(stage.weights) >= LEAST_ESS
        spent = SIMULATIONS_SPENT if progress.tally.simulations >= self.budget else TIME_SPENT
        remarks = [*self._widening(stage), *mode_warnings(self.problem.model.names, rows, weights, stage.modes[kept])]
        trace = np.array(progress.trace)
        return Sample(
            rows, weights, trace, converged, BUDGET_USED if converged else spent, stage.epsilon, np.array(remarks)
        )

    def _widening(self, stage: Stage) -> Iterator[str]:
        if not self.sampler.adjust and stage.narrowing > WIDENED:
            yield TOO_WIDE
        if not self.problem.options.learn and stage.epsilon > _CRUDE_EPSILON:
            yield (
                "The summary has too many statistics for any simulation to match them all closely, so this posterior "
                "may be too wide. Set summary.learn to true."
            )


# Regression shows that the tolerance has widened a posterior if it can shrink an sd by this factor.
WIDENED = 1.25
TOO_WIDE = (
    "The tolerance makes this posterior wider than the summary allows, by a quarter or more. "
    "Set sampler.adjust to true, or raise sampler.max_simulations."
)
# In sds of a statistic's own noise. Past this, the kernel has three times the variance of the noise.
_CRUDE_EPSILON = 1.75


def mode_warnings(names: tuple[str, ...], rows: Array, weights: Array, modes: Array) -> Iterator[str]:
    """It names the parameters in which two modes lie farthest apart, for their widths."""
    moments = []
    for mode in np.unique(modes):
        own = weights * (modes == mode)
        if own.sum() >= _LEAST_MODE:
            mean = np.average(rows, axis=0, weights=own)
            moments.append((mean, np.average(np.square(rows - mean), axis=0, weights=own)))
    gaps = (np.abs(a - b) / np.sqrt(a_var + b_var + TINY) for (a, a_var), (b, b_var) in combinations(moments, 2))
    varies = np.ptp(rows, axis=0) > 0
    for column in sorted({int(np.argmax(gap * varies)) for gap in gaps}):
        yield (
            f"The posterior of {names[column]} has separate modes, so its mean and sd describe none of them. "
            "Look at its draws."
        )
