"""Likelihood-free SMC on a fixed budget of simulations.

It is the sampler of Peters, Sisson and Fan, with its Gaussian kernel and importance weights, but nothing is set in
advance. The first stage draws from the prior. Each stage then takes these steps.

1. Simulate once at each draw from the proposal, and add the draws to the pool of all stages.
2. Fit the summary again, to the simulations in the region that the proposal covers.
3. Weigh every draw by prior / proposals × exp(−distance² / 2ε²), with the least ε that leaves enough effective draws.
4. Adjust the draws by regression (Beaumont, Zhang and Balding, 2002), each separate mode by itself.
5. Fit the next proposal to them.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import log, sqrt

import numpy as np

from stablefit.arrays import TINY, Array, effective_size, normalised, weighted_covariance
from stablefit.errors import InputError
from stablefit.samplers.adjustment import adjusted
from stablefit.samplers.importance.student import StudentMixture
from stablefit.samplers.simulation.clusters import Clusters
from stablefit.samplers.simulation.features import Features
from stablefit.samplers.simulation.pool import Pool
from stablefit.samplers.simulation.summary import Summary, SummaryFitter
from stablefit.samplers.simulation.target import StandardNormal, Target

# The budget is cut into this many equal stages, unless they would be smaller or larger than these sizes.
_STAGES = 10
_LEAST_STAGE = 400
_LARGEST_EARLY_STAGE = 10_000
# With a larger budget, each later stage adds this share to the pool.
_GROWTH = 1 / 3
# The effective sample size is this times the root of the pool's size, so that both it and 1 / ε grow with the budget.
_ESS_PER_ROOT = 5
# A regression on k coordinates needs this many effective draws for each, or it would fit their noise.
_ESS_PER_COORDINATE = 10
# The kernel is cut off beyond this many times the wanted number of draws, where it has next to no weight.
_CANDIDATES_PER_DRAW = 20
# The kernel adds ε² to a variance of 1, so below this there is nothing left to gain.
_LEAST_EPSILON = 0.1
_EPSILON_STEP = 1.05
# A summary is fitted to at most this many of the latest draws. It takes those at which the last proposal's share of the
# pool's density is at least this fraction of its usual share.
_MOST_TRAINING = 30_000
_LEAST_COVERAGE = 0.3
# A learned summary means nothing far from where it was fitted, and a chance match there would have a huge importance
# ratio. So a draw's log ratio is capped at this much above the usual one, plus an allowance for each parameter, since
# ratios vary more in more dimensions. A draw that is far above even the cap is dropped.
_LOG_RATIO_CAP = 3.0
_CAP_PER_PARAMETER = 0.4
_FAR_ABOVE_CAP = 3.0
# The proposal must cover the draws before their adjustment, so it is widened by as much as that narrows them, up to
# this factor in variance. Beyond it, a narrower proposal closes in on the posterior faster.
_MOST_WIDENING = 2.5
# By chance, a statistic may be far out in up to this share of the simulations.
_RARELY_FAR = 0.02
# Fewer finite simulations than this cannot support any regression.
_LEAST_FINITE = 20


@dataclass(frozen=True)
class Stage:
    """The posterior after a stage. Its arrays have a row for each draw that has any weight."""

    pool: Pool
    summary: Summary
    epsilon: float
    points: Array
    adjusted: Array
    weights: Array
    modes: Array
    proposal: StudentMixture
    """For the next stage."""

    @property
    def narrowing(self) -> float:
        """The largest factor by which the adjustment shrinks a parameter's sd: how far ε still is from zero."""
        return float(np.sqrt(_variance_ratios(self.points, self.adjusted, self.weights).max()))


def _variance_ratios(points: Array, moved: Array, weights: Array) -> Array:
    before, after = (np.diag(weighted_covariance(one, weights)) + TINY for one in (points, moved))
    return np.maximum(before / after, 1)


def stage_sizes(budget: int) -> list[int]:
    first = min(max(budget // _STAGES, _LEAST_STAGE), _LARGEST_EARLY_STAGE)
    sizes: list[int] = []
    while (left := budget - sum(sizes)) > 0:
        size = first if budget <= _STAGES * _LARGEST_EARLY_STAGE else max(first, int(_GROWTH * sum(sizes)))
        sizes.append(size if left >= 1.5 * size else left)
    return sizes


def stages(
    target: Target,
    fit_summary: SummaryFitter,
    budget: int,
    streams: Callable[[int], np.random.Generator],
    pool: Pool | None = None,
) -> Iterator[Stage]:
    """Each stage in turn, or from the last one of a saved pool. Stage t uses only the streams 2t and 2t + 1."""
    stage = None
    for index, size in enumerate(stage_sizes(budget)):
        if pool and index + 1 < len(pool.counts):
            continue
        if pool is None or index == len(pool.counts):
            rng = streams(2 * index)
            proposal = stage.proposal if stage else StandardNormal(target.size)
            scores = proposal.sample(size, rng)
            drawn = proposal, scores, target.simulate(target.prior.points(scores), rng)
            pool = pool.extended(*drawn) if pool else Pool.of(*drawn)
        stage = _posterior(target, fit_summary, pool, streams(2 * index + 1))
        yield stage


def _posterior(target: Target, fit_summary: SummaryFitter, pool: Pool, rng: np.random.Generator) -> Stage:
    finite = np.flatnonzero(np.isfinite(pool.outputs).all(axis=1))
    if len(finite) < _LEAST_FINITE:
        raise InputError(
            f"only {len(finite)} of {len(pool.outputs):,} simulations from the priors gave a finite summary; "
            "narrow the priors, change the summary, or raise sampler.max_simulations"
        )
    training = _training(pool, finite)
    summary = fit_summary(pool.outputs[training], target.prior.points(pool.scores[training]))
    others = np.setdiff1d(finite, training, assume_unique=True)
    in_training, in_others = _within_reach(pool.outputs[training], pool.outputs[others], target.observed)
    coordinates = summary(np.vstack([target.observed, pool.outputs[others[in_others]]]))
    errors = np.vstack([summary.of_training[in_training], coordinates[1:]]) - coordinates[0]
    indices = np.concatenate([training[in_training], others[in_others]])

    wanted = min(max(_ESS_PER_ROOT * sqrt(len(finite)), _ESS_PER_COORDINATE * errors.shape[1]), len(errors) / 3)
    near, weights, epsilon = _weighed(np.square(errors).sum(axis=1), pool.log_ratios[indices], wanted, target.size)
    scores = pool.scores[indices[near]]
    points = target.prior.points(scores)
    modes = Clusters.fitted(scores, weights, rng).modes(scores)
    moved = _adjusted_by_mode(target, points, errors[near], weights, modes)
    widening = min(float(np.exp(np.mean(np.log(_variance_ratios(points, moved, weights))))), _MOST_WIDENING)
    proposal = Clusters.fitted(target.prior.scores(moved), weights, rng).proposal(widening)
    return Stage(pool, summary, epsilon, points, moved, weights, modes, proposal)


def _training(pool: Pool, finite: Array) -> Array:
    """Draws are chosen by their parameters alone, so the regression still estimates a posterior mean."""
    coverage = pool.proposals[-1].log_density(pool.scores) - pool.log_mixture
    usual = np.median(coverage[-pool.counts[-1] :])
    covered = finite[coverage[finite] >= usual + log(_LEAST_COVERAGE)]
    return (covered if len(covered) >= _LEAST_FINITE else finite)[-_MOST_TRAINING:]


def _within_reach(training: Array, others: Array, observed: Array) -> tuple[Array, Array]:
    """Which simulations of each set have statistics like those that the summary was fitted to, or like the data's.

    A regression near the posterior takes a far-out statistic for noise. But draws from farther away give such values as
    a rule, and would pass for matches. A statistic that is no more often far out among those draws is noise, and is
    ignored. Choosing simulations by their statistics does not bias the posterior.
    """
    features = Features.of(training)
    far_training, far_others = (features.far_out(statistics, observed) for statistics in (training, others))
    telling = far_others.sum(axis=0) > len(others) * (2 * far_training.mean(axis=0) + _RARELY_FAR)
    in_training, in_others = (~np.any(far[:, telling], axis=1) for far in (far_training, far_others))
    if in_training.sum() < _LEAST_FINITE:
        in_training[:] = True
    return in_training, in_others


def _weighed(distances: Array, log_ratios: Array, wanted: float, size: int) -> tuple[Array, Array, float]:
    """From squared distances: the draws that have any weight, their weights, and the tolerance."""
    order = np.argsort(distances, kind="stable")
    # Discrete statistics may match exactly, many times over, and all such draws count.
    reach = max(distances[order[: int(_CANDIDATES_PER_DRAW * wanted)][-1]], (3 * _LEAST_EPSILON) ** 2)
    excess = log_ratios - np.median(log_ratios[order[: int(wanted)]])
    cap = _LOG_RATIO_CAP + _CAP_PER_PARAMETER * size
    near = np.flatnonzero((distances <= reach) & (excess < cap + _FAR_ABOVE_CAP))
    distances = distances[near]
    excess = np.minimum(excess[near], cap)

    best = 0.0, excess, _LEAST_EPSILON
    # The effective size need not rise with ε all the way, so the search runs upwards, to where the kernel is flat.
    for log_epsilon in np.arange(log(_LEAST_EPSILON), log(3 * sqrt(reach)), log(_EPSILON_STEP)):
        epsilon = float(np.exp(log_epsilon))
        weights = normalised(excess - distances / (2 * epsilon**2))
        if (ess := effective_size(weights)) > best[0]:
            best = ess, weights, epsilon
        if ess >= wanted:
            break
    _, weights, epsilon = best
    return near[weights > 0], weights[weights > 0], epsilon


def _adjusted_by_mode(target: Target, points: Array, errors: Array, weights: Array, modes: Array) -> Array:
    """A mode with too few draws for a regression is left as it is."""
    moved = points.copy()
    for mode in np.unique(modes):
        own = modes == mode
        shares = weights[own] / weights[own].sum()
        if effective_size(shares) > 3 * (errors.shape[1] + 1):
            moved[own] = adjusted(points[own], errors[own], shares, target.prior.low, target.prior.high)
    return moved
