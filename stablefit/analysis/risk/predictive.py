"""The posterior predictive law of each period: the mixture, over the draws, of centre + scale · residual.

With F_i the distribution function under draw i, the quantile q at probability p solves mean_i F_i(q) = p, and is found
by bisection. The expected shortfall is then mean_i E_i max(q - X, 0) / p - q (Rockafellar and Uryasev, 2000).

The mixture is wider than a typical draw's law, since it holds the uncertainty of the parameters too.
"""

from dataclasses import dataclass

import numpy as np

from stablefit.analysis.risk.measures import TailLaws
from stablefit.arrays import Array, log_sum_exp
from stablefit.laws.line import UnivariateLaws, log_odds_of

# Each law's quantiles are tabulated at log odds this far on each side of the level's own, most densely near it.
_REACH = 25.0
# Enough for four digits when the draws are alike.
_NODES = 101
# A fixed number, so that no period's figures depend on another's. They leave the quantile between nearly equal draws,
# where the mixture's distribution function is straight enough to interpolate.
_BISECTIONS = 6
# One mixture costs little, and its weights may be very uneven.
_BISECTIONS_OF_ONE_MIXTURE = 16


@dataclass(frozen=True)
class PredictiveLaws:
    residual_laws: UnivariateLaws
    """Equally weighted."""
    centres: Array
    """(draws, periods), like `scales`."""
    scales: Array

    def logpdf(self, values: Array) -> Array:
        """Of one value for each period."""
        by_draw = self.residual_laws.logpdf((values - self.centres) / self.scales) - np.log(self.scales)
        return np.asarray(log_sum_exp(by_draw.T) - np.log(len(by_draw)))

    def risk(self, level: float) -> tuple[Array, Array]:
        """Each period's value at risk and expected shortfall. Both are positive for a loss."""
        weights = np.full(len(self.centres), 1 / len(self.centres))
        tail = _LowerTail.of(self.residual_laws, 1 - level, _NODES)
        first_centres, first_scales = self.centres[:, :1], self.scales[:, :1]
        if (self.centres == first_centres).all() and (self.scales == first_scales).all():
            # Independent data have the same law in every period.
            at_risk, shortfall = _risk(tail, weights, first_centres, first_scales, _BISECTIONS)
            return at_risk.repeat(self.centres.shape[1]), shortfall.repeat(self.centres.shape[1])
        return _risk(tail, weights, self.centres, self.scales, _BISECTIONS)


def mixture_risk(laws: TailLaws, weights: Array, level: float) -> tuple[float, float]:
    """The value at risk and the expected shortfall of one mixture of laws, with weights that sum to 1."""
    tail = _LowerTail.of(laws, 1 - level, _NODES)
    shape = len(weights), 1
    at_risk, shortfall = _risk(tail, weights, np.zeros(shape), np.ones(shape), _BISECTIONS_OF_ONE_MIXTURE)
    return at_risk.item(), shortfall.item()


def _risk(tail: "_LowerTail", weights: Array, centres: Array, scales: Array, bisections: int) -> tuple[Array, Array]:
    """The mixture's quantile lies among the draws' own. Bisecting on its rank there loses nothing to a wild draw."""
    by_draw = np.sort(centres + scales * tail.points[:, [len(tail.log_odds) // 2]], axis=0)
    step = (len(by_draw) - 1) / 2
    rank = np.full(by_draw.shape[1], step)
    # The bracket's ends, and by how much each misses the probability, once it has been tried.
    low, high = by_draw[0], by_draw[-1]
    low_miss = high_miss = np.full(len(rank), np.nan)
    for _ in range(bisections):
        trial = _at_rank(by_draw, rank)
        miss = np.average(tail.cdf((trial - centres) / scales), axis=0, weights=weights) - tail.probability
        is_low = miss < 0
        low, low_miss = np.where(is_low, [trial, miss], [low, low_miss])
        high, high_miss = np.where(is_low, [high, high_miss], [trial, miss])
        step /= 2
        rank += np.where(is_low, step, -step)
    with np.errstate(invalid="ignore"):
        interpolated = low + (high - low) * low_miss / (low_miss - high_miss)
    quantile = np.where(np.isfinite(interpolated), interpolated, _at_rank(by_draw, rank))
    excess = np.average(scales * tail.mean_excess((quantile - centres) / scales), axis=0, weights=weights)
    return -quantile, excess / tail.probability - quantile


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
    def of(cls, laws: TailLaws, probability: float, nodes: int) -> "_LowerTail":
        middle = nodes // 2
        log_odds = log_odds_of(np.array(probability)) + np.sinh(np.linspace(-1, 1, nodes) * np.arcsinh(_REACH))
        points = np.maximum.accumulate(laws.quantiles(log_odds), axis=1)
        levels = _probability_of(log_odds)
        strips = np.diff(points) * (levels[1:] + levels[:-1]) / 2
        at_middle = probability * (points[:, middle] - laws.tail_mean(probability))[:, None]
        below = at_middle - np.cumsum(strips[:, middle - 1 :: -1], axis=1)[:, ::-1]
        above = at_middle + np.cumsum(strips[:, middle:], axis=1)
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
