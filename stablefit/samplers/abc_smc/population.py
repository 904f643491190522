"""A population of weighted points, and the kernel that gave it its weights.

A point whose P simulated summaries lie at distances d₁, ..., d_P has the kernel K = mean of exp(-dₚ² / 2ε²). Its weight
is proportional to K, so a population moves to a smaller ε by the ratio of the two kernels, with no new simulation.
"""

from dataclasses import dataclass, replace

import numpy as np

from stablefit.arrays import Array, effective_size, log_sum_exp, normalised


def log_kernel(distances: Array, epsilon: float) -> Array:
    """The log of each point's mean kernel, from (m, P) squared distances. An infinite distance has a kernel of 0."""
    if np.isinf(epsilon):
        return log_kernel(np.where(np.isinf(distances), np.inf, 0.0), 1.0)
    exponents = distances * (-0.5 / epsilon**2)
    draws = distances.shape[1]
    if draws == 1:
        return exponents[:, 0]
    return log_sum_exp(exponents) - np.log(draws)


@dataclass(frozen=True)
class Population:
    """One stage's points, weighted for the tolerance `epsilon`."""

    stage: int
    epsilon: float
    points: Array
    log_weights: Array
    distances: Array
    """Squared distances of each point's P simulated summaries from the observed one."""
    outputs: Array
    """What the problem wants kept of each point's first simulation."""
    simulations: int
    """Since the first stage, like `failures`."""
    failures: int
    """Simulations whose summary was not finite."""

    @property
    def weights(self) -> Array:
        return normalised(self.log_weights)

    @property
    def ess(self) -> float:
        return effective_size(self.weights)

    def tightened(self, epsilon: float) -> "Population":
        """The same points, weighted for a tolerance that is no larger."""
        if epsilon >= self.epsilon:
            return self
        alive = np.isfinite(self.log_weights)
        log_weights = self.log_weights.copy()
        distances = self.distances[alive]
        log_weights[alive] += log_kernel(distances, epsilon) - log_kernel(distances, self.epsilon)
        return replace(self, epsilon=epsilon, log_weights=log_weights)
