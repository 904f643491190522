"""Data for the accuracy studies. SciPy draws the variates, so no study leans on stablefit's own simulator."""

from dataclasses import dataclass

import numpy as np
from scipy.stats import levy_stable

from stablefit.arrays import Array
from stablefit.laws.multi.sphere import unit_vectors

PI = np.pi


def scipy_draws(alpha: float, beta: float, size: int | tuple[int, int], rng: np.random.Generator) -> Array:
    """Standard S1 draws."""
    return levy_stable.rvs(alpha, beta, size=size, random_state=rng)


def univariate_sample(alpha: float, beta: float, count: int, rng: np.random.Generator) -> Array:
    """Standard S0 draws."""
    return scipy_draws(alpha, beta, count, rng) - beta * np.tan(PI * alpha / 2)


def elliptical_sample(alpha: float, shape: Array, count: int, rng: np.random.Generator) -> Array:
    mixing = np.cos(PI * alpha / 4) ** (2 / alpha) * scipy_draws(alpha / 2, 1, (count, 1), rng)
    return np.sqrt(2 * mixing) * rng.multivariate_normal(np.zeros(len(shape)), shape, count)


@dataclass(frozen=True)
class Design:
    alpha: float
    weights: Array
    directions: Array
    count: int

    def sample(self, rng: np.random.Generator, count: int | None = None) -> Array:
        draws = scipy_draws(self.alpha, 1, (count or self.count, len(self.weights)), rng)
        return (draws * self.weights ** (1 / self.alpha)) @ self.directions


def _design(weights: list[float], angles: list[list[float]], count: int) -> Design:
    return Design(1.7, np.array(weights), unit_vectors(np.array(angles)), count)


PAPER_DESIGNS = {
    "bi_k2": _design([0.6, 0.4], [[PI / 4], [PI]], 200),
    "bi_k3": _design([0.3, 0.25, 0.45], [[PI / 4], [PI], [3 * PI / 2]], 200),
    "tri_k2": _design([0.3, 0.7], [[PI / 4, PI], [PI / 2, 3 * PI / 2]], 400),
}


def row_of(label: str, values: Array, decimals: int = 2) -> str:
    return f"{label:<34}" + " ".join(f"{value:6.{decimals}f}" for value in values)
