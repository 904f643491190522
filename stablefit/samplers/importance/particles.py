"""The particles of tempered SMC, and the Metropolis-Hastings moves that diversify them after resampling.

The moves leave base × (target / base)^temperature invariant. In each sweep, every particle gets one of two proposals:

- an independent draw from a Student t law fitted to the particles;
- a differential-evolution step (ter Braak, 2006): a multiple of the difference between two random particles.

Points have shape (particles, coordinates).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import sqrt

import numpy as np

from stablefit.arrays import Array
from stablefit.samplers.importance.student import StudentMixture

LogDensity = Callable[[Array], Array]
LabelTest = Callable[[Array], Array]
"""For a target with label switching: which of the given points are labelled in the same way as the particles."""

# Sweeps stop once the mean correlation between the particles and their starting values falls below this.
_MIXED = 0.25
# The limit on sweeps grows with the number of coordinates d, since a random walk needs about d steps to decorrelate.
_LEAST_SWEEP_LIMIT = 12
_SWEEPS_PER_COORDINATE = 2
# The optimal random-walk scale for a Gaussian target is 2.38 / √d. Each step takes 1, 1/2, 1/4 or 1/8 of that scale.
_OPTIMAL_SCALE = 2.38
_SCALE_CHOICES = 4
# The kind of proposal that mixed better in the last sweep is used for this share of the particles in the next.
_FAVOURED_SHARE = 0.8


@dataclass
class Particles:
    points: Array
    log_base: Array
    log_ratio: Array
    """The log of target / base at each point."""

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
    """Move the particles in place. A proposal that fails the test `labelled` is rejected."""
    origin = particles.points.copy()
    count, size = origin.shape
    student = StudentMixture.fitted(origin, np.full(count, 1 / count))
    fresh_share = 0.5
    for _ in range(_LEAST_SWEEP_LIMIT + _SWEEPS_PER_COORDINATE * size):
        points = particles.points + _difference_steps(origin, rng)
        fresh = np.less(rng.random(count), fresh_share)
        points[fresh] = student.sample(int(fresh.sum()), rng)
        proposed = evaluate(points)

        log_acceptance = (
            proposed.log_base - particles.log_base + temperature * (proposed.log_ratio - particles.log_ratio)
        )
        log_acceptance[fresh] += student.log_density(particles.points[fresh]) - student.log_density(points[fresh])
        accepted = log_acceptance > -rng.standard_exponential(count)
        if labelled and accepted.any():
            accepted[accepted] = labelled(points[accepted])
        particles[accepted] = proposed[accepted]

        if _mean_correlation(origin, particles.points) < _MIXED:
            return
        # An accepted independent draw decorrelates a particle fully. A step is accepted about half of the time, and
        # then removes about 1/size of the correlation.
        fresh_draws_do_more = accepted[fresh].sum() * size > 0.5 * fresh.sum()
        fresh_share = _FAVOURED_SHARE if fresh_draws_do_more else 1 - _FAVOURED_SHARE


def _difference_steps(points: Array, rng: np.random.Generator) -> Array:
    count, size = points.shape
    scales = _OPTIMAL_SCALE / sqrt(2 * size) * 2.0 ** -rng.integers(0, _SCALE_CHOICES, (count, 1))
    return scales * (points[rng.permutation(count)] - points[rng.permutation(count)])


def _mean_correlation(before: Array, after: Array) -> float:
    before = before - before.mean(axis=0)
    after = after - after.mean(axis=0)
    sizes = np.linalg.norm(before, axis=0) * np.linalg.norm(after, axis=0)
    return float(np.mean((before * after).sum(axis=0) / (sizes + 1e-300)))
