"""The coordinates in which α, θ and the overall scale are updated, and their posterior with A integrated out."""

from dataclasses import dataclass
from functools import cached_property
from math import exp, inf, log, log1p

import numpy as np

from stablefit.arrays import Array
from stablefit.laws.mixtures.mixing import MixingGrid
from stablefit.laws.mixtures.tempered_density import body_scale
from stablefit.methods.exact.elliptical.radii import Radii
from stablefit.models.priors import Fixed, Prior

# The smallest α and the range of θ over which the mixing grid is tested.
LOWEST_ALPHA = 0.05
THETA_RANGE = (1e-30, 1e12)
# Points whose scale coordinate exceeds this in size are rejected. They have no posterior mass, and need long grids.
LARGEST_SCALE_ERROR = 50.0
_NO_GRID = MixingGrid(np.empty(0), np.empty(0))


@dataclass(frozen=True)
class _Logit:
    """The logit transform of a parameter between two bounds; with `logarithmic`, that of the parameter's logarithm."""

    prior: Prior
    low: float
    high: float
    logarithmic: bool = False

    def value_and_log_prior(self, position: float) -> tuple[float, float]:
        low, high = (log(self.low), log(self.high)) if self.logarithmic else (self.low, self.high)
        log_share = min(position, 0) - log1p(exp(-abs(position)))
        value = low + (high - low) * exp(log_share)
        log_jacobian = log(high - low) + 2 * log_share - position
        if self.logarithmic:
            log_jacobian += value
            value = exp(value)
        value = min(max(value, self.low), self.high)
        return value, log_jacobian + float(self.prior.log_density(np.array(value)))


@dataclass(frozen=True)
class RadialLaw:
    """A point of the space, with its mixing grid and its log posterior density given one set of radii."""

    point: Array
    alpha: float
    theta: float
    mean: float
    """The mean log squared radius, once the shape matrix is rescaled to this point's scale."""
    grid: MixingGrid
    log_posterior: float


@dataclass(frozen=True)
class RadialSpace:
    """A point holds the logits of α and of log θ, where they are free, and then the overall scale.

    The scale coordinate is the mean log squared radius less its expected value under α and θ. Defined so, it is nearly
    independent of α, θ and the rest of the shape matrix, and Jeffreys's prior is flat in it.
    """

    alpha_prior: Prior
    theta_prior: Prior
    """Fixed at 0 for stable tails."""

    @cached_property
    def _logits(self) -> dict[int, _Logit]:
        alpha = _Logit(self.alpha_prior, max(self.alpha_prior.low, LOWEST_ALPHA), self.alpha_prior.high)
        low, high = np.clip([self.theta_prior.low, self.theta_prior.high], *THETA_RANGE)
        theta = _Logit(self.theta_prior, low, high, logarithmic=True)
        return {index: logit for index, logit in enumerate([alpha, theta]) if not isinstance(logit.prior, Fixed)}

    @property
    def size(self) -> int:
        return len(self._logits) + 1

    def evaluate(self, point: Array, radii: Radii) -> RadialLaw:
        alpha, theta, log_prior = self.parameters(point)
        mean = point[-1] + _typical_log_square(alpha, theta, radii.dimension)
        if log_prior == -inf or abs(point[-1]) > LARGEST_SCALE_ERROR:
            return RadialLaw(point, alpha, theta, mean, _NO_GRID, -inf)
        grid = radii.grid(alpha, theta, mean)
        return RadialLaw(point, alpha, theta, mean, grid, log_prior + radii.log_likelihood(grid, mean))

    def unscaled(self, point: Array, radii: Radii) -> Array:
        """The point with the same α and θ whose scale coordinate leaves the current shape matrix unchanged."""
        alpha, theta, _ = self.parameters(point)
        return np.append(point[:-1], radii.mean - _typical_log_square(alpha, theta, radii.dimension))

    def parameters(self, point: Array) -> tuple[float, float, float]:
        """α, θ and the point's log prior."""
        values = [self.alpha_prior.low, self.theta_prior.low]
        log_prior = 0.0
        for position, (index, logit) in zip(point.tolist(), self._logits.items(), strict=False):
            values[index], own_log_prior = logit.value_and_log_prior(position)
            log_prior += own_log_prior
        return values[0], values[1], log_prior


def _typical_log_square(alpha: float, theta: float, dimension: int) -> float:
    """An approximation of E log(2A χ²), exact for stable tails and based on the variance under strong tempering."""
    from scipy.special import digamma

    index = alpha / 2
    log_body = 2 * log(body_scale(alpha, theta)) if theta > 0 else 0.0
    log_mixing = log_body + np.euler_gamma * (1 / index - 1) / (1 + theta**index)
    return log_mixing + log(4) + digamma(dimension / 2)
