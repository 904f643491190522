"""Tests and scores for forecasts of risk.

An exceedance is a period whose loss is above its forecast value at risk. For correct forecasts at level p, exceedances
are independent and have probability 1 - p. Kupiec's test checks their rate, and Christoffersen's their independence.
The quantile loss and the log score compare one forecaster with another.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import nan, sqrt

import numpy as np

from stablefit.analysis.significance import chi_squared_tail, two_sided_p
from stablefit.arrays import Array


@dataclass(frozen=True)
class RiskForecasts:
    """One forecaster's forecasts. The last axis of each array is the period."""

    log_density: Array
    """The log predictive density at the observed value. NaN for a forecaster with no density."""
    value_at_risk: Array
    """Of shape (levels, periods), as is `shortfall`."""
    shortfall: Array

    @classmethod
    def joined(cls, parts: Sequence["RiskForecasts"]) -> "RiskForecasts":
        return cls(
            np.hstack([part.log_density for part in parts]),
            np.hstack([part.value_at_risk for part in parts]),
            np.hstack([part.shortfall for part in parts]),
        )


@dataclass(frozen=True)
class Scores:
    """One forecaster's scores at one level. A score that cannot be computed is NaN."""

    level: float
    periods: int
    exceedances: int
    expected: float
    rate: float
    kupiec_p: float
    """The p-value for the rate of exceedances."""
    christoffersen_p: float
    """The p-value for the independence of exceedances."""
    conditional_coverage_p: float
    """The p-value for the rate and the independence together, from the sum of the two statistics."""
    shortfall_ratio: float
    quantile_loss: float
    log_score: float


def scores_of(losses: Array, forecasts: RiskForecasts, levels: Sequence[float]) -> list[Scores]:
    """The scores at each level for which the forecaster has forecasts."""
    scores = []
    for level, at_risk, shortfall in zip(levels, forecasts.value_at_risk, forecasts.shortfall, strict=True):
        if np.isnan(at_risk).any():
            continue
        exceeded = losses > at_risk
        coverage = kupiec_statistic(exceeded, 1 - level)
        independence = christoffersen_statistic(exceeded)
        scores.append(
            Scores(
                level=level,
                periods=len(losses),
                exceedances=int(exceeded.sum()),
                expected=round(len(losses) * (1 - level), 6),
                rate=float(exceeded.mean()),
                kupiec_p=chi_squared_tail(coverage, 1),
                christoffersen_p=chi_squared_tail(independence, 1) if exceeded.any() else nan,
                conditional_coverage_p=chi_squared_tail(coverage + independence, 2),
                shortfall_ratio=shortfall_ratio(losses[exceeded], shortfall[exceeded]),
                quantile_loss=float(quantile_losses(losses, at_risk, level).mean()),
                log_score=float(forecasts.log_density.mean()),
            )
        )
    return scores


def kupiec_statistic(exceeded: Array, probability: float) -> float:
    """Kupiec's (1995) likelihood ratio for the rate of exceedances: χ² with one degree of freedom."""
    return 2 * (_best_log_likelihood(exceeded) - _log_likelihood(exceeded, probability))


def christoffersen_statistic(exceeded: Array) -> float:
    """Christoffersen's (1998) likelihood ratio, of a first-order Markov chain against independent exceedances.

    Under independence it is χ² with one degree of freedom.
    """
    before = exceeded[:-1]
    after = exceeded[1:]
    markov = _best_log_likelihood(after[before]) + _best_log_likelihood(after[~before])
    return 2 * (markov - _best_log_likelihood(after))


def shortfall_ratio(losses: Array, shortfalls: Array) -> float:
    """Mean forecast shortfall over mean loss, in the periods with an exceedance. Above 1 is too cautious."""
    realised = losses.sum()
    return float(shortfalls.sum() / realised) if realised > 0 else nan


def quantile_losses(losses: Array, value_at_risk: Array, level: float) -> Array:
    """The pinball loss in each period. Its expectation is smallest when the forecast is the true quantile."""
    excess = losses - value_at_risk
    return np.maximum(level * excess, (level - 1) * excess)


def difference_p(differences: Array) -> float:
    """The two-sided p-value of Diebold and Mariano's (1995) test that the differences in score have mean zero.

    The long-run variance is Newey and West's (1987), with Bartlett's triangular weights.
    """
    n = len(differences)
    if not np.isfinite(differences).all():
        return nan
    centred = differences - differences.mean()
    # For these weights, a bandwidth proportional to n^(1/3) minimises the variance estimate's mean squared error.
    bandwidth = int(np.cbrt(n)) + 1
    variance = centred @ centred
    for lag in range(1, bandwidth):
        variance += 2 * (1 - lag / bandwidth) * (centred[lag:] @ centred[:-lag])
    return two_sided_p(differences.sum() / sqrt(variance)) if variance > 0 else nan


def _log_likelihood(exceeded: Array, probability: float) -> float:
    return float(np.log(np.where(exceeded, probability, 1 - probability)).sum())


def _best_log_likelihood(exceeded: Array) -> float:
    return _log_likelihood(exceeded, exceeded.mean()) if len(exceeded) else 0.0
