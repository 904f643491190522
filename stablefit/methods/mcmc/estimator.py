"""Markov chains, in the form that the engine runs."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import inf

import numpy as np

from stablefit.arrays import Array
from stablefit.laws.tables import MIN_ALPHA
from stablefit.methods.base import Outcome, Record, Replicate, Task
from stablefit.models.priors import Fixed
from stablefit.models.univariate.model import NAMES, UnivariateModel
from stablefit.models.univariate.quantile_matching import match_quantiles, sample_quantiles
from stablefit.samplers.chains import Chain

_KEPT_DRAWS = 5000
_TRACE_POINTS = 50
_MAX_RHAT, _LEAST_ESS = 1.02, 100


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
        deadline = time.monotonic() + self.max_seconds

        def report(iteration: int) -> bool:
            task.report(iteration / self.iterations)
            return time.monotonic() < deadline

        chain = self.chain(self.x, self.model, self._start(), self.iterations, self.burn_in, task.rng(), report)
        return {"draws": chain.draws, "acceptance": np.array(chain.acceptance)}

    def combine(self, records: Sequence[Record]) -> Outcome:
        from stablefit.samplers.convergence import chain_ess, split_rhat

        length = min(len(record["draws"]) for record in records)
        chains = np.array([record["draws"][:length] for record in records])
        sizes, rhats = chain_ess(chains), split_rhat(chains)
        finished, mixed = length == self.iterations - self.burn_in, rhats.max() < _MAX_RHAT and sizes.min() > _LEAST_ESS
        stop = "time budget spent" if not finished else "all iterations done" if mixed else "the chains have not mixed"
        diagnostics = {
            "rhat": rhats.max(),
            "rhat_by_parameter": dict(zip(NAMES, rhats, strict=True)),
            "ess_by_parameter": dict(zip(NAMES, sizes, strict=True)),
            "acceptance": np.mean([record["acceptance"] for record in records]),
        }
        draws = [self._thinned(chain) for chain in chains]
        return Outcome(draws, bool(finished and mixed), stop, sizes.min(), diagnostics=diagnostics)

    def _start(self) -> Array:
        """McCulloch's estimate, which does not reach as low in α as the chains do."""
        quantiles, highest = sample_quantiles(self.x[None]), self.model.priors["alpha"].high
        if highest >= MIN_ALPHA:
            return match_quantiles(quantiles, self.model)[0]
        nearest = replace(self.model, priors=self.model.priors | {"alpha": Fixed(MIN_ALPHA)})
        return np.array([highest, *match_quantiles(quantiles, nearest)[0, 1:]])

    def _thinned(self, chain: Array) -> Replicate:
        step = -(-len(chain) // _KEPT_DRAWS)
        rows = self.model.with_fixed(chain[::step])
        ends = np.unique(np.linspace(0, len(rows), _TRACE_POINTS + 1).astype(int))[1:]
        trace = [[self.burn_in + end * step, np.nan, np.nan, 0, *rows[:end].mean(axis=0)] for end in ends]
        return Replicate(rows, np.full(len(rows), 1 / len(rows)), np.array(trace))
