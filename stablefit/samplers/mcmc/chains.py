"""An adaptive Metropolis chain, for a posterior that has few parameters and an expensive likelihood.

1. Start from a point scattered around an initial estimate.
2. During burn-in, tune the random walk and fit a Student t approximation to the draws so far.
3. At each iteration, propose an independent draw from that approximation (a jump) or a random-walk step with delayed
   acceptance. `chain_moves.py` describes both.
4. Every few iterations, update the target's auxiliary variables, if it has any.

Adaptation ends with burn-in, so the kept draws, of shape (iterations − burn-in, parameters), come from a fixed kernel.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import inf, isfinite
from typing import Protocol

import numpy as np

from stablefit.arrays import Array
from stablefit.errors import InputError
from stablefit.samplers.mcmc.chain_moves import AdaptiveMoves, ChainPoint, ChainSpace

# Takes the number of iterations done, and says whether to go on.
Report = Callable[[int], bool]

# This gives several progress reports a second, at negligible cost.
REPORT_EVERY = 500
# A refresh costs about as much as a move, and the auxiliary variables mix faster than the parameters.
_REFRESH_EVERY = 6
# Fewer iterations than this say too little about the posterior's shape.
_FIRST_ADAPTATION = 100
# The shape is last adapted at this share of burn-in, which leaves the rest for the step size to settle.
_LAST_ADAPTATION = 0.9
# Starts are tried from the nearest to the farthest of these distances, in posterior sds. The nearest is dispersed
# enough for R-hat; the others serve to find the posterior's support.
_NEAREST_START = 2
_FARTHEST_START = 50
_START_ATTEMPTS = 200


@dataclass(frozen=True)
class Chain:
    """The draws after burn-in, and the acceptance rate of the parameter moves among them."""

    draws: Array
    acceptance: float


class ChainTarget(Protocol):
    """The likelihood of a chain, with any auxiliary variables that it carries."""

    jump_every: int
    """Every `jump_every`-th iteration is a jump. Jumps mix best, but each costs a likelihood evaluation."""

    def propose(self, parameters: list[float]) -> float:
        """The log likelihood at these parameters."""

    def accept(self) -> None:
        """Move to the parameters last proposed."""

    def refresh(self) -> float:
        """Update the auxiliary variables, and return the log likelihood at the current parameters."""


def metropolis_chain(
    target: ChainTarget, space: ChainSpace, iterations: int, burn_in: int, rng: np.random.Generator, report: Report
) -> Chain:
    """Run a chain, with one Metropolis move of the free parameters per iteration. `iterations` includes `burn_in`.

    If `report` stops the chain during burn-in, only its last row is returned.
    """
    if not 0 <= burn_in < iterations:
        raise InputError(f"a burn-in of {burn_in} leaves no draws from {iterations} iterations; raise the iterations")
    rows = np.empty((iterations, len(space.origin)))
    accepted = np.zeros(iterations, dtype=bool)
    # Proposals outside the parameter space or the support give infinities and NaNs, and are rejected.
    with np.errstate(all="ignore"):
        sampler = _Metropolis(target, space, burn_in, rng)
        for iteration in range(iterations):
            accepted[iteration] = sampler.advance(iteration)
            rows[iteration] = sampler.current.row
            done = iteration + 1
            if done % REPORT_EVERY == 0 and not report(done):
                break
    if done <= burn_in:
        return Chain(rows[done - 1 : done].copy(), float(accepted[:done].mean()))
    return Chain(rows[burn_in:done], float(accepted[burn_in:done].mean()))


class _Metropolis:
    """A chain's current point, and the moves that it tunes during burn-in."""

    def __init__(self, target: ChainTarget, space: ChainSpace, burn_in: int, rng: np.random.Generator) -> None:
        self.target = target
        self.burn_in = burn_in
        self.rng = rng
        self.moves = AdaptiveMoves(space, rng)
        self.current, self.log_posterior = _first_point(target, _starts(space, rng))
        self.history = np.empty((burn_in, len(space.origin)))
        self.adaptation_times = _adaptation_times(burn_in)

    def advance(self, iteration: int) -> bool:
        """Make one move, and say whether it was accepted."""
        if iteration % _REFRESH_EVERY == 0:
            self.log_posterior = self.target.refresh() + self.current.log_prior
        jumps = self.moves.can_jump and iteration % self.target.jump_every == 0
        propose = self.moves.jump if jumps else self.moves.step
        point, log_ratio = propose(self.current.position)
        accepted = point is not None and self._try(point, log_ratio)
        if iteration < self.burn_in:
            if not jumps:
                self.moves.tune_step(accepted, iteration)
            self._learn_shape(iteration)
        return accepted

    def _try(self, point: ChainPoint, log_ratio: float) -> bool:
        """The Metropolis-Hastings test: accept if the posterior's log ratio exceeds `log_ratio` + log U."""
        if not point.possible:
            return False
        proposed = self.target.propose(point.parameters) + point.log_prior
        needed = self.log_posterior + log_ratio - self.rng.standard_exponential()
        if not needed < proposed < inf:
            return False
        self.target.accept()
        self.current = point
        self.log_posterior = proposed
        return True

    def _learn_shape(self, iteration: int) -> None:
        self.history[iteration] = self.current.position
        done = iteration + 1
        if done in self.adaptation_times:
            # The first third is dropped, since it still depends on the start.
            self.moves.tune_shape(self.history[done // 3 : done])


def _adaptation_times(burn_in: int) -> set[int]:
    """The iterations at which the proposal's shape is adapted: a geometric sequence with ratio 3/2."""
    times = set()
    time = int(_LAST_ADAPTATION * burn_in)
    while time >= _FIRST_ADAPTATION:
        times.add(time)
        time = 2 * time // 3
    return times


def _starts(space: ChainSpace, rng: np.random.Generator) -> Iterator[ChainPoint]:
    """Points scattered ever more widely around the origin, and last the origin itself."""
    spreads = np.geomspace(_NEAREST_START, _FARTHEST_START, _START_ATTEMPTS)[:, None]
    spreads[-1] = 0
    noise = rng.standard_normal((_START_ATTEMPTS, len(space.free)))
    factor = np.diag(space.rough_sd)[space.free]
    return space.points(space.origin + spreads * noise @ factor)


def _first_point(target: ChainTarget, starts: Iterator[ChainPoint]) -> tuple[ChainPoint, float]:
    """The first start at which the posterior is not zero, and the log posterior there."""
    for point in starts:
        if not point.possible:
            continue
        log_likelihood = target.propose(point.parameters)
        if isfinite(log_likelihood):
            target.accept()
            return point, log_likelihood + point.log_prior
    raise InputError(
        "the chain found no parameters within the priors under which every observation is possible; "
        "widen the priors, free a fixed parameter, or remove an extreme outlier"
    )
