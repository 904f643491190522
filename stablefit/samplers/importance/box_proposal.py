"""An adaptive importance proposal for a few coordinates, some of which are bounded.

A posterior that piles up against a bound decays exponentially away from it, at a rate that may fall to zero elsewhere
in the box. A proposal fitted in the original coordinates misses that long tail. So each bounded coordinate is rescaled
to u in (0, 1) and transformed to the *position* √u / (√u + √(1 − u)). The transform stretches the ends, which turns the
pile into an interior mode and brings the whole box within a few standard deviations (sd) of that mode.

Each unbounded coordinate is regressed on the bounded ones. The positions and these residuals are drawn from a mixture
of correlated logistic laws, with up to three components:

- the bulk, which has the weighted draws' mean and covariance;
- a wider copy of the bulk, for the tails;
- a funnel component, for a stable law's (α, β): near α = 2, β is not identified and spreads over its whole range.

Draws are randomised quasi-Monte Carlo points, of shape (draws, coordinates).
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from math import pi, sqrt

import numpy as np

from stablefit.arrays import Array, covariance_root, weighted_covariance
from stablefit.samplers.adjustment import slopes
from stablefit.samplers.importance.halton import shifted_halton
from stablefit.samplers.importance.particles import LogDensity
from stablefit.samplers.importance.tempered_smc import temper

# Bounds further apart than this are ignored, since the transform would lose too many digits.
_WIDEST_BOUNDS = 1e3
_LOGISTIC_SD = pi / sqrt(3)
# The wide component's weight and spread, both relative to the bulk's.
_WIDE_DRAWS = 0.45
_WIDE_SPREAD = 1.8
# The funnel component's weight relative to the bulk's. It is used if the first coordinate's upper bound (α = 2) is
# within `_FUNNEL_REACH` sd of the bulk. That region may hold 1% of the mass but a third of a variance, and the few
# draws of one round would miss it.
_FUNNEL_DRAWS = 0.35
_FUNNEL_REACH = 10.0
# This many of its sd span the second coordinate's range, and the gap from the bulk to the first one's upper bound.
_FUNNEL_SDS = 4.0
# Its centre lies this fraction of that gap below the bound.
_FUNNEL_CENTRE = 0.4
# Its spread in the other coordinates, relative to the bulk's: the regression is less accurate there.
_FUNNEL_SPREAD = 1.2

_DRAWS_PER_ROUND = 300
# Each round's weights are tempered to keep this ESS share: 60 draws are enough for a covariance of four coordinates.
_ROUND_ESS = 0.2
# Adaptation ends once the untempered weights have this ESS share, since further refits gain nothing.
_SETTLED_ESS = 0.4
# A round about halves the spread, so this allows for a target a million times as narrow as the start.
_MAX_ROUNDS = 25


@dataclass(frozen=True)
class Box:
    """The bounds of each coordinate, and the transform from points to positions.

    A bounded coordinate, rescaled to u in (0, 1), has the position √u / (√u + √(1 − u)). Others are left unchanged.
    """

    low: Array
    high: Array
    funnel: bool = False
    """Whether the second coordinate loses its effect on the target as the first nears its upper bound."""

    @cached_property
    def bounded(self) -> Array:
        return np.flatnonzero(self.high - self.low < _WIDEST_BOUNDS)

    def positions(self, points: Array) -> Array:
        """The positions of the points, with NaN for a coordinate outside its bounds."""
        below = np.sqrt((points - self.low)[:, self.bounded])
        above = np.sqrt((self.high - points)[:, self.bounded])
        positions = points.copy()
        positions[:, self.bounded] = below / (below + above)
        return positions

    def points(self, positions: Array) -> Array:
        """The inverse of `positions`, with NaN for a position outside (0, 1)."""
        position = positions[:, self.bounded]
        share = position**2 / (position**2 + (1 - position) ** 2)
        share[(position <= 0) | (position >= 1)] = np.nan
        points = positions.copy()
        points[:, self.bounded] = self.low[self.bounded] + (self.high - self.low)[self.bounded] * share
        return points

    def regressors(self, points: Array) -> Array:
        """The bounded coordinates, rescaled to (−1/2, 1/2), and their pairwise products."""
        low = self.low[self.bounded]
        centred = (points[:, self.bounded] - low) / (self.high[self.bounded] - low) - 0.5
        products = [first * second for first, second in combinations(centred.T, 2)]
        return np.column_stack([centred, *products])

    def log_jacobian(self, positions: Array) -> Array:
        """The log Jacobian determinant of the map from positions to points."""
        position = positions[:, self.bounded]
        gradients = 2 * position * (1 - position) / (position**2 + (1 - position) ** 2) ** 2
        return np.log(gradients * (self.high - self.low)[self.bounded]).sum(axis=1)


@dataclass(frozen=True)
class _Component:
    """A linear map of independent logistic variables, whose exponential tails are heavier than a posterior's."""

    mean: Array
    root: Array
    """The Cholesky factor of its covariance."""

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        uniforms = shifted_halton(count, len(self.mean), rng)
        return self.mean + np.log(uniforms / (1 - uniforms)) @ self.root.T / _LOGISTIC_SD

    def log_density(self, values: Array) -> Array:
        distances = _LOGISTIC_SD * np.abs((values - self.mean) @ np.linalg.inv(self.root).T)
        standard = -(distances + 2 * np.log1p(np.exp(-distances))).sum(axis=1)
        return standard - np.log(np.diag(self.root) / _LOGISTIC_SD).sum()


@dataclass(frozen=True)
class BoxProposal:
    """The proposal: positions are a regression trend plus a draw from the mixture of bulk, wide and funnel parts."""

    box: Box
    bulk: _Component
    trend: Array
    """(regressors, coordinates): the slopes of the unbounded coordinates on `Box.regressors`.

    The regressors are functions of the points and not of the positions, in which the same relation would be curved.
    """

    @classmethod
    def around(cls, box: Box, point: Array, errors: Array) -> "BoxProposal":
        """An initial proposal that spans `point` ± `errors`, cut to the box."""
        ends = np.clip([point - errors, point + errors], box.low, box.high)
        lower, upper = box.positions(ends)
        no_trend = np.zeros((box.regressors(ends).shape[1], len(point)))
        return cls(box, _Component((lower + upper) / 2, np.diag((upper - lower) / 2)), no_trend)

    @classmethod
    def fitted(cls, box: Box, points: Array, weights: Array) -> "BoxProposal":
        regressors = box.regressors(points)
        trend = slopes(regressors, points, weights)
        trend[:, box.bounded] = 0
        residuals = box.positions(points) - regressors @ trend
        bulk = _Component(weights @ residuals, covariance_root(weighted_covariance(residuals, weights)))
        return cls(box, bulk, trend)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Quasi-random draws, in random order. Those that fall outside the box hold NaN."""
        parts, shares = self._mixture
        ends = np.minimum(count * np.cumsum(shares) + rng.random(), count).astype(int)
        counts = np.diff(ends, prepend=0).tolist()
        residuals = np.vstack([part.sample(own, rng) for part, own in zip(parts, counts, strict=True)])
        points = self.box.points(residuals[rng.permutation(count)])
        return points + self.box.regressors(points) @ self.trend

    def log_density(self, points: Array) -> Array:
        parts, shares = self._mixture
        positions = self.box.positions(points)
        residuals = positions - self.box.regressors(points) @ self.trend
        terms = np.log(shares)[:, None] + [part.log_density(residuals) for part in parts]
        return np.logaddexp.reduce(terms) - self.box.log_jacobian(positions)

    @cached_property
    def _mixture(self) -> tuple[list[_Component], Array]:
        parts = [self.bulk, _Component(self.bulk.mean, _WIDE_SPREAD * self.bulk.root)]
        draws = [1.0, _WIDE_DRAWS]
        if self.box.funnel and 1 - self.bulk.mean[0] < _FUNNEL_REACH * self.bulk.root[0, 0]:
            parts.append(self._funnel())
            draws.append(_FUNNEL_DRAWS)
        return parts, np.array(draws) / sum(draws)

    def _funnel(self) -> _Component:
        gap = 1 - self.bulk.mean[0]
        mean = np.array([1 - _FUNNEL_CENTRE * gap, 0.5, *self.bulk.mean[2:]])
        root = _FUNNEL_SPREAD * self.bulk.root
        root[:, :2] = 0
        root[0, 0] = gap / _FUNNEL_SDS
        root[1, 1] = 1 / _FUNNEL_SDS
        return _Component(mean, root)


def adapted_proposal(start: BoxProposal, log_target: LogDensity, rng: np.random.Generator) -> BoxProposal | None:
    """Refit the proposal to its own weighted draws until it is close to the target; None if that never happens."""
    proposal = start
    for _ in range(_MAX_ROUNDS):
        drawn = next(temper(proposal, log_target, _DRAWS_PER_ROUND, rng, first_ess=_ROUND_ESS))
        proposal = BoxProposal.fitted(start.box, drawn.points, drawn.weights)
        if drawn.temperature == 1 and drawn.ess >= _SETTLED_ESS * _DRAWS_PER_ROUND:
            return proposal
    return None
