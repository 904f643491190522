"""The exact posterior of a user's model that has a likelihood, by tempered SMC from the prior.

Each parameter θ with prior distribution function F is sampled as its normal score Φ⁻¹(F(θ)). The prior is then standard
normal, and no move can leave its bounds. The sampler is `samplers/importance/tempered_smc.py`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from stablefit.arrays import Array, blocks
from stablefit.errors import InputError
from stablefit.methods.base import Outcome, Task
from stablefit.methods.method import Recipe
from stablefit.methods.records import Record
from stablefit.methods.setup import SamplerOptions, Setup
from stablefit.methods.simulation.adaptive import mode_warnings
from stablefit.methods.tempering import combined_outcome, run_stages
from stablefit.models.prior_space import PriorSpace
from stablefit.models.simulator.functions import LikelihoodFunction
from stablefit.models.simulator.model import SimulatorModel
from stablefit.samplers.importance.tempered_smc import Tempered, temper
from stablefit.samplers.simulation.clusters import Clusters
from stablefit.samplers.simulation.target import StandardNormal
from stablefit.samplers.stopping import Budget
from stablefit.summaries.plugin import FunctionError

# The likelihood is called on batches for which (parameter rows) × (data values) is about this large.
_BATCH_VALUES = 1_000_000


@dataclass(frozen=True)
class _Estimator:
    """It simulates nothing, so `sampler.max_simulations` does not apply. One config can then serve every method."""

    space: PriorSpace
    likelihood: LikelihoodFunction
    values: Array
    sampler: SamplerOptions

    def run(self, task: Task) -> Record:
        model = self.space.model
        budget = Budget(seconds=self.sampler.max_seconds)
        rng = task.rng()
        last, record = run_stages(self._stages(rng), self._rows, model.centre_of, budget, task)
        modes = Clusters.fitted(last.points, last.weights, rng).modes(last.points)
        warnings = mode_warnings(model.names, self._rows(last.points), last.weights, modes)
        return record | {"warnings": np.array([*warnings])}

    def combine(self, records: Sequence[Record]) -> Outcome:
        warnings = dict.fromkeys(str(warning) for record in records for warning in record["warnings"])
        return replace(combined_outcome(records), warnings=tuple(warnings))

    def _rows(self, scores: Array) -> Array:
        return self.space.rows(self.space.points(scores))

    def _stages(self, rng: np.random.Generator) -> Iterator[Tempered]:
        try:
            yield from temper(StandardNormal(len(self.space.low)), self._log_target, self.sampler.particles, rng)
        except FunctionError:
            raise
        except InputError:
            raise self.likelihood.fault("is -inf at almost every draw from the priors; narrow them") from None

    def _log_target(self, scores: Array) -> Array:
        rows = self._rows(scores)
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
