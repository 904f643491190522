"""The Gibbs step for the shape matrix Σ and the location, given each row's mixing variable A.

Given the A's, the rows are Gaussian with covariance Σ / w, where w = 1 / 2A. So Σ is inverse Wishart about the weighted
scatter matrix. Given Σ, the location's likelihood is Gaussian about the weighted mean, with covariance Σ divided by the
sum of the weights. Flat, normal and fixed priors on the location are conjugate; bounded priors need Metropolis steps.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stablefit.arrays import Array
from stablefit.errors import InputError
from stablefit.models.priors import Fixed, Normal, Prior, Uniform


@dataclass(frozen=True)
class WeightedMoments:
    total: float
    """The sum of the weights."""
    mean: Array
    scatter_factor: Array
    """The Cholesky factor of the weighted sum of squares and products."""
    degrees: int
    """The degrees of freedom of the sum of squares and products."""

    @classmethod
    def about(cls, location: Array | None, values: Array, log_mixing: Array) -> "WeightedMoments":
        """The moments about `location`, or about the weighted mean if it is None, which integrates out a flat prior."""
        root_weights = np.exp(-(log_mixing + np.log(2)) / 2)
        weights = root_weights**2
        mean = weights @ values / weights.sum()
        degrees = len(values) if location is not None else len(values) - 1
        weighted = values - (location if location is not None else mean)
        weighted *= root_weights[:, None]
        try:
            scatter_factor = np.linalg.cholesky(weighted.T @ weighted)
        except np.linalg.LinAlgError:
            raise InputError(
                "in most rows some columns are exact combinations of the others, or are tied, so the elliptical law "
                "collapses onto those rows; drop such columns with --column"
            ) from None
        return cls(float(weights.sum()), mean, scatter_factor, degrees)

    def draw_factor(self, extra_degrees: int, rng: np.random.Generator) -> Array:
        """The Cholesky factor of an inverse-Wishart shape matrix, by Bartlett's decomposition.

        The prior is |Σ|^(-(d + 1 + extra_degrees) / 2).
        """
        from scipy.linalg.blas import dtrsm

        dimension = len(self.mean)
        bartlett = np.diag(np.sqrt(rng.chisquare(self.degrees + extra_degrees - np.arange(dimension)[::-1])))
        below = np.tri(dimension, k=-1, dtype=bool)
        bartlett[below] = rng.standard_normal(dimension * (dimension - 1) // 2)
        return dtrsm(1.0, bartlett, self.scatter_factor, side=1, lower=True)


@dataclass(frozen=True)
class LocationPrior:
    """Independent priors on the location's coordinates, and draws from the location's conditional posterior."""

    priors: Sequence[Prior]

    @cached_property
    def is_flat(self) -> bool:
        return all(prior == Uniform() for prior in self.priors)

    @cached_property
    def bounded(self) -> list[int]:
        """The free coordinates whose priors are neither flat nor Gaussian on the whole line."""
        free = ((axis, prior) for axis, prior in enumerate(self.priors) if not isinstance(prior, Fixed))
        return [axis for axis, prior in free if np.isfinite([prior.low, prior.high]).any()]

    @cached_property
    def _gaussian(self) -> tuple[Array, Array, Array]:
        """The coordinates that are fixed or have a Gaussian prior, with their means and sds."""
        terms = []
        for axis, prior in enumerate(self.priors):
            if isinstance(prior, Fixed):
                terms.append((axis, prior.value, 0.0))
            elif isinstance(prior, Normal) and axis not in self.bounded:
                terms.append((axis, prior.mean, prior.sd))
        axes, means, sds = np.reshape(terms, (-1, 3)).T
        return axes.astype(int), means, sds

    def nearest(self, location: Array) -> Array:
        """The nearest location that the priors allow."""
        return np.clip(location, [prior.low for prior in self.priors], [prior.high for prior in self.priors])

    def draw(self, current: Array, mean: Array, factor: Array, rng: np.random.Generator) -> Array:
        """A draw given a Gaussian likelihood with this mean and Cholesky factor.

        With bounded priors it is a Markov step from `current`: a joint Metropolis move, then one for each coordinate.
        """
        candidate = self._draw_gaussian(mean, factor, rng)
        if not self.bounded:
            return candidate
        log_acceptance = sum(self._log_ratio(axis, candidate[axis], current[axis]) for axis in self.bounded)
        if log_acceptance > -rng.standard_exponential():
            current = candidate
        # Where a bound is active, few joint candidates are accepted.
        return self._sweep(current, mean, factor, rng)

    def _draw_gaussian(self, mean: Array, factor: Array, rng: np.random.Generator) -> Array:
        """An exact draw by Matheron's rule: draw under a flat prior, then condition on the priors as if on data."""
        location = mean + factor @ rng.standard_normal(len(mean))
        axes, means, sds = self._gaussian
        if len(axes):
            covariance = factor @ factor[axes].T
            misses = rng.normal(means, sds) - location[axes]
            location += covariance @ np.linalg.solve(covariance[axes] + np.diag(sds**2), misses)
            location[axes[sds == 0]] = means[sds == 0]
        return location

    def _sweep(self, current: Array, mean: Array, factor: Array, rng: np.random.Generator) -> Array:
        """Update each free coordinate in turn, given the others."""
        inverse = np.linalg.inv(factor)
        precision = inverse.T @ inverse
        location = current.copy()
        for axis, prior in enumerate(self.priors):
            if isinstance(prior, Fixed):
                continue
            variance = 1 / precision[axis, axis]
            centre = location[axis] - variance * precision[axis] @ (location - mean)
            if isinstance(prior, Normal):
                pull = variance / (variance + prior.sd**2)
                centre += pull * (prior.mean - centre)
                variance = pull * prior.sd**2
            candidate = _truncated_normal(centre, np.sqrt(variance), prior.low, prior.high, rng)
            log_acceptance = 0.0 if isinstance(prior, Normal) else self._log_ratio(axis, candidate, location[axis])
            if log_acceptance > -rng.standard_exponential():
                location[axis] = candidate
        return location

    def _log_ratio(self, axis: int, new: float, old: float) -> float:
        new_log_density, old_log_density = self.priors[axis].log_density(np.array([new, old]))
        return new_log_density - old_log_density if new_log_density > -np.inf else -np.inf


def _truncated_normal(mean: float, sd: float, low: float, high: float, rng: np.random.Generator) -> float:
    """A truncated normal draw, by inverting the log distribution function, which is accurate far into the tail."""
    from scipy.special import log_ndtr, ndtri_exp

    if mean < low:
        return -_truncated_normal(-mean, sd, -high, -low, rng)
    log_low, log_high = log_ndtr((np.array([low, high]) - mean) / sd)
    log_level = log_high + np.log1p(rng.random() * np.expm1(log_low - log_high))
    return min(max(mean + sd * ndtri_exp(log_level), low), high)
