"""Tempered SMC (Del Moral, Doucet and Jasra, 2006) from a simple law to a density that can be evaluated.

From a base that is close to the target it takes one stage, and is then Pareto-smoothed importance sampling.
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
"""Gives particles common labels, and returns them with a test of whether other points have those labels too."""

# Each rise in temperature keeps this share of the particles effective.
ESS_KEPT = 0.55
# Several times what a start from the prior takes.
_MAX_STAGES = 150
# While the weights that would end a run have a heavy tail, it goes half of the way instead, at most this often.
_MAX_HALVINGS = 3
# A base that lands in the target's support less often than once in this many draws has missed it.
_MAX_DRAWS_PER_PARTICLE = 200
# A batch that makes up for draws outside the support has a margin, and a limit that bounds the memory.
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
    """Of the target, so far."""
    distinct: float
    """The share of the particles that are not copies of another."""
    pareto_k: float
    """Of the weights at temperature 1, and NaN before it."""

    @property
    def ess(self) -> float:
        return effective_size(self.weights) * self.distinct


@dataclass
class _Evaluator:
    """Makes particles of points, and counts them."""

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
    """Each stage on the way from `base` to the target. With `relabel`, both must be indifferent to labels.

    The first stage keeps the share `first_ess` effective. A base that is wide on purpose should ask for less.
    """
    evaluate = _Evaluator(base, log_target)
    particles, log_evidence = _supported(evaluate, count, rng)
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


def _supported(evaluate: _Evaluator, count: int, rng: np.random.Generator) -> tuple[Particles, float]:
    """Draws from the base where the target is not zero, and the logarithm of the base's probability there."""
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
