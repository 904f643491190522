"""Metropolis moves that rotate or reflect the spectral masses, applied after tempering has ended.

Near α = 2, the data identify little more than the shape matrix Σ vⱼ vⱼᵀ of the law Σ vⱼ Zⱼ. That matrix is unchanged by
negating one vector, or by a Givens rotation of two vectors. So the posterior has long tails and minor modes along those
transformations. Tempering from the main mode does not reach them, and neither its effective sample size nor its Pareto
k shows the omission. Each sweep here proposes one such transformation for every particle.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from stablefit.arrays import Array
from stablefit.methods.tempering import TemperingPath
from stablefit.models.spectral.space import LoadingSpace
from stablefit.samplers.importance.tempered_smc import Tempered

# A sample has about n (2 - α) / 15 clear outliers from each mass, and more than a few of them identify its direction.
# So the moves are made only if n (2 - α) is below this value.
_FEW_OUTLIERS = 60.0
# The share of the moves that negate a vector.
_REVERSALS = 0.3
# A rotation's angle is uniform on the circle, times one of these.
_ROTATION_SIZES = np.array([1.0, 0.25])


def has_few_outliers(rows: int, alpha: float) -> bool:
    return rows * (2 - alpha) < _FEW_OUTLIERS


@dataclass(frozen=True)
class RotatingPath(TemperingPath):
    """A tempering path for exchangeable masses that ends with `sweeps` sweeps of the moves, for `rows` data rows.

    The moves leave the posterior invariant, so the particles keep their weights.
    """

    rows: int = 0
    sweeps: int = 0

    def stages(self, count: int, rng: np.random.Generator) -> Iterator[Tempered]:
        for stage in super().stages(count, rng):
            alpha = float(stage.weights @ self.space.laws(stage.points).alpha)
            if stage.temperature == 1 and has_few_outliers(self.rows, alpha):
                evaluations = stage.evaluations + (1 + self.sweeps) * count
                yield replace(stage, points=self._turned(stage.points, rng), evaluations=evaluations)
            else:
                yield stage

    def _turned(self, points: Array, rng: np.random.Generator) -> Array:
        log_target = replace(self, pivot=None).log_target
        points = points.copy()
        with np.errstate(all="ignore"):
            log_densities = log_target(points)
            for _ in range(self.sweeps):
                trials = self._proposed(points, rng)
                trial_log_densities = log_target(trials)
                accepted = trial_log_densities - log_densities > -rng.standard_exponential(len(points))
                points[accepted] = trials[accepted]
                log_densities[accepted] = trial_log_densities[accepted]
        return points

    def _proposed(self, points: Array, rng: np.random.Generator) -> Array:
        """A symmetric proposal: each point's vectors, mixed by an orthogonal matrix as likely as its inverse."""
        count = len(points)
        space = cast(LoadingSpace, self.space)
        masses = space.masses
        each = np.arange(count)
        first = rng.integers(masses, size=count)
        second = (first + rng.integers(1, masses, size=count)) % masses
        reverses = np.less(rng.random(count), _REVERSALS)
        angles = np.where(reverses, 0.0, rng.uniform(-np.pi, np.pi, count) * rng.choice(_ROTATION_SIZES, count))

        turns = np.tile(np.eye(masses), (count, 1, 1))
        turns[each, first, first] = np.where(reverses, -1.0, np.cos(angles))
        turns[each, second, second] = np.cos(angles)
        turns[each, first, second] = np.sin(angles)
        turns[each, second, first] = -np.sin(angles)
        return space.with_vectors(points, turns @ space.vectors(points))
