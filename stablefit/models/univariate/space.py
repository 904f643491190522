"""The coordinates in which samplers move through univariate laws."""

import numpy as np

from stablefit.arrays import Array
from stablefit.laws.batches import Laws, Loadings
from stablefit.laws.univariate.parameterization import (
    ALPHA_INDEX,
    BETA_INDEX,
    DELTA_INDEX,
    GAMMA_INDEX,
    skew_factor,
    to_buckle,
)
from stablefit.models.space import NARROW, Space
from stablefit.models.univariate.family import UnivariateFamily
from stablefit.samplers.importance.box_proposal import Box, BoxProposal

# Generous values of √n times the standard errors of a rough estimate of α, β, log γ and δ / γ.
_ROUGH_ERRORS = np.array([2.0, 5.0, 2.5, 2.5])
# The errors stop shrinking at this n. Real data are never exactly stable, so a rough estimate stays off the posterior.
_MOST_ROUGH_COUNT = 2000
# The typical γ of standardised data, and a floor for the location's error: a prior that forces a smaller γ does not
# make the location better determined.
_STANDARDISED_GAMMA = 0.5
# With these, `_rough_mode` is within 0.002 γ of a slightly skewed law's mode at α = 0.3, and 0.2 γ up to α = 1.
_PEAK_FADES_AT = 0.8
_FADING_POWER = 5
# If the prior's bounds on Buckle's scale are within this ratio, that scale stays a coordinate, so its bounds are kept.
_WIDE_SCALE_RATIO = 3.0


class UnivariateSpace(Space):
    """A point holds the free parameters among α, β, log γ and the approximate mode.

    The mode replaces δ because the data determine it well. But if δ has a narrow prior, δ itself is the coordinate, so
    that the prior's bounds are bounds of the space.

    Buckle's skewness changes sign at α = 1, which would split the posterior in two. So a model in Buckle's
    parameterization is sampled in S0's β and γ, unless its priors restrict the skewness or the scale, or fix α.
    """

    model: UnivariateFamily

    def __init__(self, model: UnivariateFamily) -> None:
        self.model = model
        self.free = model.free
        priors = [model.priors[name] for name in model.names]
        low = np.array([prior.low for prior in priors], dtype=float)
        high = np.array([prior.high for prior in priors], dtype=float)
        self._leaves_buckle = model.parameterization == "buckle" and _is_wide(low, high)
        self._keeps_location = high[DELTA_INDEX] - low[DELTA_INDEX] < NARROW

        if self._leaves_buckle:
            low[GAMMA_INDEX] = 0
            high[GAMMA_INDEX] = np.inf
        with np.errstate(divide="ignore"):
            low[GAMMA_INDEX] = np.log(max(low[GAMMA_INDEX], 0))
        high[GAMMA_INDEX] = np.log(high[GAMMA_INDEX])
        if not self._keeps_location:
            low[DELTA_INDEX] = -np.inf
            high[DELTA_INDEX] = np.inf
        self.low = low[self.free]
        self.high = high[self.free]

    def rows(self, points: Array) -> Array:
        rows = np.zeros((len(points), 4))
        rows[:, self.free] = points
        rows[:, GAMMA_INDEX] = np.exp(rows[:, GAMMA_INDEX])
        if self._leaves_buckle:
            rows[:, BETA_INDEX], rows[:, GAMMA_INDEX] = to_buckle(*rows.T[:DELTA_INDEX])
        rows = self.model.with_fixed(rows)
        rows[:, DELTA_INDEX] -= self._location_offset(rows)
        return rows

    def laws(self, points: Array) -> Loadings:
        return self.model.laws(self.rows(points))

    def points(self, laws: Laws) -> Array:
        rows = self.model.rows(laws)
        rows[:, DELTA_INDEX] += self._location_offset(rows)
        if self._leaves_buckle:
            rows[:, :DELTA_INDEX] = self.model.to_s0(rows)[:, :DELTA_INDEX]
        rows[:, GAMMA_INDEX] = np.log(rows[:, GAMMA_INDEX])
        return rows[:, self.free]

    def log_prior(self, points: Array) -> Array:
        with np.errstate(all="ignore"):
            rows = self.rows(points)
            density = self.model.log_prior(rows)
            if GAMMA_INDEX in self.free:
                density += np.log(rows[:, GAMMA_INDEX])
            if self._leaves_buckle:
                density += _log_buckle_jacobian(points[:, ALPHA_INDEX], points[:, BETA_INDEX])
        return np.where(np.isnan(density), -np.inf, density)

    def start_near(self, estimate: Laws, count: int) -> BoxProposal:
        """A proposal distribution wide enough to cover the posterior, around a rough estimate from `count` values."""
        point = np.clip(self.points(estimate)[0], self.low, self.high)
        errors = _ROUGH_ERRORS / np.sqrt(min(count, _MOST_ROUGH_COUNT))
        errors[DELTA_INDEX] *= max(estimate.project(np.ones(1))[0, GAMMA_INDEX], _STANDARDISED_GAMMA)
        # The posterior is funnel-shaped, because β is not identified at α = 2.
        box = Box(self.low, self.high, funnel=self.free[:2] == [ALPHA_INDEX, BETA_INDEX])
        return BoxProposal.around(box, point, errors[self.free])

    def _location_offset(self, rows: Array) -> Array:
        """The location coordinate minus the model's δ."""
        if self._keeps_location:
            return np.zeros(len(rows))
        alpha, beta, gamma, delta = self.model.to_s0(rows * [1, 1, 1, 0]).T
        return delta + gamma * _rough_mode(alpha, beta)


def _rough_mode(alpha: Array, beta: Array) -> Array:
    """The approximate mode of the standard S0 law.

    For small α it is the S1 location, -β tan(πα/2), where the density has a sharp peak. It fades to 0 as α nears 2.
    """
    fading_alpha = alpha / (1 + (alpha / _PEAK_FADES_AT) ** _FADING_POWER)
    return -beta * np.tan(np.pi / 2 * fading_alpha)


def _is_wide(low: Array, high: Array) -> bool:
    """Whether the bounds leave α free, allow the skewness all of [-1, 1], and give the scale a wide range."""
    any_skewness = low[BETA_INDEX] == -1 and high[BETA_INDEX] == 1
    return bool(
        low[ALPHA_INDEX] < high[ALPHA_INDEX]
        and any_skewness
        and high[GAMMA_INDEX] > _WIDE_SCALE_RATIO * low[GAMMA_INDEX]
    )


def _log_buckle_jacobian(alpha: Array, beta: Array) -> Array:
    """log |dβ′/dβ|, where β′ is Buckle's skewness, or -inf if |β| > 1."""
    tangent = np.abs(skew_factor(alpha))
    slope = tangent / (1 + (beta * tangent) ** 2) / (np.minimum(alpha, 2 - alpha) * np.pi / 2)
    slope[alpha == 2] = 1
    return np.where(np.abs(beta) <= 1, np.log(slope), -np.inf)
