"""The particles of tempered SMC, and the Metropolis moves that part their copies."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import sqrt

import numpy as np

from stablefit.arrays import Array
from stablefit.samplers.importance.student import StudentMixture

LogDensity = Callable[[Array], Array]
LabelTest = Callable[[Array], Array]
"""Tells which points have the particles' labels."""

# Moves stop once the particles' correlation with where they began falls below this.
_MIXED = 0.25
# Or after this many sweeps, and two more for each coordinate, since a step forgets about 1/size of the past.
_LEAST_SWEEP_LIMIT = 12
_SWEEPS_PER_COORDINATE = 2
# The best stride for a Gaussian target, times √size. Each step takes it, or a half, a quarter or an eighth of it.
_BEST_STRIDE = 2.38
_STRIDE_CHOICES = 4
# Whichever kind of move did more in the last sweep gets this share of the next.
_FAVOURED_SHARE = 0.8


@dataclass
class Particles:
    points: Array
    log_base: Array
    log_ratio: Array
    """Of the target to the base."""

    @classmethod
    def joined(cls, parts: Sequence["Particles"]) -> "Particles":
        return cls(
            np.concatenate([part.points for part in parts]),
            np.concatenate([part.log_base for part in parts]),
            np.concatenate([part.log_ratio for part in parts]),
        )

    def __getitem__(self, index: Array | slice) -> "Particles":
        return Particles(self.points[index], self.log_base[index], self.log_ratio[index])

    def __setitem__(self, index: Array, others: "Particles") -> None:
        self.points[index] = others.points
        self.log_base[index] = others.log_base
        self.log_ratio[index] = others.log_ratio


def move(
    particles: Particles,
    evaluate: Callable[[Array], Particles],
    labelled: LabelTest | None,
    temperature: float,
    rng: np.random.Generator,
) -> None:
    """Metropolis moves in place: fresh draws from a Student fit, and ter Braak's (2006) steps along differences."""
    origin = particles.points.copy()
    count, size = origin.shape
    student = StudentMixture.fitted(origin, np.full(count, 1 / count))
    fresh_share = 0.5
    for _ in range(_LEAST_SWEEP_LIMIT + _SWEEPS_PER_COORDINATE * size):
        points = particles.points + _difference_steps(origin, rng)
        fresh = np.less(rng.random(count), fresh_share)
        points[fresh] = student.sample(int(fresh.sum()), rng)
        proposed = evaluate(points)

        gain = proposed.log_base - particles.log_base + temperature * (proposed.log_ratio - particles.log_ratio)
        gain[fresh] += student.log_density(particles.points[fresh]) - student.log_density(points[fresh])
        accepted = gain > -rng.standard_exponential(count)
        if labelled and accepted.any():
            accepted[accepted] = labelled(points[accepted])
        particles[accepted] = proposed[accepted]

        if _mean_correlation(origin, particles.points) < _MIXED:
            return
        # A fresh draw forgets everything, where a step, accepted half of the time, forgets about 1/size.
        fresh_draws_do_more = accepted[fresh].sum() * size > 0.5 * fresh.sum()
        fresh_share = _FAVOURED_SHARE if fresh_draws_do_more else 1 - _FAVOURED_SHARE


def _difference_steps(points: Array, rng: np.random.Generator) -> Array:
    count, size = points.shape
    strides = _BEST_STRIDE / sqrt(2 * size) * 2.0 ** -rng.integers(0, _STRIDE_CHOICES, (count, 1))
    return strides * (points[rng.permutation(count)] - points[rng.permutation(count)])


def _mean_correlation(before: Array, after: Array) -> float:
    before = before - before.mean(axis=0)
    after = after - after.mean(axis=0)
    sizes = np.linalg.norm(before, axis=0) * np.linalg.norm(after, axis=0)
    return float(np.mean((before * after).sum(axis=0) / (sizes + 1e-300)))
