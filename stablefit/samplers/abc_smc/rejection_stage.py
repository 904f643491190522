"""One stage of the sampler: importance sampling with partial rejection control (Liu, 2001).

1. Propose θ from the mixture q, simulate at θ, and give it the weight w = prior(θ) K(θ) / q(θ). K is the mean of the
   Gaussian kernel over the simulations.
2. Let c be a quantile of the first N weights.
3. Keep each proposal with probability min(1, w / c), and give it the weight max(w, c). Go on until N are kept.

Step 3 is done in logarithms: θ is kept if log w > log c - E, where E is a standard exponential variate.
"""

from dataclasses import dataclass
from math import inf
from typing import Protocol

import numpy as np

from stablefit.arrays import Array
from stablefit.errors import InputError, RunError
from stablefit.samplers.abc_smc.population import log_kernel
from stablefit.samplers.abc_smc.proposal import Coordinates, Mixture
from stablefit.samplers.stopping import Budget

# The budget is checked between batches, each of at most this many points and simulated values.
_BATCH_POINTS = 8_192
_BATCH_VALUES = 20_000_000
# A batch is this much larger than the acceptance rate calls for, so that a small last batch is seldom needed.
_SPARE_SIMULATIONS = 32
# For the same reason, the number of proposals is multiplied by the first of these and raised by the second.
_PROPOSAL_SURPLUS = 1.05
_SPARE_PROPOSALS = 8
# These bound the memory and the time spent on a proposal that almost never falls inside the priors.
_MAX_PROPOSALS = 4 * _BATCH_POINTS
_MAX_REDRAWS = 200
# A squared distance past this counts as infinite, which keeps the kernel's arithmetic from overflowing.
_FARTHEST = 1e200


class Problem(Protocol):
    """A prior, and a simulator whose summaries are compared with the observed one."""

    @property
    def coordinates(self) -> Coordinates: ...

    @property
    def starts_from_prior(self) -> bool: ...

    @property
    def values_per_simulation(self) -> int: ...

    def start(self, count: int, rng: np.random.Generator) -> Array:
        """Draws from the prior, or from a rough posterior that serves only to place the first proposals."""

    def log_prior(self, points: Array) -> Array: ...

    def simulate(self, points: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """For one data set at each point: its summary's squared distance from the observed, and columns to keep."""


@dataclass(frozen=True)
class Batch:
    """Weighted points with their simulations. The fields mean what a `Population`'s do."""

    points: Array
    log_weights: Array
    distances: Array
    outputs: Array

    @classmethod
    def joined(cls, batches: list["Batch"], count: int) -> "Batch":
        """The first `count` points of all the batches."""
        return cls(
            np.concatenate([batch.points for batch in batches])[:count],
            np.concatenate([batch.log_weights for batch in batches])[:count],
            np.concatenate([batch.distances for batch in batches])[:count],
            np.concatenate([batch.outputs for batch in batches])[:count],
        )

    def __len__(self) -> int:
        return len(self.points)

    def above(self, needed: Array) -> "Batch":
        """The points whose log weights pass their entries of `needed`."""
        kept = np.flatnonzero(self.log_weights > needed)
        return Batch(
            self.points.take(kept, axis=0),
            self.log_weights.take(kept),
            self.distances.take(kept, axis=0),
            self.outputs.take(kept, axis=0),
        )


@dataclass(frozen=True)
class _Proposals:
    points: Array
    parents: Array
    """The mixture component that each point came from."""
    log_prior: Array


def simulate_distances(problem: Problem, points: Array, draws: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Squared distances of shape (points, draws), infinite for a failure, and each point's first outputs."""
    with np.errstate(all="ignore"):
        distances, outputs = problem.simulate(np.repeat(points, draws, axis=0), rng)
    distances = np.where(distances < _FARTHEST, distances, inf)
    return distances.reshape(-1, draws), outputs[::draws]


def batch_limit(problem: Problem, draws: int) -> int:
    """The most points in one batch, with `draws` simulations at each."""
    simulations = min(_BATCH_POINTS, _BATCH_VALUES // problem.values_per_simulation)
    return max(1, simulations // draws)


@dataclass
class RejectionStage:
    """Draws weighted points for one tolerance, and counts the simulations that fail."""

    problem: Problem
    mixture: Mixture
    epsilon: float
    draws: int
    budget: Budget
    rng: np.random.Generator
    failures: int = 0
    _share_inside: float = 1.0
    """The share of the last batch's proposals that fell inside the priors, which sizes the next batch."""

    def run(self, count: int, quantile: float) -> Batch:
        """`count` points. One whose weight w is below c, this quantile of the weights, is kept with chance w / c."""
        # The first proposals set the threshold, then face it like the rest.
        first = self._unscreened(count)
        threshold = self._threshold(first.log_weights, quantile)
        accepted = [first.above(threshold - self.rng.standard_exponential(count))]
        found = len(accepted[0])
        tried = count
        while found < count:
            expected_tries = (count - found) * tried / max(found, 1)
            size = self._granted(expected_tries + _SPARE_SIMULATIONS)
            needed = threshold - self.rng.standard_exponential(size)
            accepted.append(self._weighed(needed).above(needed))
            found += len(accepted[-1])
            tried += size
        batch = Batch.joined(accepted, count)
        # Dividing an accepted weight by its chance of acceptance raises it to the threshold.
        return Batch(batch.points, np.maximum(batch.log_weights, threshold), batch.distances, batch.outputs)

    def _unscreened(self, count: int) -> Batch:
        """`count` proposals, each with its exact weight."""
        batches = []
        tried = 0
        while tried < count:
            size = self._granted(count - tried)
            batches.append(self._weighed(needed=np.full(size, -inf)))
            tried += size
        return Batch.joined(batches, count)

    def _threshold(self, log_weights: Array, quantile: float) -> float:
        finite = np.sort(log_weights[np.isfinite(log_weights)])
        if not finite.size:
            raise RunError(f"every simulation failed at ε = {self.epsilon:g}; narrow the priors or change the summary")
        return finite[int(quantile * (len(finite) - 1))]

    def _granted(self, wanted: float) -> int:
        """The size of the next batch, which is charged to the budget."""
        return self.budget.grant(int(min(wanted, batch_limit(self.problem, self.draws))), self.draws)

    def _weighed(self, needed: Array) -> Batch:
        """One weighted proposal for each entry of `needed`, the log weight that it must exceed to be kept.

        A proposal that is sure to fall short gets a weight of zero, which saves computing its exact density.
        """
        proposals = self._proposals(len(needed))
        distances, outputs = simulate_distances(self.problem, proposals.points, self.draws, self.rng)
        self.failures += int(np.isinf(distances).sum())
        log_target = proposals.log_prior + log_kernel(distances, self.epsilon)
        # A point whose proposal density is above its ceiling will be rejected, so that density need not be exact.
        ceilings = np.subtract(log_target, needed, out=np.full(len(needed), -inf), where=log_target > -inf)
        log_proposal = self.mixture.log_density(proposals.points, proposals.parents, ceilings)
        return Batch(proposals.points, log_target - log_proposal, distances, outputs)

    def _proposals(self, count: int) -> _Proposals:
        """Proposals inside the prior's support. Redrawing the others changes their density by a constant only."""
        parts = []
        found = 0
        tried = 0
        for _ in range(_MAX_REDRAWS):
            expected_tries = _PROPOSAL_SURPLUS * (count - found) / self._share_inside
            size = min(int(expected_tries) + _SPARE_PROPOSALS, _MAX_PROPOSALS)
            points, parents = self.mixture.sample(size, self.rng)
            log_prior = self.problem.log_prior(points)
            inside = np.flatnonzero(log_prior > -inf)
            parts.append(_Proposals(points.take(inside, axis=0), parents[inside], log_prior[inside]))
            found += len(inside)
            tried += size
            self._share_inside = (found + 1) / (tried + 1)
            if found >= count:
                return _Proposals(
                    np.concatenate([part.points for part in parts])[:count],
                    np.concatenate([part.parents for part in parts])[:count],
                    np.concatenate([part.log_prior for part in parts])[:count],
                )
        raise InputError(
            "almost every proposal falls outside the priors; set sampler.proposal to adaptive, or standardise the data"
        )
