"""The exact posterior of a user's model that has a likelihood, by tempered SMC from the prior.

Each parameter θ with prior distribution function F is sampled as its normal score Φ⁻¹(F(θ)). The prior is then standard
normal, and no move can leave its bounds. The sampler is `samplers/importance/tempered_smc.py`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from stablefit.arrays import Array, blocks
from stablefit.errors import InputError
from stablefit.methods.base import Outcome, Replicate, Task
from stablefit.methods.method import Recipe
from stablefit.methods.records import Record, packed, unpacked
from stablefit.methods.setup import SamplerOptions, Setup
from stablefit.methods.simulation.adaptive import mode_warnings
from stablefit.methods.tempering import verdict
from stablefit.models.prior_space import PriorSpace
from stablefit.models.simulator.functions import LikelihoodFunction
from stablefit.models.simulator.model import SimulatorModel
from stablefit.samplers.importance.tempered_smc import Tempered, temper
from stablefit.samplers.simulation.clusters import Clusters
from stablefit.samplers.simulation.target import StandardNormal
from stablefit.samplers.stopping import REACHED_POSTERIOR, STAGE_LIMIT, TIME_SPENT, Budget, first_failure
from stablefit.summaries.plugin import FunctionError

# The likelihood is called on batches for which (parameter rows) × (data values) is about this large.
_BATCH_VALUES = 1_000_000


@dataclass(frozen=True)
class _End:
    rows: Array
    weights: Array
    trace: Array
    stop: str
    ess: float
    evaluations: int
    remarks: Array


@dataclass(frozen=True)
class _Estimator:
    """It simulates nothing, so `sampler.max_simulations` does not apply. One config can then serve every method."""

    space: PriorSpace
    likelihood: LikelihoodFunction
    values: Array
    sampler: SamplerOptions

    def run(self, task: Task) -> Record:
        budget = Budget(seconds=self.sampler.max_seconds)
        rng = task.rng()
        stop = STAGE_LIMIT
        trace = []
        for stage, state in enumerate(self._stages(rng), start=1):
            rows = self.space.rows(self.space.points(state.points))
            trace.append([stage, np.nan, state.ess, 0, *self.space.model.centre_of(rows, state.weights)])
            task.report(state.temperature)
            if budget.spent(0):
                stop = TIME_SPENT
                break
        if state.temperature == 1:
            stop = verdict(state)
        modes = Clusters.fitted(state.points, state.weights, rng).modes(state.points)
        remarks = np.array([*mode_warnings(self.space.model.names, rows, state.weights, modes)])
        return packed(_End(rows, state.weights, np.array(trace), stop, state.ess, state.evaluations, remarks))

    def combine(self, records: Sequence[Record]) -> Outcome:
        ends = [unpacked(_End, record) for record in records]
        stop = first_failure((end.stop for end in ends), REACHED_POSTERIOR)
        return Outcome(
            [Replicate(end.rows, end.weights, end.trace) for end in ends],
            converged=stop == REACHED_POSTERIOR,
            stop=stop,
            ess=sum(end.ess for end in ends),
            diagnostics={"evaluations": sum(end.evaluations for end in ends)},
            warnings=tuple(dict.fromkeys(str(remark) for end in ends for remark in end.remarks)),
        )

    def _stages(self, rng: np.random.Generator) -> Iterator[Tempered]:
        try:
            yield from temper(StandardNormal(len(self.space.low)), self._log_target, self.sampler.particles, rng)
        except FunctionError:
            raise
        except InputError:
            raise self.likelihood.fault("is -inf at almost every draw from the priors; narrow them") from None

    def _log_target(self, scores: Array) -> Array:
        rows = self.space.rows(self.space.points(scores))
        parts = blocks(len(rows), self.values.size, _BATCH_VALUES)
        log_likelihood = np.concatenate(
            [self.likelihood(self.space.model.names, rows[part], self.values) for part in parts]
        )
        return StandardNormal(scores.shape[1]).log_density(scores) + log_likelihood


def _build(setup: Setup[SimulatorModel], rng: np.random.Generator) -> _Estimator:
    simulator = setup.model.simulator
    if simulator.likelihood is None:
        raise InputError(
            f"method exact needs a likelihood for the simulator {simulator.name}; give model.likelihood, "
            "or use method abc"
        )
    return _Estimator(PriorSpace(setup.model), simulator.likelihood, setup.values, setup.sampler)


def _has_only_a_likelihood(setup: Setup[SimulatorModel]) -> bool:
    return setup.model.simulator.likelihood is not None and setup.summary.efficient


RECIPE = Recipe(_build, _has_only_a_likelihood)
