"""Hamiltonian Monte Carlo (Duane and others, 1987), for a posterior of many parameters that has a gradient.

States need not be vectors. A target says how a vector of small changes moves a state, so it may live on a group.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from math import ceil, exp, isfinite, sqrt
from typing import Generic, Protocol, TypeVar

import numpy as np

from stablefit.arrays import Array

State = TypeVar("State")

# In posterior sd. A trajectory of π/2 crosses a Gaussian to an independent point; longer ones serve heavier tails.
_DURATIONS = (1.0, 3.0)
# It bounds an iteration's cost where cliffs force a small step.
_MAX_STEPS = 40
_FIRST_STEP = 0.2
_TARGET_ACCEPTANCE = 0.75
# Steps vary by this factor either way, so that a chain can leave a place too steep for its usual step.
_STEP_JITTER = 1.5
# The metric is refreshed at these shares of the warm-up, which leaves the rest for the step size to settle.
_REFRESHES = (0.2, 0.5)
_MAX_CLIMBS = 60
_HALVINGS = 12
# In nats. A chain's own moves gain or lose far more than this.
_LEAST_GAIN = 0.5


class HamiltonianTarget(Protocol[State]):
    def log_density(self, state: State) -> float:
        """With respect to a measure that `moved` preserves."""

    def force(self, state: State) -> Array:
        """The gradient of the log density by the changes. An approximation costs speed, not exactness."""

    def moved(self, state: State, changes: Array) -> State:
        """The opposite changes must lead back."""

    def metric_root(self, state: State) -> Array:
        """R, where R Rᵀ is about the posterior covariance of the changes."""

    def jumped(self, state: State, rng: np.random.Generator) -> State:
        """A symmetric proposal, to a place that no trajectory reaches."""


@dataclass(frozen=True)
class Iteration(Generic[State]):
    state: State
    acceptance: float
    evaluations: int


def climbed(target: HamiltonianTarget[State], state: State) -> State:
    """Near a mode, by Fisher scoring."""
    height = target.log_density(state)
    for _ in range(_MAX_CLIMBS):
        root = target.metric_root(state)
        changes = root @ (target.force(state) @ root)
        for halving in range(_HALVINGS):
            trial = target.moved(state, changes / 2**halving)
            gain = target.log_density(trial) - height
            if gain > 0:
                state = trial
                height += gain
                break
        if not gain > _LEAST_GAIN:
            break
    return state


def hamiltonian_chain(
    target: HamiltonianTarget[State], state: State, warm_up: int, rng: np.random.Generator
) -> Iterator[Iteration[State]]:
    """Iterations without end. The first `warm_up` of them tune the chain, and are not draws from the posterior."""
    root = target.metric_root(state)
    height = target.log_density(state)
    step = _FIRST_STEP
    refreshes = [int(share * warm_up) for share in _REFRESHES]
    for iteration in count():
        if iteration in refreshes:
            root = target.metric_root(state)
        jittered = step * _STEP_JITTER ** rng.uniform(-1, 1)
        steps = min(ceil(rng.uniform(*_DURATIONS) / jittered), _MAX_STEPS)
        proposal, kinetic_loss = _trajectory(target, state, root, jittered, steps, rng)
        proposed_height = target.log_density(proposal)
        acceptance = _probability(proposed_height - height + kinetic_loss)
        if rng.random() < acceptance:
            state = proposal
            height = proposed_height

        proposal = target.jumped(state, rng)
        proposed_height = target.log_density(proposal)
        if rng.random() < _probability(proposed_height - height):
            state = proposal
            height = proposed_height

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
