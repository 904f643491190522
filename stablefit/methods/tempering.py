"""Tempered SMC for methods `ecf` and `exact`, whose likelihood or quasi-likelihood can be evaluated.

A `TemperingPath` joins a base law to a posterior, and `TemperingEstimator` runs `samplers/importance/tempered_smc.py`
along it. A spectral measure's masses are exchangeable, so its posterior has one copy of each mode for each labelling. A
*pivot* is a reference point that selects one labelling: the order of the masses that best matches the pivot's.
"""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from stablefit.arrays import Array
from stablefit.methods.base import Outcome, Record, Replicate, Task
from stablefit.methods.records import packed, unpacked
from stablefit.methods.setup import SamplerOptions
from stablefit.models.space import Space
from stablefit.models.stable_model import Likelihood
from stablefit.models.standardising import Standardised
from stablefit.samplers.importance.box_proposal import BoxProposal, adapted_proposal
from stablefit.samplers.importance.pareto import pareto_k_limit
from stablefit.samplers.importance.particles import LabelTest
from stablefit.samplers.importance.student import StudentMixture
from stablefit.samplers.importance.tempered_smc import ESS_KEPT, Base, Tempered, temper
from stablefit.samplers.stopping import PARTICLES_STUCK, REACHED_POSTERIOR, STAGE_LIMIT, Budget, first_failure

# With an ESS below this share of the particles, most of them are duplicates that the moves failed to separate.
_LEAST_ESS_SHARE = 0.25
# An adapted proposal is deliberately wide. Down to this ESS share, its weighted draws estimate the tails better than
# further stages would.
_ADAPTED_ESS = 0.3


@dataclass(frozen=True)
class TemperingPath:
    """The sequence of laws from `base` to the target, which is prior × likelihood^power."""

    space: Space
    likelihood: Likelihood
    base: Base
    pivot: Array | None
    """The pivot of the labelling that the base covers, or None if the base is symmetric in the labels."""
    power: float = 1.0
    first_ess: float = ESS_KEPT
    """The share of the base's draws that the first stage keeps effective."""

    def stages(self, count: int, rng: np.random.Generator) -> Iterator[Tempered]:
        has_all_labels = self.pivot is None and self.space.log_labellings > 0
        relabel = self._relabel if has_all_labels else None
        return temper(self.base, self.log_target, count, rng, relabel, self.first_ess)

    def end(self, count: int, rng: np.random.Generator) -> Tempered:
        return deque(self.stages(count, rng), maxlen=1)[0]

    def onward(self, likelihood: Likelihood, count: int, rng: np.random.Generator) -> "TemperingPath":
        """Sample this path's target, and return the path from a Student t fit of it to the `likelihood` posterior."""
        end = self.end(count, rng)
        pivot = self.space.pivot(end.points, end.weights)
        base = StudentMixture.fitted(self.space.matched(end.points, pivot), end.weights)
        return TemperingPath(self.space, likelihood, base, pivot)

    def adapted(self, start: BoxProposal, rng: np.random.Generator) -> "TemperingPath | None":
        """The path from a proposal adapted to the target, which usually takes one stage; None if adaptation fails."""
        proposal = adapted_proposal(start, self.log_target, rng)
        return replace(self, base=proposal, first_ess=_ADAPTED_ESS) if proposal else None

    def log_target(self, points: Array) -> Array:
        density = self.space.log_prior(points) if self.pivot is None else self.space.log_prior_near(points, self.pivot)
        inside = density > -np.inf
        if inside.any():
            density[inside] += self.power * self.likelihood.log_likelihood(self.space.laws(points[inside]))
        return density

    def _relabel(self, points: Array) -> tuple[Array, LabelTest]:
        pivot = self.space.pivot(points, np.full(len(points), 1 / len(points)))

        def is_labelled(others: Array) -> Array:
            return (self.space.matched(others, pivot) == others).all(axis=1)

        return self.space.matched(points, pivot), is_labelled


@dataclass(frozen=True)
class TemperingEstimator:
    """Runs one tempered SMC sampler for each replicate."""

    data: Standardised
    path: TemperingPath
    sampler: SamplerOptions

    def run(self, task: Task) -> Record:
        stages = self.path.stages(self.sampler.particles, task.rng())
        _, record = run_stages(stages, self.path.space.rows, self.data.estimate, self.sampler.budget(), task)
        return record

    def combine(self, records: Sequence[Record]) -> Outcome:
        return replace(combined_outcome(records), standardised=self.data)


@dataclass(frozen=True)
class _PathEnd:
    rows: Array
    weights: Array
    trace: Array
    stop: str
    ess: float
    evaluations: int
    pareto_k: float


def run_stages(
    stages: Iterator[Tempered],
    rows_of: Callable[[Array], Array],
    estimate: Callable[[Array, Array], Array],
    budget: Budget,
    task: Task,
) -> tuple[Tempered, Record]:
    """Take stages until the posterior is reached or the budget is spent. Returns the last stage, and the run's record.

    `rows_of` turns the sampler's points into parameter rows. `estimate` summarises rows and weights for the trace.
    """
    stop = STAGE_LIMIT
    trace = []
    for stage, state in enumerate(stages, start=1):
        rows = rows_of(state.points)
        trace.append([stage, np.nan, state.ess, 0, *estimate(rows, state.weights)])
        task.report(state.temperature)
        if reason := budget.spent(state.evaluations):
            stop = reason
            break
    if state.temperature == 1:
        stop = verdict(state)
    end = _PathEnd(rows, state.weights, np.array(trace), stop, state.ess, state.evaluations, state.pareto_k)
    return state, packed(end)


def combined_outcome(records: Sequence[Record]) -> Outcome:
    """One outcome from the records that `run_stages` gave for the replicates."""
    ends = [unpacked(_PathEnd, record) for record in records]
    stop = first_failure((end.stop for end in ends), REACHED_POSTERIOR)
    return Outcome(
        [Replicate(end.rows, end.weights, end.trace) for end in ends],
        converged=stop == REACHED_POSTERIOR,
        stop=stop,
        ess=sum(end.ess for end in ends),
        diagnostics={
            "evaluations": sum(end.evaluations for end in ends),
            "pareto_k": float(np.max([end.pareto_k for end in ends])),
        },
    )


def verdict(end: Tempered) -> str:
    """The reason for stopping at temperature 1: `REACHED_POSTERIOR`, unless the ESS or the Pareto k is poor."""
    count = len(end.weights)
    if end.ess < _LEAST_ESS_SHARE * count:
        return PARTICLES_STUCK
    if end.pareto_k > pareto_k_limit(count):
        return f"a few draws carry too much weight (Pareto k above {pareto_k_limit(count):.2g})"
    return REACHED_POSTERIOR
