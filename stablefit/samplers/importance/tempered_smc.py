"""Tempered sequential Monte Carlo (Del Moral, Doucet and Jasra, 2006), for a target density that can be evaluated.

Particles start as draws from a base law, and follow the laws base^(1 − t) × target^t as the temperature t rises from 0
to 1. Each stage takes these steps:

1. Find by bisection the largest rise Δt that keeps the effective sample size (ESS) at a set share of the particles.
2. Weight each particle by (target / base)^Δt, and multiply the estimate of the evidence by the mean weight.
3. Resample, and move the particles by Metropolis-Hastings (see `particles.py`).

The last stage skips step 3, and its weights are Pareto-smoothed. So with a base close to the target there is only one
stage, which is Pareto-smoothed importance sampling. Points have shape (particles, coordinates).
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import inf, log, nan, sqrt
from typing import Protocol

import numpy as np

from stablefit.arrays import Array, effective_size, log_sum_exp, normalised, resample
from stablefit.errors import InputError
from stablefit.samplers.importance.pareto import pareto_smoothed
from stablefit.samplers.importance.particles import LabelTest, LogDensity, Particles, move

Relabel = Callable[[Array], tuple[Array, LabelTest]]
"""Undoes label switching: returns the points labelled alike, and a test of whether other points are labelled so too."""

# Each rise in temperature keeps this share of the particles effective.
ESS_KEPT = 0.55
# Several times the number of stages that a run from the prior needs.
_MAX_STAGES = 150
# If the last stage's weights fail the Pareto k test, the step is halved and the run goes on, at most this many times.
_MAX_HALVINGS = 3
# Give up if fewer than one in this many draws from the base lands in the target's support.
_MAX_DRAWS_PER_PARTICLE = 200
# Draws outside the support are replaced in batches, sized with this margin and capped to bound the memory.
_BATCH_MARGIN = 1.2
_MAX_BATCH_PER_PARTICLE = 10
# A step is found by bisection on its logarithm, from this least step, to within half a per cent.
_LEAST_STEP = 1e-100
_BISECTIONS = 16


class Base(Protocol):
    def sample(self, count: int, rng: np.random.Generator) -> Array: ...

    def log_density(self, points: Array) -> Array: ...


@dataclass(frozen=True)
class Tempered:
    """Weighted draws from base^(1 - temperature) × target^temperature."""

    temperature: float
    points: Array
    weights: Array
    log_evidence: float
    evaluations: int
    """The number of evaluations of the target so far."""
    distinct: float
    """The share of the particles that are not copies of another."""
    pareto_k: float
    """The Pareto k of the weights at temperature 1; NaN at earlier stages."""

    @property
    def ess(self) -> float:
        return effective_size(self.weights) * self.distinct


@dataclass
class _Evaluator:
    """Evaluates the base and the target at points, and counts the evaluations."""

    base: Base
    log_target: LogDensity
    evaluations: int = 0

    def __call__(self, points: Array) -> Particles:
        self.evaluations += len(points)
        with np.errstate(all="ignore"):
            log_base = self.base.log_density(points)
            log_ratio = self.log_target(points) - log_base
        usable = np.isfinite(log_ratio)
        return Particles(points, np.where(usable, log_base, -inf), np.where(usable, log_ratio, -inf))


def temper(
    base: Base,
    log_target: LogDensity,
    count: int,
    rng: np.random.Generator,
    relabel: Relabel | None = None,
    first_ess: float = ESS_KEPT,
) -> Iterator[Tempered]:
    """Yield the weighted particles of each stage from `base` to the target.

    With `relabel`, both densities must be invariant under permutations of the labels. The first stage keeps the ESS at
    the share `first_ess` of the particles; pass a lower share for a base that is deliberately wide.
    """
    evaluate = _Evaluator(base, log_target)
    particles, log_evidence = _initial_particles(evaluate, count, rng)
    temperature = 0.0
    halvings = 0
    for stage in range(_MAX_STAGES):
        room = 1 - temperature
        step = _next_step(particles.log_ratio, room, ESS_KEPT if stage else first_ess)
        smoothed = pareto_smoothed(step * particles.log_ratio) if step == room else None
        if smoothed and not smoothed.reliable and halvings < _MAX_HALVINGS:
            smoothed = None
            step = room / 2
            halvings += 1

        temperature = 1.0 if smoothed else temperature + step
        log_evidence += float(log_sum_exp(step * particles.log_ratio)) - log(count)
        weights = smoothed.weights if smoothed else normalised(step * particles.log_ratio)
        pareto_k = smoothed.pareto_k if smoothed else nan
        distinct = len(np.unique(particles.points[:, -1])) / count if stage else 1.0
        yield Tempered(temperature, particles.points, weights, log_evidence, evaluate.evaluations, distinct, pareto_k)
        if smoothed:
            return

        particles = particles[resample(weights, count, rng)]
        labelled = None
        if relabel:
            particles.points, labelled = relabel(particles.points)
        move(particles, evaluate, labelled, temperature, rng)


def _initial_particles(evaluate: _Evaluator, count: int, rng: np.random.Generator) -> tuple[Particles, float]:
    """`count` draws from the base within the target's support, and the base's log probability of that support."""
    parts = []
    found = 0
    batch = count
    while found < count:
        if evaluate.evaluations > _MAX_DRAWS_PER_PARTICLE * count:
            raise InputError(
                "the priors exclude every law that fits the data, or are too narrow to sample; "
                "widen them, free a fixed parameter, or fix one that is known"
            )
        drawn = evaluate(evaluate.base.sample(batch, rng))
        parts.append(drawn[drawn.log_ratio > -inf])
        found += len(parts[-1].points)
        draws_per_find = (evaluate.evaluations + 1) / (found + 1)
        needed = (count - found + sqrt(abs(count - found))) * draws_per_find
        batch = min(int(_BATCH_MARGIN * needed) + 1, _MAX_BATCH_PER_PARTICLE * count)
    return Particles.joined(parts)[:count], log(found / evaluate.evaluations)


def _next_step(log_ratio: Array, room: float, ess_kept: float) -> float:
    """The largest rise in temperature, up to `room`, that keeps this share of the particles effective."""

    def keeps_enough(step: float) -> bool:
        return effective_size(normalised(step * log_ratio)) >= ess_kept * len(log_ratio)

    if keeps_enough(room):
        return room
    low = _LEAST_STEP
    high = room
    for _ in range(_BISECTIONS):
        middle = sqrt(low * high)
        if keeps_enough(middle):
            low = middle
        else:
            high = middle
    return low
