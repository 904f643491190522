"""An importance proposal for a few coordinates, some of them bounded, and its adaptation to a target.

A posterior that is piled against a bound falls off exponentially from it, at a rate that may vanish somewhere else in
the box. A law fitted in the coordinates themselves misses that long tail. Here each bounded coordinate is stretched
near its bounds, which makes the pile a hump and brings the whole box within a few sd of it.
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

# Bounds further apart than this are ignored, since a place between them would lose too many digits.
_WIDEST_BOUNDS = 1e3
_LOGISTIC_SD = pi / sqrt(3)
# For each draw from the fit to the bulk, this many are this much more spread out. They settle the tails.
_WIDE_DRAWS = 0.45
_WIDE_SPREAD = 1.8
# And this many cover the mouth of a funnel, if it lies within this many sd of the bulk. It may hold a hundredth of the
# mass and a third of a variance, and a round's few draws would miss it.
_MOUTH_DRAWS = 0.35
_MOUTH_REACH = 10.0
# They span the second coordinate's places, and the way from the bulk to the first one's bound, in this many sd.
_MOUTH_SDS = 4.0
# Their centre is this share of that way short of the bound.
_MOUTH_CENTRE = 0.4
# The other coordinates follow the trend less surely there than in the bulk.
_MOUTH_SPREAD = 1.2

_DRAWS_PER_ROUND = 300
# A round is tempered to keep this share of its draws effective: 60 are enough for a covariance of four coordinates.
_ROUND_ESS = 0.2
# From this share on, one more fit is as good as any later one.
_SETTLED_ESS = 0.4
# A round about halves the spread, so this allows for a target a million times as narrow as the start.
_MAX_ROUNDS = 25


@dataclass(frozen=True)
class Box:
    """Bounds. A coordinate between two of them has a place from 0 to 1, whose odds are the root of its own odds.

    Any other coordinate is its own place.
    """

    low: Array
    high: Array
    funnel: bool = False
    """Whether the second coordinate loses its effect on the target as the first nears its upper bound."""

    @cached_property
    def bounded(self) -> Array:
        return np.flatnonzero(self.high - self.low < _WIDEST_BOUNDS)

    def positions(self, points: Array) -> Array:
        """NaN outside the bounds."""
        below = np.sqrt((points - self.low)[:, self.bounded])
        above = np.sqrt((self.high - points)[:, self.bounded])
        positions = points.copy()
        positions[:, self.bounded] = below / (below + above)
        return positions

    def points(self, positions: Array) -> Array:
        """The inverse of `places`. NaN for a place that is not between 0 and 1."""
        place = positions[:, self.bounded]
        share = place**2 / (place**2 + (1 - place) ** 2)
        share[(place <= 0) | (place >= 1)] = np.nan
        points = positions.copy()
        points[:, self.bounded] = self.low[self.bounded] + (self.high - self.low)[self.bounded] * share
        return points

    def regressors(self, points: Array) -> Array:
        """The bounded coordinates, measured from the middle of the box, and the product of each two."""
        low = self.low[self.bounded]
        centred = (points[:, self.bounded] - low) / (self.high[self.bounded] - low) - 0.5
        products = [first * second for first, second in combinations(centred.T, 2)]
        return np.column_stack([centred, *products])

    def log_jacobian(self, positions: Array) -> Array:
        """Of `points`."""
        place = positions[:, self.bounded]
        gradients = 2 * place * (1 - place) / (place**2 + (1 - place) ** 2) ** 2
        return np.log(gradients * (self.high - self.low)[self.bounded]).sum(axis=1)


@dataclass(frozen=True)
class _Part:
    """A linear map of independent logistic variables, whose exponential tails outlast a posterior's."""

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
    """Places in a box are a trend plus a draw from a mixture: the bulk, a wider copy, and the mouth of any funnel."""

    box: Box
    bulk: _Part
    trend: Array
    """(regressors, size): how the other coordinates follow the bounded ones. In places, that would be a curve."""

    @classmethod
    def around(cls, box: Box, point: Array, errors: Array) -> "BoxProposal":
        """A start that spans a point inside the box, plus and minus its errors."""
        ends = np.clip([point - errors, point + errors], box.low, box.high)
        lower, upper = box.positions(ends)
        no_trend = np.zeros((box.regressors(ends).shape[1], len(point)))
        return cls(box, _Part((lower + upper) / 2, np.diag((upper - lower) / 2)), no_trend)

    @classmethod
    def fitted(cls, box: Box, points: Array, weights: Array) -> "BoxProposal":
        regressors = box.regressors(points)
        trend = slopes(regressors, points, weights)
        trend[:, box.bounded] = 0
        level = box.positions(points) - regressors @ trend
        bulk = _Part(weights @ level, covariance_root(weighted_covariance(level, weights)))
        return cls(box, bulk, trend)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Evenly spread draws, in random order. Those that fall outside the box hold NaN."""
        parts, shares = self._mixture
        ends = np.minimum(count * np.cumsum(shares) + rng.random(), count).astype(int)
        counts = np.diff(ends, prepend=0).tolist()
        level = np.vstack([part.sample(own, rng) for part, own in zip(parts, counts, strict=True)])
        points = self.box.points(level[rng.permutation(count)])
        return points + self.box.regressors(points) @ self.trend

    def log_density(self, points: Array) -> Array:
        parts, shares = self._mixture
        positions = self.box.positions(points)
        level = positions - self.box.regressors(points) @ self.trend
        terms = np.log(shares)[:, None] + [part.log_density(level) for part in parts]
        return np.logaddexp.reduce(terms) - self.box.log_jacobian(positions)

    @cached_property
    def _mixture(self) -> tuple[list[_Part], Array]:
        parts = [self.bulk, _Part(self.bulk.mean, _WIDE_SPREAD * self.bulk.root)]
        draws = [1.0, _WIDE_DRAWS]
        if self.box.funnel and 1 - self.bulk.mean[0] < _MOUTH_REACH * self.bulk.root[0, 0]:
            parts.append(self._mouth())
            draws.append(_MOUTH_DRAWS)
        return parts, np.array(draws) / sum(draws)

    def _mouth(self) -> _Part:
        way = 1 - self.bulk.mean[0]
        mean = np.array([1 - _MOUTH_CENTRE * way, 0.5, *self.bulk.mean[2:]])
        root = _MOUTH_SPREAD * self.bulk.root
        root[:, :2] = 0
        root[0, 0] = way / _MOUTH_SDS
        root[1, 1] = 1 / _MOUTH_SDS
        return _Part(mean, root)


def adapted_proposal(start: BoxProposal, log_target: LogDensity, rng: np.random.Generator) -> BoxProposal | None:
    """Refit the proposal to its own weighted draws until it is close to the target. None if it never comes close."""
    proposal = start
    for _ in range(_MAX_ROUNDS):
        drawn = next(temper(proposal, log_target, _DRAWS_PER_ROUND, rng, first_ess=_ROUND_ESS))
        proposal = BoxProposal.fitted(start.box, drawn.points, drawn.weights)
        if drawn.temperature == 1 and drawn.ess >= _SETTLED_ESS * _DRAWS_PER_ROUND:
            return proposal
    return None
