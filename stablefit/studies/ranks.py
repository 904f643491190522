"""Simulation-based calibration (Cook, Gelman and Rubin, 2006; Talts and others, 2018).

Draw the true parameters from the priors, simulate data, and fit them. If the posterior is correct, the "rank" of each
true value, which is the posterior probability below it, is uniform on (0, 1) over the data sets.
"""

from math import erfc, exp, sqrt

import numpy as np
from numpy.polynomial.legendre import legvander

from stablefit.arrays import Array
from stablefit.models.base import Model

# Legendre polynomials of degrees 1 to 4 detect a posterior that is shifted, too narrow or wide, skewed or wrong-tailed.
_COMPONENTS = 4
# With fewer data sets, the test's statistic is too far from its chi-square law.
_LEAST_SETS = 20
# The histogram uses the finer bins once each would have an expected count of ten.
_COARSE_BINS = 10
_FINE_BINS = 20
_LEAST_SETS_FOR_FINE_BINS = 200


def ranks_in_draws(model: Model, truth: Array, mean: Array, rows: Array, weights: Array) -> Array:
    """Each parameter's posterior probability below the truth. Angles are measured within ±π of their mean."""
    draws = model.deviations(rows, mean)
    target = model.deviations(truth, mean)
    below = weights @ (draws < target) + 0.5 * (weights @ (draws == target))
    return np.where(np.isnan(truth), np.nan, below)


def ranks_in_normal(model: Model, truth: Array, estimate: Array, errors: Array) -> Array:
    """The ranks for a point estimate, taking the posterior to be normal with the estimate's standard errors."""
    with np.errstate(divide="ignore", invalid="ignore"):
        scores = model.deviations(truth, estimate) / errors
    return np.array([0.5 * erfc(-score / sqrt(2)) for score in scores])


class RankTally:
    """One parameter's ranks over the data sets."""

    def __init__(self, sets: int) -> None:
        self.counts = np.zeros(_FINE_BINS if sets >= _LEAST_SETS_FOR_FINE_BINS else _COARSE_BINS, dtype=int)
        self._legendre_sums = np.zeros(_COMPONENTS)

    def add(self, rank: float) -> None:
        if np.isnan(rank):
            return
        bins = len(self.counts)
        self.counts[min(int(rank * bins), bins - 1)] += 1
        self._legendre_sums += legvander(2 * rank - 1, _COMPONENTS)[0, 1:]

    def p_value(self) -> float | None:
        """The p-value of Neyman's (1937) smooth test of uniformity, or None if there are too few ranks.

        For m ranks uᵢ and Legendre polynomials Pⱼ, the statistic is Σⱼ (2j + 1) (Σᵢ Pⱼ(2uᵢ - 1))² / m.
        """
        count = int(self.counts.sum())
        if count < _LEAST_SETS:
            return None
        degrees = np.arange(1, _COMPONENTS + 1)
        statistic = float((2 * degrees + 1) @ self._legendre_sums**2) / count
        # The upper tail of chi-square with four degrees of freedom.
        return exp(-statistic / 2) * (1 + statistic / 2)
