"""Statistics made fit for least squares. Those of heavy-tailed data may be far from normal, with no variance."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from stablefit.arrays import Array

# The normal scores at which each statistic's quantiles are taken. Between them its score is interpolated.
_KNOT_SCORES = np.linspace(-2.5, 2.5, 11)
_KNOT_LEVELS = [NormalDist().cdf(score) for score in _KNOT_SCORES]
# Enough rows to place those quantiles.
_QUANTILE_ROWS = 4000
# Within this many sds a statistic is left as it is, so that differences of collinear statistics keep their meaning.
_LINEAR_REACH = 4.0
# A statistic that varies by less than this share of its size is constant but for rounding.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Features:
    """Transforms of the statistics that vary. It is fitted to some simulations, and then applies to any."""

    varying: Array
    centre: Array
    spread: Array
    knots: Array
    """The quantiles of each standardised statistic at `_KNOT_SCORES`, of shape (statistics, knots)."""

    @classmethod
    def of(cls, statistics: Array) -> "Features":
        sample = statistics[:: -(-len(statistics) // _QUANTILE_ROWS)]
        quantiles = np.quantile(sample, _KNOT_LEVELS, axis=0)
        centre = quantiles[_KNOT_SCORES == 0][0]
        spread = (quantiles[_KNOT_SCORES == 1] - quantiles[_KNOT_SCORES == -1])[0] / 2
        # A count may have one value most of the time, and still be informative.
        tied = spread <= _ROUNDING * np.abs(centre)
        spread[tied] = statistics[:, tied].std(axis=0)
        varying = np.flatnonzero(spread > _ROUNDING * np.abs(centre))
        centre, spread = centre[varying], spread[varying]
        return cls(varying, centre, spread, _damped((quantiles[:, varying] - centre) / spread).T)

    def standardised(self, statistics: Array) -> Array:
        """Centred on the median, in robust sds, and growing only as a logarithm far out."""
        return _damped((statistics[:, self.varying] - self.centre) / self.spread)

    def far_out(self, statistics: Array, observed: Array) -> Array:
        """For each statistic that varies, whether it is far beyond both its median and its observed value."""
        low = np.minimum(self.centre, observed[self.varying]) - _LINEAR_REACH * self.spread
        high = np.maximum(self.centre, observed[self.varying]) + _LINEAR_REACH * self.spread
        values = statistics[:, self.varying]
        return (values < low) | (values > high)

    def expanded(self, statistics: Array) -> Array:
        """The standardised statistics, then their normal scores, then the squares of those."""
        standardised = self.standardised(statistics)
        scores = np.column_stack([*map(_normal_scores, standardised.T, self.knots)])
        return np.hstack([standardised, scores, np.minimum(np.square(scores), _LINEAR_REACH**2)])


def _damped(values: Array) -> Array:
    far = np.abs(values) > _LINEAR_REACH
    beyond = np.minimum(np.abs(values[far]), np.finfo(float).max) - _LINEAR_REACH
    values[far] = np.sign(values[far]) * (_LINEAR_REACH + np.log1p(beyond))
    return values


def _normal_scores(values: Array, knots: Array) -> Array:
    """Tied knots share their mean score. Beyond the last knots the slope is 1."""
    distinct, groups = np.unique(knots, return_inverse=True)
    scores = np.bincount(groups, _KNOT_SCORES) / np.bincount(groups)
    return np.interp(values, distinct, scores) + values - values.clip(distinct[0], distinct[-1])
