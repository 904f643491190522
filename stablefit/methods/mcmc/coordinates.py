"""The coordinates in which Buckle's and Lombardi's chains move the four parameters of a stable law."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import exp, inf, sqrt

import numpy as np

from stablefit.arrays import Array
from stablefit.laws.univariate.parameterization import ALPHA_INDEX, BETA_INDEX, DELTA_INDEX, GAMMA_INDEX
from stablefit.models.priors import Normal, Prior
from stablefit.models.univariate.family import NAMES
from stablefit.models.univariate.model import UnivariateModel
from stablefit.samplers.mcmc.chain_moves import ChainPoint

_SHAPE_LIMITS = {ALPHA_INDEX: (0.0, 2.0), BETA_INDEX: (-1.0, 1.0)}
# Typical posterior sds of α, β, log γ and δ / γ, times the square root of the number of observations.
_UNIT_SDS = np.array([1.5, 3, 1, 2])
# An interval spans about this many sds of a distribution that fills it.
_SDS_IN_A_RANGE = 4
# A prior on δ counts as tight if its sd is under this fraction of γ.
_TIGHT_LOCATION = 0.25
# The derivative of the probit x = Φ⁻¹(u) is √(2π) exp(x² / 2). This constant approximates √(2π).
_PROBIT_STRETCH = 2.5


@dataclass(frozen=True)
class _Interval:
    low: float
    width: float


class StableCoordinates:
    """The coordinates (probit α, probit β, log γ, S0 location), in which the posterior is close to normal.

    The probits are those of α and β rescaled from their priors' ranges to (0, 1). `start` is a row near the posterior's
    centre, and `count` is the number of observations. A point's `row` is in the model's parameterization, and its
    `parameters` are in S0.
    """

    def __init__(self, model: UnivariateModel, start: Array, count: int) -> None:
        priors = [model.priors[name] for name in NAMES]
        self.model = model
        self.free = model.free
        self.start = np.clip(start, [prior.low for prior in priors], [prior.high for prior in priors], dtype=float)
        self.intervals = {column: _interval(priors[column], column) for column in _SHAPE_LIMITS if column in self.free}

        scale = self.start[GAMMA_INDEX]
        prior_sds = np.array([_rough_sd(prior) for prior in priors])
        prior_sds[GAMMA_INDEX] /= scale
        likelihood_sds = _UNIT_SDS * [1, 1, 1, scale] / sqrt(count)
        self.rough_sd = np.minimum(likelihood_sds, prior_sds)

        # Move the S0 location, unless a tight prior on the S1 location would make a thin, curved ridge in S0.
        self.shifts_to_s0 = model.parameterization != "S0" and prior_sds[DELTA_INDEX] > _TIGHT_LOCATION * scale
        # The posterior of Buckle's scale has a long, thin tail as α nears 1, so the chain moves the S0 scale instead.
        self.rescales_to_s0 = model.parameterization == "buckle" and GAMMA_INDEX in self.free
        self.origin = self.start.copy()
        with np.errstate(all="ignore"):
            s0_start = model.to_s0(self.start)
            self.origin[GAMMA_INDEX] = np.log(s0_start[GAMMA_INDEX] if self.rescales_to_s0 else scale)
        if self.shifts_to_s0:
            self.origin[DELTA_INDEX] = s0_start[DELTA_INDEX]
        for column, interval in self.intervals.items():
            self.origin[column], self.rough_sd[column] = _probit(self.start[column], self.rough_sd[column], interval)

    def points(self, positions: Array) -> Iterator[ChainPoint]:
        from scipy.special import ndtr

        rows = positions.copy()
        rows[:, GAMMA_INDEX] = (
            np.exp(positions[:, GAMMA_INDEX]) if GAMMA_INDEX in self.free else self.start[GAMMA_INDEX]
        )
        log_jacobian = positions[:, GAMMA_INDEX]
        for column, interval in self.intervals.items():
            rows[:, column] = interval.low + interval.width * ndtr(positions[:, column])
            log_jacobian = log_jacobian - positions[:, column] ** 2 / 2
        if self.rescales_to_s0:
            ratio = rows[:, GAMMA_INDEX] / self.model.to_s0(rows)[:, GAMMA_INDEX]
            rows[:, GAMMA_INDEX] *= ratio
            log_jacobian = log_jacobian + np.log(ratio)
        s0 = self.model.to_s0(rows)
        if self.shifts_to_s0:
            # A shear, so its Jacobian is 1.
            rows[:, DELTA_INDEX] -= s0[:, DELTA_INDEX] - positions[:, DELTA_INDEX]
            s0[:, DELTA_INDEX] = positions[:, DELTA_INDEX]
        log_prior = self.model.log_prior(rows) + log_jacobian
        return map(_point, positions, rows, s0.tolist(), log_prior.tolist())


def _point(position: Array, row: Array, s0: list[float], log_prior: float) -> ChainPoint:
    # Far out, α or γ underflows to zero. A prior may allow zero, but no stable law does.
    is_law = s0[ALPHA_INDEX] > 0 and s0[GAMMA_INDEX] > 0
    return ChainPoint(position, row, s0, log_prior if is_law else -inf)


def _rough_sd(prior: Prior) -> float:
    sd = (prior.high - prior.low) / _SDS_IN_A_RANGE
    return min(sd, prior.sd) if isinstance(prior, Normal) else sd


def _interval(prior: Prior, column: int) -> _Interval:
    """The values of α or β that both its prior and a stable law allow."""
    least, most = _SHAPE_LIMITS[column]
    low = max(prior.low, least)
    high = min(prior.high, most)
    return _Interval(low, high - low)


def _probit(value: float, sd: float, interval: _Interval) -> tuple[float, float]:
    """A value and its sd on the probit scale. The value is first moved at least half an sd in from the ends."""
    from scipy.special import ndtri

    share = (value - interval.low) / interval.width
    share_sd = min(sd / interval.width, 1 / _SDS_IN_A_RANGE)
    margin = share_sd / 2
    position = ndtri(np.clip(share, margin, 1 - margin))
    return position, _PROBIT_STRETCH * share_sd * exp(position**2 / 2)
