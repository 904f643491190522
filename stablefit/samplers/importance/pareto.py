"""Pareto-smoothed importance sampling (Vehtari, Simpson, Gelman, Yao and Gabry, 2024).

A generalised Pareto law is fitted to the largest min(S / 5, 3√S) of S weights, which are then replaced by its
quantiles. The fitted shape k is a diagnostic: the weights have finite moments only of order below 1/k, and estimates
are unreliable if k > min(1 − 1 / log₁₀ S, 0.7). The effective sample size cannot show a heavy tail, since it looks
healthy until a huge weight happens to be drawn.
"""

from dataclasses import dataclass
from math import ceil, inf, log10, sqrt

import numpy as np

from stablefit.arrays import Array, effective_size, normalised

# Above this shape, no affordable number of draws gives a reliable estimate.
MAX_PARETO_K = 0.7
# The fewest exceedances to which a tail is fitted.
_LEAST_TAIL = 5
# A weak prior shrinks the fitted shape towards 1/2, with the weight of ten exceedances, to steady small samples.
_PRIOR_SHAPE = 0.5
_PRIOR_COUNT = 10
# Weights that differ by less than this share are equal but for rounding.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class SmoothedWeights:
    weights: Array
    """They sum to one, and are in the order of the draws."""
    pareto_k: float
    """Negative for bounded weights; -inf if the largest are all equal, and inf if too few draws have any weight."""

    @property
    def ess(self) -> float:
        return effective_size(self.weights)

    @property
    def reliable(self) -> bool:
        return self.pareto_k <= pareto_k_limit(len(self.weights))


def pareto_k_limit(count: int) -> float:
    """The largest shape at which `count` draws give a reliable estimate."""
    return min(1 - 1 / log10(max(count, 2)), MAX_PARETO_K)


def pareto_smoothed(log_weights: Array) -> SmoothedWeights:
    """Replace the largest weights with the quantiles of the generalised Pareto law fitted to them.

    `log_weights` need not be normalised. Some of them may be -inf, but not all.
    """
    weights = normalised(log_weights)
    tail_size = ceil(min(len(weights) / 5, 3 * sqrt(len(weights))))
    if tail_size < _LEAST_TAIL or np.count_nonzero(weights) <= tail_size:
        return SmoothedWeights(weights, inf)

    largest = np.argsort(weights)[-tail_size - 1 :]
    threshold = weights[largest[0]]
    tail = largest[weights[largest] > threshold * (1 + _ROUNDING)]
    if not tail.size:
        return SmoothedWeights(weights, -inf)
    if tail.size < _LEAST_TAIL:
        return SmoothedWeights(weights, inf)

    shape, scale = _fit_generalised_pareto(weights[tail] - threshold)
    if not np.isfinite(shape):
        return SmoothedWeights(weights, inf)
    levels = (np.arange(tail.size) + 0.5) / tail.size
    with np.errstate(over="ignore"):
        quantiles = threshold + scale * np.expm1(-shape * np.log1p(-levels)) / shape
    weights[tail] = np.minimum(quantiles, weights.max())
    return SmoothedWeights(weights / weights.sum(), shape)


def _fit_generalised_pareto(excesses: Array) -> tuple[float, float]:
    """The shape and scale for sorted excesses, by Zhang and Stephens's (2009) posterior mean of θ = -shape / scale."""
    count = len(excesses)
    quartile = excesses[int(count / 4 + 0.5) - 1]
    nodes = 30 + int(sqrt(count))
    with np.errstate(all="ignore"):
        thetas = 1 / excesses[-1] + (1 - np.sqrt(nodes / (np.arange(nodes) + 0.5))) / (3 * quartile)
        shapes = np.log1p(-thetas[:, None] * excesses).mean(axis=1)
        profile_likelihood = count * (np.log(-thetas / shapes) - shapes - 1)
        theta = normalised(np.nan_to_num(profile_likelihood, nan=-inf)) @ thetas
        shape = np.log1p(-theta * excesses).mean()
        scale = -shape / theta
    shrunk = (count * shape + _PRIOR_COUNT * _PRIOR_SHAPE) / (count + _PRIOR_COUNT)
    return float(shrunk), float(scale)
