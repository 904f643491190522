"""The value at risk and the expected shortfall at one level, under each draw and under their mixture."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stablefit.analysis.risk.holdings import Holding
from stablefit.analysis.risk.measures import TailLaws, expected_shortfall, value_at_risk
from stablefit.analysis.risk.predictive import mixture_risk
from stablefit.arrays import Array, weighted_quantile
from stablefit.laws.line import UnivariateLaws, log_odds_of

POSTERIOR_LEVELS = (0.025, 0.05, 0.5, 0.95, 0.975)
Interval = tuple[float, float]

# Gauss-Laguerre's rule for the mean of Q(p e^-t) over an exponential t. No table of quantiles reaches past t = 45.
_DEPTHS, _DEPTH_WEIGHTS = np.polynomial.laguerre.laggauss(40)
_DEPTHS, _DEPTH_WEIGHTS = _DEPTHS[_DEPTHS < 45], _DEPTH_WEIGHTS[_DEPTHS < 45]


class Estimate(NamedTuple):
    """One measure of the loss."""

    predictive: float
    median: float
    interval_90: Interval | None = None
    """None, like `interval_95`, where the posterior's spread is not known."""
    interval_95: Interval | None = None

    @classmethod
    def of(cls, predictive: float, quantiles: Array) -> "Estimate":
        """From the posterior's quantiles at `POSTERIOR_LEVELS`."""
        lowest, low, median, high, highest = quantiles.tolist()
        return cls(predictive, median, (low, high), (lowest, highest))

    def without_intervals(self) -> "Estimate":
        return Estimate(self.predictive, self.median)


class Losses(NamedTuple):
    value_at_risk: Estimate
    expected_shortfall: Estimate


@dataclass(frozen=True)
class RevaluedLaws:
    """The laws of a single position's profit. It rises with the return, so its quantiles are the return's, revalued."""

    returns: UnivariateLaws
    holding: Holding

    def quantiles(self, log_odds: Array) -> Array:
        return self.holding.profit(self.returns.quantiles(log_odds))

    def tail_mean(self, probability: float) -> Array:
        return self.quantiles(log_odds_of(probability * np.exp(-_DEPTHS))) @ _DEPTH_WEIGHTS


def losses_of_laws(profits: TailLaws, weights: Array, infinite: Array, level: float) -> Losses:
    """From each draw's law of the profit. `infinite` marks the draws whose shortfall is known to be infinite."""
    # Over a very long horizon the widest laws overflow.
    with np.errstate(over="ignore", invalid="ignore"):
        at_risk = value_at_risk(profits, level)
        shortfall = np.where(infinite, np.inf, expected_shortfall(profits, level))
        mixture_at_risk, mixture_shortfall = mixture_risk(profits, weights, level)
    if np.isnan(mixture_at_risk):
        mixture_at_risk = np.inf
    if np.isinf(shortfall).any() or np.isnan(mixture_shortfall):
        mixture_shortfall = np.inf
    return Losses(
        Estimate.of(mixture_at_risk, weighted_quantile(at_risk, weights, POSTERIOR_LEVELS)),
        Estimate.of(mixture_shortfall, weighted_quantile(shortfall, weights, POSTERIOR_LEVELS)),
    )
