"""The density of the Gaussian scale mixture √(2A) Z, on which the elliptical and the tempered laws are built.

Z is standard normal in d dimensions. The mixing variable A is positive α/2-stable, exponentially tilted by θ ≥ 0:

    E exp(-sA) = exp(θ^(α/2) - (θ + s)^(α/2)).

θ = 0 gives the sub-Gaussian stable law (Samorodnitsky and Taqqu, 1994). At a point of radius r, the density is

    E (4πA)^(-d/2) exp(-r² / 4A).

The expectation is computed by the trapezoid rule on a smoothly stretched grid of log A. The grid is fine at the mode of
A, which narrows to a point as α nears 2. To the right of the mode it is as coarse as the Gaussian kernel allows.
"""

from dataclasses import dataclass

import numpy as np

from stablefit.arrays import Array, blocks
from stablefit.laws.mixtures.kanter import log_kanter_minimum, positive_stable_log_density

# The largest index α/2. Closer to 1, the angles that give A's right tail in Kanter's formula round to π.
LARGEST_INDEX = 1 - 1e-10
# The step, in standard deviations of the integrand's peak, at which the trapezoid rule errs by under 1e-6.
STEP_IN_WIDTHS = 1.1
# Added to each curvature, because a wide peak is skewed and needs a finer step than a Gaussian of its width.
SKEW_CURVATURE = 3.0
# The grid ends where the integrand has fallen by this much on the log scale.
LOG_DROP = 16.0
# The logarithm of the ratio of neighbouring steps, where the grid widens.
STEP_GROWTH = 0.3
# In a tempered tail, the log integrand's curvature is about minus the log density. Beyond this value the density
# underflows, so the grid is refined no further; the log density still has four correct digits.
LARGEST_TAIL_CURVATURE = 1000.0
# A log squared radius that holds the bulk of a standard law, even in 300 dimensions.
FIRST_BAND_REACH = 8.0
# Smaller log terms are raised to this value. That changes no sum, and exp is several times slower where it underflows.
NEGLIGIBLE_LOG_SHARE = -100.0
# If the logarithms of r² and 1 / A are both below this, their product is finite, and no exp is needed for each pair.
LARGEST_LOG_FACTOR = 350.0


@dataclass(frozen=True)
class MixingGrid:
    """A discrete approximation to the law of A. Values too large to matter are omitted, so masses may sum below 1."""

    log_values: Array
    log_masses: Array

    def log_terms(self, log_squares: Array, dimension: int) -> Array:
        """The log of mass × Gaussian density, with a row for each log squared radius and a column for each value."""
        log_heights = self.log_masses - dimension / 2 * (self.log_values + np.log(4 * np.pi))
        if max(log_squares.max(), -self.log_values[0], self.log_values[-1]) < LARGEST_LOG_FACTOR:
            exponents = np.exp(log_squares)[:, None] * (np.exp(-self.log_values) / 4)
        else:
            with np.errstate(over="ignore"):
                exponents = np.exp(log_squares[:, None] - self.log_values) / 4
        return np.subtract(log_heights, exponents, out=exponents)

    def scaled_terms(self, log_squares: Array, dimension: int) -> tuple[Array, Array]:
        """The maximum of each row of `log_terms`, and the exponentiated terms divided by their row's largest."""
        terms = self.log_terms(log_squares, dimension)
        log_peaks = terms.max(axis=1)
        terms -= np.maximum(log_peaks, np.finfo(float).min)[:, None]
        np.maximum(terms, NEGLIGIBLE_LOG_SHARE, out=terms)
        return log_peaks, np.exp(terms, out=terms)

    def log_density(self, log_squares: Array, dimension: int) -> Array:
        """The log density of √(2A) Z at points with these log squared radii."""
        result = np.empty(len(log_squares))
        for block in blocks(len(log_squares), len(self.log_values)):
            log_peaks, terms = self.scaled_terms(log_squares[block], dimension)
            result[block] = log_peaks + np.log(terms.sum(axis=1))
        return result


def mixing_mean(alpha: float, theta: float) -> float:
    """E A, for θ > 0. The variance of each coordinate of √(2A) Z is twice this."""
    return alpha / 2 * theta ** (alpha / 2 - 1)


def mixing_grid(alpha: float, theta: float, dimension: int, log_reach: float) -> MixingGrid:
    """A grid that gives the density of √(2A) Z to about 1e-5, at every log squared radius up to `log_reach`."""
    if alpha == 2:
        return MixingGrid(np.zeros(1), np.zeros(1))
    index = min(alpha / 2, LARGEST_INDEX)
    log_values, steps = _stretched_grid(index, theta, dimension, log_reach)
    log_masses = positive_stable_log_density(index, log_values) + np.log(steps)
    if theta > 0:
        log_masses += theta**index - np.exp(log_values + np.log(theta))
    return MixingGrid(log_values, log_masses)


def radial_log_density(alpha: float, theta: float, dimension: int, log_squares: Array) -> Array:
    """The log density of √(2A) Z at points with these log squared radii."""
    # Outliers get grids of their own, so that they do not lengthen the grid for all the other points.
    bands = np.ceil(np.log2(np.maximum(log_squares, FIRST_BAND_REACH)))
    result = np.empty(len(log_squares))
    for band in np.unique(bands):
        members = bands == band
        grid = mixing_grid(alpha, theta, dimension, log_squares[members].max())
        result[members] = grid.log_density(log_squares[members], dimension)
    return result


def _stretched_grid(index: float, theta: float, dimension: int, log_reach: float) -> tuple[Array, Array]:
    """Values of log A, and the step at each."""
    # The left tail of log A falls as exp(-w), with w = exp((mode - log A) / width).
    width = (1 - index) / index
    mode = width * log_kanter_minimum(index)
    # Tilting, and the kernel at radius 0, pull the integrand's peak into that tail, as far as this w.
    peak_w = width * (dimension / 2 + index * theta**index)
    lowest = mode - width * np.log(_past_gamma_peak(peak_w))

    highest = max(log_reach - np.log(2 * dimension), 0) + 2 * LOG_DROP / dimension + 2 * np.sqrt(LOG_DROP / dimension)
    curvature = dimension / 2 + SKEW_CURVATURE
    if theta > 0:
        # θA at the integrand's peak for the largest radius.
        peak_tilt = np.exp((np.log(theta) + log_reach) / 2) / 2 + index * theta**index
        highest = min(highest, np.log(_past_gamma_peak(peak_tilt)) - np.log(theta))
        curvature += min(2 * peak_tilt, LARGEST_TAIL_CURVATURE + 2 * index * theta**index)

    coarse = STEP_IN_WIDTHS / np.sqrt(curvature)
    fine = STEP_IN_WIDTHS / np.sqrt(curvature + (peak_w + SKEW_CURVATURE) / width**2)
    return _widening_steps(lowest, mode + 2 * width, highest, fine, coarse)


def _past_gamma_peak(peak: float) -> float:
    """A value of x beyond which x^peak exp(-x) has fallen by `LOG_DROP`."""
    return float(peak + np.sqrt(2 * LOG_DROP * peak) + LOG_DROP)


def _widening_steps(lowest: float, bend: float, highest: float, fine: float, coarse: float) -> tuple[Array, Array]:
    """Points from `lowest` to `highest`, with steps that are `fine` up to `bend` and then rise smoothly to `coarse`."""
    halfway = (bend - lowest) / fine + np.log(coarse / fine) / STEP_GROWTH
    count = min((highest - lowest) / fine, halfway + max(highest - bend, 0) / coarse)
    positions = np.arange(np.ceil(count) + 1)
    exponents = STEP_GROWTH * (positions - halfway)
    softplus = np.logaddexp(0, exponents)
    points = lowest + fine * positions + (coarse - fine) / STEP_GROWTH * softplus
    steps = fine + (coarse - fine) * np.exp(exponents - softplus)
    return points, steps
