"""The exact posterior of d spectral masses in d columns, by Hamiltonian Monte Carlo. It is used when d is large.

Such a law is a linear mix of d independent stable variables, so the chains sample α and the *unmixing* map from the
data to those variables (`models/spectral/unmixing.py`). Each chain starts at a mode, found by Fisher scoring from its
own random start, and then runs `samplers/mcmc/hamiltonian.py`. R-hat and the effective sample size are computed on the
columns' marginal parameters, which do not depend on how the masses are labelled.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from math import ceil

import numpy as np

from stablefit.arrays import Array
from stablefit.methods.base import Outcome, Replicate, Task
from stablefit.methods.records import Record, packed, unpacked
from stablefit.methods.setup import SamplerOptions
from stablefit.models.spectral.separation import separated_law
from stablefit.models.spectral.space import LoadingSpace
from stablefit.models.spectral.unmixing import Unmixing, UnmixingTarget
from stablefit.models.standardising import Standardised
from stablefit.models.survey import Survey
from stablefit.samplers.mcmc.convergence import chain_ess, have_mixed, split_rhat
from stablefit.samplers.mcmc.hamiltonian import Iteration, find_mode, hamiltonian_chain
from stablefit.samplers.stopping import ITERATIONS_DONE, NOT_MIXED, first_failure

# Each chain has its own start, so that R-hat can reveal a mode that one of them missed.
_CHAINS = 4
# A chain starts at a mode with a good mass matrix, so warm-up has only the step size to tune.
_WARM_UP = 100


@dataclass(frozen=True)
class _Chains:
    points: Array
    """The draws of the first chain, then those of the second, and so on."""
    stop: str
    acceptance: float
    evaluations: int


@dataclass(frozen=True)
class UnmixingEstimator:
    """Runs four chains for each replicate, which together make `sampler.particles` draws."""

    data: Standardised
    space: LoadingSpace
    surveyed: Survey
    sampler: SamplerOptions

    @property
    def _length(self) -> int:
        return ceil(self.sampler.particles / _CHAINS)

    def run(self, task: Task) -> Record:
        budget = self.sampler.budget()
        target = UnmixingTarget(self.space, self.data.values)
        chains = [self._chain(target, task.rng(number)) for number in range(_CHAINS)]
        iterations = _WARM_UP + self._length
        rounds: list[tuple[Iteration[Unmixing], ...]] = []
        evaluations = 0
        stop = ITERATIONS_DONE
        with np.errstate(all="ignore"):
            for latest in islice(zip(*chains, strict=True), iterations):
                rounds.append(latest)
                evaluations += sum(iteration.evaluations for iteration in latest)
                task.report(len(rounds) / iterations)
                if reason := budget.spent(evaluations):
                    stop = reason
                    break
        # A run that was stopped in its warm-up keeps only its last states.
        kept = [iteration for chain in zip(*(rounds[_WARM_UP:] or rounds[-1:]), strict=True) for iteration in chain]
        points = np.vstack([self.space.points(target.law(iteration.state)) for iteration in kept])
        return packed(_Chains(points, stop, float(np.mean([iteration.acceptance for iteration in kept])), evaluations))

    def combine(self, records: Sequence[Record]) -> Outcome:
        runs = [unpacked(_Chains, record) for record in records]
        length = min(len(run.points) for run in runs) // _CHAINS
        marginals = np.concatenate([self._column_laws(run.points)[:, :length] for run in runs])
        rhat = split_rhat(marginals).max()
        stop = first_failure((run.stop for run in runs), ITERATIONS_DONE)
        if stop == ITERATIONS_DONE and not have_mixed(rhat, length):
            stop = NOT_MIXED
        diagnostics = {
            "rhat": rhat,
            "acceptance": np.mean([run.acceptance for run in runs]),
            "evaluations": sum(run.evaluations for run in runs),
        }
        ess = float(chain_ess(marginals).min())
        replicates = [self._replicate(run.points, ess / len(runs)) for run in runs]
        return Outcome(replicates, stop == ITERATIONS_DONE, stop, ess, diagnostics=diagnostics, standardised=self.data)

    def _chain(self, target: UnmixingTarget, rng: np.random.Generator) -> Iterator[Iteration[Unmixing]]:
        start = target.state_of(separated_law(self.surveyed, self.space.model.beta, rng))
        yield from hamiltonian_chain(target, find_mode(target, start), _WARM_UP, rng)

    def _column_laws(self, points: Array) -> Array:
        """(chains, length, 4 d): each column's own parameters, which do not depend on the labels of the masses."""
        laws = self.space.laws(points)
        columns = np.hstack([laws.project(axis) for axis in np.eye(self.space.dimension)])
        # With every mass on one side β is exactly ±1. Rounding stops R-hat from being computed on rounding errors.
        return columns.round(12).reshape(_CHAINS, -1, columns.shape[1])

    def _replicate(self, points: Array, ess: float) -> Replicate:
        rows = self.space.rows(points)
        weights = np.full(len(rows), 1 / len(rows))
        trace = [[1, np.nan, ess, 0, *self.data.estimate(rows, weights)]]
        return Replicate(rows, weights, np.array(trace))
