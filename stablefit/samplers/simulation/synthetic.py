"""Bayesian synthetic likelihood (Wood, 2010; Price, Drovandi, Lee and Nott, 2018).

At each point, m simulated summaries give a mean μ̂ and a covariance Σ̂. The likelihood is the density of the observed
summary under N(μ̂, Σ̂). Price and others put that estimate in a Metropolis chain. Here it weighs the draws of adaptive
importance sampling, which has the same target, needs no tuning, and can simulate at many points at once.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from stablefit.arrays import Array, blocks, normalised
from stablefit.samplers.importance.student import StudentMixture
from stablefit.samplers.simulation.clusters import Clusters
from stablefit.samplers.simulation.pool import Pool
from stablefit.samplers.simulation.target import Target

STAGES = 5
# With fewer simulations at a point, the estimated covariance alone widens the posterior by more than a few per cent.
_LEAST_DRAWS = 30
# The covariance of s statistics needs more than s simulations to exist at all.
_SPARE_DRAWS = 10
# Simulations at each point are given up to keep this many points.
_WANTED_POINTS = 100
# A proposal is fitted to at least this many equally weighted draws for each parameter, out of this many times as many.
_DRAWS_PER_PARAMETER = 8
_SPARE_FACTOR = 4
# Added to the covariance of statistics that are in units of about their own sd, since some may be collinear or tied.
_JITTER = 1e-8
_BLOCK_VALUES = 2_000_000


def draws_at_each_point(statistics: int, budget: int) -> int:
    """The variance of the log of the estimate is about s(s + 1) / 2m, and importance sampling does best near 1."""
    best = max(_LEAST_DRAWS, statistics * (statistics + 3) // 2)
    return max(min(best, budget // _WANTED_POINTS), statistics + _SPARE_DRAWS)


def log_synthetic_likelihood(errors: Array) -> Array:
    """From (points, m, s) differences between simulated and observed summaries, less a constant.

    Failed simulations are left out of μ̂ and Σ̂, and the density is multiplied by the share that did not fail.
    """
    _, draws, size = errors.shape
    finite = np.all(np.isfinite(errors), axis=2, keepdims=True)
    counts = finite.sum(axis=1)
    usable = counts[:, 0] > size + 1
    result = np.full(len(errors), -np.inf)
    finite, counts, errors = finite[usable], counts[usable], errors[usable]

    mean = np.where(finite, errors, 0).sum(axis=1) / counts
    centred = np.where(finite, errors - mean[:, None], 0)
    covariance = centred.swapaxes(1, 2) @ centred / (counts[..., None] - 1)
    # As correlations, since one huge simulation may make the variances very unequal.
    sd = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2) + _JITTER)
    correlation = np.nan_to_num((covariance + _JITTER * np.eye(size)) / sd[:, None] / sd[..., None])
    root = np.linalg.cholesky(correlation + _JITTER * np.eye(size))
    whitened = np.linalg.solve(root, (mean / sd)[..., None])[..., 0]
    log_determinant = np.log(sd * np.diagonal(root, axis1=1, axis2=2)).sum(axis=1)
    result[usable] = np.log(counts[:, 0] / draws) - log_determinant - 0.5 * np.square(whitened).sum(axis=1)
    return np.nan_to_num(result, nan=-np.inf, neginf=-np.inf)


def posterior_weights(pool: Pool) -> Array:
    """All zero if no point has a likelihood."""
    log_weights = pool.log_ratios + pool.outputs[:, 0]
    return normalised(log_weights) if np.isfinite(log_weights).any() else np.zeros(len(log_weights))


def synthetic_stages(
    target: Target,
    proposal: StudentMixture,
    points: int,
    draws: int,
    streams: Callable[[int], np.random.Generator],
    pool: Pool | None = None,
) -> Iterator[Pool]:
    """The pool after each stage, or from a saved one on. Its outputs are the log likelihoods of `points` in all."""
    if pool:
        yield pool
    sizes = np.diff(np.linspace(0, points, STAGES + 1).astype(int))
    for index in range(len(pool.counts) if pool else 0, STAGES):
        rng = streams(index)
        current = _refitted(pool, rng) if pool else None
        current = current or proposal
        scores = current.sample(int(sizes[index]), rng)
        parts = blocks(len(scores), draws * len(target.observed), _BLOCK_VALUES)
        outputs = np.concatenate([_estimates(target, scores[part], draws, rng) for part in parts])[:, None]
        pool = pool.extended(current, scores, outputs) if pool else Pool.of(current, scores, outputs)
        yield pool


def with_summary(target: Target, summary: Callable[[Array], Array]) -> Target:
    """The target whose statistics are this function of its own. Failed simulations still fail."""
    observed = summary(target.observed[None])[0]

    def simulate(points: Array, rng: np.random.Generator) -> Array:
        statistics = target.simulate(points, rng)
        finite = np.isfinite(statistics).all(axis=1, keepdims=True)
        return np.where(finite, summary(np.where(finite, statistics, target.observed)), np.nan)

    return replace(target, simulate=simulate, observed=observed)


def _estimates(target: Target, scores: Array, draws: int, rng: np.random.Generator) -> Array:
    statistics = target.simulate(np.repeat(target.prior.points(scores), draws, axis=0), rng)
    with np.errstate(all="ignore"):
        return log_synthetic_likelihood((statistics - target.observed).reshape(len(scores), draws, -1))


def _refitted(pool: Pool, rng: np.random.Generator) -> StudentMixture | None:
    """The heaviest weights are cut to a common value, so that a few lucky estimates widen it and cannot capture it."""
    weights = posterior_weights(pool)
    enough = _DRAWS_PER_PARAMETER * (pool.scores.shape[1] + 1)
    if np.count_nonzero(weights) < _SPARE_FACTOR * enough:
        return None
    weights = np.minimum(weights, np.sort(weights)[-enough])
    return Clusters.fitted(pool.scores, weights / weights.sum(), rng).proposal()
