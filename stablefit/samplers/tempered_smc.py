"""Tempered SMC (Del Moral, Doucet and Jasra, 2006) from a simple law to a density that can be evaluated."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import inf, log
from typing import Protocol

import numpy as np

from stablefit.arrays import Array, effective_size, log_sum_exp, normalised, resample
from stablefit.errors import InputError
from stablefit.samplers.student import StudentMixture

LogDensity = Callable[[Array], Array]
# Gives particles common labels, and returns them with a test of whether other points have those labels too.
Relabel = Callable[[Array], tuple[Array, Callable[[Array], Array]]]

_ESS_KEPT = 0.55
_MAX_STAGES = 150
_MAX_DRAWS_PER_PARTICLE = 200
# Moves stop once the particles' correlation with where they began falls below this.
_MIXED = 0.25


class Base(Protocol):
    def sample(self, count: int, rng: np.random.Generator) -> Array: ...

    def log_density(self, points: Array) -> Array: ...


@dataclass(frozen=True)
class Tempered:
    temperature: float
    points: Array
    weights: Array
    log_evidence: float
    evaluations: int
    """Of the target, so far."""
    distinct: float
    """The share of the particles that are not copies of another."""

    @property
    def ess(self) -> float:
        return effective_size(self.weights) * self.distinct


@dataclass
class _Particles:
    points: Array
    log_base: Array
    log_ratio: Array

    def __getitem__(self, index: Array) -> "_Particles":
        return _Particles(self.points[index], self.log_base[index], self.log_ratio[index])


def temper(
    base: Base, log_target: LogDensity, count: int, rng: np.random.Generator, relabel: Relabel | None = None
) -> Iterator[Tempered]:
    """Each stage on the way from `base` to the target. With `relabel`, both must be indifferent to labels."""
    evaluations = 0

    def evaluate(points: Array) -> _Particles:
        nonlocal evaluations
        evaluations += len(points)
        with np.errstate(all="ignore"):
            log_base = base.log_density(points)
            log_ratio = log_target(points) - log_base
        usable = np.isfinite(log_ratio)
        return _Particles(points, np.where(usable, log_base, -inf), np.where(usable, log_ratio, -inf))

    particles, log_evidence = _supported(base, evaluate, count, rng)
    temperature = 0.0
    for _ in range(_MAX_STAGES):
        step = _next_step(particles.log_ratio, 1 - temperature)
        temperature = 1.0 if step == 1 - temperature else temperature + step
        log_evidence += float(log_sum_exp(step * particles.log_ratio)) - log(count)
        weights = normalised(step * particles.log_ratio)
        distinct = len(np.unique(particles.points[:, -1])) / count
        yield Tempered(temperature, particles.points, weights, log_evidence, evaluations, distinct)
        if temperature == 1:
            return
        particles, labelled = particles[resample(weights, count, rng)], None
        if relabel:
            particles.points, labelled = relabel(particles.points)
        _move(particles, evaluate, labelled, temperature, rng)


def _supported(
    base: Base, evaluate: Callable[[Array], _Particles], count: int, rng: np.random.Generator
) -> tuple[_Particles, float]:
    """Draws from the base where the target is not zero, and the logarithm of the base's probability there."""
    parts, found, tried = [], 0, 0
    while found < count:
        if tried > _MAX_DRAWS_PER_PARTICLE * count:
            raise InputError(
                "the priors exclude every law that fits the data, or are too narrow to sample; "
                "widen them, free a fixed parameter, or fix one that is known"
            )
        size = min(int(1.1 * (count - found) * (tried + 1) / (found + 1)) + 1, 10 * count)
        drawn = evaluate(base.sample(size, rng))
        parts.append(drawn[drawn.log_ratio > -inf])
        found, tried = found + len(parts[-1].points), tried + size
    columns = zip(*((part.points, part.log_base, part.log_ratio) for part in parts), strict=True)
    return _Particles(*(np.concatenate(column)[:count] for column in columns)), log(found / tried)


def _next_step(log_ratio: Array, room: float) -> float:
    def keeps_enough(step: float) -> bool:
        return effective_size(normalised(step * log_ratio)) >= _ESS_KEPT * len(log_ratio)

    if keeps_enough(room):
        return room
    low, high = 1e-100, room
    for _ in range(16):
        middle = float(np.sqrt(low * high))
        low, high = (middle, high) if keeps_enough(middle) else (low, middle)
    return low


def _move(
    particles: _Particles,
    evaluate: Callable[[Array], _Particles],
    labelled: Callable[[Array], Array] | None,
    temperature: float,
    rng: np.random.Generator,
) -> None:
    """Metropolis moves in place: fresh draws from a Student fit, and ter Braak's (2006) steps along differences."""
    origin = particles.points.copy()
    count, size = origin.shape
    student, independent_share = StudentMixture.fitted(origin, np.full(count, 1 / count)), 0.5
    for _ in range(12 + 2 * size):
        stride = 2.38 / np.sqrt(2 * size) * 2.0 ** -rng.integers(0, 4, (count, 1))
        points = particles.points + stride * (origin[rng.permutation(count)] - origin[rng.permutation(count)])
        fresh = np.less(rng.random(count), independent_share)
        points[fresh] = student.sample(int(fresh.sum()), rng)
        proposed = evaluate(points)
        gain = proposed.log_base - particles.log_base + temperature * (proposed.log_ratio - particles.log_ratio)
        gain[fresh] += student.log_density(particles.points[fresh]) - student.log_density(points[fresh])
        accepted = gain > -rng.standard_exponential(count)
        if labelled and accepted.any():
            accepted[accepted] = labelled(points[accepted])
        particles.points[accepted] = points[accepted]
        particles.log_base[accepted] = proposed.log_base[accepted]
        particles.log_ratio[accepted] = proposed.log_ratio[accepted]
        # A fresh draw forgets everything, where a step forgets about 1/size.
        independent_share = 0.8 if accepted[fresh].sum() * size > 0.5 * fresh.sum() else 0.2
        if _mean_correlation(origin, particles.points) < _MIXED:
            return


def _mean_correlation(before: Array, after: Array) -> float:
    before, after = before - before.mean(axis=0), after - after.mean(axis=0)
    sizes = np.linalg.norm(before, axis=0) * np.linalg.norm(after, axis=0)
    return float(np.mean((before * after).sum(axis=0) / (sizes + 1e-300)))
