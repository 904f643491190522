"""Adaptive importance sampling, with a mixture of Student t laws as the proposal.

`adapted_mixture` fits the proposal in rounds, following adaptive multiple importance sampling (Cornuet, Marin, Mira and
Robert, 2012):

1. Draw from the current proposal.
2. Give every draw so far the weight target(x) / Σ N_r q_r(x), where round r made N_r draws from the proposal q_r.
3. Fit a mixture to these weighted draws by EM, and add defensive components that guard the tails.

`importance_sample` then makes fresh draws from the final proposal alone, so that the Pareto k diagnostic applies to
their weights. Points have shape (draws, coordinates). The efficiency of a set of draws is its effective sample size
(ESS) divided by its size.
"""

from dataclasses import dataclass
from math import ceil, log, sqrt

import numpy as np

from stablefit.arrays import Array, covariance_root, effective_size, log_sum_exp, normalised, weighted_covariance
from stablefit.samplers.importance.pareto import SmoothedWeights, pareto_smoothed
from stablefit.samplers.importance.student import StudentMixture
from stablefit.samplers.importance.tempered_smc import LogDensity

_LEAST_ROUND = 400
_ROUND_PER_COORDINATE = 50
# A round can narrow the mixture severalfold in every direction, or lengthen it along a ridge.
_MAX_ROUNDS = 16
# Adaptation ends when a round reaches this efficiency, or when the pooled ESS is enough to fit the largest mixture.
_SETTLED_EFFICIENCY = 0.4
# Weights are tempered until the ESS is this many times the number of coordinates, enough to estimate a covariance.
_LEAST_ESS_PER_COORDINATE = 6
# The mixture gets one component for each multiple of this ESS per coordinate.
_COMPONENT_ESS_PER_COORDINATE = 10
_MAX_COMPONENTS = 6
_EM_STEPS = 8
# This share of the draws goes to copies of the components, each stretched by this factor along one coordinate.
_STRETCHED_SHARE = 0.15
_STRETCH = 3.0
# Mixture weight of an earlier proposal, which may cover modes and tails that the draws have missed.
_EARLIER_SHARE = 0.25
# With these defensive components, one effective draw costs at least this many draws.
_LEAST_DRAWS_PER_ESS = 1.5
# Below this efficiency, refitting the proposal and starting again is cheaper than drawing more.
_LEAST_EFFICIENCY = 0.15
# Draws outside the bounds cost almost nothing, but give up on a proposal that hardly ever lands inside.
_MOST_TRIES_PER_DRAW = 200


@dataclass(frozen=True)
class BoundedTarget:
    """A log density that is -inf outside the box from `low` to `high`."""

    log_density: LogDensity
    low: Array
    high: Array


@dataclass(frozen=True)
class WeightedDraws:
    points: Array
    log_weights: Array
    tries: int
    """The number of draws made, including those that fell outside the bounds."""

    def __add__(self, other: "WeightedDraws") -> "WeightedDraws":
        log_weights = np.concatenate([self.log_weights, other.log_weights])
        return WeightedDraws(np.vstack([self.points, other.points]), log_weights, self.tries + other.tries)

    @property
    def ess(self) -> float:
        return _ess(self.log_weights)

    @property
    def smoothed(self) -> SmoothedWeights:
        return pareto_smoothed(self.log_weights)

    def suffice(self, ess: float) -> bool:
        return self.ess >= ess and self.smoothed.reliable

    @property
    def log_evidence(self) -> float:
        """The logarithm of the target's integral."""
        return float(log_sum_exp(self.log_weights)) - log(self.tries)

    @property
    def log_evidence_error(self) -> float:
        return sqrt(max(1 / self.ess - 1 / self.tries, 0))


def weighted_draws(
    proposal: StudentMixture, target: BoundedTarget, count: int, rng: np.random.Generator
) -> WeightedDraws:
    """About `count` weighted draws inside the bounds, or fewer if the proposal rarely lands there."""
    parts = []
    found = tries = 0
    while found < count and tries < _MOST_TRIES_PER_DRAW * count:
        size = min(ceil((count - found) * (tries + 1) / (found + 1)), 10 * count)
        points = proposal.sample(size, rng)
        parts.append(points[((points >= target.low) & (points <= target.high)).all(axis=1)])
        found += len(parts[-1])
        tries += size
    points = np.vstack(parts)
    return WeightedDraws(points, target.log_density(points) - proposal.log_density(points), tries)


def importance_sample(
    proposal: StudentMixture, target: BoundedTarget, ess: float, most: int, rng: np.random.Generator
) -> tuple[WeightedDraws, int]:
    """Weighted draws with an ESS of at least `ess` and an acceptable Pareto k, and the number of target evaluations.

    A sample that falls short has usually found a region that the proposal neglects, so the proposal is refitted and
    sampling starts again. After `most` evaluations, or if no refit is possible, the last sample is returned as it is.
    """
    pool = _Pool(len(target.low))
    while True:
        draws = _draws_until(proposal, target, ess, rng)
        pool.add(proposal, draws)
        if draws.suffice(ess) or len(pool.points) >= most or not pool.can_be_fitted:
            return draws, len(pool.points)
        proposal = pool.fitted_proposal(proposal)


def _draws_until(
    proposal: StudentMixture, target: BoundedTarget, ess: float, rng: np.random.Generator
) -> WeightedDraws:
    """Draw in batches until the ESS reaches `ess`, or until the efficiency is too low to be worth continuing."""
    draws = weighted_draws(proposal, target, ceil(_LEAST_DRAWS_PER_ESS * ess), rng)
    while 0 < draws.ess < ess and draws.ess >= _LEAST_EFFICIENCY * len(draws.points):
        growth = np.clip(ess / draws.ess - 1, 0.1, 1)
        draws += weighted_draws(proposal, target, ceil(growth * len(draws.points)), rng)
    return draws


def adapted_mixture(start: StudentMixture, target: BoundedTarget, rng: np.random.Generator) -> StudentMixture:
    """Adapt the rough proposal `start` to the target. The caller must still check the weights that the result gives."""
    size = len(target.low)
    count = max(_LEAST_ROUND, _ROUND_PER_COORDINATE * size)
    proposal = start
    pool = _Pool(size)
    for round_ in range(_MAX_ROUNDS):
        draws = weighted_draws(proposal, target, count, rng)
        pool.add(proposal, draws)
        if not pool.can_be_fitted:
            break
        proposal = pool.fitted_proposal(start)
        ample = _ess(pool.log_weights) >= _MAX_COMPONENTS * _COMPONENT_ESS_PER_COORDINATE * size
        # The first mixture has no stretched copies, so its efficiency says nothing of the tails.
        if round_ and (ample or draws.ess >= _SETTLED_EFFICIENCY * count):
            break
    return proposal


def blended(parts: list[tuple[StudentMixture, float]]) -> StudentMixture:
    """One mixture that combines the given (mixture, weight) pairs."""
    means = np.vstack([mixture.means for mixture, _ in parts])
    roots = np.vstack([mixture.roots for mixture, _ in parts])
    shares = np.concatenate([share * mixture.shares for mixture, share in parts])
    return StudentMixture(means, roots, shares / shares.sum())


class _Pool:
    """The draws of all rounds, weighted as if they came from the mixture of all the rounds' proposals."""

    def __init__(self, size: int) -> None:
        self.points = np.empty((0, size))
        self._log_target = np.empty(0)
        self._log_proposals = np.empty(0)
        self._rounds: list[tuple[StudentMixture, int]] = []

    def add(self, proposal: StudentMixture, draws: WeightedDraws) -> None:
        self._rounds.append((proposal, draws.tries))
        at_old = np.logaddexp(self._log_proposals, log(draws.tries) + proposal.log_density(self.points))
        at_new = np.array([log(tries) + mixture.log_density(draws.points) for mixture, tries in self._rounds])
        self._log_proposals = np.concatenate([at_old, log_sum_exp(at_new.T)])
        self._log_target = np.concatenate([self._log_target, draws.log_weights + at_new[-1] - log(draws.tries)])
        self.points = np.vstack([self.points, draws.points])

    @property
    def log_weights(self) -> Array:
        return self._log_target - self._log_proposals

    @property
    def can_be_fitted(self) -> bool:
        return bool(np.isfinite(self._log_target).sum() > self._least_ess)

    def fitted_proposal(self, earlier: StudentMixture) -> StudentMixture:
        fitted = _fitted_mixture(self.points, _tempered_weights(self.log_weights, self._least_ess))
        own_share = 1 - _STRETCHED_SHARE - _EARLIER_SHARE
        return blended([(fitted, own_share), (_stretched(fitted), _STRETCHED_SHARE), (earlier, _EARLIER_SHARE)])

    @property
    def _least_ess(self) -> int:
        return _LEAST_ESS_PER_COORDINATE * self.points.shape[1]


def _ess(log_weights: Array) -> float:
    return effective_size(normalised(log_weights)) if np.isfinite(log_weights).any() else 0.0


def _tempered_weights(log_weights: Array, least_ess: float) -> Array:
    """Normalised weights wᵖ, with the power p ≤ 1 lowered until the ESS reaches `least_ess`.

    The weighted draws then represent a law between the proposals and the target.
    """
    power = 1.0
    while _ess(power * log_weights) < least_ess and power > 1e-12:
        power *= 0.7
    return normalised(power * log_weights)


def _fitted_mixture(points: Array, weights: Array) -> StudentMixture:
    """Fit a mixture by weighted EM.

    EM starts from slices of the points along one coordinate: the one whose slices have the smallest mean log volume,
    which is where the target curves most.
    """
    kept = weights > 1e-3 * weights.mean()
    points = points[kept]
    weights = weights[kept] / weights[kept].sum()
    size = points.shape[1]
    ess = effective_size(weights)
    count = int(np.clip(ess / (_COMPONENT_ESS_PER_COORDINATE * size), 1, _MAX_COMPONENTS))
    if count == 1:
        return StudentMixture.fitted(points, weights)

    sliced = [_components(points, _slices(values, weights, count), ess) for values in points.T]
    mixture = min(sliced, key=lambda candidate: candidate.shares @ _log_volumes(candidate))
    for _ in range(_EM_STEPS):
        mixture = _components(points, _responsibilities(mixture, points) * weights, ess)
    return mixture


def _slices(values: Array, weights: Array, count: int) -> Array:
    """Each draw's weight in each of `count` overlapping slices of about equal weight."""
    order = np.argsort(values)
    ranks = np.empty(len(values))
    ranks[order] = np.cumsum(weights[order]) - weights[order] / 2
    closeness = np.exp(-2 * (count * ranks - 0.5 - np.arange(count)[:, None]) ** 2)
    return weights * closeness / closeness.sum(axis=0)


def _log_volumes(mixture: StudentMixture) -> Array:
    return np.log(np.diagonal(mixture.roots, axis1=1, axis2=2)).sum(axis=1)


def _responsibilities(mixture: StudentMixture, points: Array) -> Array:
    """The E step: responsibilities of shape (components, points), computed as if the components were Gaussian."""
    whitened = (points - mixture.means[:, None]) @ np.linalg.inv(mixture.roots).swapaxes(1, 2)
    heights = np.log(mixture.shares) - _log_volumes(mixture)
    terms = heights[:, None] - np.einsum("kni,kni->kn", whitened, whitened) / 2
    # The floor keeps any component's total weight from reaching zero.
    densities = np.exp(np.maximum(terms - terms.max(axis=0), -50))
    return densities / densities.sum(axis=0)


def _components(points: Array, weights: Array, ess: float) -> StudentMixture:
    """The M step: one component for each row of `weights`, with its covariance shrunk towards the pooled one."""
    size = points.shape[1]
    shares = weights.sum(axis=1)
    memberships = weights / shares[:, None]
    covariances = np.array([weighted_covariance(points, members) for members in memberships])
    pooled = np.tensordot(shares, covariances, axes=1)
    own = (shares * ess / (shares * ess + size))[:, None, None]
    roots = np.array([covariance_root(covariance) for covariance in own * covariances + (1 - own) * pooled])
    return StudentMixture(memberships @ points, roots, shares)


def _stretched(mixture: StudentMixture) -> StudentMixture:
    """Defensive copies: for each coordinate, the components with the lowest and highest mean, widened along it."""
    means = []
    roots = []
    for axis, positions in enumerate(mixture.means.T):
        for component in {positions.argmin(), positions.argmax()}:
            covariance = mixture.roots[component] @ mixture.roots[component].T
            along = covariance[axis] / np.sqrt(covariance[axis, axis])
            means.append(mixture.means[component])
            roots.append(covariance_root(covariance + (_STRETCH**2 - 1) * np.outer(along, along)))
    return StudentMixture(np.array(means), np.array(roots), np.full(len(means), 1 / len(means)))
