"""An importance proposal for a few coordinates, some of them bounded, and its adaptation to a target.

A posterior that is piled against a bound falls off exponentially from it, at a rate that may vanish somewhere else in
the box. A law fitted in the coordinates themselves misses that long tail. Here each bounded coordinate is stretched
near its bounds, which makes the pile a hump and brings the whole box within a few sd of it.
"""

from dataclasses import dataclass
from functools import cached_property
from math import pi, sqrt

import numpy as np

from stablefit.arrays import Array, covariance_root, weighted_covariance
from stablefit.samplers.adjustment import slopes
from stablefit.samplers.halton import shifted_halton
from stablefit.samplers.particles import LogDensity
from stablefit.samplers.tempered_smc import temper

# Bounds further apart than this are ignored, since a place between them would lose too many digits.
_WIDEST_BOUNDS = 1e3
_LOGISTIC_SD = pi / sqrt(3)
# This share of the draws is this many times as spread out. They settle the tails, on which an sd hangs.
_WIDE_SHARE = 0.3
_WIDE_SPREAD = 1.7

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

    @cached_property
    def bounded(self) -> Array:
        return np.flatnonzero(self.high - self.low < _WIDEST_BOUNDS)

    def places(self, points: Array) -> Array:
        """NaN outside the bounds."""
        below = np.sqrt((points - self.low)[:, self.bounded])
        above = np.sqrt((self.high - points)[:, self.bounded])
        places = points.copy()
        places[:, self.bounded] = below / (below + above)
        return places

    def points(self, places: Array) -> Array:
        """The inverse of `places`. NaN for a place that is not between 0 and 1."""
        place = places[:, self.bounded]
        share = place**2 / (place**2 + (1 - place) ** 2)
        share[(place <= 0) | (place >= 1)] = np.nan
        points = places.copy()
        points[:, self.bounded] = self.low[self.bounded] + (self.high - self.low)[self.bounded] * share
        return points

    def log_jacobian(self, places: Array) -> Array:
        """Of `points`."""
        place = places[:, self.bounded]
        gradients = 2 * place * (1 - place) / (place**2 + (1 - place) ** 2) ** 2
        return np.log(gradients * (self.high - self.low)[self.bounded]).sum(axis=1)


@dataclass(frozen=True)
class BoxProposal:
    """Places in a box are a linear map of independent logistic variables, at one of two spreads, plus a trend."""

    box: Box
    mean: Array
    root: Array
    """The Cholesky factor of the narrower part's covariance."""
    trend: Array
    """(bounded, size): how the other coordinates follow the bounded ones. In places, that line would be a curve."""

    @classmethod
    def around(cls, box: Box, point: Array, errors: Array) -> "BoxProposal":
        """A start that spans a point inside the box, plus and minus its errors."""
        ends = np.clip([point - errors, point + errors], box.low, box.high)
        lower, upper = box.places(ends)
        no_trend = np.zeros((len(box.bounded), len(point)))
        return cls(box, (lower + upper) / 2, np.diag((upper - lower) / 2), no_trend)

    @classmethod
    def fitted(cls, box: Box, points: Array, weights: Array) -> "BoxProposal":
        leaders = points[:, box.bounded]
        trend = slopes(leaders, points, weights)
        trend[:, box.bounded] = 0
        level = box.places(points) - leaders @ trend
        return cls(box, weights @ level, covariance_root(weighted_covariance(level, weights)), trend)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Evenly spread draws, in random order. Those that fall outside the box hold NaN."""
        wide = int(count * _WIDE_SHARE + rng.random())
        uniforms = np.vstack([shifted_halton(part, len(self.mean), rng) for part in (wide, count - wide)])
        steps = np.log(uniforms / (1 - uniforms)) / _LOGISTIC_SD
        steps[:wide] *= _WIDE_SPREAD
        points = self.box.points(self.mean + steps[rng.permutation(count)] @ self.root.T)
        return points + points[:, self.box.bounded] @ self.trend

    def log_density(self, points: Array) -> Array:
        places = self.box.places(points)
        level = places - points[:, self.box.bounded] @ self.trend
        steps = (level - self.mean) @ np.linalg.inv(self.root).T
        narrow = np.log(1 - _WIDE_SHARE) + _log_logistic(steps, 1.0)
        wide = np.log(_WIDE_SHARE) + _log_logistic(steps, _WIDE_SPREAD)
        return np.logaddexp(narrow, wide) - np.log(np.diag(self.root)).sum() - self.box.log_jacobian(places)


def adapted_proposal(start: BoxProposal, log_target: LogDensity, rng: np.random.Generator) -> BoxProposal | None:
    """Refit the proposal to its own weighted draws until it is close to the target. None if it never comes close."""
    proposal = start
    for _ in range(_MAX_ROUNDS):
        drawn = next(temper(proposal, log_target, _DRAWS_PER_ROUND, rng, first_ess=_ROUND_ESS))
        proposal = BoxProposal.fitted(start.box, drawn.points, drawn.weights)
        if drawn.temperature == 1 and drawn.ess >= _SETTLED_ESS * _DRAWS_PER_ROUND:
            return proposal
    return None


def _log_logistic(steps: Array, sd: float) -> Array:
    """The joint log density of each row's independent logistic variables."""
    rate = _LOGISTIC_SD / sd
    distances = rate * np.abs(steps)
    return (np.log(rate) - distances - 2 * np.log1p(np.exp(-distances))).sum(axis=1)
