"""The posterior predictive law of each period: the mixture, over the draws, of centre + scale · residual.

Its tails are heavier than those of any one draw, since it holds the uncertainty of the parameters too.
"""

from dataclasses import dataclass

import numpy as np

from stablefit.arrays import Array, log_sum_exp
from stablefit.laws.line import UnivariateLaws, log_odds_of

# Each law is tabulated this far from the level's log odds. The nodes are closest there, where the mixture reads them.
_REACH = 25.0
_NODES = 401
_OFFSETS = np.sinh(np.linspace(-1, 1, _NODES) * np.arcsinh(_REACH))
_MIDDLE = _NODES // 2
# Always as many, so that no period's figures depend on another's. They fix the rank to 1 part in 100,000.
_BISECTIONS = 16


@dataclass(frozen=True)
class PredictiveLaws:
    residual_laws: UnivariateLaws
    """Equally weighted."""
    centres: Array
    """(draws, periods), like `scales`."""
    scales: Array

    def logpdf(self, values: Array) -> Array:
        """Of one value for each period."""
        by_draw = self.residual_laws.logpdf(self._residuals(values)) - np.log(self.scales)
        return np.asarray(log_sum_exp(by_draw.T) - np.log(len(by_draw)))

    def risk(self, level: float) -> tuple[Array, Array]:
        """Each period's value at risk and expected shortfall. Both are positive for a loss."""
        tail = _LowerTail.of(self.residual_laws, 1 - level)
        quantile = self._quantile(tail)
        excess = (self.scales * tail.mean_excess(self._residuals(quantile))).mean(axis=0)
        return -quantile, excess / tail.probability - quantile

    def _quantile(self, tail: "_LowerTail") -> Array:
        """It lies among the draws' own quantiles. The search is by rank, so that a wild draw costs no precision."""
        by_draw = np.sort(self.centres + self.scales * tail.points[:, [_MIDDLE]], axis=0)
        step = (len(by_draw) - 1) / 2
        rank = np.full(by_draw.shape[1], step)
        for _ in range(_BISECTIONS):
            reached = tail.cdf(self._residuals(_at_rank(by_draw, rank))).mean(axis=0)
            step /= 2
            rank += np.where(reached < tail.probability, step, -step)
        return _at_rank(by_draw, rank)

    def _residuals(self, values: Array) -> Array:
        return np.asarray((values - self.centres) / self.scales)


@dataclass(frozen=True)
class _LowerTail:
    """Tables of each law about its quantile at `probability`."""

    probability: float
    log_odds: Array
    points: Array
    """(laws, nodes)"""
    excesses: Array
    """E max(z - Z, 0) at each point z, which is the integral of the distribution function up to z."""

    @classmethod
    def of(cls, laws: UnivariateLaws, probability: float) -> "_LowerTail":
        log_odds = log_odds_of(np.array(probability)) + _OFFSETS
        points = np.maximum.accumulate(laws.quantiles(log_odds), axis=1)
        levels = _probability_of(log_odds)
        strips = np.diff(points) * (levels[1:] + levels[:-1]) / 2
        at_middle = probability * (points[:, _MIDDLE] - laws.tail_mean(probability))[:, None]
        below = at_middle - np.cumsum(strips[:, _MIDDLE - 1 :: -1], axis=1)[:, ::-1]
        above = at_middle + np.cumsum(strips[:, _MIDDLE:], axis=1)
        return cls(probability, log_odds, points, np.hstack([below.clip(0), at_middle, above]))

    def cdf(self, z: Array) -> Array:
        log_odds = [np.interp(row, points, self.log_odds) for row, points in zip(z, self.points, strict=True)]
        return _probability_of(np.array(log_odds))

    def mean_excess(self, z: Array) -> Array:
        inside = [np.interp(*arguments) for arguments in zip(z, self.points, self.excesses, strict=True)]
        beyond = np.maximum(z - self.points[:, -1:], 0)
        return np.asarray(inside + beyond)


def _at_rank(ordered: Array, rank: Array) -> Array:
    """Each sorted column's value at its own fractional rank, from 0."""
    columns = np.arange(ordered.shape[1])
    below = ordered[np.floor(rank).astype(int), columns]
    above = ordered[np.ceil(rank).astype(int), columns]
    return np.asarray(below + rank % 1 * (above - below))


def _probability_of(log_odds: Array) -> Array:
    return 1 / (1 + np.exp(-log_odds))
