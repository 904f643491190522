"""Distribution functions and quantiles of standard tempered laws, by numerical integration of their densities.

The log density is evaluated on a grid that is even in the *reach* asinh((z − centre) / width), and taken to be linear
between nodes. The cells' masses are summed from each end separately, so that both tails keep their relative precision.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from stablefit.arrays import Array
from stablefit.laws.mixtures.tempered_density import mean_shift, peak_width, tail_rates

# The floor of a log density: just above the log of the smallest normal double.
_LOWEST_HEIGHT = -700.0


@dataclass(frozen=True, eq=False)
class LogOddsTable:
    """For each of m laws, log(p / (1 - p)) at the points z = centre + width sinh(reach), in (m, nodes) arrays."""

    centre: Array
    width: Array
    reaches: Array
    log_odds: Array

    @classmethod
    def of(cls, shapes: Array, logpdf: Callable[[Array], Array], nodes: int, depth: float) -> "LogOddsTable":
        """Tabulate the laws with rows (α, θ, skew), out to probabilities of exp(-depth). The error is O(1 / nodes²)."""
        alpha, theta, skew = shapes.T
        width = peak_width(alpha, theta)
        # width² is near the mode of A, so this centre is near the mode of the law.
        centre = skew * width**2 - mean_shift(alpha, theta, skew)
        # A tail reaches no further than the sum of a normal quantile and an exponential one.
        left, right = (np.arcsinh(np.sqrt(4 * depth) + depth / (rate * width)) for rate in tail_rates(theta, skew))
        reaches = np.linspace(-left, right, nodes, axis=1)

        heights = logpdf(centre[:, None] + width[:, None] * np.sinh(reaches)) + np.log(np.cosh(reaches))
        cells = _cell_means(np.maximum(heights, _LOWEST_HEIGHT))
        below = np.cumsum(cells, axis=1)[:, :-1]
        above = np.cumsum(cells[:, ::-1], axis=1)[:, -2::-1]
        return cls(centre[:, None], width[:, None], reaches[:, 1:-1], np.log(below) - np.log(above))

    def quantiles(self, log_odds: Array) -> Array:
        """The quantiles at (m, q) log odds. Beyond the table's range they are held at its ends."""
        reaches = _interpolated(log_odds, self.log_odds, self.reaches)
        return self.centre + self.width * np.sinh(reaches)

    def cdf(self, z: Array) -> Array:
        reaches = np.arcsinh((z - self.centre) / self.width)
        log_odds = _interpolated(reaches, self.reaches, self.log_odds)
        return np.where(reaches < self.reaches[:, :1], 0.0, np.exp(-np.logaddexp(0, -log_odds)))


def _cell_means(heights: Array) -> Array:
    """The mean of exp(height) between neighbouring nodes, if the height is linear there."""
    drop = np.maximum(np.abs(np.diff(heights, axis=1)), np.finfo(float).eps)
    return np.exp(np.maximum(heights[:, :-1], heights[:, 1:])) * (-np.expm1(-drop) / drop)


def _interpolated(points: Array, nodes: Array, values: Array) -> Array:
    return np.array([np.interp(*row) for row in zip(points, nodes, values, strict=True)]).reshape(points.shape)
