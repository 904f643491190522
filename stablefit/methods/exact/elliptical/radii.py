"""The rows' squared Mahalanobis radii r²: their likelihood with A integrated out, and draws of each A given r².

The log likelihood is a sum over the rows of a smooth function of log r², the radial density of
`laws/mixtures/mixing.py`. That function is replaced by its cubic interpolant on an even grid of knots. The sum is then
a weighted sum over the knots, whose cost hardly depends on the number of rows.

Given r², the density of A is proportional to p(A) A^(-d/2) exp(-r² / 4A), where p is the mixing density. A is drawn
from this law restricted to the nodes of the mixing grid.
"""

from dataclasses import dataclass
from functools import lru_cache
from math import ceil

import numpy as np

from stablefit.arrays import Array, blocks
from stablefit.laws.mixtures.mixing import MixingGrid, mixing_grid
from stablefit.laws.univariate.interpolation import cubic_weights

# As a function of log r², the log density is smooth over a width of √(2 / (d + SMOOTHNESS_OFFSET)). That is the
# Gaussian kernel's width, reduced in few dimensions to resolve the bend where a nearly Gaussian core meets the tail.
SMOOTHNESS_OFFSET = 16
# Cubic interpolation at this share of that width errs by about 3e-6 in the bulk.
STEP_IN_WIDTHS = 0.4
# The density is flat this far below the median log squared radius, even at α = 0.3 in 300 dimensions.
DEEPEST_OFFSET = -100.0
# When the mean log r² is taken, rows are capped at this far above the median, so that one outlier cannot dominate it.
FARTHEST_IN_MEAN = 40.0
# A grid's range is rounded up to a multiple of this in log r². A larger step would make tempered grids much longer.
REACH_STEP = 1.0
# Most rows are accepted in the first round of rejection. A row that fails this many rounds gets a table of its own.
REJECTION_ROUNDS = 3

# Large enough to keep the grid of every chain's current point while one sweep's candidates are evaluated.
_cached_grid = lru_cache(maxsize=32)(mixing_grid)


@dataclass(frozen=True)
class Radii:
    """Log squared radii less their mean, and weighted knots that replace them in a sum of any smooth function."""

    dimension: int
    mean: float
    centred: Array
    knots: Array
    weights: Array

    @classmethod
    def of(cls, log_squares: Array, dimension: int) -> "Radii":
        middle = len(log_squares) // 2
        median = np.partition(log_squares, middle)[middle]
        offsets = np.maximum(log_squares - median, DEEPEST_OFFSET)
        shift = np.minimum(offsets, FARTHEST_IN_MEAN).mean()
        centred = offsets - shift
        step = STEP_IN_WIDTHS * np.sqrt(2 / (dimension + SMOOTHNESS_OFFSET))
        return cls(dimension, float(median + shift), centred, *_cubic_knots(centred, step))

    def grid(self, alpha: float, theta: float, mean: float) -> MixingGrid:
        # Rounded up, so that the next sweep is likely to find this grid in the cache.
        log_reach = REACH_STEP * ceil((self.knots[-1] + mean) / REACH_STEP)
        return _cached_grid(alpha, theta, self.dimension, log_reach)

    def log_likelihood(self, grid: MixingGrid, mean: float) -> float:
        """The log likelihood with Σ scaled to give this mean log r², up to a term that does not depend on the scale."""
        log_densities = grid.log_density(self.knots + mean, self.dimension)
        log_jacobian = len(self.centred) * self.dimension / 2 * mean
        return float(self.weights @ log_densities + log_jacobian)


def _cubic_knots(values: Array, step: float) -> tuple[Array, Array]:
    """Knots and weights with Σ weight · f(knot) equal to the sum over `values` of f's cubic interpolant."""
    origin = values.min()
    position = (values - origin) / step
    cell = position.astype(np.intp)
    lagrange = cubic_weights(position - cell)

    weights = np.zeros(cell.max() + len(lagrange))
    for offset, shares in enumerate(lagrange):
        weights += np.bincount(cell + offset, shares, len(weights))
    used = np.flatnonzero(weights)
    return origin + (used - 1) * step, weights[used]


def draw_log_mixing(grid: MixingGrid, log_squares: Array, dimension: int, rng: np.random.Generator) -> Array:
    """Draw each row's log A given its log squared radius.

    Rows of similar radius share one table of the conditional law, computed for a slightly smaller radius. A rejection
    step corrects for the difference.
    """
    # Over one step the Gaussian kernel's exponent, typically d/2, grows by under 1.
    step = 1 / (dimension / 2 + 4)
    floors, lines = _occupied_cells(log_squares, step)
    table = _ConditionalTable(grid, floors, dimension)
    growth = -np.expm1(floors[lines] - log_squares) / 4

    result = np.empty(len(log_squares))
    waiting = np.arange(len(log_squares))
    for _ in range(REJECTION_ROUNDS):
        candidates = table.draw(lines[waiting], rng)
        result[waiting] = candidates
        excess = growth[waiting] * np.exp(log_squares[waiting] - candidates)
        waiting = waiting[rng.standard_exponential(len(waiting)) < excess]
    for block in blocks(len(waiting), len(grid.log_values)):
        rows = waiting[block]
        result[rows] = _ConditionalTable(grid, log_squares[rows], dimension).draw(np.arange(len(rows)), rng)
    return result


def _occupied_cells(values: Array, step: float) -> tuple[Array, Array]:
    """The lower ends of the grid cells that hold any values, and the index of each value's cell among them."""
    origin = values.min()
    cells = ((values - origin) / step).astype(np.intp)
    occupied = np.bincount(cells) > 0
    return origin + step * np.flatnonzero(occupied), occupied.cumsum()[cells] - 1


class _ConditionalTable:
    """The conditional distribution function of log A on the grid, in one line for each given log squared radius."""

    def __init__(self, grid: MixingGrid, log_squares: Array, dimension: int) -> None:
        _, terms = grid.scaled_terms(log_squares, dimension)
        cumulative = terms.cumsum(axis=1)
        cumulative /= cumulative[:, -1:]
        # Line i then rises from i to i + 1, so one search of the flattened table serves all the lines.
        cumulative += np.arange(len(cumulative))[:, None]
        self.cumulative = cumulative.ravel()
        self.log_values = grid.log_values

    def draw(self, lines: Array, rng: np.random.Generator) -> Array:
        nodes = np.searchsorted(self.cumulative, lines + rng.random(len(lines)), side="right")
        return self.log_values[nodes % len(self.log_values)]
