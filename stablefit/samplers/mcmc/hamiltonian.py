"""Hamiltonian Monte Carlo (Duane, Kennedy, Pendleton and Roweth, 1987), for many parameters with a gradient.

Each iteration takes these steps:

1. Draw a standard normal momentum, and follow a leapfrog trajectory with a random step size and duration. The inverse
   mass matrix is the target's own approximation of the posterior covariance.
2. Accept the end point with probability min(1, exp(−ΔH)), where ΔH is the change in total energy.
3. Make one Metropolis move with the target's symmetric proposal, to reach states that no trajectory can.

Warm-up tunes the step size towards a target acceptance rate, and recomputes the mass matrix twice.

A state need not be a vector. The target defines how a vector of small changes moves a state, so states may belong to a
group, such as the invertible matrices.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from math import ceil, exp, isfinite, sqrt
from typing import Generic, Protocol, TypeVar

import numpy as np

from stablefit.arrays import Array

State = TypeVar("State")

# The range of a trajectory's duration. For a Gaussian target, π/2 gives an independent draw; longer durations suit
# heavier tails.
_DURATIONS = (1.0, 3.0)
# This bounds the cost of an iteration where steep gradients force a small step.
_MAX_STEPS = 40
_FIRST_STEP = 0.2
_TARGET_ACCEPTANCE = 0.75
# Steps vary by this factor either way, so that a chain can leave a region too steep for its usual step.
_STEP_JITTER = 1.5
# The metric is refreshed at these shares of the warm-up, which leaves the rest for the step size to settle.
_REFRESHES = (0.2, 0.5)
_MAX_SCORING_STEPS = 60
_HALVINGS = 12
# The search for a mode ends when the log density gains less than this, which is small beside a chain's fluctuations.
_LEAST_GAIN = 0.5


class HamiltonianTarget(Protocol[State]):
    def log_density(self, state: State) -> float:
        """The log density, with respect to a measure that `moved` preserves."""

    def force(self, state: State) -> Array:
        """The gradient of the log density in the changes. An approximate gradient slows the chain without bias."""

    def moved(self, state: State, changes: Array) -> State:
        """The state after the changes. Applying the negated changes must restore the original state."""

    def metric_root(self, state: State) -> Array:
        """R, where R Rᵀ is about the posterior covariance of the changes."""

    def jumped(self, state: State, rng: np.random.Generator) -> State:
        """A symmetric proposal of a state that no trajectory can reach."""


@dataclass(frozen=True)
class Iteration(Generic[State]):
    state: State
    acceptance: float
    evaluations: int


def find_mode(target: HamiltonianTarget[State], state: State) -> State:
    """A state near a mode, found from `state` by Fisher scoring with step halving."""
    log_density = target.log_density(state)
    for _ in range(_MAX_SCORING_STEPS):
        root = target.metric_root(state)
        changes = root @ (target.force(state) @ root)
        for halving in range(_HALVINGS):
            trial = target.moved(state, changes / 2**halving)
            gain = target.log_density(trial) - log_density
            if gain > 0:
                state = trial
                log_density += gain
                break
        if not gain > _LEAST_GAIN:
            break
    return state


def hamiltonian_chain(
    target: HamiltonianTarget[State], state: State, warm_up: int, rng: np.random.Generator
) -> Iterator[Iteration[State]]:
    """Yield iterations without end. The first `warm_up` tune the chain, and are not draws from the posterior."""
    root = target.metric_root(state)
    log_density = target.log_density(state)
    step = _FIRST_STEP
    refreshes = [int(share * warm_up) for share in _REFRESHES]
    for iteration in count():
        if iteration in refreshes:
            root = target.metric_root(state)
        jittered = step * _STEP_JITTER ** rng.uniform(-1, 1)
        steps = min(ceil(rng.uniform(*_DURATIONS) / jittered), _MAX_STEPS)
        proposal, kinetic_loss = _trajectory(target, state, root, jittered, steps, rng)
        proposed_log_density = target.log_density(proposal)
        acceptance = _probability(proposed_log_density - log_density + kinetic_loss)
        if rng.random() < acceptance:
            state = proposal
            log_density = proposed_log_density

        proposal = target.jumped(state, rng)
        proposed_log_density = target.log_density(proposal)
        if rng.random() < _probability(proposed_log_density - log_density):
            state = proposal
            log_density = proposed_log_density

        if iteration < warm_up:
            step *= exp((acceptance - _TARGET_ACCEPTANCE) / sqrt(1 + iteration))
        yield Iteration(state, acceptance, steps + 3)


def _trajectory(
    target: HamiltonianTarget[State], state: State, root: Array, step: float, steps: int, rng: np.random.Generator
) -> tuple[State, float]:
    """The end of a leapfrog trajectory, and the kinetic energy that it lost."""
    initial: Array = rng.standard_normal(size=len(root))
    momentum = initial + step / 2 * (target.force(state) @ root)
    for taken in range(1, steps + 1):
        if not np.isfinite(momentum).all():
            return state, -np.inf
        state = target.moved(state, root @ (step * momentum))
        kick = step if taken < steps else step / 2
        momentum += kick * (target.force(state) @ root)
    return state, float(initial @ initial - momentum @ momentum) / 2


def _probability(log_ratio: float) -> float:
    return exp(min(log_ratio, 0.0)) if isfinite(log_ratio) else 0.0
