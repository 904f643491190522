"""The shape matrix and the location given each row's A, when the rows are Gaussian with known weights 1 / 2A."""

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
    """Of the weights."""
    mean: Array
    scatter_factor: Array
    """The Cholesky factor of the weighted sum of squares and products."""
    degrees: int
    """Of freedom, in that sum."""

    @classmethod
    def about(cls, location: Array | None, values: Array, log_mixing: Array) -> "WeightedMoments":
        """Without a location, about their mean. That integrates out a location whose prior is flat."""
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
    """Independent priors on the coordinates: a Gaussian part, which is conjugate, and the rest."""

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
        """A draw given a Gaussian likelihood with this mean and Cholesky factor; with bounds, a step from `current`."""
        candidate = self._draw_gaussian(mean, factor, rng)
        if not self.bounded:
            return candidate
        gain = sum(self._log_ratio(axis, candidate[axis], current[axis]) for axis in self.bounded)
        if gain > -rng.standard_exponential():
            current = candidate
        # Where a bound binds, few joint candidates pass.
        return self._sweep(current, mean, factor, rng)

    def _draw_gaussian(self, mean: Array, factor: Array, rng: np.random.Generator) -> Array:
        """Matheron's rule: a draw under a flat prior, moved by the regression on each prior's own noisy reading."""
        location = mean + factor @ rng.standard_normal(len(mean))
        axes, means, sds = self._gaussian
        if len(axes):
            covariance = factor @ factor[axes].T
            misses = rng.normal(means, sds) - location[axes]
            location += covariance @ np.linalg.solve(covariance[axes] + np.diag(sds**2), misses)
            location[axes[sds == 0]] = means[sds == 0]
        return location

    def _sweep(self, current: Array, mean: Array, factor: Array, rng: np.random.Generator) -> Array:
        """Each free coordinate in turn, given the others."""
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
            gain = 0.0 if isinstance(prior, Normal) else self._log_ratio(axis, candidate, location[axis])
            if gain > -rng.standard_exponential():
                location[axis] = candidate
        return location

    def _log_ratio(self, axis: int, new: float, old: float) -> float:
        new_log_density, old_log_density = self.priors[axis].log_density(np.array([new, old]))
        return new_log_density - old_log_density if new_log_density > -np.inf else -np.inf


def _truncated_normal(mean: float, sd: float, low: float, high: float, rng: np.random.Generator) -> float:
    """By inversion in logarithms, which are accurate in the lower tail however far out."""
    from scipy.special import log_ndtr, ndtri_exp

    if mean < low:
        return -_truncated_normal(-mean, sd, -high, -low, rng)
    log_low, log_high = log_ndtr((np.array([low, high]) - mean) / sd)
    log_level = log_high + np.log1p(rng.random() * np.expm1(log_low - log_high))
    return min(max(mean + sd * ndtri_exp(log_level), low), high)
