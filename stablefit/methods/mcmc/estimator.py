"""The estimator of the MCMC methods: it runs one chain per replicate, then checks R-hat and the ESS of them all."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import ceil, inf

import numpy as np

from stablefit.arrays import Array
from stablefit.laws.univariate.parameterization import ALPHA_INDEX
from stablefit.laws.univariate.tables import MIN_ALPHA
from stablefit.methods.base import Outcome, Replicate, Task
from stablefit.methods.records import Record, packed, unpacked
from stablefit.models.priors import Fixed
from stablefit.models.univariate.family import NAMES
from stablefit.models.univariate.model import UnivariateModel
from stablefit.models.univariate.quantile_matching import match_quantiles, sample_quantiles
from stablefit.samplers.mcmc.chains import Chain
from stablefit.samplers.mcmc.convergence import chain_ess, have_mixed, split_rhat
from stablefit.samplers.stopping import ITERATIONS_DONE, NOT_MIXED, TIME_SPENT, Budget

# Neighbouring draws are alike, so a longer chain is thinned to this many with little loss.
_KEPT_DRAWS = 5000
# Enough for a plot of the running mean.
_TRACE_POINTS = 50
# With fewer effective draws than this, R-hat itself cannot be trusted.
_LEAST_ESS = 100


@dataclass(frozen=True)
class ChainEstimator:
    """One chain for each replicate."""

    chain: Callable[..., Chain]
    x: Array
    model: UnivariateModel
    iterations: int
    burn_in: int
    max_seconds: float = inf

    def run(self, task: Task) -> Record:
        budget = Budget(seconds=self.max_seconds)

        def report(iteration: int) -> bool:
            task.report(iteration / self.iterations)
            return not budget.spent(iteration)

        chain = self.chain(self.x, self.model, self._start(), self.iterations, self.burn_in, task.rng(), report)
        return packed(chain)

    def combine(self, records: Sequence[Record]) -> Outcome:
        chains = [unpacked(Chain, record) for record in records]
        # A time budget stops the chains at different lengths.
        length = min(len(chain.draws) for chain in chains)
        draws = np.array([chain.draws[:length] for chain in chains])
        sizes = chain_ess(draws)
        rhats = split_rhat(draws)
        finished = length == self.iterations - self.burn_in
        mixed = bool(have_mixed(rhats, length) and sizes.min() > _LEAST_ESS)
        diagnostics = {
            "rhat": rhats.max(),
            "rhat_by_parameter": dict(zip(NAMES, rhats, strict=True)),
            "ess_by_parameter": dict(zip(NAMES, sizes, strict=True)),
            "acceptance": np.mean([chain.acceptance for chain in chains]),
        }
        return Outcome(
            [self._replicate(rows) for rows in draws],
            converged=finished and mixed,
            stop=_stop(finished, mixed),
            ess=sizes.min(),
            diagnostics=diagnostics,
        )

    def _start(self) -> Array:
        """McCulloch's quantile estimate. If the prior keeps α below that method's range, α starts at its maximum."""
        quantiles = sample_quantiles(self.x[None])
        highest_alpha = self.model.priors["alpha"].high
        if highest_alpha >= MIN_ALPHA:
            return match_quantiles(quantiles, self.model)[0]
        nearest = replace(self.model, priors=self.model.priors | {"alpha": Fixed(MIN_ALPHA)})
        start = match_quantiles(quantiles, nearest)[0]
        start[ALPHA_INDEX] = highest_alpha
        return start

    def _replicate(self, draws: Array) -> Replicate:
        """One chain's draws, thinned, with their running mean as the trace. A chain has no ε and no simulations."""
        stride = ceil(len(draws) / _KEPT_DRAWS)
        rows = self.model.with_fixed(draws[::stride])
        weights = np.full(len(rows), 1 / len(rows))
        ends = np.unique(np.linspace(0, len(rows), _TRACE_POINTS + 1).astype(int))[1:]
        trace = [[self.burn_in + end * stride, np.nan, np.nan, 0, *rows[:end].mean(axis=0)] for end in ends]
        return Replicate(rows, weights, np.array(trace))


def _stop(finished: bool, mixed: bool) -> str:
    if not finished:
        return TIME_SPENT
    return ITERATIONS_DONE if mixed else NOT_MIXED
